"""What one weighted stratum says about one outcome, reduced to totals."""

from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.outcomes import read_outcome
from hetu_cli.config.combinations import why_no_regression
from hetu_cli.config.outcomes import Outcome
from hetu_cli.memo import Memo, once
from hetu_cli.outcomes.arms import Values, pushable_arms, rare_in
from hetu_cli.outcomes.detect import outcome_values
from hetu_cli.outcomes.survival import Curve, survival_curves
from hetu_cli.pipeline.design.terms import find_misfit
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.pipeline.design.yardstick import yardstick
from hetu_cli.pipeline.estimate.task import CRUDE_U, Key, Task, U
from hetu_cli.results.design import PERCENTILES
from hetu_cli.scales.registry import ESTIMATED
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.censored import FollowUpEnds
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.regression import Slope, least_squares, remove_covariates
from hetu_cli.stats.supports import Supports, affordable_differences, reduce_arms
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import ARMS, Units
from hetu_cli.weighting.weights import unadjusted_weights

_QUARTILES = np.array([0.25, 0.75])


@dataclass
class Effects:
    """It holds only what was wanted."""

    extremes: tuple[float, float]  # of the outcome as given, in the rows kept
    slope: Slope | None = None
    own: dict[Key, tuple[float, Part]] = field(default_factory=dict)
    supports: dict[Key, Supports] = field(default_factory=dict)  # for U
    untrimmed: Clusters | None = None  # as the unadjusted test weighs them
    percentiles: list[list[float]] = field(default_factory=list)  # of each arm
    events: list[int] = field(default_factory=list)  # in each arm, unweighted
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
    if not wanted & {"u", "unadjusted", "scales", "checks"}:
        return found

    key = None if task.memo is None else (values.tobytes(), units.n_treated)
    levels = once(task.memo, key, lambda: find_levels(values, units))
    everywhere = cache(partial(outcome_values, cohort, task.study, outcome))
    given = tested = task.kinds[outcome].read(Values(levels, everywhere), view, outcome)
    if task.adjusts(outcome) and weighting.scores is not None:
        tested = Values(find_levels(remove_covariates(values, weighting.terms(), units), units))
    if "checks" in wanted:
        rare = zip(ARMS, rare_in(given, weighting.weights), strict=True)
        found.rare = {arm: each for arm, each in rare if each}
    try:
        _weighted(found, given, tested, outcome, weighting, task, strata)
        if "unadjusted" in wanted and weighting.scores is not None:
            _unadjusted(found, given, outcome, units, task, strata)
    except FollowUpEnds as short:  # the longest horizon that works depends on every stratum
        found.follow_up = short.time
    return found


def _weighted(
    found: Effects,
    given: Values,
    tested: Values,
    outcome: Outcome,
    weighting: Weighting,
    task: Task,
    strata: int,
) -> None:
    config, units, weights = task.study.config, weighting.sample.units, weighting.weights
    # With the trimmed rows as points of no mass, every weighting has the same table of differences.
    small = units.n_treated * units.n_control <= affordable_differences(strata)
    kind = task.kinds[outcome]
    arms = kind.arms(tested, weights, units if task.memo is not None and small else None)
    found.spread = max(np.ptp(arm.distribution.quantiles(_QUARTILES)) for arm in arms)
    influence = weights.influence(config.test.variance == "small_sample")
    if "u" in task.wanted:
        compared = pushable_arms(arms, weights, task.study.models.h) if config.sensitivity else arms
        tolerance = tested.levels.tolerance
        found.supports[U] = reduce_arms(compared, influence, tolerance, strata, task.finer)
    if "scales" not in task.wanted:
        return
    found.percentiles = [arm.distribution.quantiles(PERCENTILES).tolist() for arm in arms]
    plain = arms if tested is given else kind.arms(given, weights, None)
    sets = {"tested": arms, "given": plain} | kind.more_arms(given, plain, weights)
    found.own = {Key(scale.key): own for scale, own in _on_each_scale(sets, influence).items()}
    if given.events is not None:
        found.events = weights.units.count_by_arm(weights.of_kept(given.events))
    if outcome.horizon:
        found.survival = survival_curves(given, plain, weights, outcome.horizon)


def _unadjusted(
    found: Effects, given: Values, outcome: Outcome, units: Units, task: Task, strata: int
) -> None:
    equal = unadjusted_weights(units)
    found.untrimmed = None if units.cluster is None else clusters_of(units, equal.share)
    influence = equal.influence(task.study.config.test.variance == "small_sample")
    arms, tolerance = task.kinds[outcome].arms(given, equal, None), given.levels.tolerance
    found.supports[CRUDE_U] = reduce_arms(arms, influence, tolerance, strata, task.finer)


def _on_each_scale(
    sets: dict[str, list[Arm]], influence: Influence
) -> dict[Scale, tuple[float, Part]]:
    """Scales that put the same kernel to the same arms share the work."""

    def estimate(scale: Scale, arms: list[Arm]) -> tuple[float, Part]:
        assert scale.kernel is not None
        own = scale.kernel(arms[0].distribution, arms[1].distribution)
        return own.estimate, influence.of(arms, [own.treated, own.control])

    done: Memo = {}
    return {
        scale: once(done, (scale.kernel, id(arms)), partial(estimate, scale, arms))
        for scale in ESTIMATED.values()
        if scale.kernel and (arms := sets.get(scale.of))
    }
