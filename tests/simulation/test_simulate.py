from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from hetu_cli.simulation.draw import STRATUM as PLACE
from hetu_cli.simulation.draw import draw_table
from hetu_cli.simulation.plan import load_plan
from hetu_cli.simulation.replicate import generator
from hetu_cli.stats import influence
from tests.studies import ROOT, invoke, invoke_json, report, result, spawn

LEVEL = ROOT / "configs/simulation/level.yaml"
STRATUM = {
    "size": "n",
    "covariates": {"z": "normal(0, 1)"},
    "propensity": "logistic(0.5 * z)",
    "outcome": "treat + 3 * z",
    "error": "normal(0, 1)",
}
BASE = {
    "grid": {"n": 120},
    "strata": {"a": STRATUM, "b": STRATUM},
    "tests": {"u": {"propensity": "z"}},
}


@pytest.fixture
def config(tmp_path):
    def config(**changes):
        (tmp_path / "simulation.yaml").write_text(yaml.safe_dump(BASE | changes, sort_keys=False))
        return tmp_path / "simulation.yaml"

    return config


def simulate(path, count, *flags):
    return invoke_json("simulate", path, "--replications", count, "--workers", 1, *flags)


@pytest.mark.long
def test_one_and_two_workers_give_the_same_report():
    runs = [
        spawn(
            "simulate", LEVEL, "--replications=60", "--set=grid.n=60", f"--workers={n}", "--json=-"
        )
        for n in (1, 2)
    ]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 2
    assert runs[0].stdout == runs[1].stdout


def test_a_replication_depends_on_the_seed_its_cell_and_its_index_alone(config):
    def p_values(count, sizes, seed):
        cells = simulate(config(grid={"n": sizes}, seed=seed), count)["cells"]
        return cells[-1]["tests"]["u"]["p_values"]

    assert p_values(3, [60], 0) == p_values(5, [40, 60], 0)[:3]
    assert len({*p_values(3, [60], 0), *p_values(3, [60], 1)}) == 6


@pytest.mark.long
def test_null_p_values_are_uniform_only_with_the_propensity_term(config, monkeypatch):
    def fit_to_uniform():
        p_values = simulate(config(), 250)["cells"][0]["tests"]["u"]["p_values"]
        return stats.kstest(p_values, "uniform").pvalue

    assert fit_to_uniform() > 0.001
    # With these sums at zero, η loses its second term.
    monkeypatch.setattr(
        influence, "_by_point", lambda q, scale, point, count: np.zeros((len(q), count))
    )
    assert fit_to_uniform() < 1e-10


def first_replication(world):
    table = draw_table(world, generator(0, world, 0))
    return pd.DataFrame(table.columns).rename(columns={PLACE: "s"})


def test_a_replication_gets_the_finer_bins_of_hetu_test(config):
    wide = STRATUM | {"size": 5000}
    path = config(grid={}, strata={"a": wide, "b": wide | {"outcome": "treat", "error": "z / 1e4"}})
    found = result(first_replication(load_plan(path).worlds[0]), treatment="treat", covariates="z")
    assert not found["exact"]
    p_values = simulate(path, 1)["cells"][0]["tests"]["u"]["p_values"]
    assert p_values == [pytest.approx(found["global"]["p_value"], rel=1e-12)]


def test_warnings_are_counted_as_hetu_test_gives_them(config):
    curved = STRATUM | {"propensity": "logistic(0.6 * z^2 - 0.6)", "outcome": "treat + z^2"}
    path = config(strata={"a": curved, "b": STRATUM})
    found, world = simulate(path, 9)["cells"][0]["tests"]["u"], load_plan(path).worlds[0]
    frames = (pd.DataFrame(draw_table(world, generator(0, world, k)).columns) for k in range(9))
    given = [
        report(frame, stratum=PLACE, treatment="treat", covariates="z")["warnings"]
        for frame in frames
    ]
    counts = Counter(code for own in given for code in {each["code"] for each in own})
    assert found["warning_rates"] == {code: count / 9 for code, count in counts.items()}
    serious = [any(each["severity"] == "serious" for each in own) for own in given]
    assert 0 < found["serious_rate"] == np.mean(serious) < 1


