"""An arm's weighted Kaplan-Meier distribution, for an outcome that is a censored time.

With R_k the weight at risk at time k, λ_k the hazard, S_k the survival just before it, and ḡ_k the
mean of g over later times, a row that leaves at k(i) has

    r_i = a_i (observed_i c_k(i) - Σ_{k ≤ k(i)} c_k λ_k)        c_k = S_k (g_k - ḡ_k) / R_k

Over any run of times at which g is one value, c_k = κ_k δ, where κ_k = 1 / (R_k (1 - λ_k)) is free
of g, and δ = Σ_later mass × (g - g_later) is the same for the whole run. So a row needs only its
run and ψ_i = observed_i κ_k(i) - Σ_{k ≤ k(i)} κ_k λ_k, and runs merge like any other points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, sums_by
from hetu_cli.stats.distribution import Arm, Distribution


class FollowUpEnds(Exception):
    """The arm's last row is censored, so its distribution beyond that time is unknown."""

    def __init__(self, time: float) -> None:
        super().__init__(time)
        self.time = time


@dataclass(frozen=True)
class Censored(Distribution):
    hazards: Floats  # Σ κ λ over each point's run

    def residuals(self, g: Floats) -> list[Floats]:
        g = g.T
        delta = later(self.masses) * g - later(self.masses * g)
        steps = delta * self.hazards
        earlier = self.hazards.cumsum() - self.hazards
        return [(delta * earlier - (steps.cumsum(axis=-1) - steps)).T, delta.T]

    def on_points(self, values: Floats, carry: Callable[[Floats], Floats]) -> Self:
        return replace(super().on_points(values, carry), hazards=carry(self.hazards))


def censored_arm(times: Floats, index: Ints, observed: Bools, share: Floats) -> Arm:
    """The rows leave at these places in `times`. A censored one is at risk for the events there."""
    has_event = np.bincount(index[observed], minlength=len(times)) > 0
    run = has_event.cumsum()[index]  # from one event to the next; 0 is before any
    hazard, kappa, survival, _ = risk_sets(times, index, observed, share, run)
    steps = kappa * hazard
    loading = observed * kappa[run] - steps.cumsum()[run]
    curve = Censored(times[has_event], (survival * hazard)[1:], steps[1:])
    return Arm(curve, np.maximum(run - 1, 0), (loading,))


def risk_sets(
    times: Floats, index: Ints, observed: Bools, share: Floats, run: Ints | None = None
) -> tuple[Floats, Floats, Floats, Floats]:
    """λ, κ, S and R at each time; or at the start of each `run`, where only that has events."""
    at, count = (index, len(times)) if run is None else (run, 0)
    events, censored = (sums_by(at, share * own, count) for own in (observed, ~observed))
    if censored[np.flatnonzero(events + censored)[-1]]:
        raise FollowUpEnds(float(times[index[share > 0].max()]))
    left = later(events + censored) + censored  # R_k (1 - λ_k)
    hazard = np.divide(events, left + events, out=np.zeros(len(left)), where=events > 0)
    kappa = np.divide(1.0, left, out=np.zeros(len(left)), where=left > 0)
    return hazard, kappa, np.cumprod(np.append(1.0, 1 - hazard[:-1])), left + events


def later(amounts: Floats) -> Floats:
    """The total beyond each place, along the last axis."""
    totals = np.zeros_like(amounts)
    totals[..., :-1] = amounts[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return totals
