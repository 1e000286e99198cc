"""Excel's older xls, which calamine reads from a copy in which only the wanted cells count.

calamine holds every sheet as a rectangle as soon as it opens the file, and ends the process if
they do not fit. So in the copy, the other cells' records get a type that it passes over.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hetu_cli.arrays import Ints
from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_span, check_text
from hetu_cli.readers.sheets.book import (
    ELAPSED,
    EPOCH,
    EPOCH_1904,
    NOT_CALCULATED,
    Book,
    Row,
    Sheet,
    calamine_rows,
    is_clock,
    locked,
)
from hetu_cli.readers.sheets.compound import BLOCK, stream_blocks

# The types of records.
_END, _FROM_1904, _PASSWORD, _SHEET, _STYLE, _FORMAT = 0x0A, 0x22, 0x2F, 0x85, 0xE0, 0x41E
_FORMULA, _ITS_TEXT, _SIZE, _UNKNOWN = 0x06, 0x207, 0x200, 0x7F7F
_STRINGS, _CONTINUED, _SHARED_TEXT = 0xFC, 0x3C, 0xFD
_CELLS = {_FORMULA, _SHARED_TEXT, 0xBD, 0xD6, 0x203, 0x204, 0x205, 0x27E}
_ENGINE = 0x1C1  # which spreadsheet last calculated the formulas; a script names none
_NO_RESULTS = (0, 0xFFFF_0000_0000_0003)  # zero, and the empty text


@dataclass(frozen=True)
class _Cells:
    """One sheet's records."""

    places: Ints
    rows: Ints
    texts: Ints  # the length of the shared string, which calamine copies into each cell
    width: int
    placeholders: dict[int, list[int]]  # by row, the columns of formulas that have no result yet


