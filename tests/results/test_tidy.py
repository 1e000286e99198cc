"""The tidy tables and the JSON: whose each row is, and what has no place in them."""

import math

import pytest

from hetu_cli.results.json_form import plain
from hetu_cli.results.reports import NotAnalysed, Provenance
from hetu_cli.results.simulation import Cell, Rejections, SimulationReport
from hetu_cli.results.v1.tables import tidy_table
from hetu_cli.results.v1.views import released
from hetu_cli.stats import inference
from tests.report.varied import around, varied

KEYS = "outcome", "stratified_by", "treated"


@pytest.mark.parametrize(
    "name",
    "global pairwise strata subgroups sensitivity yardstick average "
    "baseline balance coefficients".split(),
)
def test_every_row_names_its_outcome_variable_and_arm(name):
    _, rows = tidy_table(varied("arms", {"ordered": True}), name)
    assert list(dict.fromkeys(tuple(row[key] for key in KEYS) for row in rows)) == [
        ("y", by, arm) for arm in ("low", "high") for by in ("s" if name == "baseline" else "sg")
    ]


def test_outcomes_with_the_same_rows_share_a_baseline():
    _, rows = tidy_table(varied("outcomes"), "baseline")
    assert [(row["outcome"], row["covariate"]) for row in rows] == [("y", "x"), ("y", "z")]


def test_the_average_has_effects_and_sizes_but_no_design():
    report = varied("two", {"average.effects.mean_difference": around(3), "average.n_control": 7})
    (row,) = tidy_table(report, "average")[1]
    assert (row["mean_difference_ci_high"], row["n_control"]) == (13, 7)
    in_json = plain(released(report))["results"][0]["average"]
    assert (in_json["mean_difference"]["ci_low"], in_json["n_control"]) == (-7, 7)
    assert "trimmed_treated" not in row | in_json


def test_bounds_have_a_row_each_with_their_pairs_tipping_points():
    report = varied("two", {"pairs.0.sensitivity.gamma_interval": 1.25})
    (row,) = tidy_table(report, "sensitivity")[1]
    assert [row[k] for k in ("first", "second", "gamma", "gamma_interval")] == ["F", "M", 2, 1.25]
    assert "bounds" not in row


def test_the_table_of_tests_has_a_trend_only_of_ordered_strata_and_no_hazard_ratios():
    for ordered in (True, False):
        report = varied("censored", {"ordered": ordered, "tests.trend": inference.Test(1, 0.3)})
        names = {row["test"] for row in tidy_table(report, "global")[1]}
        assert ("trend" in names, "hazard_ratio_test" in names) == (ordered, False)
        assert "risk_ratio_test" in names


def test_a_variable_that_failed_does_not_move_the_columns_of_subgroups():
    first = {"not_analysed": [NotAnalysed("y", "site", "thin", entry=0)], "entry": 1}
    columns, rows = tidy_table(varied("two", first), "subgroups")
    assert columns == tidy_table(varied("two"), "subgroups")[0]
    assert [(row["stratum"], row["not_analysed"]) for row in rows] == [
        (None, "thin"),
        ("F", None),
        ("M", None),
    ]


def test_a_warnings_rate_is_zero_if_it_was_looked_for_and_otherwise_empty():
    def rejections(*warned):
        return Rejections(0.05, 0.25, 0.1, 0, {}, [], [], None, *warned)

    tests = {"p": rejections({"thin": 0.5}, 0.5), "q": rejections({}, 0.0), "r": rejections()}
    report = SimulationReport(1, [], "simulate", Provenance("1", {}, {}), 20, [Cell({}, tests)])
    assert [row["warning_rates_thin"] for row in tidy_table(report, "rejections")[1]] == [
        0.5,
        0,
        None,
    ]


def test_json_has_no_number_that_is_not_finite_and_nothing_kept_for_the_views():
    assert plain({"k": [0.0, math.inf, math.nan, 1.5]}) == {"k": [0, None, None, 1.5]}
    assert list(plain(NotAnalysed("y", "s", "thin"))) == [
        "outcome",
        "stratified_by",
        "reason",
        "treated",
    ]
    (result,) = released(varied("two", {"strata.0.effects.mean_difference.se": math.nan})).results
    assert result.strata[0].mean_difference.se is None
    assert "global" in plain(result)
