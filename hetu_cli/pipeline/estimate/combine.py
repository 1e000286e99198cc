"""From the strata's summaries to families of estimates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hetu_cli.cohort.cohort import Cohort, Overview
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.memo import Memo
from hetu_cli.pipeline.design import refusals
from hetu_cli.pipeline.design.learned import Learnt
from hetu_cli.pipeline.estimate.average import averages
from hetu_cli.pipeline.estimate.effects import Effects
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.pipeline.estimate.stratum import Summary
from hetu_cli.pipeline.estimate.task import CRUDE_U, REGRESSION, SHIFT, Key, Task, U
from hetu_cli.pipeline.runner import Slot
from hetu_cli.scales.bounds import pair_bounds
from hetu_cli.scales.median import MEDIAN_DIFFERENCE, median_difference
from hetu_cli.scales.pairwise_u import all_pairs, pairwise_u, parts_of
from hetu_cli.scales.shift import estimate_shift
from hetu_cli.stats.clusters import Clusters, count_clusters, degrees_of_freedom
from hetu_cli.stats.covariance import covariance, covariance_of_pairs, frame_of
from hetu_cli.stats.differences import Differences
from hetu_cli.stats.inference import Estimate, standard_errors
from hetu_cli.stats.reference import critical_value
from hetu_cli.stats.shortcut import BINS, is_close, shortcut

CLEAREST = 28  # pairs whose shifts are found, unless every shift is wanted
_NOT_SOUGHT = Estimate(np.nan, np.nan, reason="only the clearest pairs' shifts were wanted")


def combine(
    cohort: Slot[Cohort], overview: Overview, outcome: Outcome, task: Task, strata: list[Summary]
) -> Estimates:
    study = task.study
    grouped = [each.diagnostics.clusters for each in strata if each.diagnostics.clusters]
    clusters = count_clusters(grouped) if study.config.cluster else None
    learnt = task.learned.get(outcome)
    learning = learnt.shown if isinstance(learnt, Learnt) else learnt
    found = Estimates(
        study, cohort, overview, outcome, task.kinds[outcome], strata, clusters, learning=learning
    )
    effects = [stratum.effects for stratum in strata if stratum.effects]
    if not effects:
        return found
    labels = [stratum.design.label for stratum in strata]
    refusals.check_follow_up(
        outcome, {k: e.follow_up for k, e in zip(labels, effects, strict=True)}
    )

    df = _degrees_of_freedom(grouped, study)
    plain_df = _degrees_of_freedom([each.untrimmed for each in effects if each.untrimmed], study)
    families = {
        key: _of_strata(key, effects, plain_df if key.crude else df) for key in effects[0].own
    }
    if "average" in task.wanted:
        masses = np.array([each.diagnostics.crude_mass for each in strata])
        both = [(found.shares, False), (masses / masses.sum(), True)]
        weighted, crude = cohort.map(
            "Averages", lambda own: averages(families, effects, *own), both
        )
        families |= weighted | crude
    if slopes := [each.slope for each in effects if each.slope]:
        values, variances = np.array(slopes).T
        families[REGRESSION] = Family(values, np.diag(variances))
    found = replace(found, families=families, adjusted=task.adjusts(outcome))
    memo = {} if task.memo is None else task.memo  # untrimmed, both have the same differences
    if CRUDE_U in effects[0].supports:
        _compare(found, CRUDE_U, plain_df, task, memo)
    if U in effects[0].supports:
        found = _with_shifts(found, cohort, _compare(found, U, df, task, memo), df, task)
    return found


def _compare(
    found: Estimates, key: Key, df: float | None, task: Task, memo: Memo
) -> list[Differences]:
    """Adds the pairs' U and the strata's medians, and gives the tables of differences."""
    cohort, supports = found.cohort, [s.effects.supports[key] for s in found.strata if s.effects]
    for bins in (None,) if task.study.config.test.exact else (*BINS, None):
        make = partial(shortcut, bins=bins, strata=len(supports), memo=memo)
        tables = cohort.map("Differences", make, supports)
        if len(tables) == 1:
            break
        if family := _of_pairs(cohort, tables, df, task.memo):
            found.families[key] = family
            break
    if "medians" in task.wanted:
        critical = critical_value(task.study.config.test.alpha, df)
        frame = frame_of([each.totals for each in supports])
        medians = cohort.map("Medians", lambda t: median_difference(t, critical, frame), tables)
        found.medians[Key(MEDIAN_DIFFERENCE.key, key.crude)] = medians
    return tables


def _degrees_of_freedom(strata: Sequence[Clusters], study: Study) -> float | None:
    """The smaller of the survey design's and, under `small_sample`, the clusters'."""
    if not strata:
        return None
    config, frame = study.config, strata[0].frame
    known = [frame.df] if frame else []
    if config.cluster and config.test.variance == "small_sample":
        known.append(degrees_of_freedom(strata))
    df = min(known, default=None)
    refusals.check_enough_clusters(count_clusters(strata), df, frame)
    return df


def _of_strata(key: Key, effects: Sequence[Effects], df: float | None) -> Family:
    values, parts = zip(*(each.own[key] for each in effects), strict=True)
    placed = [replace(part, places=np.array([place])) for place, part in enumerate(parts)]
    frame = frame_of([part.totals for part in parts])
    return Family(np.array(values), covariance(placed, len(placed), frame), df)


def _of_pairs(
    cohort: Slot[Cohort], tables: list[Differences], df: float | None, memo: Memo | None
) -> Family | None:
    """None if a shortcut's error may be too large."""
    pairs = [[tables[first], tables[second]] for first, second in all_pairs(len(tables))]
    found = cohort.map("Pairs", lambda pair: pairwise_u(pair[0], pair[1], 0.0, memo), pairs)
    supports = [table.supports for table in tables]
    frame = frame_of([each.totals for each in supports])
    matrix = covariance_of_pairs(parts_of(supports, found), len(found), frame)
    if any(table.is_shortcut for table in tables):
        projections = ([each.first, each.second] for each in found)
        if not all(map(is_close, pairs, projections, matrix.diagonal())):
            return None
    exact = all(table.exact for table in tables)
    return Family(np.array([pair.u for pair in found]), matrix, df, exact)


