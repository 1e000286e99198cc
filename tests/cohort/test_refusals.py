"""Refusals and small rules of the cohort: each names its own cause, and the first row at fault."""

import numpy as np
import pandas as pd
import pytest

from tests.cohorts import cohort_of
from tests.studies import assert_close, codes, refusal, report, result, tests_of, warnings_of


def at(frame, *rows):
    return frame.index.isin(rows)


REFUSED = [
    (lambda f: f.assign(t=0), {}, 3, "no treated rows"),
    (None, {"treatment": {"column": "t", "treated": "1", "control": "1.0"}}, 2, "one label"),
    (lambda f: f.assign(n=0), {"frequency_weight": "n"}, 3, 'every count in "n" is zero'),
    (
        lambda f: f.assign(p=["a", "a", "a/b"] * 80, q=["a", "b/c", "c"] * 80),
        {"stratum": ["p", "q"]},
        3,
        'two strata would have the label "a/b/c"',
    ),
    (
        lambda f: f.assign(y=f.z > 40),
        {"outcome": {"column": "y", "positive": "9"}},
        2,
        "positive is",
    ),
]


@pytest.mark.parametrize(("change", "settings", "code", "words"), REFUSED)
def test_the_cause_is_named(frame, change, settings, code, words):
    refusal(change(frame) if change else frame, code, words, **settings)


def test_the_first_row_at_fault_is_the_files_first_whichever_arm_it_is_in(frame):
    frame = frame.assign(s=["a", "b"] * 120, t=[0, 0, 1, 1] * 60, v=1.0)
    frame.loc[[0, 2, 4], "v"] = -1, -2, -3
    refusal(frame, 3, "has -1 in row 1 (and at least 2 more rows).", sampling_weight="v")
    refusal(
        frame.assign(v=frame.v.clip(-1).where(at(frame, 0), 1)), 3, "row 1.", sampling_weight="v"
    )
    words = frame.y.astype(str).mask(at(frame, 0), "low").mask(at(frame, 2), "high")
    refusal(frame.assign(y=words), 3, '"low"', "1 more row)", "replace it with ifelse()")


@pytest.mark.parametrize(
    ("labels", "setting", "counts"),
    [
        (["yes", "no", "NA"], {}, (160, 80)),
        (["yes", "no", "NA"], {"treated": "yes", "control": "NA"}, (160, 0)),
        (["yes", "no", "No"], {"treated": "yes"}, (240, 0)),
    ],
)
def test_a_word_for_missing_is_an_arm_only_if_it_is_named(frame, labels, setting, counts):
    rows = result(frame.assign(t=labels * 80), treatment={"column": "t"} | setting)["rows"]
    assert (rows["analysed"], rows["missing"]) == counts


@pytest.mark.parametrize(("values", "noted"), [([1, 2], True), ([1, 1], False), ([2, 2.6], False)])
def test_only_whole_weights_over_one_may_be_counts(frame, values, noted):
    document = report(frame.assign(v=values * 120), sampling_weight="v")
    assert ("whole_weights" in codes(document)) == noted


@pytest.mark.parametrize(("code", "rule"), [(-99, "z >= -99"), (999, "z <= 999")])
def test_a_real_value_that_looks_like_a_code_is_kept_by_the_advised_filter(frame, code, rule):
    frame["z"] = frame.z.mask(frame.index < 5, code)
    (warning,) = warnings_of(report(frame), "suspect_codes")
    assert warning["message"].endswith(f"{rule}.")


def test_a_formulas_own_indicator_serves_for_the_one_that_is_added(frame):
    frame["x"] = frame.x.mask(frame.index % 6 == 0)
    by_hand = frame.assign(m=1 * frame.x.isna(), x=frame.x.fillna(0))
    found = result(frame, missing="indicator", propensity="x + z * is_missing(x)")
    assert_close(tests_of(found), tests_of(result(by_hand, propensity="x + z * m")), 1e-7)


def test_a_covariate_that_a_stratum_lacks_drops_out_under_indicator(frame):
    for column in (frame.z, pd.to_datetime(frame.z, unit="D"), (frame.z > 40).map(str)):
        holed = frame.assign(w=column.mask((frame.s == "a") | (frame.index % 9 == 0)))
        found = result(holed, missing="indicator", propensity="x + w")["strata"][0]
        assert found["mean_difference"] == pytest.approx(
            result(frame, propensity="x")["strata"][0]["mean_difference"]
        )


def test_a_column_that_the_formula_only_tests_for_holes_is_not_imputed(frame):
    frame["z"] = frame.z.mask(frame.index % 6 == 0)
    settings = {"missing": "impute", "imputation": {"count": 2}}
    assert result(frame, propensity="x + is_missing(z)", **settings)["imputation"]["filled"] == {}


@pytest.mark.parametrize(
    ("stratum", "ordered"),
    [
        ({"groups": {"a": "z < 40", "b": "z >= 40"}}, True),
        ({"groups": {"a": "z < 40", "b": "z == 44"}}, False),
        ({"groups": {"a": "z < 40", "b": "z >= 40 and x < 9"}}, False),
        (["t", "z"], False),
    ],
)
def test_strata_are_ordered_if_they_are_ranges_of_one_column(frame, stratum, ordered):
    assert cohort_of(frame, stratum=stratum)[0].overview.ordered is ordered


def test_a_survey_stratum_with_one_cluster_is_named(frame):
    frame = frame.assign(c=frame.index % 9, layer=np.where(frame.index % 9, "many", "one"))
    (warning,) = warnings_of(report(frame, cluster="c", survey_stratum="layer"), "lone_cluster")
    assert 'a single cluster: "one".' in warning["message"]


def test_counts_times_sampling_weights_are_the_expanded_table(frame):
    frame = frame.assign(n=frame.index % 3, v=0.5 + frame.index % 4, layer=frame.index % 5)
    settings = {"sampling_weight": "v", "survey_stratum": "layer"}
    expanded = result(frame.loc[frame.index.repeat(frame.n)], **settings)
    assert_close(
        tests_of(result(frame, frequency_weight="n", **settings)), tests_of(expanded), 1e-7
    )
