"""The distribution of D, a treated outcome minus a control outcome, and U between two of them.

    U(p, q) = P(D_p < D_q) + ½ P(D_p = D_q)

The paper samples this four-fold sum. With each stratum's differences sorted once, it is a merge.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks
from hetu_cli.stats.merging import merge
from hetu_cli.stats.support import Summary
from hetu_cli.stats.ties import run_starts

# Sorts and searches already done. They depend on the outcomes and not on the weights, so analyses
# of the same rows under several weightings can share them.
Memo = dict[Hashable, Any]
_Result = TypeVar("_Result")
_WINDOW = 2048


@dataclass(frozen=True, eq=False)
class _Ordering:
    values: Floats  # (K,) the distinct differences, ascending
    cell: Ints  # (treated points, control points): each difference's place in `values`


@dataclass(frozen=True)
class Differences:
    summary: Summary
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
        treated, control = self.summary.treated.weights, self.summary.control.weights
        return np.concatenate([table @ control, treated @ table])


@dataclass(frozen=True)
class PairwiseU:
    u: float
    first: Floats  # g - U at the first stratum's points
    second: Floats


def sort_differences(summary: Summary, memo: Memo | None = None) -> Differences:
    treated, control, exact = summary.treated, summary.control, summary.exact
    key = treated.values.tobytes(), control.values.tobytes(), summary.tolerance
    ordering = _once(memo, key, lambda: _order(treated.values, control.values, summary.tolerance))
    weights = treated.weights[:, None] * control.weights
    mass = np.bincount(ordering.cell.ravel(), weights.ravel()).astype(float, copy=False)
    if summary.cells is not None and len(mass) > 2 * summary.cells:
        bins = merge(ordering.values, mass, summary.cells, cut=0.0)
        ordering, mass, exact = (
            _Ordering(bins.values, bins.index[ordering.cell]),
            bins.weights,
            False,
        )
    cumulative = np.zeros(len(mass) + 1)
    mass.cumsum(out=cumulative[1:])
    cumulative /= cumulative[-1]
    return Differences(summary, ordering, mass, cumulative, exact)


def pair_tolerance(first: Differences, second: Differences) -> float:
    return first.summary.tolerance + second.summary.tolerance


def pairwise_u(
    first: Differences, second: Differences, shift: float = 0.0, memo: Memo | None = None
) -> PairwiseU:
    """U of two strata once `shift` is taken off the second's effect, and its projections."""
    through, tied, under = _once(
        memo,
        (first.ordering, second.ordering, shift),
        lambda: _locate(first.values + shift, second.values, pair_tolerance(first, second)),
    )
    # One search serves both directions: what is above a value of p has that value below it.
    size = len(second.values) + 1
    above = 1 - second.cumulative.take(through)
    arrivals = np.bincount(through, first.mass, size)
    if len(tied):
        above[tied] += (second.cumulative[through[tied]] - second.cumulative[under]) / 2
        half = first.mass[tied] / 2
        arrivals += np.bincount(under, half, size) - np.bincount(through[tied], half, size)
    below = arrivals[:-1].cumsum(dtype=float)

    u = float(above @ first.mass)
    return PairwiseU(min(max(u, 0.0), 1.0), first.project(above) - u, second.project(below) - u)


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


def _locate(values: Floats, among: Floats, tolerance: float) -> tuple[Ints, Ints, Ints]:
    """How many of `among` lie below or tie with each value; which values tie; and for those, how
    many lie strictly below."""
    through = count_at_most(among, values + tolerance)
    (tied,) = (among.take(through - 1) >= values - tolerance).nonzero()
    tied = tied[through[tied] > 0]
    return through, tied, among.searchsorted(values[tied] - tolerance, side="left")


def _once(memo: Memo | None, key: Hashable, compute: Callable[[], _Result]) -> _Result:
    if memo is None:
        return compute()
    if key not in memo:
        memo[key] = compute()
    return memo[key]
