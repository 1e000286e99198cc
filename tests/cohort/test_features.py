"""The rows and columns that learners are given."""

import numpy as np
import pandas as pd
import pytest

from hetu_cli.cohort import folds
from hetu_cli.cohort.features import _levels, _number
from hetu_cli.cohort.outcomes import outcome_predictors, read_response
from hetu_cli.cohort.view import view_of
from hetu_cli.language.columns import Categories
from tests.cohorts import cohort_of
from tests.studies import make_frame


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 3, 9], [[-0.25, 0, 0.75]]),
        ([1, np.nan, 3, 9], [[-0.25, 0, 0, 0.75], [0, 1, 0, 0]]),
        ([4, 4], [[0, 0]]),
        ([np.nan] * 2, [[0, 0]]),
        ([0] * 200 + [5], [[0] * 200 + [1]]),
    ],
)
def test_a_number_is_centred_and_scaled_with_a_flag_for_holes(values, expected):
    values = np.array(values, dtype=float)
    assert np.array(_number(values)(values)).tolist() == expected


def test_wild_values_are_pulled_in_to_three_ranges_beyond_the_rest():
    coding = _number(np.array([-1e9, *[10, 12] * 150, 1e9]))
    assert (coding.low, coding.high) == (4, 18)
    assert np.ptp(coding(np.array([-1e9, 1e9]))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("counts", "labels"),
    [([6, 5, 9, 4], ["b", None, "a"]), ([0, 5, 9, 0], ["b"]), ([0, 9, 5, 1], ["a", "b"])],
)
def test_common_levels_get_a_column_but_one_of_two_says_all(counts, labels):
    column = Categories(np.repeat([-1, 0, 1, 2], counts), list("abc"), np.full(3, np.nan))
    coding, every = _levels(column), np.repeat([None, *"abc"], counts)
    assert coding.labels == labels
    assert np.array(coding(column)).tolist() == [(every == each).tolist() for each in labels]


def lesson(frame, **settings):
    cohort, study, outcome = cohort_of(frame, covariates=["x", "z"], propensity=".", **settings)
    return folds.lesson_of(study, outcome, cohort)


def test_learners_see_the_rows_that_their_strata_will_keep(frame):
    frame = frame.assign(v=1.0 * (frame.index != 0), y=frame.y.mask(frame.index == 1))
    frame["x"] = frame.x.mask(frame.index == 2)
    found = lesson(frame, sampling_weight="v")
    assert sorted(found.rows) == list(range(3, 240))
    assert (found.fold[:3] == -1).all()
    assert (found.treated == frame.t[found.rows]).all()
    assert (found.outcome == frame.y[found.rows]).all()
    assert (found.x[2:].sum(axis=0) == 1).all() and len(found.x) == 5  # and the three strata
    assert len(lesson(frame, missing="indicator").rows) == 239


@pytest.mark.parametrize(("cells", "rows"), [(10**6, 200), (300, 150), (10, 20)])
def test_wide_tables_give_fewer_rows(frame, monkeypatch, cells, rows):
    monkeypatch.setattr(folds, "MOST_ROWS", 200)
    monkeypatch.setattr(folds, "MOST_CELLS", cells)
    found = lesson(frame)
    assert (len(found.rows), found.x.shape[1], (found.fold >= 0).sum()) == (rows, rows, 240)


def test_too_little_to_learn_from():
    frame = make_frame(60, "ab").assign(n=2)
    few = frame.assign(t=frame.index < 19)
    with pytest.raises(folds.TooFew, match=r"19 treated and 101 control rows, .* 100, with 20 in"):
        lesson(few)
    least = frame[:100].assign(t=np.arange(100) < 20)
    assert len(lesson(least).rows) == 100
    with pytest.raises(folds.TooFew, match="20 treated and 79 control"):
        lesson(least[:99])
    with pytest.raises(folds.TooFew, match="only 4 kinds of row, and each of 5 folds needs one"):
        lesson(frame.assign(x=frame.index % 2, z=0), frequency_weight="n")
    with pytest.raises(folds.TooFew, match="rows in the table of counts"):
        lesson(few, frequency_weight="n")
    for arm in (0, 1):
        with pytest.raises(folds.TooFew, match="so few clusters that one fold"):
            lesson(frame.assign(c=np.where(frame.t == arm, -1, frame.index)), cluster="c")
    assert (
        len(lesson(frame.assign(c=frame.index % 5, t=frame.index % 5 < 2), cluster="c").rows) == 120
    )


def test_a_fold_holds_whole_clusters_whatever_their_names(frame):
    frame = frame.assign(c=frame.index % 20 / 2, half=frame.index % 2, pair=frame.index % 20 // 2)
    frame["name"] = frame.c * 14 % 20
    found = [lesson(frame, cluster=each).fold for each in ("c", "name", ["half", "pair"])]
    assert (found[0].reshape(12, 20) == found[0][:20]).all()
    assert found[0].tolist() == found[1].tolist() == found[2].tolist()


def test_equal_rows_share_a_fold_only_in_a_table_of_counts(frame, monkeypatch):
    frame = frame.assign(x=frame.index % 4, z=0, n=1 + frame.index % 3, v=frame.z / 7)

    def folds_of_a_cell(found):
        return frame.assign(fold=found.fold).groupby(["s", "x"]).fold.nunique().max()

    assert folds_of_a_cell(lesson(frame)) > 1
    monkeypatch.setattr(folds, "MOST_ROWS", 200)
    found = lesson(frame, frequency_weight="n", sampling_weight="v")
    assert folds_of_a_cell(found) == 1 and len(found.rows) == 200
    assert found.weight == pytest.approx((frame.n * frame.v)[found.rows].tolist())


def test_learners_take_labels_as_labels_and_na_as_no_outcome(frame):
    frame = frame.assign(y=np.resize(["NA", "ill", "well"], 240), z=np.resize(list("pqrs"), 240))
    found = lesson(frame, outcome={"column": "y", "positive": "ill"})
    assert found.x.shape == (1 + 4 + 3, 160) and found.outcome.sum() == 80


def test_a_time_predicts_with_its_events():
    frame = pd.DataFrame(
        {"y": [2.0, 3, 4, 9], "why": [1, 0, 2, 1], "t": [1, 0] * 2, "s": [1, 1, 2, 2]}
    )
    time = {"time": "y", "event": "why", "positive": 1, "competing": [2], "horizon": 5}
    cohort, study, outcome = cohort_of(frame, time)
    view = view_of(cohort.table, study, outcome.columns, None, {})
    assert read_response(view, outcome).tolist() == [2, 5, 5, 5]
    expected = [[2, 3, 4, 5], [1, 0, 0, 0], [0, 0, 1, 0]]
    assert np.array(outcome_predictors(view, outcome)).tolist() == expected
