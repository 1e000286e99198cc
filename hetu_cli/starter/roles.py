"""Columns that are no covariates, though they could pass for one: judged by name and by values."""

import re
from collections.abc import Iterable

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.conventions import IMPUTATION_COLUMNS, Kind, is_called, words
from hetu_cli.cohort.meaning.at_risk import comes_before, grows_with, is_exposure
from hetu_cli.cohort.meaning.evidence import numbers
from hetu_cli.starter.survey import MOST_LEVELS, Profile, are_whole

_COUNT = {"count", "counts", "n", "frequency"}
_HAPPENED = re.compile(
    r"(?i)(yes|dead|died|death|deceased|positive|case|event|present|success|fail|relapse)"
)


def imputation_column(profiles: Iterable[Profile]) -> str | None:
    """By a package's own name for it; or by a plainer one, if the copies are of one size."""
    for profile in (each for each in profiles if each.distinct > 1):
        is_even = not profile.missing and not np.ptp(np.bincount(profile.levels.codes))
        is_plain = is_even and is_called(profile.name, "copy") and _is_amount(profile)
        if profile.name in IMPUTATION_COLUMNS or is_plain:
            return profile.name
    return None


def count_column(candidates: list[Profile], profiles: list[Profile]) -> str | None:
    """`Freq`, as R and SAS call it; or `n` and the like, if no two rows are alike without it."""
    for profile in candidates:
        values, own = profile.levels.values, words(profile.name)
        if profile.is_text or profile.distinct < 2 or not are_whole(values):
            continue
        if values.min() >= 0 and len(own) == 1:
            others = [other for other in profiles if other is not profile]
            if own == ["freq"] or (own[0] in _COUNT and _are_cells(others)):
                return profile.name
    return None


def is_weight(profile: Profile) -> bool:
    """A body's weight is a confounder. It varies less than a survey's, and does not average 1."""
    if profile.distinct < 2 or not _is_amount(profile):
        return False
    if is_called(profile.name, "weight", "treatment weight", "replicate"):
        return True
    if not is_called(profile.name, "maybe weight") or profile.distinct < 3:
        return False
    values = numbers(profile.column)
    return bool(abs(np.nanmean(values) - 1) < 0.2 or np.nanstd(values) > 0.45 * np.nanmean(values))


def time_and_event(profiles: list[Profile], outcomes: list[str]) -> tuple[Profile, Profile] | None:
    """The likeliest pair: one that has a chosen outcome, then one whose names share a word."""
    events = [p for p in profiles if _is_later(p, "event", "censored") and 2 <= p.distinct <= 5]
    pairs = [
        (time, event)
        for time in profiles
        if time.distinct > 5 and _is_amount(time) and not is_called(time.name, "entry")
        for event in events
        if _is_later(time, "time")
        or (
            time.name in outcomes
            and (is_called(time.name, "exit", "age") or is_censoring_flag(event))
        )
        if event.distinct == 2
        or (time.name in outcomes and is_called(event.name, "surely event", "censored"))
    ]

    def likelihood(pair: tuple[Profile, Profile]) -> tuple[int, int, bool, int]:
        chosen, (time, event) = sum(each.name in outcomes for each in pair), pair
        shared = set(words(time.name)) & set(words(event.name))
        is_clear = "status" not in words(event.name) or is_called(event.name, "surely event")
        return chosen, len(shared), is_clear, -event.distinct

    return max(pairs, key=likelihood, default=None)


def event_codes(event: Profile) -> dict[str, object]:
    """The keys that say which of its values is the event, and which compete with that."""
    levels = event.levels
    labels = [levels.labels[code] for code in levels.present()]
    if is_censoring_flag(event) and 0 in levels.values:
        zero = plain_label(levels.labels[int(np.argmax(levels.values == 0))])
        return {"positive": zero, "competing": []} if event.distinct > 2 else {"positive": zero}
    ended = [label for label in labels if not is_called(label, "censored")]
    if len(ended) in (0, len(labels)):
        if event.distinct == 2:
            positive = positive_label(event)
            return {"positive": plain_label(positive)} if positive else {}
        ended = labels[1:] if levels.numeric else labels
    first, *rest = map(plain_label, sorted(ended, key=lambda label: not _HAPPENED.match(label)))
    return {"positive": first} | ({"competing": rest} if rest else {})


