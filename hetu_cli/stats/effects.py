"""A stratum's own treatment effect. These need no table of differences, and are always exact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.influence import Influence, Part, Totals, covariance
from hetu_cli.stats.ties import Levels
from hetu_cli.weighting.weights import Weights

PERCENTILES = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True)
class Effect:
    estimate: float
    totals: Totals


def level_weights(levels: Levels, weights: Weights) -> list[Floats]:
    """Each arm's total weight at every distinct outcome."""
    index = weights.of_kept(levels.index)
    return [
        np.bincount(index[arm], weights.share[arm], len(levels.values)).astype(float, copy=False)
        for arm in weights.units.arms
    ]


def mann_whitney(
    levels: Levels, mass: list[Floats], weights: Weights, influence: Influence
) -> Effect:
    """P(Y_t < Y_c) + ½ P(Y_t = Y_c), from the `mass` of `level_weights`."""
    treated, control = mass
    controls_above = np.cumsum(control[::-1])[::-1] - control / 2
    treated_below = np.cumsum(treated) - treated / 2
    u = float(treated @ controls_above)
    index, arms = weights.of_kept(levels.index), weights.units.arms
    g = np.concatenate([controls_above[index[arms[0]]], treated_below[index[arms[1]]]])
    return Effect(min(max(u, 0.0), 1.0), influence.by_row(g - u))


def mean_difference(outcome: Floats, weights: Weights, influence: Influence) -> Effect:
    """The weighted mean of Y_t - Y_c."""
    outcome = weights.of_kept(outcome)
    origins, means, deviations = [], [], []
    for arm in weights.units.arms:
        share = weights.share[arm]
        # Measured from one of its own values, a constant arm has a variance of exactly zero.
        origins.append(outcome[arm][share.argmax()])
        centred = outcome[arm] - origins[-1]
        means.append(share @ centred)
        deviations.append(centred - means[-1])
    estimate = (origins[0] - origins[1]) + (means[0] - means[1])
    return Effect(float(estimate), influence.by_row(np.append(deviations[0], -deviations[1])))


def effect_covariance(effects: Sequence[Effect], clusters: int | None) -> Floats:
    """The covariance of one effect from each of several strata."""
    parts = [
        Part(effect.totals, np.ones((2, 1)), np.array([place]))
        for place, effect in enumerate(effects)
    ]
    return covariance(parts, len(parts), clusters)


def percentiles(levels: Levels, mass: Floats) -> list[float]:
    """One arm's weighted outcome distribution, small enough to plot."""
    found: list[float] = levels.values[np.searchsorted(np.cumsum(mass), PERCENTILES)].tolist()
    return found
