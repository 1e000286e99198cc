"""Tables as real Word tables, ruled as journals rule them, with the same bytes on every run."""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Pt

from hetu_cli.report.tables.model import Table, spanners, text_of, widened

_SIZE = 9  # points, like the widths
_LETTER, _PADDING, _LONGEST_LABEL = 4.9, 13, 34
_MARGIN, _PORTRAIT = 54, 504


def word(tables: Sequence[Table]) -> bytes:
    document = docx.Document()
    about = document.core_properties
    about.author = about.comments = about.last_modified_by = ""
    style = document.styles["Normal"]
    style.font.name, style.font.size = "Times New Roman", Pt(_SIZE)
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(1)
    style.paragraph_format.line_spacing = 1
    page: Any = document.sections[0]
    page.left_margin = page.right_margin = Pt(_MARGIN)
    if any(sum(_widths(table)) > _PORTRAIT for table in tables):
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    for table in tables:
        title = document.add_paragraph()
        title.add_run(text_of(table.title), "Strong").font.size = Pt(_SIZE + 1)
        title.paragraph_format.keep_with_next = True
        title.paragraph_format.space_after = Pt(4)
        _fill(document, table, Emu(page.page_width).pt - 2 * _MARGIN)
        note = document.add_paragraph()
        note.add_run(text_of(table.note)).font.size = Pt(_SIZE - 1)
        note.paragraph_format.space_before, note.paragraph_format.space_after = Pt(4), Pt(18)
    document.save(saved := io.BytesIO())
    return _undated(saved)


def _widths(table: Table) -> list[float]:
    letters = []
    for k, column in enumerate(table.columns):
        cells = (text_of(row.cells[k]) for row in table.rows if k < len(row.cells))
        letters.append(
            min(max(map(len, [column.header, *cells])) + 2 * column.is_label, _LONGEST_LABEL)
        )

    def needs(text: str, _: int) -> float:
        return min(len(text), _LONGEST_LABEL) * _LETTER + _PADDING

    return widened([count * _LETTER + _PADDING for count in letters], table.columns, needs)


def _fill(document: Any, table: Table, room: float) -> None:
    grid, widths = document.add_table(0, len(table.columns)), _widths(table)
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width * min(1, room / sum(widths)))
    if above := spanners(table.columns):
        cells, start = _new_row(grid, is_header=True), 0
        for text, covers in above:
            cell = cells[start].merge(cells[start + covers - 1])
            _write(cell, text_of(text), Align.CENTER if covers > 1 else Align.RIGHT, bold=True)
            start += covers
    aligns = [Align.LEFT if column.is_label else Align.RIGHT for column in table.columns]
    for cell, column, align in zip(_new_row(grid, True), table.columns, aligns, strict=True):
        _write(cell, text_of(column.header), align, bold=True)
    for row in table.rows:
        cells = _new_row(grid, is_header=False)
        for k, value in enumerate(row.cells):
            _write(cells[k], text_of(value, minus="−"), aligns[k], row.is_bold and not k)
        label = cells[0].paragraphs[0].paragraph_format
        label.left_indent = Pt(_SIZE if row.kind == "level" else 0)
        label.keep_with_next = row.is_bold
        if row.remark:
            _write(cells[len(row.cells)].merge(cells[-1]), row.remark, Align.LEFT).italic = True
    rows = list(grid.rows)
    _rule(rows[0], "top", *([] if above else ["bottom"]))
    for last in [rows[1], rows[-1]] if above else [rows[-1]]:
        _rule(last, "bottom")


def _new_row(grid: Any, is_header: bool) -> Any:
    """A row stays on one page, and a header is repeated on each."""
    row = grid.add_row()
    for tag in ["w:cantSplit", "w:tblHeader"][: 1 + is_header]:
        row._tr.get_or_add_trPr().append(OxmlElement(tag))
    return row.cells


def _write(cell: Any, text: str, align: Any, bold: bool = False) -> Any:
    cell.paragraphs[0].alignment = align
    return cell.paragraphs[0].add_run(text, "Strong" if bold else None)


def _rule(row: Any, *sides: str) -> None:
    """python-docx has no borders of its own."""
    for cell in row._tr.tc_lst:
        borders = OxmlElement("w:tcBorders")
        for side in sides:
            borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
        cell.get_or_add_tcPr().append(borders)


def _undated(saved: io.BytesIO) -> bytes:
    """A zip file dates its members."""
    again = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(again, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return again.getvalue()
