"""Settings that the data suggests but cannot prove. Each is written as a comment, to be checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hetu_cli.cohort.suspects import likely_codes, measurements
from hetu_cli.config.data import Data
from hetu_cli.errors import quoted
from hetu_cli.starter import roles
from hetu_cli.starter.survey import Profile
from hetu_cli.starter.yaml_lines import comment, inline


@dataclass(frozen=True)
class Proposal:
    key: str
    value: object
    check: str  # what the user must decide
    takes: dict[str, str] = field(default_factory=dict)  # columns that are no covariates, and why

    def lines(self, indent: str = "") -> list[str]:
        setting = f"{indent}# {self.key}: {inline(self.value)}"
        return [*comment(f"CHECK: {self.check}", indent), setting]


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
    if pair := roles.time_and_event(profiles, outcomes):
        time, event = (spelt.get(each.name, each.name) for each in pair)
        check = (
            f"{quoted(time)} and {quoted(event)} seem to be a follow-up time and its event. If "
            "follow-up differs, use the commented outcome instead, with a horizon of your choice."
        )
        if roles.positive_label(pair[1]) or "cens" in event.lower():
            check += " First derive an event that is 1 where it happened, and 0 where censored."
        value = {"time": time, "event": event, "horizon": _plain(roles.horizon_for(pair[0]))}
        takes = {pair[0].name: "a follow-up time", pair[1].name: "an event during follow-up"}
        yield Proposal("outcome", value, check, takes)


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
