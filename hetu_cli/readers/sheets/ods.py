"""OpenDocument spreadsheets, read as a stream.

Not by calamine: it expands the repeated cells of every sheet before anything can be checked, and
gives the 0 that some programs store under an error.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from xml.parsers import expat

from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_cells, check_expansion, check_span, check_text
from hetu_cli.readers.sheets.book import NOT_CALCULATED, UNSURE_ZERO, Book, Row, Sheet, locked

_CHUNK = 2**16
_CELLS = ("table:table-cell", "table:covered-table-cell")
_BREAKS = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_CONTROLS = bytes(32 if code < 32 and code not in b"\t\n\r" else code for code in range(256))
_ERROR = re.compile(r"#[^\W\d_].*|[^\W\d]+ ?: ?5\d\d")  # #DIV/0! or Err:502, in any language
_DURATION = re.compile(
    r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?"
)


@dataclass
class _Table:
    name: str
    hidden: bool
    sheet: Sheet = field(default_factory=Sheet)
    runs: list[tuple[int, int, list[Any]]] = field(default_factory=list)  # index, repeats, cells


def open_book(source: Source, archive: zipfile.ZipFile, depth: int) -> Book:
    """The sheets are all in one text, so their first `depth` rows are read with their names."""
    names = archive.namelist()
    check_expansion(source, sum(each.file_size for each in archive.infolist() if _is_read(each)))
    manifest = "META-INF/manifest.xml"
    if manifest in names and b"encryption-data" in archive.read(manifest):
        raise locked(source)
    parser = _Parser(source, None, depth)
    for _ in parser.feed(archive):
        pass
    tables = {table.name: table for table in parser.tables}
    for table in tables.values():
        runs = [(index, min(repeats, depth), cells) for index, repeats, cells in table.runs]
        table.sheet.rows = _expanded(runs)
    hidden = [name for name, table in tables.items() if table.hidden]
    heads = [table.sheet for table in tables.values()]
    return Book(list(tables), hidden, lambda _: heads, partial(_load, source, archive))


def _is_read(member: zipfile.ZipInfo) -> bool:
    return member.filename in ("content.xml", "META-INF/manifest.xml")


def _load(source: Source, archive: zipfile.ZipFile, name: str) -> Sheet:
    def rows() -> Iterator[Row]:
        parser = _Parser(source, name, 0, sheet)
        for _ in parser.feed(archive):
            if found := next((table for table in parser.tables if table.name == name), None):
                yield from _expanded(found.runs)
                found.runs.clear()
                if found is not parser.tables[-1]:
                    return

    sheet = Sheet()
    sheet.rows = rows()
    return sheet


def _expanded(runs: list[tuple[int, int, list[Any]]]) -> Iterator[Row]:
    for first, repeats, cells in runs:
        for index in range(first, first + repeats):
            yield index, cells.copy()


class _Parser:
    """Reads all of the table that is `wanted`, or else the first `depth` rows of each."""

    def __init__(self, source: Source, wanted: str | None, depth: int, sheet: Any = None) -> None:
        self.source, self.wanted, self.depth, self.sheet = source, wanted, depth, sheet
        self.tables: list[_Table] = []
        self.style = ""
        self.hidden_styles: set[str] = set()
        self.cells = self.spanned = self.text = 0  # spent so far
        self.index = self.repeats = self.column = self.in_row = self.text_in_row = 0
        self.row: list[Any] = []
        self.cell: dict[str, str] = {}
        self.inside = 0  # how many elements are open, from the cell's own on
        self.shown: list[str] = []
        self.xml = expat.ParserCreate()
        self.xml.buffer_text = True
        self._handle(self._between_tables, None)

    def feed(self, archive: zipfile.ZipFile) -> Iterator[None]:
        with archive.open("content.xml") as stream:
            while chunk := stream.read(_CHUNK):
                self.xml.Parse(chunk.translate(_CONTROLS))
                yield
        self.xml.Parse(b"", True)
        yield

    def _handle(self, start: Any, end: Any) -> None:
        self.xml.StartElementHandler, self.xml.EndElementHandler = start, end

    def _between_tables(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "style:style":
            self.style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "table:table" and (name := attributes.get("table:name")) is not None:
            hidden = attributes.get("table:style-name") in self.hidden_styles
            self.tables.append(_Table(name, hidden, self.sheet or Sheet()))
            self.index = 0
            is_read = self.wanted in (None, name)
            self._handle(*((self._start, self._end) if is_read else (None, self._pass_over)))

    def _pass_over(self, tag: str) -> None:
        if tag == "table:table":
            self._handle(self._between_tables, None)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.inside:
            self.inside += 1
            if self.inside == 2 and tag == "text:p":  # and not a comment's
                self.shown.append("\n" if self.shown else "")
                self.xml.CharacterDataHandler = self.shown.append
            elif tag in _BREAKS and self.xml.CharacterDataHandler:
                self.shown.append(_BREAKS[tag] * min(int(attributes.get("text:c", 1)), 1000))
        elif tag in _CELLS:
            self.inside, self.cell, self.shown = 1, attributes, []
        elif tag == "table:table-row":
            self.repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column, self.in_row, self.text_in_row = [], 0, 0, 0

    def _end(self, tag: str) -> None:
        if self.inside:
            self.inside -= 1
            if self.inside == 1:
                self.xml.CharacterDataHandler = None
            elif not self.inside:
                self._end_cell()
        elif tag == "table:table-row":
            self._end_row()
        else:
            self._pass_over(tag)

    def _end_cell(self) -> None:
        cell, row, first = self.cell, self.row, self.column
        count = int(cell.get("table:number-columns-repeated", 1))
        self.column += count
        value = _value(cell, "".join(self.shown) if self.shown else None)
        if value == "":
            return
        if count > 1 or len(row) < first:
            check_span(self.source, self.column, 0)
            row += [""] * (first - len(row))
        row += [value] * count
        self.in_row += count
        self.text_in_row += count * len(value) if isinstance(value, str) else 0
        sheet = self.tables[-1].sheet
        if "table:formula" in cell and value not in (UNSURE_ZERO, NOT_CALCULATED):
            sheet.calculated.update(range(first, self.column))
        if "table:number-rows-spanned" in cell:
            last = self.index + int(cell["table:number-rows-spanned"]) - 1
            sheet.merged.setdefault(self.index, []).append((first, last, first))

    def _end_row(self) -> None:
        runs = self.tables[-1].runs
        if self.row:
            repeats = 1 if self.depth else self.repeats
            self.cells += repeats * self.in_row
            self.spanned += repeats * len(self.row)
            self.text += repeats * self.text_in_row
            check_cells(self.source, self.cells)
            check_span(self.source, 0, self.spanned)
            check_text(self.source, 0, self.text)
            runs.append((self.index, self.repeats, self.row))
        self.index += self.repeats
        if 0 < self.depth <= len(runs):
            self._handle(None, self._pass_over)


def _value(cell: dict[str, str], shown: str | None) -> Any:
    """`shown` is None if the cell has no paragraph, not even an empty one."""
    kind, stored = cell.get("office:value-type"), cell.get("office:value")
    is_formula = "table:formula" in cell
    if "error" in (kind, cell.get("calcext:value-type")):
        return shown or cell.get("office:string-value") or "#ERROR"
    if kind == "boolean":
        return cell.get("office:boolean-value", stored or "").lower() in ("true", "1")
    if stored:
        number = float(stored)
        if number == 0 and shown and _ERROR.fullmatch(shown):
            return shown
        return UNSURE_ZERO if number == 0 and is_formula and not shown else number
    if shown and is_formula and _ERROR.fullmatch(shown):
        return shown
    if day := cell.get("office:date-value"):
        try:
            return datetime.fromisoformat(day).replace(tzinfo=None)
        except ValueError:
            return day
    if length := cell.get("office:time-value"):
        if not (parts := _DURATION.fullmatch(length)):
            return length
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        total = timedelta(days, round(seconds, 3), hours=hours, minutes=minutes)
        return -total if parts[1] else total
    text = cell.get("office:string-value", shown)
    lacks_result = text is None or (kind not in (None, "string") and not text)
    return NOT_CALCULATED if is_formula and lacks_result else text or ""
