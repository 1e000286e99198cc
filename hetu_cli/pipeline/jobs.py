"""Run a plan's jobs. One that cannot be analysed stops the run only if all of an outcome's do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.thin import without
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, HetuError, StratumError
from hetu_cli.memo import Memo
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.imputed import estimate_pooled
from hetu_cli.pipeline.estimate.task import Wanted
from hetu_cli.pipeline.infer import refuse_constant
from hetu_cli.pipeline.plan import Job
from hetu_cli.pipeline.runner import Slot
from hetu_cli.results.reports import NotAnalysed

_OF_SEVERAL: Wanted = {"average", "baseline", "regression", "weights", "yardstick"}  # strata


def run_jobs(jobs: Sequence[Job], wanted: Wanted) -> tuple[list[Estimates], list[NotAnalysed]]:
    """By outcome, then in the jobs' order."""
    lessons: Memo = {}
    by_job = [_attempt(job, wanted, lessons) for job in jobs]
    found, failed = [], []
    for outcome, *attempts in zip(jobs[0].study.outcomes, *by_job, strict=True):
        if all(isinstance(each, HetuError) for each in attempts):
            raise attempts[0]
        for job, each in zip(jobs, attempts, strict=True):
            if isinstance(each, Estimates):
                found.append(each)
            else:
                study, reason = job.study, f"{each.cause} {each.advice}".strip()
                treated = study.config.treatment.arms[study.arm] if study.has_arms else None
                more = treated, study.entry, study.arm, each.cause, each.advice
                failed.append(NotAnalysed(outcome.name, study.strata.name, reason, *more))
    return found, failed


def _attempt(job: Job, wanted: Wanted, lessons: Memo) -> Sequence[Estimates | HetuError]:
    """Each outcome's estimates, or why it has none."""
    study, omits = job.study, job.study.config.thin_strata == "omit"
    if isinstance(job.copies, HetuError):
        return [job.copies] * len(study.outcomes)
    try:
        return _estimate(job.copies, study, wanted, lessons)
    except (DataError, StratumError) as error:
        if (study.has_each or study.has_arms or omits) and len(study.outcomes) > 1:
            singly = (replace(study, outcomes=[outcome]) for outcome in study.outcomes)
            return [_attempt(replace(job, study=each), wanted, lessons)[0] for each in singly]
        if omits and isinstance(error, StratumError) and error.strata:
            return _attempt(_without(job, job.copies, error.strata), wanted, lessons)
        return [error] * len(study.outcomes)


def _estimate(
    copies: list[Slot[Cohort]], study: Study, wanted: Wanted, lessons: Memo
) -> list[Estimates]:
    found = estimate_pooled(copies, study, wanted, lessons)
    if study.models.overall:  # a grouping with one level
        overall = estimate_pooled(
            copies, replace(study, as_one=True), wanted - _OF_SEVERAL, lessons
        )
        found = list(map(_with_overall, found, overall))
    for each in found:
        refuse_constant(each)
    return found


def _without(job: Job, copies: list[Slot[Cohort]], thin: Mapping[str, str]) -> Job:
    overview = copies[0].fetch(attrgetter("overview"))
    causes = {each.label: each.reason for each in overview.omitted} | dict(thin)
    models = job.study.models.among([label for label in overview.labels if label not in thin])
    edited = [replace(each, edit=partial(without, causes)) for each in copies]
    return Job(replace(job.study, models=models), edited)


def _with_overall(found: Estimates, overall: Estimates) -> Estimates:
    """Its formula may read a column with holes, where no stratum's does."""
    imputation = found.imputation
    if imputation and overall.imputation:
        imputation = replace(imputation, filled=imputation.filled | overall.imputation.filled)
    return replace(found, overall=overall, imputation=imputation)
