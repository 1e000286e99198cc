"""The interpreter of expressions. Arithmetic is float64, truth is 1 or 0, and missing is NaN."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language import dates
from hetu_cli.language.columns import (
    MISSING,
    Categories,
    Column,
    Scope,
    as_categories,
    fold,
    has_long_numbers,
    is_dates,
    is_missing,
    number_label,
)
from hetu_cli.language.columns import is_text as holds_text
from hetu_cli.language.expression import Expression
from hetu_cli.language.operators import COMPARISONS, NUMERIC, Functions, known, standardised

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")
_NAME_THE_FORMAT = "If a column holds dates that were not recognised, set data.date_format."


@dataclass(frozen=True)
class _Name:
    """A column not yet read, since its use decides whether it is numbers or labels."""

    name: str


@dataclass(frozen=True)
class _Days:
    """Dates that were computed."""

    values: Floats


_Value = _Name | _Days | str | Column


def _ranks(left: Categories, right: Categories, key: Callable[[str], str | None]) -> list[Floats]:
    """Each row's label as its place among both sides' sorted keys. A key of None is missing."""
    keys = [[key(label) for label in side.labels] for side in (left, right)]
    ordered = sorted({each for side in keys for each in side if each is not None})
    places: dict[str | None, int] = {each: place for place, each in enumerate(ordered)}
    return [
        side.per_row(np.array([places.get(each, np.nan) for each in own], dtype=float))
        for side, own in zip((left, right), keys, strict=True)
    ]


def evaluate(expression: Expression, scope: Scope) -> Column:
    """The expression's value for every row of the scope, as numbers or labels."""
    interpreter = _Interpreter(expression, scope, {})
    value = interpreter.run()
    if isinstance(value, _Name):
        return scope.column(value.name)
    if isinstance(value, str | Categories | _Days):
        return interpreter.labels(value)
    return interpreter.per_row(value)


def evaluate_numbers(
    expression: Expression, scope: Scope, extra: Functions | None = None
) -> Floats:
    """The same where only numbers will do. `extra` adds functions of numbers to the language."""
    interpreter = _Interpreter(expression, scope, extra or {})
    return interpreter.per_row(interpreter.numbers(interpreter.run()))


def evaluate_condition(expression: Expression, scope: Scope) -> tuple[Bools, Bools]:
    """Where a condition holds, and where a missing value leaves it unknown."""
    value = evaluate_numbers(expression, scope)
    holds, unknown = value == 1, np.isnan(value)
    if not (holds | unknown | (value == 0)).all():
        raise ConfigError(
            f"{expression.where}: {quoted(expression.text)} gives numbers, not true or false.\n"
            "Make it a comparison, such as age > 25."
        )
    return holds, unknown


def _is_na(value: _Value) -> bool:
    return isinstance(value, float) and bool(np.isnan(value))