def _with_shifts(
    found: Estimates, cohort: Slot[Cohort], tables: list[Differences], df: float | None, task: Task
) -> Estimates:
    """Shifts and bounds, whose intervals need the tables of differences."""
    config, wanted = task.study.config, task.wanted
    if not wanted & {"medians", "bounds"}:
        return found
    critical = critical_value(config.test.alpha, df)
    frame = frame_of([table.supports.totals for table in tables])
    pairs = [(tables[first], tables[second]) for first, second in all_pairs(len(tables))]
    if "medians" in wanted and pairs:
        u, errors = found.families[U].values, standard_errors(found.families[U].covariance)
        clearest = np.argsort(
            -np.abs(u - 0.5).round(12) / np.where(errors, errors, 1e-9), kind="stable"
        )
        chosen = clearest[: None if "every shift" in wanted else CLEAREST].tolist()
        done = cohort.map(
            "Shifts",
            lambda k: estimate_shift(pairs[k][0], pairs[k][1], errors[k], critical, frame),
            chosen,
        )
        shifts = dict(zip(chosen, done, strict=True))
        found.medians[SHIFT] = [shifts.get(place, _NOT_SOUGHT) for place in range(len(pairs))]
    if "bounds" in wanted and config.sensitivity:
        gammas, tip = config.sensitivity, "tipping" in wanted
        bounds = cohort.map(
            "Sensitivity", lambda p: pair_bounds(p[0], p[1], gammas, critical, frame, tip), pairs
        )
        found = replace(found, bounds=bounds)
    return found
