"""What one column's cells are taken for: numbers, labels, dates, or nothing."""

from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from hetu_cli.config.data import Data
from hetu_cli.errors import DataError
from hetu_cli.language.columns import is_dates, is_text
from hetu_cli.readers.convert import Converter, Stored, guessed_encoding
from hetu_cli.readers.frames import to_arrow
from hetu_cli.readers.table import Request
from tests.readers.tables import in_order, values

DAY = 18_293  # 1 February 2020


def converter(evident=None, delimiter=None, **options):
    return Converter(Data(**options), Request({"v": "test"}), evident, delimiter)


def column(cells, as_labels=False, **options):
    array = pa.array(cells) if isinstance(cells, list) else cells
    return converter(**options).column("v", array, as_labels)


def labels(found):
    return [None if code < 0 else found.labels[code] for code in found.codes]


@pytest.mark.parametrize("as_labels", [False, True])
@pytest.mark.parametrize("code", ["-99", "-99,0"])
def test_a_missing_code_is_missing_however_it_is_spelt(code, as_labels):
    for cells in (["1", "-99", "-99.0", "NaN"], [1, -99, -99, None], [1.0, -99, -99, None]):
        found = column(cells, as_labels, na_values=code)
        assert values(found) == [1, None, None, None]
        assert getattr(found, "labels", ["1"]) == ["1"]


def test_none_is_missing_among_numbers_and_a_label_among_labels():
    np.testing.assert_array_equal(column(["1", "None", "2"]), [1, np.nan, 2])
    assert labels(column(["1", "None", "2", "NA"], True)) == ["1", "None", "2", None]


ERRORS = "#DIV/0! #VALUE! #REF! #NAME? #NUM! #SPILL! #CALC! #ERROR #ERROR! Err:502".split()


@pytest.mark.parametrize(
    ("cells", "are_numbers"),
    [
        ([*"1a"], True),
        ([*"1aa"], False),
        ([*"12345aaaaaa"], True),
        ([*"1234aaaaa"], False),
        (["1", *ERRORS, "#NOT CALCULATED"], True),
        (["1", *ERRORS, "#tag"], False),
        ([f"{k} kg" for k in range(21)], True),
        ([f"<{k}.5" for k in range(21)], True),
        ([f"{k}mg" for k in range(20)], False),
        ([f"{k}A" for k in range(21)], False),
        ([*(f"{k} kg" for k in range(28)), *"abc"], True),
        ([*(f"{k} kg" for k in range(27)), *"abc"], False),
    ],
)
def test_numbers_with_text_among_them_are_told_from_labels(cells, are_numbers):
    found = column(cells)
    assert (found.numeric, labels(found)) == (are_numbers, cells)


def test_true_and_false_are_numbers_and_yes_and_no_can_serve_as_such():
    np.testing.assert_array_equal(column(["TRUE", "false", "NA", ""]), [1, 0, np.nan, np.nan])
    found = column(["Yes", "no", "Y", "n", "T", "f", ""])
    assert is_text(found)
    assert found.values.tolist() == [1, 0, 1, 0, 1, 0]
    assert np.isnan(column(["yes", "no", "maybe"]).values).all()
    assert labels(column([True, None, False])) == ["True", None, "False"]


def test_the_commonest_spelling_stands_for_the_others():
    reading = converter(na_values="west")
    cells = [
        "north",
        "North",
        "North",
        "North.",
        "Ａ",
        "A",
        "B.",
        "B",
        "West",
        "west",
        "west",
        "NA",
    ]
    found = reading.column("v", pa.array(cells))
    assert labels(found) == [*["North"] * 4, "A", "A", "B.", "B", "West", None, None, "NA"]
    assert sorted(found.labels) == ["A", "B", "B.", "NA", "North", "West"]
    marker, merged = reading.notices()
    assert marker.message.startswith('"NA" in v stands among text')
    pairs = '"North" and "North." in v, "North" and "north" in v, "A" and "Ａ" in v'
    assert f"were read as one: {pairs}." in merged.message


@pytest.mark.parametrize("count", [126, 128, 150, 300])
@pytest.mark.parametrize("kind", [int, str])
def test_many_labels_stay_apart(count, kind):
    found = column([*map(kind, range(count)), None], True)
    assert values(found) == [*range(count), None]


def test_a_guessed_encoding_is_shown_by_the_labels_that_it_affects():
    (warning,) = guessed_encoding({"x": np.ones(1), "s": column([*"aäéöü"])})
    assert 'such as "ä", "é", "ö" and 1 more.' in warning.message
    assert not guessed_encoding({"s": column([*"ab"])})


@pytest.mark.parametrize(
    ("cells", "file", "first"),
    [
        (["1.250"], {"delimiter": ","}, 1.25),
        (["-1.250", "x"], {"delimiter": ","}, -1.25),
        (["1.250"], {"delimiter": ";"}, None),
        (["1.250"], {"delimiter": ";", "evident": "."}, 1.25),
        (["1.250"], {"delimiter": ";", "evident": ","}, 1250),
        (["1.250"], {"delimiter": ",", "evident": ","}, None),
        (["1.250", "237"], {}, 1.25),
        (["1.250", "237"], {"delimiter": ","}, None),
        (["1.250", "237"], {"delimiter": ",", "evident": "."}, 1.25),
        (["1.250", "237"], {"delimiter": ",", "decimal": ","}, 1250),
        (["1,250"], {"delimiter": ",", "evident": "."}, 1250),
        (["1,250"], {"delimiter": ",", "evident": ","}, 1.25),
        (["1,250", "x"], {"delimiter": ","}, None),
        (["1.250 €"], {"delimiter": ","}, None),
        (["R$ 1.250"], {"delimiter": ";"}, None),
        (["$1.250"], {"delimiter": ";", "evident": ","}, 1250),
        (["1.250", "1.5", "2,5"], {"delimiter": ";"}, 1.25),
        (["1.250", "1.5", "2,5", "3,5"], {"delimiter": ";"}, 1250),
    ],
    ids=str,
)
def test_the_decimal_mark_is_settled_or_asked_about(cells, file, first):
    if first is None:
        with pytest.raises(DataError, match="which mark is decimal"):
            column(cells, **file)
    else:
        assert values(column(cells, **file))[0] == first


