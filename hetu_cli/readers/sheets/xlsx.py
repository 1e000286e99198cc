"""Excel's xlsx, which calamine reads from a copy that holds only what is wanted.

calamine holds a sheet as one rectangle, with a shared string again in every cell, and ends the
process if that does not fit. So in the copy, each piece of a sheet is a small sheet of its own.
"""

import html
import io
import re
import zipfile
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from python_calamine import CalamineWorkbook

from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_cells, check_expansion, check_rows, check_span, check_text
from hetu_cli.readers.sheets import xlsx_xml
from hetu_cli.readers.sheets.book import (
    ELAPSED,
    EPOCH,
    EPOCH_1904,
    Book,
    Row,
    Sheet,
    calamine_rows,
    is_clock,
)
from hetu_cli.readers.sheets.xlsx_parts import Parts, find_parts

_PIECE, _HEAD_PIECE = 2**21, 2**16  # bytes
_STORED = 10**8  # bytes of XML up to which the copy is not compressed
_SHORT = 200  # bytes of a shared string whose repeats are not worth adding up
_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"


def open_book(source: Source, archive: zipfile.ZipFile) -> Book:
    parts = find_parts(source, archive)
    load, names = partial(_load, source, archive, parts), list(parts.sheets)
    epoch = EPOCH_1904 if parts.from_1904 else EPOCH
    return Book(names, parts.hidden, partial(load, names), lambda name: load([name], 0)[0], epoch)


def _load(
    source: Source, archive: zipfile.ZipFile, parts: Parts, names: list[str], depth: int
) -> list[Sheet]:
    """A `depth` of 0 is every row."""
    members = [parts.sheets[name] for name in names]
    needed = [parts.strings, parts.styles, *([] if depth else members)]
    size = sum(member.file_size for member in needed if member)
    check_expansion(source, size)
    packing = zipfile.ZIP_DEFLATED if size > _STORED else zipfile.ZIP_STORED
    sheets, starts = [Sheet() for _ in names], [0]
    with zipfile.ZipFile(content := io.BytesIO(), "w", packing, compresslevel=1) as copy:
        lengths = array("q")
        if parts.strings:
            lengths = _copy_strings(source, archive.open(parts.strings), copy)
        if parts.styles:
            copy.writestr("xl/styles.xml", _clocks_as_elapsed(archive.read(parts.styles)))
        for name, member, sheet in zip(names, members, sheets, strict=True):
            if member is None:
                raise ValueError(f"its sheet {name} is absent")
            count = starts[-1]
            for xml in _small_sheets(source, partial(archive.open, member), sheet, lengths, depth):
                spelt = xlsx_xml.spelt_out(xml, parts.stale, sheet.calculated)
                copy.writestr(f"xl/worksheets/{count}.xml", spelt)
                count += 1
            starts.append(count)
        _write_index(copy, starts[-1], parts.from_1904)
    content.seek(0)
    book = CalamineWorkbook.from_filelike(content)
    for sheet, start, stop in zip(sheets, starts, starts[1:], strict=False):
        sheet.rows = _rows(book, range(start, stop))
    return sheets


def _rows(book: Any, places: range) -> Iterator[Row]:
    for place in places:
        yield from calamine_rows(book.get_sheet_by_index(place))


def _small_sheets(
    source: Source,
    open_sheet: Callable[[], IO[bytes]],
    sheet: Sheet,
    lengths: "array[int]",
    depth: int,
) -> Iterator[bytes]:
    # Counting is quick, so a sheet that is too large is refused before any other work.
    cells = height = 0
    for xml in () if depth else xlsx_xml.row_texts(open_sheet(), _PIECE, {}):
        check_cells(source, cells := cells + xlsx_xml.count_cells(xml))
        check_rows(source, height := height + xml.count(b"<row"))
    declared = re.search(rb"<\?xml[^>]*>|$", open_sheet().read(100))
    texts = xlsx_xml.row_texts(open_sheet(), _HEAD_PIECE if depth else _PIECE, sheet.merged)
    has_long_text = max(lengths, default=0) > _SHORT
    spanned = rows = text = 0
    for piece in xlsx_xml.pieces(texts):
        check_span(source, piece.span, spanned := spanned + piece.span)
        check_rows(source, piece.last)
        if has_long_text:
            own = sum(lengths[place] for place in xlsx_xml.shared_places(piece.xml))
            check_text(source, own, text := text + own)
        above = b'<row r="%d"/>' % piece.above if piece.above else b""
        start = declared[0] if declared else b""
        yield b"%b<worksheet><sheetData>%b%b</sheetData></worksheet>" % (start, above, piece.xml)
        if 0 < depth <= (rows := rows + piece.filled):
            return


def _copy_strings(source: Source, stream: IO[bytes], copy: zipfile.ZipFile) -> "array[int]":
    """The shared strings' lengths, with their tags."""
    lengths = array("q")
    with copy.open("xl/sharedStrings.xml", "w", force_zip64=True) as target:
        for xml in xlsx_xml.whole_elements(stream, b"si", _PIECE):
            lengths.extend(map(len, re.split(rb"<(?:[\w.-]+:)?si[\s/>]", xml)[1:]))
            check_cells(source, len(lengths))
            target.write(xml)
    return lengths


def _clocks_as_elapsed(styles: bytes) -> bytes:
    spelt = {}
    for tag in re.findall(rb"""numFmt\s(?:[^>"']|"[^"]*"|'[^']*')*""", styles):
        given = {key: text[1:-1] for key, text in re.findall(rb"""(\w+)=("[^"]*"|'[^']*')""", tag)}
        if given.get(b"numFmtId", b"").isdigit():
            code = given.get(b"formatCode", b"").decode(errors="replace")
            spelt[int(given[b"numFmtId"])] = html.unescape(code)

    def elapsed(style: re.Match[bytes]) -> bytes:
        return b"%b%d" % (style[1], ELAPSED) if is_clock(int(style[2]), spelt) else style[0]

    return re.sub(rb"""([<:]xf\s[^>]*?\bnumFmtId=["'])(\d+)""", elapsed, styles)


def _write_index(copy: zipfile.ZipFile, count: int, from_1904: bool) -> None:
    def links(kind: str, targets: list[str]) -> str:
        each = "".join(
            f'<Relationship Id="r{place}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
            for place, target in enumerate(targets)
        )
        return f"<Relationships>{each}</Relationships>"

    sheets = "".join(f'<sheet name="{place}" r:id="r{place}"/>' for place in range(count))
    targets = [f"worksheets/{place}.xml" for place in range(count)]
    copy.writestr("_rels/.rels", links("officeDocument", ["xl/workbook.xml"]))
    copy.writestr("xl/_rels/workbook.xml.rels", links("worksheet", targets))
    copy.writestr(
        "xl/workbook.xml",
        f'<workbook xmlns:r="{_RELATIONS}"><workbookPr date1904="{from_1904:d}"/>'
        f"<sheets>{sheets}</sheets></workbook>",
    )
