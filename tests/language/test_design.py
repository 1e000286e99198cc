"""A design's columns, value by value."""

from dataclasses import replace

import numpy as np
import pytest

from hetu_cli.cohort.view import View
from hetu_cli.errors import ConfigError, DataError
from hetu_cli.language.columns import Categories, as_categories
from hetu_cli.language.design import build_design, refuse_identifier
from hetu_cli.language.formula import parse_formula

X, Z = np.array([1.0, 2, 3, 4, 5]), np.array([2.0, 0, 1, 1, 4])
G = Categories(np.array([0, 1, 0, 2, 0]), ["a", "b", "c"], np.full(3, np.nan))
FLAG = Categories(np.array([0, 1, 1, 0, 1]), ["False", "True"], np.array([0.0, 1]), True)
A, B, C = (G.codes == code for code in range(3))
GAP = np.array([0.0, 0, 1, 0, 0])


def design(text, repeats=None, filled=(), **given):
    columns = {"x": X, "z": Z, "g": G, "flag": FLAG, "k": as_categories(Z)} | given
    columns |= {f"is_missing({name})": GAP for name in filled}
    formula = replace(parse_formula(text, "here"), filled=filled)
    return build_design(formula, View(len(columns["x"]), columns, None, str, repeats), "stratum 1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(2 * x * 3 * z)", {"": 6 * X * Z}),
        ("I((2 * x^2)^3 / 4)", {"": 2 * X**6}),
        ("I(x^1.5)", {"": X**1.5}),
        ("I(2^x)", {"": 2**X}),
        ("I(0 * x)", {"": 0 * X}),
        ("I(1 / (x / 0))", {"": 0 * X}),
        ("I(2)", {"": 2 + 0 * X}),
        ("I(2 * x):I(3 * z)", {"": 6 * X * Z}),
        ("poly(z, 2, raw = TRUE)", {"[1]": Z, "[2]": Z**2}),
        (
            "poly(x + 1e9, 2, raw = FALSE)",
            {"[1]": (X - 3) / 10**0.5, "[2]": ((X - 3) ** 2 - 2) / 14**0.5},
        ),
        ("poly(x > 1, 2)", {"[1]": ((X > 1) - 0.8) / 0.8**0.5, "[2]": 0 * X}),
        ("ns(0 * x)", {"[1]": 0 * X}),
        ("bs(x, knots = 3, degree = 1)", {"[1]": [0, 0.5, 1, 0.5, 0], "[2]": [0, 0, 0, 0.5, 1]}),
        ("bs(x, knots = [-1, 5], degree = 1)", {"[1]": (X - 1) / 4, "[2]": 0 * X, "[3]": 0 * X}),
        ("bs(x, knots = -1, degree = 1)", {"[1]": (X - 1) / 4, "[2]": 0 * X}),
        ("bs(x, 1, degree = 1)", {"[1]": (X - 1) / 4}),
        ("g", {"[b]": B, "[c]": C}),
        ("x:g", {"[a]": X * A, "[b]": X * B, "[c]": X * C}),
        ("factor(x > 0)", {"[1]": X > 0}),
        ("factor(5 * z)", {"[5]": Z == 1, "[10]": Z == 2, "[20]": Z == 4}),
        ("x:flag", {"[FALSE]": X * (1 - FLAG.codes), "[TRUE]": X * FLAG.codes}),
        ("x:k", {"": X * Z}),
        ("x:I(not z)", {"[FALSE]": X * (Z != 0), "[TRUE]": X * (Z == 0)}),
    ],
)
def test_columns_and_their_names(text, expected):
    found = design(text)
    assert found.names == [text + ending for ending in expected]
    assert found.terms == [text] * len(expected)
    np.testing.assert_allclose(found.columns, np.array([*expected.values()], float), atol=1e-6)


@pytest.mark.parametrize("text", ["poly(x, 3)", "bs(x, df = 5)", "ns(x, df = 3)", "scale(x)"])
def test_curves_count_repeats(text):
    counts = np.array([1, 4, 2, 1, 3])
    found, expanded = design(text, counts * 1.0), design(text, x=np.repeat(X, counts))
    np.testing.assert_allclose(np.repeat(found.columns, counts, 1), expanded.columns, atol=1e-12)


def test_knots_that_tie_allow_a_jump_and_no_more():
    x = np.arange(8.0)
    *columns, last = design("bs(x, knots = [3.5, 3.5, 3.5], degree = 1)", x=x).columns
    columns = np.column_stack([np.ones(8), *columns])
    np.testing.assert_allclose(columns @ np.linalg.lstsq(columns, x > 3)[0], x > 3, atol=1e-12)
    assert not last.any()


def test_far_columns_are_centred_and_mapped_back_to_the_formulas():
    x, z = X - 1000, Z + 500
    found = design("I(2 * x) + z + I(3 * x * z) + I(x^2)", x=x, z=z)
    u, v = X - X.mean(), Z - Z.mean()
    centred = np.column_stack([X**0, 2 * u, v, 3 * u * v, u**2])
    np.testing.assert_allclose(found.columns, centred.T[1:], atol=1e-9)
    written = np.column_stack([X**0, 2 * x, z, 3 * x * z, x**2])
    np.testing.assert_allclose(written @ found.to_user, centred, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x:g", [X * A, X * B, X * C, X * GAP]),
        ("x:z", [X * Z]),
        ("x:C(z > 0)", [X * (Z == 0), X * (Z > 0), X * GAP]),
        ("I((g == 'a') * x)", [X * A * (1 - GAP)]),
        ("I((z == '1') * (k == '1'))", [Z == 1]),
        ("I(x * (h == 'a'))", [X * A]),
    ],
)
def test_filled_categories_are_a_level_of_their_own_and_filled_numbers_are_not(text, expected):
    np.testing.assert_allclose(design(text, filled=("g", "z", "k"), h=G).columns, expected)


@pytest.mark.parametrize(
    ("text", "rows"), [("factor(sqrt(z - 1))", "1 row"), ("I(1e19 * x)", "2 rows")]
)
def test_a_term_without_a_value_is_counted(text, rows):
    with pytest.raises(DataError) as caught:
        design(text, x=X * 3e130)
    assert caught.value.cause == f"the term {text} is infinite or undefined in {rows} of stratum 1."


def test_where_levels_become_an_identifier():
    for levels, rows in [(20, 20), (21, 42), (1000, 9000)]:
        refuse_identifier("id", levels, rows, "stratum 1")
    for levels, rows in [(21, 41), (1001, 9000)]:
        words = f'"id" has {levels:,} different values in the {rows:,} rows of stratum 1,'
        with pytest.raises(DataError, match=words):
            refuse_identifier("id", levels, rows, "stratum 1")
    assert len(design("factor(x)", np.full(21, 2.0), x=np.arange(21.0)).columns) == 20


def test_levels_count_toward_the_limit_on_columns():
    given = {"x": np.arange(80.0) % 40, "z": np.arange(80.0) % 25}
    assert len(design("C(x):C(z)", **given).columns) == 1000
    with pytest.raises(ConfigError, match="here gives 1,001 design columns in stratum 1; the"):
        design("C(x):C(z) + x", **given)
