"""Merging, only to save time, a table of differences that could be kept exact.

The supports stay exact. So a shortcut's error can be gauged afterwards, and the table made again
with more bins, or none. docs/method.md gives the rules and their reasons.
"""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats, sums_by
from hetu_cli.memo import Memo
from hetu_cli.stats.differences import (
    Differences,
    count_at_most,
    in_bins,
    on_grid,
    sort_differences,
)
from hetu_cli.stats.merging import Bins, merge
from hetu_cli.stats.supports import Supports, bins_of_arms

BINS = (200, 500)  # for each arm, tried in turn
QUICK_WORK = 2**19  # a stratum's differences times the pairs of strata, up to which none is taken
_FEW_POINTS = 2**16  # treated times control
_MOST_ERROR = 0.002  # gauged in U and in its SE, as a share of the SE. The promise is 0.005


def quick_differences(strata: int) -> int:
    """How many differences a stratum may have and take no shortcut."""
    return QUICK_WORK // max(1, strata * (strata - 1) // 2)


def shortcut(supports: Supports, bins: int | None, strata: int, memo: Memo | None) -> Differences:
    """The table of differences, merged only if `bins` are given and it is too large to be quick."""
    if supports.cells is not None:
        return sort_differences(supports)
    if bins is None:
        return sort_differences(supports, memo)
    arms, most = (supports.treated, supports.control), quick_differences(strata)
    arm_bins: tuple[Bins, ...] = ()
    many = arms[0].size * arms[1].size > max(most, _FEW_POINTS)
    if many and not on_grid(arms[0].values, arms[1].values, supports.tolerance):
        found = bins_of_arms(arms, [bins, bins], guarded=True)
        arm_bins = tuple(
            own or Bins(arm.values, arm.masses, np.arange(arm.size))
            for own, arm in zip(found, arms, strict=True)
            if any(found)
        )
    table = sort_differences(supports, None if arm_bins else memo, arm_bins)
    if len(table.mass) <= max(0 if arm_bins else most, 32 * bins):
        return table
    own_bins = merge(table.values, table.mass, 16 * bins, cut=0.0, guarded=True)
    return replace(in_bins(table, own_bins), own_bins=own_bins)


def is_close(tables: list[Differences], projections: list[Floats], variance: float) -> bool:
    """Whether a pair's U and its variance are near enough to exact, by each stratum's g - U."""
    noise = lost = 0.0
    for own, other, g in zip(tables, tables[::-1], projections, strict=True):
        if own.own_bins:
            kernel = other.cumulative.take(count_at_most(other.values, own.values))
            noise += _unevenness(own.own_bins, kernel)
        by_arm = np.split(g, [own.supports.treated.size])
        for bins, at_points, arm in zip(
            own.arm_bins, by_arm, own.supports.totals.arms, strict=False
        ):
            at_bins = np.empty(len(bins.values))
            at_bins[bins.index] = at_points
            noise += _unevenness(bins, at_bins)
            # g varies within a bin about as it does from one to the next, and that is left out.
            squares = sums_by(bins.index, arm.own_squares[0, 0]) * bins.is_merged
            lost += float(squares[1:-1] @ (at_bins[2:] - at_bins[:-2]) ** 2) / 48
    return noise <= _MOST_ERROR**2 * variance and lost <= 2 * _MOST_ERROR * variance


def _unevenness(bins: Bins, g: Floats) -> float:
    """A bin at its mean makes no error where g is straight. So each is charged its weight times
    g's distance from the line between its neighbours. The sum of the squares of those is several
    times the squared error, both where g has one step and where it has many."""
    x = bins.values
    line = g[:-2] + (g[2:] - g[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    errors = (bins.weights * bins.is_merged)[1:-1] * (g[1:-1] - line)
    return float(errors @ errors)
