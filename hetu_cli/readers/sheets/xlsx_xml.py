"""A sheet's XML in pieces of whole rows: measured, and with what calamine would hide spelt out."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import IO

from hetu_cli.readers.sheets.book import EVERY_COLUMN, NOT_CALCULATED, UNSURE_ZERO

_MOST_SPAN = 2 * 10**6  # cells of one piece, unless it is a single row

_START = re.compile(rb"<([\w.-]+:|)sheetData\b[^>]*?(/?)>")
_MERGED = re.compile(rb"""mergeCell\s[^>]*?\bref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ROW = re.compile(rb"""<row(?=[\s/>])(?:[^>]*?\sr=["'](\d+))?""")
# A cell that is not empty, with its place; and one whose place follows from that of the one before.
_PLACED = re.compile(rb"""<c\s(?:[^>]*?\s)??r=["']([A-Za-z]+)(\d+)[^>]*+(?<!/)>(?!</c)""")
_UNPLACED = re.compile(rb"<c(?![^>]*?\sr=)[\s>]")
_ERROR = re.compile(rb"""(<c\s[^>]*?\bt=["'])e(["'])""")
_FORMULA = re.compile(
    rb"(<c(?:\s[^>]*+)?)(?<!/)>\s*<f\b[^>]*+>(?:(?<=/>)|(?:[^<]++|<!\[CDATA\[.*?\]\]>)*</f>)\s*"
    rb"(<v\b[^>]*+>(?:(?<=/>)|([^<]*)</v>))?\s*</c>",
    re.DOTALL,
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)""")
_SHARED = re.compile(rb"""\bt=["']s["'][^>]*>(?:[^v]|v(?!>))*?<v>\s*(\d+)""")


@dataclass(frozen=True)
class Piece:
    xml: bytes
    above: int  # the number of the row before its first
    last: int
    filled: int  # rows
    span: int  # the cells of the rectangle that calamine will hold it as, or about as many


def whole_elements(stream: IO[bytes], tag: bytes, size: int) -> Iterator[bytes]:
    """All of the stream, cut about every `size` bytes where such an element ends."""
    up_to_last = re.compile(rb"(?s).*</(?:[\w.-]+:)?%b\s*>" % tag)
    held: list[bytes] = []
    while chunk := stream.read(size):
        if found := up_to_last.match(chunk):
            yield b"".join([*held, chunk[: found.end()]])
            held, chunk = [], chunk[found.end() :]
        held.append(chunk)
    yield b"".join(held)


def row_texts(
    stream: IO[bytes], size: int, merged: dict[int, list[tuple[int, int, int]]]
) -> Iterator[bytes]:
    """Runs of rows, without their tags' prefix. The merged cells come after them all."""
    texts = whole_elements(stream, b"row", size)
    text = next(texts)
    if start := _START.search(text):
        prefix, text = start[1], text[start.end() :]
        while not start[2]:
            rows, end, text = text.partition(b"</%bsheetData" % prefix)
            if prefix:
                rows = rows.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
            yield rows
            if end:
                break
            if (text := next(texts, b"")) == b"":
                raise EOFError("a sheet ends among its rows")
    for left, top, right, bottom in _MERGED.findall(b"".join([text, *texts])):
        merged.setdefault(int(top) - 1, []).append((_index(left), int(bottom) - 1, _index(right)))


def count_cells(xml: bytes) -> int:
    return max(xml.count(b"<c ") + xml.count(b"<c>"), xml.count(b"<row"))


def shared_places(xml: bytes) -> Iterator[int]:
    """Each cell's place among the shared strings."""
    return map(int, _SHARED.findall(xml))


def pieces(texts: Iterable[bytes], above: int = 0) -> Iterator[Piece]:
    """A stray cell far from the others comes to stand in a piece of its own."""
    for xml in texts:
        piece = _measured(xml, above)
        half = len(xml) // 2
        cut = piece.span > _MOST_SPAN and (_ROW.search(xml, half) or _last_row(xml))
        if cut and _ROW.search(xml, 0, cut.start()):
            yield from pieces([xml[: cut.start()], xml[cut.start() :]], above)
        elif piece.filled:
            yield piece
        above = piece.last


def spelt_out(xml: bytes, stale: bool, calculated: set[int]) -> bytes:
    """To calamine, an error such as #DIV/0! is empty, and so is a formula with no result."""

    def formula(cell: re.Match[bytes]) -> bytes:
        start, has_value, value = cell[1], cell[2], (cell[3] or b"").strip()
        if value in (b"0", b"0.0") and b't="b"' not in start:
            shown = UNSURE_ZERO if stale else None
        elif value:
            column = _COLUMN.search(start) if stale else None
            calculated.add(_index(column[1]) if column else EVERY_COLUMN)
            shown = None
        else:
            is_empty_text = has_value and _TYPE.findall(start) == [b"str"]
            shown = None if is_empty_text else NOT_CALCULATED
        if shown is None:
            return cell[0]
        return b'%b t="str"><v>%b</v></c>' % (_TYPE.sub(b"", start), shown.encode())

    if b't="e"' in xml or b"t='e'" in xml:
        xml = _ERROR.sub(rb"\1str\2", xml)
    return _FORMULA.sub(formula, xml) if b"<f" in xml else xml


def _measured(xml: bytes, above: int) -> Piece:
    numbers = [above]
    for number in _ROW.findall(xml):
        numbers.append(int(number) if number else numbers[-1] + 1)
    each_row = xml.split(b"<row")
    filled = sum(b"</c>" in row for row in each_row)
    return Piece(xml, above, numbers[-1], filled, _span(xml, numbers[1:] or numbers, each_row))


def _span(xml: bytes, numbers: list[int], each_row: list[bytes]) -> int:
    """Looking at every cell's place is slow, and needless where the rectangle is plainly small."""
    first, last = min(numbers), max(numbers)
    digits = b"%d,%d" % (len(str(first)), len(str(last)))
    for letters, most in ((1, 26), (2, 702)):
        other = rb"""<c(?! r="[A-Z]{1,%d}\d{%b}")[\s>]""" % (letters, digits)
        if (last - first + 1) * most <= _MOST_SPAN and not re.search(other, xml):
            return count_cells(xml)
    places = _PLACED.findall(xml)
    rows = set(map(int, {row for _, row in places}))
    width = max(map(_index, {column for column, _ in places}), default=-1) + 1
    if _UNPLACED.search(xml):
        rows |= {first, last}
        width += max(map(count_cells, each_row))
    return (max(rows) - min(rows) + 1) * width if rows else 0


def _last_row(xml: bytes) -> re.Match[bytes] | None:
    return _ROW.search(xml, max(xml.rfind(b"<row"), 0))


def _index(letters: bytes) -> int:
    """Of a column, from 0 for A."""
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters.upper(), 0) - 1
