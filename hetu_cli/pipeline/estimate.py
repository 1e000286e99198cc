"""The second stage: from a cohort to estimates and their covariance. No p-value, no warning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.cohort import Cohort, Overview
from hetu_cli.cohort.kinds import Kind, check_outcome, kind_of
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.estimands.bounds import Bounds, pair_bounds
from hetu_cli.estimands.estimand import Quantile
from hetu_cli.estimands.median import median_difference
from hetu_cli.estimands.pairwise_u import all_pairs, pairwise_u, parts_of
from hetu_cli.estimands.shift import estimate_shift
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline import refusals
from hetu_cli.pipeline.effects import Effects
from hetu_cli.pipeline.row_weights import RowWeights
from hetu_cli.pipeline.runner import Slot
from hetu_cli.pipeline.summarise import Summary, summarise_stratum
from hetu_cli.pipeline.task import Task, Wanted
from hetu_cli.results.design import Imputation
from hetu_cli.stats.clusters import Clusters, count_clusters, degrees_of_freedom
from hetu_cli.stats.covariance import clusters_in, covariance
from hetu_cli.stats.differences import Differences, sort_differences
from hetu_cli.stats.inference import standard_errors
from hetu_cli.stats.reference import critical_value


@dataclass(frozen=True)
class Family:
    """Estimates of one kind: one for each stratum, or for each of `all_pairs`."""

    values: Floats
    covariance: Floats
    df: float | None = None  # None for the normal limit
    exact: bool = True  # False where supports were merged


@dataclass(frozen=True)
class Estimates:
    """What the strata of one subgroup variable say about one outcome."""

    study: Study
    overview: Overview
    outcome: Outcome
    strata: list[Summary]
    clusters: int | None
    # By name: each estimand, "u", "unadjusted" and "regression", where wanted and defined.
    families: dict[str, Family] = field(default_factory=dict)
    medians: list[Quantile] = field(default_factory=list)  # of each stratum's differences
    shifts: list[Quantile] = field(default_factory=list)  # between each pair
    bounds: list[Bounds] = field(default_factory=list)  # on each pair's U
    adjusted: bool = False  # whether the covariates' part was taken out of the outcome
    overall: "Estimates | None" = None  # all strata pooled, as one
    imputation: Imputation | None = None
    other_copies: list[list[RowWeights]] = field(default_factory=list)  # their rows, by stratum


def estimate(
    cohort: Slot[Cohort], study: Study, wanted: Wanted, memo: Memo | None = None
) -> list[Estimates]:
    """Estimates for each outcome. Studies of the same cohort can share work through a `memo`."""
    overview, kinds = cohort.fetch(partial(_survey, study, wanted, memo))
    task, count = Task(study, wanted, kinds, memo=memo), len(overview.labels)
    jobs: list[int | None] = [*range(count), *[None] * bool(study.models.overall)]
    by_stratum = cohort.spread("Strata", partial(summarise_stratum, task), jobs)
    _refine(by_stratum[:count], cohort, task)
    found = []
    for outcome, *strata in zip(study.outcomes, *by_stratum, strict=True):
        combine = partial(_combine, overview, outcome, task, cohort)
        found.append(combine(strata[:count]))
        if pooled := strata[count:]:
            found[-1] = replace(found[-1], overall=combine(pooled))
    return found


def _survey(
    study: Study, wanted: Wanted, memo: Memo | None, cohort: Cohort
) -> tuple[Overview, dict[Outcome, Kind]]:
    """What is known of the cohort as a whole, with each outcome's kind where that matters."""
    study.models.formulas_for(cohort.overview.labels)
    reads = wanted - {"design", "weights"}
    matters = wanted & {"estimands", "checks"} or (reads and study.config.test.adjust_outcome)
    matters = matters or study.models.selects
    kinds = {}
    for outcome in study.outcomes:
        check_outcome(cohort, study, outcome)
        if matters:
            key = outcome, study.config.sampling_weight
            kinds[outcome] = once(memo, key, partial(kind_of, cohort, study, outcome))
    return cohort.overview, kinds