class _Interpreter:
    def __init__(self, expression: Expression, scope: Scope, extra: Functions) -> None:
        self.expression, self.scope, self.extra = expression, scope, extra

    def run(self) -> _Value:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.expression.steps:
                if step.kind == "apply":
                    first = len(stack) - step.arity
                    stack[first:] = [self.apply(step.value, stack[first:])]
                elif step.kind == "number":
                    stack.append(np.float64(step.value))
                else:
                    stack.append(_Name(step.value) if step.kind == "name" else step.value)
        result: _Value = stack[0]
        return result

    def apply(self, name: str, operands: list[_Value]) -> Any:
        if name in COMPARISONS:
            return self.compare(name, *operands)
        if name == "in":
            return reduce(NUMERIC["or"], (self.equals(operands[0], item) for item in operands[1:]))
        if name == "ifelse":
            return self.choose(self.numbers(operands[0]), operands[1], operands[2])
        if name == "is_missing":
            return self.missing(operands[0])
        if name in ("year", "month"):
            return dates.calendar_part(self.days(operands[0]), name)
        if name in ("+", "-", "min", "max") and any(map(self.is_date, operands)):
            return self.with_dates(name, operands)
        if name == "scale":
            return standardised(self.numbers(operands[0]), self.scope.repeats)
        function = self.extra.get(name) or NUMERIC[name]
        return function(*map(self.numbers, operands))

    def missing(self, value: _Value) -> Floats:
        column = self.labels(value) if isinstance(value, str) else self.read(value)
        return is_missing(column).astype(float)

    def equals(self, value: _Value, member: _Value) -> Floats:
        """NA in a list stands for the missing values, as in R."""
        return self.missing(value) if _is_na(member) else self.compare("==", value, member)

    def with_dates(self, name: str, operands: list[_Value]) -> _Days | Floats:
        """Two dates subtract to days, and a date moved by days is a date."""
        if name in ("min", "max"):
            return _Days(NUMERIC[name](*map(self.days, operands)))
        dated = [isinstance(value, str) or self.is_date(value) for value in operands]
        if name == "-" and dated[1]:
            return dates.to_millisecond(self.days(operands[0]) - self.days(operands[1]))
        moved = NUMERIC[name](*map(self.numbers, operands))
        return moved if all(dated) else _Days(dates.to_millisecond(moved))

    def compare(self, name: str, left: _Value, right: _Value) -> Floats:
        sides, equality = (left, right), name in ("==", "!=")
        literals = [side for side in sides if isinstance(side, str)]
        # A word among dates, such as "unknown", is found by its spelling.
        by_spelling = equality and not all(map(dates.ISO_LITERAL.fullmatch, literals))
        if any(map(self.is_date, sides)) and not by_spelling:
            first, second = self.days(left), self.days(right)
        elif equality and all(map(self.is_identifier, sides)):
            first, second = _ranks(self.labels(left), self.labels(right), fold)
        elif not literals and not all(map(self.is_text, sides)):
            first, second = self.numbers(left), self.numbers(right)
        elif equality:
            both = (
                self.labels(self.spelt_like(left, right)),
                self.labels(self.spelt_like(right, left)),
            )
            first, second = _ranks(*both, fold)
        elif all(map(self.is_text, sides)):
            first, second = _ranks(self.labels(left), self.labels(right), self.sortable)
        else:
            advice = _NAME_THE_FORMAT if _ISO_DATE.match(literals[0]) else "Drop the quotes."
            raise self.error(f"it puts numbers and text in order with {name}", advice)
        return known(COMPARISONS[name](first, second), first, second)

    def days(self, value: _Value) -> Floats:
        """A value that must be a date."""
        if isinstance(value, str):
            days = dates.literal_days(value)
            if days is None:
                raise self.error(f"{quoted(value)} is not a date", 'Write one as "2020-07-31".')
            return np.array(days)
        if self.is_date(value) or _is_na(value):
            return self.numbers(value)
        what = quoted(value.name) if isinstance(value, _Name) else "a part of it"
        advice = f'Write a date in quotes, as "2020-07-31", or take year(). {_NAME_THE_FORMAT}'
        raise self.error(f"{what} is not a date, where one is needed", advice)

    def sortable(self, label: str) -> str | None:
        """The only text whose alphabetical order is its real order."""
        if label not in MISSING and not _ISO_DATE.match(label):
            problem = f"only numbers and dates can be put in order, and not {quoted(label)}"
            advice = f'List the labels that you want: x in ["a", "b"]. {_NAME_THE_FORMAT}'
            raise self.error(problem, advice)
        return None if label in MISSING else label.replace("T", " ")

    def spelt_like(self, value: _Value, other: _Value) -> _Value:
        """Quoted text that is compared with numbers, as those numbers would be labelled."""
        if not isinstance(value, str) or isinstance(other, str):
            return value
        column = self.read(other)
        labels = column.labels if isinstance(column, Categories) else []
        if _ISO_DATE.match(value) and not any(map(_ISO_DATE.match, labels)):
            problem = f"it compares {quoted(value)} with values that are not dates"
            raise self.error(problem, _NAME_THE_FORMAT)
        if isinstance(column, Categories) and not self.is_clean_number(other):
            return value
        if value in MISSING or not value.strip():
            problem = f"{quoted(value)} is a missing value among numbers, and equals nothing"
            raise self.error(problem, "Use is_missing(column).")
        if isinstance(column, Categories):
            return value
        try:
            return number_label(float(value))
        except ValueError:
            raise self.error(f"it compares numbers with {quoted(value)}", "Check it.") from None

    def choose(self, condition: Floats, yes: _Value, no: _Value) -> Column | _Days:
        sides = yes, no
        words = [s for s in sides if isinstance(s, str) and dates.literal_days(s) is None]
        if any(map(self.is_date, sides)) and not words:
            if all(isinstance(s, str) or self.is_date(s) or _is_na(s) for s in sides):
                return self.choose_dates(condition, yes, no)
            self.days(no if self.is_date(yes) else yes)
        if all(map(self.is_clean_number, sides)) and not any(map(self.is_identifier, sides)):
            return known(np.where(condition != 0, self.numbers(yes), self.numbers(no)), condition)
        both = self.labels(yes), self.labels(no)
        values = {k: v for side in both for k, v in zip(side.labels, side.values, strict=True)}
        labels = sorted(values)
        first, second = _ranks(*both, str)
        codes = np.nan_to_num(known(np.where(condition != 0, first, second), condition), nan=-1)
        chosen = Categories(codes.astype(np.int32), labels, np.array([values[k] for k in labels]))
        numeric = [side.numeric for side in both if len(side.labels)]
        if any(isinstance(side, str) for side in sides) or not any(numeric):
            return chosen
        # ifelse(crp == "<5", 2.5, crp) leaves numbers alone, and so is numbers.
        numbers = chosen.per_row(chosen.values)
        stray = np.count_nonzero(np.isnan(numbers) & (chosen.codes >= 0))
        if not stray and not any(map(self.is_identifier, sides)):
            return numbers
        has_numbers = not any(np.isnan(side.values).all() for side in both if len(side.labels))
        mostly = has_numbers and stray <= np.count_nonzero(~np.isnan(numbers))
        return replace(chosen, numeric=all(numeric) or not stray or bool(mostly))

    def choose_dates(self, condition: Floats, yes: _Value, no: _Value) -> _Days:
        """A word among dates, such as "open", does no harm in rows that take the other branch."""
        picked, strays = [], False
        for side, taken in ((yes, np.abs(condition) > 0), (no, condition == 0)):
            column = None if isinstance(side, str) else self.read(side)
            if isinstance(column, Categories) and not column.doubt:
                days = column.per_row(column.values)
                strays |= bool((np.isnan(days) & (column.codes >= 0) & taken).any())
                picked.append(self.days(side) if strays else days)
            else:
                picked.append(self.days(side))
        return _Days(known(np.where(condition != 0, *picked), condition))

    def is_clean_number(self, value: _Value) -> bool:
        column = None if isinstance(value, str) else self.read(value)
        if isinstance(column, Categories):
            return column.numeric and not column.dates and not np.isnan(column.values).any()
        return column is not None

    def is_identifier(self, value: _Value) -> bool:
        """Whether only its spelling tells its values apart."""
        column = None if isinstance(value, str) else self.read(value)
        return isinstance(column, Categories) and has_long_numbers(column)

    def is_date(self, value: _Value) -> bool:
        if isinstance(value, str | _Days):
            return isinstance(value, _Days)
        return is_dates(self.read(value))

    def read(self, value: _Name | _Days | Column) -> Column:
        if isinstance(value, _Days):
            return dates.as_dates(self.per_row(value.values))
        return self.scope.column(value.name) if isinstance(value, _Name) else value

    def is_text(self, value: _Value) -> bool:
        return isinstance(value, str) or holds_text(self.read(value))

    def numbers(self, value: _Value) -> Floats:
        if isinstance(value, _Name):
            return self.scope.numbers(value.name)
        if isinstance(value, _Days):
            return value.values
        if isinstance(value, str | Categories):
            advice = "Quotes make text; put backticks around a column's name."
            raise self.error("it has text where a number is needed", advice)
        return value

    def labels(self, value: _Value) -> Categories:
        if isinstance(value, str):
            return Categories(np.zeros(self.scope.size, np.int32), [value], np.array([np.nan]))
        column = self.read(value)
        return column if isinstance(column, Categories) else as_categories(self.per_row(column))

    def per_row(self, value: Floats) -> Floats:
        return value if np.ndim(value) else np.full(self.scope.size, value, dtype=float)

    def error(self, problem: str, advice: str) -> ConfigError:
        where, text = self.expression.where, quoted(self.expression.text)
        return ConfigError(f"{where}: {text} cannot be computed: {problem}.\n{advice}")
