"""Keys that cannot go together, and mistakes in expressions: each is refused in its own words."""

import re

import numpy as np
import pytest

import hetu_cli
from hetu_cli.config.loader import load_analysis
from hetu_cli.errors import ConfigError
from tests.studies import CONFIG, refusal, study_of

ADJUSTED = {"test": {"adjust_outcome": True}}
TIME = {"time": "z", "event": "d", "horizon": 30}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"missing": "impute", "frequency_weight": "z"}, "a row's repeats one value"),
        ({"outcome": "t"}, "the same column"),
        ({"outcome": {"column": "y", "order": ["a", "b"], "positive": "a"}}, "a column alone"),
        ({"outcome": ["y", TIME], "covariates": "x", "sensitivity": True}, "a censored time"),
        ({"stratum": {"column": "z", "quantiles": 2, "order": ["a", "b"]}}, "a column alone"),
        ({"stratum": {"groups": {}}}, "has no groups"),
        ({"covariates": ["x", "t"]}, 'covariates uses "t", which is the treatment'),
        ({"propensity": {"formula": "none", "by_stratum": {"a": "x"}}}, "yet has by_stratum"),
        ({"propensity": {"score": "x"}} | ADJUSTED, "with supplied scores there"),
        ({"propensity": "none"} | ADJUSTED, "with none there"),
        ({"h": "ifelse(e < 0.3, 1, 2)"}, "jumps at e = 0.29"),
        ({"h": "ifelse(e < 0.3, 2, 1)"}, "jumps at e = 0.29"),
        ({"derive": {"a": "x" * 2**20}}, "limit of 1 MB"),
        ({"filter": "x in []"}, "the list is empty"),
        ({"filter": "1 * (z > 30) * z"}, "numbers, not true or false"),
    ],
)
def test_the_words(frame, settings, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        hetu_cli.fit(CONFIG | settings, frame)


ONE_FORM = "outcome (line 1) takes either a column, or both time and event, with any horizon."
ONE_CUT = "stratum (line 1) takes either groups, or a column with optional quantiles."
NO_CONTROL = "treatment (line 1) lists its treated arms, and so needs at least one, and a control."
SMOOTH = "h (line 1) must be a positive, differentiable function of e, but "
GROUPS = {f"g{number}": "x" for number in range(101)}


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("treatment: {treated: a}", 'treatment (line 1) needs the key "column".\nAdd it.'),
        ("treatment: {column: t, treated: [a, b]}", NO_CONTROL),
        ("treatment: {column: t, treated: [], control: c}", NO_CONTROL),
        ("treatment: {column: t, treated: [a, A], control: c}", "treatment (line 1) lists a treat"),
        *((f"outcome: {{column: y, {key}: 1}}", ONE_FORM) for key in [*TIME, "competing"]),
        *((f"outcome: {{{key}: y}}", ONE_FORM) for key in ["time", "event", "positive"]),
        ("outcome: {column: y, time: y, event: d}", ONE_FORM),
        ("outcome: {time: y, event: d, order: [a, b]}", "outcome (line 1) has an order, which"),
        ("outcome: {time: y, event: d, competing: []}", "outcome (line 1) has competing events;"),
        ("outcome: {column: y, order: [a, b, B]}", 'outcome.order (line 1) has "b" twice.'),
        ("outcome: [w, y, y]", 'outcome (line 1) lists "y" twice.'),
        (
            "outcome: [y, {column: y, order: [a, b]}]",
            'outcome (line 1) has two outcomes called "y"',
        ),
        ("outcome: {time: y, event: d}\nsensitivity: 2", "sensitivity (line 2) pushes"),
        ("stratum: {name: a}", ONE_CUT),
        ("stratum: {column: s, groups: {a: x}}", ONE_CUT),
        ("stratum: {quantiles: 2, groups: {a: x}}", ONE_CUT),
        ("stratum: {order: [a, b], groups: {a: x}}", "stratum (line 1) has an order, which"),
        (
            f"stratum: {{groups: {GROUPS}}}",
            "stratum (line 1) asks for 101 strata; the limit is 100.",
        ),
        ("labels: {s: {levels: {a: m, b: m}}}", 'labels.s (line 1) has "m" twice.'),
        ("covariates: [z, x, x]", 'covariates (line 1) lists "x" twice.'),
        ("covariates: []", "the config has neither covariates nor propensity."),
        ("covariates: y\npropensity: x", 'covariates uses "y", which is the outcome.'),
        (
            "derive: {y: x + 1}\npropensity: y",
            'propensity.formula (line 2) uses "y", which is the o',
        ),
        (
            "propensity: y ~ x",
            'propensity.formula (line 1) has "y" left of ~, but a propensity model predicts the '
            'treatment, "t".',
        ),
        (
            "propensity: {score: e, formula: x}",
            "propensity (line 1) has both a score and a formula",
        ),
        ("propensity: {score: e, by_stratum: {a: x}}", "propensity (line 1) has both a score and"),
        ("propensity: {score: e, fit: balance}", "propensity (line 1) has fit: balance, but no"),
        (
            "propensity: {by_stratum: {a: x, A: z}}",
            'propensity.by_stratum.A (line 1) names "a" again',
        ),
        ("propensity: none\ntrimming: {threshold: 0.1}", "trimming (line 2) trims by"),
        ("imputation: {column: i, count: 3}", "imputation.column (line 1) says that the file is"),
        (
            "imputation: {count: 3}\nmissing: indicator",
            "imputation.count (line 1) counts the copies that missing: impute makes, but missing "
            "is indicator.",
        ),
        (
            "h: atr",
            "h (line 1) must be a named target, or an expression in the score e alone; it has "
            '"atr".\nDid you mean "att"',
        ),
        ("h: 0.7 - e", SMOOTH + "0.7 - e is not a positive number at e = 0.7"),
        ("h: 1 / (e > 0.5)", SMOOTH + "1 / (e > 0.5) is not a positive number at e = 0.0001."),
        ("h: e - 0.0501\ntrimming: {threshold: 0.05}", SMOOTH + "e - 0.0501 is not a positive"),
        ("h: (1 + (e > 0.3)) / 1e6", SMOOTH + "(1 + (e > 0.3)) / 1e6 jumps at e = 0.29"),
        ("h: 5 + scale(e)", SMOOTH + "5 + scale(e) uses scale()."),
        ("h: ''", 'h (line 1) must not be empty; it is "".'),
        ("h: [e]", "h (line 1) must be text; it is a list."),
        ("outcome: []", "outcome (line 1) must not be empty; it is a list."),
        ("filter: {a: b}", "filter (line 1) must be a value or a list of values; it is a mapping."),
        ("derive: a", 'derive (line 1) must be a mapping of name: value; it is "a".'),
        ("derive: {a: }", "derive.a (line 1) must be text; it is empty."),
        ("trimming: both", 'trimming (line 1) must be a mapping of key: value; it is "both".'),
        ("test: {exact: 2}", 'test.exact (line 1) must be true or false; it is "2".'),
        ("test: {seed: a}", 'test.seed (line 1) must be a whole number; it is "a".'),
        (
            "test:\n  alpha: 0,1",
            "test.alpha (line 2) must be a number, with a point as its decimal",
        ),
        ("test: {alpha: 5}", "test.alpha (line 1) must be less than 1"),
        ("tests: {}", "unknown key tests (line 1)."),
        ("strata: s", "unknown key strata (line 1)."),
        ("tests: {}\nstrata: {}", "this is a simulation config."),
    ],
    ids=lambda each: each[:24],
)
def test_a_refusal_starts_with_the_key_and_its_line(tmp_path, text, start):
    rest = [f"{key}: {value}" for key, value in CONFIG.items() if not text.startswith(key)]
    (tmp_path / "c.yaml").write_text("\n".join([text, *rest]))
    with pytest.raises(ConfigError) as caught:
        load_analysis(tmp_path / "c.yaml", has_frame=True).models.formulas_for(["a", "b"])
    assert str(caught.value).startswith(start)


