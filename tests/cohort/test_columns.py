"""Columns as outcomes, numbers and labels, and the codes that hide in them."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hetu_cli.cohort import reading
from hetu_cli.cohort.outcomes import check_labels, read_column, read_competing, read_events
from hetu_cli.cohort.suspects import measurements
from hetu_cli.cohort.view import View, view_of
from hetu_cli.config.outcomes import Outcome
from hetu_cli.readers.table import Detected, Table, row_number
from tests.cohort.forming import labelled, people, read, refused, said
from tests.cohorts import cohort_of

TIMED, NAN = Outcome("y", "y", event="e", horizon=5), np.nan


def view(**columns):
    """Of three rows, in the reverse of the file's order."""
    return View(3, columns, np.array([2, 1, 0]), row_number)


def test_at_the_horizon_an_event_counts_and_a_competing_one_does_not():
    seen, outcome = view(y=np.array([4.0, 5, 6]), e=np.full(3, 2.0)), replace(TIMED, positive="2")
    assert read_events(seen, outcome).tolist() == [True, True, False]
    competing = replace(TIMED, positive="1", competing=("3", "2"))
    assert read_competing(seen, competing).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("column", "outcome", "values"),
    [
        (labelled(["a", "NA", "b"]), Outcome("y", "y", "b"), [0, NAN, 1]),
        (labelled(["a", "NA", "."]), Outcome("y", "y", "NA"), [0, 1, NAN]),
        (np.array([5, NAN, 7]), Outcome("y", "y", order=("7", "6", "5")), [3, NAN, 1]),
        (labelled(["5", "9", "x"], [5, 9, NAN], ranked=True), Outcome("y", "y"), [1, 2, 3]),
        (labelled(["a", "b", "NA"], [7, 8, NAN], dates=True), Outcome("y", "y"), [7, 8, NAN]),
    ],
)
def test_an_outcome_as_numbers(column, outcome, values):
    assert read_column(view(y=column), outcome, "y") == pytest.approx(values, nan_ok=True)


def test_a_time_is_neither_a_date_nor_a_rank():
    dates = view(**{"last seen": labelled(list("abc"), 1, dates=True)})
    assert refused(read_column, dates, TIMED, "last seen") == (
        """3 the outcome's time, "last seen", is a date and not a length of follow-up.\n"""
        "Derive one, as in days: `last seen` - START, and use that."
    )
    assert "not a number" in refused(
        read_column, view(y=labelled(list("abc"), ranked=True)), TIMED, "y"
    )


def test_labels_that_count_as_no_event():
    assert check_labels(view(e=labelled(["0", "0.0", "1"], [0, 0, 1])), TIMED) == ["0", "0.0", "1"]
    named = replace(TIMED, positive="NA")
    assert check_labels(view(e=labelled(["a", "NA", "."])), named) == ["a"]
    assert check_labels(view(e=np.full(3, NAN)), named) == []
    unused = replace(labelled(["a", "b", "c"]), codes=np.array([0, 1, 1]))
    assert refused(
        check_labels, view(e=unused), replace(TIMED, positive="a", competing=("c",))
    ) == (
        '2 outcome.competing has "c", which no analysed row has in column "e".\n'
        'The labels are "a", "b".'
    )


def test_a_third_label_is_refused_with_the_ways_to_read_it():
    three = labelled(["a", "b", "c"])
    assert refused(check_labels, view(y=three), Outcome("y", "y", "b")) == (
        '3 the outcome "y" has more than two labels: "a", "b", "c".\nList one that means missing '
        'under data.na_values, or say which are events with derive, as in event: y == "b".'
    )
    start = "  outcome: {time: y, event: e, positive: -1, competing:"
    for silent in ["0", "Censored", "alive", "none", "No event", "lost", "ongoing"]:
        message = refused(check_labels, view(e=labelled([silent, "-1", "-2"])), TIMED)
        assert message.split("\n")[1:5] == [
            'If "-2" is another event, which forestalls "-1", write',
            start + " [-2]}",
            f'If it only ends follow-up, as "{silent}" does, write',
            start + " []}",
        ]


@pytest.mark.parametrize(
    ("kind", "noun", "advice"),
    [
        ({}, "number", 'as in d: v == "LABEL".'),
        ({"numeric": True}, "number", "write factor(v) in the formula."),
        ({"numeric": True, "dates": True}, "date", "or set data.date_format."),
    ],
)
def test_text_where_a_number_is_needed(kind, noun, advice):
    message = refused(view(v=labelled(["p", "q", "NA"], **kind)).numbers, "v")
    assert message.startswith(f'3 column "v" has "q", which is not a {noun}, in row 2 (and at')
    assert message.endswith(advice)


def test_dates_in_doubt_cannot_be_used_as_numbers():
    assert refused(view(v=labelled(list("abc"), 1, doubt="Which?")).numbers, "v") == "3 Which?"


def test_derived_labels_have_one_set_of_codes_whichever_rows_are_in_view():
    derive = {"z": "scale(y)", "a": "ifelse(z > 0, 'hi', 'lo')", "b": "ifelse(y > 1, a, y)"}
    derive |= {"c": "day + 1", "d": "day - 1", "e": "min(day, day)", "f": "max(day, day)"}
    derive |= {"g": "c + 1"}
    frame = people(4, day=pd.date_range("2020-01-01", periods=4))
    cohort, study, _ = cohort_of(frame, derive=derive)
    whole, part = (
        view_of(cohort.table, study, derive, k, cohort.scaled) for k in (None, np.r_[2:4])
    )
    assert part.numbers("z") == pytest.approx(((frame.y - 1.5) / frame.y.std())[2:].tolist())
    for name in "abcdefg":
        assert part.column(name).labels == whole.column(name).labels, name
        assert (part.column(name).codes == whole.column(name).codes[2:]).all(), name


