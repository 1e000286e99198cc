"""A stratum reduced to what its comparison with other strata needs. It does not grow with rows.

U needs the table of every treated point less every control point. Where that table is too large,
neighbouring points are first merged into bins; docs/method.md gives the rules and their reasons.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.covariance import Part, Totals, covariance, frame_of
from hetu_cli.stats.distribution import Arm, Distribution
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.merging import Bins, merge

EXACT_DIFFERENCES = 2**22
EXACT_STRATA = 6

# Just short of each level, so that rounding cannot choose between two points.
_LANDMARKS = np.array([0.001, 0.25, 0.5, 0.75, 0.999]) - 1e-9


@dataclass(frozen=True)
class Supports:
    treated: Distribution
    control: Distribution
    tolerance: float  # differences this close are tied
    totals: Totals
    cells: int | None = None  # the bins for its differences; None when they are few enough to keep
    exact: bool = True

    def part(self, g: Floats, places: Ints) -> Part:
        """This stratum's share in the statistics whose g - θ, at all its points, is `g`."""
        g_t, g_c = g[: self.treated.size], g[self.treated.size :]
        phi = [*self.treated.residuals(g_t), *self.control.residuals(g_c)]
        floors = [*self.treated.floor_of(g_t), *self.control.floor_of(g_c)]
        return Part(self.totals, np.concatenate(phi), floors, places)


def affordable_differences(strata: int) -> int:
    """How many differences a stratum may have and stay exact. Work grows with the pairs."""
    if strata <= EXACT_STRATA:
        return EXACT_DIFFERENCES
    return max(2**14, EXACT_DIFFERENCES * EXACT_STRATA * 3 // (strata * (strata - 1)))


def reduce_arms(
    arms: Sequence[Arm], influence: Influence, tolerance: float, strata: int, finer: bool = False
) -> Supports:
    """`strata` is how many are compared. `finer` quarters the error, should points be merged."""
    cells, merged = None, list(arms)
    if arms[0].distribution.size * arms[1].distribution.size > affordable_differences(strata):
        gain = _gain(arms, influence) * (16 if finer else 1)
        sizes = influence.units.effective_sizes(influence.share)
        merged = _merged(arms, [_bins_needed(size, gain) for size in sizes])
        # If another stratum's differences are all alike, U can be off by half of one of these.
        cells = int(max(2000, 100 * (max(sizes) * gain) ** 0.5))
    treated, control = (arm.distribution for arm in merged)
    exact = merged[0] is arms[0] and merged[1] is arms[1]
    return Supports(treated, control, tolerance, influence.by_point(merged), cells, exact)


def _bins_needed(effective_size: float, gain: float) -> int:
    """Bins for one arm. The error in U falls as bins^-1.5, and its SE as (size × gain)^-0.5."""
    plain = 11 * effective_size ** (1 / 3)
    return int(max(200, plain, min(plain * gain ** (1 / 3), 2048)))


def _gain(arms: Sequence[Arm], influence: Influence) -> float:
    """How many times smaller U's variance may be than the effective sizes suggest.

    The fitted model, or clusters that hold both arms, can explain most of the outcome. That is
    measured here on each row's rank within its arm, which is much like U's projection.
    """
    if not len(influence.q) and influence.units.cluster is None:
        return 1.0
    treated, control = (m.cumsum() - m / 2 - 0.5 for m in (a.distribution.masses for a in arms))
    part = influence.of(arms, [treated, -control])
    actual = covariance([part], 1, frame_of([part.totals]))[0, 0]
    suggested = sum(arm.own_squares.sum() for arm in part.totals.arms)
    return float(max(1.0, suggested / max(actual, 1e-6 * suggested, 1e-300)))


def _merged(arms: Sequence[Arm], needed: list[int]) -> list[Arm]:
    found = bins_of_arms([arm.distribution for arm in arms], needed)
    return [
        arm.merged(bins.values, bins.index) if bins else arm
        for arm, bins in zip(arms, found, strict=True)
    ]


def bins_of_arms(
    arms: Sequence[Distribution], needed: list[int], guarded: bool = False
) -> list[Bins | None]:
    """For a table of needed[0] × needed[1] differences. An arm that has few enough gets none.

    An arm with few values or a narrow range does little to smooth the steps between the other
    arm's bins. It needs few itself, and leaves the rest of the table to the other.
    """
    marks = [arm.quantiles(_LANDMARKS) for arm in arms]
    counts = []
    for arm, need, own, other in zip(arms, needed, marks, marks[::-1], strict=True):
        own_range, other_iqr = own[4] - own[0], other[3] - other[1]
        if own_range < other_iqr:
            need = max(8, int(need * np.sqrt(own_range / other_iqr)))
        counts.append(min(arm.size, need))
    sparer = int(counts[1] / needed[1] < counts[0] / needed[0])
    counts[1 - sparer] = needed[0] * needed[1] // counts[sparer]
    return [
        merge(arm.values, arm.masses, count, other[2], guarded)
        if arm.size > 1.2 * count and not arm.floor
        else None
        for arm, count, other in zip(arms, counts, marks[::-1], strict=True)
    ]
