"""An arm's time to an event, where a row that has a competing event never has it, and so sits at
the horizon (Aalen and Johansen). With λ¹ and λ² the two hazards, S_k the chance of neither before
k, R_k the weight at risk, g¹_k = g_k, g²_k = g(horizon), and ḡ_k the mean of g beyond k,

    cᶜ_k = S_k (gᶜ_k - ḡ_k) / R_k
    r_i = a_i (c^cause(i)_k(i) - Σ_{k ≤ k(i)} (c¹_k λ¹_k + c²_k λ²_k))

Over a run of times at which G = g - g(horizon) is one value,

    cᶜ_k = G (1[c = 1] S_k / R_k - κ_k F_k) - δ κ_k        δ = Σ_later mass × (G_later - G)

with κ as in `censored`, and F_k the event's mass beyond k. So a row needs only its run and two
loadings, and runs merge like any other points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, sums_by
from hetu_cli.stats.censored import later, risk_sets
from hetu_cli.stats.distribution import Arm, Distribution


@dataclass(frozen=True)
class Competing(Distribution):
    own: Floats  # the masses, less that of the competing events
    with_g: Floats  # what multiplies G in Σ c λ, over each point's run
    with_delta: Floats  # and what multiplies -δ

    def residuals(self, g: Floats) -> list[Floats]:
        g = (g - g[-1]).T
        delta = later(self.own * g) - later(self.own) * g
        steps = g * self.with_g - delta * self.with_delta
        base = g * self.with_g.cumsum() - delta * self.with_delta.cumsum() - steps.cumsum(axis=-1)
        return [base.T, g.T, -delta.T]

    def on_points(self, values: Floats, carry: Callable[[Floats], Floats]) -> Self:
        carried = {name: carry(getattr(self, name)) for name in ("own", "with_g", "with_delta")}
        return replace(super().on_points(values, carry), **carried)  # type: ignore[arg-type]


def competing_arm(
    times: Floats, index: Ints, observed: Bools, competing: Bools, share: Floats
) -> Arm:
    """As `censored_arm`. The last of the `times` is the horizon."""
    leaves = observed | competing
    hazard, kappa, survival, at_risk = risk_sets(times, index, leaves, share)
    scale = np.divide(survival, at_risk, out=np.zeros(len(times)), where=at_risk > 0)  # S / R
    own, other = (
        scale * sums_by(index, share * each, len(times)) for each in (observed, competing)
    )
    pull = kappa * later(own)
    with_g = np.divide(own, at_risk, out=np.zeros(len(times)), where=own > 0) - pull * hazard
    loadings = (
        observed * scale[index] - leaves * pull[index] - with_g.cumsum()[index],
        leaves * kappa[index] - (kappa * hazard).cumsum()[index],
    )
    masses = np.append(own[:-1], own[-1] + other.sum())
    arm = Arm(Competing(times, masses, own, with_g, kappa * hazard), index, loadings)
    is_point = np.bincount(index[observed], minlength=len(times)) > 0
    is_point[-1] = True
    return arm.merged(times[is_point], np.maximum(is_point.cumsum() - 1, 0))
