"""What a simulation's config makes of clusters and probabilities, and what it refuses."""

import numpy as np
import pytest

import hetu_cli
from hetu_cli.errors import ConfigError
from hetu_cli.simulation.draw import draw_table
from hetu_cli.simulation.plan import load_plan

ONE = {"size": 40, "covariates": {"z": "normal(0, 1)"}, "propensity": 0.5, "outcome": "treat + z"}


def config(first=(), test=(), **more):
    strata = {"a": ONE | dict(first), "b": ONE}
    return {
        "replications": 1,
        "strata": strata,
        "tests": {"t": {"propensity": "z", **dict(test)}},
    } | more


def drawn(**changes):
    return draw_table(load_plan(config(**changes)).worlds[0], np.random.default_rng(0)).columns


@pytest.mark.parametrize(("nested", "own"), [(True, [0, 1, 2]), (False, range(7))])
def test_nested_clusters_are_shared_out_among_the_strata(nested, own):
    columns = drawn(clusters={"count": 7, "nested": nested, "survey_strata": 2})
    assert set(columns["cluster"][:40]) == set(own)
    assert (columns["survey_stratum"] == 1 + columns["cluster"] % 2).all()


def test_a_covariate_of_one_stratum_is_missing_in_the_other():
    columns = drawn(first={"covariates": {"z": 1, "w": 2}, "sampling": 1, "missing": {"w": 0}})
    assert np.isnan(columns["w"]).tolist() == [False] * 40 + [True] * 40


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"first": {"propensity": "ifelse(z > 0, 0.5, -0.1)"}}, "must be a probability"),
        ({"first": {"propensity": "ifelse(z > 0, 0.5, 1.1)"}}, "must be a probability"),
        ({"first": {"outcome": "ifelse(z > 0, 1, -1e200)"}}, "infinite or undefined"),
        ({"clusters": {"count": 3, "nested": True}}, "4"),
        ({"test": {"method": "bound"}}, "both method: bound and sensitivity"),
        ({"test": {"method": "gail_simon", "trimming": {"threshold": 0.1}}}, "takes all rows"),
        ({"test": {"survey_stratum": "survey_stratum"}, "clusters": {"count": 4}}, "not defined"),
        ({"grid": {"unused": [1, 2]}}, "varies, but no expression uses it"),
    ],
)
def test_what_is_refused(changes, words):
    with pytest.raises(ConfigError, match=words):
        drawn(**changes)


def test_without_warnings_none_is_counted_and_nothing_fails():
    found = hetu_cli.simulate(config(warnings=False, grid={"unused": 1}, first={"error": "t(3)"}))
    test = found.cells[0].tests["t"]
    assert (test.warning_rates, test.serious_rate, found.warnings) == ({}, None, [])


def test_a_test_that_always_fails_has_a_reason_and_no_rate():
    test = hetu_cli.simulate(config(first={"propensity": 1})).cells[0].tests["t"]
    assert (test.rejection_rate, test.reason) == (None, "every replication failed")
