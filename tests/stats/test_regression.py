import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from hetu_cli.stats.regression import _robust_scale, least_squares, regress, remove_covariates
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import orthonormalise
from tests.studies import assert_close, result, tests_of

ADJUSTED = {"test": {"adjust_outcome": True}}


@pytest.mark.parametrize(("ours", "theirs"), [("x * z + g", "t + x * z + g"), ("none", "t")])
def test_gail_simon_is_least_squares_on_the_rows_before_trimming(frame, ours, theirs):
    frame["g"] = 1.0 * ((frame.index % 13 == 0) & (frame.t == 0))  # separated in the logit
    fits = [smf.ols(f"y ~ {theirs}", rows).fit() for _, rows in frame.groupby("s")]
    effects, precision = np.array([[fit.params["t"], fit.bse["t"] ** -2] for fit in fits]).T
    expected = precision @ (effects - np.average(effects, weights=precision)) ** 2
    trimming = {"overlap": "none" if ours == "none" else "both"}
    found = result(frame, propensity=ours, trimming=trimming)["gail_simon"]
    assert (found["statistic"], found["df"]) == (pytest.approx(expected, rel=1e-9), 2)
    assert found["p_value"] == pytest.approx(stats.chi2.sf(expected, 2), rel=1e-9)


def test_the_adjusted_outcome_is_what_statsmodels_huber_regression_leaves(frame):
    left = frame.copy()
    for _, rows in frame.groupby("s"):
        model = smf.rlm("y ~ t + x + z", rows, M=sm.robust.norms.HuberT())
        fit = model.fit(conv="coefs", tol=1e-13, maxiter=500)
        left.loc[rows.index, "y"] -= rows[["x", "z"]] @ fit.params[["x", "z"]]
    trimming = {"overlap": "both"}
    found = result(frame, trimming=trimming, **ADJUSTED)
    assert_close(tests_of(found), tests_of(result(left, trimming=trimming)), 1e-7)


@pytest.mark.parametrize("weight", [None, "z"])
def test_adding_the_terms_to_the_outcome_does_not_move_the_result(frame, weight):
    settings = ADJUSTED | {"propensity": "x + z + I(x^2)", "sampling_weight": weight}
    slope = frame.s.map({"a": 5, "b": -300, "c": 0.1})
    moved = frame.assign(y=frame.y + slope * frame.x - 2 * frame.z + 7 * frame.x**2 + 11)
    assert_close(tests_of(result(moved, **settings)), tests_of(result(frame, **settings)), 1e-7)


def test_whole_sampling_weights_act_as_repeated_rows(frame):
    frame["v"] = 1 + frame.index % 3
    weighted = result(frame, sampling_weight="v", **ADJUSTED)["pairwise"]
    repeated = result(frame.loc[frame.index.repeat(frame.v)], **ADJUSTED)["pairwise"]
    assert [p["u"] for p in weighted] == pytest.approx([p["u"] for p in repeated], abs=1e-9)


def test_a_stratum_that_is_mostly_zero_can_be_adjusted(frame):
    frame["y"] *= (frame.index % 4 == 0) | (frame.s != "b")
    found, moved = result(frame, **ADJUSTED), result(frame.assign(y=frame.y + frame.x), **ADJUSTED)
    assert found["outcome_adjusted"]
    assert_close(tests_of(moved), tests_of(found), 1e-6)


def test_the_residuals_of_a_huber_regression_are_clipped_at_its_bound(frame):
    x = sm.add_constant(frame[["x", "z"]].to_numpy())
    fit = sm.RLM(frame.y * 9, x).fit(conv="coefs", tol=1e-13, maxiter=500)
    beta, residuals = regress(frame.y.to_numpy() * 9, x.T, Units(0, len(frame)))
    assert beta[1:] == pytest.approx(fit.params.to_numpy()[1:])
    assert residuals == pytest.approx(np.clip(fit.resid, -1.345 * fit.scale, 1.345 * fit.scale))


@pytest.mark.parametrize("size", [30, 31])
def test_weights_in_the_adjustment_are_repeats_and_its_mean_is_kept(size):
    x, y = np.random.default_rng(0).standard_t(3, (2, size))
    v, adjusted = 1 + np.arange(size) % 3, []
    for rows, units in [
        (np.arange(size), Units(15, size, 1.0 * v)),
        (np.arange(size).repeat(v), Units(v[:15].sum(), v.sum())),
    ]:
        q = orthonormalise([x[rows]], len(rows)).q
        adjusted.append(remove_covariates((x + y)[rows], q, units))
    assert adjusted[0].repeat(v) == pytest.approx(adjusted[1])
    assert adjusted[1].mean() == pytest.approx(np.average(x + y, weights=v))


@pytest.mark.parametrize(
    ("y", "variance"),
    [([0.3, 0.1], 0), ([0.3, 0.1, 0.1], 0), ([0.1] * 4, 0), ([3, 1, 1, 1], 0), ([3, 1, 2], 0.75)],
)
def test_a_perfect_fit_has_no_variance(y, variance):
    found = least_squares(np.array(y, dtype=float), np.ones((1, len(y))), Units(1, len(y)))
    assert found == pytest.approx((y[0] - np.mean(y[1:]), variance), abs=1e-15)
    assert (found[1] == 0) == (variance == 0)


@pytest.mark.parametrize("unit", [1e-14, 1e14])
def test_both_regressions_take_repeats_as_rows_in_any_units(unit):
    x, y = np.random.default_rng(0).standard_t(3, (2, 30))
    n = 1 + np.arange(30) % 3
    units, q = Units(12, 30, 1.0 * n, repeats=1.0 * n), orthonormalise([x], 30).q
    design = np.array([*q, units.treated])
    expanded = y.repeat(n), design.T.repeat(n, axis=0)
    fit, (estimate, variance) = sm.OLS(*expanded).fit(), least_squares(unit * y, q, units)
    assert [estimate / unit, variance**0.5 / unit] == pytest.approx([fit.params[2], fit.bse[2]])
    huber = sm.RLM(*expanded).fit(conv="coefs", tol=1e-13, maxiter=500).params
    assert regress(unit * y, design, units)[0][1:] / unit == pytest.approx(huber[1:])


def test_the_scale_of_mostly_zeros_is_a_hundredth_of_their_98th_percentile():
    sizes = np.append(np.zeros(60), np.arange(1.0, 42))
    assert _robust_scale(sizes, Units(50, 101)) == pytest.approx(0.39)
