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
from hetu_cli.weighting.trimming import optimal_threshold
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
    assert optimal_threshold(log_odds, None) == pytest.approx(expit(-3))


def test_a_formula_for_h_takes_its_limit_at_the_ends():
    with np.errstate(all="ignore"):
        h, _ = tilt_of(oracle.H["entropy"], np.array([-np.inf, 0, np.inf]))
    assert h == pytest.approx([0, np.log(2), 0], abs=1e-12)
