"""What programs write into xlsx, ods and xls files, cell by cell."""

import io
import struct
from datetime import time

import pandas as pd
import pytest
import xlwt

from hetu_cli.language.dates import literal_days
from tests.readers.saving import STUDY, zipped
from tests.readers.tables import assert_holds, read, unreadable, values

NONE = "#NOT CALCULATED"
STALE = '<calcPr fullCalcOnLoad="1"/>'
HEADER = '<row><c t="inlineStr"><is><t>v</t></is></c><c t="str"><v>k</v></c></row>'
ONE = '<table:table-cell office:value-type="float" office:value="1"/>'
DAYS = [0.25, 1, 1.25, -0.25, 0]


def xlsx_rows(cells):
    return HEADER + "".join(f"<row>{cell}<c><v>1</v></c></row>" for cell in cells)


def xlsx(*sheets, settings="", folder="xl/", prefix="", strings=()):
    """Styles 1 to 3 are h:mm, mm:ss and a clock of the file's own."""

    def links(*pairs):
        each = (f'<Relationship Id="{to}" Type="a/{kind}" Target="{to}"/>' for kind, to in pairs)
        return f"<Relationships>{''.join(each)}</Relationships>"

    places = range(len(sheets))
    names = "".join(f'<sheet name="S{k}" r:id="p{k}.xml"/>' for k in places)
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 20, 45, 170))
    parts = {
        "book.xml": f"<workbook>{settings}<sheets>{names}</sheets></workbook>",
        "look.xml": '<styleSheet><numFmts><numFmt formatCode="h&quot; d &quot;mm" numFmtId="170"/>'
        f"</numFmts><cellXfs>{styles}</cellXfs></styleSheet>",
        "text.xml": f"<sst>{''.join(f'<si><t>{text}</t></si>' for text in strings)}</sst>",
    } | {f"p{k}.xml": f"<worksheet><sheetData>{sheets[k]}</sheetData></worksheet>" for k in places}
    members = {
        folder + name: xml.replace("<", f"<{prefix}").replace(f"<{prefix}/", f"</{prefix}")
        for name, xml in parts.items()
    }
    others = ("styles", "look.xml"), ("sharedStrings", "text.xml")
    members[f"{folder}_rels/book.xml.rels"] = links(
        *others, *(("worksheet", f"p{k}.xml") for k in places)
    )
    members["_rels/.rels"] = links(("officeDocument", f"/{folder}book.xml"))
    return zipped(members | {"[Content_Types].xml": "<Types/>"})


def ods_cell(attributes="", shown=None):
    paragraph = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{paragraph}</table:table-cell>"


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_rows(cells):
    header = ods_row(ods_cell(shown="v") + ods_cell(shown="k"))
    return header + "".join(ods_row(cell + ONE) for cell in cells)


def ods(*sheets):
    tables = (
        f'<table:table table:name="S{k}">{rows}</table:table>' for k, rows in enumerate(sheets)
    )
    return zipped({"mimetype": "", "content.xml": f"<document>{''.join(tables)}</document>"})


def xls(*sheets, shown_as="General"):
    """Each sheet is its cells by their places."""
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=shown_as)
    for number, cells in enumerate(sheets):
        sheet = book.add_sheet(f"S{number}")
        for place, value in cells.items():
            sheet.write(*place, value, style)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls_rows(cells):
    rows = enumerate([("v", "k"), *((cell, 1) for cell in cells)])
    return {(index, place): row[place] for index, row in rows for place in (0, 1)}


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
        "<c><f>1-1</f><v>0</v></c>": 0,
    }
    assert column(xlsx(xlsx_rows(cells), prefix=prefix, folder=folder)) == list(cells.values())


def test_a_zero_in_place_of_a_result(column, saved):
    plain, zero, two = "<c><v>3</v></c>", "<c><f>a</f><v>0</v></c>", "<c><f>a</f><v>2</v></c>"
    assert column(xlsx(xlsx_rows([plain, zero]), settings=STALE)) == [3, NONE]
    assert column(xlsx(xlsx_rows([plain, zero, two]), settings=STALE)) == [3, 0, 2]
    beside = '<row><c r="A2"><f>a</f><v>0</v></c><c r="B2"><f>a</f><v>2</v></c></row>'
    path = saved(xlsx(HEADER + beside, settings=STALE))
    unreadable(path, "never calculated", "row 2", "recalculate", names="vk")

    script = ods_cell('table:formula="of:=1" office:value="0"')
    assert column(ods(ods_rows([ONE, script]))) == [1, NONE]
    assert column(ods(ods_rows([script.replace('"0"', '"2"'), script]))) == [2, 0]

    content = xls(xls_rows([3, xlwt.Formula("1+1"), xlwt.Formula("1-1")]))
    empty = struct.pack("<Q", 0xFFFF_0000_0000_0003)  # the result that xlwt writes
    zeros = content.replace(empty, bytes(8))
    assert column(content) == column(zeros) == [3, NONE, NONE]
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
        ods_cell(formula): NONE,
        ods_cell(formula + 'office:value-type="float"', ""): NONE,
        ods_cell(formula, ""): None,
        ods_cell(formula + zero, "0.00"): 0,
        ods_cell(zero, "###"): 0,
        f'<table:table-cell office:value-type="string">{comment}</table:table-cell>': 7,
    }
    assert column(ods(ods_rows([ONE] * 5 + list(cells))))[5:] == list(cells.values())


def test_ods_merged_and_repeated_cells(column):
    merged = ods_cell('table:number-rows-spanned="3"', "a<text:s/>b")
    covered = ods_row(f"<table:covered-table-cell/>{ONE}", 2)
    margin = ods_row(ods_cell('table:number-columns-repeated="16384"'), 10**6)
    assert column(ods(ods_rows([merged]) + covered + margin)) == ["a b"] * 3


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


def test_dates_from_1904(column):
    content = xlsx(
        xlsx_rows(['<c s="1"><v>42369.25</v></c>']), settings='<workbookPr date1904="1"/>'
    )
    assert column(content) == [literal_days("2020-01-01 06:00")]


def test_times_of_day_in_parquet_are_days_too(column):
    assert column(pd.DataFrame({"v": [time(6), None], "k": 1}).to_parquet()) == [0.25, None]


@pytest.mark.parametrize("more", [b"\r\n", b"\0" * 700, b"<html></html>"])
def test_what_a_download_adds_to_an_xls_file(every_format, saved, more):
    assert_holds(read(saved(every_format["xls"].read_bytes() + more)), STUDY)


def test_an_xlsx_sheet_of_many_pieces(every_format, saved, monkeypatch):
    monkeypatch.setattr("hetu_cli.readers.sheets.xlsx._PIECE", 300)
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
