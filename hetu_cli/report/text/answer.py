"""The answer in words: a verdict, and then what the effects are and how far to trust it."""

from collections.abc import Iterator

from hetu_cli.errors import joined
from hetu_cli.report.blocks import Answer
from hetu_cli.report.tables.sensitivity import robustness
from hetu_cli.report.text.measures import Measures, measures_of
from hetu_cli.report.text.names import (
    comparison,
    outcomes,
    population,
    populations_note,
    variable_name,
)
from hetu_cli.report.text.numbers import capital, p_equals, percent, sentences
from hetu_cli.report.text.reading import NOT_EQUAL, Reading
from hetu_cli.results.doubts import doubts
from hetu_cli.results.reports import NotAnalysed, Report
from hetu_cli.results.result import Result, fullest

_DOUBTED = ", but a p-value marked † may be wrong"


def question(report: Report, results: list[Result], title: str) -> str:
    """The line above the screen's answer: on whom, and for whom."""
    rows = [each.rows for each in fullest(results)]
    lost = sum(each.read - each.analysed for each in rows)
    sizes = joined([f"{each.analysed:,}" for each in rows]) + (
        f" of {rows[0].read:,}" if lost or report.has_arms else ""
    )
    whom = "not adjusted for confounding"
    if report.method.propensity != "none":
        whom = f"weighted to stand for {population(report, results)}"
    return sentences(f"{title}: {sizes} rows, {whom}.", populations_note(report))


def brief_answer(report: Report, results: list[Result], measures: Measures) -> Answer:
    """A sentence for each finding, and one for all the rest."""
    alpha, readings = report.method.alpha, [Reading(report, r, measures) for r in results]
    quiet = [
        each
        for each in readings
        if each.tested and not (each.found or _is_mixed(report, each.result))
    ]
    verdicts = [
        verdict(report, each.result, brief=True)
        for each in readings
        if each not in quiet or not quiet[1:]
    ]
    if quiet[1:]:
        least = min((each.result for each in quiet), key=lambda each: each.test.p_value or 0)
        which = "any other subgroup variable" if verdicts else "subgroup"
        verdicts.append(
            f"No evidence at the {percent(alpha)} level that the effect differs by {which} "
            f"(smallest {p_equals(least.test.p_value, alpha)}, for {variable_name(report, least)})"
            f"{_DOUBTED if any(doubts(report, each.result) for each in quiet) else ''}."
        )
    more = [each.scale_disagrees() for each in readings if not report.config.scale]
    more += [each.trend() for each in readings]
    more += [
        robustness(r.result, r.pair, r.certain) for r in readings if r.found and not results[1:]
    ]
    if len(quiet) == len(readings) and not any(more):
        more.append(f"{NOT_EQUAL}.")
    return Answer(sentences(*verdicts), sentences(*more), any(doubts(report, r) for r in results))


def answers(report: Report) -> Iterator[Answer]:
    """In full, by outcome. The subgroup variables that show nothing share one answer."""
    for outcome in outcomes(report):
        measures = measures_of(report, outcome)
        readings = [Reading(report, r, measures) for r in report.about(outcome)]
        quiet = [
            r
            for r in readings
            if r.is_quiet and not doubts(report, r.result) and not report.has_arms
        ]
        quiet = quiet if len(quiet) > 1 else []
        for each in (each for each in readings if each not in quiet):
            yield Answer(
                verdict(report, each.result), each.text(), bool(doubts(report, each.result))
            )
        yield from [_nothing_found(report, quiet)] if quiet else []
        yield from (_not_analysed(report, f) for f in report.not_analysed if f.outcome == outcome)


def _effect(report: Report, about: Result | NotAnalysed) -> str:
    first, arm = report.results[0], report.has_arms and about.treated
    treatment = comparison(arm, first) if arm else first.arms.column
    return f"the effect of {treatment} on {about.outcome}"


def _nothing_found(report: Report, readings: list[Reading]) -> Answer:
    alpha, higher = report.method.alpha, readings[0].measures.kind.higher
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
            f"Higher is a {higher}." if higher else "",
        ),
    )


def verdict(report: Report, result: Result, brief: bool = False) -> str:
    """The answer, in one sentence that can be quoted alone, unless it is `brief`."""
    test, alpha = result.test, report.method.alpha
    effect = "the effect" if brief and not report.has_arms else _effect(report, result)
    claim = f"{effect} differs by {result.stratified_by}"
    if test.p_value is None:
        return f"Whether {claim} cannot be tested: {test.reason}."
    found = test.p_value <= alpha
    lead = "Mixed evidence" if _is_mixed(report, result) else "Evidence" if found else "No evidence"
    text = f"{lead} at the {percent(alpha)} level that {claim}"
    text += f" ({p_equals(test.p_value, alpha)}{_on_scale(report, result)})"
    lost = found and test.p_adjusted is not None and test.p_adjusted > alpha
    if found and len(report.results) > 1:
        text += (
            f", {'but not' if lost else 'also'} after Holm's adjustment for "
            f"{len(report.results)} tests ({p_equals(test.p_adjusted, alpha)})"
        )
    if why := doubts(report, result):
        text += f"{'; and' if lost else ', but'} the p-value may be wrong"
        text += "†" if brief else f", because {why}"
    return f"{text}."


def _is_mixed(report: Report, result: Result) -> bool:
    """Whether the U test disagrees with the test on the scale that the config asks for."""
    if not _on_scale(report, result):
        return False
    p_values = result.test.p_value, result.tests[result.scale.key].p_value
    return len({p <= report.method.alpha for p in p_values if p is not None}) > 1


def _on_scale(report: Report, result: Result) -> str:
    """The test on the scale that the config asks for."""
    test = result.tests.get(result.scale.key)
    if not (report.config.scale and test and test.p_value is not None):
        return ""
    return f"; for equal {result.scale.name}s, {p_equals(test.p_value, report.method.alpha)}"


def _not_analysed(report: Report, failed: NotAnalysed) -> Answer:
    effect = capital(_effect(report, failed))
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
