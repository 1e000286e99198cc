"""A methods paragraph, written from what ran, with the works it cites."""

from collections.abc import Iterator

from hetu_cli.errors import joined
from hetu_cli.report.tables.comparisons import references_note
from hetu_cli.report.text.design_methods import design_sentences
from hetu_cli.report.text.measures import measures_of
from hetu_cli.report.text.names import (
    ADJUSTMENTS,
    adjusted_outcomes,
    is_weighted,
    of_variable,
    outcomes,
)
from hetu_cli.report.text.numbers import percent, sentences
from hetu_cli.report.text.references import cited_in
from hetu_cli.results.doubts import doubts
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result
from hetu_cli.results.simulation import SimulationReport

_STATISTICS = {
    "sum_squares": "the sum of the pairwise U statistics' squared departures from one half, whose "
    "reference distribution was evaluated by numerical inversion",
    "max": "the largest departure of a pairwise U statistic from one half",
    "max_z": "the largest standardised departure of a pairwise U statistic from one half",
}


def methods_paragraph(report: Report | SimulationReport) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    parts: list[str] = []
    if isinstance(report, SimulationReport):
        parts.append(
            f"Each of {len(report.cells)} settings was simulated {report.replications:,} times "
            f"(seed {report.provenance.config['seed']}) to assess the U test of Dai, Shen and "
            "Stern (2021) and the other tests configured. Replications that could not be analysed "
            "were counted and not redrawn; rejection rates are among the rest."
        )
    else:
        parts += design_sentences(report)
    if isinstance(report, Report) and report.has_effects:
        parts += [*_effects(report), *_tests(report), *_comparisons(report)]
        parts += [_sensitivity(report), *_doubts(report)]
    text = sentences(*parts, f"Computations used hetu {report.provenance.hetu}.")
    return text, cited_in(text)


def _effects(report: Report) -> Iterator[str]:
    by_measures: dict[str, list[str]] = {}
    for outcome in outcomes(report):
        measures = joined([f"{each.name}s" for each in measures_of(report, outcome).each])
        by_measures.setdefault(measures, []).append(outcome)
    level = percent(1 - report.method.alpha)
    for measures, own in by_measures.items():
        yield (
            f"Effects on {joined(own)} were estimated as "
            f"{'weighted ' if is_weighted(report) else ''}{measures}, with {level} confidence "
            "intervals."
        )
    yield from dict.fromkeys(result.kind.method for result in report.results)
    times = [each.censoring for each in report.results if each.censoring]
    if chosen := dict.fromkeys(f"{each.horizon:,.10g}" for each in times if each.horizon_chosen):
        yield (
            f"The horizon ({joined(list(chosen))}) was chosen from the data, as the longest time "
            "at which every arm of every stratum had 5 rows at risk (or any, if it had fewer); "
            "hazard ratios used all follow-up."
        )
    if not report.config.propensity.overall:
        yield "The overall effect was that of the strata, mixed in their shares of the population."
    adjusted, skipped = adjusted_outcomes(report)
    if adjusted:
        yield (
            f"Within each stratum, the part of {joined(adjusted)} that a Huber regression "
            "attributed to the propensity terms was first subtracted."
        )
    if skipped:
        yield f"Outcome adjustment was skipped for {joined(skipped)}."


def _tests(report: Report) -> Iterator[str]:
    method, results = report.method, report.results
    test = "adjusted U test of Dai, Shen and Stern (2021)"
    test = "U test of Dai and Stern (2020)" if method.propensity == "none" else test
    yield (
        f"Heterogeneity of the treatment effect was tested at the {percent(method.alpha)} level "
        f"with the {test}, using {_STATISTICS[report.config.test.statistic]}."
    )
    merged = [result for result in results if not result.exact]
    yield "The U statistics were computed " + (
        f"after merging neighbouring outcome values into bins{_for(report, merged)}."
        if merged
        else "exactly."
    )
    if allowed := _allowed_for(report):
        yield f"Variances allowed for {joined(allowed)}."
    if any(each.code == "few_events" for each in report.warnings):
        yield "The variance was raised for arms in which the outcome hardly varied."
    yield references_note(results)
    if any(len(result.pairs) > 1 for result in results):
        adjusted = f"had the {ADJUSTMENTS[method.p_adjust]} adjustment"
        yield f"Pairwise p-values {'were not adjusted' if method.p_adjust == 'none' else adjusted}."
    if len(results) > 1:
        yield (
            f"The {len(results)} global p-values are given both as they are and adjusted by the "
            "method of Holm (1979)."
        )


def _allowed_for(report: Report) -> list[str]:
    method = report.method
    leverage = "cluster's" if method.cluster else "row's"
    allowed = [
        "the estimation of the propensity scores" if method.propensity == "logit" else "",
        f"clustering by {method.cluster}" if method.cluster else "",
        f"the survey strata in {method.survey_stratum}" if method.survey_stratum else "",
        f"each {leverage} leverage (a small-sample correction)"
        if method.variance != "asymptotic"
        else "",
    ]
    return [each for each in allowed if each]


def _comparisons(report: Report) -> Iterator[str]:
    if trends := [r.stratified_by for r in report.results if "shown_trend" in r.tests]:
        yield (
            f"A trend across the ordered strata of {joined(list(dict.fromkeys(trends)))} was "
            "tested with the sum of the pairwise U statistics."
        )
    tested = {
        f"{measure.name}s": None
        for outcome in outcomes(report)
        for measure in measures_of(report, outcome).each
        if any(result.tests.get(measure.key) for result in report.about(outcome))
    }
    regression = ", and that of regression effects as in Gail and Simon (1985)"
    yield (
        f"For comparison, the equality of {'weighted ' if is_weighted(report) else ''}"
        f"{joined(list(tested))} was tested by {'Wald tests' if len(tested) > 1 else 'a Wald test'}"
        f"{regression if any('gail_simon' in r.tests for r in report.results) else ''}."
    )


def _sensitivity(report: Report) -> str:
    bounded = [r for r in report.results if any(pair.sensitivity for pair in r.pairs)]
    if not bounded:
        return ""
    gammas = joined([f"{gamma:g}" for gamma in report.config.sensitivity])
    return (
        f"Sensitivity to unmeasured confounding was assessed{_for(report, bounded)} by bounding "
        f"each pairwise U under the marginal sensitivity model of Tan (2006), at Γ = {gammas}."
    )


def _doubts(report: Report) -> Iterator[str]:
    by_cause: dict[str, list[Result]] = {}
    for result in report.results:
        by_cause.setdefault(doubts(report, result), []).append(result)
    for cause, results in by_cause.items():
        if cause:
            yield f"The p-values{_for(report, results)} may be wrong, because {cause}."


def _for(report: Report, results: list[Result]) -> str:
    """Names the results that a sentence is about, unless it is about all."""
    if len(results) == len(report.results):
        return ""
    return f" for {joined([r.outcome + of_variable(report, r, 'by') for r in results])}"