def test_the_first_five_mistakes_are_listed():
    keys = ["statistic", "alpha", "p_adjust", "variance", "adjust_outcome", "seed"]
    with pytest.raises(ConfigError) as caught:
        study_of(test=dict.fromkeys(keys, "q"))
    assert re.findall(r"^test\.(\w+)", str(caught.value), re.M) == keys[:5]


def test_a_product_too_large_to_square_is_named(frame):
    term = "I(1e140 * z):I(1e140 * x)"
    refusal(frame, 3, f"the term {term} is infinite or undefined", propensity=term)


def test_what_python_and_the_command_line_may_give():
    assert study_of(test={"seed": np.int64(3)}, h="ATT").models.h == "att"
    assert study_of("""filter='z > 1'""").config.filter == ["z > 1"]
    assert study_of("filter='a' == s and s != 'b'").config.filter == ["'a' == s and s != 'b'"]
    assert study_of(propensity="T ~ x", treatment="t").models.formula.names == ["x"]
    assert study_of(propensity="t ~ x", treatment="T").models.formula.names == ["x"]


def test_keywords_may_be_in_any_case():
    given = {"missing": " Drop", "preset": "PAPER", "test": {"p_adjust": "BH"}}
    config = study_of(**given).config
    assert (config.missing, config.preset, config.test.p_adjust) == ("drop", "paper", "bh")
