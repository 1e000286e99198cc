"""Expressions on columns that are not plain numbers."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from hetu_cli.cohort.view import View
from hetu_cli.errors import ConfigError, DataError
from hetu_cli.language.columns import Categories, fold, is_text
from hetu_cli.language.dates import as_dates, calendar_part, days_of
from hetu_cli.language.evaluate import evaluate
from hetu_cli.language.expression import parse_expression
from tests.readers.tables import in_order, values

_ = None
BIG = [str(10**17 + last) for last in range(3)]


def labelled(*cells, numbers=None, **kind):
    codes, labels = pd.factorize(np.array(cells, object))
    numbers = numbers or pd.to_numeric(labels, errors="coerce")
    return Categories(codes, list(labels), np.array(numbers, float), **kind)


COLUMNS = {
    "k": np.array([0, 1, 2, np.nan]),
    "n": np.array([3.0, 1, 1, 2]),
    "word": labelled("b", "A", "NA", _),
    "other": labelled("B", "c", "NA", "d"),
    "level": labelled("1", "2", "2", "3"),
    "half": labelled("*", "y", "3", "4"),
    "code": labelled("01", "1", "2", _, numeric=True),
    "crp": labelled("<5", "7", "8", _, numeric=True),
    "big": labelled(*BIG, _, numeric=True),
    "same": labelled(*[BIG[1]] * 4, numeric=True),
    "less": labelled(*["9" + "0" * 16] * 4, numeric=True),
    "iso": labelled("2020-01-02T08:00", "2020-01-02 09:00", "NA", "2019-12-31"),
    "start": as_dates(np.array([18262, 18443, 18444, np.nan])),  # 2020: 1 Jan, 30 June, 1 July
    "end": labelled(
        "open", "2020-07-02", _, "2020-07-02", numbers=[np.nan, 18445], numeric=True, dates=True
    ),
    "vague": labelled(*["1/2/2020"] * 4, numbers=[18263], numeric=True, dates=True, doubt="order?"),
}


def computed(text):
    return evaluate(parse_expression(text, "here"), View(4, COLUMNS, None, str))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2", [2] * 4),
        ("'a'", ["a"] * 4),
        ("'a' == 'A'", [1] * 4),
        ("word != other", [0, 1, 0, _]),
        ("' a' == word", [0, 1, 0, _]),
        ("word in [\u201cNA\u201d, \u2018b\u2019]", [1, 0, 1, _]),
        ("is_missing(word) + is_missing('a')", [0, 0, 0, 1]),
        ("'1.0' == k", [0, 1, 0, _]),
        ("code == '01'", [1, 0, 0, _]),
        ("code == 1", [1, 1, 0, _]),
        ("code == ifelse(k, code, code)", [1, 1, 1, _]),
        ("crp in ['<5', 'NA']", [1, 0, 0, _]),
        ("level == 'NA'", [0] * 4),
        ("level == n", [0] * 4),
        ("n > k", [1, 0, 0, _]),
        ("big == same", [0, 1, 0, _]),
        ("big > less", [1, 1, 1, _]),
        ("iso < '2020-01-02 08:30'", [1, 0, _, 1]),
        ("iso == '2019-12-31'", [0, 0, 0, 1]),
        ("start > '2020-07'", [0, 0, 1, _]),
        ("start <= '2020-06-30'", [1, 1, 0, _]),
        ("start == ' 2020-07-01 00:00 '", [0, 0, 1, _]),
        ("start < '2020-06-30T00:00:00.5'", [1, 1, 0, _]),
        ("end == 'open'", [1, 0, _, 0]),
        ("'2020-07-01 12:00' - start", [182.5, 1.5, 0.5, _]),
        ("start + 0.1 - start == 0.1", [1, 1, 1, _]),
        ("start + 0.1 + 0.1 + 0.1 == start + 0.3", [1, 1, 1, _]),
        ("(start + start) == 2 * start", [1, 1, 1, _]),
        ("start - 1", ["2019-12-31", "2020-06-29", "2020-06-30", _]),
        ("n + start", ["2020-01-04", "2020-07-01", "2020-07-02", _]),
        ("min(start, '2020-03-01')", ["2020-01-01", "2020-03-01", "2020-03-01", _]),
        ("max(start, '2020-03-01')", ["2020-03-01", "2020-06-30", "2020-07-01", _]),
        ("100 * year(start - 0.5) + month(start - 0.5)", [201912, 202006, 202006, _]),
        ("year('1969-12-31 18:00')", [1969] * 4),
        ("ifelse(k, end, start)", ["2020-01-01", "2020-07-02", _, _]),
        ("ifelse(k, NA, start)", ["2020-01-01", _, _, _]),
        ("ifelse(k, '2020-03-01', start)", ["2020-01-01", "2020-03-01", "2020-03-01", _]),
        ("ifelse(k, 'later', start)", ["2020-01-01", "later", "later", _]),
        ("ifelse(k, n, k)", [0, 1, 1, _]),
        ("ifelse(k, level, n)", [3, 2, 2, _]),
        ("ifelse(k, crp, 2.5)", [2.5, 7, 8, _]),
        ("ifelse(k, big, 0)", ["0", *BIG[1:], _]),
    ],
)
def test_values(text, expected):
    column = computed(text)
    if isinstance(column, Categories):
        assert [None if code < 0 else column.labels[code] for code in column.codes] == expected
    else:
        assert values(column) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ifelse(k, level, NA)", True),
        ("ifelse(k, '1', n)", True),
        ("ifelse(k < 3, half, n)", True),
        ("ifelse(n, half, n)", False),
        ("ifelse(k, NA, crp)", False),
        ("ifelse(k, big, word)", True),
        ("ifelse(n, big, word)", False),
    ],
)
def test_a_mixture_is_text_unless_it_is_made_of_numbers_or_is_half_numbers(text, expected):
    assert is_text(computed(text)) == expected


@pytest.mark.parametrize(
    ("text", "problem", "advice"),
    [
        ("k >= '3'", "it puts numbers and text in order with >=", "Drop the quotes."),
        ("k < '2020-01-01'", "it puts numbers and text in order with <", "data.date_format."),
        ("word < 'c'", 'only numbers and dates can be put in order, and not "b"', "date_format."),
        ("k == 'one'", 'it compares numbers with "one"', "Check it."),
        ("k == 'NA'", '"NA" is a missing value among numbers, and equals nothing', "(column)."),
        ("code == ' '", '" " is a missing value among numbers, and equals nothing', "(column)."),
        ("word == '2020-01'", 'it compares "2020-01" with values that are not dates', "format."),
        ("start > '20200701'", '"20200701" is not a date', '"2020-07-31".'),
        ("start > '2020-02-30'", '"2020-02-30" is not a date', '"2020-07-31".'),
        ("start > 2020", "a part of it is not a date, where one is needed", "data.date_format."),
        ("k - start", '"k" is not a date, where one is needed', "data.date_format."),
        ("ifelse(k, start, n)", '"n" is not a date, where one is needed', "data.date_format."),
        ("ifelse(k, n, start)", '"n" is not a date, where one is needed', "data.date_format."),
    ],
)
def test_what_cannot_be_computed(text, problem, advice):
    with pytest.raises(ConfigError) as caught:
        computed(text)
    assert caught.value.cause == f'here: "{text}" cannot be computed: {problem}.'
    assert caught.value.advice.endswith(advice)


def test_dates_in_a_doubtful_order_cannot_be_chosen_from():
    with pytest.raises(DataError, match="order"):
        computed("ifelse(k, vague, start)")


def test_a_computed_date_is_a_date_and_lies_in_the_years_1_to_9999():
    assert computed("start + 1").dates
    days = np.array([-719_170, -719_162, 2_932_897, 2_932_900.0])
    assert as_dates(days).labels[::3] == ["day -719170", "day 2932900"]
    assert values(calendar_part(days, "year")) == [_, 1, 9999, _]


def test_a_time_is_what_the_clock_showed_to_the_second():
    times = [f"2020-01-01 12:00:{second:02}" for second in range(60)]
    days = np.array([days_of(datetime.fromisoformat(f"{time}+05:00")) for time in times])
    assert as_dates(days).labels == times
    assert as_dates(np.array([0.5])).labels == ["1970-01-01 12:00:00"]


def test_labels_sort_as_numbers_if_all_are_and_as_dates_where_the_order_is_declared():
    assert in_order(labelled("10", "9", numeric=True), False) == ["9", "10"]
    assert in_order(labelled("9", "10", "<5", numeric=True), False) == ["10", "9", "<5"]
    days = labelled("2 Jan", "1 Feb", numbers=[1, 31], numeric=True, dates=True)
    assert (in_order(days, True), in_order(days, False)) == (days.labels, days.labels[::-1])


def test_spellings_that_are_one():
    assert fold(" Straße \t \uff21\u0301 ") == "strasse á"
