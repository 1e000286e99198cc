"""What one weighted stratum says about one outcome, reduced to totals."""

from collections.abc import Set
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.config.schema import Settings
from hetu_cli.estimands.estimand import Estimand
from hetu_cli.estimands.mann_whitney import mann_whitney
from hetu_cli.estimands.means import mean_difference
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline.design import Weighting
from hetu_cli.results.effects import PERCENTILES
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.distribution import Arm, arm_of
from hetu_cli.stats.regression import Slope, least_squares, remove_covariates
from hetu_cli.stats.supports import Supports, affordable_differences, reduce_arms
from hetu_cli.stats.ties import Levels, find_levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import Weights, unadjusted_weights

# A stratum's own estimands. Each becomes a family of estimates, with one for each stratum.
ESTIMANDS: dict[str, Estimand] = {
    "mann_whitney": mann_whitney,
    "mean_difference": mean_difference,
}

# What a caller can ask for. "design" is models and balance; "weights" is every row's weight.
Wanted = Set[Literal["design", "weights", "u", "unadjusted", "shifts", "estimands", "regression"]]

_QUARTILES = np.array([0.25, 0.75])


@dataclass(frozen=True)
class Effects:
    """It holds only what was wanted."""

    own: dict[str, tuple[float, Part]]  # by estimand
    supports: dict[str, Supports]  # for the families "u" and "unadjusted"
    slope: Slope | None
    percentiles: list[list[float]]  # of each arm
    spread: float  # the wider arm's interquartile range
    extremes: tuple[float, float]  # of the outcome as given, in the rows kept
    untrimmed: Clusters | None = None  # as the unadjusted test weighs them


def measure_effects(
    outcome: Floats,
    weighting: Weighting,
    settings: Settings,
    wanted: Wanted,
    strata: int,
    finer: bool = False,
    memo: Memo | None = None,
) -> Effects:
    """`strata` is how many are compared."""
    units, weights = weighting.sample.units, weighting.weights
    small_sample = settings.test.variance == "small_sample"
    kept = weights.of_kept(outcome)
    extremes, slope = (float(kept.min()), float(kept.max())), None
    if "regression" in wanted and settings.why_no_regression is None:
        slope = least_squares(outcome, weighting.terms(), units)
    if not wanted & {"u", "unadjusted", "estimands"}:
        return Effects({}, {}, slope, [], 0.0, extremes)

    key = None if memo is None else (outcome.tobytes(), units.n_treated)
    given = tested = once(memo, key, lambda: find_levels(outcome, units))
    if settings.test.adjust_outcome and weighting.scores is not None:
        tested = find_levels(remove_covariates(outcome, weighting.terms(), units), units)
    shared = memo is not None and units.n_treated * units.n_control <= affordable_differences(
        strata
    )
    arms = _arms(tested, weights, units if shared else None)
    treated, control = (arm.distribution for arm in arms)

    own, supports, percentiles, untrimmed = {}, {}, [], None
    influence = weights.influence(small_sample)
    if "u" in wanted:
        supports["u"] = reduce_arms(arms, influence, tested.tolerance, strata, finer)
    if "estimands" in wanted:
        for name, estimand in ESTIMANDS.items():
            found = estimand(treated, control)
            own[name] = found.estimate, influence.of(arms, [found.treated, found.control])
        percentiles = [arm.quantiles(PERCENTILES).tolist() for arm in (treated, control)]
    if "unadjusted" in wanted and weighting.scores is not None:
        equal = unadjusted_weights(units)
        untrimmed = None if units.cluster is None else clusters_of(units, equal.share)
        supports["unadjusted"] = reduce_arms(
            _arms(given, equal), equal.influence(small_sample), given.tolerance, strata, finer
        )
    spread = max(high - low for low, high in (a.quantiles(_QUARTILES) for a in (treated, control)))
    return Effects(own, supports, slope, percentiles, spread, extremes, untrimmed)


def _arms(levels: Levels, weights: Weights, untrimmed: Units | None = None) -> list[Arm]:
    """Given the `untrimmed` rows, the trimmed stay as points of no mass. The table of differences
    is then the same however the rows are trimmed."""
    index = weights.of_kept(levels.index)
    also = [levels.index[rows] for rows in untrimmed.arms] if untrimmed else [None, None]
    return [
        arm_of(levels, index[rows], weights.share[rows], extra)
        for rows, extra in zip(weights.units.arms, also, strict=True)
    ]
