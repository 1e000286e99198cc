"""Settings that the data suggests but cannot prove. Each is written as a comment, to be checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hetu_cli.cohort.conventions import is_called
from hetu_cli.cohort.suspects import likely_codes, measurements
from hetu_cli.config.data import Data
from hetu_cli.config.names import written
from hetu_cli.errors import quoted
from hetu_cli.language.columns import fold
from hetu_cli.starter import roles
from hetu_cli.starter.survey import Profile
from hetu_cli.starter.yaml_lines import comment, inline


@dataclass(frozen=True)
class Proposal:
    key: str  # empty where hetu has no setting for it
    value: object
    check: str  # what the user must decide
    takes: dict[str, str] = field(default_factory=dict)  # columns that are no covariates, and why

    def lines(self, indent: str = "") -> list[str]:
        setting = [f"{indent}# {self.key}: {inline(self.value)}"] if self.key else []
        return [*comment(f"CHECK: {self.check}", indent), *setting]


def about_rows(
    everything: list[Profile], outcomes: list[str], spelt: dict[str, str]
) -> Iterator[Proposal]:
    """What a row is: a copy, a count of people, or a person followed for a time.

    `spelt` has the data's spelling of each column that was given a role.
    """
    profiles = [each for each in everything if each.name in outcomes or each.name not in spelt]
    if name := roles.imputation_column(profiles):
        check = (
            f"{quoted(name)} seems to number stacked imputations. Unless you uncomment imputation, "
            "each copy counts as a person, and intervals are too narrow."
        )
        takes = {name: "it numbers the imputations", "_mi_miss": "it marks the imputed rows"}
        yield Proposal("imputation", {"column": name}, check, takes)
    if name := roles.count_column(
        [each for each in profiles if each.name not in outcomes], everything
    ):
        check = (
            f"{quoted(name)} seems to count the people that each row stands for. If so, uncomment "
            "frequency_weight; otherwise each row counts as one."
        )
        yield Proposal("frequency_weight", name, check, {name: "it counts rows"})
    unused = [each for each in profiles if each.name not in outcomes]
    if endpoint := next((p for p in unused if _names_endpoints(p, everything)), None):
        label = roles.plain_label(endpoint.levels.labels[endpoint.levels.present()[0]])
        check = (
            f"{quoted(endpoint.name)} seems to name several endpoints. Uncomment filter, with the "
            "one that you want; otherwise they are pooled."
        )
        rule = (
            f"{written(endpoint.name)} == {quoted(label, 200) if isinstance(label, str) else label}"
        )
        takes = {p.name: "it names the endpoint" for p in unused if _names_endpoints(p, everything)}
        yield Proposal("filter", rule, check, takes)
    yield from _about_follow_up(profiles, outcomes, spelt)


def _names_endpoints(profile: Profile, everything: list[Profile]) -> bool:
    if not 1 < profile.distinct <= 100 or not is_called(profile.name, "parameter", "endpoint"):
        return False
    people = (each for each in everything if is_called(each.name, "person"))
    return fold(profile.name) == "paramcd" or any(each.repeats for each in people)


def _about_follow_up(
    profiles: list[Profile], outcomes: list[str], spelt: dict[str, str]
) -> Iterator[Proposal]:
    unused = [each for each in profiles if each.name not in outcomes]
    if pair := roles.time_and_event(profiles, outcomes):
        time, event = (spelt.get(each.name, each.name) for each in pair)
        check = (
            f"{quoted(time)} and {quoted(event)} seem to be a follow-up time and its event. If "
            "follow-up differs, use the commented outcome instead, with a horizon of your choice."
        )
        if codes := roles.event_codes(pair[1]):
            check += f" That {quoted(codes['positive'])} marks the event is a guess."
        horizon = _plain(roles.horizon_for(pair[0]))
        telling = (p for p in unused if not p.unusable and roles.gives_away(p, pair[1]))
        takes = {p.name: "it gives the event away" for p in telling if pair[0].name in outcomes}
        takes |= {p.name: "it marks censoring" for p in unused if roles.is_censoring_flag(p)}
        takes |= {pair[0].name: "a follow-up time", pair[1].name: "an event during follow-up"}
        yield Proposal(
            "outcome", {"time": time, "event": event, **codes, "horizon": horizon}, check, takes
        )
        if entry := roles.entry_time(unused, pair[0]):
            check = (
                f"{quoted(entry)} seems to be when each row's follow-up began. hetu has no method "
                "for late entry: use the time since entry, with one row for each person."
            )
            yield Proposal("", None, check, {entry: "the start of follow-up"})
    if pair and any(each.name in outcomes for each in pair):
        return
    if name := roles.time_at_risk(unused, [each for each in profiles if each.name in outcomes]):
        check = (
            f"{quoted(name)} seems to be a time at risk. hetu has no method for rates: if it "
            "differs between arms or strata, count events over a period that every row has."
        )
        yield Proposal("", None, check, {name: "a time at risk"})


def missing_codes(used: dict[str, Profile], options: Data) -> Proposal | None:
    """`used` has the config's columns, by the names that it gives them."""
    found = {name: likely_codes(measurements(each.column)) for name, each in used.items()}
    codes = {name: list(map(_plain, each)) for name, each in found.items() if each}
    if not codes:
        return None
    cases = "; ".join(f"{', '.join(map(str, each))} in {name}" for name, each in codes.items())
    check = (
        f"Values far from their column's others look like codes for missing: {cases}. If they "
        "are, uncomment na_values; otherwise they are used as numbers."
    )
    value = {name: [*options.missing_in(name), *codes.get(name, [])] for name in used}
    return Proposal("na_values", {name: each for name, each in value.items() if each}, check)


def _plain(number: float) -> float | int:
    return int(number) if number.is_integer() else number
