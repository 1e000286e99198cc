"""Predictive mean matching: who can give to whom. And how the copies are pooled."""

import numpy as np
import pytest

from hetu_cli.stats import imputation
from hetu_cli.stats.imputation import DONORS, Covariate, _nearest, impute
from hetu_cli.stats.pooling import pool


def imputed(columns, holes, known, treated):
    arms = [slice(0, treated), slice(treated, len(holes))]
    given = [Covariate(np.atleast_2d(columns), holes)], np.atleast_2d(known), arms
    (source,), borrowed = impute(*given, np.random.default_rng(0))
    return source, borrowed


@pytest.mark.parametrize("dimensions", [1, 2])
def test_donors_are_the_nearest(dimensions):
    rng = np.random.default_rng(0)
    offered, sought = (
        np.sort(rng.normal(size=(40, dimensions)), 0),
        rng.normal(0, 2, (30, dimensions)),
    )
    distances = np.linalg.norm(sought[:, None] - offered, axis=2)
    assert (_nearest(offered, sought, DONORS) == np.argsort(distances)[:, :5]).all()


@pytest.mark.parametrize("levels", [3, 6])
def test_a_category_that_the_rest_determine_is_recovered(levels):
    level = np.arange(600) % levels
    columns, holes = 1.0 * (level == np.arange(1, levels)[:, None]), np.arange(600) % 7 == 0
    known = [np.cos(2 * np.pi * level / levels), np.sin(2 * np.pi * level / levels)]
    source, _ = imputed(columns, holes, known, 300)
    assert not holes[source].any()
    assert (level[source] == level).mean() > 0.99


def test_a_category_of_one_level_is_filled_with_it():
    holes = np.arange(60) % 4 == 0
    source, _ = imputed(np.empty((0, 60)), holes, np.arange(60.0), 30)
    assert not holes[source].any()


@pytest.mark.parametrize(("seen", "borrowed"), [(11, [0]), (12, [])])
def test_an_arm_needs_ten_rows_beyond_its_columns(seen, borrowed):
    x, y = np.random.default_rng(0).normal(size=(2, 80))
    holes = (np.arange(80) >= seen) & (np.arange(80) < 20)
    assert imputed(x, holes, y, 20)[1] == borrowed


def test_an_arm_that_borrows_keeps_its_own_level():
    treated, y = np.arange(90) < 30, np.random.default_rng(0).normal(size=90)
    source, borrowed = imputed(y + 50 * treated, treated & (np.arange(90) >= 9), y, 30)
    assert (borrowed, treated[source].tolist()) == ([0], treated.tolist())


@pytest.mark.parametrize(("rows", "terms"), [(19, 3), (20, 7)])
def test_a_stratum_too_small_for_every_term_keeps_outcome_and_treatment(monkeypatch, rows, terms):
    used, match = [], imputation._match
    monkeypatch.setattr(imputation, "_match", lambda x, *a: used.append(x) or match(x, *a))
    x, *known = np.random.default_rng(0).normal(size=(6, rows))
    imputed(x, np.arange(rows) < 3, known, 9)
    (design,) = used
    assert design.shape[1] == terms
    assert np.corrcoef(design[:, 1], known[0][3:])[0, 1] == pytest.approx(1)
    assert (design[:, -1] > 0).tolist() == [row < 9 for row in range(3, rows)]


def test_a_small_arm_without_holes_borrows_nothing():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    assert imputed(x, np.arange(40) >= 35, y, 4)[1] == []


def test_fewer_than_five_rows_can_all_give():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    assert set(imputed(x, np.arange(60) >= 3, y, 30)[0][30:]) == {0, 1, 2}


def test_every_row_with_the_nearest_prediction_can_give_and_only_in_its_own_arm():
    place = np.arange(1200)
    group, holes = place % 2, place % 600 >= 24
    source, _ = imputed(9.0 * group + np.sin(place), holes, group, 600)
    assert set(source[holes]) == set(place[~holes])
    assert (group[source] == group).all() and (source // 600 == place // 600).all()


@pytest.mark.parametrize(("incomplete", "sweeps"), [(1, 1), (2, 5)])
def test_columns_with_holes_are_filled_in_turn_from_the_others(incomplete, sweeps, monkeypatch):
    used, match = [], imputation._match
    monkeypatch.setattr(imputation, "_match", lambda x, *a: used.append(x.shape) or match(x, *a))
    rng, place = np.random.default_rng(0), np.arange(60)
    given = [
        Covariate(rng.normal(size=(1, 60)), place < count) for count in (2, 3 * incomplete - 3)
    ]
    impute(given, rng.normal(size=(1, 60)), [slice(0, 25), slice(25, 60)], rng)
    assert used == [(23, 3), (22, 3)][:incomplete] * sweeps


def test_coefficients_are_drawn_from_their_posterior_though_a_term_is_aliased():
    """They are t on 12 degrees of freedom, whose variance is 12/10 of the classical one."""
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(14), rng.normal(size=14)])
    y, twice = 3 * rng.normal(size=(14, 1)), np.column_stack([x, x @ [0.3, -0.7]])
    fitted, drawn = imputation._posterior(twice, np.tile(y, 20_000), rng)
    beta, (squares,), *_ = np.linalg.lstsq(x, y)
    assert twice @ fitted[:, :1] == pytest.approx(x @ beta)
    leverage = (x @ np.linalg.pinv(x)).diagonal()
    errors = ((twice @ drawn - x @ beta) ** 2).mean(axis=1)
    assert errors == pytest.approx(squares / 10 * leverage, rel=0.05)  # four Monte Carlo SEs


@pytest.mark.parametrize(("own", "df"), [(None, 2 * (12 / 7) ** 2), (9, 2 * (12 / 7) ** 2), (4, 4)])
def test_copies_are_pooled_by_rubins_rules_with_no_more_freedom_than_one_has(own, df):
    values, within = np.array([[1.0, 7], [2, 3], [3, 5]]), np.array([[2, 1], [1, 58 / 21]])
    found = pool(values, within, own)
    assert found.values == pytest.approx([2, 5])
    assert found.covariance == pytest.approx(within + 4 / 3 * np.cov(values.T))
    assert (found.share, found.df) == pytest.approx((7 / 12, df))


@pytest.mark.parametrize("variance", [0, 1e-30, 2])
def test_copies_that_agree_or_are_undefined_keep_their_variance_and_freedom(variance):
    found = pool(np.tile([0.1, np.nan], (3, 1)), variance * np.eye(2), 7)
    assert found.values == pytest.approx([0.1, np.nan], nan_ok=True)
    assert (found.covariance.tolist(), found.df, found.share) == (
        [[variance, 0], [0, variance]],
        7,
        0,
    )
