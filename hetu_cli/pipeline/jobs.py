"""Run a plan's jobs. One that cannot be analysed stops the run only if all of an outcome's do."""

from collections.abc import Sequence
from dataclasses import replace

from hetu_cli.errors import DataError, HetuError, StratumError
from hetu_cli.memo import Memo
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.imputed import estimate_pooled
from hetu_cli.pipeline.estimate.task import Wanted
from hetu_cli.pipeline.infer import refuse_constant
from hetu_cli.pipeline.plan import Job
from hetu_cli.results.reports import NotAnalysed

_OF_SEVERAL: Wanted = {"unadjusted", "regression", "weights", "yardstick"}  # strata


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
                about = outcome.name, job.study.strata.name, f"{each.cause} {each.advice}".strip()
                failed.append(NotAnalysed(*about, job.study.entry, each.cause, each.advice))
    return found, failed


def _attempt(job: Job, wanted: Wanted, lessons: Memo) -> Sequence[Estimates | HetuError]:
    """Each outcome's estimates, or why it has none."""
    study = job.study
    if isinstance(job.copies, HetuError):
        return [job.copies] * len(study.outcomes)
    try:
        found = estimate_pooled(job.copies, study, wanted, lessons)
        if study.models.overall:  # a grouping with one level
            as_one = replace(study, as_one=True)
            overall = estimate_pooled(job.copies, as_one, wanted - _OF_SEVERAL, lessons)
            found = list(map(_with_overall, found, overall))
        for each in found:
            refuse_constant(each)
    except (DataError, StratumError) as error:
        if not study.has_each or len(study.outcomes) == 1:
            return [error] * len(study.outcomes)
        singly = (replace(study, outcomes=[outcome]) for outcome in study.outcomes)
        return [_attempt(replace(job, study=each), wanted, lessons)[0] for each in singly]
    return found


def _with_overall(found: Estimates, overall: Estimates) -> Estimates:
    """Its formula may read a column with holes, where no stratum's does."""
    imputation = found.imputation
    if imputation and overall.imputation and not imputation.filled:
        imputation = replace(imputation, filled=overall.imputation.filled)
    return replace(found, overall=overall, imputation=imputation)
