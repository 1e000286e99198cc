"""Where a table stands in a workbook, in each of the three formats."""

import gzip

import pytest

from hetu_cli.readers.table import Detected
from tests.readers.tables import complaint, read, values
from tests.readers.workbooks import ONE, ods, ods_cell, ods_row, workbook, xls

TABLE = [["v", "k"], [1, 2], [3, 4]]
in_each_format = pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])


def contents(table):
    return {name: values(column) for name, column in table.columns.items()}


@in_each_format
def test_margins_gaps_and_short_rows(saved, kind):
    rows = [[], ["Title"], ["V", "a", "b", "k"], [1, "", "", 2], [" "], [3], [], [0, 5, "", 6]]
    content = workbook(kind, [["cover"]], [["", "", *row] for row in rows], TABLE[:1])
    table = read(saved(gzip.compress(content)), "v", "k")
    assert contents(table) == {"v": [1, 3, 0], "k": [2, None, 6]}
    assert [table.locate(row) for row in range(3)] == [f'row {k} of sheet "S1"' for k in (4, 6, 8)]
    assert table.detected == Detected(
        "ods" if kind == "ods" else "excel",
        "gzip",
        rows_skipped=2,
        blank_rows=2,
        matched_columns={"v": "V"},
        sheet="S1",
    )


@in_each_format
@pytest.mark.parametrize("hidden", [0, 1])
def test_a_visible_sheet_comes_first(saved, kind, hidden):
    path = saved(workbook(kind, TABLE, TABLE, hidden=hidden))
    assert read(path, "v").detected.sheet == f"S{1 - hidden}"


@in_each_format
def test_a_cover_or_a_list_is_no_table(saved, kind):
    cover, notes = [["Study", "2020"]], [["Notes"], ["", "first"]]
    assert read(saved(workbook(kind, cover, notes, [["Title"], *TABLE]))).detected.sheet == "S2"
    assert read(saved(workbook(kind, [["a"], [1]], [["v"], [2]])), "v").detected.sheet == "S1"
    assert complaint(saved(workbook(kind, [])), "v") == (
        'the sheet "S0" of FILE holds no table.\nCheck the step that wrote it.'
    )


@in_each_format
@pytest.mark.parametrize(
    ("above", "options"),
    [([["note"]] * 59, {}), ([[]] * 129, {}), ([["note"]] * 129, {"header_row": 130})],
)
def test_a_header_far_down_the_second_sheet(saved, kind, above, options):
    path = saved(workbook(kind, [["a", "b"], [1, 2]], above + TABLE))
    assert contents(read(path, "v", **options)) == {"v": [1, 3]}


@in_each_format
def test_a_total_beside_empty_cells(saved, kind):
    rows = [["a", "b", "c", "id", "v"], *([1, 2, 3, f"p{k}", k] for k in range(1, 7))]
    table = read(saved(workbook(kind, [*rows, [], ["", "", "", "Total", 21]])), "v")
    assert contents(table) == {"v": [1, 2, 3, 4, 5, 6]}
    assert 'totals or means at the end, from row 9 of sheet "S0".' in table.notices[0].message


def test_text_in_another_column_shows_the_decimal_mark(saved):
    def beside(text, cells):
        return saved(workbook("xlsx", [["v", "w"], *([cell, text] for cell in cells)]))

    assert contents(read(beside("a", ["1.250", "2.500"]), "v")) == {"v": [1.25, 2.5]}
    assert "could be 1.25 or 1250" in complaint(beside("0,5", ["1.250", "2.500"]), "v")
    assert contents(read(beside("0.5", ["1.250", "800"]), "v")) == {"v": [1.25, 800]}


def test_a_number_and_the_same_as_text_are_one_label(saved):
    path = saved(workbook("xlsx", [["v", "k"], [1.234, 1], ["1.234", 1], ["other", 1]]))
    assert read(path, "v", labels="v").columns["v"].labels == ["1.234", "other"]
    path = saved(workbook("xlsx", [["v", "k"], [1.5, 1], ["1.5", 1], [2.125, 1], ["other", 1]]))
    assert read(path, "v").columns["v"].labels == ["1.5", "2.125", "other"]


def test_a_cell_merged_down_an_xls_sheet(saved):
    cells = {(0, 2): "v", (0, 3): "g", (1, 3): "a", (4, 3): "b"} | {(k, 2): k for k in range(1, 6)}
    content = xls(cells, change=lambda book: book.get_sheet(0).merge(1, 3, 3, 3))
    assert values(read(saved(content), "g").columns["g"]) == ["a", "a", "a", "b", None]


@pytest.mark.parametrize("place", range(3))
def test_repeats_in_each_sheet_of_a_long_ods_file(saved, monkeypatch, place):
    def sheet(number):
        header = "".join(ods_cell(shown=name) for name in "abcdef")
        gap = ods_cell('table:number-columns-repeated="2"')
        twice = ods_cell(f'office:value="{number}" table:number-columns-repeated="2"')
        merged = ods_cell('office:value="7" table:number-rows-spanned="2"')
        return ods_row(header) + ods_row(ONE + gap + twice + merged) + ods_row(ONE, 2)

    monkeypatch.setattr("hetu_cli.readers.sheets.ods._CHUNK", 100)
    table = read(saved(ods(*map(sheet, range(3)))), *"acdef", sheet=f"S{place}")
    once = [place, None, None]
    assert contents(table) == {
        "a": [1] * 3,
        "c": [None] * 3,
        "d": once,
        "e": once,
        "f": [7, 7, None],
    }
