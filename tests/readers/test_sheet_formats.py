"""What programs write into xlsx, ods and xls files, cell by cell."""

import io
import struct
from datetime import time

import pandas as pd
import pytest
import xlwt

from hetu_cli.config.data import Data
from hetu_cli.language.dates import literal_days
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request
from tests.readers.saving import STUDY
from tests.readers.tables import assert_holds, complaint, read, unreadable, values
from tests.readers.workbooks import (
    HEADER,
    ONE,
    ods,
    ods_cell,
    ods_row,
    ods_rows,
    xls,
    xls_rows,
    xlsx,
    xlsx_rows,
)

NONE = "#NOT CALCULATED"
STALE = '<calcPr fullCalcOnLoad="1"/>'
DAYS = [0.25, 1, 1.25, -0.25, 0]


@pytest.fixture
def column(saved):
    """As numbers, or as the text that is no number."""

    def column(content, **options):
        found = read(saved(content), "v", "k", **options).columns["v"]
        return [
            found.labels[found.codes[row]] if value is None and is_word(found, row) else value
            for row, value in enumerate(values(found))
        ]

    def is_word(found, row):
        return hasattr(found, "codes") and found.codes[row] >= 0

    return column


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize("folder", ["xl/", "", "Report/Parts/"])
def test_xlsx_cells_without_a_result(column, prefix, folder):
    cells = {
        "<c><v>3</v></c>": 3,
        "<c><f>1+1</f></c>": NONE,
        '<c t="n"><f t="shared" si="0"/><v/></c>': NONE,
        '<c t="str"><f>1+1</f></c>': NONE,
        '<c t="str"><f>""</f><v></v></c>': None,
        '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>': "#DIV/0!",
        '<c t="e"><v>#N/A</v></c>': None,
        '<c s="5"><v>2.5</v></c>': 2.5,
        "<c><f>1-1</f><v>0</v></c>": 0,
    }
    assert column(xlsx(xlsx_rows(cells), prefix=prefix, folder=folder)) == list(cells.values())


def test_a_zero_in_place_of_a_result(column, saved):
    plain, zero, two = "<c><v>3</v></c>", "<c><f>a</f><v>0</v></c>", "<c><f>a</f><v>2</v></c>"
    assert column(xlsx(xlsx_rows([plain, zero]), settings=STALE)) == [3, NONE]
    assert column(xlsx(xlsx_rows([plain, zero, two]), settings=STALE)) == [3, 0, 2]
    assert column(xlsx(xlsx_rows([plain, zero]))) == [3, 0]
    unsaved, padded = '<calcPr calcOnSave="false"/>', zero.replace("0", " 0.0 ")
    assert column(xlsx(xlsx_rows([plain, padded]), settings=unsaved)) == [3, NONE]
    false = zero.replace("<c>", '<c t="b">')
    assert column(xlsx(xlsx_rows([false]), settings=STALE)) == [0]
    placed = [zero, two.replace("<c>", '<c r="A3">')]
    assert column(xlsx(xlsx_rows(placed), settings=STALE)) == [0, 2]
    beside = '<row><c r="A2"><f>a</f><v>0</v></c><c r="B2"><f>a</f><v>2</v></c></row>'
    path = saved(xlsx(HEADER + beside, settings=STALE))
    unreadable(path, "never calculated", "row 2", "recalculate", names="vk")

    script = ods_cell('table:formula="of:=1" office:value="0"')
    assert column(ods(ods_rows([ONE, script]))) == [1, NONE]
    assert column(ods(ods_rows([script.replace('"0"', '"2"'), script]))) == [2, 0]
    assert column(ods(ods_rows([ONE, script, ods_cell('table:formula="of:=1"')]))) == [
        1,
        NONE,
        NONE,
    ]
    assert column(ods(ods_rows([ONE, script.replace("><", "><text:p>0</text:p><")]))) == [1, 0]

    content = xls(xls_rows([3, xlwt.Formula("1+1"), xlwt.Formula("1-1")]))
    empty = struct.pack("<Q", 0xFFFF_0000_0000_0003)  # the result that xlwt writes
    zeros = content.replace(empty, bytes(8))
    assert column(content) == column(zeros) == [3, NONE, NONE]
    by_excel = zeros.replace(b"\x40\0\2\0", b"\xc1\1\2\0", 1)  # the record that names an engine
    assert column(by_excel) == [3, 0, 0]
    assert column(content.replace(empty, struct.pack("<d", 2), 1).replace(empty, bytes(8))) == [
        3,
        2,
        0,
    ]


