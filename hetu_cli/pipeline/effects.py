"""What one weighted stratum says about one outcome, reduced to totals."""

from collections.abc import Callable, Set
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal, get_args

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.kinds import Kind, outcome_values
from hetu_cli.cohort.outcomes import read_outcome
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.estimands.estimand import Estimand
from hetu_cli.estimands.mann_whitney import mann_whitney
from hetu_cli.estimands.means import control_mean, mean_difference, treated_mean
from hetu_cli.estimands.ratios import log_odds_ratio, log_risk_ratio
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline.design import Weighting
from hetu_cli.pipeline.terms import find_misfit
from hetu_cli.pipeline.yardstick import yardstick
from hetu_cli.results.effects import PERCENTILES
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.distribution import Arm, arm_of
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.pushed import pushable
from hetu_cli.stats.rare_events import nearest_other, rare_events, with_floor
from hetu_cli.stats.regression import Slope, least_squares, remove_covariates
from hetu_cli.stats.supports import Supports, affordable_differences, reduce_arms
from hetu_cli.stats.ties import Levels, find_levels
from hetu_cli.stats.units import ARMS, Units
from hetu_cli.weighting.weights import Weights, unadjusted_weights

# A stratum's own estimands. Each becomes a family of estimates, with one for each stratum.
# The first are of the outcome that is tested, and the rest of the outcome as it was given.
OF_TESTED: dict[str, Estimand] = {"mann_whitney": mann_whitney, "mean_difference": mean_difference}
OF_GIVEN: dict[str, Estimand] = {"treated_mean": treated_mean, "control_mean": control_mean}
OF_RISKS: dict[str, Estimand] = {"risk_ratio": log_risk_ratio, "odds_ratio": log_odds_ratio}

# What a caller can ask for. "design" is models and balance; "weights" is every row's weight;
# "checks" is what those warnings need that read the outcome.
Wanted = Set[
    Literal[
        "design",
        "weights",
        "checks",
        "u",
        "unadjusted",
        "medians",
        "bounds",
        "tipping",
        "yardstick",
        "estimands",
        "regression",
    ]
]

FOR_TEST: Wanted = set(get_args(get_args(Wanted)[0])) - {"weights"}

_QUARTILES = np.array([0.25, 0.75])


@dataclass(frozen=True)
class Task:
    """What every stratum is asked for."""

    study: Study
    wanted: Wanted
    kinds: dict[Outcome, Kind]  # of each outcome
    finer: bool = False  # bins, should supports be merged
    memo: Memo | None = None

    def adjusts(self, outcome: Outcome) -> bool:
        """On a tied outcome, adjusting would turn ties into differences between covariates."""
        return self.study.config.test.adjust_outcome and self.kinds[outcome].continuous


@dataclass
class Effects:
    """It holds only what was wanted."""

    extremes: tuple[float, float]  # of the outcome as given, in the rows kept
    slope: Slope | None = None
    own: dict[str, tuple[float, Part]] = field(default_factory=dict)  # by estimand
    supports: dict[str, Supports] = field(default_factory=dict)  # for "u" and "unadjusted"
    untrimmed: Clusters | None = None  # as the unadjusted test weighs them
    percentiles: list[list[float]] = field(default_factory=list)  # of each arm
    events: dict[str, int] = field(default_factory=dict)  # in each arm, unweighted
    misfit: list[str] = field(default_factory=list)  # terms that the propensity model lacks
    yardstick: dict[str, float] = field(default_factory=dict)
    spread: float = 0.0  # the wider arm's interquartile range
    rare: dict[str, tuple[float, int]] = field(default_factory=dict)  # usual value; rows without it


