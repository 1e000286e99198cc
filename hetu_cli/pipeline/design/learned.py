"""`formula: learned`: learn once for an outcome, and give each stratum the terms that help it."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from hetu_cli.arrays import Ints
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.features import Coding, features
from hetu_cli.cohort.folds import FOLDS, TooFew, lesson_of
from hetu_cli.cohort.outcomes import read_response
from hetu_cli.cohort.sample import screen, take_sample
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.language.design import build_design
from hetu_cli.language.formula import LEARNED
from hetu_cli.memo import Memo, once
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.pipeline.runner import Slot
from hetu_cli.results.design import Learning
from hetu_cli.weighting.selection import Response, helpful_predictions

if TYPE_CHECKING:
    from hetu_cli.learning.learners import Learners


@dataclass(frozen=True, eq=False)
class Learnt:
    """All that a stratum needs to predict for its rows."""

    learners: "Learners"
    coding: Coding
    fold: Ints  # of every row of the table
    shown: Learning


def learn_once(cohort: Slot[Cohort], study: Study, outcome: Outcome, lessons: Memo) -> Learnt | str:
    """Or why there is too little to learn from.

    Copies that hetu imputes share their rows, and so their learners. A file's own copies may each
    have another order, in which a row could meet the learners that saw it.
    """
    config = study.config
    copy = study.copy if config.imputation.column else 0
    rows = config.missing, config.sampling_weight, tuple(config.clusters), config.survey_stratum
    key = outcome, copy, study.arm, config.test.seed, *rows, *config.covariates
    return once(lessons, key, partial(_learn, cohort, study, outcome))


def _learn(cohort: Slot[Cohort], study: Study, outcome: Outcome) -> Learnt | str:
    try:
        lesson = cohort.fetch(partial(lesson_of, study, outcome))
    except TooFew as lack:
        return str(lack)
    from hetu_cli.learning.learners import learn, skill  # slow to import

    given, fold = (lesson.treated, lesson.outcome, lesson.weight), lesson.fold[lesson.rows]
    learners = learn(lesson.x, *given, fold, partial(cohort.map, "Learning"))
    r_squared, auc = skill(learners.predict(lesson.x, fold), *given)
    trees = learners.rest[0].count, learners.treatment[0].count
    shown = Learning(FOLDS, 1, len(lesson.rows), r_squared, auc, *trees)
    return Learnt(learners, lesson.coding, lesson.fold, shown)


def with_learned_terms(
    stratum: StratumRows,
    cohort: Cohort,
    study: Study,
    outcome: Outcome,
    kind: OutcomeKind,
    by: Learnt,
) -> StratumRows:
    """The stratum's formula has the terms that `auto` chose."""
    assert stratum.formula is not None
    fold = by.fold[stratum.view.rows]
    predicted = by.learners.predict(features(by.coding, stratum.view, cohort, study), fold)
    view = stratum.view.plus(dict(zip(LEARNED.values(), predicted, strict=True)))
    stratum = replace(stratum, view=view, predicted=True)
    screening = screen(stratum, study, outcome)
    assert np.all(fold[screening.usable] >= 0)
    sample = take_sample(stratum, study, screening)
    assert sample.formula is not None and stratum.formula is not None
    kept = helpful_predictions(
        build_design(sample.formula, sample.filled, stratum.place).columns,
        [sample.observed.numbers(name) for name in LEARNED.values()],
        Response(read_response(sample.observed, outcome), kind.can_adjust),
        sample.units,
    )
    return replace(stratum, formula=stratum.formula.plus(list(compress(LEARNED.values(), kept))))
