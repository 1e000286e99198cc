"""What one weighted stratum says about one outcome, reduced to totals."""

from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from hetu_cli.arrays import Bools
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.kinds import outcome_values
from hetu_cli.cohort.outcomes import read_events, read_outcome
from hetu_cli.config.combinations import why_no_regression
from hetu_cli.config.outcomes import Outcome
from hetu_cli.memo import once
from hetu_cli.outcomes.arms import Outcomes, arms_of, pushable_arms, rare_in, risk_arms
from hetu_cli.outcomes.curves import survival_curves
from hetu_cli.pipeline.design.terms import find_misfit
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.pipeline.design.yardstick import yardstick
from hetu_cli.pipeline.estimate.task import Task
from hetu_cli.results.effects import PERCENTILES, Curve
from hetu_cli.scales.mann_whitney import mann_whitney
from hetu_cli.scales.means import control_mean, mean_difference, treated_mean
from hetu_cli.scales.ratios import log_odds_ratio, log_risk_ratio
from hetu_cli.scales.scale import Estimand
from hetu_cli.stats.censored import FollowUpEnds
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.regression import Slope, least_squares, remove_covariates
from hetu_cli.stats.supports import Supports, affordable_differences, reduce_arms
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import ARMS, Units
from hetu_cli.weighting.weights import Weights, unadjusted_weights

# A stratum's own estimands. Each becomes a family of estimates, with one for each stratum.
# The first are of the outcome that is tested, and the rest of the outcome as it was given.
OF_TESTED: dict[str, Estimand] = {"mann_whitney": mann_whitney, "mean_difference": mean_difference}
OF_GIVEN: dict[str, Estimand] = {"treated_mean": treated_mean, "control_mean": control_mean}
OF_BINARY: dict[str, Estimand] = {"risk_ratio": log_risk_ratio, "odds_ratio": log_odds_ratio}
OF_CENSORED: dict[str, Estimand] = {  # these are of the risk at the horizon
    "treated_risk": treated_mean,
    "control_risk": control_mean,
    "risk_difference": mean_difference,
    "risk_ratio": log_risk_ratio,
}


_QUARTILES = np.array([0.25, 0.75])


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
    survival: list[Curve] = field(default_factory=list)  # of each arm
    follow_up: float | None = None  # where an arm's ends, if that is before the horizon
    spread: float = 0.0  # the wider arm's interquartile range
    rare: dict[str, tuple[float, int]] = field(default_factory=dict)  # usual value; rows without it


def measure_effects(
    cohort: Cohort, outcome: Outcome, weighting: Weighting, task: Task, place: str
) -> Effects:
    config, wanted, strata = task.study.config, task.wanted, len(cohort.overview.labels)
    units, view = weighting.sample.units, weighting.sample.observed
    values = read_outcome(view, outcome)
    kept = weighting.weights.of_kept(values)
    found = Effects((float(kept.min()), float(kept.max())))
    if "regression" in wanted and why_no_regression(config, outcome) is None:
        found.slope = least_squares(values, weighting.terms(), units)
    if "checks" in wanted and weighting.sample.formula:
        look = partial(find_misfit, weighting, outcome, task.kinds[outcome], strata, place)
        memo = None if task.learned else task.memo  # whose scores are not kept, nor so their id
        found.misfit = once(memo, (id(weighting.scores), outcome, *config.design_columns), look)
    if "yardstick" in wanted and config.sensitivity:
        found.yardstick = yardstick(weighting)
    if not wanted & {"u", "unadjusted", "estimands", "checks"}:
        return found

    key = None if task.memo is None else (values.tobytes(), units.n_treated)
    levels = once(task.memo, key, lambda: find_levels(values, units))
    given = tested = Outcomes(levels, cache(partial(outcome_values, cohort, task.study, outcome)))
    if outcome.event:
        events = read_events(view, outcome)
        given = tested = replace(
            given, observed=events | (values == outcome.horizon), events=events
        )
    if task.adjusts(outcome) and weighting.scores is not None:
        tested = Outcomes(find_levels(remove_covariates(values, weighting.terms(), units), units))
    if "checks" in wanted:
        rare = zip(ARMS, rare_in(given, weighting.weights), strict=True)
        found.rare = {arm: each for arm, each in rare if each}
    try:
        _weighted(found, given, tested, outcome, weighting, task, strata)
        if "unadjusted" in wanted and weighting.scores is not None:
            _unadjusted(found, given, units, task, strata)
    except FollowUpEnds as short:  # the longest horizon that works depends on every stratum
        found.follow_up = short.time
    return found


def _weighted(
    found: Effects,
    given: Outcomes,
    tested: Outcomes,
    outcome: Outcome,
    weighting: Weighting,
    task: Task,
    strata: int,
) -> None:
    config, units, weights = task.study.config, weighting.sample.units, weighting.weights
    # With the trimmed rows as points of no mass, every weighting has the same table of differences.
    small = units.n_treated * units.n_control <= affordable_differences(strata)
    arms = arms_of(tested, weights, units if task.memo is not None and small else None)
    found.spread = max(np.ptp(arm.distribution.quantiles(_QUARTILES)) for arm in arms)
    influence = weights.influence(config.test.variance == "small_sample")
    if "u" in task.wanted:
        compared = pushable_arms(arms, weights, task.study.models.h) if config.sensitivity else arms
        tolerance = tested.levels.tolerance
        found.supports["u"] = reduce_arms(compared, influence, tolerance, strata, task.finer)
    if "estimands" not in task.wanted:
        return
    found.percentiles = [arm.distribution.quantiles(PERCENTILES).tolist() for arm in arms]
    found.own = _estimates(OF_TESTED, arms, influence)
    arms = arms if tested is given else arms_of(given, weights)
    found.own |= _estimates(OF_GIVEN, arms, influence)
    if given.events is not None and outcome.horizon:
        found.own |= _estimates(OF_CENSORED, risk_arms(given, weights), influence)
        found.survival = survival_curves(given, arms, weights, outcome.horizon)
        found.events = _count(given.events, weights)
    elif task.kinds[outcome].binary:
        found.own |= _estimates(OF_BINARY, arms, influence)
        found.events = _count(given.levels.values[given.levels.index] == 1, weights)


def _unadjusted(found: Effects, given: Outcomes, units: Units, task: Task, strata: int) -> None:
    equal = unadjusted_weights(units)
    found.untrimmed = None if units.cluster is None else clusters_of(units, equal.share)
    influence = equal.influence(task.study.config.test.variance == "small_sample")
    arms, tolerance = arms_of(given, equal), given.levels.tolerance
    found.supports["unadjusted"] = reduce_arms(arms, influence, tolerance, strata, task.finer)


def _count(events: Bools, weights: Weights) -> dict[str, int]:
    return dict(zip(ARMS, weights.units.count_by_arm(weights.of_kept(events)), strict=True))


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
