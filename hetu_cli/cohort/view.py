"""Some rows of the table, with the derived columns that they need."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, beyond_range
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.language.columns import MISSING, Categories, Column, has_long_numbers, take
from hetu_cli.language.evaluate import evaluate
from hetu_cli.language.expression import Expression
from hetu_cli.readers.table import Table


@dataclass(frozen=True)
class View:
    """The scope in which a study's expressions are evaluated."""

    size: int
    columns: dict[str, Column]
    rows: Ints | None  # each row's index in the table; None for all of them
    locate: Callable[[int], str]
    repeats: Floats | None = None
    _checked: set[str] = field(default_factory=set, init=False)

    def column(self, name: str) -> Column:
        return self.columns[name]

    def numbers(self, name: str) -> Floats:
        column = self.columns[name]
        values = column.per_row(column.values) if isinstance(column, Categories) else column
        if name in self._checked:
            return values
        if isinstance(column, Categories):
            self._refuse_text(name, column)
        beyond = beyond_range(values)
        if beyond is not None:
            raise DataError(
                f"column {quoted(name)} has the value {values[beyond][0]:g} in "
                f"{self.where(beyond)}, which cannot be analysed.\nCorrect it or the expression "
                "that made it; if it means missing, list it under data.na_values."
            )
        self._checked.add(name)
        return values

    def where(self, rows: Bools) -> str:
        """`line 7 and 2 more rows`."""
        found = np.flatnonzero(rows) if self.rows is None else self.rows[rows]
        others = f" (and at least {counted(len(found) - 1, 'more row')})" if len(found) > 1 else ""
        return self.locate(int(found.min())) + others

    def keep(self, rows: Bools) -> "View":
        if rows.all():
            return self
        chosen = np.flatnonzero(rows)
        columns = {name: take(column, chosen) for name, column in self.columns.items()}
        places = chosen if self.rows is None else self.rows[chosen]
        repeats = None if self.repeats is None else self.repeats[chosen]
        return View(len(chosen), columns, places, self.locate, repeats)

    def plus(self, columns: Mapping[str, Column]) -> "View":
        return replace(self, columns={**self.columns, **columns})

    def _refuse_text(self, name: str, column: Categories) -> None:
        if column.doubt:
            raise DataError(column.doubt)
        words = [
            c
            for c in np.flatnonzero(np.isnan(column.values)).tolist()
            if column.labels[c] not in MISSING
        ]
        stray = np.isin(column.codes, words)
        if not stray.any():
            return
        first = np.flatnonzero(stray)[0 if self.rows is None else self.rows[stray].argmin()]
        advice = f'Numbers are needed here. Make them with derive, as in d: {name} == "LABEL".'
        if column.dates:
            advice = "Correct it, list it under data.na_values, or set data.date_format."
        elif column.numeric:
            advice = (
                "Correct it, replace it with ifelse() in derive, or list it under data.na_values. "
                f"For a covariate that is categories, write factor({name}) in the formula."
            )
        raise DataError(
            f"column {quoted(name)} has {quoted(column.labels[column.codes[first]])}, which is "
            f"not a {'date' if column.dates else 'number'}, in {self.where(stray)}.\n{advice}"
        )


class _Unchecked(View):
    """For rows that may yet be filtered out: text among numbers is missing, and no error."""

    def numbers(self, name: str) -> Floats:
        column = self.columns[name]
        return column.per_row(column.values) if isinstance(column, Categories) else column


def view_of(
    table: Table, study: Study, names: Iterable[str], rows: Ints | None, ready: dict[str, Column]
) -> View:
    """The named columns on these rows. `ready` holds derived columns known for every row."""
    names = list(names)
    stored, derived = study.steps_for(names)
    size = table.size if rows is None else len(rows)
    repeats = table.repeats if table.repeats is None or rows is None else table.repeats[rows]
    view = View(size, _stored(table, stored, rows), rows, table.locate, repeats)
    for name in derived:
        expression = study.derive[name]
        if name not in ready or not expression.calls("scale"):
            column = evaluate(expression, view)  # also where it is ready, to check these rows
        if name in ready:
            column = ready[name] if rows is None else take(ready[name], rows)
        if isinstance(column, np.ndarray) and has_long_numbers(column):
            _refuse_merged_labels(name, study)
        view = view.plus({name: column})
    return replace(view, columns={name: view.columns[name] for name in names})


def scaled_columns(table: Table, study: Study) -> dict[str, Column]:
    """The derived columns that depend on every row of the data.

    Those use scale(), or give labels: one column has one type and one set of codes in all strata.
    """
    labelled = {name for name, column in table.columns.items() if isinstance(column, Categories)}
    ready: dict[str, Column] = {}
    for name, expression in study.derive.items():
        if expression.calls("scale"):
            ready |= view_of(table, study, [name], None, ready).columns
        elif _may_give_labels(expression, labelled):
            stored, derived = study.steps_for([name])
            view: View = _Unchecked(table.size, _stored(table, stored, None), None, table.locate)
            for step in derived:
                column = ready[step] if step in ready else evaluate(study.derive[step], view)
                view = view.plus({step: column})
            if isinstance(view.column(name), Categories):
                ready[name] = view.column(name)
        labelled.discard(name)
        labelled |= {name} if isinstance(ready.get(name), Categories) else set()
    return ready


def _may_give_labels(expression: Expression, labelled: set[str]) -> bool:
    last = expression.steps[-1]
    if last.kind == "apply" and last.value not in ("ifelse", "+", "-", "min", "max"):
        return False
    has_text = any(step.kind == "text" for step in expression.steps)
    return has_text or not labelled.isdisjoint(expression.names)


def _stored(table: Table, names: list[str], rows: Ints | None) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name in names:
        column = table.columns[name]
        if isinstance(column, Categories | np.ndarray):
            columns[name] = column if rows is None else take(column, rows)
        else:
            columns[name] = column.read(rows)
    return columns


def _refuse_merged_labels(name: str, study: Study) -> None:
    expression = study.derive[name]
    if not expression.column and name in study.label_columns:
        raise DataError(
            f"{expression.where} gives numbers of 16 digits or more, which arithmetic cannot keep "
            f"apart, and {quoted(name)} is used as labels.\nMake the identifier in the data file."
        )
