"""Why a result's p-value may be wrong."""

from hetu_cli.errors import joined
from hetu_cli.notices import Notice
from hetu_cli.results.reports import Document
from hetu_cli.results.result import Result

_DOUBTS = {
    "small_arm": "an arm is small",
    "few_events": "the outcome hardly varies in an arm",
    "few_clusters": "the clusters are few",
    "poor_overlap": "the arms overlap poorly",
    "balance_failed": "the arms could not be balanced",
    "model_misfit": "the propensity model lacks a term",
    "score_misfit": "the scores do not fit the treatment",
    "stratum_uses_outcome": "the strata are cut from the outcome",
}


def doubts(report: Document, result: Result) -> str:
    """Empty if nothing serious was found."""
    codes = dict.fromkeys(each.code for each in report.warnings if _undermines(each, result))
    return joined([_DOUBTS.get(code, f"there is a {code} warning") for code in codes])


def _undermines(given: Notice, result: Result) -> bool:
    """The overall row enters no test."""
    return (
        given.severity == "serious"
        and not given.pooled
        and given.outcome in (None, result.outcome)
        and given.stratified_by in (None, result.stratified_by)
        and given.treated in (None, result.treated)
    )
