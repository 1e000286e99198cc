from datetime import datetime

import openpyxl
import pytest

from hetu_cli.language.dates import literal_days
from tests.readers.saving import STUDY
from tests.readers.tables import assert_holds, notices, read, unreadable, values
from tests.studies import refusal

FRAME = STUDY[list("ytsxz")][20:40]
ROWS = [list(FRAME), *FRAME.values.tolist()]


@pytest.fixture
def book(tmp_path):
    def book(change=lambda _: None, **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in (sheets or {"data": ROWS}).items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(workbook)
        workbook.save(tmp_path / "book")
        return tmp_path / "book"

    return book


def with_cell(place, value):
    return lambda workbook: workbook["data"].cell(*place, value)


def test_titles_blank_rows_and_margins(book):
    rows = [[], [None, "A study of y"], [], *([None, *row] for row in ROWS[:5]), []]
    path = book(data=rows + [[None, *row] for row in ROWS[5:]])
    for table in (read(path), read(path, *"ytsxz"), read(path, header_row=4)):
        assert_holds(table, FRAME)
        assert (table.detected.rows_skipped, table.detected.blank_rows) == (3, 1)
        assert table.locate(4) == 'row 10 of sheet "data"'


def test_the_sheet_with_the_columns_is_taken(book):
    def hide(workbook):
        workbook["old"].sheet_state = "hidden"

    codebook = [["name", "meaning"], *([name, "words"] for name in FRAME)]
    path = book(hide, cover=[["Study"]], codes=codebook, old=ROWS[:9], empty=[], data=ROWS)
    assert read(path, *"ytsxz").detected.sheet == "data"
    assert read(path, "y", sheet="OLD").size == read(path, "y", sheet=3).size == 8
    unreadable(path, 'Did you mean "data"', code=2, sheet="dta")
    unreadable(path, '"w"', "lacks", code=2, names="ytw")
    unreadable(book(one=ROWS, two=ROWS), '"one", "two"', "data.sheet", code=2)


def test_merged_cells(book):
    def merge(workbook):
        for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:E1", "C3:C12"):
            workbook["data"].merge_cells(cells)

    path = book(merge, data=[["y", "t", "s", "Baseline"], [None] * 3 + ["x", "z"], *ROWS[1:]])
    assert_holds(read(path, *"ytsxz"), FRAME)
    unreadable(path, "named twice", names=["y", "Baseline"], header_row=1)


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "#NOT CALCULATED")])
def test_a_cell_without_a_value_is_not_taken_for_missing(book, cell, shown):
    path = book(with_cell((4, 4), cell), data=[list(FRAME), *STUDY[list(FRAME)].values.tolist()])
    refusal(path, 3, shown, 'row 4 of sheet "data"')
    assert values(read(path, "x", na_values=shown).columns["x"])[2] is None
    assert values(read(book(with_cell((4, 4), "#N/A"))).columns["x"])[2] is None


def test_cells_keep_their_own_types(book):
    rows = [
        ["code", "mixed", "when", "serial"],
        [1, 1.234, datetime(2020, 1, 2, 10, 30), 43832],
        [2, "2,5", "2020-01-03", 43833.5],
        ["x", "3,25", datetime(2020, 1, 4), datetime(2020, 1, 4)],
    ]
    columns = read(book(data=rows), labels=["code"], date_format={"serial": "excel"}).columns
    assert columns["code"].labels == ["1", "2", "x"]
    assert values(columns["mixed"]) == [1.234, 2.5, 3.25]
    day = literal_days("2020-01-02")
    assert values(columns["when"]) == [literal_days("2020-01-02 10:30"), day + 1, day + 2]
    assert values(columns["serial"]) == [day, day + 1.5, day + 2]


def test_a_row_of_questions(book):
    path = book(data=[ROWS[0], ["Mood?", "Attended?", "Where?", "Far?", "Age?"], *ROWS[1:]])
    assert_holds(read(path), FRAME)
    assert "Mood?" in notices(path)["lines_skipped"]


def test_a_record_that_is_merged_over_two_rows_counts_once(book):
    def merge(workbook):
        for column in "ABCDE":
            workbook["data"].merge_cells(f"{column}3:{column}4")

    assert_holds(read(book(merge, data=[*ROWS[:3], [], *ROWS[3:]])), FRAME)


def test_a_column_of_mostly_errors_is_no_set_of_categories(book):
    rows = [list(FRAME), *STUDY[list(FRAME)].values.tolist()]
    for row in rows[3:]:
        row[3] = "#REF!"
    refusal(book(data=rows), 3, "#REF!", "row 4")


@pytest.mark.parametrize(
    "cells",
    [
        [1003, 2400, "1.250"],
        [7, "1.200"],
        [980.5, 1410.25, "1.250"],
        ["237", "2.349"],
        [1, "1,250"],
    ],
)
def test_text_that_may_be_thousands_is_asked_about(book, cells):
    path = book(data=[["v", "k"], *([cell, 1] for cell in cells)])
    unreadable(path, "data.decimal", f"row {len(cells) + 1}", names="v")
    mark = "." if "," in cells[-1] else ","
    found = values(read(path, decimal=mark).columns["v"])
    assert found == [*map(float, cells[:-1]), int(cells[-1].replace(".", "").replace(",", ""))]


def test_numbers_are_neither_respelt_nor_reread(book):
    rows = [
        ["dose", "both", "small", "mark"],
        [0.5, 1.25, 0.731, 1003],
        [1.5, 1.234, 2.114, "1.250"],
        ["none, ever", "1.234", "1.250", "12.5"],
        ["2,5", "2,5", 1.9, 7],
    ]
    for decimal in (None, ","):
        columns = read(book(data=rows), labels=["dose"], decimal=decimal).columns
        assert columns["dose"].labels == ["0.5", "1.5", "none, ever", "2,5"]
        assert values(columns["both"]) == [1.25, 1.234, 1234, 2.5]
    columns = read(book(data=[row[2:] for row in rows])).columns
    assert values(columns["small"]) == [0.731, 2.114, 1.25, 1.9]
    assert values(columns["mark"]) == [1003, 1.25, 12.5, 7]
