"""The plan: a list of jobs, from one read of the data."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from hetu_cli.cohort.cohort import Cohort, form_cohort
from hetu_cli.cohort.copies import form_copies, split_copies
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.study import Study
from hetu_cli.errors import ConfigError, DataError, HetuError, listed, suggestion
from hetu_cli.pipeline.runner import Held, Runner, Slot

if TYPE_CHECKING:
    from pandas import DataFrame

_Key = tuple[int, int]  # an entry of `stratum.each`, and a stacked copy


@dataclass(frozen=True)
class Job:
    """The analysis of one subgroup variable. Its outcomes run together, since they share work."""

    study: Study
    copies: list[Slot[Cohort]] | HetuError  # a cohort for each stacked copy; or why there is none


def plan_jobs(study: Study, runner: Runner, frame: "DataFrame | None") -> list[Job]:
    """The data is read once, and the jobs' cohorts share its table."""
    if study.data_path and runner.is_remote:
        study = replace(study, data_path=study.data_path.absolute())
    held = runner.hold("Reading", partial(_form, study, frame, runner.is_remote))
    found, study = runner.fetch(held, _labels), study.given(runner.fetch(held, _columns))
    studies = [study.alone(entry) for entry in range(len(study.subgroups))]
    firsts = [found[entry, 0] for entry in range(len(studies))]
    if study.has_each:
        studies = _with_own_formulas(studies, firsts)
    jobs = []
    for place, (own, labels) in enumerate(zip(studies, firsts, strict=True)):
        copies = [Slot[Cohort](runner, Held(held.handle), key) for key in found if key[0] == place]
        jobs.append(Job(own, labels if isinstance(labels, HetuError) else copies))
    return jobs


def _form(study: Study, frame: "DataFrame | None", defer: bool) -> dict[_Key, Cohort | HetuError]:
    table = read_study(study, frame, defer)
    study = study.given(table.columns)
    stacked = split_copies(table, study) if study.config.imputation.column else None
    cohorts: dict[_Key, Cohort | HetuError] = {}
    for entry in range(len(study.subgroups)):
        own = study.alone(entry)
        try:
            copies = form_copies(*stacked, own) if stacked else [form_cohort(table, own)]
        except DataError as error:
            cohorts[entry, 0] = error
        else:
            cohorts |= {(entry, number): copy for number, copy in enumerate(copies)}
    formed = {key: each for key, each in cohorts.items() if isinstance(each, Cohort)}
    for key, each in formed.items():
        groups = [other.group for (_, copy), other in formed.items() if copy == key[1]]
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
