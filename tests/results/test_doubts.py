"""Which rows and p-values a serious warning touches, and in what words."""

import pytest

from hetu_cli.results.doubts import doubts, doubts_of_row
from tests.report.varied import serious, varied

LARGE = {"average.ess_treated": 30, "average.ess_control": 30}
MODEL = {"overall": lambda _: varied("two").results[0].strata[0]}


@pytest.mark.parametrize(
    ("warnings", "changes", "marked"),
    [
        ([serious()], {}, "a b c overall p"),
        ([serious()], MODEL, "a b c overall p"),
        ([serious(stratum="b")], {}, "b overall p"),
        ([serious(stratum="b")], MODEL, "b p"),
        ([serious(stratum="b", pooled=True)], MODEL, "overall"),
        ([serious("small_arm", stratum="b")], {}, "b p"),
        ([serious("few_events", stratum=label) for label in "ab"], {}, "a b p"),
        ([serious("few_events", stratum=label) for label in "abc"], {}, "a b c overall p"),
        ([serious("small_arm", stratum="b")], {"average.ess_treated": 29}, "b overall p"),
        ([serious("small_arm", stratum="b")], {"average.ess_control": 29}, "b overall p"),
        ([serious(outcome="w"), serious(stratified_by="g"), serious(treated="2")], {}, ""),
    ],
)
def test_what_a_warning_marks(warnings, changes, marked):
    report = varied("three", LARGE, changes, {"warnings": warnings})
    (result,) = report.results
    rows = [k or "overall" for k in [*"abc", None] if doubts_of_row(report, result, k)]
    assert rows + ["p"] * bool(doubts(report, result)) == marked.split()


CAUSES = {
    "few_events": "the outcome hardly varies",
    "few_clusters": "the clusters are few",
    "balance_failed": "could not be balanced",
    "model_misfit": "model lacks a term",
    "overall_disagrees": "contradicts the subgroups",
    "score_misfit": "the scores do not fit",
    "stratum_uses_outcome": "cut from the outcome",
    "event_reversed": "may be swapped",
    "late_entry": "under observation late",
    "unequal_follow_up": "time at risk differs",
    "biased_loss": "lost unevenly",
    "repeated_rows": "not independent",
    "stacked_endpoints": "endpoints are pooled",
    "stacked_imputations": "copies are taken for people",
    "crossed_clusters": "the clusters cross",
    "weighted_twice": "weighted twice",
    "novel": "there is a novel warning",
}


def test_each_code_has_its_own_cause_which_is_given_once():
    for code, words in CAUSES.items():
        report = varied("two", {"warnings": [serious(code, stratum=label) for label in "FM"]})
        assert doubts(report, report.results[0]).count(words) == 1, code
