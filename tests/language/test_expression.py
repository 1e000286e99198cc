import numpy as np
import pandas as pd
import pytest

from hetu_cli.errors import ConfigError
from hetu_cli.language.columns import Numbers
from hetu_cli.language.evaluate import evaluate_numbers
from hetu_cli.language.expression import parse_expression
from tests.studies import refusal, report, result, warnings_of

NA = np.nan
COLUMNS = {"a": [20, 3, NA], "b": [1, 0, 0], "wt.82": [1, 2, 3], "odd name": [4, 5, 6]}


def value(text):
    scope = Numbers(3, {name: np.array(values, float) for name, values in COLUMNS.items()})
    return evaluate_numbers(parse_expression(text, "here"), scope)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a^2", [400, 9, NA]),
        ("a^2 + b", [401, 9, NA]),
        ("a ** 2 / 2", [200, 4.5, NA]),
        ("a^0", [1, 1, NA]),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1 * 4", 2),
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("1e-3 + .5", 0.501),
        ("wt.82 + `odd name`", [5, 7, 9]),
        ("a > 5 & b == 1", [1, 0, 0]),
        ("a > 5 | b == 1", [1, 0, NA]),
        ("a > 5 or b == 0", [1, 1, 1]),
        ("!a > 5", [0, 1, NA]),
        ("not b == 1 and a < 5", [0, 1, NA]),
        ("1 or 0 and 0", 1),
        ("a in [3, -1]", [0, 1, NA]),
        ("a not in [3]", [1, 0, NA]),
        ("a %in% c(20, 3)", [1, 1, NA]),
        ("a %in% c(20, NA)", [1, 0, 1]),
        ("(a + 1) %in% c(4)", [0, 1, NA]),
        ("round(0.15, 1) + round(0.25, 1) + round(0.35, 1) + round(0.45, 1)", 1.0),
        ("round(3.5) + round(1.26, 0.6)", 5.3),
        ("round(-1e300, 20)", -1e300),
        ("b == TRUE", [1, 0, 0]),
        ("true + True + 2 * (false + False + FALSE)", 2),
        ("a >= 3 && b <= 0", [0, 1, NA]),
        ("a < 3 || b != 0", [1, 0, NA]),
        ("+b - -1", [2, 1, 1]),
        ("1 + 2 * 3 - 8 / 4", 5),
        ("scale(2)", 0),
        ("scale(a + NA)", NA),
        ("+".join(["(b)"] * 101), [101, 0, 0]),
        ("ifelse(a > 5, 1, b)", [1, 0, NA]),
        ("ifelse(is_missing(a), -1, a)", [20, 3, -1]),
        ("min(a, 5, 4) + max(b, 0.5)", [5, 3.5, NA]),
        ("round(2.5) + round(1.26, 1) + round(149, -2)", 103.3),
        ("scale(wt.82)", [-1, 0, 1]),
        ("log(exp(2)) + log1p(0) + log2(8) + log10(100) + sqrt(9) + abs(-1)", 11),
        ("+" + "+".join(["b"] * 5000), [5000, 0, 0]),
        ("(1 + " * 100 + "0" + ")" * 100, 100),
    ],
    ids=lambda each: str(each)[:30],
)
def test_values(text, expected):
    np.testing.assert_allclose(value(text), np.broadcast_to(expected, 3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = 1", "Use =="),
        ("1 < a < 3", "chained"),
        ("a + 1 %in% c(4)", "parentheses"),
        ("odd name", "backticks"),
        ("lgo(a)", '"log"'),
        ("max(a)", "row by row"),
        ("(a", 'expected ")"'),
        ("a +", "the end"),
        ("'a", "never closed"),
        ("a + 'x'", "text where a number"),
        ("a == 'NA'", "is_missing"),
        ("a[0]", "not Python"),
        ("lambda: 1", "not Python"),
        ("1" + "+1" * 5000, "10,000"),
        ("(" * 101 + "1" + ")" * 101, "100 deep"),
        ("-" * 5000 + "1", "100 deep"),
        ("2^" * 2000 + "1", "100 deep"),
    ],
    ids=lambda each: each[:20],
)
def test_errors_name_the_setting_and_the_cause(text, words):
    with pytest.raises(ConfigError, match=r"^here") as caught:
        value(text)
    assert words in str(caught.value)


@pytest.mark.parametrize("key", ["filter", "derive", "h", "propensity", "stratum"])
@pytest.mark.parametrize(
    "code", ["open('{}', 'w')", "I(__import__('os').mkdir('{}'))", "{{open('{}', 'w')}}"]
)
def test_python_is_refused_and_does_not_run(frame, tmp_path, key, code):
    text = code.format(tmp_path / "ran")
    shaped = {"derive": {"d": text}, "stratum": {"groups": {"one": text, "two": "x > 0"}}}
    refusal(frame, 2, key, **{key: shaped.get(key, text)})
    assert not (tmp_path / "ran").exists()


def test_text_is_compared_without_case_and_can_be_derived(frame):
    derive = {"side": "ifelse(s in ['A', 'b'], 'early', 'late')", "same": "side == s"}
    strata = result(frame, derive=derive, stratum="side", filter="not same")["strata"]
    assert [(s["label"], s["n_treated"] + s["n_control"]) for s in strata] == [
        ("early", 160),
        ("late", 80),
    ]


def test_a_label_that_no_row_has_is_pointed_out(frame):
    (warning,) = warnings_of(report(frame, filter="s != 'cc'"), "unmatched_label")
    assert '"cc"' in warning["message"]
    refusal(frame, 3, "no row is left", '"cc"', filter="s == 'cc'")


def test_derive_runs_in_order_on_all_rows_and_may_replace_a_column(frame):
    derive = {"z": "scale(z)", "x": "x + z", "y": "y * 2"}
    z = (frame.z - frame.z.mean()) / frame.z.std()
    by_hand = pd.DataFrame({"y": frame.y * 2, "t": frame.t, "s": frame.s, "x": frame.x + z, "z": z})
    ours, theirs = result(frame, derive=derive, filter="z > -1"), result(by_hand, filter="z > -1")
    for key in ("mean_treated", "sd_control"):
        means = [
            [row["after"][key] for row in each["strata"][1]["balance"]] for each in (ours, theirs)
        ]
        assert means[0] == pytest.approx(means[1])
    refusal(frame, 2, "derived later", derive={"p": "q", "q": "x"})


def test_a_column_may_share_its_name_with_a_function():
    assert not parse_expression("scale + 1", "here").calls("scale")
    assert not parse_expression("is_missing", "here").is_condition
    assert not parse_expression("is_missing", "here").operands("is_missing")


def test_a_condition_must_be_true_or_false(frame):
    refusal(frame, 2, 'filter: "z" gives numbers, not true or false.', filter="z")
