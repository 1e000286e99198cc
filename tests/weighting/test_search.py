"""The logit's search: its basis, its steps, and the rows that it sets aside."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from hetu_cli.stats.units import Units
from hetu_cli.weighting import ks, newton
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.fit import NoFit, coefficient_covariance
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.separation import _improvable
from tests import oracle


def separable(x, t):
    """By a linear programme: the rows that some direction fits better, with none fitted worse."""
    gains, size = np.column_stack([np.ones(len(t)), *x]) * (2 * t - 1)[:, None], len(t)
    bounds = [(None, None)] * gains.shape[1] + [(0, 1)] * size
    cost = np.append(np.zeros(gains.shape[1]), -np.ones(size))
    found = linprog(cost, np.hstack([-gains, np.eye(size)]), np.zeros(size), bounds=bounds)
    return found.x[-size:] > 0.5


@pytest.mark.parametrize("seed", range(25))
def test_the_separated_rows_are_those_of_a_linear_programme(seed):
    rng, t = np.random.default_rng(seed), 1.0 * (np.arange(60) < 25)
    z, rare = rng.normal(size=60) + t, rng.integers(-2, 3, (3, 60)) * (rng.random((3, 60)) < 0.05)
    x = [z, rare[0] - 3 * z - 40, rare[1] + 7.0, rare[2] - rare[1] + z]
    fit, apart = fit_likelihood(x, Units(25, 60)), separable([z, *rare], t)
    assert (np.isinf(fit.log_odds) == apart).all()
    residuals = (t - 1 / (1 + np.exp(-fit.log_odds)))[~apart]
    assert np.array(x)[:, ~apart] @ residuals == pytest.approx(np.zeros(4), abs=1e-7)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_poor_hint_does_not_hide_a_direction(unit):
    gains = np.array([[1.0, 0], [-1, 0], [0, -2], [1, -1]]) * [1, unit]
    for hint in ([1.0, 1], [0.0, -1]):
        assert _improvable(gains, np.array(hint)).tolist() == [False, False, True, True]


def test_a_fit_that_is_refused_counts_the_rows_at_fault():
    rng, marked = np.random.default_rng(0), 1.0 * (np.arange(40) >= 33)
    with pytest.raises(NoFit) as caught:
        fit_likelihood([np.zeros(40), *rng.normal(size=(1, 40)), marked], Units(2, 40))
    assert (caught.value.rank, list(caught.value.terms)) == (3, [2])
    assert caught.value.separated == 7


@pytest.fixture
def passes(monkeypatch):
    """The number of rows in each evaluation of the equations."""
    seen, evaluate = [], newton._evaluate
    monkeypatch.setattr(
        newton, "_evaluate", lambda q, *a: seen.append(q.shape[1]) or evaluate(q, *a)
    )
    return seen


def sample(size):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, size))
    t = rng.logistic(size=size) < x[0] - 2
    return list(x[:, np.argsort(~t)]), Units(int(t.sum()), size)


def test_a_fit_takes_few_passes_and_fewer_from_an_earlier_one(passes):
    x, units = sample(3000)
    first = fit_likelihood(x, units)
    assert set(passes) == {3000} and len(passes) <= 6
    passes.clear()
    assert fit_likelihood(x, units, before=first).beta == pytest.approx(first.beta)
    assert len(passes) == 1


def test_many_rows_start_from_the_fit_to_a_few(passes):
    x, units = sample(65_000)
    fit = fit_likelihood(x, units)
    assert set(passes) == {5000, 65_000} and passes.count(65_000) <= 4
    design = np.column_stack([np.ones(65_000), *x])
    np.testing.assert_allclose(
        1 / (1 + np.exp(-fit.log_odds)), oracle.scores(design, units.treated)
    )


@pytest.mark.parametrize("has_objective", [True, False])
def test_steps_are_damped_where_newtons_would_run_away(has_objective):
    def equations(at, _):
        objective = -np.log(np.cosh(at - 1)).sum() if has_objective else None
        return -np.tanh(at - 1), np.cosh(at - 1) ** -2.0, objective

    point, converged = newton.solve(np.ones((1, 1)), equations, np.array([4.0]), 8)
    assert (converged, point.beta[0]) == (True, pytest.approx(1, abs=1e-12))


def test_equal_sampling_weights_leave_the_coefficients_errors_alone():
    x, units = sample(300)
    tripled = Units(units.n_treated, 300, np.full(300, 3.0))
    plain, weighted = (coefficient_covariance(fit_likelihood(x, u), u) for u in (units, tripled))
    assert weighted == pytest.approx(plain)


@pytest.mark.parametrize("offset", [1e9, -1e9])
def test_a_column_is_aliased_by_what_rounding_leaves_of_it(offset):
    a, b, c = np.random.default_rng(0).normal(size=(3, 200))
    flicker = offset + np.spacing(offset) * (a > 0)
    columns = [flicker, a + offset, -5 * a, b, b + 1e-11 * c, b + 1e-6 * c, 1e-30 * a * b]
    basis = orthonormalise(columns, 200)
    assert basis.kept == [1, 3, 5, 6]
    assert basis.q @ basis.q.T / 200 == pytest.approx(np.eye(5), abs=1e-8)


@pytest.mark.parametrize("shape", ["normal", "far tails", "mostly zero", "minute"])
def test_ks_by_buckets_is_exact_and_sorts_few_rows(shape, monkeypatch):
    rng, size, sorted_rows = np.random.default_rng(0), 20_000, []
    values = rng.normal(size=size) + 0.3 * (np.arange(size) < 8000)
    values = {
        "far tails": np.sinh(3 * values) - 1e4,
        "mostly zero": np.maximum(values, 1.6),
        "minute": values * 1e-200,
    }.get(shape, values)
    signed = rng.random((2, size))
    signed /= np.repeat(np.add.reduceat(signed, [0, 8000], axis=1) * [1, -1], [8000, 12_000], 1)
    index, gaps = np.unique(values, return_inverse=True)[1], ks._sorted_gaps
    monkeypatch.setattr(ks, "_sorted_gaps", lambda v, r: sorted_rows.append(len(v)) or gaps(v, r))
    expected = [np.abs(np.bincount(index, own).cumsum()).max() for own in signed]
    assert ks.largest_gaps(values, signed, 8000, np.ptp(values)) == pytest.approx(expected)
    assert sorted_rows[0] <= size * {"normal": 0.02, "far tails": 0.2}.get(shape, 1)


@pytest.mark.parametrize("seed", range(8))
def test_ks_by_buckets_is_exact_under_two_unlike_weightings(seed):
    rng, treated = np.random.default_rng(seed), np.arange(4200) < 1500
    for values in (rng.normal(size=4200), rng.integers(4, size=4200) + 1.0 * treated * (seed % 5)):
        signed = rng.random((2, 4200)) ** np.array([[0], [40]])
        signed /= np.where(treated, (signed @ treated)[:, None], -(signed @ ~treated)[:, None])
        index = np.unique(values, return_inverse=True)[1]
        expected = [np.abs(np.bincount(index, own).cumsum()).max() for own in signed]
        assert ks.largest_gaps(values, signed, 1500, np.ptp(values)) == pytest.approx(expected)


def test_a_fit_to_chosen_rows_sets_aside_the_separated_among_them():
    x, units = sample(400)
    place = np.arange(400)
    rows, marked = place % 3 > 0, place >= 391
    fit = fit_likelihood([*x, 1.0 * marked], units.keep(rows), rows)
    assert (np.isneginf(fit.log_odds) == marked[rows]).all() and fit.unbounded == [2]
    free = rows & ~marked
    expected = oracle.scores(np.column_stack([np.ones(400), *x])[free], units.treated[free])
    assert 1 / (1 + np.exp(-fit.log_odds[~marked[rows]])) == pytest.approx(expected)
    later = fit_likelihood([each[rows] for each in x], units.keep(rows), before=fit)
    assert np.isfinite(later.log_odds).all()


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("x", "repeats", "separated"),
    [([1, 1, 0, 0, 0], [1, 2, 3, 4, 5], 15), ([0, 0, 0, 1, 1], [1, 1, 3, 4, 5], None)],
)
def test_separation_is_refused_if_it_is_complete_and_counts_repeats(x, repeats, separated, way):
    x, n = np.array(x[::way], dtype=float), np.array(repeats[::way], dtype=float)
    units = Units(2 if way > 0 else 3, 5, n, repeats=n)
    if separated is None:  # the smaller arm has just as many rows as the model has columns
        assert (np.isinf(fit_likelihood([x], units).log_odds) == x).all()
        return
    with pytest.raises(NoFit) as caught:
        fit_likelihood([x], units)
    assert (caught.value.separated, caught.value.rank) == (separated, 2)


@pytest.mark.parametrize("cluster", [np.zeros(300, dtype=int), np.arange(300)])
def test_one_cluster_or_one_for_each_row_leaves_the_models_own_errors(cluster):
    x, units = sample(300)
    fit = fit_likelihood(x, units)
    e = 1 / (1 + np.exp(-fit.log_odds))
    expected = np.linalg.inv((fit.basis.q * e * (1 - e)) @ fit.basis.q.T)
    assert coefficient_covariance(fit, replace(units, cluster=cluster)) == pytest.approx(expected)
