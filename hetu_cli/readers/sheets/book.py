"""What every kind of workbook is opened as, and what their readers share."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source

NOT_CALCULATED = "#NOT CALCULATED"
# A formula's 0 that a script may have written only for want of the result.
UNSURE_ZERO = "#ZERO OR NOT CALCULATED"
EVERY_COLUMN = -1

EPOCH, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
# calamine takes a cell in a format such as h:mm for a date from 24:00 on, and drops the sign of a
# negative one. It gives the true length of time in this format, [h]:mm:ss.
ELAPSED = 46
_CLOCKS = (18, 19, 20, 21, 32, 33, 45, 47)  # the formats that a file need not spell out

Row = tuple[int, list[Any]]  # its index, and its cells from the first column; "" is an empty one


@dataclass
class Sheet:
    """Its rows come once, in order, and may be ragged. The rest is filled in as they come."""

    rows: Iterator[Row] = field(default_factory=lambda: iter(()))
    # By their first row: the first column, the last row and the last column.
    merged: dict[int, list[tuple[int, int, int]]] = field(default_factory=dict)
    calculated: set[int] = field(default_factory=set)  # columns in which formulas have results


@dataclass(frozen=True)
class Book:
    names: list[str]
    hidden: list[str]
    heads: Callable[[int], list[Sheet]]  # of every sheet, at least so many rows that have cells
    load: Callable[[str], Sheet]
    epoch: datetime = EPOCH


def calamine_rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is not None:
        top, left = sheet.start
        rows = sheet.to_python()
        yield from enumerate(([""] * left + row for row in rows) if left else rows, top)


def is_clock(number: int, spelt: dict[int, str]) -> bool:
    """Whether a number format shows a time and no date."""
    if number not in spelt:
        return number in _CLOCKS
    bare = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", spelt[number].lower())
    return bool(re.search("h.*m|m.*s|^[hs]+$|h.*[ap]/", bare)) and not re.search("[dy#]|mmm", bare)


def locked(source: Source) -> DataError:
    return DataError(f"{source.path} is a workbook with a password.\nSave a copy without one.")
