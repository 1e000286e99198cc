"""An arm's weight that leaves at each time, and how much of that has the event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, sums_by
from hetu_cli.stats.distribution import Arm, Distribution

RUNS = 2048  # of times, beyond which the variance of a mixture takes g as constant within a run
_CLEAR = 2.5  # standard errors by which one curve must lie above the other, and then below


@dataclass(frozen=True)
class Hazards(Distribution):
    """Its g has two columns: r_i = a_i (g[k(i), 0] + event_i g[k(i), 1])."""

    events: Floats
    total: float  # the arm's weight, of which masses and events are shares
    fine: "tuple[Hazards, Ints] | None" = None  # if its points are runs: the times, and their runs

    @cached_property
    def at_risk(self) -> Floats:
        return self.masses[::-1].cumsum()[::-1]

    def residuals(self, g: Floats) -> list[Floats]:
        return [g[:, 0], g[:, 1]]

    @property
    def finest(self) -> "Hazards":
        return self.fine[0] if self.fine else self

    def mixture(
        self, values: Floats, arms: Sequence[Any], places: Sequence[Ints], shares: Floats
    ) -> "Hazards":
        """Each row keeps its own weight, so the `shares` play no part."""
        total = sum(arm.total for arm in arms)
        masses, events = np.zeros((2, len(values)))
        for arm, at in zip(arms, places, strict=True):
            np.add.at(masses, at, arm.finest.masses * (arm.total / total))
            np.add.at(events, at, arm.finest.events * (arm.total / total))
        return Hazards(values, masses, events, total)

    def within(self, mixed: Any, g: Floats, share: float) -> Floats:
        if self.fine:
            times, run = self.fine
            both = zip(g.T, (times.masses, times.events), (self.masses, self.events), strict=True)
            g = np.array([sums_by(run, own * w) / np.maximum(of, 1e-300) for own, w, of in both]).T
        return g * (self.total / mixed.total)


def hazards_arm(times: Floats, index: Ints, events: Bools, share: Floats, total: float) -> Arm:
    """The rows leave at these places in `times`."""
    masses, dead = (sums_by(index, each, len(times)) for each in (share, share * events))
    return Arm(Hazards(times, masses, dead, total), index, (events.astype(float),))


def in_runs(arm: Arm) -> Arm:
    """With few enough points to total the rows by. Estimates still use every time."""
    times = arm.distribution
    assert isinstance(times, Hazards)
    if times.size <= 2 * RUNS:
        return arm
    run = np.arange(times.size) * RUNS // times.size
    starts = times.values[np.searchsorted(run, np.arange(RUNS))]
    masses, events = (sums_by(run, each) for each in (times.masses, times.events))
    runs = Hazards(starts, masses, events, times.total, (times, run))
    return replace(arm, distribution=runs, point=run[arm.point])


def curves_cross(treated: Any, control: Any, effective_sizes: Sequence[float]) -> bool:
    """Whether one arm's cumulative hazard is clearly the higher at one time, and clearly the lower
    at another. It looks where each arm has the weight of 10 rows at risk."""
    arms = list(zip((treated, control), effective_sizes, strict=True))
    end = min(np.count_nonzero(arm.at_risk * size >= 10) for arm, size in arms)
    steps = [arm.events[:end] / arm.at_risk[:end] for arm, _ in arms]
    variance = sum(h / arm.at_risk[:end] / size for h, (arm, size) in zip(steps, arms, strict=True))
    gap, reach = (steps[0] - steps[1]).cumsum(), _CLEAR * np.sqrt(np.cumsum(variance))
    return bool((gap > reach).any() and (gap < -reach).any())
