"""The lasso's parts, against their definitions."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from sklearn.linear_model import lars_path

from hetu_cli.learning import lasso
from hetu_cli.learning.lasso import _bends, _likeliest_products, _select


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("size", [60, 600])
def test_the_fit_is_the_point_of_the_weighted_path_with_the_least_criterion(size, seed):
    rng = np.random.default_rng(seed)
    x, w = rng.normal(size=(12, size)), rng.uniform(0.2, 3, size)
    y = 50 + 20 * 0.7 ** np.arange(12) @ x / size**0.5 + rng.normal(size=size)
    x, w = (x + 3) * np.geomspace(0.1, 10, 12)[:, None], w / w.sum()
    z = (x - (x @ w)[:, None]).T
    z /= np.sqrt(w @ z**2)
    path = lars_path(z * np.sqrt(w)[:, None], (y - y @ w) * np.sqrt(w), method="lasso")[2]
    fits, n, count = y @ w + (z @ path).T, 1 / (w @ w), 1 + (path != 0).sum(axis=0)
    criterion = np.log((y - fits) ** 2 @ w) + 2 * np.log(np.log(n)) * count / (n - count - 1)
    terms = np.array([np.ones(size), *x, np.full(size, 7.0)])
    beta = _select(terms, np.arange(1, 14), y, w)
    assert beta @ terms == pytest.approx(fits[criterion.argmin()], abs=1e-3)


@pytest.mark.parametrize("value", [0, -0.1, 0.1])
def test_a_constant_outcome_has_only_an_intercept(value):
    terms = np.array([np.ones(30), np.arange(30.0)])
    beta = _select(terms, np.array([1]), np.full(30, value), np.full(30, 1 / 30))
    assert beta.tolist() == [pytest.approx(value), 0]


@pytest.mark.parametrize(("count", "curves"), [(3, 2), (40, 2), (40, 1)])
@pytest.mark.parametrize("sd", [2, 3, 4])
def test_the_products_offered_match_the_residuals_by_three_errors(sd, count, curves, monkeypatch):
    monkeypatch.setattr(lasso, "CURVES", curves)
    rng = np.random.default_rng(0)
    x, w = rng.normal(2, [[1], [3], [0.2]], (3, 400)), rng.uniform(0.2, 3, 400)
    terms, w = np.array([np.ones(400), *x, np.maximum(x[0] - 2, 0), x[1] > 2]), w / w.sum()
    beta, curve = np.array([0.3, 1, 0.5, 0, -3, 4]), np.array([0, 1, 2, 3, 1, 2])
    factors = [(beta * (curve == 1)) @ terms, (beta * (curve == 2)) @ terms, *x, beta @ terms]
    factors = [(f - f @ w) / np.cov(f, aweights=w, ddof=0) ** 0.5 for f in factors]
    residual = factors[0] * factors[1] - factors[2] * factors[4] + sd * rng.normal(size=400)
    factors = factors[2 - curves :]  # the first curve is the weaker
    products = [a * b for a, b in combinations_with_replacement(factors, 2)]
    noise = residual**2 @ w * (w @ w)
    z = [abs(w * residual @ p) / (np.cov(p, aweights=w, ddof=0) * noise) ** 0.5 for p in products]
    expected = [products[k] for k in np.argsort(z)[::-1] if z[k] > 3][:count]
    y = beta @ terms + residual
    left, right = _likeliest_products(terms, beta, curve, np.arange(1, 4), y, w, count)
    assert (left @ terms) * (right @ terms) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("columns", "knots"), [(1, 60), (4, 25), (200, 5), (201, 1)])
def test_the_columns_share_a_hundred_knots(columns, knots):
    bends = _bends(np.tile(np.arange(200.0), (columns, 1)))
    found = bends.knot[bends.is_step & (bends.column == columns - 1)]
    assert found.tolist() == (199 * (np.arange(knots) + 0.5) // knots).tolist()


def test_columns_of_two_values_have_no_bends():
    assert _bends(np.eye(3)).terms(np.eye(3)).tolist() == [[1, 1, 1], *np.eye(3).tolist()]


@pytest.mark.parametrize(("side", "room"), [(6, 0), (16, 10), (999, 200)])
def test_bends_are_factors_too_as_far_as_the_work_allows(side, room, monkeypatch):
    """A constant and two columns, with their curves, take up 6 of the `side` factors."""
    asked, nothing = [], np.empty((2, 0))
    monkeypatch.setattr(lasso, "_likeliest_products", lambda *given: asked.append(given) or nothing)
    monkeypatch.setattr(lasso, "_WORK", 120 * (side + 0.5) ** 2)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 120))
    fit = lasso.fit_lasso(x, np.abs(x[1]) + 0.05 * rng.normal(size=120), np.full(120, 1 / 120))
    assert np.mean((fit.predict(x) - np.abs(x[1])) ** 2) < 0.1 * np.abs(x[1]).var()
    ((terms, _, curve, own, _, _, count),) = asked
    assert (own[:2].tolist(), len(own), count) == ([1, 2], 2 + room, 40 + room // 2)
    for term, column in zip(terms[1:], curve[1:], strict=True):
        assert (np.diff(term[x[column - 1].argsort()]) >= 0).all()  # it rises with its own column