def test_ods_cells(column):
    formula, zero = 'table:formula="of:=a" ', 'office:value-type="float" office:value="0" '
    comment = "<office:annotation><text:p>check</text:p></office:annotation><text:p>7</text:p>"
    cells = {
        ods_cell(formula + zero, "#DIV/0!"): "#DIV/0!",
        ods_cell(formula + zero, "Err:502"): "Err:502",
        ods_cell(formula + zero, "#N/A"): None,
        ods_cell(zero + 'calcext:value-type="error"', "#WERT!"): "#WERT!",
        ods_cell(formula + 'office:string-value="" calcext:value-type="error"', "#REF!"): "#REF!",
        ods_cell('office:value-type="error" office:string-value="#NUM!"'): "#NUM!",
        ods_cell(zero + 'calcext:value-type="error"'): "#ERROR",
        ods_cell(formula + 'office:string-value=""', "#NAME?"): "#NAME?",
        ods_cell(formula + 'office:string-value="8"', "eight"): 8,
        ods_cell(formula + 'office:value-type="string"', ""): None,
        ods_cell('office:value="4"', "#No. 4"): 4,
        ods_cell(formula): NONE,
        ods_cell(formula + 'office:value-type="float"', ""): NONE,
        ods_cell(formula, ""): None,
        ods_cell(formula + zero, "0.00"): 0,
        ods_cell(zero, "###"): 0,
        f'<table:table-cell office:value-type="string">{comment}</table:table-cell>': 7,
    }
    assert column(ods(ods_rows([ONE] * 5 + list(cells))))[5:] == list(cells.values())


def test_an_error_in_single_quotes(column):
    assert column(xlsx(xlsx_rows(["<c t='e'><v>#REF!</v></c>"]))) == ["#REF!"]


def test_a_formula_without_a_result_is_no_label(saved):
    cells = ["<c><v>3</v></c>", "<c><v>4</v></c>", *["<c><f>a</f></c>"] * 2]
    for first in (cells[0], '<c t="str"><v>a</v></c>'):
        path = saved(xlsx(xlsx_rows([first, *cells[1:]])))
        assert complaint(path, "v", labels="v") == (
            'column "v" has a formula that was never calculated, in row 4 of sheet "S0".\nOpen the '
            f'file in a spreadsheet, recalculate it and save it, or list "{NONE}" under '
            "data.na_values."
        )
    assert read(path, "v", labels="v", na_values=NONE).columns["v"].labels == ["a", "4"]
    words = [f'<c t="str"><v>{word}</v></c>' for word in "ab"]
    path = saved(xlsx(xlsx_rows([*words, cells[-1]])))
    assert "never calculated, in row 4" in complaint(path, "v")
    read_table(path, Data(), request := Request({}, others=True))
    assert list(request.unreadable) == ["v"]


def test_ods_merged_and_repeated_cells(column):
    merged = ods_cell('table:number-rows-spanned="3"', "a<text:s/>b")
    covered = ods_row(f"<table:covered-table-cell/>{ONE}", 2)
    margin = ods_row(ods_cell('table:number-columns-repeated="16384"'), 10**6)
    assert column(ods(ods_rows([merged]) + covered + margin)) == ["a b"] * 3


