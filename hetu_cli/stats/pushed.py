"""An arm's distribution, pushed as far as hidden confounding could (Tan's sensitivity model).

Something unmeasured may multiply any row's odds of treatment by up to Γ, either way. A share c_i of
a row's weight stands for people who were not seen in its arm, and only that share can move. To push
the arm up, its unseen mass is multiplied by f = Γ above its own Γ/(Γ + 1) quantile y*, and by 1/Γ
below. Then

    r_i = a_i (g_i - θ) + a_i c_i (f_i - 1)(g_i - g(y*))
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hetu_cli.arrays import Floats, sums_by
from hetu_cli.stats.distribution import Arm, Distribution


@dataclass(frozen=True)
class Pushable(Distribution):
    unseen: Floats  # Σ a_i c_i at each point
    factors: Floats | None = None  # f at each point, once pushed
    cut: int = 0  # the point y*

    def residuals(self, g: Floats) -> list[Floats]:
        if self.factors is None:
            return [g, np.zeros_like(g)]
        return [g, ((self.factors - 1) * (g - g[self.cut]).T).T]

    def on_points(self, values: Floats, carry: Callable[[Floats], Floats]) -> Self:
        return replace(super().on_points(values, carry), unseen=carry(self.unseen))

    def pushed(self, gamma: float, up: bool) -> Self:
        """Down is the mirror image of up."""
        low, high = (1 / gamma, gamma) if up else (gamma, 1 / gamma)
        through = self.unseen.cumsum()
        level = through[-1] * (gamma if up else 1) / (gamma + 1)
        cut = int(np.searchsorted(through, level * (1 - 1e-12)))
        below = np.clip(level - (through - self.unseen), 0, self.unseen)  # splits the point y*
        masses = self.masses + (low - 1) * below + (high - 1) * (self.unseen - below)
        factors = np.where(np.arange(self.size) < cut, low, high)
        return replace(self, masses=np.maximum(masses, 0), factors=factors, cut=cut)


def pushable(arm: Arm, share: Floats, unseen: Floats, slope: Floats) -> Arm:
    """`unseen` is each row's c, and `slope` its derivative in the log odds."""
    old = arm.distribution
    new = Pushable(
        old.values, old.masses, sums_by(arm.point, share * unseen, old.size), floor=old.floor
    )
    return Arm(new, arm.point, (unseen,), slope)
