"""From the table to the cohort: each row's stratum and arm, or the reason it has none."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hetu_cli.arrays import Bools, Ints, count_of
from hetu_cli.cohort import arms, strata
from hetu_cli.cohort.arms import Arms
from hetu_cli.cohort.meaning.registry import misunderstandings
from hetu_cli.cohort.view import View, scaled_columns, view_of
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, counted, listed, quoted
from hetu_cli.language.columns import Categories, Column, fold
from hetu_cli.language.evaluate import evaluate_condition
from hetu_cli.memo import Memo
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.table import Detected, Table


@dataclass(frozen=True)
class Dropped:
    """One cause of rows being left out, and the entry of `rows` that counts them."""

    reason: str
    counted_as: Literal["filtered", "missing", "unassigned", "trimmed"]
    count: int


@dataclass(frozen=True)
class Omitted:
    """A stratum that was set aside, under `thin_strata: omit`."""

    label: str
    n_treated: int
    n_control: int
    reason: str


@dataclass(frozen=True)
class Overview:
    """What is known of the cohort without holding its rows."""

    read: int
    labels: list[str]
    cuts: list[float] | None
    ordered: bool
    arms: Arms
    dropped: list[Dropped]
    notices: list[Notice]
    detected: Detected
    sha256: str
    titles: dict[str, str]
    shown: list[str]  # every stratum's label, in the order for people
    has_trend: bool  # whether that order was declared, or is that of quantiles
    omitted: list[Omitted] = field(default_factory=list)
    filled: dict[str, int] = field(default_factory=dict)  # cells of a stacked file's original
    lone: list[str] = field(default_factory=list)  # survey strata with a single cluster


@dataclass(frozen=True)
class Cohort:
    table: Table
    overview: Overview
    group: Ints  # 2 * stratum + arm; or -1 - the row's place in `overview.dropped`
    scaled: dict[str, Column]
    groups: list[Ints]  # the `group` of every subgroup variable, this one among them
    origin: Ints | None = None  # its rows in the file, if that holds several copies
    memo: Memo = field(default_factory=dict, init=False)  # what its strata work out once for all

    def rows_of(self, stratum: int | None) -> tuple[Ints, int]:
        """A stratum's rows with the treated first, and how many those are. None is all strata."""
        if stratum is None:
            masks = [(self.group >= 0) & (self.group % 2 == arm) for arm in (0, 1)]
        else:
            masks = [self.group == 2 * stratum + arm for arm in (0, 1)]
        treated, control = map(np.flatnonzero, masks)
        return np.concatenate([treated, control]), len(treated)


def form_cohort(table: Table, study: Study) -> Cohort:
    notices = list(table.notices)
    if unmatched := " ".join(_unmatched_labels(table, study)):
        advice = "Correct the spelling, or take the label out of the expression."
        notices.append(notice("unmatched_label", "warning", unmatched, advice))
    try:
        return _sort_rows(table, study, notices)
    except DataError as error:  # labels are the likeliest reason for too few rows or strata
        about_labels = ("unmatched_label", "labels_merged")
        hints = [each.message for each in notices if each.code in about_labels]
        raise DataError(" ".join([str(error), *hints])) from None


def _sort_rows(table: Table, study: Study, notices: list[Notice]) -> Cohort:
    sieve = _Sieve(table, study)
    if table.repeats is not None:
        sieve.drop(table.repeats == 0, "count is zero", "unassigned")
    for condition in study.filters:
        holds, _ = evaluate_condition(condition, sieve.view(condition.names))
        sieve.drop(~holds, f"filter: {condition.text}", "filtered")
        if not holds.any():
            raise DataError(
                f"no row is left after {condition.where}, {quoted(condition.text)}.\n"
                "Check the condition against the data."
            )

    treatment = study.treatment
    column = sieve.view([treatment.column]).column(treatment.column)
    arm, arm_labels = arms.assign_arms(column, treatment)
    sieve.drop(arm == arms.UNKNOWN, f"missing {treatment.column}", "missing")
    arm = arm[arm != arms.UNKNOWN]
    if study.has_arms:
        column = sieve.view([treatment.column]).column(treatment.column)
        elsewhere = (arm == arms.OTHER) & arms.in_arms(column, study.config.treatment)
        sieve.drop(elsewhere, arms.IN_ANOTHER_ARM, "unassigned")
        arm = arm[~elsewhere]
    sieve.drop(arm == arms.OTHER, "in neither arm", "unassigned")
    arm = arm[arm != arms.OTHER]

    names = study.strata.names
    view = sieve.view(names)
    stratum, labels, cuts = strata.assign_strata(view, study.strata)
    sieve.group[sieve.remaining()] = 2 * stratum + arm
    sieve.drop(stratum == strata.UNKNOWN, f"missing {' or '.join(names)}", "missing")
    sieve.drop(stratum[stratum != strata.UNKNOWN] == strata.NO_GROUP, "in no group", "unassigned")
    if len(labels) < 2:
        raise DataError(
            f"there is {'only one stratum, ' + listed(labels) if labels else 'no stratum'}, in "
            f"{counted(int((stratum >= 0).sum()), 'row')}; the test compares at least 2.\n"
            "Check stratum and filter."
        )
    notices += misunderstandings(table, study, sieve.group, labels, sieve.scaled)
    table = replace(table, others=None)  # which can hold a DataFrame, and is not for workers
    overview = Overview(
        table.size if table.repeats is None else int(table.repeats.sum()),
        labels,
        cuts,
        strata.is_ordered(view, study.strata),
        arm_labels,
        sieve.dropped,
        notices,
        table.detected,
        table.sha256,
        {name: title for name, title in table.titles.items() if name not in study.derive},
        strata.shown_order(view, study.strata, stratum, labels),
        strata.has_trend(view, study.strata),
    )
    return Cohort(table, overview, sieve.group, sieve.scaled, [sieve.group])


class _Sieve:
    """The rows still in play, and the account of those that are not."""

    def __init__(self, table: Table, study: Study) -> None:
        self.table, self.study = table, study
        self.scaled = scaled_columns(table, study)
        self.group = np.zeros(table.size, dtype=np.int16)
        self.rows: Ints | None = None
        self.dropped: list[Dropped] = []

    def remaining(self) -> Ints | slice:
        return slice(None) if self.rows is None else self.rows

    def view(self, names: list[str]) -> View:
        return view_of(self.table, self.study, names, self.rows, self.scaled)

    def drop(
        self, which: Bools, reason: str, counted_as: Literal["filtered", "missing", "unassigned"]
    ) -> None:
        if not which.any():
            return
        if counted_as == "missing" and self.study.config.missing == "error":
            raise DataError(
                f"{reason} in {self.view([]).where(which)}, and missing is set to error.\n"
                "Fill the values in, or set missing: drop."
            )
        rows = np.arange(self.table.size) if self.rows is None else self.rows
        self.dropped.append(Dropped(reason, counted_as, count_of(which, self.view([]).repeats)))
        self.group[rows[which]] = -len(self.dropped)
        self.rows = rows[~which]


def _unmatched_labels(table: Table, study: Study) -> Iterator[str]:
    """A misspelt label makes a comparison false on every row, and nothing else would show it."""
    compared = dict.fromkeys(pair for each in study.expressions for pair in each.labels_compared())
    for name, text in compared:
        column = table.columns.get(name)
        if not isinstance(column, Categories) or name in study.derive:
            continue
        if fold(text) not in map(fold, column.labels):
            yield f"No row has {quoted(text)} in {name}, whose labels are {listed(column.labels)}."
