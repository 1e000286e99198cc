"""The answer in words: a verdict, and then what the effects are and how far to trust it."""

from dataclasses import dataclass

from hetu_cli.errors import joined
from hetu_cli.report.text.measures import Measures, measures_of
from hetu_cli.report.text.names import outcome_name, outcomes
from hetu_cli.report.text.numbers import capital, p_equals, percent, sentences
from hetu_cli.report.text.reading import NOT_EQUAL, Reading
from hetu_cli.results.doubts import doubts
from hetu_cli.results.reports import NotAnalysed, Report
from hetu_cli.results.result import Result


@dataclass(frozen=True)
class Answer:
    verdict: str
    reading: str = ""
    doubtful: bool = False


def answers(report: Report, in_full: bool = False) -> list[Answer]:
    """By outcome. Unless `in_full`, the subgroup variables that show nothing share one answer."""
    found = []
    for outcome in outcomes(report):
        measures = measures_of(report, outcome)
        readings = [Reading(report, r, measures) for r in report.results if r.outcome == outcome]
        quiet = (
            [] if in_full else [r for r in readings if r.is_quiet and not doubts(report, r.result)]
        )
        quiet = quiet if len(quiet) > 1 else []
        found += [
            Answer(verdict(report, each.result), each.text(), bool(doubts(report, each.result)))
            for each in readings
            if each not in quiet
        ]
        found += [_nothing_found(report, quiet)] if quiet else []
        found += [_not_analysed(report, f) for f in report.not_analysed if f.outcome == outcome]
    return found


def _effect(report: Report, result: Result) -> str:
    return f"the effect of {report.provenance.treatment.column} on {outcome_name(result)}"


def _nothing_found(report: Report, readings: list[Reading]) -> Answer:
    alpha = report.method.alpha
    tested = [f"{r.result.stratified_by} ({r.p(r.result.test.p_value)})" for r in readings]
    allowed, named = [], None
    for each in readings:
        name, low, high = each.gap() or ("", 0.0, 0.0)
        amount = each.amount(max(high, low, key=abs), with_unit=name != named)
        lead = f"the {name} to be " if name != named else ""
        allowed.append(f"{lead}{amount} for {each.higher} than for {each.lower}")
        named = name
    return Answer(
        f"No evidence at the {percent(alpha)} level that {_effect(report, readings[0].result)} "
        f"differs by {joined(tested, 'or')}.",
        sentences(
            f"{NOT_EQUAL}: the {percent(1 - alpha)} intervals still allow {joined(allowed)}.",
            _what_is_higher(readings[0].measures),
        ),
    )


def _what_is_higher(measures: Measures) -> str:
    name, higher = measures.main.name.removesuffix(" difference"), measures.kind.higher
    return f"A higher {name} is a {higher}." if higher else ""


def verdict(report: Report, result: Result) -> str:
    """The answer, in one sentence that can be quoted alone."""
    test, alpha = result.test, report.method.alpha
    claim = f"{_effect(report, result)} differs by {result.stratified_by}"
    if test.p_value is None:
        return f"Whether {claim} cannot be tested: {test.reason}."
    found = test.p_value <= alpha
    text = f"{'Evidence' if found else 'No evidence'} at the {percent(alpha)} level that {claim}"
    text += f" ({p_equals(test.p_value, alpha)})"
    lost = found and test.p_adjusted is not None and test.p_adjusted > alpha
    if found and len(report.results) > 1:
        text += (
            f", {'but not' if lost else 'also'} after Holm's adjustment for "
            f"{len(report.results)} tests ({p_equals(test.p_adjusted, alpha)})"
        )
    if why := doubts(report, result):
        text += f"{'; and' if lost else ', but'} the p-value may be wrong, because {why}"
    return f"{text}."


def _not_analysed(report: Report, failed: NotAnalysed) -> Answer:
    effect = f"The effect of {report.provenance.treatment.column} on {failed.outcome}"
    return Answer(f"{effect} was not analysed by {failed.stratified_by}.", capital(failed.reason))


def design_answer(designs: list[Result]) -> str:
    """The answer of `hetu fit`: how many strata the weights balance."""
    strata = [stratum for result in designs for stratum in result.strata if stratum.balance]
    if not strata:
        return "No covariates were listed, so balance was not assessed."
    balanced = sum(not any(row.is_off for row in stratum.balance) for stratum in strata)
    return (
        f"{balanced} of {len(strata)} strata {'is' if balanced == 1 else 'are'} balanced, with no "
        "standardised difference over 0.1."
    )
