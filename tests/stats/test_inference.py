import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests

from hetu_cli.stats.chi_square_sum import upper_tail
from hetu_cli.stats.inference import (
    DIFFERENCE,
    LOG,
    NO_VARIATION,
    PROBABILITY,
    Estimate,
    adjust_p_values,
    equality_test,
    global_test,
    holm,
    standard_errors,
    wald,
)
from hetu_cli.stats.reference import maximum_tail, mixture_tail, two_sided, wald_tail
from tests.studies import make_frame, result


@pytest.mark.parametrize("df", [1, 2, 3, 10, 45, 1225])
@pytest.mark.parametrize("p", [1 - 1e-9, 0.99, 0.6, 0.4, 0.05, 1e-4, 1e-12, 1e-100])
def test_equal_weights_give_the_chi_square_tail(df, p):
    assert upper_tail(np.full(df, 3e-5), 3e-5 * stats.chi2.isf(p, df)) == pytest.approx(p, 1e-8, 0)


@pytest.mark.parametrize("weights", [(1, 0.5), (1, 0.3, 0.01), (5, 1e-3, 1e-9), (2, 1.9, 1, 0.2)])
@pytest.mark.parametrize("x", [0.01, 1, 8, 40, 300])
def test_paired_weights_give_a_sum_of_exponentials(weights, x):
    exact = sum(
        np.exp(-x / (2 * own)) * np.prod([own / (own - other) for other in weights if other != own])
        for own in weights
    )
    assert upper_tail(np.repeat(weights, 2).astype(float), x) == pytest.approx(exact, 1e-8, 0)


@pytest.mark.parametrize("x", [2.0, 4.9, 5.1, 9.0, 60.0])
def test_one_large_weight_among_many_small_ones(x):
    small = stats.chi2(1000, scale=0.004)
    exact, _ = integrate.quad(lambda v: small.pdf(v) * stats.chi2.sf(x - v, 1), 2, 7, epsabs=0)
    assert upper_tail(np.append(np.full(1000, 0.004), 1.0), x) == pytest.approx(exact, 1e-6, 0)


def test_the_tail_is_never_zero_or_above_one():
    assert upper_tail(np.array([1.0, 0.5]), 1e9) > 0
    assert 1 - 1e-9 < upper_tail(np.array([1.0, 0.5]), 1e-20) <= 1
    assert upper_tail(np.array([1.0]), 0.0) == 1


@pytest.mark.parametrize("statistic", ["sum_squares", "max", "max_z"])
def test_the_global_p_value_against_simulation(statistic):
    frame = make_frame(rows=40, strata="abcd")
    found = result(frame, test={"statistic": statistic, "p_adjust": "simultaneous"})
    u, covariance = np.array([p["u"] for p in found["pairwise"]]), np.array(found["covariance"])
    se, size = np.sqrt(covariance.diagonal()), found["rows"]["analysed"]
    measure = {
        "sum_squares": lambda d: size * (d**2).sum(axis=-1),
        "max": lambda d: np.sqrt(size) * np.abs(d).max(axis=-1),
        "max_z": lambda d: np.abs(d / se).max(axis=-1),
    }[statistic]
    draws = np.random.default_rng(7).multivariate_normal(0 * u, covariance, 400_000)
    test = found["global"]
    assert (test["method"], test["statistic"]) == (statistic, pytest.approx(measure(u - 0.5)))
    p = (measure(draws) >= test["statistic"]).mean()
    assert abs(test["p_value"] - p) < 4 * np.hypot(
        np.sqrt(p * (1 - p) / 400_000), test["mc_se"] or 0
    )
    assert (test["mc_se"] is None) == (statistic == "sum_squares")
    largest = np.abs(draws / se).max(axis=1)
    for pair in found["pairwise"]:
        simulated = (largest >= abs(pair["u"] - 0.5) / pair["se"]).mean()
        assert pair["p_adjusted"] == pytest.approx(simulated, abs=0.007)  # four Monte Carlo SEs


@pytest.mark.parametrize("statistic", ["sum_squares", "max", "max_z"])
def test_with_two_strata_every_statistic_is_the_z_test(statistic):
    found = result(make_frame(strata="ab"), test={"statistic": statistic})
    pair = found["pairwise"][0]
    z_test = 2 * stats.norm.sf(abs(pair["u"] - 0.5) / pair["se"])
    assert found["global"]["p_value"] == pytest.approx(z_test, rel=1e-8)
    assert pair["p_value"] == pytest.approx(z_test, rel=1e-12)