@pytest.mark.parametrize(
    ("attributes", "inside", "label"),
    [
        (
            "",
            '<text:p>a<text:s text:c="3"/>b<text:tab/>c<text:line-break/>d</text:p>',
            "a   b\tc\nd",
        ),
        ("", "<text:p>a<text:span>b</text:span>c</text:p><text:p>d</text:p>", "abc\nd"),
        (
            "",
            "<text:p>a\vb</text:p><office:annotation><text:p>c<text:s/>d</text:p></office:annotation>",
            "a b",
        ),
        (
            'office:value-type="boolean" office:boolean-value="TRUE"',
            "<text:p>WAHR</text:p>",
            "True",
        ),
        ('office:value-type="boolean" office:boolean-value="false"', "", "False"),
        ('office:value-type="boolean" office:value="1"', "", "True"),
        ('office:date-value="2020-03-04T05:06:07+02:00"', "", "2020-03-04 05:06:07"),
        ('office:date-value="2020-03-04T05:06:07.4"', "", "2020-03-04 05:06:07"),
        ('office:date-value="2020-03-04T23:59:59.6"', "", "2020-03-05"),
        ('office:date-value="9999-12-31T23:59:59.9"', "", "9999-12-31 23:59:59"),
        ('office:date-value="2020-02-30"', "", "2020-02-30"),
        ('office:time-value="P0Y0M2DT3H4M5.2500001S"', "", "51:04:05.250000"),
        ('office:time-value="-PT7M0.0124S"', "", "-00:07:00.012000"),
        ('office:time-value="P2D"', "", "48:00:00"),
        ('office:time-value="P1M"', "", "P1M"),  # a month, which has no one length
    ],
)
def test_what_an_ods_cell_is_called(saved, attributes, inside, label):
    path = saved(ods(ods_rows([f"<table:table-cell {attributes}>{inside}</table:table-cell>"])))
    assert read(path, "v", labels="v").columns["v"].labels == [label]


def clocks(kind, days):
    if kind == "ods":
        spelt = (f"{'-' * (day < 0)}PT{abs(day) * 24:02.0f}H00M00S" for day in days)
        return ods(ods_rows(ods_cell(f'office:time-value="{each}"') for each in spelt))
    if kind in (1, 2, 3):
        return xlsx(xlsx_rows(f'<c s="{kind}"><v>{day}</v></c>' for day in days))
    return xls(xls_rows(days), shown_as=kind)


@pytest.mark.parametrize("kind", [1, 2, 3, "ods", "h:mm", "hh:mm:ss.0", "[h]:mm"])
def test_times_are_days(column, saved, kind):
    assert column(clocks(kind, DAYS)) == DAYS
    labels = read(saved(clocks(kind, DAYS)), "v", labels="v").columns["v"].labels
    assert labels == ["06:00:00", "24:00:00", "30:00:00", "-06:00:00", "00:00:00"]
    assert column(clocks(kind, [43831.25])) == [literal_days("2020-01-01 06:00")]
    assert column(clocks(kind, [3e6])) == [3e6]


@pytest.mark.parametrize(("style", "shown_as"), [(1, "h:mm"), (4, "yyyy-mm-dd hh:mm")])
@pytest.mark.parametrize(("serial", "flag"), [(43831.25, "0"), (42369.25, "1"), (42369.25, "true")])
def test_dates_from_1900_or_1904(column, style, shown_as, serial, flag):
    rows = xlsx_rows([f'<c s="{style}"><v>{serial}</v></c>'])
    new = xlsx(rows, settings=f'<workbookPr date1904="{flag}"/>')
    old = xls(
        xls_rows([serial]), shown_as=shown_as, change=lambda book: book.set_dates_1904(flag != "0")
    )
    assert column(new) == column(old) == [literal_days("2020-01-01 06:00")]


def test_times_of_day_in_parquet_are_days_too(column):
    assert column(pd.DataFrame({"v": [time(6), None], "k": 1}).to_parquet()) == [0.25, None]


@pytest.mark.parametrize("more", [b"\r\n", b"\0" * 700, b"<html></html>"])
def test_what_a_download_adds_to_an_xls_file(every_format, saved, more):
    assert_holds(read(saved(every_format["xls"].read_bytes() + more)), STUDY)


