"""The second stage: from a cohort to estimates and their covariance. No p-value, no warning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.outcomes import Kind, kind_of
from hetu_cli.config.study import Study
from hetu_cli.estimands.pairwise_u import all_pairs, pairwise_u, parts_of
from hetu_cli.estimands.shift import Shift, estimate_shift
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline import refusals
from hetu_cli.pipeline.effects import Effects, Task, Wanted
from hetu_cli.pipeline.runner import Held, Runner
from hetu_cli.pipeline.summarise import Summary, summarise_stratum
from hetu_cli.stats.clusters import Clusters, count_clusters, degrees_of_freedom
from hetu_cli.stats.covariance import clusters_in, covariance
from hetu_cli.stats.differences import Differences, sort_differences
from hetu_cli.stats.inference import standard_errors
from hetu_cli.stats.reference import critical_value
from hetu_cli.stats.supports import Supports


@dataclass(frozen=True)
class Family:
    """Estimates of one kind: one for each stratum, or for each of `all_pairs`."""

    values: Floats
    covariance: Floats
    df: float | None = None  # None for the normal limit
    exact: bool = True  # False where supports were merged


@dataclass(frozen=True)
class Estimates:
    """What the strata say about one outcome."""

    outcome: str
    strata: list[Summary]
    clusters: int | None
    # By name: each of ESTIMANDS, "u", "unadjusted" and "regression", where wanted and defined.
    families: dict[str, Family] = field(default_factory=dict)
    shifts: list[Shift] = field(default_factory=list)
    adjusted: bool = False  # whether the covariates' part was taken out of the outcome
    overall: "Estimates | None" = None  # all strata pooled, as one


def estimate(
    cohort: Held[Cohort], study: Study, wanted: Wanted, runner: Runner, memo: Memo | None = None
) -> list[Estimates]:
    """Estimates for each outcome. Studies of the same cohort can share work through a `memo`."""
    count, kinds = runner.fetch(cohort, partial(_survey, study, wanted, memo))
    task = Task(study, wanted, kinds, memo=memo)
    jobs: list[int | None] = [*range(count), *[None] * bool(study.models.overall)]
    by_stratum = runner.spread("Strata", partial(summarise_stratum, task), cohort, jobs)
    _refine(by_stratum[:count], cohort, task, runner)
    found = []
    for outcome, *strata in zip(study.config.outcome, *by_stratum, strict=True):
        found.append(_combine(outcome, strata[:count], task, runner))
        if pooled := strata[count:]:
            found[-1] = replace(found[-1], overall=_combine(outcome, pooled, task, runner))
    return found


def _survey(
    study: Study, wanted: Wanted, memo: Memo | None, cohort: Cohort
) -> tuple[int, dict[str, Kind]]:
    """How many strata there are, and each outcome's kind where that matters."""
    matters = study.config.test.adjust_outcome and wanted - {"design", "weights"}
    kinds = {
        name: once(
            memo, (name, study.config.sampling_weight), partial(kind_of, cohort, study, name)
        )
        for name in (study.config.outcome if matters else ())
    }
    return len(cohort.overview.labels), kinds


def _combine(outcome: str, strata: list[Summary], task: Task, runner: Runner) -> Estimates:
    study, wanted, memo = task.study, task.wanted, task.memo
    grouped = [each.description.clusters for each in strata if each.description.clusters]
    clusters = count_clusters(grouped) if grouped else None
    effects = [stratum.effects for stratum in strata if stratum.effects]
    if not effects:
        return Estimates(outcome, strata, clusters)
    df = _degrees_of_freedom(grouped, study)
    families = {name: _of_strata(name, effects, clusters, df) for name in effects[0].own}
    if slopes := [each.slope for each in effects if each.slope]:
        values, variances = np.array([(s.estimate, s.variance) for s in slopes]).T
        families["regression"] = Family(values, np.diag(variances))
    shifts = []
    plain_df = _degrees_of_freedom([e.untrimmed for e in effects if e.untrimmed], study)
    for name in effects[0].supports:
        supports = [each.supports[name] for each in effects]
        families[name], differences = _of_pairs(
            supports, plain_df if name == "unadjusted" else df, runner, memo
        )
        if name == "u" and "shifts" in wanted:
            shifts = _shifts(differences, families[name], study.config.test.alpha, clusters, runner)
        del differences
    return Estimates(outcome, strata, clusters, families, shifts, task.adjusts(outcome))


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
    supports: Sequence[Supports], df: float | None, runner: Runner, memo: Memo | None
) -> tuple[Family, list[Differences]]:
    strata = runner.map("Differences", partial(sort_differences, memo=memo), supports)
    found = runner.map(
        "Pairs",
        lambda pair: pairwise_u(strata[pair[0]], strata[pair[1]], 0.0, memo),
        all_pairs(len(strata)),
    )
    clusters = clusters_in([each.totals for each in supports])  # trimming can empty some
    matrix = covariance(parts_of(supports, found), len(found), clusters)
    exact = all(stratum.exact for stratum in strata)
    return Family(np.array([pair.u for pair in found]), matrix, df, exact), strata


def _shifts(
    strata: list[Differences], u: Family, alpha: float, clusters: int | None, runner: Runner
) -> list[Shift]:
    pairs, errors = all_pairs(len(strata)), standard_errors(u.covariance).tolist()

    critical = critical_value(alpha, u.df)

    def shift(place: int) -> Shift:
        first, second = (strata[index] for index in pairs[place])
        return estimate_shift(first, second, errors[place], critical, clusters)

    return runner.map("Shifts", shift, range(len(pairs)))


def _refine(strata: list[list[Summary]], cohort: Held[Cohort], task: Task, runner: Runner) -> None:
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
        runner.spread("Finer bins", partial(summarise_stratum, task), cohort, [*coarse]),
        strict=True,
    ):
        for outcome in coarse[index]:
            before, after = strata[index][outcome].effects, redone[outcome].effects
            assert before and after
            before.supports.update(after.supports)
