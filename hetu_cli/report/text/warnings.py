"""Warnings as people read them: the gravest first, and each piece of advice once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from hetu_cli.errors import joined, listed
from hetu_cli.notices import Severity, gravest_first
from hetu_cli.report.text.names import outcomes
from hetu_cli.report.text.numbers import capital
from hetu_cli.results.reports import Document, Report

_Place = tuple[str | None, str | None, bool]  # subgroup variable, stratum, and whether pooled


@dataclass(frozen=True)
class Caution:
    """The warnings that share a code and a piece of advice."""

    code: str
    severity: Severity
    findings: list[str]  # each begins with where it was found
    advice: str
    step: str  # the part of that which says what to do


def cautions(report: Document, most_places: int = 1000) -> list[Caution]:
    """A finding that holds for every outcome is given once, without naming them."""
    every_outcome = outcomes(report) if isinstance(report, Report) else []
    each = isinstance(report, Report) and report.has_each
    jobs = len({(r.arm, r.entry) for r in report.results}) if isinstance(report, Report) else 1
    found: dict[tuple[str, Severity, str, str], dict[str, dict[_Place, list[str]]]] = {}
    for given in gravest_first(report.warnings):
        findings = found.setdefault(
            (given.code, given.severity, given.advice, given.step or given.advice), {}
        )
        variable = given.stratified_by if each or given.treated else None
        place = (
            f"{variable} ({given.treated})" if given.treated else variable,
            given.stratum,
            given.pooled,
        )
        names = findings.setdefault(given.finding, {}).setdefault(place, [])
        names += [given.outcome] if given.outcome else []
    grouped = []
    for (code, severity, advice, step), findings in found.items():
        lines = []
        for finding, places in findings.items():
            by_outcomes: dict[str, list[_Place]] = defaultdict(list)
            for place, names in places.items():
                some = 0 < len(set(names)) < len(every_outcome)
                by_outcomes[listed(names, quote=False) if some else ""].append(place)
            for named, own in by_outcomes.items():
                everywhere = (
                    sum(s is None and not pooled for _, s, pooled in own) == jobs == len(own)
                    and code != "not_analysed"
                )
                about = ", ".join(
                    filter(None, ["" if everywhere else _where(own, most_places), named])
                )
                lines.append(f"{about}: {finding}" if about else finding)
        grouped.append(Caution(code, severity, lines, advice, step))
    codes = list(dict.fromkeys((each.severity, each.code) for each in grouped))
    return sorted(grouped, key=lambda each: codes.index((each.severity, each.code)))


def _where(places: Sequence[_Place], most: int) -> str:
    strata, others = [], []
    if pooled_by := [variable for variable, _, pooled in places if pooled]:
        by = joined([variable for variable in pooled_by if variable])
        others.append(f"all strata pooled{f' (by {by})' if by else ''}")
    for variable, stratum, pooled in places:
        if pooled:
            continue
        if stratum is not None:
            strata.append(f'"{stratum}"' + (f" of {variable}" if variable else ""))
        elif variable:
            others.append(f"by {variable}")
    noun = "Stratum" if len(strata) == 1 else "Strata"
    named = [f"{noun} {listed(strata, most, quote=False)}"] if strata else []
    return capital(", ".join([*named, *others]))


def notes_line(notes: Sequence[Caution]) -> str:
    return f"{', '.join(dict.fromkeys(each.code for each in notes))} (handled; nothing to do)."
