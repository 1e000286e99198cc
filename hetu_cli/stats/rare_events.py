"""A floor under the variance of an arm in which almost nothing happens.

No events among 18 rows have a sample variance of zero, and so look certain. Call the arm's
commonest value 0, and the nearest other value of the outcome 1. With p the weighted share of rows
that differ from 0, and n the arm's effective size, every covariance gains

    max(0, q(1 - q) - p(1 - p)) / n × s s'        q = (n p + 1) / (n + 2),  s = g(1) - g(0)
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.distribution import Arm, Floor

FEW_EVENTS = 5


def rare_events(arm: Arm) -> tuple[int, int] | None:
    """The arm's commonest point, and how many rows differ from it; None unless those are few."""
    if len(arm.point) > 64 and len(np.unique(arm.point[:64])) > FEW_EVENTS:
        return None
    rows = np.bincount(arm.point)
    commonest = int(rows.argmax())
    others = len(arm.point) - int(rows[commonest])
    return (commonest, others) if others < min(FEW_EVENTS, rows[commonest]) else None


def with_floor(arm: Arm, effective_size: float, nearest: Callable[[float], float | None]) -> Arm:
    """The arm with its floor, if it needs one. `nearest` gives the value that is to be called 1."""
    rare = rare_events(arm)
    points = arm.distribution
    if rare is None or (other := nearest(float(points.values[rare[0]]))) is None:
        return arm
    p = float(np.delete(points.masses, rare[0]).sum())
    q = (effective_size * p + 1) / (effective_size + 2)
    variance = max(0.0, q * (1 - q) - p * (1 - p)) / effective_size
    usual = points.values[rare[0]]
    if other not in points.values:
        arm = arm.with_point(other)
    zero, one = np.searchsorted(arm.distribution.values, [usual, other]).tolist()
    return replace(arm, distribution=replace(arm.distribution, floor=Floor(zero, one, variance)))


def nearest_other(value: float, values: Floats, rows: Floats, tolerance: float) -> float | None:
    """Of two that are equally near, the one that more `rows` have; then the higher."""
    distances = np.abs(values - value)
    distances[distances <= 2 * tolerance] = np.inf
    if np.isinf(distances.min()):
        return None
    near = np.flatnonzero(distances <= distances.min() * (1 + 1e-6))
    return float(values[max(near, key=lambda place: (rows[place], place))])
