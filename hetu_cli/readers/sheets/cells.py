"""From a sheet's cells to a column. One that is stored as a number stays that number."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from hetu_cli.errors import DataError, quoted
from hetu_cli.language.columns import Categories, Column, number_label
from hetu_cli.readers.arrow import as_floats, from_codes, from_numpy, from_texts, matches, only
from hetu_cli.readers.convert import Converter, Stored
from hetu_cli.readers.sheets.book import NOT_CALCULATED, UNSURE_ZERO
from hetu_cli.readers.text.numerals import THOUSANDS, may_be_thousands

_DAY = timedelta(days=1)
# So long a time is a date and a time, of which the cell shows only the time.
_FIRST, _LAST = 10_000 * _DAY, 2_950_000 * _DAY


def text_of(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return number_label(cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell), timedelta(minutes=1))
        fraction = f".{seconds.microseconds:06}" if seconds.microseconds else ""
        sign = "-" if cell < timedelta() else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds.seconds:02}{fraction}"
    if isinstance(cell, datetime):  # stored as a fraction of a day, and so a little off
        cell = min(cell, datetime.max.replace(microsecond=0)) + timedelta(milliseconds=500)
        return str(cell.replace(microsecond=0)).removesuffix(" 00:00:00")
    return str(cell)


def settled(cells: list[Any], is_calculated: bool, epoch: datetime) -> list[Any]:
    """A formula's 0 is its result if the column's other formulas have theirs."""
    kinds = set(map(type, cells))
    if str in kinds and UNSURE_ZERO in cells:
        meant = 0.0 if is_calculated else NOT_CALCULATED
        cells = [meant if cell == UNSURE_ZERO else cell for cell in cells]
    if timedelta in kinds:
        cells = [epoch + c if type(c) is timedelta and _FIRST < c < _LAST else c for c in cells]
    return cells


def as_array(cells: list[Any], are_labels: bool, evident: str | None) -> tuple[Any, Stored]:
    """`evident` is the decimal mark of the sheet's cells that hold text."""
    words = {cell for cell in cells if type(cell) is str}
    if words <= {""} and set(map(type, cells)) <= {int, float, str}:
        numbers = np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
        return from_numpy(numbers), Stored({})
    values: dict[str, float] = {}

    def spelt(cell: Any) -> str:
        text = text_of(cell)
        if type(cell) is timedelta:
            values[text] = cell / _DAY
        elif type(cell) in (int, float):
            if text in words and not are_labels and text[-4:-3] == "." and "e" not in text:
                text += "0"  # apart from the text 1.234, which may mean 1234
            values[text] = cell
        return text

    places: dict[str, int] = {}
    codes = np.array([places.setdefault(spelt(cell), len(places)) for cell in cells], np.int32)
    doubt = _doubts_points(words, np.array(list(values.values()), float), evident)
    return from_codes(codes, from_texts(list(places))), Stored(values, doubt)


def as_column(name: str, array: Any, stored: Stored, converter: Converter) -> Column:
    """Among numbers, a formula without a result is an error where its row is used."""
    column = converter.column(name, array, stored=stored)
    if not isinstance(column, Categories) or NOT_CALCULATED not in column.labels:
        return column
    rows = np.flatnonzero(column.codes == column.labels.index(NOT_CALCULATED))
    is_plain = column.numeric and name not in converter.request.labels and len(column.labels) > 1
    if not is_plain and len(rows):
        reason = (
            f"column {quoted(name)} has a formula that was never calculated, in "
            f"{converter.locate(int(rows[0]))}"
        )
        if name in converter.request.names:
            raise DataError(
                f"{reason}.\nOpen the file in a spreadsheet, recalculate it and save it, or list "
                f"{quoted(NOT_CALCULATED)} under data.na_values."
            )
        converter.request.unreadable[name] = reason
    return column


def _doubts_points(words: set[str], numbers: Any, evident: str | None) -> bool:
    """Whether text such as 1.250 may be 1250, to judge by the numbers around it."""
    texts = from_texts([word.strip() for word in words if len(word) < 40])
    if evident == "," or not len(numbers):
        return evident == "," or (evident is None and may_be_thousands(texts))
    dotted = as_floats(only(texts, matches(texts, THOUSANDS)))
    usual = np.median(np.abs(dotted[~np.isnan(dotted)])) if not np.isnan(dotted).all() else np.inf
    return bool((numbers % 1 == 0).all() or np.median(np.abs(numbers)) > 30 * usual)
