"""The rows that learners learn from, and the fold of every row that they will predict for."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.features import Coding, coding_of, features
from hetu_cli.cohort.outcomes import read_column, read_response
from hetu_cli.cohort.sample import as_used
from hetu_cli.cohort.survey import survey_design
from hetu_cli.cohort.view import View, view_of
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.language.columns import as_categories, is_missing
from hetu_cli.stats.units import Units

FOLDS = 5
FEWEST_ROWS, FEWEST_IN_ARM = 100, 20
# Learners see up to 100,000 rows; with over 20 covariates fewer, down to 10,000.
MOST_ROWS, MOST_CELLS = 100_000, 2_000_000


class TooFew(Exception):
    """There is too little to learn from. Its message says what is lacking."""


@dataclass(frozen=True)
class Lesson:
    x: Floats  # (columns, rows)
    treated: Floats
    outcome: Floats
    weight: Floats | None
    rows: Ints  # their places in the table
    fold: Ints  # of every row of the table; -1 if it cannot be analysed
    coding: Coding


def lesson_of(study: Study, outcome: Outcome, cohort: Cohort) -> Lesson:
    """From the rows of every subgroup variable, so that one lesson serves them all."""
    config, group = study.config, np.max(cohort.groups, axis=0)
    rows = usable_rows(cohort, study, outcome, np.flatnonzero(group >= 0))
    rows = rows[np.argsort(group[rows] % 2, kind="stable")]
    units = Units(int(np.count_nonzero(group[rows] % 2 == 0)), len(rows))
    if units.size < FEWEST_ROWS or min(units.counts) < FEWEST_IN_ARM:
        raise TooFew(
            f"there are {units.n_treated:,} treated and {units.n_control:,} control rows"
            f"{' in the table of counts' if config.frequency_weight else ''}, and learning takes "
            f"{FEWEST_ROWS}, with {FEWEST_IN_ARM} in each arm"
        )

    def view(chosen: Ints) -> View:
        names = [*config.covariates, *outcome.columns, *filter(None, [config.sampling_weight])]
        return view_of(cohort.table, study, names, chosen, cohort.scaled)

    some = units.some(max(MOST_ROWS // 10, min(MOST_ROWS, MOST_CELLS // len(config.covariates))))
    coding = coding_of(view(rows if some is None else rows[some]), cohort, study)
    unit = np.arange(len(rows))
    if some is None or config.frequency_weight:
        x = features(coding, view(rows), cohort, study)
        order = np.lexsort([group[rows] % 2, *x])  # so that sorting the file changes no fold
        rows, x, some = rows[order], x[:, order], None if some is None else some[order]
        if config.frequency_weight:  # a cell of the table is its arms' and outcomes' rows together
            unit = np.append(0, (x[:, 1:] != x[:, :-1]).any(axis=0).cumsum())
    unit = _clusters(cohort, study, rows) if config.clusters else unit
    fold = np.full(cohort.table.size, -1, dtype=np.int8)
    fold[rows] = np.random.default_rng(config.test.seed).permutation(unit.max() + 1)[unit] % FOLDS

    rows = rows if some is None else rows[some]
    seen, treated = view(rows), 1.0 - group[rows] % 2
    _check_folds(fold[rows], treated == 1, "clusters" if config.clusters else "kinds of row")
    weight = seen.repeats
    if config.sampling_weight:
        weight = seen.numbers(config.sampling_weight) * (1.0 if weight is None else weight)
    x = features(coding, seen, cohort, study)
    return Lesson(x, treated, read_response(seen, outcome), weight, rows, fold, coding)


def usable_rows(cohort: Cohort, study: Study, outcome: Outcome, rows: Ints) -> Ints:
    """Those that their strata will keep. It reads a column at a time, which a worker can hold."""
    config, usable = study.config, np.ones(len(rows), dtype=bool)
    needed = config.covariates if config.missing in ("drop", "error") else []
    for name in dict.fromkeys([*outcome.columns, *config.design_columns, *needed]):
        view = view_of(cohort.table, study, [name], rows, cohort.scaled)
        if name == config.sampling_weight:
            usable &= view.numbers(name) > 0
        elif name in outcome.columns:
            usable &= ~np.isnan(read_column(view, outcome, name))
        else:
            usable &= ~is_missing(as_used(view, name, study))
    return rows[usable]


def _clusters(cohort: Cohort, study: Study, rows: Ints) -> Ints:
    """Each row's cluster, numbered as they first appear, so that their names cannot matter."""
    if survey := survey_design(cohort, study):
        ids = survey.cluster[rows]
    else:
        (name,) = study.config.clusters
        view = view_of(cohort.table, study, [name], rows, cohort.scaled)
        ids = as_categories(view.column(name)).codes
    _, firsts, places = np.unique(ids, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[places]


def _check_folds(fold: Ints, treated: Bools, units: str) -> None:
    if (count := len(np.unique(fold))) < FOLDS:
        raise TooFew(f"there are only {count} {units}, and each of {FOLDS} folds needs one")
    if min(len(np.unique(fold[arm])) for arm in (treated, ~treated)) < 2:
        raise TooFew(f"an arm lies in so few {units} that one fold holds all of it")
