"""Covariates and subgroup variables as the numbers that learners take."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.view import View
from hetu_cli.config.study import Study
from hetu_cli.language.columns import Categories, Column, is_text

LEVELS = 100  # of a category, the commonest that get a column
_FEWEST = 5  # rows of such a level


@dataclass(frozen=True)
class _Number:
    """Centred and scaled, with wild values pulled in. A hole is the median, and may get a flag."""

    median: float
    low: float
    high: float
    flagged: bool

    def __call__(self, column: Column) -> list[Floats]:
        assert isinstance(column, np.ndarray)
        holes = np.isnan(column)
        values = np.where(holes, self.median, column.clip(self.low, self.high))
        scaled = (values - self.median) / ((self.high - self.low) or 1.0)
        return [scaled, holes.astype(float)] if self.flagged else [scaled]


@dataclass(frozen=True)
class _Levels:
    """A column of ones and zeros for each label. None is the label of a hole."""

    labels: list[str | None]

    def __call__(self, column: Column) -> list[Floats]:
        assert isinstance(column, Categories)
        codes = {None: -1} | {label: code for code, label in enumerate(column.labels)}
        return [(column.codes == codes.get(label, -2)).astype(float) for label in self.labels]


Coding = list[_Number | _Levels]


def coding_of(view: View, cohort: Cohort, study: Study) -> Coding:
    """How to turn any of the cohort's rows into numbers, as settled on those in view."""
    columns = _columns(view, cohort, study)
    return [_levels(each) if isinstance(each, Categories) else _number(each) for each in columns]


def features(coding: Coding, view: View, cohort: Cohort, study: Study) -> Floats:
    """(columns, rows)."""
    both = zip(coding, _columns(view, cohort, study), strict=True)
    return np.array([values for code, column in both for values in code(column)])


def _columns(view: View, cohort: Cohort, study: Study) -> list[Column]:
    names = study.config.covariates
    columns = [view.column(n) if is_text(view.column(n)) else view.numbers(n) for n in names]
    for group in cohort.groups:
        labels = [f"{place:03}" for place in range(int(group.max()) // 2 + 1)]
        codes = np.maximum(group[view.rows] // 2, -1)
        columns.append(Categories(codes, labels, np.full(len(labels), np.nan)))
    return columns


def _number(values: Floats) -> _Number:
    known = values[~np.isnan(values)]
    if not len(known):
        return _Number(0.0, 0.0, 0.0, False)
    marks = np.quantile(known, [0, 0.01, 0.5, 0.99, 1], method="nearest")
    least, low, median, high, most = map(float, marks)
    reach = 3 * (high - low) if high > low else np.inf
    ends = max(least, low - reach), min(most, high + reach)
    return _Number(median, *ends, len(known) < len(values))


def _levels(column: Categories) -> _Levels:
    counts = np.bincount(column.codes + 1)
    present = [code for code in [*column.present(), -1] if counts[code + 1] >= _FEWEST]
    common = sorted(present, key=lambda code: -counts[code + 1])[:LEVELS]
    if len(common) == np.count_nonzero(counts) == 2:  # the one says all about the other
        del common[1]
    return _Levels([column.labels[code] if code >= 0 else None for code in common])
