"""A stratum reduced to its arms' supports: distinct outcome values and their total weights."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.influence import Influence, Totals
from hetu_cli.stats.merging import bins_needed, merge
from hetu_cli.stats.ties import Levels
from hetu_cli.stats.units import Units
from hetu_cli.stats.weights import Weights

EXACT_DIFFERENCES = 2**22
EXACT_STRATA = 6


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
) -> Summary:
    """Given the `untrimmed` rows, the trimmed stay in the supports with no weight. That changes no
    statistic, and lets the sorting be shared with an analysis that does not trim."""
    index = weights.of_kept(levels.index)
    held = (levels.index, untrimmed.arms) if untrimmed else (index, weights.units.arms)
    arms = [
        _support(levels.values, held[0][rows], index[arm], weights.share[arm])
        for rows, arm in zip(held[1], weights.units.arms, strict=True)
    ]
    supports, points = [support for support, _ in arms], [point for _, point in arms]
    cells, exact = None, True
    if len(supports[0].values) * len(supports[1].values) > affordable:
        needed = [bins_needed(size) for size in weights.effective_sizes]
        cells = 6 * max(needed)
        for which, support in enumerate(supports):
            if len(support.values) > 1.2 * needed[which]:
                bins = merge(support.values, support.weights, needed[which])
                supports[which] = Support(bins.values, bins.weights)
                points[which], exact = bins.index[points[which]], False
    totals = influence.by_point(points, [len(support.values) for support in supports])
    treated, control = supports
    return Summary(treated, control, levels.tolerance, totals, weights.units.size, cells, exact)


def _support(values: Floats, held: Ints, index: Ints, share: Floats) -> tuple[Support, Ints]:
    """One arm's support, and each row's point in it."""
    present = np.zeros(len(values), dtype=bool)
    present[held] = True
    point, values = (present.cumsum() - 1).take(index), values[present]
    return Support(values, np.bincount(point, share, len(values)).astype(float, copy=False)), point
