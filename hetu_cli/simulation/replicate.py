"""Replications: draw the data, and put it through each test."""

import hashlib
import re
from dataclasses import dataclass, field

import numpy as np

from hetu_cli.errors import DataError, HetuError, quoted
from hetu_cli.estimands.pairwise_u import compare_strata
from hetu_cli.language.design import build_design
from hetu_cli.pipeline.assemble import global_test, mean_test
from hetu_cli.pipeline.evidence import regression_slope, tested_outcome
from hetu_cli.pipeline.weighting import (
    Scores,
    check_arms,
    fitted_scores,
    supplied_scores,
    weigh,
)
from hetu_cli.simulation.draw import OUTCOME, Drawn, World, draw_strata
from hetu_cli.simulation.plan import Plan, Trial
from hetu_cli.stats.differences import Memo
from hetu_cli.stats.effects import mean_difference
from hetu_cli.stats.inference import ChiSquareTest, GlobalTest
from hetu_cli.stats.influence import Influence, count_clusters
from hetu_cli.stats.regression import gail_simon
from hetu_cli.stats.support import affordable_differences, summarise
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import Units

# Tests share their sorted differences while those take no more than about 100 MB.
_SHARED_BELOW = 2**25


@dataclass(frozen=True)
class Attempt:
    """One test on one replication: a p-value, or the reason that there is none."""

    p_value: float | None
    failure: str | None
    trimmed: list[tuple[int, int]] = field(default_factory=list)


def generator(seed: int, world: World, index: int) -> np.random.Generator:
    """Depends on the cell's parameters and not its place, so a longer grid changes no cell."""
    cell = hashlib.sha256(repr(sorted(world.parameters.items())).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(cell[:8]), index])


def replicate(plan: Plan, batch: tuple[World, range]) -> list[list[Attempt]]:
    """For each replication in the batch, each test's attempt."""
    world, indices = batch
    trials, labels, seed = plan.trials, list(plan.config.strata), plan.config.seed
    attempts = []
    for index in indices:
        try:
            drawn = draw_strata(world, generator(seed, world, index))
        except HetuError as error:
            attempts.append([_failed(error)] * len(trials))
            continue
        strata = [_Stratum(label, rows) for label, rows in zip(labels, drawn, strict=True)]
        small = sum(rows.columns.size**2 for rows in drawn) * len(drawn) <= _SHARED_BELOW
        memo: Memo | None = {} if small else None
        attempts.append([_attempt(trial, strata, memo) for trial in trials.values()])
    return attempts


class _Stratum:
    """A stratum's rows, and the work on them that several tests can share."""

    def __init__(self, label: str, drawn: Drawn) -> None:
        self.place = f"stratum {quoted(label)}"
        self.columns, self.n_treated = drawn.columns, drawn.n_treated
        self.outcome = self.columns.column(OUTCOME)
        units = Units(self.n_treated, self.columns.size)
        self.levels = find_levels(self.outcome, units) if units.size else None
        self._fits: dict[object, Scores] = {}

    def prepare(self, trial: Trial, index: int) -> tuple[Units, Scores | None]:
        settings, formula = trial.settings, trial.formulas[index]
        sampling = cluster = None
        check_arms(Units(self.n_treated, self.columns.size), self.place)
        if settings.sampling_weight:
            sampling = self._within(settings.sampling_weight, np.inf)
            sampling = sampling / sampling.mean()
        if settings.cluster:
            cluster = self.columns.column(settings.cluster).astype(np.intp)
        units = Units(self.n_treated, self.columns.size, sampling, cluster)
        if formula is None:
            score = trial.models.score
            return units, supplied_scores(self._within(score, 1)) if score else None
        key = formula.terms, settings.sampling_weight
        if key not in self._fits:
            design = build_design(formula, self.columns, self.place)
            self._fits[key] = fitted_scores(design, units, self.place)
        return units, self._fits[key]

    def _within(self, name: str, limit: float) -> np.ndarray:
        values = self.columns.column(name)
        if not 0 < values.min() <= values.max() < limit:
            raise DataError(f"{quoted(name)} is out of range in {self.place}")
        return values


def _attempt(trial: Trial, strata: list[_Stratum], memo: Memo | None) -> Attempt:
    try:
        test, trimmed = _run(trial, strata, memo)
    except HetuError as error:
        return _failed(error)
    return Attempt(test.p_value, test.reason, trimmed)


def _run(
    trial: Trial, strata: list[_Stratum], memo: Memo | None
) -> tuple[GlobalTest | ChiSquareTest, list[tuple[int, int]]]:
    method, test = trial.settings.method, trial.settings.test
    slopes, means, summaries, trimmed = [], [], [], []
    for index, stratum in enumerate(strata):
        units, scores = stratum.prepare(trial, index)
        if method == "gail_simon":
            slopes.append(regression_slope(stratum.outcome, units, scores))
            trimmed.append((0, 0))
            continue
        weights = weigh(scores, units, trial.models, stratum.place).weights
        left = weights.units
        trimmed.append((units.n_treated - left.n_treated, units.n_control - left.n_control))
        assert stratum.levels is not None
        outcome, levels = tested_outcome(stratum.outcome, stratum.levels, units, scores, test)
        influence = Influence(weights, test.variance == "small_sample")
        if method == "mean_test":
            means.append(mean_difference(outcome, weights, influence))
        else:
            affordable = affordable_differences(len(strata))
            shared = memo is not None and units.n_treated * units.n_control <= affordable
            summaries.append(
                summarise(levels, weights, influence, affordable, units if shared else None)
            )
    if slopes:
        return gail_simon(slopes), trimmed
    if means:
        return mean_test(means, count_clusters([mean.totals for mean in means])), trimmed
    return global_test(compare_strata(summaries, memo=memo), test), trimmed


def _failed(error: HetuError) -> Attempt:
    """The cause without its counts, so that like failures are counted together."""
    cause = re.sub(r" \([^()]*\)", "", str(error).splitlines()[0].rstrip("."))
    return Attempt(None, re.sub(r'("[^"]*"|at least 2)|\b\d[\d,]*\b', lambda m: m[1] or "N", cause))
