"""What is wrong with an expression or formula, and where. An @ marks the place to point at."""

import pytest

from hetu_cli.config.names import written
from hetu_cli.errors import ConfigError
from hetu_cli.language.expression import parse_expression
from hetu_cli.language.formula import parse_formula
from hetu_cli.language.tokens import refuse_bare_names

IN_FIRST = "R applies %in% before + - * and /, which is seldom what is meant"


def assert_points(parse, marked, problem):
    text, place = marked.replace("@", ""), marked.index("@")
    with pytest.raises(ConfigError) as caught:
        parse(text, "here")
    lines = str(caught.value).splitlines()
    assert lines[:3] == [f"here: {problem}.", f"  {text}", f"  {' ' * place}^"]
    return lines[3]


@pytest.mark.parametrize(
    ("marked", "problem"),
    [
        ("a + @$b", '"$" has no meaning here'),
        ("a +@", "expected a column, a number or text but found the end"),
        ("(a) @b", 'expected nothing more but found "b"'),
        ("a @not b", 'expected nothing more but found "not"'),
        ("1 + @lgo(a)", 'there is no function "lgo"'),
        ("1 + @log(a, 2)", "log() takes 1 argument, not 2"),
        ("@round(a, 1, 2)", "round() takes 1 or 2 arguments, not 3"),
        ("@min(a)", "min() takes 2 arguments or more, not 1"),
        ("@ifelse(a, 1)", "ifelse() takes 3 arguments, not 2"),
        ("a in [1 @2]", 'expected "," or "]" but found "2"'),
        ("a in @list(1)", 'expected "[" but found "list"'),
        ("a in @c", 'expected "[" but found "c"'),
        *((f"a {sign} 1 @%in% c(4)", IN_FIRST) for sign in "+-*/"),
        ("a > @2020-7-31", "without quotes, this date is arithmetic"),
        ("a > @31/7/1999", "without quotes, this date is arithmetic"),
        ("@9007199254740995", "this number has too many digits to be told from its neighbours"),
    ],
)
def test_expressions(marked, problem):
    assert_points(parse_expression, marked, problem)


@pytest.mark.parametrize(
    ("marked", "problem", "advice"),
    [
        ("a + @b^2", "in a formula, b^2 crosses a term with itself and is no power", "I(b^2)"),
        ("(a + b)^@c", "the order of interactions must be a whole number from 1", "Correct"),
        ("poly(a, @2.5)", "degree must be a whole number from 1", "Correct"),
        ("poly(a, @b)", 'expected a number but found "b"', ""),
        ("poly(a, @[2])", 'expected a number but found "["', ""),
        ("a @- 1", "the intercept cannot be removed", "-1"),
        ("@-1 + a", "the intercept cannot be removed", "-1"),
        ("@0 + a", "the intercept cannot be removed", "the 0"),
        ("@2 * a", "a number is not a term", "I(2 * x)"),
        ("a @/ b", '"/" cannot join terms', "I(a / b)"),
        ("a @or b", '"or" cannot join terms', "I("),
        ("a @b", 'expected nothing more but found "b"', "backticks"),
        ("a + b @~ c", 'expected nothing more but found "~"', ""),
        ("a + @'b'", "expected a term but found \"'b'\"", ""),
        ("a + @. + b", '"." stands for the covariates, and none are listed', "List covariates"),
        ("@ploy(a)", 'there is no function "ploy"', 'Did you mean "poly"'),
        ("@bs(a, df = 2)", "bs() takes either knots, or a df of at least 3", "bs(x, df = 4)"),
        ("@ns(a, 3, [1])", "ns() takes either knots, or a df of at least 1", "ns(x, df = 4)"),
        ("ns(a, 3, @df = 4)", "ns() cannot take this argument", "a column, then df, knots."),
        ("factor(a, @2)", "factor() cannot take this argument", "It takes a column."),
        ("I((a) | b) + (1 @| s)", "the propensity model has no random effects", "cluster"),
    ],
)
def test_formulas(marked, problem, advice):
    assert advice in assert_points(parse_formula, marked, problem)


def test_a_long_text_is_shown_around_the_place():
    with pytest.raises(ConfigError) as caught:
        parse_expression("a +\n" * 50 + "$" + " + b" * 50, "here")
    _, excerpt, pointer, _ = str(caught.value).splitlines()
    assert excerpt[pointer.index("^")] == "$" and len(excerpt) < 80


def test_a_column_that_reads_as_a_calculation_is_pointed_at():
    def check(text, where):
        refuse_bare_names(text, where, ["B-c", "1-2", "in", "a.b"])

    check("`b-c` + b-cd + ab-c + 1-2 + a.b in [x-y]", "here")
    advice = assert_points(
        check, "x-y + @b-C", '"B-c" is a column, but reads here as a calculation'
    )
    assert advice == "Put it in backticks: `B-c`."


@pytest.mark.parametrize("name", ["in", "or", "NA", "true", "2nd", "a b", "a-b"])
def test_a_name_is_written_so_that_it_reads_back(name):
    assert parse_expression(written(name), "here").column == name
    assert written("wt.82") == "wt.82"
