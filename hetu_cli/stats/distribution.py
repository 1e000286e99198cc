"""An arm's weighted outcome distribution, which is all that an estimand sees of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from hetu_cli.arrays import Floats, Ints, sums_by
from hetu_cli.stats.merging import Bins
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

        A row at point j has r_i = a_i (φ₀[j] + ψ_i φ₁[j]), with ψ the arm's `loading`. This gives
        the φ. Where masses are plain sums of weights, φ₀ is g - θ and there is no φ₁.
        """
        return [g]

    def floor_of(self, g: Floats) -> list[Floats]:
        """The vector, if any, whose outer product the floor adds to the statistics' covariance."""
        floor = self.floor
        return [(g[floor.one] - g[floor.zero]) * floor.variance**0.5] if floor else []


@dataclass(frozen=True)
class Arm:
    """A distribution, and where each of the arm's rows stands in it."""

    distribution: Distribution
    point: Ints
    loading: Floats | None = None  # ψ: see `Distribution.residuals`

    def merged(self, bins: Bins) -> "Arm":
        """The arm with its points merged into these bins."""
        distribution = Distribution(bins.values, bins.weights)
        return replace(self, distribution=distribution, point=bins.index[self.point])

    def with_point(self, value: float) -> "Arm":
        """The arm with one more point, of no mass."""
        old = self.distribution
        place = int(np.searchsorted(old.values, value))
        new = Distribution(np.insert(old.values, place, value), np.insert(old.masses, place, 0.0))
        return replace(self, distribution=new, point=self.point + (self.point >= place))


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
