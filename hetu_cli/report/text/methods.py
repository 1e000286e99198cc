"""A methods paragraph, written from what ran, with the works it cites."""

from collections.abc import Iterator

from hetu_cli.report.tables.effects import is_weighted, references_note
from hetu_cli.report.text.design_methods import design_sentences
from hetu_cli.report.text.measures import scales_of
from hetu_cli.report.text.names import (
    ADJUSTMENTS,
    Analysis,
    adjusted_outcomes,
    has_each,
    outcome_name,
    outcomes,
)
from hetu_cli.report.text.numbers import joined, percent, sentences
from hetu_cli.report.text.references import cited_in
from hetu_cli.report.text.warnings import doubts
from hetu_cli.results.effects import Result
from hetu_cli.results.reports import Report
from hetu_cli.results.simulation import SimulationReport

_STATISTICS = {
    "sum_squares": "the sum of the pairwise U statistics' squared departures from one half, whose "
    "reference distribution was evaluated by numerical inversion",
    "max": "the largest departure of a pairwise U statistic from one half",
    "max_z": "the largest standardised departure of a pairwise U statistic from one half",
}


def methods_paragraph(report: Analysis | SimulationReport) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    parts: list[object] = []
    if isinstance(report, SimulationReport):
        parts.append(
            f"Each of {len(report.cells)} settings was simulated {report.replications:,} times "
            f"(seed {report.provenance.config['seed']}) to assess the U test of Dai, Shen and "
            "Stern (2021) and the other tests configured. Replications that could not be analysed "
            "were counted and not redrawn; rejection rates are among the rest."
        )
    else:
        parts += design_sentences(report)
    if isinstance(report, Report):
        parts += [*_effects(report), *_tests(report), *_comparisons(report)]
        parts += [_sensitivity(report), *_doubts(report)]
    text = sentences(*parts, f"Computations used hetu {report.provenance.hetu}.")
    return text, cited_in(text)


def _effects(report: Report) -> Iterator[object]:
    names = {result.outcome: outcome_name(result) for result in report.results}
    by_measures: dict[str, list[str]] = {}
    for outcome in outcomes(report):
        measures = joined([f"{each.name}s" for each in scales_of(report, outcome).measures])
        by_measures.setdefault(measures, []).append(names[outcome])
    level = percent(1 - report.method.alpha)
    for measures, own in by_measures.items():
        yield (
            f"Effects on {joined(own)} were estimated as {'weighted ' * is_weighted(report)}"
            f"{measures}, with {level} confidence intervals."
        )
    yield any(result.censoring for result in report.results) and (
        "Each arm's times to the event were described by the estimator of Kaplan and Meier (1958), "
        "assuming that censoring was independent of the time to the event within stratum and arm. "
        "The RMST is the restricted mean survival time, and risks are those at the horizon."
    )
    adjusted, skipped = adjusted_outcomes(report)
    yield adjusted and (
        f"Within each stratum, the part of {joined(adjusted)} that a Huber regression attributed "
        "to the propensity terms was first subtracted."
    )
    yield skipped and f"Outcome adjustment was skipped for {joined(skipped)}."


def _tests(report: Report) -> Iterator[object]:
    method, results = report.method, report.results
    test = "adjusted U test of Dai, Shen and Stern (2021)"
    test = "U test of Dai and Stern (2020)" if method.propensity == "none" else test
    yield (
        f"Heterogeneity of the treatment effect was tested at the {percent(method.alpha)} level "
        f"with the {test}, using {_STATISTICS[results[0].global_.method]}."
    )
    merged = [result for result in results if not result.exact]
    yield "The U statistics were computed " + (
        f"after merging neighbouring outcome values into bins{_for(report, merged)}."
        if merged
        else "exactly."
    )
    allowed = _allowed_for(report)
    yield allowed and f"Variances allowed for {joined(allowed)}."
    floored = any(each.code == "few_events" for each in report.warnings)
    yield floored and "The variance was raised for arms in which the outcome hardly varied."
    yield references_note(results)
    if any(len(result.pairwise) > 1 for result in results):
        adjusted = f"had the {ADJUSTMENTS[method.p_adjust]} adjustment"
        yield f"Pairwise p-values {'were not adjusted' if method.p_adjust == 'none' else adjusted}."
    yield len(results) > 1 and (
        f"The {len(results)} global p-values are given both as they are and adjusted by the method "
        "of Holm (1979)."
    )


def _allowed_for(report: Report) -> list[str]:
    method = report.method
    leverage = "cluster's" if method.cluster else "row's"
    allowed = [
        "the estimation of the propensity scores" * (method.propensity == "logit"),
        method.cluster and f"clustering by {method.cluster}",
        method.survey_stratum and f"the survey strata in {method.survey_stratum}",
        f"each {leverage} leverage (a small-sample correction)" * (method.variance != "asymptotic"),
    ]
    return [each for each in allowed if each]


def _comparisons(report: Report) -> Iterator[object]:
    trends = [r.stratified_by for r in report.results if r.ordered and r.trend]
    yield trends and (
        f"A trend across the ordered strata of {joined(list(dict.fromkeys(trends)))} was tested "
        "with the sum of the pairwise U statistics."
    )
    tested = {
        f"{measure.name}s": None
        for outcome in outcomes(report)
        for measure in scales_of(report, outcome).measures
        if any(measure.test(result) for result in report.results if result.outcome == outcome)
    }
    regression = ", and that of regression effects as in Gail and Simon (1985)"
    yield (
        f"For comparison, the equality of {'weighted ' * is_weighted(report)}"
        f"{joined(list(tested))} was tested by {'Wald tests' if len(tested) > 1 else 'a Wald test'}"
        f"{regression * any(result.gail_simon for result in report.results)}."
    )


def _sensitivity(report: Report) -> str:
    bounded = [r for r in report.results if any(pair.sensitivity for pair in r.pairwise)]
    if not bounded:
        return ""
    gammas = joined([f"{gamma:g}" for gamma in report.provenance.config["sensitivity"]])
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
    each = has_each(report)
    return f" for {joined([r.outcome + f' by {r.stratified_by}' * each for r in results])}"
