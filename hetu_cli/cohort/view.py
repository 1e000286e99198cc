"""Some rows of the table, with the derived columns that they need."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, beyond_range
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.language.columns import MISSING, Categories, Column, take
from hetu_cli.language.evaluate import evaluate
from hetu_cli.readers.table import Table


@dataclass(frozen=True)
class View:
    """The scope in which a study's expressions are evaluated."""

    size: int
    columns: dict[str, Column]
    rows: Ints | None  # each row's index in the table; None for all of them
    locate: Callable[[int], str]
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
        return View(len(chosen), columns, places, self.locate)

    def plus(self, columns: Mapping[str, Column]) -> "View":
        return replace(self, columns={**self.columns, **columns})

    def _refuse_text(self, name: str, column: Categories) -> None:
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
        if column.numeric:
            advice = (
                "Correct it, replace it with ifelse() in derive, or list it under data.na_values. "
                f"For a covariate that is categories, write factor({name}) in the formula."
            )
        raise DataError(
            f"column {quoted(name)} has {quoted(column.labels[column.codes[first]])}, which is "
            f"not a number, in {self.where(stray)}.\n{advice}"
        )


def view_of(
    table: Table, study: Study, names: Iterable[str], rows: Ints | None, ready: dict[str, Column]
) -> View:
    """The named columns on these rows. `ready` holds derived columns known for every row."""
    names = list(names)
    stored, derived = study.steps_for(names)
    columns: dict[str, Column] = {}
    for name in stored:
        column = table.columns[name]
        if isinstance(column, Categories | np.ndarray):
            columns[name] = column if rows is None else take(column, rows)
        else:
            columns[name] = column.read(rows)
    view = View(table.size if rows is None else len(rows), columns, rows, table.locate)
    for name in derived:
        if name in ready:
            column = ready[name] if rows is None else take(ready[name], rows)
        else:
            column = evaluate(study.derive[name], view)
        view = view.plus({name: column})
    return replace(view, columns={name: view.columns[name] for name in names})


def scaled_columns(table: Table, study: Study) -> dict[str, Column]:
    """The derived columns that use scale(), and so depend on every row of the data."""
    names = [name for name, expression in study.derive.items() if expression.calls("scale")]
    return view_of(table, study, names, None, {}).columns
