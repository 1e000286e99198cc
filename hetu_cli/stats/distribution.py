"""An arm's weighted outcome distribution, which is all that an estimand sees of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from hetu_cli.arrays import Floats, Ints, sums_by
from hetu_cli.stats.ties import Levels


@dataclass(frozen=True)
class Floor:
    """The variance that an arm with rare events is short of; see `rare_events`."""

    zero: int  # the points that an event moves a row between
    one: int
    variance: float


@dataclass(frozen=True)
class Distribution:
    """An arm's support: its m distinct values, called points, and the share of weight at each."""

    values: Floats  # ascending
    masses: Floats
    floor: Floor | None = field(default=None, kw_only=True)

    @property
    def size(self) -> int:
        return len(self.values)

    def quantiles(self, levels: Floats) -> Floats:
        return self.values[np.searchsorted(self.masses.cumsum(), levels)]

    def residuals(self, g: Floats) -> list[Floats]:
        """The map from a statistic's g - θ, shape (m, k), to its rows' r.

        A row at point j has r_i = a_i (φ₀[j] + Σ_l ψ_il φ_l[j]), with ψ the arm's `loadings`. This
        gives the φ. Where masses are plain sums of weights, φ₀ is g - θ and there is no other.
        """
        return [g]

    def floor_of(self, g: Floats) -> list[Floats]:
        """The vector, if any, whose outer product the floor adds to the statistics' covariance."""
        floor = self.floor
        return [(g[floor.one] - g[floor.zero]) * floor.variance**0.5] if floor else []

    def on_points(self, values: Floats, carry: Callable[[Floats], Floats]) -> Self:
        """The same kind of distribution on other points, to which `carry` takes any amount."""
        return replace(self, values=values, masses=carry(self.masses))

    @property
    def finest(self) -> "Distribution":
        """The points that it brings to a mixture."""
        return self

    def mixture(
        self, values: Floats, arms: Sequence[Any], places: Sequence[Ints], shares: Floats
    ) -> "Distribution":
        """Of `arms` like this one, whose points are at these places in `values`."""
        masses = np.concatenate([arm.masses * own for arm, own in zip(arms, shares, strict=True)])
        return Distribution(values, sums_by(np.concatenate(places), masses, len(values)))

    def within(self, mixed: Any, g: Floats, share: float) -> Floats:
        """Its own g - θ, from the mixture's at its points."""
        return share * (g - self.masses @ g)


@dataclass(frozen=True)
class Arm:
    """A distribution, and where each of the arm's rows stands in it."""

    distribution: Distribution
    point: Ints
    loadings: tuple[Floats, ...] = ()  # ψ: see `Distribution.residuals`
    loading_slope: Floats | None = None  # ∂ψ/∂(log odds), if it depends on the score

    def merged(self, values: Floats, bins: Ints) -> "Arm":
        """The arm with each point moved to its bin, and the bins at these values."""
        new = self.distribution.on_points(values, lambda each: sums_by(bins, each, len(values)))
        return replace(self, distribution=new, point=bins[self.point])

    def with_point(self, value: float) -> "Arm":
        """The arm with one more point, of no mass."""
        old = self.distribution
        place, points = int(np.searchsorted(old.values, value)), np.arange(old.size)
        return self.merged(np.insert(old.values, place, value), points + (points >= place))


def arm_of(levels: Levels, index: Ints, share: Floats, also: Ints | None = None) -> Arm:
    """The arm whose rows are at these places in `levels`, with these shares of its weight.

    The places in `also` become points too, of no mass. That changes no estimate.
    """
    present = np.zeros(len(levels.values), dtype=bool)
    present[index] = True
    if also is not None:
        present[also] = True
    point, values = (present.cumsum() - 1).take(index), levels.values[present]
    masses = sums_by(point, share, len(values))
    return Arm(Distribution(values, masses), point)