def _combine(
    overview: Overview, outcome: Outcome, task: Task, runner: Slot[Cohort], strata: list[Summary]
) -> Estimates:
    study = task.study
    grouped = [each.description.clusters for each in strata if each.description.clusters]
    clusters = count_clusters(grouped) if grouped else None
    effects = [stratum.effects for stratum in strata if stratum.effects]
    if not effects:
        return Estimates(study, overview, outcome, strata, clusters)
    follow_up = {
        s.description.shown.label: e.follow_up for s, e in zip(strata, effects, strict=True)
    }
    refusals.check_follow_up(outcome, follow_up)
    df = _degrees_of_freedom(grouped, study)
    families = {name: _of_strata(name, effects, clusters, df) for name in effects[0].own}
    if slopes := [each.slope for each in effects if each.slope]:
        values, variances = np.array([(s.estimate, s.variance) for s in slopes]).T
        families["regression"] = Family(values, np.diag(variances))

    def sort(name: str) -> list[Differences]:
        supports = [each.supports[name] for each in effects]
        return runner.map("Differences", partial(sort_differences, memo=task.memo), supports)

    if "unadjusted" in effects[0].supports:
        plain_df = _degrees_of_freedom([e.untrimmed for e in effects if e.untrimmed], study)
        families["unadjusted"] = _of_pairs(sort("unadjusted"), plain_df, runner, task.memo)
    medians, shifts, bounds = [], [], []
    if "u" in effects[0].supports:
        tables, critical = sort("u"), critical_value(study.config.test.alpha, df)
        if len(tables) > 1:
            families["u"] = _of_pairs(tables, df, runner, task.memo)
        if "medians" in task.wanted:
            medians = runner.map(
                "Medians", lambda t: median_difference(t, critical, clusters), tables
            )
            shifts = (
                _shifts(tables, families["u"], critical, clusters, runner) if tables[1:] else []
            )
        if "bounds" in task.wanted and study.config.sensitivity:
            gammas, tip = study.config.sensitivity, "tipping" in task.wanted
            bounds = runner.map(
                "Sensitivity",
                lambda pair: pair_bounds(
                    tables[pair[0]], tables[pair[1]], gammas, critical, clusters, tip
                ),
                all_pairs(len(tables)),
            )
    adjusted = task.adjusts(outcome)
    return Estimates(
        study, overview, outcome, strata, clusters, families, medians, shifts, bounds, adjusted
    )


def _degrees_of_freedom(strata: Sequence[Clusters], study: Study) -> float | None:
    if not strata:
        return None
    df = degrees_of_freedom(strata) if study.config.test.variance == "small_sample" else None
    refusals.check_enough_clusters(count_clusters(strata), df, study)
    return df


def _of_strata(
    name: str, effects: Sequence[Effects], clusters: int | None, df: float | None
) -> Family:
    values, parts = zip(*(each.own[name] for each in effects), strict=True)
    placed = [replace(part, places=np.array([place])) for place, part in enumerate(parts)]
    return Family(np.array(values), covariance(placed, len(placed), clusters), df)


def _of_pairs(
    strata: list[Differences], df: float | None, runner: Slot[Cohort], memo: Memo | None
) -> Family:
    found = runner.map(
        "Pairs",
        lambda pair: pairwise_u(strata[pair[0]], strata[pair[1]], 0.0, memo),
        all_pairs(len(strata)),
    )
    supports = [stratum.supports for stratum in strata]
    clusters = clusters_in([each.totals for each in supports])  # trimming can empty some
    matrix = covariance(parts_of(supports, found), len(found), clusters)
    exact = all(stratum.exact for stratum in strata)
    return Family(np.array([pair.u for pair in found]), matrix, df, exact)


def _shifts(
    strata: list[Differences],
    u: Family,
    critical: float,
    clusters: int | None,
    runner: Slot[Cohort],
) -> list[Quantile]:
    pairs, errors = all_pairs(len(strata)), standard_errors(u.covariance).tolist()

    def shift(place: int) -> Quantile:
        first, second = (strata[index] for index in pairs[place])
        return estimate_shift(first, second, errors[place], critical, clusters)

    return runner.map("Shifts", shift, range(len(pairs)))


def _refine(strata: list[list[Summary]], cohort: Slot[Cohort], task: Task) -> None:
    """Give finer bins to any merged stratum that is far more spread out than another.

    The narrow one meets just one or two of its bins, whose errors then cannot cancel.
    """
    coarse: dict[int, list[int]] = {}
    for outcome, summaries in enumerate(zip(*strata, strict=True)):
        effects = [each.effects for each in summaries if each.effects]
        for index, own in enumerate(effects):
            merged = any(each.cells is not None for each in own.supports.values())
            if merged and own.spread > 8 * min(other.spread for other in effects):
                coarse.setdefault(index, []).append(outcome)
    if not coarse:
        return
    task = replace(task, wanted=task.wanted & {"u", "unadjusted"}, finer=True)
    for index, redone in zip(
        coarse,
        cohort.spread("Finer bins", partial(summarise_stratum, task), [*coarse]),
        strict=True,
    ):
        for outcome in coarse[index]:
            before, after = strata[index][outcome].effects, redone[outcome].effects
            assert before and after
            before.supports.update(after.supports)