def test_a_doubtful_mark_matters_only_among_numbers():
    cells = ["7", "7", "1,250", "2,500"]
    with pytest.raises(DataError) as caught:
        column(cells)
    assert caught.value.cause == '"1,250" in column "v", row 3, could be 1250 or 1.25.'
    assert labels(column(cells, True)) == cells
    assert values(column(["1,250", "a", "b"])) == ["1,250", "a", "b"]
    reading = converter()
    assert values(reading.column("other", pa.array(cells))) == [None] * 4
    assert reading.request.unreadable["other"].endswith("row 3, could be 1250 or 1.25")
    reading.column("v", pa.array(["2,5"]))
    assert reading.marks_used == {","}


def test_numbers_that_a_file_stores_keep_their_value_under_any_mark():
    cells, stored = pa.array(["1.125", "1.250", "9"]), Stored({"1.125": 1.125, "9": 9}, True)
    found = converter(decimal=",", na_values=9).column("v", cells, stored=stored)
    assert values(found) == [1.125, 1250, None]
    with pytest.raises(DataError, match=r'"1\.250" in column "v", row 2'):
        converter().column("v", cells, stored=stored)


def test_dates_have_one_label_for_a_day_and_none_for_what_is_missing():
    cells = ["1/2/2020", "01/02/2020", "3/2/2020", "NA", "", "0000-00-00", "1/1/1900", "never"]
    found = column(cells, date_format="dmy", na_values=["1900-01-01", "never"])
    assert labels(found) == ["1/2/2020", "1/2/2020", "3/2/2020", *[None] * 5]
    assert found.values.tolist() == [DAY, DAY + 2]


DIGITS = [20200201 + k for k in range(20)]


@pytest.mark.parametrize(
    ("cells", "spelling", "are_dates"),
    [
        (["2020-02-01", "a"], None, True),
        (["2020-02-01", "a", "a"], None, False),
        (["2020-02-01", "a", "a"], "ymd", False),
        (["2020-02-01", "a", "a", "", ""], None, False),
        (["2020-02-01", "2020-02-02", *"aaa"], None, True),
        ([*["2020-02-01"] * 3, *"abc"], "ymd", True),
        ([*DIGITS, 7], "%Y%m%d", True),
        ([*DIGITS[1:], 7], "%Y%m%d", False),
        ([*DIGITS[1:], 7], {"v": "%Y%m%d"}, True),
        ([20200201.0, None], "%Y%m%d", True),
    ],
)
def test_how_much_of_a_column_must_be_dates(cells, spelling, are_dates):
    options = {"date_format": spelling} if spelling else {}
    assert is_dates(column(cells, **options)) == are_dates


NOON_UTC = datetime(2020, 2, 1, 12)


@pytest.mark.parametrize(
    ("array", "meant"),
    [
        (pa.array([time(13, 45, 36), None]), 49_536 / 86_400),
        (pa.array([NOON_UTC, None], pa.timestamp("s", "Asia/Tokyo")), DAY + 21 / 24),
        (pa.array([NOON_UTC, None], pa.timestamp("ms", "-03:30")), DAY + 8.5 / 24),
        (pa.array([date(2020, 2, 1), None]), DAY),
        (pa.array([43_200, None], pa.duration("s")), 0.5),
        (pa.array([43_200 * 10**3, None], pa.duration("ms")), 0.5),
        (pa.array([43_200 * 10**6, None], pa.duration("us")), 0.5),
        (pa.array([43_200 * 10**9, None], pa.duration("ns")), 0.5),
        (pa.array([0.1, None], pa.float32()), 0.1),
        (pa.array([True, None]), 1),
    ],
    ids=lambda each: str(getattr(each, "type", "")),
)
def test_stored_types_alone_and_as_categories(array, meant):
    for each in (array, array.dictionary_encode()):
        assert values(column(each)) == [pytest.approx(meant, rel=1e-12), None]


@pytest.mark.parametrize(
    ("cells", "spelt"),
    [
        ([datetime(2020, 2, 1), None], ["2020-02-01", None]),
        ([Decimal(f"{10**17}.00"), Decimal("1.50")], [str(10**17), "1.5"]),
        (to_arrow(pd.Series(["2020-02", None], dtype="period[M]")), ["2020-02", None]),
        (to_arrow(pd.Series(["a", 1, None, np.nan])), ["a", "1", None, None]),
    ],
)
def test_stored_values_as_labels(cells, spelt):
    assert labels(column(cells, True)) == spelt


@pytest.mark.parametrize("ordered", [False, True])
def test_only_ordered_categories_run_from_low_to_high(ordered):
    found = column(to_arrow(pd.Series(pd.Categorical([*"ab"], [*"bca"], ordered))))
    assert (in_order(found, True), found.ranked) == ([*"ba"] if ordered else [*"ab"], ordered)
    numerals = column(to_arrow(pd.Series(pd.Categorical([*"12"], [*"21"], ordered))))
    assert values(numerals) == [1, 2]
    days = pd.Categorical(["2020-02-01"], ordered=ordered)
    assert not column(to_arrow(pd.Series(days))).ranked
