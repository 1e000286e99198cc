"""Which terms are offered to a model, and at what level each is tested."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import chi2

from hetu_cli.stats.units import Units
from hetu_cli.weighting import score_tests, selection
from hetu_cli.weighting.candidates import standardise
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.score_tests import ScoreTests, clustered_log_p, of_outcome
from hetu_cli.weighting.selection import Response, missing_terms, select_terms


def normal(count, size):
    x = np.random.default_rng(0).normal(size=(count, size))
    return x, standardise(x[:, None], size), Units(size // 2, size)


def test_only_numbers_have_squares_and_wide_products_need_rows():
    place = np.arange(9000.0)
    levels = [[1.0 * (place % n == k) for k in range(1, n)] for n in (4, 12, 11)]
    late = np.append(place[:-1] % 2, 0.5)  # its third value is in the last row
    covariates = standardise([[late], [place % 2], [-1e9 - 1e-7 * (place % 2)], *levels], 9000)
    assert covariates.products([0, 1, 2], 50) == [(0, 0), (0, 1)]
    assert [covariates.products([3, 4], rows) for rows in (329, 330)] == [[], [(3, 4)]]
    assert covariates.products([4, 5], 9000) == []


def test_a_product_has_at_most_a_hundred_columns_and_a_spline_no_square():
    x = np.random.default_rng(0).normal(size=(101, 5))
    covariates = standardise([x[:1], x[:100], x, x[:2]], 5)
    assert covariates.products([3, 2, 1, 0], 9000) == [(0, 0), (0, 1), (0, 3)]
    assert covariates.products([0], 5) == [(0, 0)]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_outcomes_score_test_with_weights_and_with_clusters(weighted):
    (a, b, noise), covariates, _ = normal(3, 120)
    v, y = 1 + weighted * (np.arange(120) % 3), 50 * (noise + 0.3 * a * b)
    units = Units(60, 120, 1.0 * v if weighted else None)
    model, x = of_outcome(y, False, np.array([np.ones(120), a]), units), np.ones((120, 3))
    x[:, 1], x[:, 2] = a, units.treated
    left, rest = (sm.WLS(each, x, v).fit().resid for each in (y, *covariates.columns([(0, 1)])))
    scores, variance = v * left * rest, np.average(left**2, weights=v) * 120 / 117
    expected = chi2.logsf(scores.sum() ** 2 / (variance * (v * rest) @ (v * rest)), 1)
    assert ScoreTests(model, covariates, [(0, 1)]).log_p()[0] == pytest.approx(expected)
    totals = scores.reshape(-1, 4).sum(axis=1)
    found = clustered_log_p(model, covariates, (0, 1), np.arange(120) // 4)
    assert found == pytest.approx(chi2.logsf(totals.sum() ** 2 / (totals @ totals), 1))


@pytest.mark.parametrize("levels", [2, 3])
def test_a_term_has_no_test_if_the_model_has_it_or_fits_perfectly(levels):
    (a, b), _, units = normal(2, 90)
    own = [1.0 * (np.arange(90) % levels == k) for k in range(1, levels)]
    covariates, q = standardise([own, [b]], 90), np.array([np.ones(90), a, *own])

    def untested(y):
        found = ScoreTests(of_outcome(y, False, q, units), covariates, [(0,), (1,)])
        return np.isnan(found.log_p()).tolist()

    assert untested(1e-20 * (a + b)) == [True, False]
    assert untested(1e9 * a - 1e9) == [True, True]


def test_a_p_value_too_small_for_a_float_keeps_its_order():
    (noise,), _, units = normal(1, 4000)
    own = [1.0 * (np.arange(4000) % 3 == k) for k in (1, 2)]
    covariates, y = standardise([own], 4000), noise + 4 * own[0]
    fits = [sm.OLS(y, sm.add_constant(np.array([units.treated, *c]).T)).fit() for c in ([], own)]
    found = ScoreTests(of_outcome(y, False, np.ones((1, 4000)), units), covariates, [(0,)])
    statistic = (fits[0].ssr - fits[1].ssr) / fits[0].scale
    assert found.log_p()[0] == pytest.approx(-statistic / 2, abs=1.01)


def test_the_shortlist_has_the_clearest_terms_of_the_exact_tests(monkeypatch):
    x, _, units = normal(21, 1500)
    x[:10] = np.exp(x[:10])  # so that products differ in their variance
    covariates = standardise(x[:20, None], 1500)
    model, terms = (
        of_outcome(x[20], False, covariates.x, units),
        covariates.products(range(20), 1500),
    )
    listed = ScoreTests(model, covariates, terms).terms
    monkeypatch.setattr(score_tests, "_EXACT_WORK", 1500 * 210**2)
    exact = ScoreTests(model, covariates, terms).log_p()
    assert (len(listed), len(exact)) == (80, 210)
    assert {terms[place] for place in np.argsort(exact)[:65]} <= set(listed)


@pytest.mark.parametrize(
    ("on_outcome", "on_treatment", "found"), [(0.99, 0.99, 2), (1.01, 0.5, 0), (0.5, 1.01, 0)]
)
def test_a_misfit_shares_its_level_among_all_the_tests(
    on_outcome, on_treatment, found, monkeypatch
):
    """Two new terms by two outcomes; and then the two that passed, by three strata."""
    x, covariates, units = normal(2, 60)
    given = [[on_outcome / 4, np.nan, on_outcome / 4]] * 2 + [[on_treatment / 6] * 2]
    monkeypatch.setattr(ScoreTests, "log_p", lambda _: np.log(0.05 * np.array(given.pop(0))))
    fit, responses = fit_likelihood(list(x), units), [Response(x[0] ** 3, False)] * 2
    terms = missing_terms(lambda: fit, fit.basis.q, covariates, responses, units, 3, {})
    assert terms == [(0, 0), (1, 1)][:found]


@pytest.mark.parametrize(("treated", "kept"), [(39, []), (40, [0, 1, 2, 3])])
def test_every_covariate_is_kept_with_ten_rows_for_each_in_both_arms(treated, kept, monkeypatch):
    monkeypatch.setattr(selection, "ENTRY", 1e-9)
    covariates = normal(4, 200)[1]
    assert select_terms(covariates, [], Units(treated, 200), {}) == [(j,) for j in kept]


def test_a_pass_stops_at_a_tenth_as_many_columns_as_rows():
    x, covariates, units = normal(8, 40)
    chosen = select_terms(covariates, [Response(0.2 ** np.arange(8) @ x, False)], units, {})
    assert [term for term in chosen if len(term) == 1] == [(0,), (1,), (2,), (3,)]


@pytest.mark.parametrize(("level", "chosen"), [(0.099, [(0, 1)]), (0.101, [])])
def test_a_term_enters_under_a_tenth_shared_among_the_candidates(level, chosen, monkeypatch):
    def log_p(tests):
        return np.log([level / 3 if term == (0, 1) else 0.5 for term in tests.terms])

    monkeypatch.setattr(ScoreTests, "log_p", log_p)
    x, _, units = normal(2, 100)
    covariates = standardise([x[:1], x[1:], [np.ones(100)]], 100)
    assert select_terms(covariates, [], units, {}) == [(0,), (1,), *chosen]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("added", [0, 1])
def test_taking_a_term_out_of_the_others_is_fitting_it(added, weighted):
    (a, b, c, y), _, _ = normal(4, 90)
    covariates = standardise([[a], [b + a, c], [b * c + a + b]], 90)
    units, terms = Units(40, 90, 1 + np.abs(a) if weighted else None), [(0,), (1,), (2,)]
    model = of_outcome(y + a + b, False, np.ones((1, 90)), units)
    q = np.array([np.ones(90), *covariates.columns([terms[added]])])
    refitted = replace(of_outcome(y + a + b, False, q, units), noise=model.noise)
    tests = ScoreTests(model, covariates, terms)
    tests.add(added)
    expected = ScoreTests(refitted, covariates, terms).log_p()
    assert np.isnan(expected[added]) and tests.log_p() == pytest.approx(expected, nan_ok=True)


def test_beyond_twenty_thousand_rows_a_term_that_enters_is_taken_out_of_its_like():
    (a, b, c, noise), _, _ = normal(4, 60)
    x, n = np.tile([a, a + 0.1 * c, b], 2), np.full(120, 200.0)  # the arms have the same rows
    among = [(0,), (1,), (2,)]
    covariates, units = standardise(x[:, None], 120), Units(60, 120, n, repeats=n)
    y = 3 * x[0] + x[2] + np.tile(noise, 2) * units.sign
    fit = partial(selection._outcome, Response(y, False), units, None)
    assert selection._forward(covariates, [], among, units, fit) == [(0,), (2,)]


def misfit(x, y, robust, units):
    fit, covariates = fit_likelihood(list(x), units), standardise(x[:, None], units.size)
    return missing_terms(lambda: fit, fit.basis.q, covariates, [Response(y, robust)], units, 1, {})


def by_product(size, strength, seed=0):
    """The product of two covariates predicts the outcome, and the treatment with this strength."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(2, size))
    t = rng.logistic(size=size) < strength * x[0] * x[1]
    x = x[:, np.argsort(~t)]
    return x, x[0] * x[1] + rng.normal(size=size), int(t.sum())


