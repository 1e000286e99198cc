"""Keys that cannot go together, and mistakes in expressions: each is refused in its own words."""

import re

import numpy as np
import pytest

import hetu_cli
from hetu_cli.config.loader import load_analysis
from hetu_cli.errors import ConfigError
from tests.studies import CONFIG, refusal

ADJUSTED = {"test": {"adjust_outcome": True}}
TIME = {"time": "z", "event": "d", "horizon": 30}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"missing": "impute", "frequency_weight": "z"}, "a row's repeats one value"),
        ({"data": {"delimiter": "ab"}}, "must be one character"),
        ({"data": {"delimiter": '"'}}, "must be one character"),
        ({"outcome": ["y", "y"]}, 'lists "y" twice'),
        ({"outcome": "t"}, "the same column"),
        ({"outcome": {"column": "y", "order": ["a", "b"], "positive": "a"}}, "a column alone"),
        ({"outcome": ["y", TIME], "covariates": "x", "sensitivity": True}, "a censored time"),
        ({"stratum": {"column": "z", "quantiles": 2, "order": ["a", "b"]}}, "a column alone"),
        ({"stratum": {"groups": {}}}, "has no groups"),
        ({"covariates": ["x", "t"]}, 'covariates uses "t", which is the treatment'),
        ({"propensity": {"formula": "none", "by_stratum": {"a": "x"}}}, "yet has by_stratum"),
        ({"propensity": {"by_stratum": {"a": "x", "A": "z"}}}, 'names "a" again'),
        ({"propensity": {"score": "x"}} | ADJUSTED, "with supplied scores there"),
        ({"propensity": "none"} | ADJUSTED, "with none there"),
        ({"h": "ifelse(e < 0.3, 1, 2)"}, "jumps at e = 0.29"),
        ({"h": "ifelse(e < 0.3, 2, 1)"}, "jumps at e = 0.29"),
        ({"derive": {"a": "x" * 2**20}}, "limit of 1 MB"),
        ({"derive": {"a": "round(x, 1, 2)"}}, "takes 1 or 2 arguments, not 3"),
        ({"derive": {"a": "min(x)"}}, "takes 2 arguments or more, not 1"),
        ({"derive": {"a": "log(x, 1)"}}, "takes 1 argument, not 2"),
        ({"derive": {"a": "x +"}}, "found the end.\n  x +\n     ^"),
        ({"derive": {"a": "(x) z"}}, 'expected nothing more but found "z".\n  (x) z\n      ^'),
        ({"derive": {"a": "x ? z"}}, '"?" has no meaning here.\n  x ? z\n    ^'),
        ({"filter": "x in []"}, "the list is empty"),
        ({"filter": "1 * (z > 30) * z"}, "numbers, not true or false"),
        ({"covariates": [], "propensity": "."}, "and none are listed"),
        ({"propensity": "ns(x, q=2)"}, "It takes a column, then df, knots."),
        ({"propensity": "x + (1 | s)"}, "no random effects"),
    ],
)
def test_the_words(frame, settings, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        hetu_cli.fit(CONFIG | settings, frame)


def test_a_product_too_large_to_square_is_named(frame):
    term = "I(1e140 * z):I(1e140 * x)"
    refusal(frame, 3, f"the term {term} is infinite or undefined", propensity=term)


def loaded(*sets, **settings):
    return load_analysis(CONFIG | settings, sets, has_frame=True)


def test_what_python_and_the_command_line_may_give():
    assert loaded(test={"seed": np.int64(3)}, h="ATT").models.h == "att"
    assert loaded("""filter='z > 1'""").config.filter == ["z > 1"]
    assert loaded("filter='a' == s and s != 'b'").config.filter == ["'a' == s and s != 'b'"]
    with pytest.raises(ConfigError, match="is not KEY=VALUE"):
        loaded("test..alpha=0.1")


def test_the_recorded_config_has_the_number_of_copies():
    for given, count in [({}, 20), ({"count": 3}, 3)]:
        recorded = loaded(missing="impute", imputation=given).config.filled_in()
        assert recorded["imputation"]["count"] == count


def test_two_variables_of_one_name_are_told_apart():
    each = [{"column": "z", "quantiles": count} for count in (2, 3)]
    names = [own.name for own in loaded(stratum={"each": each}).subgroups]
    assert names[0] == "z" and len(set(names)) == 2


def test_columns_whose_spelling_matters():
    settings = {"outcome": {"column": "w", "positive": "01"}, "derive": {"w": "y", "v": "x"}}
    assert loaded(survey_stratum="k", **settings).label_columns == set("tswyk")


def test_keywords_may_be_in_any_case():
    given = {"missing": " Drop", "preset": "PAPER", "test": {"p_adjust": "BH"}}
    config = loaded(**given).config
    assert (config.missing, config.preset, config.test.p_adjust) == ("drop", "paper", "bh")
