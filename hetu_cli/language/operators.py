"""The language's operators and functions, on arrays of numbers."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats, count_of

Functions = Mapping[str, Callable[..., Any]]


def known(result: Any, *operands: Floats) -> Floats:
    """The result, but missing wherever an operand is."""
    unknown = reduce(np.logical_or, map(np.isnan, operands))
    return np.where(unknown, np.nan, result)


def _and(left: Floats, right: Floats) -> Floats:
    """False beats missing, as in R and SQL."""
    return np.where((left == 0) | (right == 0), 0.0, known(1.0, left, right))


def _not(value: Floats) -> Floats:
    return known(value == 0, value)


def _or(left: Floats, right: Floats) -> Floats:
    return _not(_and(_not(left), _not(right)))


def _round(value: Floats, digits: Floats | float = 0.0) -> Floats:
    """As R 4: the nearer of the two neighbours as float64 holds them, else the even one."""
    digits = np.floor(digits + 0.5)
    scale = 10.0**digits
    scaled = value * scale
    below, above = np.floor(scaled) / scale, np.ceil(scaled) / scale
    down, up = value - below, above - value
    rounded = np.where((down < up) | ((down == up) & (np.floor(scaled) % 2 == 0)), below, above)
    rounded = np.where(digits < 0, np.rint(rounded), rounded)
    return np.where(np.abs(scaled) >= 1e15, value, rounded)


def standardised(value: Floats, repeats: Floats | None) -> Floats:
    """scale(), the one function that does not work row by row."""
    if not np.ndim(value):
        return value * 0.0
    known = np.isfinite(value) & (True if repeats is None else repeats > 0)
    seen, weights = value[known], None if repeats is None else repeats[known]
    if len(seen) < 2 or seen.min() == seen.max():
        return value * 0.0
    mean, count = np.average(seen, weights=weights), count_of(known, repeats)
    return (value - mean) / np.sqrt(
        np.average((seen - mean) ** 2, weights=weights) * count / (count - 1)
    )


COMPARISONS: Functions = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
NUMERIC: Functions = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda base, power: known(base**power, base, power),
    "negative": np.negative,
    "and": _and,
    "or": _or,
    "not": _not,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "round": _round,
    **{name: getattr(np, name) for name in ("log", "log1p", "log2", "log10", "exp", "sqrt", "abs")},
}