def test_an_outlier_hides_a_missing_term_from_least_squares_alone():
    x, y, treated = by_product(300, 1.5)
    y[np.abs(x).sum(axis=0).argmin()] = 1e4
    assert [misfit(x, y, robust, Units(treated, 300)) for robust in (True, False)] == [[(0, 1)], []]


def test_chance_between_clusters_is_no_misfit_but_a_true_term_is():
    def found(size, strength, seed, clustered):
        x, y, treated = by_product(size, strength, seed)
        cluster = 7 * np.arange(size).repeat(15) if clustered else None
        units = Units(15 * treated, 15 * size, cluster=cluster)
        return (0, 1) in misfit(x.repeat(15, axis=1), y.repeat(15), True, units)

    assert sum(found(40, 0, seed, False) for seed in range(24)) >= 8
    assert sum(found(40, 0, seed, True) for seed in range(24)) <= 2
    assert found(200, 1.5, 0, True)


@pytest.mark.parametrize("unit", [1e-200, -1e-200, 1e140])
def test_candidates_are_standardised_in_any_units(unit):
    found = standardise([[unit * np.array([0.0, 0, 0, 0, 5])]], 5).x[1]
    assert found == pytest.approx(np.sign(unit) * np.array([-0.5, -0.5, -0.5, -0.5, 2]))
