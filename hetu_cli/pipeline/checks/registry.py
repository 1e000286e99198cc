"""Every check, and the warnings that they give an analysis."""

from collections.abc import Callable
from dataclasses import replace

from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks import model, results, rows, thin, weights
from hetu_cli.pipeline.checks.case import Case, StratumCase
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.results.reports import NotAnalysed
from hetu_cli.results.result import Result

_OF_ANALYSIS: list[Callable[[Case], Notice | None]] = [
    results.horizon_chosen,
    results.labels_unmatched,
    rows.stratum_uses_outcome,
    rows.rows_left_out,
    thin.few_clusters,
    thin.lone_cluster,
    thin.adjustment_skipped,
    model.preset_left_out,
    model.learning_skipped,
]
_OF_STRATUM: list[Callable[[StratumCase], Notice | None]] = [
    rows.rows_incomplete,
    rows.imputation_borrowed,
    rows.heavy_trimming,
    model.model_misfit,
    model.score_misfit,
    model.aliased_terms,
    model.separation,
    weights.balance_relaxed,
    weights.poor_overlap,
    weights.extreme_weights,
    weights.imbalance,
    thin.few_events,
    thin.small_arm,
    thin.few_clusters_in_arm,
]


def check_design(
    designs: list[Result], found: list[Estimates], failed: list[NotAnalysed]
) -> list[Notice]:
    """Those about reading the data, and about each analysis."""
    notices = list(dict.fromkeys(each for own in found for each in own.overview.notices))
    for each in failed:
        given = notice("not_analysed", "warning", f"It was not analysed: {each.cause}", each.advice)
        notices.append(
            replace(
                given, outcome=each.outcome, stratified_by=each.stratified_by, treated=each.treated
            )
        )
    return notices + [each for own in map(check_analysis, designs, found) for each in own]


def check_analysis(design: Result, found: Estimates) -> list[Notice]:
    case = Case(design, found)
    notices = [each for check in _OF_ANALYSIS if (each := check(case))]
    strata = [(*both, False) for both in zip(design.strata, found.strata, strict=True)]
    if design.overall and found.overall:
        strata.append((design.overall, found.overall.strata[0], True))
    for stratum, summary, pooled in strata:
        own = StratumCase(design, found, stratum, summary, pooled)
        given = filter(None, (check(own) for check in _OF_STRATUM))
        notices += [replace(each, stratum=stratum.label, pooled=pooled) for each in given]
    return [
        _about(design, each, found.study.has_arms)
        for each in [*notices, *results.of_design(design)]
    ]


def check_result(result: Result, has_arms: bool) -> list[Notice]:
    return [_about(result, each, has_arms) for each in results.of_effects(result)]


def _about(result: Result, given: Notice, has_arms: bool) -> Notice:
    treated = result.treated if has_arms else None
    return replace(
        given, outcome=result.outcome, stratified_by=result.stratified_by, treated=treated
    )
