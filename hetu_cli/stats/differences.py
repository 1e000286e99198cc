"""The distribution of D, a treated outcome minus a control outcome, sorted once."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by
from hetu_cli.memo import Memo, once
from hetu_cli.stats.merging import merge
from hetu_cli.stats.supports import Supports
from hetu_cli.stats.ties import run_starts

_WINDOW = 2048


@dataclass(frozen=True, eq=False)
class _Ordering:
    values: Floats  # (K,) the distinct differences, ascending
    cell: Ints  # (treated points, control points): each difference's place in `values`


@dataclass(frozen=True)
class Differences:
    supports: Supports
    ordering: _Ordering
    mass: Floats  # (K,)
    cumulative: Floats  # (K + 1,) the mass below each value, then 1
    exact: bool

    @property
    def values(self) -> Floats:
        return self.ordering.values

    def project(self, kernel: Floats) -> Floats:
        """The mean of a function of D with each treated point held fixed, then each control's."""
        table = kernel.take(self.ordering.cell)
        treated, control = self.supports.treated.masses, self.supports.control.masses
        return np.concatenate([table @ control, treated @ table])


def sort_differences(supports: Supports, memo: Memo | None = None) -> Differences:
    """The order depends on the points and not their masses, so a `memo` can share it."""
    treated, control, exact = supports.treated, supports.control, supports.exact
    key = treated.values.tobytes(), control.values.tobytes(), supports.tolerance
    ordering = once(memo, key, lambda: _order(treated.values, control.values, supports.tolerance))
    mass = _masses(supports, ordering)
    if supports.cells is not None and len(mass) > 2 * supports.cells:
        bins = merge(ordering.values, mass, supports.cells, cut=0.0)
        ordering = _Ordering(bins.values, bins.index[ordering.cell])
        mass, exact = bins.weights, False
    return Differences(supports, ordering, mass, _cumulative(mass), exact)


def with_masses(table: Differences, supports: Supports) -> Differences:
    """The same table for the same points with other masses."""
    mass = _masses(supports, table.ordering)
    return Differences(supports, table.ordering, mass, _cumulative(mass), table.exact)


def _masses(supports: Supports, ordering: _Ordering) -> Floats:
    weights = supports.treated.masses[:, None] * supports.control.masses
    return sums_by(ordering.cell.ravel(), weights.ravel())


def _cumulative(mass: Floats) -> Floats:
    cumulative = np.zeros(len(mass) + 1)
    mass.cumsum(out=cumulative[1:])
    cumulative /= cumulative[-1]
    return cumulative


def pair_tolerance(first: Differences, second: Differences) -> float:
    return first.supports.tolerance + second.supports.tolerance


def count_at_most(ordered: Floats, limits: Floats) -> Ints:
    """How many of `ordered` are at most each of `limits`, which ascend too."""
    if len(limits) <= 2 * _WINDOW:
        return ordered.searchsorted(limits, side="right")
    counts = np.empty(len(limits), dtype=np.intp)
    for block in blocks(len(limits), _WINDOW):  # a search within a narrow window takes fewer steps
        start, stop = ordered.searchsorted(limits[[block.start, block.stop - 1]], side="right")
        counts[block] = ordered[start:stop].searchsorted(limits[block], side="right") + start
    return counts


def _order(treated: Floats, control: Floats, tolerance: float) -> _Ordering:
    values = (treated[:, None] - control).ravel()
    order = np.argsort(values)
    values = values.take(order)
    starts = run_starts(values, tolerance)
    cell = np.empty(len(order), dtype=np.intp)
    if starts.all():
        cell[order] = np.arange(len(order))
    else:
        cell[order], values = starts.cumsum() - 1, values[starts]
    return _Ordering(values, cell.reshape(len(treated), len(control)))
