"""The readers' rules of thumb, each on both sides of its limit."""

import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from hetu_cli.config.data import Data
from hetu_cli.readers.arrow import from_texts
from hetu_cli.readers.r_objects import _as_r_shows
from hetu_cli.readers.sheets.book import Sheet, is_clock
from hetu_cli.readers.sheets.cells import _doubts_points
from hetu_cli.readers.sheets.workbook import _filled_rows, _header
from hetu_cli.readers.sheets.xlsx_xml import _span
from hetu_cli.readers.table import Request
from hetu_cli.readers.text import regular
from hetu_cli.readers.text.dates import read_dates
from hetu_cli.readers.text.layout import records
from hetu_cli.readers.text.numerals import evident_mark
from hetu_cli.readers.text.records import _are_rows
from hetu_cli.readers.totals import _ends_high, _rounds_to
from tests.readers.tables import read, unreadable, values


@pytest.mark.parametrize(
    ("value", "penalty", "shown"),
    [
        (np.nan, 0, None),
        (np.inf, 0, b"Inf"),
        (-np.inf, 0, b"-Inf"),
        (-0.0, 0, b"0"),
        (1e5, 0, b"1e+05"),
        (1e5, 1, b"100000"),
        (-1234567890123456.0, 0, b"-1234567890123456"),
    ],
)
def test_a_number_as_r_shows_it(value, penalty, shown):
    assert _as_r_shows(value, penalty) == shown


@pytest.mark.parametrize(
    ("numbers", "evident", "doubted"),
    [
        ([], None, True),
        ([], ".", False),
        ([0.5], ",", True),
        ([3, 4], None, True),
        ([3, 4.5], None, False),
        ([-40.5], None, True),
        ([35.5], None, False),
    ],
)
def test_text_with_three_decimals_among_a_sheets_numbers(numbers, evident, doubted):
    assert _doubts_points({"1.250", "800"}, np.array(numbers, dtype=float), evident) is doubted


@pytest.mark.parametrize(("number", "doubted"), [(40.5, True), (35.5, False)])
def test_such_text_is_judged_without_its_sign_or_spaces(number, doubted):
    assert _doubts_points({" -1.250 "}, np.array([number]), None) is doubted
    assert not _doubts_points({"1.25", "800"}, np.array([]), None)


@pytest.mark.parametrize(("index", "beside"), [(159, "a"), (160, "")])
def test_merged_text_spreads_across_only_where_a_header_could_be(index, beside):
    rows = [(100, ["v", "k", "n"]), (index, ["a", "", 1.0])]
    sheet = Sheet(iter(rows), {index: [(0, index, 1), (3, index, 3)]})
    assert list(_filled_rows(sheet, Data()))[1] == (index, ["a", beside, 1.0, ""])


def test_a_row_that_comes_twice_is_damage():
    with pytest.raises(ValueError, match="out of order"):
        list(_filled_rows(Sheet(iter([(0, ["v"]), (1, [1.0]), (1, [2.0])])), Data()))


def test_a_header_row_that_is_all_merged_from_above():
    for header_row, indices in ((None, [0, 2]), (2, [0, 1, 2])):
        sheet = Sheet(iter([(0, ["v"]), (1, []), (2, [1.0])]), {0: [(0, 1, 0)]})
        found = dict(_filled_rows(sheet, Data(header_row=header_row)))
        assert found == {index: [1.0] if index == 2 else ["v"] for index in indices}


def test_which_formats_show_a_time_and_no_date():
    clocks = ["H:MM", "mm:ss.0", "hh", "ss", "h AM/PM", r"h\d mm", '[Red]h" days "mm']
    others = [
        "General",
        "0.00",
        "mm",
        "d h:mm",
        "yy h:mm",
        "mmm h:mm",
        "# h:mm",
        '0" hm"',
        "[h:m]0",
    ]
    assert [code for code in clocks + others if is_clock(20, {20: code})] == clocks
    built_in = [number for number in range(50) if is_clock(number, {})]
    assert built_in == [18, 19, 20, 21, 32, 33, 45, 47]  # 46 is a length of time already


def test_a_merged_name_spreads_across_and_any_merged_cell_down():
    rows = [(40, ["dose", "", "id"]), (41, [5.0, "", 1.0]), (42, [""]), (43, ["", 2.0])]
    sheet = Sheet(iter(rows), {40: [(0, 40, 1)], 41: [(0, 41, 1), (2, 43, 2)]})
    expected = [(40, ["dose", "dose", "id"]), (41, [5.0, "", 1.0]), (43, ["", 2.0, 1.0])]
    assert list(_filled_rows(sheet, Data())) == expected


def test_a_blank_name_takes_the_one_above_unless_the_row_is_given():
    rows, request = (
        [(0, ["id"]), (1, ["", "y", "t"]), (2, [1.0, 2.0, 3.0])],
        Request({"y": "", "t": ""}),
    )
    assert _header(rows, Data(), request) == (1, ["id", "y", "t"])
    assert _header(rows, Data(header_row=2), request) == (1, ["", "y", "t"])


@pytest.mark.parametrize(
    ("cells", "numbers", "span"),
    [
        ([b'<c r="A1">1</c>', b'<c r="B9">1</c>'], [1, 9], 2),
        ([b'<c r="A1">1</c>', b'<c r="B90000">1</c>'], [1, 90_000], 180_000),
        ([b'<c r="AAA3">1</c>', b"<c>1</c><c>1</c>"], [3, 5], 3 * 705),
    ],
)
def test_the_cells_that_a_piece_of_a_sheet_would_fill(cells, numbers, span):
    assert _span(b"".join(cells), numbers, cells) == span


