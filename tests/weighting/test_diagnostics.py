"""The measures behind the warnings about scores, against their definitions."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from scipy.stats import chi2

from hetu_cli.stats.units import Units
from hetu_cli.weighting import diagnostics
from hetu_cli.weighting.diagnostics import extreme_share, miscalibration, trimmed_share
from hetu_cli.weighting.tilting import NAMED, tilt_of
from hetu_cli.weighting.trimming import TrimRules, optimal_threshold, trim
from hetu_cli.weighting.weights import unadjusted_weights
from tests import oracle

E = np.array([0.0199, 0.3, 0.9801, 0.98 - 1e-4, 0.0201, 0.01, 0.5, 0.99])
V = 2.0 ** np.arange(8)
UNITS, TREATED = Units(4, 8, V), np.arange(8) < 4


@pytest.mark.parametrize("h", NAMED)
def test_the_trimmed_share_is_of_the_target_population(h):
    mass = V * {"att": TREATED, "atc": ~TREATED}.get(h, oracle.H[h](E))
    kept = np.abs(E - 0.5) < 0.4
    found = trimmed_share(logit(E), UNITS, kept, h, NAMED[h])
    assert found == pytest.approx(mass[~kept].sum() / mass.sum())


@pytest.mark.parametrize(
    ("h", "rows", "among"),
    [
        ("ate", [0, 2, 5, 7], range(8)),
        ("att", [2], range(4)),
        ("atc", [5], range(4, 8)),
        ("overlap", [], range(8)),
        ("entropy", [], range(8)),
        (lambda e: e**0.56, [0, 2, 5, 7], range(8)),  # a weight at 0.02 is 4.1 times that at 0.5
        (lambda e: e**0.58, [2, 7], range(8)),  # and here 3.9 times
    ],
)
def test_extreme_scores_count_on_the_sides_where_weights_grow(h, rows, among):
    tilt = NAMED.get(h) or (lambda log_odds: tilt_of(h, log_odds))
    found = extreme_share(logit(E), UNITS, str(h), tilt)
    assert found == pytest.approx(V[rows].sum() / V[among].sum())


def scored(intercept, slope, size=4000):
    rng = np.random.default_rng(0)
    log_odds = rng.normal(size=size)
    t = rng.random(size) < expit(intercept + slope * log_odds)
    return log_odds[np.argsort(~t)], np.sort(t)[::-1] * 1.0, rng.uniform(0.2, 3, size)


@pytest.mark.parametrize("clustered", [False, True])
def test_supplied_scores_get_a_score_test_and_then_a_logit(clustered, monkeypatch):
    seen = []
    monkeypatch.setattr(diagnostics, "chi_square_tail", lambda *a: seen.append(a) or chi2.sf(*a))
    log_odds, t, v = scored(0.5, 0.4)
    cluster = np.arange(len(t)) // 4 if clustered else None
    found = miscalibration(log_odds, Units(int(t.sum()), len(t), v, cluster))
    x, e = sm.add_constant(log_odds), expit(log_odds)
    scores, spread = x * (v * (t - e))[:, None], (x.T * v**2 * e * (1 - e)) @ x
    if clustered:
        spread = np.cov(scores.reshape(-1, 4, 2).sum(axis=1).T, ddof=0) * len(t) / 4
    total = scores.sum(axis=0)
    assert seen == [(pytest.approx(total @ np.linalg.solve(spread, total)), 2)]
    assert found == pytest.approx(sm.GLM(t, x, sm.families.Binomial(), var_weights=v).fit().params)


def test_scores_that_are_wrong_by_little_pass_however_clear_that_is(monkeypatch):
    log_odds, t, v = scored(0.1, 1.4)
    v *= 1 + np.abs(log_odds)
    fit = sm.GLM(t, sm.add_constant(log_odds), sm.families.Binomial(), var_weights=v).fit()
    e, fitted = expit(log_odds), fit.fittedvalues
    matter = v * (e * (1 - e) + fitted * (1 - fitted))
    error = np.average((logit(fitted) - log_odds) ** 2, weights=matter) ** 0.5
    for limit in (0.999, 1.001):
        monkeypatch.setattr(diagnostics, "MISFIT_SIZE", limit * error)
        assert (miscalibration(log_odds, Units(int(t.sum()), len(t), v)) is None) == (limit > 1)


def test_scores_that_tell_some_rows_arms_perfectly_have_no_slope():
    log_odds = np.repeat([0.2, 0, 0, -0.2], [200, 9, 9, 200])
    assert miscalibration(log_odds, Units(209, 418)) == (None, None)


def test_the_optimal_threshold_takes_weights_as_repeats_and_ties_together():
    log_odds, v = np.array([0, 0.5, -1, 2, -2.6, 3, 3, 5]), np.array([9, 9, 1, 1, 1, 1, 1, 1])
    found = optimal_threshold(log_odds, 1.0 * v)
    assert found == optimal_threshold(log_odds.repeat(v), None) == pytest.approx(expit(-1))
    assert optimal_threshold(log_odds[::-1], 1.0 * v[::-1]) == found
    assert optimal_threshold(log_odds, None) == pytest.approx(expit(-3))
    kept, applied = trim(log_odds, Units(4, 8, 1.0 * v), TrimRules(threshold="optimal"))
    assert (np.flatnonzero(kept).tolist(), applied) == ([0, 1, 2], found)


@pytest.mark.parametrize(
    ("log_odds", "threshold"),
    [([0, 0.5, -1], 0), ([0, 0.5, -1, np.inf], expit(-1)), ([np.inf, -np.inf], 0)],
)
def test_the_optimal_threshold_is_zero_unless_it_trims_some_and_keeps_some(log_odds, threshold):
    assert optimal_threshold(np.array(log_odds), None) == pytest.approx(threshold)


@pytest.mark.parametrize(
    ("overlap", "trimmed"), [("both", [2, 5]), ("treated", [2]), ("controls", [5])]
)
def test_a_score_that_leaves_the_other_arms_range_only_by_rounding_is_kept(overlap, trimmed):
    log_odds = np.array([-1, 2 + 1e-12, 2 + 1e-6, 2, -1 - 1e-12, -1 - 1e-6, 0])
    kept, _ = trim(log_odds, Units(3, 7), TrimRules(overlap))
    assert np.flatnonzero(~kept).tolist() == trimmed


def test_a_formula_for_h_takes_its_limit_at_the_ends():
    with np.errstate(all="ignore"):
        h, _ = tilt_of(oracle.H["entropy"], np.array([-np.inf, 0, np.inf]))
    assert h == pytest.approx([0, np.log(2), 0], abs=1e-12)


@pytest.mark.parametrize("h", NAMED)
def test_a_named_h_is_finite_at_the_ends_and_level_at_one_half_if_symmetric(h):
    values, slopes = NAMED[h](np.array([-np.inf, -1e-12, 1e-12, np.inf]))
    assert values == pytest.approx(oracle.H[h](np.array([1e-15, 0.5, 0.5, 1 - 1e-15])), abs=1e-12)
    assert slopes[1:3] == pytest.approx([{"att": 0.5, "atc": -0.5}.get(h, 0)] * 2, abs=1e-9)
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(
    ("treated", "size", "wrong"),
    [(232, 400, False), (233, 400, True), (2248, 4000, False), (2250, 4000, True)],
)
def test_scores_are_wrong_beyond_one_in_a_thousand_and_a_quarter_in_log_odds(
    treated, size, wrong, clustered
):
    """The first two have p of 0.0014 and 0.00097, which clusters that are alike must not lower."""
    units = Units(treated, size, cluster=np.arange(size) % 7 if clustered else None)
    expected = (pytest.approx(logit(treated / size)), None) if wrong else None
    assert miscalibration(np.zeros(size), units) == expected


def test_effective_sizes_and_the_heaviest_share_are_those_of_single_repeats():
    n = np.array([1.0, 6, 2, 2, 1])
    weights = unadjusted_weights(Units(2, 5, n * [4, 1, 1, 3, 2], repeats=n))
    assert weights.heaviest == pytest.approx([0.4, 0.3])
    assert weights.effective_sizes == pytest.approx([100 / (16 + 6), 100 / (2 + 18 + 4)])