def plain_label(label: str) -> str | int:
    return int(label) if re.fullmatch(r"0|[1-9][0-9]{0,8}", label) else label


def entry_time(profiles: list[Profile], time: Profile) -> str | None:
    """When each row came under observation, on the scale of `time`."""
    named = (each for each in profiles if each is not time and is_called(each.name, "entry"))
    times = numbers(time.column)
    return next((p.name for p in named if comes_before(numbers(p.column), times)), None)


def time_at_risk(profiles: list[Profile], outcomes: list[Profile]) -> str | None:
    """The time over which an outcome was counted."""
    counts = [p for p in outcomes if _is_amount(p) and are_whole(p.levels.values)]
    for profile in profiles:
        if profile.distinct < 2 or not _is_amount(profile) or not is_exposure(profile.name):
            continue
        if is_called(profile.name, "exposure"):
            return profile.name
        for count in (numbers(each.column) for each in counts if each.distinct > 2):
            known = ~np.isnan(count + (times := numbers(profile.column)))
            if known.any() and grows_with(count[known], times[known]):
                return profile.name
    return None


def horizon_for(time: Profile) -> float:
    """A round time at which a quarter of the rows are still followed."""
    values = numbers(time.column)
    late = float(np.quantile(values[values > 0], 0.75))
    unit = 10.0 ** (np.floor(np.log10(late)) - 1)
    return float(f"{np.floor(late / unit) * unit:.2g}")


def positive_label(outcome: Profile) -> str | None:
    """For two labels that are not 0/1, true/false or yes/no: the one to count as 1."""
    levels = outcome.levels
    if outcome.distinct != 2 or set(levels.values.tolist()) == {0, 1}:
        return None
    if levels.numeric:
        return levels.labels[int(np.argmax(levels.values))]
    counts = np.bincount(levels.codes + 1, minlength=3)[1:]
    return min(
        levels.labels, key=lambda x: (not _HAPPENED.match(x), counts[levels.labels.index(x)])
    )


def gives_away(profile: Profile, outcome: Profile) -> bool:
    """Whether the column all but determines the outcome, as a cause of death does."""
    known = outcome.levels.codes >= 0
    if outcome.distinct == 2:
        first, second = (
            np.bincount(
                _by_rank(profile)[outcome.levels.codes == code], minlength=profile.distinct + 1
            )
            for code in (0, 1)
        )
        if min(first.sum(), second.sum()) < 10:
            return False
        shares = first / first.sum(), second / second.sum()
        if profile.is_text or profile.distinct <= MOST_LEVELS:
            return bool(np.minimum(*shares).sum() < 0.1)
        # The best single cut, with missing values below all others.
        return bool(np.abs(np.cumsum(shares[0] - shares[1])).max() > 0.9)
    known &= profile.levels.codes >= 0
    if profile.is_text or outcome.is_text or known.sum() < 30:
        return False
    ranks = [_midranks(_by_rank(each)[known]) for each in (profile, outcome)]
    return all(np.ptp(each) for each in ranks) and bool(
        abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) > 0.98
    )


def _by_rank(profile: Profile) -> np.ndarray:
    """Each row's place among the column's values, from 1; 0 where it is missing."""
    places = np.argsort(np.argsort(profile.levels.values, kind="stable")) + 1
    return np.append(places, 0)[profile.levels.codes]


def _midranks(places: np.ndarray) -> Floats:
    counts = np.bincount(places)
    return (np.cumsum(counts) - counts / 2)[places]


def _are_cells(profiles: list[Profile]) -> bool:
    if not profiles or any(profile.distinct > MOST_LEVELS for profile in profiles):
        return False
    rows = np.column_stack([profile.levels.codes for profile in profiles])
    return len(np.unique(rows, axis=0)) == len(rows)


def _is_later(profile: Profile, *kinds: Kind) -> bool:
    return is_called(profile.name, *kinds) and not is_called(profile.name, "earlier")


def is_censoring_flag(profile: Profile) -> bool:
    return profile.distinct <= 5 and _is_later(profile, "censored")


def _is_amount(profile: Profile) -> bool:
    levels = profile.levels
    return levels.numeric and not levels.dates and bool((levels.values >= 0).all())