def test_a_simulated_p_value_stays_informative_beyond_its_draws():
    test = global_test(np.array([0.6, 0.5, 0.5]), 1e-4 * np.eye(3), 100, "max_z", 0)
    assert test.p_value == pytest.approx(3 * 2 * stats.norm.sf(10), rel=1e-6, abs=0)


@pytest.mark.parametrize(("ours", "theirs"), [("holm",) * 2, ("bonferroni",) * 2, ("bh", "fdr_bh")])
def test_adjusted_p_values_are_statsmodels(ours, theirs):
    pairs = result(make_frame(strata="abcde"), test={"p_adjust": ours})["pairwise"]
    expected = multipletests([pair["p_value"] for pair in pairs], method=theirs)[1]
    assert [pair["p_adjusted"] for pair in pairs] == pytest.approx(expected, rel=1e-12)


def test_intervals_follow_alpha_and_stay_within_zero_and_one(frame):
    frame.loc[(frame.s == "c") & (frame.t == 1), "y"] += 4
    pairs = result(frame, test={"alpha": 1e-6, "p_adjust": "none"})["pairwise"]
    for pair in pairs:
        margin = stats.norm.isf(5e-7) * pair["se"]
        assert pair["ci_low"] == pytest.approx(pair["u"] - margin)
        assert pair["ci_high"] == pytest.approx(min(pair["u"] + margin, 1))
        assert pair["p_adjusted"] == pair["p_value"]
    assert pairs[1]["ci_high"] == 1


@pytest.mark.parametrize("statistic", ["sum_squares", "max", "max_z"])
def test_with_no_variance_results_are_null_with_a_reason(frame, statistic):
    apart = frame.y + 100 * frame.t * frame.s.map({"a": 2, "b": 3, "c": 1})
    found = result(frame.assign(y=apart), test={"statistic": statistic})
    for test in [
        found["global"],
        found["trend"],
        *found["pairwise"],
        found["strata"][0]["mann_whitney"],
    ]:
        assert test["p_value"] is None
        assert test["reason"]
    assert [pair["u"] for pair in found["pairwise"]] == pytest.approx([1, 0, 0])


def test_a_perfect_fit_has_no_gail_simon_test(frame):
    test = result(frame.assign(y=frame.x + frame.t))["gail_simon"]
    assert (test["p_value"], "perfectly" in test["reason"]) == (None, True)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("spread", [0, 0.02, 0.4])
def test_with_many_strata_the_reduced_covariance_gives_the_full_p_value(spread, clustered):
    frame = make_frame(rows=24, strata=[f"s{k:02}" for k in range(27)])
    place = frame.s.str[1:].astype(int)
    frame = frame.assign(
        y=(frame.y + frame.t * place * (spread - 0.4)).round(), c=frame.index % 500
    )
    found = result(frame, propensity="none", cluster="c" if clustered else None)
    covariance, test = np.array(found["covariance"]), found["global"]
    assert np.sqrt(covariance.diagonal()) == pytest.approx(
        [pair["se"] for pair in found["pairwise"]]
    )
    values = np.linalg.eigvalsh(covariance)
    full = upper_tail(values[values > 1e-14], test["statistic"] / len(frame))
    assert test["p_value"] == pytest.approx(full, rel=0.01, abs=0)
    z = sum(pair["u"] - 0.5 for pair in found["pairwise"]) / covariance.sum() ** 0.5
    assert found["trend"]["statistic"] == pytest.approx(z)


def test_the_covariance_can_be_left_out(frame):
    found = result(frame, test={"covariance": False})
    assert (found["covariance"], found["undefined"]["covariance"]) == (
        None,
        "test.covariance is false",
    )
    assert found["global"] == result(frame)["global"]


@pytest.mark.parametrize("statistic", ["sum_squares", "max", "max_z"])
def test_a_pair_with_no_variance_leaves_the_others_their_test(statistic):
    test = global_test(np.array([0.6, 0.5]), np.diag([0.0025, 0]), 100, statistic, 0)
    assert test.p_value == pytest.approx(2 * stats.norm.sf(2))


def test_a_certain_difference_has_a_size_but_no_z():
    certain = np.array([0.6, 1]), np.diag([0.0025, 0]), 100
    assert global_test(*certain, "max_z", 0).statistic is None


@pytest.mark.parametrize(
    ("method", "u", "statistic"),
    [("sum_squares", 1, 25), ("max", 0, 5), ("max_z", 1, None), ("max_z", 0.5, None)],
)
def test_a_test_with_no_variance_still_names_its_method(method, u, statistic):
    found = global_test(np.full(1, u), np.zeros((1, 1)), 100, method, 0)
    assert (found.statistic, found.p_value) == (statistic and pytest.approx(statistic), None)
    assert (found.method, found.reason) == (method, NO_VARIATION)


