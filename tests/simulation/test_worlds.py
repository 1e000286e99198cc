"""What a simulation's config makes of clusters and probabilities, and what it refuses."""

import re

import numpy as np
import pandas as pd
import pytest

import hetu_cli
from hetu_cli.errors import ConfigError
from hetu_cli.simulation.draw import EVENT, STRATUM, draw_table
from hetu_cli.simulation.plan import load_plan
from hetu_cli.simulation.replicate import generator
from tests.studies import result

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
    assert set(columns["cluster"][40:]) == set(range(3 if nested else 0, 7))
    assert (columns["survey_stratum"] == 1 + columns["cluster"] % 2).all()


def test_a_covariate_of_one_stratum_is_missing_in_the_other():
    columns = drawn(first={"covariates": {"z": 1, "w": 2}, "sampling": 1, "missing": {"w": 0}})
    assert np.isnan(columns["w"]).tolist() == [False] * 40 + [True] * 40


def test_every_expression_sees_what_is_drawn_before_it():
    first = {
        "covariates": {"z": "cluster + survey_stratum / 10", "w": "2 * z"},
        "error": "100 * treat",
        "censoring": "50 + 100 * true_score",
        "sampling": "ifelse(treat == 1, 1, 0.5)",
        "missing": {"w": "treat * (y > 0)"},
    }
    found = pd.DataFrame(drawn(first=first, clusters={"count": 4, "survey_strata": 2}))
    rows = found[found[STRATUM] == 0]
    assert rows.z.tolist() == (rows.cluster + (1 + rows.cluster % 2) / 10).tolist()
    assert rows.y.tolist() == rows.z.where(rows.treat == 0, 100).tolist()
    assert rows[EVENT].tolist() == rows.w.notna().tolist() == (rows.treat == 0).tolist()
    assert rows.weight.tolist() == (2 - rows.treat).tolist()


def test_cells_are_labelled_as_written_and_a_parameter_can_use_another():
    grids = [
        {"n": ["2 * k"], "k": [10], "d": [0.5, 2.0]},
        {"n": {"few": "0.1 * 3 * 20"}, "d": "t(3)"},
    ]
    plan = load_plan(config(first={"size": "n", "outcome": "d * treat"}, grid=grids))
    assert [(repr(world.parameters), world.strata[0].size) for world in plan.worlds] == [
        ("{'n': '2 * k', 'k': 10, 'd': 0.5}", 20),
        ("{'n': '2 * k', 'k': 10, 'd': 2}", 20),
        ("{'n': 'few', 'd': 't(3)'}", 6),
    ]


