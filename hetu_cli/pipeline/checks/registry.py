"""Every check, and the warnings that they give an analysis."""

from collections.abc import Callable
from dataclasses import replace

from hetu_cli.config.study import Study
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks import model, rows, thin, weights
from hetu_cli.pipeline.checks.case import Case, StratumCase
from hetu_cli.pipeline.estimate import Estimates
from hetu_cli.results.design import DesignResult
from hetu_cli.results.effects import Result

_OF_ANALYSIS: list[Callable[[Case], Notice | None]] = [
    rows.stratum_uses_outcome,
    rows.rows_left_out,
    thin.few_clusters,
    thin.adjustment_skipped,
]
_OF_STRATUM: list[Callable[[StratumCase], Notice | None]] = [
    rows.rows_incomplete,
    rows.heavy_trimming,
    model.score_misfit,
    model.aliased_terms,
    model.separation,
    weights.poor_overlap,
    weights.extreme_weights,
    weights.imbalance,
    thin.few_events,
    thin.small_arm,
    thin.few_clusters_in_arm,
]


def check_analysis(study: Study, design: DesignResult, found: Estimates) -> list[Notice]:
    case = Case(study, design, found)
    notices = [each for check in _OF_ANALYSIS if (each := check(case))]
    strata = [(*both, False) for both in zip(design.strata, found.strata, strict=True)]
    if design.overall and found.overall:
        strata.append((design.overall, found.overall.strata[0], True))
    for stratum, summary, pooled in strata:
        own = StratumCase(study, design, found, stratum, summary, pooled)
        given = filter(None, (check(own) for check in _OF_STRATUM))
        notices += [replace(each, stratum=stratum.label, pooled=pooled) for each in given]
    return [replace(each, outcome=design.outcome) for each in notices]


def check_result(result: Result) -> list[Notice]:
    if result.global_.p_value is not None:
        return []
    finding = f"There is no global p-value, because {result.global_.reason}."
    advice = "No setting will remove this: check the outcome, and report the effects alone."
    return [replace(notice("undefined_result", "warning", finding, advice), outcome=result.outcome)]
