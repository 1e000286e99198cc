"""Predictive mean matching: who can give to whom."""

import numpy as np
import pytest

from hetu_cli.stats import imputation
from hetu_cli.stats.imputation import DONORS, Covariate, _nearest, impute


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
    assert (_nearest(offered, sought, DONORS) == np.argsort(distances)[:, :DONORS]).all()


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
