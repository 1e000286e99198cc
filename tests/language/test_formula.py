import numpy as np
import patsy
import pytest

from hetu_cli.errors import ConfigError
from hetu_cli.language.columns import Numbers
from hetu_cli.language.design import build_design
from hetu_cli.language.formula import parse_formula
from tests.studies import assert_close, make_frame, refusal, result, tests_of


def terms(text):
    formula = parse_formula(text, "here", ["a", "b"])
    return " ".join(":".join(factor.name for factor in term) for term in formula.terms)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a * b", "a b a:b"),
        ("a:b + b:a + a", "a a:b"),
        ("(a + b + c)^2", "a b c a:b a:c b:c"),
        ("(a + b)^9 - a", "b a:b"),
        ("a:(b + c)", "a:b a:c"),
        (". + c - b", "a c"),
        (".^2", "a b a:b"),
        ("t ~ 1 + a", "a"),
        ("~ a + I(a^2) + I( a ^ 2 )", "a I(a^2)"),
        ("`b-c` + wt.82", "b-c wt.82"),
        ("1", ""),
        ("poly(a, 1000)", "poly(a, 1000)"),
        ("-a + b", "b"),
        ("b:a + c + a", "c a b:a"),
        ("(a + b + c)^3 - a:b", "a b c a:c b:c a:b:c"),
        ("factor(a) + C(a) + a", "factor(a) a"),
        (
            "poly(a, 2) + poly(a, 3) + ns(a, 2) + ns(a, 3)",
            "poly(a, 2) poly(a, 3) ns(a, 2) ns(a, 3)",
        ),
    ],
)
def test_terms(text, expected):
    assert terms(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("log(a)**2", "I(log(a)**2)"),
        ("a > 40", "I("),
        ("np.log(a)", "no function"),
        ("poly(a, 0)", "whole number"),
        ("poly(a, 1001)", "1,001 or more design columns; the limit is 1,000"),
        ("poly(a, 200):bs(b, knots = [1, 2]) + c", "1,001 or more"),
        ("(" + "+".join(f"x{i}" for i in range(40)) + ")^20", "618,679,078,297 or more"),
        ("*".join(f"x{i}" for i in range(40)), "1,000"),
        ("(" * 101 + "a" + ")" * 101, "100 deep"),
    ],
    ids=lambda each: each[:20],
)
def test_errors(text, words):
    with pytest.raises(ConfigError) as caught:
        terms(text)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("a * factor(g)", "a * C(g)"),
        ("a:C(g)", "a:C(g)"),
        ("factor(g) * factor(k)", "C(g) * C(k)"),
        ("factor(g):factor(k) + a", "C(g):C(k) + a"),
        ("poly(a, 3)", "a + I(a**2) + I(a**3)"),
        ("poly(a, degree = 2, raw = TRUE):b", "a:b + I(a**2):b"),
        ("I((b + 5000)^2) + I(b / a)", "I((b + 5000)**2) + I(b / a)"),
        ("I(far^2)", "I(far**2)"),
        ("far * a + I(far^2):a", "far * a + I(far**2):a"),
        ("bs(a)", "bs(a, df=3)"),
        ("bs(a, df = 6)", "bs(a, df=6)"),
        ("bs(a, knots = c(-0.5, 0.5), degree = 2)", "bs(a, knots=[-0.5, 0.5], degree=2)"),
        ("ns(a, 3)", "cr(a, df=4)"),
        ("scale(a) + I(b > 0) + log(abs(b))", "a + I(b > 0) + np.log(np.abs(b))"),
    ],
)
def test_designs_span_what_patsys_span(ours, theirs):
    rng = np.random.default_rng(0)
    columns = {name: rng.normal(size=90) for name in "ab"} | {"far": rng.normal(100, 1, 90)}
    columns |= {name: rng.integers(0, 3, 90).astype(float) for name in "gk"}
    design = build_design(parse_formula(ours, "here"), Numbers(90, columns), "here")
    matrices = np.column_stack([np.ones(90), *design.columns]), patsy.dmatrix(theirs, columns)
    one, other = (m / np.linalg.norm(m, axis=0) for m in map(np.asarray, matrices))
    np.testing.assert_allclose(
        one @ np.linalg.pinv(one, 1e-12), other @ np.linalg.pinv(other, 1e-12), atol=1e-7
    )


def test_added_columns_join_the_text_and_the_terms():
    for text, names, expected in [
        ("a", ["p", "q"], "a + p + q"),
        ("1", ["p"], "p"),
        ("1", [], "1"),
    ]:
        formula, whole = parse_formula(text, "here").plus(names), parse_formula(expected, "here")
        assert (formula.text, formula.terms) == (whole.text, whole.terms)


def test_curves_are_learned_before_trimming():
    frame = make_frame(rows=200)
    knots = frame.groupby("s").x.median()
    by_hand = {label: f"ns(x, knots = [{knot}])" for label, knot in knots.items()}
    learned = result(frame, propensity="ns(x, df = 2)", trimming={"threshold": 0.25})
    given = result(frame, propensity={"by_stratum": by_hand}, trimming={"threshold": 0.25})
    assert learned["rows"]["trimmed"] > 20
    assert_close(tests_of(learned), tests_of(given))


def test_a_column_that_reads_as_a_subtraction_needs_backticks(frame):
    frame["x-z"] = frame.x**2
    refusal(frame, 2, "`x-z`", propensity="x-z")
    refusal(frame.rename(columns={"x-z": "b-foo"}), 2, "`b-foo`", propensity="x + b-foo")
    refusal(frame, 2, "`x-z`", filter="x-z > 0")
    assert_close(
        tests_of(result(frame, propensity="`x-z`")), tests_of(result(frame, propensity="I(x^2)"))
    )


@pytest.mark.parametrize(
    ("settings", "role"),
    [
        ({"propensity": "x + y"}, "outcome"),
        ({"propensity": "x + I(Y > 0)"}, "outcome"),
        ({"propensity": "x:t"}, "treatment"),
        ({"covariates": ["x", "t"]}, "treatment"),
        ({"derive": {"w": "y^2"}, "propensity": "w"}, "outcome"),
    ],
)
def test_neither_outcome_nor_treatment_can_be_a_term(frame, settings, role):
    refusal(frame, 2, f"is the {role}", **settings)


def test_a_term_that_is_not_finite(frame):
    frame.loc[frame.index[frame.s == "a"][:4], "z"] = 0
    refusal(frame, 3, "log(z)", "4 rows", '"a"', propensity="log(z)")
    refusal(frame, 3, "sqrt(x)", "undefined", propensity="sqrt(x)")


def test_an_identifier_is_refused_by_name(frame):
    frame["id"] = [f"P{number}" for number in frame.index]
    refusal(frame, 3, '"id"', "identifier", covariates=["x", "id"])
    refusal(frame, 3, '"id"', "identifier", covariates=["id"], propensity="x")
