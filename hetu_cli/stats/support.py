"""A stratum reduced to its arms' supports: distinct outcome values and their total weights."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.influence import Influence, Part, Totals, count_clusters, covariance
from hetu_cli.stats.merging import bins_needed, cells_needed, merge
from hetu_cli.stats.ties import Levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import Weights

EXACT_DIFFERENCES = 2**22
EXACT_STRATA = 6

_LEVELS = np.array([0.001, 0.25, 0.5, 0.75, 0.999]) - 1e-9


@dataclass(frozen=True)
class Support:
    values: Floats
    weights: Floats


@dataclass(frozen=True)
class Summary:
    """All that the comparison with other strata needs of a stratum. It does not grow with rows."""

    treated: Support
    control: Support
    tolerance: float
    totals: Totals
    size: int
    cells: int | None  # the bins for its differences; None when they are few enough to keep
    exact: bool


def affordable_differences(strata: int) -> int:
    """How many differences a stratum may have and stay exact. Work grows with the pairs."""
    if strata <= EXACT_STRATA:
        return EXACT_DIFFERENCES
    return max(2**14, EXACT_DIFFERENCES * EXACT_STRATA * 3 // (strata * (strata - 1)))


def summarise(
    levels: Levels,
    weights: Weights,
    influence: Influence,
    affordable: int,
    untrimmed: Units | None = None,
    finer: bool = False,
) -> Summary:
    """Given the `untrimmed` rows, the trimmed stay in the supports with no weight. That changes no
    statistic, and lets the sorting be shared with an analysis that does not trim. `finer` asks
    for a quarter of the error, should values be merged."""
    index = weights.of_kept(levels.index)
    held = (levels.index, untrimmed.arms) if untrimmed else (index, weights.units.arms)
    arms = [
        _support(levels.values, held[0][rows], index[arm], weights.share[arm])
        for rows, arm in zip(held[1], weights.units.arms, strict=True)
    ]
    supports, points = [support for support, _ in arms], [point for _, point in arms]
    cells, exact = None, True
    if len(supports[0].values) * len(supports[1].values) > affordable:
        gain = _gain(supports, points, influence) * (16 if finer else 1)
        cells = cells_needed(max(weights.effective_sizes), gain)
        quantiles = [s.values[np.searchsorted(s.weights.cumsum(), _LEVELS)] for s in supports]
        needed = [bins_needed(size, gain) for size in weights.effective_sizes]
        for which, count in enumerate(_share_bins(needed, supports, quantiles)):
            support, other_median = supports[which], quantiles[1 - which][2]
            if len(support.values) > 1.2 * count:
                bins = merge(support.values, support.weights, count, cut=other_median)
                supports[which] = Support(bins.values, bins.weights)
                points[which], exact = bins.index[points[which]], False
    totals = influence.by_point(points, [len(support.values) for support in supports])
    treated, control = supports
    return Summary(treated, control, levels.tolerance, totals, weights.units.size, cells, exact)


def _share_bins(needed: list[int], supports: list[Support], quantiles: list[Floats]) -> list[int]:
    """An arm with few values or a narrow range does little to smooth the steps between the other
    arm's bins. It needs few itself, and leaves the rest of the table to the other."""
    counts = [min(len(s.values), count) for s, count in zip(supports, needed, strict=True)]
    for which, (own, other) in enumerate([quantiles, quantiles[::-1]]):
        whole, middle = own[4] - own[0], other[3] - other[1]
        if whole < middle:
            counts[which] = min(counts[which], max(8, int(needed[which] * np.sqrt(whole / middle))))
    few = int(counts[1] / needed[1] < counts[0] / needed[0])
    counts[1 - few] = needed[0] * needed[1] // counts[few]
    return counts


def _gain(supports: list[Support], points: list[Ints], influence: Influence) -> float:
    """How many times smaller U's variance may be than the effective sizes suggest.

    The fitted model, or clusters that hold both arms, can explain most of the outcome. That is
    measured here on each row's rank within its arm, which is much like U's projection.
    """
    if not len(influence.q) and influence.units.cluster is None:
        return 1.0
    treated, control = (
        (support.weights.cumsum() - support.weights / 2 - 0.5).take(point)
        for support, point in zip(supports, points, strict=True)
    )
    totals = influence.by_row(np.append(treated, -control))
    part = Part(totals, np.ones((2, 1)), np.zeros(1, dtype=np.intp))
    actual = covariance([part], 1, count_clusters([totals]))[0, 0]
    suggested = sum(arm.own_squares[0] for arm in totals.arms)
    return float(max(1.0, suggested / max(actual, 1e-6 * suggested, 1e-300)))


def _support(values: Floats, held: Ints, index: Ints, share: Floats) -> tuple[Support, Ints]:
    """One arm's support, and each row's point in it."""
    present = np.zeros(len(values), dtype=bool)
    present[held] = True
    point, values = (present.cumsum() - 1).take(index), values[present]
    return Support(values, np.bincount(point, share, len(values)).astype(float, copy=False)), point