def open_book(source: Source) -> Book:
    content = source.read()
    found = (
        stream_blocks(content, ("encryptedpackage",)),
        stream_blocks(content, ("workbook", "book")),
    )
    if found[0]:
        raise locked(source)
    if not found[1]:
        raise DataError(f"{source.path} is not a workbook.\nSave the table as xlsx or CSV.")
    blocks, length = found[1]
    file = np.frombuffer(content, np.uint8, len(content) // 512 * 512).reshape(-1, BLOCK).copy()
    if len(blocks) * BLOCK < length or blocks.max() >= len(file):
        raise EOFError
    stream = bytearray(file[blocks].tobytes())
    starts, from_1904 = _prepare(source, stream)
    is_stale = all(kind != _ENGINE for kind, _, _ in _records(stream, 0))
    lengths = dict(enumerate(_string_lengths(stream)))
    cells = [_cells(stream, start, is_stale, lengths) for start in starts]

    def opened(kept: dict[int, Any]) -> Any:
        """`kept` says, for some sheets, which of their records to keep."""
        copy, text = np.frombuffer(stream, np.uint8).copy(), 0
        for place, each in enumerate(cells):
            keeps = np.broadcast_to(kept.get(place, False), each.rows.shape)
            if keeps.any():
                span = (int(np.ptp(each.rows[keeps])) + 1) * each.width
                check_span(source, span, 0)
                check_text(source, text := text + int(each.texts[keeps].sum()), 0)
            copy[each.places[~keeps]] = copy[each.places[~keeps] + 1] = _UNKNOWN & 255
        file[blocks] = copy.reshape(-1, BLOCK)
        return CalamineWorkbook.from_filelike(io.BytesIO(file.tobytes()))

    about = opened({}).sheets_metadata
    places = {each.name: k for k, each in enumerate(about) if each.typ == SheetTypeEnum.WorkSheet}

    def heads(depth: int) -> list[Sheet]:
        tops = [each.rows < each.rows.min(initial=2**16) + depth for each in cells]
        book = opened(dict(enumerate(tops)))
        return [_sheet(book.get_sheet_by_name(name), {}) for name in places]

    def load(name: str) -> Sheet:
        book = opened({places[name]: True})
        return _sheet(book.get_sheet_by_name(name), cells[places[name]].placeholders)

    hidden = [each.name for each in about if each.visible != SheetVisibleEnum.Visible]
    return Book(list(places), hidden, heads, load, EPOCH_1904 if from_1904 else EPOCH)


def _sheet(loaded: Any, placeholders: dict[int, list[int]]) -> Sheet:
    def rows() -> Iterator[Row]:
        for index, row in calamine_rows(loaded):
            for column in placeholders.get(index, ()):
                row += [""] * (column + 1 - len(row))
                row[column] = NOT_CALCULATED
            yield index, row

    sheet = Sheet(rows())
    for (top, left), (bottom, right) in loaded.merged_cell_ranges or ():
        sheet.merged.setdefault(top, []).append((left, bottom, right))
    return sheet


def _records(stream: bytearray, place: int) -> Iterator[tuple[int, int, int]]:
    """Each one's type, place and length, to the end of the sheet or of what comes before them."""
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        if kind == _END:
            return
        yield kind, place, length
        place += 4 + length


def _prepare(source: Source, stream: bytearray) -> tuple[list[int], bool]:
    """Where the sheets start, and whether dates count from 1904. Clocks become elapsed times."""
    starts, from_1904, spelt, styles = [], False, {}, []
    text_start = 5 if stream[4:6] == b"\0\6" else 3  # since Excel 97, and before
    for kind, place, length in _records(stream, 0):
        body = stream[place + 4 : place + 4 + length]
        if kind == _PASSWORD:
            raise locked(source)
        if kind == _SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
        elif kind == _FROM_1904:
            from_1904 = body[:1] == b"\1"
        elif kind == _FORMAT:
            code = body[text_start:].replace(b"\0", b"").decode("latin-1")
            spelt[int.from_bytes(body[:2], "little")] = code
        elif kind == _STYLE:
            styles.append(place + 6)
    for place in styles:
        if is_clock(struct.unpack_from("<H", stream, place)[0], spelt):
            struct.pack_into("<H", stream, place, ELAPSED)
    return starts, from_1904


def _string_lengths(stream: bytearray) -> Iterator[int]:
    """Of the shared strings, whose table runs on through the records that continue it."""
    records = dropwhile(lambda record: record[0] != _STRINGS, _records(stream, 0))
    table = takewhile(lambda record: record[0] in (_STRINGS, _CONTINUED), records)
    bodies = (stream[place + 4 : place + 4 + length] for _, place, length in table)
    at = 8
    for body in bodies:
        while at + 3 <= len(body):
            count, flags = struct.unpack_from("<HB", body, at)
            yield count
            # Fonts and phonetic hints give their sizes here, and follow the characters.
            hints = at + 3 + (2 if flags & 8 else 0)
            start = hints + (4 if flags & 4 else 0)
            after = 4 * int.from_bytes(body[at + 3 : hints], "little")
            after += int.from_bytes(body[hints:start], "little")
            while count > (room := (len(body) - start) // (1 + flags % 2)):
                if not (body := next(bodies, bytearray())):
                    return
                count, flags, start = count - room, body[0], 1  # each part says its own width
            at = start + count * (1 + flags % 2) + after
        at = max(at - len(body), 0)


def _cells(stream: bytearray, start: int, is_stale: bool, lengths: dict[int, int]) -> _Cells:
    """In a file that `is_stale`, the formulas are trusted only if one of them has a result."""
    places, rows, texts, row, width = [], [], [], 0, 256
    formulas: dict[int, list[int]] = {}
    for kind, place, _ in _records(stream, start):
        if kind == _SIZE:  # for which calamine would reserve the memory
            struct.pack_into("<H", stream, place, _UNKNOWN)
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", stream, place + 4)
            width = max(width, column + 1)
            if kind == _FORMULA and is_stale:
                is_stale = struct.unpack_from("<Q", stream, place + 10)[0] in _NO_RESULTS
                formulas.setdefault(row, []).append(column)
        if kind in _CELLS or kind == _ITS_TEXT:
            places.append(place)
            rows.append(row)
            index = struct.unpack_from("<I", stream, place + 10)[0] if kind == _SHARED_TEXT else -1
            texts.append(lengths.get(index, 0))
    found = np.array([places, rows, texts], int)
    return _Cells(found[0], found[1], found[2], width, formulas if is_stale else {})