def test_text_among_numbers_stops_derived_labels_only_in_rows_that_are_kept():
    frame = people(5, v=["9", "1", "1", "9", "<5"])
    settings = {"derive": {"k": "ifelse(v > 5, 'hi', 'lo')"}, "stratum": "k"}
    assert cohort_of(frame, filter="y < 4", **settings)[0].group.tolist() == [0, 3, 2, 1, -1]
    assert '"<5", which is not a number, in row 5' in refused(cohort_of, frame, **settings)


def test_labels_keep_their_spelling_through_derive_and_arithmetic_may_not_merge_them():
    derive = {"b": "a", "s": "ifelse(y > 9, 'other', b)"}
    assert cohort_of(people(4, a=["01", "1"] * 2), derive=derive)[0].overview.labels == ["01", "1"]
    vast = {"derive": {"k": "y * 1e16"}}
    message = refused(cohort_of, people(4), stratum="k", **vast)
    assert message.startswith("3 derive.k gives numbers of 16") and '"k" is used as' in message
    assert not said(people(4), filter="k >= 0", **vast)


@pytest.mark.parametrize("kind", ["stata", "spss", "sas", "r", "parquet"])
def test_value_labels_that_were_set_aside_are_listed(kind, monkeypatch):
    coded = labelled(list("abcdefgh"), np.arange(1, 9), ordered=True)
    age = labelled([*"123456", "Refused", "?"], [1, 2, 3, 4, 5, 6, 9, NAN], ordered=True)
    columns = {"y": coded, "t": coded, "s": coded, "g": coded, "age": replace(age, numeric=True)}
    columns["sex"] = labelled(["m", "f"] * 4, [0, 1] * 4, ordered=True, numeric=True)
    columns["pay"] = labelled(["$1"] * 8, 1, numeric=True)
    table = Table(8, columns, Detected(kind), [], row_number)
    monkeypatch.setattr(reading, "read_table", lambda *_: table)
    found = read(None, data="absent", propensity="g + sex + pay + age")[0].notices
    expected = (
        "Value labels were set aside, and the codes used as numbers: y (1 = a, 2 = b, 3 = c, "
        "4 = d, 5 = e, 6 = f, 7 = g, 8 = h); age (9 = Refused)."
    )
    assert [each.finding for each in found] == [expected] * (kind != "parquet")


def test_suspect_codes_are_counted_in_the_rows_that_use_them():
    values = [999, 999, 999, -99, *range(10, 26)]
    frame = people(20, z=values[::-1], **{"heart rate": values})
    settings = {"covariates": ["heart rate", "z"], "derive": {"u": "z + 999"}}
    assert said(frame, filter=["y > 0 and y != 999", "z != -99"], **settings) == [
        "Values far from their column's others look like codes for missing, but were used as "
        "numbers: -99, 999 in heart rate (3 rows); 999 in z (3 rows). If they are codes, set "
        "data.na_values: {heart rate: [-99, 999], z: [999]}. If they are real, say so with a "
        "filter that names each and keeps it, such as `heart rate` <= 999."
    ]
    assert not said(frame, covariates=["z"], derive={"z": "ifelse(abs(z) > 50, 0, z)"})
    kinds = [{"numeric": True}, {}, {"numeric": True, "dates": True}]
    assert [measurements(labelled(["a"], 99, **k)).tolist() for k in kinds] == [[99], [], []]


def test_a_column_without_values_is_refused_only_if_every_row_needs_it():
    frame, start = people(4, u=NAN), 'the column "u" has no values'
    assert refused(read, frame, stratum=["s", "u"]).startswith(f"3 {start}")
    assert refused(read, frame, cluster="u", missing="indicator").startswith(f"4 {start}")
    assert read(frame, outcome="u", missing="error")[0].size == 4
    assert read(frame, derive={"v": "is_missing(u)"}, stratum=["s", "v"], outcome="v")[0].size == 4


def test_columns_left_on_disk_for_workers_are_checked_and_read_by_row(tmp_path):
    people(20, y=[NAN, 999, *range(10, 28)], u=NAN).to_parquet(path := tmp_path / "data.parquet")
    table, study = read(None, defer=True, data=str(path))
    assert not isinstance(table.columns["y"], np.ndarray)
    assert "999 in y (1 row)" in table.notices[0].message
    assert view_of(table, study, ["y"], np.array([5, 2]), {}).numbers("y").tolist() == [13, 10]
    assert "has no values" in refused(read, None, defer=True, data=str(path), outcome="u")


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes and /dev/fd")
def test_workers_cannot_share_a_pipe(tmp_path):
    people(4).to_csv(path := tmp_path / "data.csv", index=False)
    with path.open() as file:
        own = f"/dev/fd/{file.fileno()}"
        assert f"and {own} is a pipe" in refused(read, None, defer=True, data=own)
        assert read(None, data=own)[0].size == 4
    os.mkfifo(tmp_path / "pipe")
    assert "is a pipe" in refused(reading._refuse_stream, tmp_path / "pipe")
    for other in (tmp_path, tmp_path / "absent"):
        assert reading._refuse_stream(other) is None