@pytest.mark.parametrize(
    "sizes", [{"xlsx._PIECE": 300}, {"xlsx._PIECE": 900, "xlsx_xml._MOST_SPAN": 20}]
)
def test_an_xlsx_sheet_of_many_pieces(every_format, saved, monkeypatch, sizes):
    for name, size in sizes.items():
        monkeypatch.setattr(f"hetu_cli.readers.sheets.{name}", size)
    assert_holds(read(every_format["xlsx"]), STUDY)
    rows = xlsx_rows(f"<c><v>{k}</v></c>" for k in range(40))
    table = read(saved(xlsx(rows.replace("<row><c><v>20<", '<row r="30"><c><v>20<'))))
    assert values(table.columns["v"]) == list(range(40))
    assert (table.locate(39), table.detected.blank_rows) == ('row 49 of sheet "S0"', 8)
    unreadable(
        saved(xlsx(rows.replace("<row><c><v>30<", '<row r="2"><c><v>30<'))), "order", names="v"
    )


def test_far_cells_take_no_memory(column):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    notes = '<row r="1"><c r="A1"><v>1</v></c></row>' + far
    assert column(xlsx(*[notes] * 3, xlsx_rows(["<c><v>3</v></c>"]) + far)) == [3, None]
    assert column(xls(*[{(0, 0): 1, (65535, 255): 1}] * 12, xls_rows([3]))) == [3]
    filled = ods_row(ONE.replace("/>", ' table:number-columns-repeated="90"/>'), 10**6)
    assert column(ods(filled, ods_rows([ONE]))) == [1]


@pytest.mark.parametrize(
    ("cell", "across", "down", "words"),
    [
        ("1", 90, 10**6, "20,000,000 cells"),
        ("1", 1000, 10**6, "20,000,000 cells"),
        ("1", 10**9, 1, "20,000,000 cells"),
        ("long " * 2000, 1, 10**6, "500 MB"),
    ],
    ids=["down", "billion", "across", "text"],
)
def test_ods_repeats_are_limited(saved, cell, across, down, words):
    filled = ods_row(ods_cell(f'table:number-columns-repeated="{across}"', cell), down)
    unreadable(saved(ods(ods_rows([ONE]) + filled)), "limit", words, names="vk")


def test_xlsx_cells_and_text_are_limited(saved, monkeypatch):
    beyond = '<row r="1048577"><c><v>1</v></c></row>'
    unreadable(saved(xlsx(HEADER + beyond)), "limit", "1,048,576", names="vk")
    cells = ['<c t="s"><v>1</v></c>'] * 600
    path = saved(xlsx(xlsx_rows(cells), strings=["short", "long " * 200_000]))
    unreadable(path, "repeats long text", "500 MB", names="vk")
    path = saved(xlsx(xlsx_rows(cells), strings=["long " * 200_000, "short"]))
    assert read(path, "v").size == 600
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_CELLS", 1000)
    monkeypatch.setattr("hetu_cli.readers.limits.CELLS_IN_A_BYTE", 0)
    unreadable(path, "over 1,000 cells", names="vk")
    unreadable(saved(xlsx(xlsx_rows(['<c r="XFC2"><v>1</v></c>']))), "stray cells", names="vk")
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_BYTES", 100)
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_TIMES", 0)
    unreadable(saved(xlsx(HEADER)), "expands", names="vk")


def test_xls_text_is_counted_in_every_cell_that_repeats_it(saved, monkeypatch):
    rich = [("bold ", xlwt.easyfont("bold on")), "plain"] * 900
    texts = ["v", "k", "é" * 9000, "я" * 20_000, *(f"short {k}" for k in range(2000)), "a" * 30_000]
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    sheet.write_rich_text(0, 2, rich)
    for place, text in xls_rows(texts[2:] + texts[-1:] * 9).items():
        sheet.write(*place, text)
    book.save(content := io.BytesIO())
    path, total = saved(content.getvalue()), sum(map(len, texts)) + 9 * 30_000 + 9000
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_BYTES", total)
    assert read(path, "v").size == len(texts) + 7
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_BYTES", total - 1)
    unreadable(path, "repeats long text", names="vk")
