"""The interpreter of expressions. Arithmetic is float64, truth is 1 or 0, and missing is NaN."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language.columns import (
    MISSING,
    Categories,
    Column,
    Scope,
    as_categories,
    fold,
    is_missing,
    number_label,
)
from hetu_cli.language.columns import is_text as holds_text
from hetu_cli.language.expression import Expression

Functions = Mapping[str, Callable[..., Any]]

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")


@dataclass(frozen=True)
class _Name:
    """A column not yet read, since its use decides whether it is numbers or labels."""

    name: str


_Value = _Name | str | Column


def _truth(result: Any, *operands: Floats) -> Floats:
    unknown = reduce(np.logical_or, map(np.isnan, operands))
    return np.where(unknown, np.nan, result)


def _and(left: Floats, right: Floats) -> Floats:
    """False beats missing, as in R and SQL."""
    return np.where((left == 0) | (right == 0), 0.0, _truth(1.0, left, right))


def _not(value: Floats) -> Floats:
    return _truth(value == 0, value)


def _or(left: Floats, right: Floats) -> Floats:
    return _not(_and(_not(left), _not(right)))


def _round(value: Floats, digits: Floats | float = 0.0) -> Floats:
    scale = 10.0 ** np.abs(np.trunc(digits))
    return np.where(digits < 0, np.rint(value / scale) * scale, np.rint(value * scale) / scale)


def _scale(value: Floats) -> Floats:
    seen = value[np.isfinite(value)] if np.ndim(value) else np.empty(0)
    if len(seen) < 2 or seen.min() == seen.max():
        return value * 0.0
    return (value - seen.mean()) / seen.std(ddof=1)


def _ranks(left: Categories, right: Categories, key: Callable[[str], str | None]) -> list[Floats]:
    """Each row's label as its place among both sides' sorted keys. A key of None is missing."""
    keys = [[key(label) for label in side.labels] for side in (left, right)]
    ordered = sorted({each for side in keys for each in side if each is not None})
    places: dict[str | None, int] = {each: place for place, each in enumerate(ordered)}
    return [
        side.per_row(np.array([places.get(each, np.nan) for each in own], dtype=float))
        for side, own in zip((left, right), keys, strict=True)
    ]


_COMPARISONS: Functions = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_NUMERIC: Functions = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda base, power: _truth(base**power, base, power),
    "negative": np.negative,
    "and": _and,
    "or": _or,
    "not": _not,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "round": _round,
    "scale": _scale,
    **{name: getattr(np, name) for name in ("log", "log1p", "log2", "log10", "exp", "sqrt", "abs")},
}


def evaluate(expression: Expression, scope: Scope) -> Column:
    """The expression's value for every row of the scope, as numbers or labels."""
    interpreter = _Interpreter(expression, scope, {})
    value = interpreter.run()
    if isinstance(value, _Name):
        return scope.column(value.name)
    if isinstance(value, str | Categories):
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
        if name in _COMPARISONS:
            return self.compare(name, *operands)
        if name == "in":
            return reduce(_or, (self.compare("==", operands[0], item) for item in operands[1:]))
        if name == "ifelse":
            return self.choose(self.numbers(operands[0]), operands[1], operands[2])
        if name == "is_missing":
            value = operands[0]
            column = self.labels(value) if isinstance(value, str) else self.read(value)
            return is_missing(column).astype(float)
        function = self.extra.get(name) or _NUMERIC[name]
        return function(*map(self.numbers, operands))

    def compare(self, name: str, left: _Value, right: _Value) -> Floats:
        literal = isinstance(left, str) or isinstance(right, str)
        if not literal and not (self.is_text(left) and self.is_text(right)):
            first, second = self.numbers(left), self.numbers(right)
        elif name in ("==", "!="):
            both = (
                self.labels(self.spelt_like(left, right)),
                self.labels(self.spelt_like(right, left)),
            )
            first, second = _ranks(*both, fold)
        elif self.is_text(left) and self.is_text(right):
            first, second = _ranks(self.labels(left), self.labels(right), self.date)
        else:
            raise self.error(f"it puts numbers and text in order with {name}", "Drop the quotes.")
        return _truth(_COMPARISONS[name](first, second), first, second)

    def date(self, label: str) -> str | None:
        """The only text whose alphabetical order is its real order."""
        if label not in MISSING and not _ISO_DATE.match(label):
            problem = (
                f"only dates written as 2020-07-31 can be put in order, and not {quoted(label)}"
            )
            raise self.error(problem, 'List the labels that you want: x in ["a", "b"].')
        return None if label in MISSING else label.replace("T", " ")

    def spelt_like(self, value: _Value, other: _Value) -> _Value:
        """Quoted text that is compared with numbers, as those numbers would be labelled."""
        if not isinstance(value, str) or self.is_text(other) or isinstance(other, str):
            return value
        column = self.read(other)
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

    def choose(self, condition: Floats, yes: _Value, no: _Value) -> Column:
        if all(map(self.is_clean_number, (yes, no))):
            return _truth(np.where(condition != 0, self.numbers(yes), self.numbers(no)), condition)
        both = self.labels(yes), self.labels(no)
        values = {k: v for side in both for k, v in zip(side.labels, side.values, strict=True)}
        labels = sorted(values)
        first, second = _ranks(*both, str)
        codes = np.nan_to_num(_truth(np.where(condition != 0, first, second), condition), nan=-1)
        chosen = Categories(codes.astype(np.int32), labels, np.array([values[k] for k in labels]))
        # ifelse(crp == "<5", 2.5, crp) leaves numbers alone, and so is numbers.
        words = [code for code in chosen.present() if np.isnan(chosen.values[code])]
        if any(side.numeric and len(side.labels) for side in both) and not words:
            return chosen.per_row(chosen.values)
        return replace(chosen, numeric=all(side.numeric for side in both))

    def is_clean_number(self, value: _Value) -> bool:
        column = None if isinstance(value, str) else self.read(value)
        if isinstance(column, Categories):
            return column.numeric and not np.isnan(column.values).any()
        return column is not None

    def read(self, value: _Name | Column) -> Column:
        return self.scope.column(value.name) if isinstance(value, _Name) else value

    def is_text(self, value: _Value) -> bool:
        return isinstance(value, str) or holds_text(self.read(value))

    def numbers(self, value: _Value) -> Floats:
        if isinstance(value, _Name):
            return self.scope.numbers(value.name)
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
