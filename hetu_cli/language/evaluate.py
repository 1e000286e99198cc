"""The interpreter of expressions. Arithmetic is float64, truth is 1 or 0, and missing is NaN."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language.columns import Categories, Column, Scope, as_categories, fold, is_missing
from hetu_cli.language.columns import is_text as holds_text
from hetu_cli.language.expression import Expression

Functions = Mapping[str, Callable[..., Any]]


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
        elif name in ("==", "!=") or (self.is_text(left) and self.is_text(right)):
            both = self.labels(left), self.labels(right)
            self.refuse_text_for_number(both, (left, right))
            spellings = sorted({fold(label) for side in both for label in side.labels})
            rank = {spelling: place for place, spelling in enumerate(spellings)}
            first, second = (
                side.per_row(np.array([rank[fold(label)] for label in side.labels], dtype=float))
                for side in both
            )
        else:
            raise self.error(f"it puts numbers and text in order with {name}", "Drop the quotes.")
        return _truth(_COMPARISONS[name](first, second), first, second)

    def refuse_text_for_number(
        self, both: tuple[Categories, Categories], given: tuple[_Value, _Value]
    ) -> None:
        """`x == "NA"` on a column of numbers would be false, or missing, on every row."""
        for column, text in zip(both, reversed(given), strict=True):
            all_numbers = column.numeric and not np.isnan(column.values).any()
            if all_numbers and isinstance(text, str) and fold(text) in ("", "na", "nan", "."):
                problem = f"{quoted(text)} is a missing value among numbers, and equals nothing"
                raise self.error(problem, "Use is_missing(column).")

    def choose(self, condition: Floats, yes: _Value, no: _Value) -> Column:
        if not self.is_text(yes) and not self.is_text(no):
            return _truth(np.where(condition != 0, self.numbers(yes), self.numbers(no)), condition)
        both = self.labels(yes), self.labels(no)
        labels = list(dict.fromkeys(label for side in both for label in side.labels))
        place = {label: code for code, label in enumerate(labels)}
        first, second = (
            side.per_row(np.array([place[label] for label in side.labels], dtype=float))
            for side in both
        )
        codes = np.nan_to_num(_truth(np.where(condition != 0, first, second), condition), nan=-1)
        return Categories(codes.astype(np.int32), labels, np.full(len(labels), np.nan))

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