def test_replications_get_the_p_values_of_hetu_test(config):
    tests = {
        "plain": {"propensity": "z"},
        "trimmed": {"propensity": "z + I(z^2)", "h": "att", "trimming": {"overlap": "both"}},
        "none": {"propensity": "none", "test": {"statistic": "max"}},
        "known": {"propensity": {"score": "true_score"}, "trimming": {"threshold": 0.35}},
        "gail_simon": {"propensity": "z", "method": "gail_simon"},
        "mean_test": {"propensity": "z", "method": "mean_test", "cluster": "cluster"},
        "all": {
            "propensity": "z",
            "cluster": "cluster",
            "sampling_weight": "weight",
            "test": {"variance": "small_sample", "adjust_outcome": True, "statistic": "max_z"},
        },
    }
    stratum = STRATUM | {"sampling": "0.4 + 0.5 * (y > 0)", "error": "u + t(4)"}
    clusters = {"count": 30, "effects": {"u": "normal(0, 1)"}}
    path = config(strata=dict.fromkeys("abc", stratum), clusters=clusters, tests=tests)
    cell, world = simulate(path, 1)["cells"][0], load_plan(path).worlds[0]
    frame = first_replication(world)
    assert set(frame.weight.round(9)) == {2.5, round(1 / 0.9, 9)}
    assert frame.groupby("cluster").u.nunique().max() == 1
    for name, settings in tests.items():
        method = settings.pop("method", "global")
        found = result(frame, treatment="treat", covariates=[], **settings)
        assert cell["tests"][name]["p_values"] == [
            pytest.approx(found[method]["p_value"], rel=1e-9)
        ]
        trimmed = [mean["control"] for mean in cell["tests"][name]["mean_trimmed"]]
        assert trimmed == [stratum["trimmed_control"] for stratum in found["strata"]]


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(1, 2)", stats.norm(1, 2)),
        ("uniform(-2, 3)", stats.uniform(-2, 5)),
        ("t(4)", stats.t(4)),
        ("cauchy(1, 2)", stats.cauchy(1, 2)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        ("exponential(3)", stats.expon(scale=3)),
        ("gamma(2, 3)", stats.gamma(2, scale=3)),
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("binomial(5, 0.3)", stats.binom(5, 0.3)),
        ("poisson(4)", stats.poisson(4)),
    ],
)
def test_distributions_are_scipys(text, law):
    stratum = STRATUM | {"covariates": {"z": "0", "w": "law"}}
    plan = load_plan(
        BASE | {"grid": {"n": 20_000, "law": text}, "strata": dict.fromkeys("ab", stratum)}
    )
    values = draw_table(plan.worlds[0], np.random.default_rng(0)).columns["w"]
    points = law.ppf([0.1, 0.5, 0.9])
    assert (values[:, None] <= points).mean(axis=0) == pytest.approx(law.cdf(points), abs=0.015)


def test_failures_are_counted_and_not_redrawn(config, tmp_path):
    path = config(
        grid={"n": [7, 4]}, tests={"u": {"propensity": "z"}, "never": {"propensity": "poly(z, 6)"}}
    )
    document = simulate(path, 40, "--tables", tmp_path, "--html", tmp_path / "page.html")
    test, never = document["cells"][0]["tests"].values()
    ran = [p for p in test["p_values"] if p is not None]
    assert 0 < test["failures"] == 40 - len(ran) == sum(test["failure_reasons"].values()) < 40
    rate = np.mean(np.array(ran) <= 0.05)
    assert (test["rejection_rate"], test["mc_se"]) == (
        rate,
        pytest.approx(np.sqrt(rate * (1 - rate) / len(ran))),
    )
    assert (never["rejection_rate"], never["failures"]) == (None, 40)
    assert document["warnings"][0]["code"] == "failed_replications"
    assert pd.read_csv(tmp_path / "rejections.csv").failures[0] == test["failures"]
    assert (
        "Failed replications"
        in invoke("simulate", path, "--replications=9", "--workers=1", "--strict", code=5).stdout
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("strata.a.outcome=treat + zz", 'Did you mean "z"'),
        ("strata.a.propensity=z", "logistic()"),
        ("strata.a.propensity=logistic(treat)", "not defined there"),
        ("strata.a.error=normal(0, -1)", "cannot be drawn"),
        ("strata.a.error=log(z)", "undefined"),
        ("strata.a.size=n / 7", "whole number"),
        ("strata.a.size=1e9", "limit"),
        ("strata.a.covariates.n=1", "in use"),
        ("strata.a.sise=1", '"size"'),
        ("grid.delta=[0, 1]", "no expression uses it"),
        ("grid.n=[100, 2]", "whole number"),
        ("tests.u.propensity=z + y", '"y"'),
        ("tests.u.cluster=cluster", "names no clusters"),
        ("tests.u={propensity: z, method: gail_simon, sampling_weight: weight}", "mean_test"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(config, monkeypatch, setting, words):
    monkeypatch.setattr("hetu_cli.simulation.run.run_simulation", pytest.fail)
    assert words in invoke("simulate", config(), "--set", setting, code=2).stderr


def test_a_config_for_the_other_command_is_pointed_there(study):
    assert "hetu simulate" in invoke("test", LEVEL, code=2).stderr
    assert "hetu test" in invoke("simulate", study, code=2).stderr
