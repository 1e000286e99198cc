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
from hetu_cli.pipeline.estimate.task import Key, Task, U
from hetu_cli.results.design import PERCENTILES
from hetu_cli.scales.mann_whitney import MANN_WHITNEY
from hetu_cli.scales.registry import ESTIMATED, SCALES
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.censored import FollowUpEnds
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.hazards import curves_cross, in_runs
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.regression import least_squares, remove_covariates
from hetu_cli.stats.shortcut import quick_differences
from hetu_cli.stats.supports import Supports, reduce_arms
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import ARMS, Units
from hetu_cli.weighting.weights import Weights, unadjusted_weights

_QUARTILES = np.array([0.25, 0.75])


@dataclass
class Effects:
    """It holds only what was wanted."""

    extremes: tuple[float, float]  # of the outcome as given, in the rows kept
    slope: tuple[float, float] | None = None  # of the regression, and its variance
    own: dict[Key, tuple[float, Part]] = field(default_factory=dict)
    supports: dict[Key, Supports] = field(default_factory=dict)  # for U, and for mixtures
    untrimmed: Clusters | None = None  # as the unadjusted test weighs them
    percentiles: list[list[float]] = field(default_factory=list)  # of each arm
    events: list[int] = field(default_factory=list)  # in each arm, unweighted
    crude_events: list[int] = field(default_factory=list)  # before trimming
    all_events: list[int] = field(default_factory=list)  # in all follow-up, where that is used
    curves_cross: bool = False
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
    if not wanted & {"u", "scales", "checks"}:
        return found

    key = None if task.memo is None else (values.tobytes(), units.n_treated)
    levels = once(task.memo, key, lambda: find_levels(values, units))
    everywhere = cache(partial(outcome_values, cohort, task.study, outcome))
    given = tested = task.kinds[outcome].read(
        Values(levels, everywhere, sampling_unit=weighting.sample.sampling_unit), view, outcome
    )
    if task.adjusts(outcome) and weighting.scores is not None:
        tested = Values(find_levels(remove_covariates(values, weighting.terms(), units), units))
    if "checks" in wanted:
        rare = zip(ARMS, rare_in(given, weighting.weights), strict=True)
        found.rare = {arm: each for arm, each in rare if each}
    try:
        measure = partial(_measure, found, outcome, task, strata, units)
        measure(given, tested, weighting.weights, crude=False)
        if "crude" in wanted and weighting.scores is not None:
            equal = unadjusted_weights(units)
            found.untrimmed = None if units.cluster is None else clusters_of(units, equal.share)
            measure(given, given, equal, crude=True)
    except FollowUpEnds as short:  # the longest horizon that works depends on every stratum
        found.follow_up = short.time
    return found


def _measure(
    found: Effects,
    outcome: Outcome,
    task: Task,
    strata: int,
    untrimmed: Units,
    given: Values,
    tested: Values,
    weights: Weights,
    crude: bool,
) -> None:
    config, kind, tolerance = task.study.config, task.kinds[outcome], tested.levels.tolerance
    # With the trimmed rows as points of no mass, every weighting has the same table of differences.
    small = untrimmed.n_treated * untrimmed.n_control <= quick_differences(strata)
    arms = kind.arms(tested, weights, untrimmed if task.memo is not None and small else None)
    influence = weights.influence(config.test.variance == "small_sample")
    if not crude:
        found.spread = max(np.ptp(arm.distribution.quantiles(_QUARTILES)) for arm in arms)
    if "u" in task.wanted:
        pushed = config.sensitivity and not crude
        compared = pushable_arms(arms, weights, task.study.models.h) if pushed else arms
        supports = reduce_arms(compared, influence, tolerance, strata, task.finer)
        found.supports |= {Key(name, crude): supports for name in (U.scale, MANN_WHITNEY.key)}
    if "scales" not in task.wanted:
        return
    plain = arms if tested is given else kind.arms(given, weights, None)
    sets = {"tested": arms, "given": plain} | kind.more_arms(given, plain, weights)
    found.own |= {Key(s.key, crude): own for s, own in _on_each_scale(sets, influence).items()}
    if "hazards" in sets and "average" in task.wanted:
        runs = list(map(in_runs, sets["hazards"]))
        treated, control = (arm.distribution for arm in runs)
        supports = Supports(treated, control, tolerance, influence.by_point(runs))
        found.supports |= {Key(s.key, crude): supports for s in SCALES if s.of == "hazards"}
    if crude:
        return
    if given.events is not None:
        found.crude_events = untrimmed.count_by_arm(given.events)
        found.events = weights.units.count_by_arm(weights.of_kept(given.events))
    found.percentiles = [arm.distribution.quantiles(PERCENTILES).tolist() for arm in arms]
    if outcome.horizon:
        found.survival = survival_curves(given, plain, weights, outcome.horizon)
        treated, control = (arm.distribution for arm in sets["hazards"])
        found.curves_cross = curves_cross(treated, control, weights.effective_sizes)
        if given.followed and given.followed.events is not None:
            found.all_events = weights.units.count_by_arm(weights.of_kept(given.followed.events))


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