def measure_effects(
    cohort: Cohort, outcome: Outcome, weighting: Weighting, task: Task, place: str
) -> Effects:
    config, wanted, strata = task.study.config, task.wanted, len(cohort.overview.labels)
    units, weights = weighting.sample.units, weighting.weights
    values = read_outcome(weighting.sample.observed, outcome)
    kept = weights.of_kept(values)
    found = Effects((float(kept.min()), float(kept.max())))
    if "regression" in wanted and config.why_no_regression is None:
        found.slope = least_squares(values, weighting.terms(), units)
    if not wanted & {"u", "unadjusted", "estimands", "checks"}:
        return found

    if "checks" in wanted and weighting.sample.formula:
        look = partial(find_misfit, weighting, outcome, task.kinds[outcome], strata, place)
        found.misfit = once(task.memo, (id(weighting.scores), outcome, config.cluster), look)

    key = None if task.memo is None else (values.tobytes(), units.n_treated)
    levels = once(task.memo, key, lambda: find_levels(values, units))
    nearest = partial(_nearest, levels, cache(partial(outcome_values, cohort, task.study, outcome)))
    # With the trimmed rows as points of no mass, every weighting has the same table of differences.
    shared = task.memo is not None and units.n_treated * units.n_control <= affordable_differences(
        strata
    )
    arms = given = _arms(levels, weights, nearest, units if shared else None)
    for name, arm in zip(ARMS, given, strict=True):
        if rare := rare_events(arm):
            found.rare[name] = float(arm.distribution.values[rare[0]]), rare[1]
    tested = levels
    if task.adjusts(outcome) and weighting.scores is not None:
        tested = find_levels(remove_covariates(values, weighting.terms(), units), units)
        arms = _arms(tested, weights, partial(_nearest, tested, None))
    treated, control = (arm.distribution for arm in arms)
    found.spread = max(np.ptp(arm.quantiles(_QUARTILES)) for arm in (treated, control))

    small_sample = config.test.variance == "small_sample"
    influence = weights.influence(small_sample)
    if "u" in wanted:
        compared = _pushable(arms, weights, task.study.models.h) if config.sensitivity else arms
        found.supports["u"] = reduce_arms(compared, influence, tested.tolerance, strata, task.finer)
    if "yardstick" in wanted and config.sensitivity:
        found.yardstick = yardstick(weighting)
    if "estimands" in wanted:
        found.own = _estimates(OF_TESTED, arms, influence) | _estimates(OF_GIVEN, given, influence)
        if task.kinds[outcome].binary:
            found.own |= _estimates(OF_RISKS, given, influence)
            found.events = {
                arm: int(kept[rows].sum())
                for arm, rows in zip(ARMS, weights.units.arms, strict=True)
            }
        found.percentiles = [arm.quantiles(PERCENTILES).tolist() for arm in (treated, control)]
    if "unadjusted" in wanted and weighting.scores is not None:
        equal = unadjusted_weights(units)
        found.untrimmed = None if units.cluster is None else clusters_of(units, equal.share)
        arms, influence = _arms(levels, equal, nearest), equal.influence(small_sample)
        found.supports["unadjusted"] = reduce_arms(
            arms, influence, levels.tolerance, strata, task.finer
        )
    return found


def _estimates(
    estimands: dict[str, Estimand], arms: list[Arm], influence: Influence
) -> dict[str, tuple[float, Part]]:
    found = {
        name: each(arms[0].distribution, arms[1].distribution) for name, each in estimands.items()
    }
    return {
        name: (own.estimate, influence.of(arms, [own.treated, own.control]))
        for name, own in found.items()
    }


def _arms(
    levels: Levels,
    weights: Weights,
    nearest: Callable[[float], float | None],
    untrimmed: Units | None = None,
) -> list[Arm]:
    """Given the `untrimmed` rows, the trimmed stay as points of no mass."""
    index, arms = weights.of_kept(levels.index), []
    for which, rows in enumerate(weights.units.arms):
        also = levels.index[untrimmed.arms[which]] if untrimmed else None
        arm = arm_of(levels, index[rows], weights.share[rows], also)
        arms.append(with_floor(arm, weights.effective_sizes[which], nearest))
    return arms


def _pushable(arms: list[Arm], weights: Weights, h: str) -> list[Arm]:
    unseen, slope = weights.unseen(h)
    both = zip(arms, weights.units.arms, strict=True)
    return [pushable(arm, weights.share[rows], unseen[rows], slope[rows]) for arm, rows in both]


def _nearest(
    levels: Levels, everywhere: Callable[[], tuple[Floats, Floats]] | None, value: float
) -> float | None:
    """The nearest other value in any stratum, as this stratum has it if it does."""
    values, rows = everywhere() if everywhere else (levels.values, np.ones(len(levels.values)))
    other = nearest_other(value, values, rows, levels.tolerance)
    if other is None:
        return None
    own = float(levels.values[np.abs(levels.values - other).argmin()])
    return own if own != value and abs(own - other) <= 2 * levels.tolerance else other
