"""Replications: draw a table, and put it through the pipeline of `hetu test` for each test."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hetu_cli.cohort.cohort import Cohort, form_cohort
from hetu_cli.errors import HetuError
from hetu_cli.memo import Memo
from hetu_cli.pipeline import infer
from hetu_cli.pipeline.accounts import design_result
from hetu_cli.pipeline.checks.registry import check_analysis
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.imputed import estimate_pooled
from hetu_cli.pipeline.estimate.task import U, Wanted
from hetu_cli.pipeline.plan import Job, with_horizons
from hetu_cli.pipeline.runner import Held, Runner, Slot
from hetu_cli.scales.registry import SCALES
from hetu_cli.simulation.draw import World, draw_table
from hetu_cli.simulation.plan import Plan
from hetu_cli.simulation.trials import Trial
from hetu_cli.stats.inference import NO_VARIATION, Test
from hetu_cli.stats.reference import two_sided

_NEEDS: dict[str, Wanted] = {
    "u_test": {"u"},
    "mean_test": {"scales"},
    "hazard_ratio_test": {"scales"},
    "gail_simon": {"regression"},
    "bound": {"u", "bounds"},
}
_CHECKS: Wanted = {"design", "checks"}
# Tests share their fits and sorted differences while those take no more than about 100 MB.
_SHARED_BELOW = 2**25


@dataclass(frozen=True)
class Attempt:
    """One test on one replication: a p-value, or the reason that there is none."""

    p_value: float | None
    failure: str | None
    trimmed: list[tuple[int, int]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    serious: bool = False


def generator(seed: int, world: World, index: int) -> np.random.Generator:
    """Depends on the cell's parameters and not its place, so a longer grid changes no cell."""
    cell = hashlib.sha256(repr(sorted(world.parameters.items())).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(cell[:8]), index])


def replicate(plan: Plan, batch: tuple[World, range]) -> list[list[Attempt]]:
    """For each replication in the batch, each test's attempt."""
    (world, indices), trials = batch, list(plan.trials.values())
    small = sum(recipe.size**2 for recipe in world.strata) * len(world.strata) <= _SHARED_BELOW
    attempts = []
    for index in indices:
        try:
            table = draw_table(world, generator(plan.config.seed, world, index))
            cohort = form_cohort(table, trials[0].study)  # the tests agree on arms and strata
        except HetuError as error:
            attempts.append([_failed(error)] * len(trials))
            continue
        memo: Memo | None = {} if small else None
        attempt = partial(_attempt, cohort, plan.config.warnings, {}, memo)
        attempts.append(list(map(attempt, trials)))
    return attempts


def _attempt(
    cohort: Cohort, checked: bool, lessons: Memo, memo: Memo | None, trial: Trial
) -> Attempt:
    wanted = _NEEDS[trial.method] | (_CHECKS if checked else set())
    try:
        copies = [Slot[Cohort](Runner(), Held({0: cohort}), 0)]
        (job,) = with_horizons([Job(trial.study, copies)])
        (found,) = estimate_pooled(copies, job.study, wanted, lessons, memo)
        infer.refuse_constant(found)
    except HetuError as error:
        return _failed(error)
    if trial.method in ("u_test", "bound"):
        test = infer.u_test(found) if trial.method == "u_test" else _beyond_bounds(found)
    elif trial.method == "gail_simon":
        test = infer.gail_simon(found)
    else:
        test = infer.equality(found, next(each for each in SCALES if each.test == trial.method))
    designs = (stratum.design for stratum in found.strata)
    trimmed = [(design.trimmed_treated, design.trimmed_control) for design in designs]
    if not checked:
        return Attempt(test.p_value, test.reason, trimmed)
    notices = check_analysis(design_result(found), found)
    codes = tuple({each.code: None for each in notices})
    serious = any(each.severity == "serious" for each in notices)
    return Attempt(test.p_value, test.reason, trimmed, codes, serious)


def _beyond_bounds(found: Estimates) -> Test:
    """The level at which a pair's interval at the largest Γ leaves out ½, by Bonferroni's rule."""
    u, se = (np.array([getattr(pair, key)[-1] for pair in found.bounds]) for key in ("u", "se"))
    if not se.all():
        return Test(None, None, NO_VARIATION)
    z = max(float(((0.5 - u) * [-1, 1] / se).max()), 0.0)
    p_value = len(u) * float(two_sided(np.array(z), found.families[U].df))
    return Test(z, min(p_value, 1.0))


def _failed(error: HetuError) -> Attempt:
    """The cause without its counts, so that like failures are counted together."""
    cause = re.sub(r" \([^()]*\)", "", error.cause.rstrip("."))
    return Attempt(None, re.sub(r'("[^"]*"|at least 2)|\b\d[\d,]*\b', lambda m: m[1] or "N", cause))
