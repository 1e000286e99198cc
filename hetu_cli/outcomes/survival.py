"""Survival curves small enough to plot."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, count_of
from hetu_cli.outcomes.arms import Values
from hetu_cli.stats.competing import Competing
from hetu_cli.stats.distribution import Arm
from hetu_cli.weighting.weights import Weights

_STEPS = 300


@dataclass(frozen=True)
class Curve:
    """An arm's weighted survival from each time on, and its unweighted numbers at risk."""

    times: list[float]
    survival: list[float]
    marks: list[float]
    at_risk: list[int]  # at each mark


def survival_curves(
    outcomes: Values, arms: list[Arm], weights: Weights, horizon: float
) -> list[Curve]:
    """Every step of each arm's curve up to the horizon, or of too many, those at even times."""
    assert outcomes.events is not None
    left = weights.of_kept(outcomes.levels.values[outcomes.levels.index])
    events, marks, curves = weights.of_kept(outcomes.events), _marks(horizon), []
    for arm, rows in zip(arms, weights.units.arms, strict=True):
        points = arm.distribution
        times = points.values if points.size <= _STEPS else np.linspace(0, horizon, _STEPS)
        times = np.unique([0.0, *times, horizon])
        masses = (points.own if isinstance(points, Competing) else points.masses).copy()
        last = weights.share[rows] * (left[rows] == horizon)
        if last.any():  # of those who reach the horizon, only some have their event there
            masses[-1] *= last @ events[rows] / last.sum()
        dead = np.append(0.0, masses.cumsum())[np.searchsorted(points.values, times, side="right")]
        at_risk = [count_of(left[rows] >= mark, weights.units.repeats_in(rows)) for mark in marks]
        curves.append(
            Curve(times.tolist(), (1 - dead).clip(0, 1).tolist(), marks.tolist(), at_risk)
        )
    return curves


def _marks(horizon: float) -> Floats:
    """About five round times from 0 to the horizon, in equal steps if it divides into such."""
    unit = 10.0 ** np.floor(np.log10(horizon / 4))
    for parts in (4, 5, 3):
        if np.isclose(horizon / parts / unit, [1, 2, 2.5, 3, 5, 6, 10], rtol=1e-9).any():
            return np.linspace(0, horizon, parts + 1)
    step = min((unit * size for size in (1, 2, 5, 10)), key=lambda step: abs(horizon / step - 4))
    return np.append(np.arange(0, horizon - step / 2, step), horizon)
