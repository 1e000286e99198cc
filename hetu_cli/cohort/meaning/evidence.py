"""What these checks look at: the analysed rows, in the config's columns and in the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.conventions import Kind, is_called
from hetu_cli.cohort.view import View, view_of
from hetu_cli.config.study import Study
from hetu_cli.language.columns import Categories, Column, fold, take
from hetu_cli.readers.others import length
from hetu_cli.readers.table import Table

SMALL = 100_000  # rows; of a longer table, other columns are read whole only for cause
_UNNAMED = 300_000  # cells of a small table that are read whatever their columns are called
_MOST_NAMED = 6  # columns of one kind

IDS: tuple[Kind, ...] = ("person", "identifier", "cluster", "psu")
EXPOSURES: tuple[Kind, ...] = ("exposure", "follow-up", "duration")
ABOUT_ROWS: tuple[Kind, ...] = (*IDS, "copy", "parameter", "endpoint")
_ABOUT_TIME: tuple[Kind, ...] = (*EXPOSURES, "entry")


@dataclass(frozen=True)
class Evidence:
    table: Table
    study: Study
    group: Ints  # as in `Cohort`
    labels: list[str]
    scaled: dict[str, Column]

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.group >= 0)

    @cached_property
    def some(self) -> Ints:
        """Enough of the rows to show what most have in common."""
        if len(self.rows) <= SMALL:
            return self.rows
        step = 2 * len(self.rows) // SMALL
        starts = np.arange(len(self.rows) // step) * step
        return self.rows[starts + np.random.default_rng(0).integers(step, size=len(starts))]

    @property
    def unused(self) -> list[str]:
        return self.table.others.names if self.table.others else []

    def view(self, names: Iterable[str], rows: Ints) -> View:
        return view_of(self.table, self.study, names, rows, self.scaled)

    def is_intended(self, *names: str) -> bool:
        return not set(map(fold, self.study.config.intended)).isdisjoint(map(fold, names))

    def called(self, *kinds: Kind) -> list[str]:
        """The other columns with such a name."""
        named = ([name for name in self.unused if is_called(name, kind)] for kind in kinds)
        firsts = dict.fromkeys(name for names in named for name in names[:_MOST_NAMED])
        return [name for name in firsts if not self.is_intended(name)]

    def others(self, *kinds: Kind, whole: bool = False) -> tuple[Ints, dict[str, Column]]:
        """Analysed rows, and on them the other columns with such a name. A small table also gives
        those with any name, and a long one gives only its first rows unless `whole`."""
        others, columns = self.table.others, {}
        assert others is not None
        if others.size <= SMALL:
            columns = others.read(tuple(others.names[: min(_UNNAMED // others.size, 100)]), True)
        unread = tuple(name for name in self.called(*kinds) if name not in columns)
        if whole or others.size <= SMALL:
            columns = columns | others.read(unread, True)
        elif unread:  # one read serves every check
            first = others.read(tuple(self.called(*ABOUT_ROWS) + self.called(*_ABOUT_TIME)), False)
            columns = {name: first[name] for name in unread if name in first}
        end = min(map(length, columns.values()), default=self.table.size if whole else SMALL)
        rows = self.rows[: np.searchsorted(self.rows, end)]
        return rows, {n: take(each, rows) for n, each in columns.items() if not self.is_intended(n)}


def numbers(column: Column) -> Floats:
    """NaN for text, dates, and whatever is too large to be a measurement."""
    if isinstance(column, Categories):
        column = column.per_row(column.values * (np.nan if column.dates else 1))
    return np.where(np.abs(column) < 1e50, column, np.nan)


def codes(column: Column) -> Ints:
    """Numbers from 0 that are equal where the values are; -1 where there is none."""
    if isinstance(column, Categories):
        return column.codes.astype(np.intp)
    return np.where(np.isnan(column), -1, np.unique(column, return_inverse=True)[1])


def z_of_gap(first: Floats, second: Floats) -> float:
    """How many standard errors the first mean is above the second, were the spreads one."""
    if min(len(first), len(second)) < 2 or not (spread := np.append(first, second).std()):
        return 0.0
    return float(
        (first.mean() - second.mean()) / spread / (1 / len(first) + 1 / len(second)) ** 0.5
    )


def unlikely_z(strata: int) -> float:
    """What chance passes in any of so many strata about once in a thousand times."""
    return float(11 + 2 * np.log(strata)) ** 0.5