def test_holm_counts_the_tests_that_have_no_p_value():
    assert holm(np.array([0.04, 0.01, 0.3, 0.011]), 5) == pytest.approx([0.12, 0.05, 0.6, 0.05])
    assert holm(np.array([0.6, 0.1]), 3) == pytest.approx([1, 0.3])


def test_far_out_the_largest_of_unequal_normals_is_the_widest():
    (p,), (error,) = maximum_tail(np.diag([4.0, 0.01]), np.array([20.0]), 0, None)
    assert (p, error) == (pytest.approx(2 * stats.norm.sf(10), 1e-9, 0), 0)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_equality_bears_one_exact_or_very_vague_estimate_but_not_two_exact_ones(unit):
    def statistic(*variances):
        given = unit * np.array([0.0, 1, 3]), unit**2 * np.diag(variances)
        return equality_test(*given, None, "why").statistic

    assert statistic(0, 1, 4) == pytest.approx(1 + 9 / 4)
    assert statistic(1e20, 1, 1) == pytest.approx(2)
    assert statistic(0, 0, 1) is None
    tied = unit**2 * np.array([[1, 0, 0], [0, 4, 4], [0, 4, 4]])
    found = equality_test(np.arange(3.0), tied, None, "why")
    assert (found.statistic, found.p_value, found.reason, found.df) == (None, None, "why", 2)


@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize(
    ("link", "value", "back", "z"),
    [
        (DIFFERENCE, -0.3, np.positive, 1.5),
        (LOG, -0.3, np.exp, 1.5),
        (PROBABILITY, 0.1, lambda each: np.maximum(each, 0), 2),
    ],
)
def test_an_estimate_below_its_null_is_tested_on_its_link_and_shown_off_it(
    link, value, back, z, df
):
    reference, found = stats.t(df) if df else stats.norm(), wald(value, 0.2, link, 0.1, df)
    expected = back(value + 0.2 * reference.ppf([0.5, 0.05, 0.95]))
    assert [found.estimate, found.ci_low, found.ci_high] == pytest.approx(expected)
    assert (found.se, found.p_value) == pytest.approx((0.2, 2 * reference.sf(z)))
    certain = Estimate(pytest.approx(expected[0]), 0, reason=NO_VARIATION)
    assert wald(value, 0.0, link, 0.1, df) == certain


def test_a_ratio_too_vague_for_a_float_has_a_finite_interval():
    assert 1e300 < wald(0.0, 1e4, LOG, 0.05, None).ci_high < np.inf


@pytest.mark.parametrize("df", [None, 1e4])
def test_no_p_value_is_below_1e_minus_300(df):
    found = [two_sided(np.array(-60.0), df), wald_tail(3600, 2, df)]
    assert [*found, mixture_tail(np.ones(1), 1490 if df is None else 3600, df)] == [1e-300] * 3
    assert mixture_tail(np.ones(2), 0.0, df) == 1


def test_a_standard_error_that_is_only_rounding_is_zero():
    assert standard_errors(np.diag([-1e-18, 0.8e-20, 1.21e-20])) == pytest.approx(
        [0, 0, 1.1e-10], rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("method", "factors"),
    [("none", [1, 1]), ("bonferroni", [3, 3]), ("holm", [2, 3]), ("bh", [1.5, 3])],
)
def test_a_pair_without_a_p_value_still_counts_in_the_family(method, factors):
    given = np.array([0.3, 1, 0.65]), np.diag([0.01, 0, 0.0025])
    found = adjust_p_values(*given, method, 0, 9)
    assert found[::2] == pytest.approx(2 * stats.t.sf([2, 3], 9) * factors) and np.isnan(found[1])
    assert np.isnan(adjust_p_values(np.ones(1), np.zeros((1, 1)), "simultaneous", 0, 9)).all()


def test_the_largest_of_several_t_stays_between_its_own_bounds():
    (p,), _ = maximum_tail(np.full((1, 1), 4.0), np.array([5.0]), 0, 3)
    assert p == pytest.approx(2 * stats.t.sf(2.5, 3))
    (low, far), (error, _) = maximum_tail(np.ones((3, 3)), np.array([1.0, 30]), 0, 20)
    assert error == pytest.approx((low * (1 - low) / 100_000) ** 0.5)
    assert low == pytest.approx(2 * stats.t.sf(1, 20), abs=4 * error)
    assert far == pytest.approx(3 * 2 * stats.t.sf(30, 20), rel=1e-6, abs=0)
