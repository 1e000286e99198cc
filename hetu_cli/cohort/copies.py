"""`imputation.column`: a table that holds several imputed copies of the data, one below another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hetu_cli.arrays import Ints, count_of
from hetu_cli.cohort.cohort import Cohort, form_cohort
from hetu_cli.cohort.view import view_of
from hetu_cli.config.names import written
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.language.columns import Categories, Column, as_categories, is_missing, take
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.others import length
from hetu_cli.readers.table import Deferred, Others, Table

_MATCH = "Imputed copies must hold the same rows."


def split_copies(table: Table, study: Study) -> tuple[list[tuple[Table, Ints]], dict[str, int]]:
    """Each copy with its rows in the table, and the cells of the original that they fill.

    Copy 0 is the original, and is not among them.
    """
    name = study.config.imputation.column or ""
    view = view_of(table, study, [name], None, {})
    column = as_categories(view.column(name))
    if (gaps := is_missing(column)).any():
        raise DataError(
            f"{quoted(name)} does not say which copy {view.where(gaps)} belongs to.\n"
            "Fill it in; the original is copy 0."
        )
    rows = {code: np.flatnonzero(column.codes == code) for code in column.present()[:1001]}
    sizes = {column.labels[code]: len(own) for code, own in rows.items()}
    original = [rows.pop(code) for code in list(rows) if column.values[code] == 0]
    if not 2 <= len(rows) < 1000:
        found = (
            counted(len(rows), "imputed copy", "imputed copies") if len(rows) < 2 else "too many"
        )
        raise DataError(
            f"{quoted(name)} numbers {found}; from 2 to 999 can be pooled.\n"
            "Check imputation.column, or analyse a single copy with filter in its place."
        )
    (first, size), *others = sizes.items()
    for label, other in others:
        if other != size:
            raise DataError(
                f"copy {label} of {quoted(name)} has {other:,} rows, and copy {first} has {size:,}."
                f"\n{_MATCH} Export them whole: in Stata, after mi convert flong."
            )
    copies = [(_part(table, own), own) for own in rows.values()]
    first_copy, own = copies[0]
    zero = _part(table, original[0]) if original else None
    filled = _filled(zero, first_copy) if zero else {}
    lost = _lost_copy(zero, first_copy, study) if zero and not filled else []
    # The first copy's warnings serve for all.
    unused = table.others and replace(table.others, read=partial(_others, table.others, own))
    copies[0] = replace(first_copy, notices=[*table.notices, *lost], others=unused), own
    return copies, filled


def form_copies(
    copies: Sequence[tuple[Table, Ints]], filled: dict[str, int], study: Study
) -> list[Cohort]:
    cohorts = [replace(form_cohort(table, study), origin=rows) for table, rows in copies]
    first = cohorts[0]
    for number, other in enumerate(cohorts[1:], 2):
        same = other.overview.labels == first.overview.labels
        if not (same and np.array_equal(_sizes(other), _sizes(first))):
            raise DataError(
                f"imputed copies 1 and {number} differ in how many rows their strata and arms have."
                f"\n{_MATCH} Take strata, treatment and filter from columns that were not imputed."
            )
    return [replace(first, overview=replace(first.overview, filled=filled)), *cohorts[1:]]


def _sizes(cohort: Cohort) -> Ints:
    return np.bincount(cohort.group[cohort.group >= 0])


def _part(table: Table, rows: Ints) -> Table:
    columns: dict[str, Column | Deferred] = {
        name: take(column, rows)
        if isinstance(column, Categories | np.ndarray)
        else column.read(rows)
        for name, column in table.columns.items()
    }
    repeats = None if table.repeats is None else table.repeats[rows]
    locate = partial(_place, table.locate, rows)
    return replace(
        table, size=len(rows), columns=columns, locate=locate, repeats=repeats, others=None
    )


def _others(others: Others, rows: Ints, names: tuple[str, ...], whole: bool) -> dict[str, Column]:
    columns = others.read(names, whole)
    return {name: take(each, rows[rows < length(each)]) for name, each in columns.items()}


def _lost_copy(zero: Table, copy: Table, study: Study) -> list[Notice]:
    """A copy 0 with no holes of its own, and yet with other values, is no original."""
    name = study.config.imputation.column or ""

    def differs(column: str) -> bool:
        values = (table.columns[column] for table in (zero, copy))
        first, second = (each.codes if isinstance(each, Categories) else each for each in values)
        assert isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
        return not np.array_equal(np.sort(first), np.sort(second), equal_nan=True)

    numbering = study.steps_for([name])[0]
    if name in study.config.intended or not any(map(differs, zero.columns.keys() - numbering)):
        return []
    finding = f"Copy 0 of {name} was dropped as the original, but it has no gaps to fill."
    advice = (
        f"If it is imputed too, set derive: {{{name}: {written(name)} + 1}}. "
        f"If not, set intended: [{name}]."
    )
    return [notice("copy_dropped", "warning", finding, advice)]


def _place(locate: Callable[[int], str], rows: Ints, index: int) -> str:
    return locate(int(rows[index]))


def _filled(original: Table, copy: Table) -> dict[str, int]:
    def holes(table: Table, name: str) -> int:
        column = table.columns[name]
        assert isinstance(column, Categories | np.ndarray)
        return count_of(is_missing(column), table.repeats)

    counts = {name: holes(original, name) - holes(copy, name) for name in original.columns}
    return {name: count for name, count in counts.items() if count > 0}
