"""One small table in each format, and text and JSON as they are laid out."""

import io
import json
import math
from dataclasses import replace

import docx
import numpy as np
import pytest
from docx.enum.section import WD_ORIENT
from rich.console import Console
from rich.text import Text

from hetu_cli.notices import Notice
from hetu_cli.report.render.console import prose, show_table
from hetu_cli.report.render.json_text import json_chunks
from hetu_cli.report.render.latex import latex
from hetu_cli.report.render.markdown import markdown
from hetu_cli.report.render.terminal import show_warnings
from hetu_cli.report.render.word import word
from hetu_cli.report.tables.model import Column, Row, number, reasons, table
from hetu_cli.results.design import Range
from hetu_cli.results.reports import Document
from hetu_cli.stats.blocks import Blocks

SMALL = table(
    "Pay & age\a",
    ["Group"],
    ["N\a", Column("Mean", "Drug\a"), Column("SD", "Drug\a"), Column("p", "Test")],
    [
        Row(["All", "12", number(str, -1.5), "2", number(str, 0.04, mark="†")], "overall"),
        Row(["a-1", "7", number(str, -2e-09), "1", number(str, 0.5)], "level"),
        Row(["b", "5"], remark="under 5%"),
    ],
    "† 5% level\a",
)


def labels(*rows, note=""):
    return table("T", ["Group"], ["N"], rows, note)