MANY = list(range(40))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"first": {"propensity": "ifelse(z > 0, 0.5, -0.1)"}},
            'strata.a.propensity must be a probability, but "ifelse(z > 0, 0.5, -0.1)" gives',
        ),
        ({"first": {"sampling": "ifelse(z > 0, 0.5, 1.1)"}}, "sampling must be a probability"),
        ({"first": {"outcome": "-1e200"}}, 'strata.a.outcome: "-1e200" gives infinite'),
        (
            {"first": {"error": "binomial(2.5, 0.5)"}},
            "strata.a.error: binomial() cannot be drawn (the number of trials must be whole)",
        ),
        (
            {"first": {"size": 39.9}},
            "size must be a whole number from 4 to the limit of 10,000,000; it is 39.9.",
        ),
        ({"first": {"size": "poisson(40)"}}, "it is random"),
        ({"first": {"missing": {"treat": 0.1}}}, 'strata.a.missing uses "treat", which is not'),
        ({"first": {"outcome": "cluster"}}, 'strata.a.outcome uses "cluster", which is not'),
        ({"first": {"outcome": "survey_stratum"}, "clusters": {"count": 2}}, "is not defined"),
        ({"first": {"outcome": "delt"}, "grid": {"delta": 1}}, 'Did you mean "delta"?'),
        ({"grid": {"treat": 1}}, 'grid.treat: the name "treat" is in use'),
        ({"grid": [{"v": 1}, {"v": [1, 2]}]}, "varies, but no expression uses it"),
        ({"grid": {"a": MANY, "b": MANY[:26]}}, "has 1,040 cells of 1 replications"),
        ({"grid": {"a": MANY[:21]}, "replications": 10**6}, "has 21 cells of 1,000,000"),
        ({"clusters": {"count": 3, "nested": True}}, "a whole number from 4"),
        ({"test": {"method": "bound"}}, "tests.t needs both method: bound and sensitivity"),
        ({"test": {"sensitivity": 2}}, "tests.t needs both method: bound and sensitivity"),
        ({"test": {"method": "gail_simon", "trimming": {"threshold": 0.1}}}, "takes all rows"),
        ({"test": {"method": "gail_simon", "test": {"adjust_outcome": True}}}, "takes all rows"),
        ({"test": {"frequency_weight": "weight"}}, "tests.t sets frequency_weight, which no"),
        (
            {"test": {"propensity": {"formula": "z", "overall": "z"}}},
            "tests.t sets propensity.overall, which no",
        ),
        (
            {"test": {"horizon": 1, "method": "bound", "sensitivity": 2}},
            "tests.t.sensitivity pushes",
        ),
        ({"test": {"cluster": "z"}, "clusters": {"count": 4}}, "tests.t.cluster names no clusters"),
        ({"test": {"survey_stratum": "survey_stratum"}, "clusters": {"count": 4}}, "tests.t uses"),
    ],
)
def test_what_is_refused(changes, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        drawn(**changes)


def test_without_warnings_none_is_counted_and_nothing_fails():
    found = hetu_cli.simulate(config(warnings=False, grid={"unused": 1}, first={"error": "t(3)"}))
    test = found.cells[0].tests["t"]
    assert (test.warning_rates, test.serious_rate, found.warnings) == ({}, None, [])


@pytest.mark.parametrize("warnings", [True, False])
@pytest.mark.parametrize(
    ("both", "reason"),
    [
        ({"propensity": 1}, 'the treatment "treat" has only "1"'),
        ({"outcome": 3}, 'the outcome "y" is constant: it is N in all N analysed rows'),
    ],
)
def test_a_test_that_always_fails_has_a_reason_and_no_rate(both, reason, warnings):
    given = config(strata=dict.fromkeys("ab", ONE | both), warnings=warnings, replications=2)
    test = hetu_cli.simulate(given).cells[0].tests["t"]
    assert (test.rejection_rate, test.reason) == (None, "every replication failed")
    assert [(why[: len(reason)], n) for why, n in test.failure_reasons.items()] == [(reason, 2)]


def test_a_gail_simon_test_takes_from_a_preset_only_what_it_can():
    trial = load_plan(config(test={"preset": "robust", "method": "gail_simon"})).trials["t"]
    assert (trial.study.config.h, trial.study.config.test.adjust_outcome) == ("overlap", False)


def test_batches_give_each_cell_its_own_replications_in_order(monkeypatch):
    given = config(first={"size": "n"}, grid={"n": [30, 40]}, replications=5, warnings=False)
    whole = hetu_cli.simulate(given)
    monkeypatch.setattr("hetu_cli.simulation.run._ROWS_IN_BATCH", 210)
    assert hetu_cli.simulate(given) == whole


def test_a_bound_rejects_at_the_level_at_which_a_pairs_widest_interval_reaches_a_half():
    strata = {"a": ONE, "b": ONE, "c": ONE | {"outcome": "2.5 * treat + z"}, "d": ONE}
    strata = {label: each | {"error": "normal(0, 1)"} for label, each in strata.items()}
    settings = {"propensity": "z", "sensitivity": [1.05, 1.2], "cluster": "cluster"}
    settings["test"] = {"variance": "small_sample"}
    given = config(test=settings | {"method": "bound"}, strata=strata, clusters={"count": 20})
    (p_value,) = hetu_cli.simulate(given).cells[0].tests["t"].p_values
    world = load_plan(given).worlds[0]
    frame = pd.DataFrame(draw_table(world, generator(0, world, 0)).columns)
    settings["test"] |= {"alpha": p_value / 6}
    found = result(frame, treatment="treat", stratum=STRATUM, covariates=[], **settings)
    widest = [pair["sensitivity"]["bounds"][-1] for pair in found["pairwise"]]
    margin = max(max(each["ci_low"] - 0.5, 0.5 - each["ci_high"]) for each in widest)
    assert margin == pytest.approx(0, abs=1e-9)
