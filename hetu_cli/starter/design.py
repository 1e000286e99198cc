"""Columns that say how rows were sampled, grouped or matched, and the keys that take them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hetu_cli.arrays import Ints
from hetu_cli.cohort.arms import CONTROL, TREATED
from hetu_cli.cohort.conventions import Kind, is_called, words
from hetu_cli.cohort.meaning.evidence import numbers
from hetu_cli.errors import quoted
from hetu_cli.starter.proposals import Proposal
from hetu_cli.starter.roles import is_weight
from hetu_cli.starter.survey import MOST_LEVELS, Profile


def about_design(profiles: list[Profile], arm: Ints) -> Iterator[Proposal]:
    """`profiles` are the columns that have no role yet."""

    def groups(*kinds: Kind) -> list[Profile]:
        return [each for each in profiles if is_called(each.name, *kinds) and _is_grouping(each)]

    sets = [
        each
        for each in groups("matched set")
        if each.distinct > MOST_LEVELS or _is_matchit(profiles)
    ]
    weights = [each for each in profiles if is_weight(each)]
    if _is_matchit(profiles) or (sets and any(is_score(each, arm) for each in profiles)):
        made = [p.name for p in profiles if p.name in ("distance", "weights", "subclass")]
        check = (
            "The file seems to come from a matching. hetu weights by a score of its own, so give "
            "it the unmatched rows, and not the matching's weights."
        )
        yield Proposal("", None, check, dict.fromkeys(made, "the output of a matching"))
        weights = [each for each in weights if each.name not in made]
    weights = [each for each in weights if not is_called(each.name, "treatment weight")]
    if not weights and groups("psu"):  # a survey has one, however little it varies
        weights = [p for p in profiles if is_called(p.name, "maybe weight") and not p.unusable]
    if weight := _main_weight(weights):
        check = (
            f"{quoted(weight.name)} seems to be a survey's weight. If so, uncomment "
            "sampling_weight; otherwise the result stands for the sample alone."
        )
        replicates = dict.fromkeys(_replicates(profiles, weight), "a replicate weight")
        check += " hetu has no use for replicate weights." if replicates else ""
        yield Proposal(
            "sampling_weight", weight.name, check, replicates | {weight.name: "a weight"}
        )
    # A trial's strata are a covariate like any other.
    if strata := groups("survey stratum") or (groups("stratum") if weight or groups("psu") else []):
        check = (
            f"{quoted(strata[0].name)} seems to hold a survey's strata. If so, uncomment "
            "survey_stratum."
        )
        takes = {each.name: "a survey's strata" for each in strata}
        yield Proposal("survey_stratum", strata[0].name, check, takes)
    many = [each for each in groups("cluster", "identifier") if _is_cluster(each)]
    people = [each for each in groups("person") if each.distinct > MOST_LEVELS]
    if clusters := [*groups("psu"), *people, *many, *sets]:
        check = (
            f"Rows share values of {quoted(clusters[0].name)}. If they come in such groups, "
            "uncomment cluster; otherwise they count as independent."
        )
        takes = {each.name: "it names groups of rows" for each in clusters}
        yield Proposal("cluster", clusters[0].name, check, takes)


def is_score(profile: Profile, arm: Ints) -> bool:
    """A chance of treatment. A distance in kilometres is a confounder."""
    if not is_called(profile.name, "score") or profile.is_text or profile.distinct <= 5:
        return False
    values = numbers(profile.column)[(arm == TREATED) | (arm == CONTROL)]
    return not ((values < 0) | (values > 1)).any()


def is_group_code(profile: Profile) -> bool:
    """Numbers such as those of site_id, too few for clusters, and no amounts."""
    is_code = is_called(profile.name, "cluster") and _has_suffix(profile.name)
    return is_code and not profile.is_text and profile.distinct > 2


def _is_grouping(profile: Profile) -> bool:
    is_whole = profile.is_text or not (np.nan_to_num(numbers(profile.column)) % 1).any()
    return profile.distinct > 1 and profile.repeats and is_whole and not profile.levels.dates


def _is_cluster(profile: Profile) -> bool:
    """A column called school may hold years of schooling, which have up to 30 values."""
    return profile.distinct > (MOST_LEVELS if _has_suffix(profile.name) else 30)


def _has_suffix(name: str) -> bool:
    return bool(re.search(r"(id|code|no|nr|num|number|cluster|clust)$", "".join(words(name))))


def _is_matchit(profiles: list[Profile]) -> bool:
    """Its weights, with its subclass or with a distance that is a score."""
    own = {each.name: each for each in profiles}
    distances = numbers(own["distance"].column) if "distance" in own else np.array([2.0])
    return "weights" in own and ("subclass" in own or not (distances > 1).any())


def _main_weight(weights: list[Profile]) -> Profile | None:
    """One that is not numbered, if there is one; and one that is surely a weight."""
    main = (each for each in weights if not is_called(each.name, "replicate"))
    return min(
        main, key=lambda p: (p.name[-1].isdigit(), not is_called(p.name, "weight")), default=None
    )


def _replicates(profiles: list[Profile], weight: Profile) -> list[str]:
    """Four or more numbered columns, each of the weight's size and rising with it."""
    stems = {p.name: re.sub(r"\d+$", "", p.name) for p in profiles if p.name[-1].isdigit()}
    sizes, main, found = Counter(stems.values()), numbers(weight.column), []
    for profile in profiles:
        if profile is weight or profile.name not in stems or sizes[stems[profile.name]] < 4:
            continue
        both = np.array([main, numbers(profile.column)])
        both = both[:, ~np.isnan(both).any(axis=0)]
        if both.size and np.ptp(both, axis=1).all():
            alike = 0.8 < both[1].mean() / both[0].mean() < 1.25 and np.corrcoef(both)[0, 1] > 0.1
            found += [profile.name] if alike else []
    return found