@pytest.mark.parametrize(
    ("years", "doubted"), [("25 34", True), ("29 30", True), ("24 34", False), ("25 35", False)]
)
@pytest.mark.parametrize(("order", "form"), [("dmy", "20/01/{}"), ("ymd", "{}/01/20")])
def test_short_years_near_both_sides_of_the_pivot(years, doubted, order, form):
    found = read_dates(from_texts([form.format(year) for year in f"10 {years} 80".split()]), order)
    assert (bool(found.doubt), found.is_date.all()) == (doubted, True)


def test_escapes_and_padding():
    assert list(records(['"a\\"b\\n" ,"c"  \n'], ",", True)) == [['a"b\\n', "c"]]
    assert list(records(["\t a  b \n"], " ", False)) == [["a", "b"]]


@pytest.mark.parametrize(
    ("columns", "mark"),
    [
        ([["1,5", "2"], ["a.b"]], ","),
        ([["1.5", "2"], ["1,234"]], "."),
        ([["1.5", "x"]], None),
        ([["1,5"], ["2.5"]], None),
        ([[" 1,5 ", "", "NA"]], ","),
        ([["€ 1,5", "2,5 EUR", "3,5%"]], ","),
    ],
)
def test_a_files_evident_decimal_mark(columns, mark):
    assert evident_mark(columns) == mark


@pytest.mark.parametrize(
    ("fields", "delimiter", "width", "are"),
    [
        (["1", "a\n2,b"], ",", 2, True),
        (["1", "a\nb"], ",", 2, False),
        (["1", "a\n2,b,c\n3,d,e"], ",", 2, False),
        (["1,1", "a\n2,b"], ",", 2, True),
        (["1", "a\n\n2,b"], ",", 2, True),
        (["1", "a\nwords\n2,b"], ",", 2, False),
        (["1", "a\n2 b"], " ", 2, False),
        (["a\nb"], ",", 1, False),
    ],
)
def test_a_quote_that_swallowed_whole_rows(fields, delimiter, width, are):
    assert _are_rows(fields, delimiter, width) is are


@pytest.mark.parametrize(
    ("numbers", "texts", "empty"),
    [([1, None], ["a", " "], True), ([1, None], [" ", "a"], False), ([1, 2], ["a", ""], False)],
)
def test_a_row_is_empty_if_all_its_cells_are(numbers, texts, empty):
    assert regular._has_empty_row(pa.table({"n": numbers, "t": texts})) is empty


@pytest.mark.parametrize("ending", ["", "\n", "\r\n\r\n"])
def test_a_regular_file_is_read_by_the_quick_reader_alone(saved, monkeypatch, ending):
    monkeypatch.delattr("hetu_cli.readers.text.delimited.read_by_record")
    counted, count = [], regular._count_lines
    monkeypatch.setattr(
        regular, "_count_lines", lambda file: counted.append(count(file)) or counted[0]
    )
    table = read(saved("a,b\n1.5,x\n2.5,y" + ending), "a", "b")
    assert (values(table.columns["a"]), counted) == ([1.5, 2.5], [3])


@pytest.mark.parametrize(
    ("column", "high"), [(["1", "-3", "7"], True), (["1", "-3", "5"], False), (["1", "-9"], True)]
)
def test_a_last_value_that_may_be_a_total(column, high):
    assert _ends_high(from_texts(column), ".") is high


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shown", "reach"), [(100.0, 0.5), (12.3, 0.05), (2.0, 0.04), (1e6, 100.0)]
)
def test_a_total_may_be_rounded(shown, reach, sign):
    for side in (1, -1):
        assert _rounds_to(sign * shown + side * 0.99 * reach, sign * shown)
        assert not _rounds_to(sign * shown + side * 1.01 * reach, sign * shown)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["$1,250", "$7"], [1250, 7]), (["£1.250", "£7"], [1.25, 7]), (["1,250", "2,5"], [1.25, 2.5])],
)
def test_a_currency_or_another_cell_settles_the_mark(saved, cells, expected):
    table = read(saved("a;b\n" + "".join(f"{cell};x\n" for cell in cells)), "a", "b")
    assert values(table.columns["a"]) == expected


@pytest.mark.parametrize(
    ("text", "names", "advice"),
    [("a,b\n1,2\n", ["a, b"], "write a list: [a, b]"), ("a\n1\n", ["q"], "set data.delimiter")],
)
def test_why_a_column_may_be_absent(saved, text, names, advice):
    unreadable(saved(text), advice, code=2, names=names)


def test_a_row_of_units_in_a_workbook_is_not_counted_as_blank(tmp_path):
    rows = [["kg", "cm"], *([k, k + 9] for k in range(4)), [None, None], [7, 1], [8, 2]]
    pd.DataFrame(rows, columns=["a", "b"]).to_excel(tmp_path / "d.xlsx", index=False)
    table = read(tmp_path / "d.xlsx", "a", "b")
    assert (table.size, table.detected.blank_rows) == (6, 1)


def test_a_cell_merged_down_an_ods_sheet_ends_where_it_says(tmp_path):
    rows = [["a", 1], ["a", 2], ["b", 3]]
    frame = pd.DataFrame(rows, columns=["g", "n"]).set_index(["g", "n"]).assign(x=1)
    frame.to_excel(tmp_path / "d.ods", engine="odf")
    with zipfile.ZipFile(tmp_path / "d.ods") as saved:
        assert b'number-rows-spanned="2"' in saved.read("content.xml")
    assert values(read(tmp_path / "d.ods", "g", "n").columns["g"]) == ["a", "a", "b"]