def printed(show, what, width=80, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    show(Console(file=file, width=width, color_system=None, legacy_windows=False), what)
    file.seek(0)
    return file.read().splitlines()


def test_a_table_on_a_terminal():
    assert printed(show_table, SMALL) == [
        r"Pay & age\x07",
        r"                Drug\x07   Test",
        r"Group  N\x07    Mean  SD      p",
        r"───────────────────────────────",
        r"All       12    -1.5   2  0.04†",
        r"  a-1      7  -2e-09   1   0.5",
        "b: under 5%",
        r"† 5% level\x07",
    ]


def test_a_spanner_widens_its_columns_and_a_plain_terminal_gets_a_plain_rule():
    columns = [Column("a\a", "A wide spanner\a"), Column("b\a", "A wide spanner\a"), "c"]
    wide = table("", ["G"], columns, [["g", "1", "2", "3"], Row(["h"], "heading")])
    assert printed(show_table, wide, encoding="ascii") == [
        r"   A wide spanner\x07",
        r"G        a\x07  b\x07  c",
        r"------------------------",
        r"g            1      2  3",
        r"h",
    ]


def test_a_label_folds_under_its_indent():
    lines = printed(show_table, labels(Row(["over sixty years old", "1"], "level")), 15)
    assert lines[3:] == ["  over sixty  1", "  years old"]


@pytest.mark.parametrize(("width", "parts"), [(29, ["123"]), (28, ["12", "3"]), (5, ["12", "3"])])
def test_a_narrow_terminal_parts_neither_a_word_nor_an_estimate_from_its_interval(width, parts):
    shown = table("", ["G"], ["a", Column("b", follows=True), "c"], [["w" * 20, *"123"]])
    rows = [line.split() for line in printed(show_table, shown, width) if "w" in line]
    assert rows == [["w" * 20, *numbers] for numbers in parts]


@pytest.mark.parametrize(("width", "longest"), [(10, 29), (60, 59), (300, 99)])
def test_prose_is_30_to_100_letters_wide(width, longest):
    assert max(map(len, printed(prose, "word " * 50, width))) == longest


@pytest.mark.parametrize("sign", ["=", "<", ">", "<=", ">="])
def test_a_line_does_not_break_inside_a_comparison(sign):
    assert printed(prose, f"{'w' * 26} p {sign} 0.05", 30) == ["w" * 26, f"p {sign} 0.05"]


def test_warnings_are_coloured_by_severity():
    given = [Notice(code, "Found.", severity=code) for code in ("note", "warning", "serious")]
    console = Console(
        file=io.StringIO(), force_terminal=True, color_system="standard", no_color=False
    )
    show_warnings(console, Document(1, given), details=True)
    lines = map(Text.from_ansi, console.file.getvalue().splitlines())
    leads = [line.get_style_at_offset(console, 0) for line in lines]
    assert [(s.color and s.color.number, s.bold, s.dim) for s in leads] == [
        (1, True, None),  # red
        (3, None, None),  # yellow
        (None, None, True),
    ]


def test_a_table_in_markdown():
    lines = markdown([replace(SMALL, note=" † 5% level ")]).decode().splitlines()
    assert lines == [
        r"**Pay \& age\\x07**",
        "",
        r"| Group     | N\\x07 | Drug\\x07: Mean | Drug\\x07: SD | Test p |",
        r"| :-------- | -----: | --------------: | ------------: | -----: |",
        r"| **All**   |     12 |            -1.5 |             2 |  0.04† |",
        r"| &emsp;a-1 |      7 |          -2e-09 |             1 |    0.5 |",
        r"| b         |      5 |        under 5% |               |        |",
        "",
        "† 5% level",
    ]


def test_markdown_escapes_all_its_markup():
    marks = "\\`*_[]<>|&~$^@#"
    last = markdown([labels(note=marks)]).decode().splitlines()[-1]
    assert last == "".join(f"\\{each}" for each in marks)


def test_a_table_in_latex():
    lines = latex([SMALL]).decode().replace(r"\textbackslash{}x07", "!").splitlines()
    assert lines[3] == r"\caption{Pay \& age!}"
    assert lines[6:] == [
        r"\begin{tabular}{lrrrr}",
        r"\toprule",
        r"\multicolumn{2}{c}{} & \multicolumn{2}{c}{Drug!} & \multicolumn{1}{r}{Test} \\ "
        r"\cmidrule(lr){3-4}",
        r"Group & N! & Mean & SD & p \\",
        r"\midrule",
        r"\textbf{All} & 12 & $-$1.5 & 2 & 0.04\dag{} \\",
        r"\quad a-1 & 7 & $-$2e-09 & 1 & 0.5 \\",
        r"b & 5 & \multicolumn{3}{l}{\emph{under 5\%}} \\",
        r"\bottomrule",
        r"\end{tabular}}",
        r"\par\smallskip\parbox{\linewidth}{\footnotesize \dag{} 5\% level!}",
        r"\end{table}",
    ]


@pytest.mark.parametrize(
    ("label", "written"),
    [
        ("≤1 ≥2 ≠3 ≈4", r"$\leq$1 $\geq$2 $\neq$3 $\approx$4"),
        ('"a" `b', r"\texttt{\char34}a\texttt{\char34} \textasciigrave{}b"),
        ("λΛμΔς", r"$\lambda$$\Lambda$$\mu$$\Delta$$\varsigma$"),
        ("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX"),
        ("e\u0301 ž –—‘’“”…€‰•™", "é ž –—‘’“”…€‰•™"),
    ],
)
def test_signs_that_pdflatex_can_set_need_no_other_engine(label, written):
    first, *lines = latex([labels([label, "1"])]).decode().splitlines()
    assert first == r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."
    assert lines[6:10] == [r"\toprule", r"Group & N \\", r"\midrule", rf"{written} & 1 \\"]


@pytest.mark.parametrize(
    ("letters", "needs"), [("«»ÐðÞþĄąĘęĮįŲųĐđŊŋ", "[T1]{fontenc}"), ("ĦħĸĿŀŉŦŧſж", "XeLaTeX")]
)
def test_latex_asks_for_more_fonts_for_any_letter_that_needs_them(letters, needs):
    for letter in letters:
        assert needs in latex([labels([letter, "1"])]).decode().splitlines()[0], letter


@pytest.mark.parametrize(
    ("length", "columns", "start"),
    [(28, "lr", ""), (29, "p{5.5cm}r", r"\raggedright\hangindent=2em ")],
)
def test_one_long_label_makes_latex_fold_its_column(length, columns, start):
    lines = latex([labels(["a", "1"], ["w" * length, "2"])]).decode().splitlines()
    assert {rf"\begin{{tabular}}{{{columns}}}", rf"{start}a & 1 \\"} <= set(lines)


@pytest.mark.parametrize(
    ("rows", "note", "pages"),
    [
        ([["", "1"]] * 80, "note", [38, 38, 4]),
        ([["a", "1"]] * 80, "note " * 34, [36, 36, 8]),
        ([["a", "1"], *[["w" * 29, "1"]] * 19], "note", [19, 1]),
        ([*[["a", "1"]] * 37, Row(["b", "1"], "heading"), ["a", "1"]], "note", [37, 2]),
        ([["a", "1"]] * 2, "note " * 700, [1, 1]),
    ],
)
def test_latex_continues_a_table_after_38_lines_and_never_after_a_heading(rows, note, pages):
    floats = latex([labels(*rows, note=note)]).decode().split(r"\begin{table}")[1:]
    assert [each.count("& 1 ") for each in floats] == pages
    for place, each in enumerate(floats):
        assert (r"\addtocounter{table}{-1}" in each) == ("T (continued)" in each) == (place > 0)
        assert (r"\footnotesize note" in each) == (place == len(floats) - 1)


def test_a_table_in_word():
    document = docx.Document(io.BytesIO(word([SMALL, labels(["a\a", "1"])])))
    (grid, plain), (title, note, *_) = document.tables, document.paragraphs
    assert (title.text, note.text) == (r"Pay & age\x07", r"† 5% level\x07")
    assert (title.runs[0].style.name, title.paragraph_format.keep_with_next) == ("Strong", True)
    assert (document.core_properties.author, document.core_properties.comments) == ("", "")
    assert document.sections[0].orientation == WD_ORIENT.PORTRAIT
    cells = [[cell.paragraphs[0] for cell in row.cells] for row in grid.rows]
    assert [[each.text for each in row] for row in cells] == [
        ["", "", r"Drug\x07", r"Drug\x07", "Test"],
        ["Group", r"N\x07", "Mean", "SD", "p"],
        ["All", "12", "−1.5", "2", "0.04†"],
        ["a-1", "7", "−2e-09", "1", "0.5"],
        ["b", "5", *["under 5%"] * 3],
    ]
    assert plain.cell(1, 0).text == r"a\x07"
    aligned = ["".join(each.alignment.name[0] for each in row) for row in cells]
    assert aligned == ["CCCCR", "LRRRR", "LRRRR", "LRRRR", "LRLLL"]
    assert [sum(bool(each.runs[-1]._r.style) for each in row) for row in cells] == [5, 5, 1, 0, 0]
    firsts = [row[0].paragraph_format for row in cells[2:]]
    assert [(f.left_indent.pt, f.keep_with_next) for f in firsts] == [(0, 1), (9, 0), (0, 0)]

    def rows_with(path):
        rows = [*grid.rows, *plain.rows]
        return [place for place, row in enumerate(rows) if row._tr.xpath(path)]

    assert rows_with(".//w:top[@w:val='single']") == [0, 5]
    assert rows_with(".//w:bottom[@w:val='single']") == [1, 4, 5, 6]
    assert rows_with(".//w:tblHeader") == [0, 1, 5]


def test_word_fits_columns_to_their_text_and_turns_the_page_for_a_wide_table():
    columns = ["N", "Count", Column("p", "A wide spanner"), Column("q", "s" * 90)]
    narrow = table("", ["G"], columns, [["label", "12345678", "1", "1", "1"]])
    wide = table("", ["G"], "abc", [["w" * 90] * 4])
    document = docx.Document(io.BytesIO(word([narrow, wide])))
    page = document.sections[0]
    assert page.orientation == WD_ORIENT.LANDSCAPE and page.page_width > page.page_height
    own, squeezed = ([column.width.pt for column in grid.columns] for grid in document.tables)
    # A label has room for its indent, and text beyond 34 letters folds.
    assert own == pytest.approx(4.9 * np.array([5 + 2, 8, 5, 14, 34]) + 13, abs=0.1)
    room = page.page_width.pt - page.left_margin.pt - page.right_margin.pt
    assert squeezed == pytest.approx([room / 4] * 4, abs=0.1)


def test_json_is_indented_with_each_list_of_numbers_on_one_line():
    blocks = [(np.array([0, 2]), np.array([[1, -0.1], [-0.1, 1 / 3]]))]
    value = {
        'é"': [Range(0.1 + 0.2, math.nan), None],
        "lists": [["a", "b"], [None, math.inf, 0], [], {}],
        "dense": np.eye(2),
        "sparse": Blocks(3, blocks),
        "flag": True,
    }
    text = "".join(json_chunks(value))
    assert json.loads(text)["sparse"] == value["sparse"].dense().tolist()
    assert text.splitlines() == [
        "{",
        '  "é\\"": [',
        "    {",
        '      "min": 0.30000000000000004,',
        '      "max": null',
        "    },",
        "    null",
        "  ],",
        '  "lists": [',
        '    ["a", "b"],',
        "    [null, null, 0],",
        "    [],",
        "    {}",
        "  ],",
        '  "dense": [',
        "    [1.0, 0.0],",
        "    [0.0, 1.0]",
        "  ],",
        '  "sparse": [',
        "    [1.0, 0.0, -0.1],",
        "    [0.0, 0.0, 0.0],",
        "    [-0.1, 0.0, 0.3333333333333333]",
        "  ],",
        '  "flag": true',
        "}",
    ]


def test_a_note_gives_each_reason_for_an_empty_cell_once():
    assert reasons(["no events", None, "thin", "no events"]) == "n/a: no events. n/a: thin."
