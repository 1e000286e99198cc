"""The distribution of D, a treated outcome minus a control outcome, and U between two of them.

    U(p, q) = P(D_p < D_q) + ½ P(D_p = D_q)

The paper samples this four-fold sum. With each stratum's differences sorted once, it is a merge.
"""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.merging import merge
from hetu_cli.stats.support import Summary
from hetu_cli.stats.ties import run_starts


@dataclass(frozen=True)
class Differences:
    summary: Summary
    values: Floats  # (K,) ascending
    mass: Floats  # (K,)
    cumulative: Floats  # (K + 1,) the mass below each value, then 1
    cell: Ints  # (treated points, control points): each difference's place in `values`
    exact: bool

    def project(self, kernel: Floats) -> Floats:
        """The mean of a function of D with each treated point held fixed, then each control's."""
        table = kernel.take(self.cell)
        treated, control = self.summary.treated.weights, self.summary.control.weights
        return np.concatenate([table @ control, treated @ table])


@dataclass(frozen=True)
class PairwiseU:
    u: float
    first: Floats  # g - U at the first stratum's points
    second: Floats


def sort_differences(summary: Summary) -> Differences:
    treated, control = summary.treated, summary.control
    table = (treated.values[:, None] - control.values).ravel()
    order = np.argsort(table)
    values = table.take(order)
    mass = (treated.weights[:, None] * control.weights).ravel().take(order)
    place = np.arange(len(values))
    starts = run_starts(values, summary.tolerance)
    if not starts.all():
        place = np.cumsum(starts) - 1
        values, mass = values[starts], np.add.reduceat(mass, np.flatnonzero(starts))
    exact = summary.exact
    if summary.cells is not None and len(values) > 2 * summary.cells:
        bins = merge(values, mass, summary.cells)
        values, mass, place, exact = bins.values, bins.weights, bins.index[place], False
    cell = np.empty(len(table), dtype=np.intp)
    cell[order] = place
    cumulative = np.zeros(len(mass) + 1)
    np.cumsum(mass, out=cumulative[1:])
    cumulative /= cumulative[-1]
    shape = len(treated.values), len(control.values)
    return Differences(summary, values, mass, cumulative, cell.reshape(shape), exact)


def pair_tolerance(first: Differences, second: Differences) -> float:
    return first.summary.tolerance + second.summary.tolerance


def pairwise_u(first: Differences, second: Differences, shift: float = 0.0) -> PairwiseU:
    """U of two strata once `shift` is taken off the second's effect, and its projections."""
    tolerance = pair_tolerance(first, second)
    values = first.values + shift if shift else first.values
    through = np.searchsorted(second.values, values + tolerance, side="right")
    tied = np.flatnonzero(second.values.take(through - 1) >= values - tolerance)
    tied = tied[through[tied] > 0]

    # One search serves both directions: what is above a value of p has that value below it.
    size = len(second.values) + 1
    above = 1 - second.cumulative.take(through)
    arrivals = np.bincount(through, first.mass, size)
    if len(tied):
        under = np.searchsorted(second.values, values[tied] - tolerance, side="left")
        above[tied] += (second.cumulative[through[tied]] - second.cumulative[under]) / 2
        half = first.mass[tied] / 2
        arrivals += np.bincount(under, half, size) - np.bincount(through[tied], half, size)
    below = np.cumsum(arrivals[:-1], dtype=float)

    u = float(above @ first.mass)
    return PairwiseU(min(max(u, 0.0), 1.0), first.project(above) - u, second.project(below) - u)
