"""Excel and OpenDocument workbooks. Formulas give their saved values, and no macro is run."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from hetu_cli.arrays import Ints
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, HetuError, quoted
from hetu_cli.language.columns import number_label
from hetu_cli.readers.arrow import from_numpy, from_texts
from hetu_cli.readers.choice import choose, named
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source, damaged, reraise_if_out_of_memory
from hetu_cli.readers.table import Detected, Request, Table, respelt
from hetu_cli.readers.text.extras import extra_header_rows, skipped_notice
from hetu_cli.readers.text.layout import TITLE_LINES, header_index
from hetu_cli.readers.workbook_xml import check_span, checked

_Rows = list[list[Any]]


@dataclass(frozen=True)
class _Places:
    sheet: str
    rows: Ints

    def __call__(self, index: int) -> str:
        return f"row {self.rows[index] + 1} of sheet {quoted(self.sheet)}"


def read(source: Source, options: Data, request: Request) -> Table:
    with _library_errors(source):
        content, kind = checked(source) if source.read(2) == b"PK" else (_whole(source), "xls")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name, sheet = _find_sheet(book, source, options, request)
        check_span(source, sheet.height, sheet.width, 20 * source.size)
        rows = _rows(sheet)
    start, header = _header(rows, options, request)
    places = request.match(header)
    below = [[_text(cell) for cell in row] for row in rows[start + 1 : start + 1001]]
    extra = extra_header_rows(header, below, options)
    first = start + 1 + extra
    kept = [index for index in range(first, len(rows)) if not _is_blank(rows[index])]

    converter = Converter(options, request, locate=_Places(name, np.array(kept)))
    columns: dict[str, Any] = {
        own: converter.column(own, _array([rows[index][place] for index in kept], options))
        for own, place in places.items()
    }
    detected = Detected(
        "ods" if kind == "ods" else "excel",
        source.compression,
        rows_skipped=start,
        blank_rows=len(rows) - first - len(kept),
        matched_columns=respelt(places, header),
        sheet=name,
    )
    notices = [*converter.notices(), *skipped_notice(below[:extra], [])]
    return Table(len(kept), columns, detected, notices, converter.locate)


def _whole(source: Source) -> bytes:
    """An xls file is made of sectors, and calamine may read on past the loss of the last."""
    content = source.read()
    if len(content) % 512:
        raise damaged(source, "workbook", "it ends inside a sector")
    return content


def _find_sheet(book: Any, source: Source, options: Data, request: Request) -> tuple[str, Any]:
    about = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if options.sheet:
        name = named([each.name for each in about], options.sheet, "data.sheet", source)
        return name, book.get_sheet_by_name(name)
    sheets = {each.name: book.get_sheet_by_name(each.name) for each in about}
    sheets = {name: sheet for name, sheet in sheets.items() if sheet.start is not None}
    tables = {name: sheet for name, sheet in sheets.items() if min(sheet.height, sheet.width) > 1}
    depth = max(options.header_row or 0, 2 * TITLE_LINES)
    headers = {
        name: _header(_rows(sheet, depth), options, request)[1]
        for name, sheet in (tables or sheets).items()
    }
    hidden = [each.name for each in about if each.visible != SheetVisibleEnum.Visible]
    name = choose(headers, None, "data.sheet", request, source, hidden)
    return name, sheets[name]


def _rows(sheet: Any, count: int | None = None) -> _Rows:
    """From the sheet's first row. A cell that is merged downwards holds its value in each row."""
    if sheet.start is None:
        return []
    top, left = sheet.start
    rows: _Rows = sheet.to_python(nrows=count)
    rows[:0] = [[""] * sheet.width] * top
    for (first, column), (last, end) in sheet.merged_cell_ranges or ():
        if not (top <= first < len(rows) and 0 <= column - left < sheet.width):
            continue
        value = rows[first][column - left]
        # A name over several columns names each. A number across them belongs to the first.
        across = isinstance(value, str) and first < top + TITLE_LINES
        for row in rows[first : last + 1]:
            for place in range(
                column - left, min((end if across else column) - left + 1, len(row))
            ):
                row[place] = value
    return rows


def _header(rows: _Rows, options: Data, request: Request) -> tuple[int, list[str]]:
    filled = next((index for index, row in enumerate(rows) if not _is_blank(row)), 0)
    depth = max(options.header_row or 0, filled + 2 * TITLE_LINES)
    texts = [[_text(cell) for cell in row] for row in rows[:depth]]
    if options.header_row:
        start = options.header_row - 1
        return start, texts[start] if start < len(texts) else []
    start = header_index(texts, request.names)
    header = texts[start] if texts else []
    if start and not all(header):  # a name merged over two rows, where the file does not say so
        header = [own or above for own, above in zip(header, texts[start - 1], strict=True)]
    return start, header


def _is_blank(row: list[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in row)


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        cell = cell / timedelta(days=1)
    if isinstance(cell, float):
        return number_label(cell)
    if isinstance(cell, datetime):  # stored as a fraction of a day, and so a little off
        cell = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)


def _array(cells: list[Any], options: Data) -> Any:
    words = {cell for cell in cells if type(cell) not in (int, float)}
    if words <= {""}:
        return from_numpy(np.array([np.nan if cell == "" else cell for cell in cells], dtype=float))
    commas = options.decimal == "," or any(isinstance(w, str) and "," in w for w in words)

    def spelt(cell: Any) -> str:
        """A cell that is a number must stay that number, whichever mark the text cells use."""
        if not commas or not isinstance(cell, float) or "." not in _text(cell):
            return _text(cell)
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"

    return from_texts([spelt(cell) for cell in cells])


@contextmanager
def _library_errors(source: Source) -> Iterator[None]:
    try:
        yield
    except HetuError:
        raise
    except PasswordError:
        raise DataError(
            f"{source.path} is a workbook with a password.\nSave a copy without one."
        ) from None
    except BaseException as error:  # a panic in calamine is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reraise_if_out_of_memory(error)
        raise damaged(source, "workbook", error) from None
