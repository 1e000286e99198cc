"""Ties as the user's numbers have them: 0.3 - 0.1 ties with 0.4 - 0.2, though the floats differ."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import EPSILON, Bools, Floats, Ints
from hetu_cli.stats.units import Units

# Covers text with 15 digits, and the error that a change score inherits from larger numbers.
RELATIVE = 1e-10
_SINGLE = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Levels:
    """A stratum's outcome as its distinct values."""

    values: Floats  # ascending
    index: Ints  # each row's place in `values`
    tolerance: float  # how far rounding may have moved a difference of two values


def find_levels(outcome: Floats, units: Units) -> Levels:
    order = np.argsort(outcome)
    ordered = outcome.take(order)
    tolerance = _tolerance(ordered, order, units)
    starts = run_starts(ordered, tolerance)
    index = np.empty(len(order), dtype=np.intp)
    index[order] = np.cumsum(starts) - 1
    return Levels(ordered[starts], index, tolerance)


def run_starts(ordered: Floats | Ints, tolerance: float) -> Bools:
    """Marks the first of each run of tied values.

    A run wider than the tolerance is a chain of near neighbours in dense data, and stays apart.
    """
    gaps = ordered[1:] - ordered[:-1]
    starts = np.ones(len(ordered), dtype=bool)
    np.greater(gaps, tolerance, out=starts[1:])
    if tolerance and not (starts[1:] | starts[:-1]).all():  # two values cannot be such a chain
        first = np.flatnonzero(starts)
        lengths = np.diff(first, append=len(ordered))
        wide = ordered[first + lengths - 1] - ordered[first] > 2 * tolerance
        if wide.any():
            starts[1:] |= np.repeat(wide, lengths)[1:] & (gaps > 0)
    return starts


def _tolerance(ordered: Floats, order: Ints, units: Units) -> float:
    """Set by typical values, so that one huge value cannot merge the small ones."""
    some = ordered[:: max(1, len(ordered) // 64)]
    whole = all(np.array_equal(values, np.rint(values)) for values in (some, ordered))
    if whole and max(-ordered[0], ordered[-1]) < 2.0**52:
        return 0.0
    median = ordered[(len(ordered) - 1) // 2]
    distances = np.abs(ordered[ordered != median] - median)
    middle = (len(distances) - 1) // 2
    spread = np.partition(distances, middle)[middle] if len(distances) else 0.0
    tolerance = RELATIVE * spread + 4 * EPSILON * abs(median)
    if _single_precision(some) and not np.array_equal(ordered, ordered.round(4)):
        treated = order < units.n_treated
        tolerance = max(tolerance, _grid_noise([ordered[treated], ordered[~treated]]))
    return float(tolerance)


def _single_precision(values: Floats) -> bool:
    """Whether the values are float32 numbers, widened or printed."""
    if np.abs(values).max() > 1e38:
        return False
    single = values.astype(np.float32)
    if np.abs(single - values).max() == 0:
        return True
    return all(
        value in (float(short), float(str(short)), float(f"{short:.8g}"), float(f"{short:.9g}"))
        for value, short in zip(values.tolist(), single, strict=True)
    )


def _grid_noise(arms: list[Floats]) -> float:
    """How far float32 rounding has moved values off an even grid such as thirds; 0 for no grid."""
    distinct = [np.unique(arm) for arm in arms]
    sizes = np.sort(np.abs(np.concatenate(distinct)))
    top = sizes[int(0.9 * (len(sizes) - 1))]
    gaps = np.concatenate([np.diff(arm[np.abs(arm) <= 8 * top]) for arm in distinct])
    noise = 64 * _SINGLE * top
    real = gaps[gaps > noise]
    for parts in range(1, 7) if len(real) else ():
        step = real.min() / parts
        near = real[real < 8.5 * real.min()]
        step = near.sum() / np.rint(near / step).sum()
        off_grid = np.abs(gaps - np.rint(gaps / step) * step).max()
        if off_grid <= noise < step / 16:
            return float(max(2 * off_grid, 8 * _SINGLE * top))
    return 0.0
