"""Why a result's p-value may be wrong."""

from collections.abc import Iterable

from hetu_cli.errors import joined
from hetu_cli.notices import Notice
from hetu_cli.results.design import SMALL_ARM
from hetu_cli.results.reports import Document
from hetu_cli.results.result import Result

_DOUBTS = {
    "small_arm": "an arm is small",
    "few_events": "the outcome hardly varies in an arm",
    "few_clusters": "the clusters are few",
    "poor_overlap": "the arms overlap poorly",
    "balance_failed": "the arms could not be balanced",
    "model_misfit": "the propensity model lacks a term",
    "overall_disagrees": "the model of all rows contradicts the subgroups",
    "score_misfit": "the scores do not fit the treatment",
    "stratum_uses_outcome": "the strata are cut from the outcome",
    "event_reversed": "events and censoring may be swapped",
    "late_entry": "rows come under observation late",
    "unequal_follow_up": "the time at risk differs",
    "biased_loss": "rows were lost unevenly",
    "repeated_rows": "the rows are not independent",
    "stacked_endpoints": "several endpoints are pooled",
    "stacked_imputations": "imputed copies are taken for people",
    "crossed_clusters": "the clusters cross to single rows",
    "weighted_twice": "the rows are weighted twice",
}


# Those about the size of one stratum, which need not touch the strata's average.
_OF_SIZE = {"small_arm", "few_events"}


def doubts(report: Document, result: Result) -> str:
    """Empty if nothing serious was found. The overall row enters no test."""
    return joined(_causes(each for each in _serious(report, result) if not each.pooled))


def doubts_of_row(report: Document, result: Result, label: str | None) -> list[str]:
    """Why a stratum's interval may be wrong. A `label` of None is the overall row."""
    given = _serious(report, result)
    if label is not None:
        return _causes(e for e in given if not e.pooled and e.stratum in (None, label))
    if result.overall:
        return _causes(each for each in given if each.pooled or each.stratum is None)
    assert result.average is not None
    codes = [(each.code, each.stratum) for each in given]
    small = min(result.average.ess_treated, result.average.ess_control) < SMALL_ARM
    return _causes(
        each
        for each in given
        if each.code not in _OF_SIZE
        or small
        or all((each.code, s.label) in codes for s in result.strata)
    )


def _causes(given: Iterable[Notice]) -> list[str]:
    codes = dict.fromkeys(each.code for each in given)
    return [_DOUBTS.get(code, f"there is a {code} warning") for code in codes]


def _serious(report: Document, result: Result) -> list[Notice]:
    return [
        each
        for each in report.warnings
        if each.severity == "serious"
        and each.outcome in (None, result.outcome)
        and each.stratified_by in (None, result.stratified_by)
        and each.treated in (None, result.treated)
    ]
