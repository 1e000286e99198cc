"""The functions that spare a plain run scipy's import, against scipy."""

import numpy as np
import pytest
from scipy import special

from hetu_cli.stats.odds import expit, probabilities
from hetu_cli.stats.reference import critical_value
from hetu_cli.stats.tails import chi_square_tail, log_normal_tails, normal_tails

ENDS = [np.inf, -np.inf, np.nan, 0.0]


def assert_close(ours, theirs, rtol):
    np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=1e-300)


def test_scores_keep_their_digits_at_both_ends():
    log_odds = np.append(np.linspace(-800, 800, 4001), ENDS)
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        e, complement = probabilities(log_odds)
        assert_close(expit(log_odds), special.expit(log_odds), 1e-14)
    assert_close(e, special.expit(log_odds), 1e-14)
    assert_close(complement, special.expit(-log_odds), 1e-14)
    assert (e[-4:-2].tolist(), complement[-4:-2].tolist()) == ([1, 0], [0, 1])


def test_normal_tails_keep_their_shape_and_digits():
    z = np.append(np.linspace(-40, 40, 996), ENDS).reshape(10, 100)
    assert_close(normal_tails(z), 2 * special.ndtr(-np.abs(z)), 1e-12)
    assert normal_tails(np.array(1.0)).shape == ()


def test_log_tails_go_on_where_the_tails_underflow():
    z = np.concatenate([np.linspace(-60, -0.1, 600), np.geomspace(30, 1e9, 200), [35, np.nan]])
    assert_close(log_normal_tails(z), np.log(2) + special.log_ndtr(-np.abs(z)), 1e-12)


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 30, 99, 500])
def test_chi_square_tails(df):
    x = np.concatenate([np.geomspace(1e-12, 5000, 300), [df, 0, np.inf, np.nan]])
    assert_close([chi_square_tail(at, df) for at in x], special.chdtrc(df, x), 1e-11)


def test_a_statistic_that_rounds_below_zero_has_the_whole_tail():
    assert chi_square_tail(-1e-17, 3) == 1


@pytest.mark.parametrize("alpha", [1e-200, 1e-9, 0.01, 0.05, 0.5, 0.99])
def test_normal_critical_values(alpha):
    assert critical_value(alpha, None) == pytest.approx(-special.ndtri(alpha / 2), rel=1e-13)
