"""From a stratum's outcomes and weights to its arms' distributions: plain or pushable."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.distribution import Arm, arm_of
from hetu_cli.stats.pushed import pushable
from hetu_cli.stats.rare_events import nearest_other, rare_events, typical_event, with_floor
from hetu_cli.stats.ties import Levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import Weights


@dataclass(frozen=True)
class Values:
    """A stratum's outcome in all its rows, before trimming."""

    levels: Levels
    # The outcome's values in every stratum, and how many rows have each. Few strata need them.
    everywhere: Callable[[], tuple[Floats, Floats]] | None = None
    observed: Bools | None = None  # False where a time was censored before the horizon
    events: Bools | None = None  # by the horizon
    competing: Bools | None = None  # events before the horizon
    horizon: float = np.inf
    followed: "Values | None" = None  # the same with no horizon, where the config has none
    sampling_unit: float = 1.0  # what the sampling weights were divided by


def plain_arms(values: Values, weights: Weights, untrimmed: Units | None = None) -> list[Arm]:
    """Given the `untrimmed` rows, the trimmed stay as points of no mass."""
    levels, index = values.levels, weights.of_kept(values.levels.index)
    also = [levels.index[rows] for rows in untrimmed.arms] if untrimmed else [None, None]
    both = zip(weights.units.arms, also, strict=True)
    arms = [arm_of(levels, index[rows], weights.share[rows], extra) for rows, extra in both]
    return with_floors(arms, values, weights)


def with_floors(arms: list[Arm], values: Values, weights: Weights) -> list[Arm]:
    for which, rare in enumerate(rare_in(values, weights)):
        if rare and (other := _other(values, rare[0])) is not None:
            arms[which] = with_floor(arms[which], weights.effective_sizes[which], rare[0], other)
    return arms


def pushable_arms(arms: list[Arm], weights: Weights, h: str) -> list[Arm]:
    unseen, slope = weights.unseen(h)
    both = zip(arms, weights.units.arms, strict=True)
    return [pushable(arm, weights.share[rows], unseen[rows], slope[rows]) for arm, rows in both]


def rare_in(outcomes: Values, weights: Weights) -> list[tuple[float, int] | None]:
    """For each arm whose outcome hardly varies, its usual value and how many rows differ from it.

    A censored row shows no event, and so counts with those that last longest.
    """
    values, index = outcomes.levels.values, outcomes.levels.index
    if outcomes.observed is not None:
        index = np.where(outcomes.observed, index, len(values) - 1)
    index, units = weights.of_kept(index), weights.units
    found = (rare_events(index[rows], units.repeats_in(rows)) for rows in units.arms)
    return [(float(values[rare[0]]), rare[1]) if rare else None for rare in found]


def _other(outcomes: Values, value: float) -> float | None:
    """What a row would have in place of the usual value: the nearest other in any stratum, or a
    typical time of an event. It is given as this stratum has it, if it does."""
    own, tolerance = outcomes.levels.values, outcomes.levels.tolerance
    values, rows = outcomes.everywhere() if outcomes.everywhere else (own, np.ones(len(own)))
    other = nearest_other(value, values, rows, tolerance)
    if outcomes.observed is not None and value == own[-1] > 0:
        other = typical_event(value, values, rows, tolerance)
    if other is None:
        return None
    twin = float(own[np.abs(own - other).argmin()])
    return twin if twin != value and abs(twin - other) <= 2 * tolerance else other
