"""The second stage: from a cohort to estimates and their covariance. No p-value, no warning."""

from dataclasses import replace
from functools import partial

from hetu_cli.cohort.cohort import Cohort, Overview
from hetu_cli.cohort.survey import survey_design
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import HetuError, StratumError
from hetu_cli.memo import Memo, once
from hetu_cli.outcomes.detect import check_outcome, declared_kind, kind_of
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.pipeline.design.learned import learn_once
from hetu_cli.pipeline.estimate.combine import combine
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.stratum import Summary, summarise_stratum
from hetu_cli.pipeline.estimate.task import OF_DESIGN, Task, Wanted
from hetu_cli.pipeline.runner import Slot


def estimate(
    cohort: Slot[Cohort], study: Study, wanted: Wanted, lessons: Memo, memo: Memo | None = None
) -> list[Estimates]:
    """Estimates for each outcome. Studies of the same cohort can share work through a `memo`, and
    those of the same table share what was learned through `lessons`."""
    overview, kinds = cohort.fetch(partial(_survey, study, wanted, memo))
    learns = study.outcomes if study.models.learns else []
    learned = {outcome: learn_once(cohort, study, outcome, lessons) for outcome in learns}
    task = Task(study, wanted, kinds, learned, memo=memo)
    strata: list[int | None] = [None] if study.as_one else [*range(len(overview.labels))]
    by_stratum = _unless_thin(cohort.spread("Strata", partial(_attempt, task), strata), overview)
    _refine(by_stratum, cohort, task)
    return [
        combine(cohort, overview, outcome, task, summaries)
        for outcome, *summaries in zip(study.outcomes, *by_stratum, strict=True)
    ]


def _attempt(task: Task, cohort: Cohort, index: int | None) -> list[Summary] | HetuError:
    try:
        return summarise_stratum(task, cohort, index)
    except HetuError as error:
        return error


def _unless_thin(
    strata: list[list[Summary] | HetuError], overview: Overview
) -> list[list[Summary]]:
    """The first refusal is raised, and knows of any others."""
    errors = {k: each for k, each in enumerate(strata) if isinstance(each, HetuError)}
    for error in errors.values():
        if isinstance(error, StratumError) and len(strata) - len(errors) > 1:
            thin = {
                overview.labels[k]: e.cause
                for k, e in errors.items()
                if isinstance(e, StratumError)
            }
            error = StratumError(f"{error} Or set thin_strata: omit, to test the other strata.")
            error.strata = thin
        raise error
    return [each for each in strata if isinstance(each, list)]


def _survey(
    study: Study, wanted: Wanted, memo: Memo | None, cohort: Cohort
) -> tuple[Overview, dict[Outcome, OutcomeKind]]:
    """The cohort as a whole, and each outcome's kind. That is looked up only if it matters."""
    study.models.formulas_for(cohort.overview.labels)
    reads = wanted - OF_DESIGN
    matters = wanted & {"scales", "checks"} or (reads and study.config.test.adjust_outcome)
    matters = matters or study.models.selects
    kinds = {outcome: declared_kind(outcome) for outcome in study.outcomes}
    for outcome in study.outcomes:
        censored = check_outcome(cohort, study, outcome)
        if matters:
            key = outcome, study.config.sampling_weight
            kinds[outcome] = once(memo, key, partial(kind_of, cohort, study, outcome))
            kinds[outcome].shown_scale(study.config.scale, outcome.name)  # or refuse it now
        kinds[outcome] = replace(kinds[outcome], censored_codes=censored)
    survey = survey_design(cohort, study)
    return replace(cohort.overview, lone=survey.lone) if survey else cohort.overview, kinds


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
    task = replace(task, wanted=task.wanted & {"u", "crude"}, finer=True)
    for index, redone in zip(
        coarse,
        cohort.spread("Finer bins", partial(summarise_stratum, task), [*coarse]),
        strict=True,
    ):
        for outcome in coarse[index]:
            before, after = strata[index][outcome].effects, redone[outcome].effects
            assert before and after
            before.supports.update(after.supports)
