"""Designs and derived columns that must not depend on spelling, strata or float64's last digit."""

import numpy as np
import pandas as pd
import pytest

from hetu_cli.language.columns import Numbers
from hetu_cli.language.design import build_design
from hetu_cli.language.formula import parse_formula
from tests.studies import assert_close, refusal, report, result, tests_of, warnings_of

X = np.linspace(0, 6, 31)


def design(text, x=X):
    return build_design(parse_formula(text, "here"), Numbers(len(x), {"x": x, "z": x % 2}), "here")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("I(z == 0)", ["I(z == 0)"]),
        ("x * I(z > 1)", ["x", "I(z > 1)", "x:I(z > 1)"]),
        ("x:I(z > 1)", ["x:I(z > 1)[FALSE]", "x:I(z > 1)[TRUE]"]),
        ("I(x * (z > 1))", ["I(x * (z > 1))"]),
    ],
)
def test_a_condition_has_both_levels_only_where_r_gives_it_both(text, names):
    assert design(text).names == names


@pytest.mark.parametrize("term", ["x:I(z > 40)", "x:older"])
def test_a_condition_in_an_interaction_is_a_factor(frame, term):
    frame = frame.assign(older=frame.z > 40, age=np.where(frame.z > 40, "old", "young"))
    assert_close(
        tests_of(result(frame, propensity=term)), tests_of(result(frame, propensity="x:age"))
    )


@pytest.mark.parametrize("formula", ["x * g", "x:g", "x + I(x * (g == 'mid'))"])
def test_filling_does_not_depend_on_spelling(frame, formula):
    level = pd.Series(np.resize(["low", "mid", "top"], len(frame))).mask(frame.index % 4 == 0)
    one, other = (
        result(frame.assign(g=spelt), propensity=formula, missing="indicator")
        for spelt in (level, level.replace("low", "zero"))
    )
    assert_close(tests_of(one), tests_of(other), 1e-7)


@pytest.mark.parametrize("term", ["(1 | site)", "(0 + z || site)", "z | site"])
def test_a_random_effect_points_to_cluster(frame, term):
    refusal(frame, 2, "random effects", "cluster:", propensity=f"x + I(x > 0 | z > 0) + {term}")


def test_knots_that_tie_allow_a_corner_as_in_r():
    columns = np.column_stack([np.ones(len(X)), *design("bs(x, knots = [3, 3, 3])").columns])
    corner = np.abs(X - 3)
    np.testing.assert_allclose(columns @ np.linalg.lstsq(columns, corner)[0], corner, atol=1e-12)


def test_knots_at_an_end_are_reported(frame):
    document = report(frame.assign(x=frame.x.clip(lower=0.3)), propensity="ns(x, df = 3)")
    assert "ns(x, df = 3)[3]" in warnings_of(document, "aliased_terms")[0]["message"]


def test_a_derived_label_has_one_type_in_all_strata(frame):
    site = pd.Series(frame.index % 50 + 1.0).mask((frame.s == "a") & (frame.index % 5 == 0))
    derive = {"c": 'ifelse(is_missing(site), "unknown", site)'}
    found = result(frame.assign(site=site), derive=derive, cluster="c")
    assert_close(found, result(frame.assign(c=site.fillna(0)), cluster="c"))


def test_a_derived_date_is_one_cluster_in_all_strata(frame):
    offset = frame.index % 40 + 10 * (frame.s == "a")
    dated = frame.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(offset, "D"))
    found = result(dated, derive={"c": "day + 1"}, cluster="c")
    assert_close(found, result(frame.assign(c=offset), cluster="c"))


def test_text_in_rows_that_are_filtered_out_does_not_count(frame):
    spoilt = frame.assign(z=frame.z.astype(str).mask(frame.index == 0, "n.d."))
    settings = {"derive": {"g": "ifelse(z > 40, 'old', 'young')"}, "covariates": ["x", "g"]}
    refusal(spoilt, 3, '"n.d."', **settings)
    found = result(spoilt, filter="z != 'n.d.'", **settings)
    assert_close(tests_of(found), tests_of(result(frame[1:], **settings)))


def test_long_identifiers_stay_distinct_through_derive(frame):
    short = frame.index % 50
    long = frame.assign(a=10**17 + short, b=10**17 + short, other=10**17 + short + (short < 5))
    found = result(long, derive={"c": "ifelse(t == 1, a, b)"}, cluster="c")
    assert_close(found, result(frame.assign(c=short), cluster="c"))
    assert result(long, filter="a == other")["rows"]["filtered"] == 25
    refusal(long, 3, "16 digits", derive={"c": "a + 0"}, cluster="c")
