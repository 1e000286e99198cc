"""`propensity.fit: balance`."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import hetu_cli
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balancing import NoBalance, fit_balance
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.tilting import NAMED
from tests import oracle
from tests.studies import assert_close, make_frame, refusal, result, small_frame, tests_of

BALANCE = {"propensity": {"fit": "balance"}}


def estimates(frame, v, h):
    y = frame.y.to_numpy()
    strata = oracle.by_stratum(frame, v, h, "balance")
    tables = [oracle.differences(y[own], t, a) for own, t, _, a in strata]
    return np.array([oracle.four_fold_sum(*tables), *(d @ mass for d, mass in tables)])


@pytest.mark.parametrize("h", [h for h in oracle.H if h != "overlap"])
def test_estimates_and_errors_against_numerical_derivatives(h):
    frame, clustered = small_frame(rows=36 if h == "atc" else 24), h in ("att", "entropy")
    found = result(frame, h=h, sampling_weight="v", cluster="c" if clustered else None, **BALANCE)
    ours = [*found["pairwise"], *(stratum["mean_difference"] for stratum in found["strata"])]
    eta = oracle.derivatives(lambda v: estimates(frame, v, h), len(frame), frame.v.to_numpy())
    errors = np.sqrt(oracle.covariance(frame, eta, frame.c if clustered else None).diagonal())
    values = [each.get("u", each.get("estimate")) for each in ours]
    assert values == pytest.approx(estimates(frame, frame.v.to_numpy(), h), rel=1e-9)
    assert [each["se"] for each in ours] == pytest.approx(errors, rel=1e-6)


def test_the_coefficients_have_sandwich_errors():
    frame = small_frame()
    rows = frame[frame.s == "a"]
    x, t = oracle.design(rows), rows.t.to_numpy()

    def coefficients(v):
        e = oracle.balancing_scores(x, t, "ate", v)
        return np.linalg.lstsq(x, np.log(e / (1 - e)))[0]

    eta = oracle.derivatives(coefficients, len(rows))
    found = result(frame, **BALANCE)["strata"][0]["propensity"]["coefficients"]
    assert [each["se"] for each in found] == pytest.approx(np.linalg.norm(eta, axis=0), rel=1e-5)


@pytest.mark.parametrize("h", oracle.H)
def test_every_term_is_exactly_balanced_on_the_rows_kept(h):
    frame = make_frame(200).assign(g=lambda f: np.resize(list("pqr"), len(f)), xx=lambda f: f.x**2)
    settings = {"covariates": ["x", "z", "g", "xx"], "h": h, "trimming": {"threshold": 0.2}}
    found, plain = result(frame, **settings, **BALANCE), result(frame, **settings)
    assert found["rows"] == plain["rows"] != result(frame)["rows"]
    assert max(abs(row["after"]["smd"]) for s in found["strata"] for row in s["balance"]) < 1e-9
    if h == "overlap":
        assert_close(tests_of(found), tests_of(plain))


@pytest.mark.parametrize("seed", range(30))
def test_it_is_solved_just_where_the_treated_means_lie_among_the_controls(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(40) < 26
    x = rng.standard_t(4, (40, 2)) + 0.9 * t[:, None]
    hull = linprog(np.zeros(14), A_eq=[np.ones(14), *x[~t].T], b_eq=[1, *x[t].mean(axis=0)])
    rows = pd.DataFrame({"t": t, "x": x[:, 0], "z": x[:, 1], "y": rng.normal(size=40)})
    frame = pd.concat([rows.assign(s="a"), rows.assign(s="b")])
    if hull.success:
        assert (
            abs(result(frame, h="att", **BALANCE)["strata"][0]["balance"][0]["after"]["smd"]) < 1e-8
        )
    else:
        with pytest.raises(
            hetu_cli.HetuError, match="no weighted average of the controls"
        ) as error:
            result(frame, h="att", **BALANCE)
        assert error.value.exit_code == 4


def test_separated_rows_may_stay_only_without_weight(frame):
    frame["g"] = 1 * frame.index.isin(frame.index[frame.t == 0][:9])
    settings = BALANCE | {"covariates": ["x", "z", "g"]}
    refusal(frame, 4, "separate the arms", **settings)
    refusal(frame, 4, "no weighted average of the treated", h="atc", **settings)
    found, without = (
        result(frame, h="att", **settings),
        result(frame[frame.g == 0], h="att", **BALANCE),
    )
    assert [p["u"] for p in found["pairwise"]] == pytest.approx(
        [p["u"] for p in without["pairwise"]]
    )


def test_there_must_be_a_model_to_fit(frame):
    refusal(frame, 2, "fit: balance", propensity={"fit": "balance", "formula": "none"})


def test_a_search_that_runs_out_of_steps_is_no_balance(monkeypatch):
    x, units = np.sin(np.arange(40.0)) + (np.arange(40) < 15) / 2, Units(15, 40)
    start = fit_likelihood([x, x**2], units)
    assert fit_balance(start, units, NAMED["att"]).score @ x == pytest.approx(0, abs=1e-9)
    monkeypatch.setattr("hetu_cli.weighting.balancing.STEPS", 1)
    with pytest.raises(NoBalance):
        fit_balance(start, units, NAMED["att"])
