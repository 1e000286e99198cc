"""The kinds of column that expressions work on: numbers, and categories, which may be dates."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints

# What statistics packages, spreadsheets and databases write in place of a number.
MISSING = [
    *"NA na N/A n/a #N/A #NA <NA> NaN nan NAN -nan NULL null Null #NULL! \\N .".split(),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
]

EXACT = 2.0**53  # from here on, float64 cannot tell a whole number from its neighbours


@dataclass(frozen=True)
class Categories:
    """A column of labels."""

    codes: Ints  # places in `labels`; -1 is missing
    labels: Sequence[str]
    values: Floats  # each label as a number; NaN where it is none
    numeric: bool = False  # whether it stands for numbers unless `factor()` says otherwise
    ordered: bool = False  # whether the file gave the labels an order, which they then stand in
    dates: bool = False  # whether the values are days since 1970
    doubt: str = ""  # for dates that could be read in two ways: the error if their values are used
    ranked: bool = False  # whether that order runs from low to high, as an ordered factor's does

    def per_row(self, per_label: Floats) -> Floats:
        """Look up each row's label in an array; a missing row gets NaN."""
        return np.append(per_label, np.nan)[self.codes]

    def present(self, declared: bool = False) -> list[int]:
        """The codes in use, sorted by label: as numbers if all are numbers, else as text.

        With `declared`, an ordered factor, value-labelled codes and dates keep their own order.
        """
        used = np.flatnonzero(np.bincount(self.codes + 1)[1:]).tolist()
        if declared and self.ordered:
            return used
        by_value = declared if self.dates else self.numeric
        if by_value and not np.isnan(self.values[used]).any():
            return sorted(used, key=lambda code: (self.values[code], self.labels[code]))
        return sorted(used, key=self.labels.__getitem__)


# Missing numbers are NaN.
Column = Floats | Categories


class Scope(Protocol):
    """Where an expression finds its names."""

    @property
    def size(self) -> int: ...

    @property
    def repeats(self) -> Floats | None:
        """How many times each row stands; None for once."""

    def column(self, name: str) -> Column: ...

    def numbers(self, name: str) -> Floats:
        """The column as numbers, or an error that points at a value that is not one."""


@dataclass(frozen=True)
class Numbers:
    """A scope of numeric columns."""

    size: int
    columns: dict[str, Floats]
    repeats: Floats | None = None

    def column(self, name: str) -> Floats:
        return self.columns[name]

    numbers = column


def take(column: Column, rows: Ints | Bools) -> Column:
    if isinstance(column, Categories):
        return replace(column, codes=column.codes[rows])
    return column[rows] if rows.dtype == bool else column.take(rows)


def is_missing(column: Column) -> Bools:
    return column.codes < 0 if isinstance(column, Categories) else np.isnan(column)


def is_text(column: Column) -> bool:
    return isinstance(column, Categories) and not column.numeric


def is_dates(column: Column) -> bool:
    return isinstance(column, Categories) and column.dates


def is_logical(column: Column) -> bool:
    """Whether it holds true and false, by those names."""
    if not isinstance(column, Categories) or not 0 < len(column.labels) <= 2:
        return False
    return {label.lower() for label in column.labels} <= {"true", "false"}


def has_long_numbers(column: Column) -> bool:
    """Whether some values are too long for float64 to tell apart, as identifiers may be."""
    values = column.values if isinstance(column, Categories) else column
    return bool(np.isfinite(values[np.abs(values) >= EXACT]).any())


def as_categories(column: Column) -> Categories:
    """Each distinct number as a label."""
    if isinstance(column, Categories):
        return column
    values = np.unique(column)
    values = values[~np.isnan(values)]
    codes = np.where(np.isnan(column), -1, np.searchsorted(values, column))
    return Categories(codes, [number_label(value) for value in values.tolist()], values, True)


def number_label(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


def fold(text: str) -> str:
    """What two spellings of one name or label share: no case, no stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
