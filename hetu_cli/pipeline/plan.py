"""The plan: a list of jobs, from one read of the data."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

from hetu_cli.cohort.cohort import Cohort, form_cohort
from hetu_cli.cohort.copies import form_copies, split_copies
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import ConfigError, DataError, HetuError, listed, suggestion
from hetu_cli.outcomes.horizon import AT_RISK, longest_horizon, rounded_down
from hetu_cli.pipeline.runner import Held, Runner, Slot

if TYPE_CHECKING:
    from pandas import DataFrame

_Key = tuple[int, int]  # a job, and a stacked copy


@dataclass(frozen=True)
class Job:
    """One treated arm by one subgroup variable. Its outcomes run together, to share work."""

    study: Study
    copies: list[Slot[Cohort]] | HetuError  # a cohort for each stacked copy; or why there is none


def plan_jobs(study: Study, runner: Runner, frame: "DataFrame | None") -> list[Job]:
    """The data is read once, and the jobs' cohorts share its table."""
    if study.data_path and runner.is_remote:
        study = replace(study, data_path=study.data_path.absolute())
    held = runner.hold("Reading", partial(_form, study, frame, runner.is_remote))
    found, study = runner.fetch(held, _labels), study.given(runner.fetch(held, _columns))
    studies, count = study.apart(), len(study.subgroups)
    firsts = [found[place, 0] for place in range(len(studies))]
    for start in range(0, len(studies), count) if study.has_each else ():
        arm = slice(start, start + count)
        studies[arm] = _with_own_formulas(studies[arm], firsts[arm])
    jobs = []
    for place, (own, labels) in enumerate(zip(studies, firsts, strict=True)):
        copies = [Slot[Cohort](runner, Held(held.handle), key) for key in found if key[0] == place]
        jobs.append(Job(own, labels if isinstance(labels, HetuError) else copies))
    return with_horizons(jobs)


def with_horizons(jobs: list[Job]) -> list[Job]:
    """A time with no horizon gets one for each treated arm, which its subgroup variables share."""

    @cache
    def settled(outcome: Outcome, arm: int) -> Outcome:
        if outcome.horizon or not outcome.event:
            return outcome
        ends = [
            job.copies[0].fetch(partial(longest_horizon, job.study, outcome))
            for job in jobs
            if job.study.arm == arm and isinstance(job.copies, list)
        ]
        end, place, first = min(ends, default=(math.inf, "", 0.0))
        # With no end, no stratum can be analysed, and each will say why.
        horizon = rounded_down(end) if place else 1.0
        if place and horizon <= first:
            raise DataError(
                f"no horizon can be chosen: beyond {outcome.column} = {end:g}, stratum {place} has "
                f"an arm with under {AT_RISK} rows at risk.\nGive the outcome a horizon, or merge "
                "that stratum with another."
            )
        return replace(outcome, horizon=horizon, horizon_set_by=place)

    def own(study: Study) -> Study:
        outcomes = [settled(outcome, study.arm) for outcome in study.outcomes]
        return study if outcomes == study.outcomes else replace(study, outcomes=outcomes)

    return [replace(job, study=own(job.study)) for job in jobs]


def _form(study: Study, frame: "DataFrame | None", defer: bool) -> dict[_Key, Cohort | HetuError]:
    table = read_study(study, frame, defer)
    study = study.given(table.columns)
    stacked = split_copies(table, study) if study.config.imputation.column else None
    cohorts: dict[_Key, Cohort | HetuError] = {}
    studies = study.apart()
    for entry, own in enumerate(studies):
        try:
            copies = form_copies(*stacked, own) if stacked else [form_cohort(table, own)]
        except DataError as error:
            cohorts[entry, 0] = error
        else:
            cohorts |= {(entry, number): copy for number, copy in enumerate(copies)}
    formed = {key: each for key, each in cohorts.items() if isinstance(each, Cohort)}
    for key, each in formed.items():
        alike = studies[key[0]].arm, key[1]
        groups = [c.group for (job, copy), c in formed.items() if (studies[job].arm, copy) == alike]
        cohorts[key] = replace(each, groups=groups)
    return cohorts


def _columns(cohorts: dict[_Key, Cohort | HetuError]) -> set[str]:
    return {
        name for each in cohorts.values() if isinstance(each, Cohort) for name in each.table.columns
    }


def _labels(cohorts: dict[_Key, Cohort | HetuError]) -> dict[_Key, list[str] | HetuError]:
    return {
        key: each if isinstance(each, HetuError) else each.overview.labels
        for key, each in cohorts.items()
    }


def _with_own_formulas(studies: list[Study], labels: list[list[str] | HetuError]) -> list[Study]:
    """Each key of `propensity.by_stratum` goes to the one variable that has such a stratum."""
    models = studies[0].models
    own = [models.among([] if isinstance(each, HetuError) else each) for each in labels]
    for key, formula in models.by_stratum.items():
        owners = [s.strata.name for s, m in zip(studies, own, strict=True) if key in m.by_stratum]
        if len(owners) > 1:
            raise ConfigError(
                f"{formula.where} could be a stratum of {listed(owners)}.\nGive one of them labels "
                "of its own, with groups."
            )
        if not owners and not any(isinstance(each, HetuError) for each in labels):
            known = [label for each in labels if isinstance(each, list) for label in each]
            raise ConfigError(
                f"{formula.where} names no stratum.\n{suggestion(key, known, 'strata')}"
            )
    return [replace(study, models=each) for study, each in zip(studies, own, strict=True)]
