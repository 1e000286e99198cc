"""The table in a workbook: which sheet holds it, where its header is, and its rows."""

import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from sys import intern
from typing import Any

import numpy as np

from hetu_cli.arrays import Ints
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, HetuError, quoted
from hetu_cli.readers.choice import choose, named
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source, damaged, reraise_if_out_of_memory
from hetu_cli.readers.sheets import ods, xls, xlsx
from hetu_cli.readers.sheets.book import EVERY_COLUMN, Book, Row, Sheet
from hetu_cli.readers.sheets.cells import as_array, as_column, settled, text_of
from hetu_cli.readers.table import Detected, Format, Request, Table, respelt
from hetu_cli.readers.text.extras import extra_header_rows, skipped_notice
from hetu_cli.readers.text.layout import TITLE_LINES, header_index
from hetu_cli.readers.text.numerals import evident_mark
from hetu_cli.readers.totals import LAST_ROWS, rows_of_totals

_SAMPLE = 1000  # rows


@dataclass(frozen=True)
class _Places:
    sheet: str
    rows: Ints

    def __call__(self, index: int) -> str:
        return f"row {self.rows[index] + 1} of sheet {quoted(self.sheet)}"


def read(source: Source, options: Data, request: Request) -> Table:
    depth = max(options.header_row or 0, 2 * TITLE_LINES)
    with _library_errors(source), ExitStack() as files:
        book, kind = _open(source, files, depth)
        name = _find_sheet(book, depth, source, options, request)
        sheet = book.load(name)
        rows = _filled_rows(sheet, options)
        head = list(islice(rows, depth + _SAMPLE))
        if not head:
            raise DataError(
                f"the sheet {quoted(name)} of {source.path} holds no table.\n"
                "Check the step that wrote it."
            )
        start, header = _header(head[:depth], options, request)
        places = request.match(header)
        below = [row for row in head if row[0] > start]
        sample = [_texts(row, len(header)) for _, row in below[:_SAMPLE]]
        extra = extra_header_rows(header, sample, options)
        indices, cells, last = _gather(chain(below[extra:], rows), set(places.values()))

    evident = evident_mark(
        [row[place] for _, row in below[extra:] if place < len(row) and type(row[place]) is str]
        for place in range(len(header))
    )
    arrays = {}
    for own, place in places.items():
        is_calculated = not sheet.calculated.isdisjoint((place, EVERY_COLUMN))
        column = settled(cells[place], is_calculated, book.epoch)
        arrays[own] = as_array(column, own in request.labels, evident)
    totals = rows_of_totals([array for array, _ in arrays.values()], last, ".")
    size = len(indices) - totals
    converter = Converter(options, request, locate=_Places(name, np.array(indices)))
    columns: dict[str, Any] = {
        own: as_column(own, array[:size], stored, converter)
        for own, (array, stored) in arrays.items()
    }
    detected = Detected(
        kind,
        source.compression,
        rows_skipped=start,
        blank_rows=indices[-1] - start - extra - len(indices) if indices else 0,
        matched_columns=respelt(places, header),
        sheet=name,
    )
    skipped = skipped_notice(sample[:extra], [], totals, converter.locate(size) if totals else "")
    return Table(size, columns, detected, [*converter.notices(), *skipped], converter.locate)


def _open(source: Source, files: ExitStack, depth: int) -> tuple[Book, Format]:
    if source.read(2) != b"PK":
        return xls.open_book(source), "excel"
    archive = files.enter_context(zipfile.ZipFile(files.enter_context(source.open())))
    if {"content.xml", "encrypted-package"}.isdisjoint(archive.namelist()):
        return xlsx.open_book(source, archive), "excel"
    return ods.open_book(source, archive, depth), "ods"


def _find_sheet(book: Book, depth: int, source: Source, options: Data, request: Request) -> str:
    if options.sheet:
        return named(book.names, options.sheet, "data.sheet", source)
    if len(book.names) == 1:
        return book.names[0]
    headers, tables = {}, {}
    for name, sheet in zip(book.names, book.heads(depth), strict=True):
        if head := list(islice(_filled_rows(sheet, options), depth)):
            headers[name] = _header(head, options, request)[1]
            if len(head) > 1 and any(len(row) - row.count("") > 1 for _, row in head):
                tables[name] = headers[name]
    return choose(tables or headers, None, "data.sheet", request, source, book.hidden)


def _filled_rows(sheet: Sheet, options: Data) -> Iterator[Row]:
    """A cell that is merged downwards holds its value in each row that has cells of its own."""
    merged: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
    top, previous = None, -1
    for index, row in sheet.rows:
        if _is_blank(row) and not (merged and index + 1 == options.header_row):
            continue
        if index <= previous:
            raise ValueError("its rows are out of order")
        top, previous = index if top is None else top, index
        for left, last, right in sheet.merged.get(index, ()):
            value = row[left] if left < len(row) else ""
            # A name over several columns names each. A number across them belongs to the first.
            across = isinstance(value, str) and index < top + TITLE_LINES
            right = min(right, len(row) + _SAMPLE) if across else left
            merged |= dict.fromkeys(range(left, right + 1), (last, value))
        if merged:
            merged = {column: each for column, each in merged.items() if each[0] >= index}
            row += [""] * (max(merged, default=0) + 1 - len(row))
            for column, (_, value) in merged.items():
                row[column] = value
        yield index, row


def _header(rows: list[Row], options: Data, request: Request) -> tuple[int, list[str]]:
    width = max((len(row) for _, row in rows), default=0)
    texts = {index: _texts(row, width) for index, row in rows}
    if options.header_row or not rows:
        start = (options.header_row or 1) - 1
        return start, texts.get(start, [])
    start = rows[header_index(list(texts.values()), request.names)][0]
    header = texts[start]
    if start - 1 in texts:  # a name merged over two rows, where the file does not say so
        header = [own or above for own, above in zip(header, texts[start - 1], strict=True)]
    return start, header


def _gather(
    rows: Iterator[Row], places: set[int]
) -> tuple[list[int], dict[int, list[Any]], list[list[str]]]:
    """Each row's index; these columns' cells, with repeated text held once; and the last rows."""
    last: deque[list[Any]] = deque(maxlen=LAST_ROWS)
    indices, width = [], max(places, default=0) + 1
    cells: dict[int, list[Any]] = {place: [] for place in places}
    for index, row in rows:
        indices.append(index)
        last.append(row)
        row += [""] * (width - len(row))
        for place, column in cells.items():
            cell = row[place]
            column.append(intern(cell) if type(cell) is str else cell)
    return indices, cells, [[text_of(cell) for cell in row if cell != ""] for row in last]


def _texts(row: list[Any], width: int) -> list[str]:
    return [*map(text_of, row[:width]), *[""] * (width - len(row))]


def _is_blank(row: list[Any]) -> bool:
    if row and row[0] != "" and not isinstance(row[0], str):
        return False
    return row.count("") == len(row) or all(type(cell) is str and not cell.strip() for cell in row)


@contextmanager
def _library_errors(source: Source) -> Iterator[None]:
    try:
        yield
    except HetuError:
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reraise_if_out_of_memory(error)
        raise damaged(source, "workbook", error) from None
