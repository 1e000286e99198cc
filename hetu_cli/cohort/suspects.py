"""Columns that are not what they seem: undeclared codes such as -99, or no values at all."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.view import scaled_columns, view_of
from hetu_cli.config.names import written
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, HetuError, StratumError, counted, quoted
from hetu_cli.language.columns import Categories, Column, is_missing, number_label
from hetu_cli.language.evaluate import evaluate_condition
from hetu_cli.language.expression import COMPARISONS, Expression, Step
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.table import Table

_NINES = [10**digits - less for digits in range(2, 11) for less in (1, 2, 3, 4)]
_REPEATS = [int(digit * count) for digit in "678" for count in range(2, 9)]
_DECIMALS = [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
_HIGH = {7, 8, 9, *_NINES, *_REPEATS, *_DECIMALS}
_LOW = {*range(1, 7), *_HIGH}  # with a minus sign
_SAMPLE = 20_000


def likely_codes(values: Floats) -> list[float]:
    """The customary codes that stand far from a column's other values, at either end."""
    if not len(values):
        return []
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    sample = values[:: len(values) // _SAMPLE + 1]
    # More rows can only narrow a gap, so some rows clear most long columns at little cost.
    if len(values) > 2 * _SAMPLE and not likely_codes(np.append(sample, [low, high] * 5)):
        return []
    lows = list(_peeled(-values, -low, _LOW)) if -low in _LOW else []
    highs = list(_peeled(values, high, _HIGH)) if high in _HIGH else []
    if not lows and not highs:
        return []
    floor, ceiling = -lows[-1][1] if lows else low, highs[-1][1] if highs else high
    ordinary = np.unique([floor, ceiling, *sample[(sample >= floor) & (sample <= ceiling)]])
    if not -np.inf < floor < ceiling < np.inf:
        return []
    span, step = ceiling - floor, float(np.median(np.diff(ordinary)))

    def is_far(code: float, neighbour: float, count: int) -> bool:
        gap = abs(code - neighbour)
        if code < 0 <= neighbour and (code <= -7 or count >= 3):  # among incomes, -9 is near 0
            return gap > 3 * min(step, 1) or (span > 1000 and count >= 3)
        if gap <= 3 * step:
            return False
        if abs(code) > 100:
            return gap > (0.1 if count >= 3 else 0.5) * span
        return gap > (0.2 if count >= 5 else 0.4 if count >= 3 else 2) * span

    found: list[float] = []
    for sign, peeled in ((-1, lows), (1, highs)):
        codes = [sign * code for code, _ in peeled]
        counts = np.cumsum([np.count_nonzero(values == code) for code in codes])
        far = [
            place + 1
            for place, (code, neighbour) in enumerate(peeled)
            if is_far(sign * code, sign * neighbour, int(counts[place]))
        ]
        found += codes[: max(far, default=0)]
    return sorted(found)


def suspect_codes(table: Table, study: Study) -> list[Notice]:
    """Codes that reach the analysis: not those that the config already deals with."""
    found, labels = {}, study.label_columns
    for name, stored in table.columns.items():
        if name in labels:
            continue
        column = stored if isinstance(stored, Categories | np.ndarray) else stored.read(None)
        values = measurements(column)
        if codes := [code for code in likely_codes(values) if not _is_named(code, name, study)]:
            rows = _rows_analysed(np.flatnonzero(np.isin(values, codes)), name, table, study)
            found[name] = np.unique(values[rows]).tolist(), len(rows)
    spelt = {name: ", ".join(map(number_label, codes)) for name, (codes, n) in found.items() if n}
    if not spelt:
        return []
    cases = [f"{spelt[name]} in {name} ({counted(found[name][1], 'row')})" for name in spelt]
    setting = ", ".join(f"{name}: [{codes}]" for name, codes in spelt.items())
    finding = (
        "Values far from their column's others look like codes for missing, but were used as "
        f"numbers: {'; '.join(cases)}."
    )
    name = next(iter(spelt))
    code = found[name][0][-1]
    advice = (
        f"If they are codes, set data.na_values: {{{setting}}}. If they are real, say so with a "
        f"filter that names each and keeps it, such as {written(name)} "
        f"{'>=' if code < 0 else '<='} {number_label(code)}."
    )
    return [notice("suspect_codes", "warning", finding, advice)]


def refuse_empty_columns(table: Table, study: Study) -> None:
    """Those that every row needs. Each gets the exit code of the failure that it would lead to."""
    if study.has_each:
        return
    by, config = study.strata, study.config
    # Crossed with another column, a derived one such as is_missing(x) may still give strata.
    needs: list[tuple[list[str], type[HetuError]]] = [
        ([name], DataError) for name in by.names if not by.groups and name not in study.derive
    ]
    needs.append((by.names, StratumError if by.groups else DataError))
    if config.missing in ("drop", "indicator"):
        required = [*study.outcome_columns, *config.design_columns]
        needs += [([name], StratumError) for name in required if name not in study.derive]
    for names, error in needs:
        stored = study.steps_for(names)[0]
        if stored and all(_is_empty(table, name) for name in stored):
            raise error(
                f"the column {quoted(stored[0])} has no values, so no row can be analysed.\n"
                "Check the step that wrote the data, and data.na_values; or name another column."
            )


def measurements(column: Column) -> Floats:
    """A column's numbers; none if it holds categories or dates."""
    if not isinstance(column, Categories):
        return column
    return column.per_row(column.values) if column.numeric and not column.dates else np.empty(0)


def _is_empty(table: Table, name: str) -> bool:
    column = table.columns[name]
    if isinstance(column, Categories | np.ndarray):
        return bool(is_missing(column).all())
    return bool(np.isnan(column.read(np.arange(1))).all() and np.isnan(column.read(None)).all())


def _peeled(values: Floats, top: float, codes: set[float]) -> Iterator[tuple[float, float]]:
    """From the top down, each value that is a customary code, with the next value below it."""
    while top in codes:
        below = float(np.max(values, where=values < top, initial=-np.inf))
        yield top, below
        if top > 9 >= below:  # single digits under a longer code are the column's own values
            return
        top = below


def _is_named(code: float, name: str, study: Study) -> bool:
    """Whether an expression that tests the column has this number in it."""
    for expression in (each for each in study.expressions if name in each.names):
        if expression.calls(*COMPARISONS, "in"):
            for step, following in pairwise(expression.steps):
                sign = -1 if following == Step("apply", "negative", 1) else 1
                if step.kind == "number" and sign * float(step.value) == code:
                    return True
    return False


def _rows_analysed(rows: Ints, name: str, table: Table, study: Study) -> Ints:
    """Of these rows, those that pass the filter and keep a value that came from the column."""
    users = []
    for use in study.uses:
        stored, derived = study.steps_for([use])
        tests = [study.derive[step] for step in derived]
        if name in stored and not any(_replaces(each, name) for each in tests):
            users.append(use)
    try:
        ready = scaled_columns(table, study)
        for condition in study.filters:
            view = view_of(table, study, condition.names, rows, ready)
            rows = rows[evaluate_condition(condition, view)[0]]
        columns = view_of(table, study, users, rows, ready).columns.values()
    except HetuError:  # which the analysis itself will raise, or a later filter prevent
        return rows
    return rows[~np.logical_and.reduce([np.ones(len(rows), bool), *map(is_missing, columns)])]


def _replaces(expression: Expression, name: str) -> bool:
    """As in ifelse(age < 0, 0, age), which has dealt with the codes in its own way."""
    return any(Step("name", name) in steps[1:] for steps in expression.operands("ifelse"))
