"""The distribution of D, a treated outcome minus a control outcome, sorted once."""

from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by
from hetu_cli.memo import Memo, once
from hetu_cli.stats.merging import Bins, merge
from hetu_cli.stats.supports import Supports
from hetu_cli.stats.ties import run_starts

_WINDOW = 2048
_MOST_STEPS = 2048


@dataclass(frozen=True, eq=False)
class _Ordering:
    values: Floats  # (K,) the distinct differences, ascending
    cell: Ints  # (treated points, control points): each difference's place in `values`


@dataclass(frozen=True)
class Ladder:
    """A distribution, with what a search for its quantiles needs."""

    values: Floats  # (K,) ascending
    mass: Floats  # (K,)
    cumulative: Floats  # (K + 1,) the mass below each value, then 1


@dataclass(frozen=True)
class Differences(Ladder):
    supports: Supports
    ordering: _Ordering
    exact: bool
    # A `shortcut` merges here and not in the supports: each arm's points, or the differences.
    arm_bins: tuple[Bins, ...] = ()
    own_bins: Bins | None = None

    @property
    def is_shortcut(self) -> bool:
        return bool(self.arm_bins or self.own_bins)

    def project(self, kernel: Floats) -> Floats:
        """The mean of a function of D with each treated point held fixed, then each control's."""
        table = kernel.take(self.ordering.cell)
        treated, control = _arm_masses(self.supports, self.arm_bins)
        means = [table @ control, treated @ table]
        if self.arm_bins:
            means = [own.take(bins.index) for own, bins in zip(means, self.arm_bins, strict=True)]
        return np.concatenate(means)


def sort_differences(
    supports: Supports, memo: Memo | None = None, arm_bins: tuple[Bins, ...] = ()
) -> Differences:
    """The order depends on the points and not their masses, so a `memo` can share it."""
    treated, control = (arm.values for arm in arm_bins or (supports.treated, supports.control))
    key = treated.tobytes(), control.tobytes(), supports.tolerance
    ordering = once(memo, key, lambda: _order(treated, control, supports.tolerance))
    mass, exact = _masses(supports, arm_bins, ordering), supports.exact and not arm_bins
    table = Differences(ordering.values, mass, cumulated(mass), supports, ordering, exact, arm_bins)
    if supports.cells is not None and len(mass) > 2 * supports.cells:
        return in_bins(table, merge(table.values, mass, supports.cells, cut=0.0))
    return table


def in_bins(table: Differences, bins: Bins) -> Differences:
    ordering = _Ordering(bins.values, bins.index[table.ordering.cell])
    ladder = bins.values, bins.weights, cumulated(bins.weights)
    return Differences(*ladder, table.supports, ordering, False, table.arm_bins)


def with_masses(table: Differences, supports: Supports) -> Differences:
    """The same table for the same points with other masses."""
    mass = _masses(supports, table.arm_bins, table.ordering)
    return replace(table, supports=supports, mass=mass, cumulative=cumulated(mass))


def _arm_masses(supports: Supports, arm_bins: tuple[Bins, ...]) -> list[Floats]:
    masses = [supports.treated.masses, supports.control.masses]
    if not arm_bins:
        return masses
    return [sums_by(bins.index, own) for own, bins in zip(masses, arm_bins, strict=True)]


def _masses(supports: Supports, arm_bins: tuple[Bins, ...], ordering: _Ordering) -> Floats:
    treated, control = _arm_masses(supports, arm_bins)
    return sums_by(ordering.cell.ravel(), (treated[:, None] * control).ravel())


def cumulated(mass: Floats) -> Floats:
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


def on_grid(treated: Floats, control: Floats, tolerance: float) -> list[Ints] | None:
    """Each arm's points in steps from its first, if both lie on one short, even grid."""
    arms = [treated - treated[0], control - control[0]]
    span, gaps = max(arm[-1] for arm in arms), np.concatenate([np.diff(arm) for arm in arms])
    if not len(gaps) or span > (_MOST_STEPS + 0.5) * gaps.min() or gaps.min() < 8 * tolerance:
        return None
    step = span / np.rint(span / gaps.min())
    places = [np.rint(arm / step) for arm in arms]
    off = max(np.abs(own * step - arm).max() for own, arm in zip(places, arms, strict=True))
    return [own.astype(np.intp) for own in places] if off <= tolerance / 4 else None


def _order(treated: Floats, control: Floats, tolerance: float) -> _Ordering:
    values = (treated[:, None] - control).ravel()
    if len(values) > 4096 and (grid := on_grid(treated, control, tolerance)):
        # Counted in steps, a difference says its own place, and nothing need be sorted.
        steps = grid[0][:, None] + (grid[1][-1] - grid[1])
        found = np.full(steps[-1, 0] + 1, np.nan)
        found[steps.ravel()] = values
        present = ~np.isnan(found)
        return _Ordering(found[present], (present.cumsum() - 1).take(steps))
    order = np.argsort(values)
    values = values.take(order)
    starts = run_starts(values, tolerance)
    cell = np.empty(len(order), dtype=np.intp)
    if starts.all():
        cell[order] = np.arange(len(order))
    else:
        cell[order], values = starts.cumsum() - 1, values[starts]
    return _Ordering(values, cell.reshape(len(treated), len(control)))
