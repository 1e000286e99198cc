"""A floor under the variance of an arm in which almost nothing happens.

No events among 18 rows have a sample variance of zero, and so look certain. Call the arm's
commonest value 0, and the nearest other value of the outcome 1. With p the weighted share of rows
that differ from 0, and n the arm's effective size, every covariance gains

    max(0, q(1 - q) - p(1 - p)) / n × s s'        q = (n p + 1) / (n + 2),  s = g(1) - g(0)

For a censored time, 0 is the horizon and 1 is the time of a typical event.
"""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.distribution import Arm, Floor

FEW_EVENTS = 5


def rare_events(index: Ints, repeats: Floats | None) -> tuple[int, int] | None:
    """The commonest of an arm's `index`, and how many rows differ from it; None unless few do."""
    if len(set(index[:64].tolist())) > FEW_EVENTS:
        return None
    rows = np.bincount(index, repeats)
    others = int(rows.sum() - rows.max())
    return (int(rows.argmax()), others) if others < min(FEW_EVENTS, rows.max()) else None


def with_floor(arm: Arm, effective_size: float, usual: float, other: float) -> Arm:
    """The arm with its floor, `usual` being the value that is called 0 and `other` 1."""
    for value in (usual, other):
        if value not in arm.distribution.values:
            arm = arm.with_point(value)
    points = arm.distribution
    zero, one = (int(np.argmax(points.values == value)) for value in (usual, other))
    p = float(np.delete(points.masses, zero).sum())
    q = (effective_size * p + 1) / (effective_size + 2)
    variance = max(0.0, q * (1 - q) - p * (1 - p)) / effective_size
    return replace(arm, distribution=replace(points, floor=Floor(zero, one, variance)))


def nearest_other(value: float, values: Floats, rows: Floats, tolerance: float) -> float | None:
    """Of two that are equally near, the one that more `rows` have; then the higher."""
    distances = np.abs(values - value)
    distances[distances <= 2 * tolerance] = np.inf
    if np.isinf(distances.min()):
        return None
    near = np.flatnonzero(distances <= distances.min() * (1 + 1e-6))
    return float(values[max(near, key=lambda place: (rows[place], place))])


def typical_event(horizon: float, times: Floats, rows: Floats, tolerance: float) -> float | None:
    """The time that falls short of the horizon by the root mean square of those before it.

    The nearest time would cost a row almost nothing. Censored times are among these and may be
    mostly late, so the loss is at least an even hazard's, horizon / √3, if any row's is so large.
    """
    early = times < horizon - 2 * tolerance
    if not early.any():
        return None
    squares = np.average((horizon - times[early]) ** 2, weights=rows[early])
    return float(max(horizon - max(squares, horizon**2 / 3) ** 0.5, times.min()))
