"""The learners alone: what they can find, and what they must not see."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import mannwhitneyu
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from hetu_cli.learning.boosting import _grow, boost, one_thread
from hetu_cli.learning.lasso import _bends, fit_lasso
from hetu_cli.learning.learners import _clipped, learn, skill
from hetu_cli.stats.units import Units
from hetu_cli.weighting.selection import Response, helpful_predictions


def in_turn(task, items):
    return list(map(task, items))


def rows(size=300, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(3, size))
    treated = (rng.random(size) < expit(2 * (x[0] > 0) - 1)).astype(float)
    outcome = 2 * (x[0] > 0) + x[1] * x[2] + treated + 0.3 * rng.normal(size=size)
    return x, treated, outcome, np.arange(size) % 5


@pytest.mark.parametrize("changed", ["outcome", "treated"])
def test_no_prediction_saw_its_own_fold(changed):
    x, treated, outcome, fold = rows(150)
    outcome[:5], outcome[7] = 50, -5  # so that the fences at which it is clipped matter too
    given = {"treated": treated, "outcome": outcome}

    def predicted():
        return learn(x, **given, weight=None, fold=fold, each=in_turn, trees=5).predict(x, fold)

    before = predicted()
    given[changed][7] = 1e6 if changed == "outcome" else 1 - treated[7]
    after, own = predicted(), fold == fold[7]
    assert np.array_equal(before[:, own], after[:, own])
    assert all((before != after)[:, fold == other].any() for other in set(fold[~own]))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "shape",
    [
        lambda x: 2 * x[0] - x[1],
        lambda x: 2.0 * (np.abs(x[0]) < 0.7),
        lambda x: np.sin(2 * x[0]) + np.abs(x[1]),
        lambda x: x[0] * x[1] + (x[2] > 0) * x[0],
        lambda x: x[0] * x[1] * (1 + x[2]),
        lambda x: 4.0 * (x[0] > 0) * (x[1] > 0) - 4.0 * (x[0] > 0) * (x[2] > 0),
    ],
    ids=["line", "band", "curves", "products", "three factors", "corners"],
)
def test_the_lasso_recovers_a_shape_on_fresh_rows(shape):
    rng = np.random.default_rng(1)
    x, fresh = rng.uniform(-2, 2, (2, 4, 600))
    fit = fit_lasso(x, shape(x) + 0.3 * rng.normal(size=600), np.full(600, 1 / 600))
    assert np.mean((fit.predict(fresh) - shape(fresh)) ** 2) < 0.1 * shape(fresh).var()


def test_skill_is_r_squared_and_the_mann_whitney_statistic():
    x, treated, outcome, fold = rows()
    found = learn(x, treated, outcome, None, fold, in_turn).predict(x, fold)
    r_squared, auc = skill(found, treated, outcome, None)
    low, high = np.percentile(outcome, [25, 75])
    y = outcome.clip(4 * low - 3 * high, 4 * high - 3 * low)
    own = treated * found[2] + (1 - treated) * found[1]
    assert r_squared == pytest.approx(1 - np.mean((y - own) ** 2) / y.var()) and r_squared > 0.8
    pairs = treated.sum() * (1 - treated).sum()
    wins = mannwhitneyu(found[0, treated == 1], found[0, treated == 0]).statistic
    assert auc == pytest.approx(wins / pairs) and auc > 0.6
    assert np.mean(found[2] - found[1]) == pytest.approx(1, abs=0.25)


def test_a_prediction_is_kept_as_statsmodels_score_test_says():
    rng, units, verdicts = np.random.default_rng(2), Units(100, 200), set()
    treated = (np.arange(200) < 100).astype(float)
    for strength in np.linspace(-0.5, 0.6, 23):
        x, y, noise, other = rng.normal(size=(4, 200))
        log_odds = noise + strength * treated
        logit = sm.GLM(treated, sm.add_constant(x), sm.families.Binomial()).fit()
        size = logit.score_test(exog_extra=log_odds[:, None])[0].item() ** 0.5
        z = size * np.sign(log_odds @ logit.resid_response)
        kept = helpful_predictions([x], [log_odds, other, other], Response(y, False), units)
        assert kept[0] == (z > 1.645)
        verdicts.add(kept[0])
    assert verdicts == {True, False}
    for sign in (1, -1):  # one that predicts the wrong way round is noise
        given = [noise, sign * y + other, sign * y + other**2]
        assert helpful_predictions([x], given, Response(y, False), units)[1:] == [sign > 0] * 2


def test_bends_stand_at_even_quantiles_of_columns_with_three_values(monkeypatch):
    monkeypatch.setattr("hetu_cli.learning.lasso.KNOTS", 10)
    x = np.array([np.arange(101.0), np.arange(101) % 2, np.arange(101) % 3])
    bends = _bends(x)
    found = [*zip(bends.column.tolist(), bends.knot.tolist(), bends.is_step.tolist(), strict=True)]
    even = [(0, knot, is_step) for is_step in (False, True) for knot in (10, 30, 50, 70, 90)]
    assert found == [*even, (2, 1, False), (2, 0, True), (2, 1, True)]
    assert bends.terms(x)[[0, 1, 4, 9], 12].tolist() == [1, 12, 2, 1]


def test_skill_takes_weights_as_repeats():
    rng = np.random.default_rng(0)
    predicted, treated, y = rng.normal(size=(3, 60)), np.arange(60.0) % 2, rng.random(60)
    v = 1 + 3 * (y > 0.5)
    repeated = predicted.repeat(v, axis=1), treated.repeat(v), y.repeat(v)
    assert skill(predicted, treated, y, 1.0 * v) == pytest.approx(skill(*repeated, None))
    assert skill(predicted, treated, 0 * y + 2, None)[0] is None


def test_an_outcome_is_clipped_three_quartile_ranges_out_unless_it_has_none():
    wild = np.array([-99.0, 0, 99])
    assert _clipped(wild, np.array([0, 1, 2, 3, 9])).tolist() == [-5, 0, 9]
    assert _clipped(wild, np.array([0, 1, 1, 1, 9])).tolist() == wild.tolist()


def test_predictions_are_in_the_outcomes_units():
    x, treated, outcome, fold = rows(100)
    plain, moved = (
        learn(x[:1], treated, y, None, fold % 2, in_turn, 0).predict(x[:1], fold % 2)
        for y in (outcome, 8 * outcome - 64)
    )
    assert moved[1:] == pytest.approx(8 * plain[1:] - 64, abs=1e-5)


@pytest.mark.parametrize("binary", [False, True])
def test_trees_stop_at_the_least_weighted_loss_on_rows_held_out(binary):
    x, treated, outcome, fold = rows()
    y, v, seen = treated if binary else outcome, 1 + 3.0 * treated, fold > 1
    (trees,) = boost(x, [(seen, y)], v, in_turn, binary)
    losses = _grow(x, v, trees.model.max_iter, binary, (trees.model, (seen, y)))

    def loss(fit):
        each = -np.log(expit(fit * (2 * y - 1))) if binary else (y - fit) ** 2
        return each[~seen] @ v[~seen]

    share = np.average(y[seen], weights=v[seen])
    assert losses[0] == pytest.approx(loss(np.log(share / (1 - share)) if binary else 0))
    assert losses[0] > min(losses) == pytest.approx(loss(trees.predict(x)))


def test_skill_is_measured_on_the_clipped_outcome():
    y, treated = np.array([0.0, 1, 2, 3, 99]), np.array([1.0, 0, 1, 0, 0])
    predicted = np.array([[2, 1, 0, -1, 3], [7, 1, 7, 3, 5], [0, 7, 2, 7, 7]])
    r_squared = 1 - (9 - 5) ** 2 / 5 / np.var([0, 1, 2, 3, 9])
    assert skill(predicted, treated, y, None) == pytest.approx((r_squared, 3 / 6))


@pytest.mark.parametrize(("z", "kept"), [(1.63, False), (1.66, True)])
@pytest.mark.parametrize("arm", [1, 2])
def test_both_outcomes_are_kept_if_either_clearly_helps(arm, z, kept):
    units = Units(20, 40)
    basis = np.linalg.qr(np.array([np.ones(40), units.treated, *rows(40)[0][:2]]).T)[0].T
    y = z * basis[2] + (38 - z**2) ** 0.5 * basis[3]  # so that its residual variance is 1
    predicted = [np.zeros(40)] * 3
    predicted[arm] = basis[2]
    assert helpful_predictions([], predicted, Response(y, False), units) == [False, kept, kept]


def test_a_prediction_is_left_out_if_it_is_known_or_only_separates_rows():
    (x, y, noise), units = rows(100)[0], Units(50, 100)
    response, control = Response(y, False), y + noise
    given = [x, control, control + (np.arange(100) < 3)]
    assert helpful_predictions([x], given, response, units) == [False, True, False]
    assert helpful_predictions([x, 1.0 * (np.arange(100) < 3)], given, response, units)[2]
    assert helpful_predictions([units.treated], given, response, units) == [False] * 3


@pytest.mark.parametrize(
    ("loss", "sizes", "count"),
    [
        (lambda k: 1 / (k + 1), [12, 30, 75, 150, 300], 300),
        (lambda k: 1 + (k - 8) ** 2, [12], 8),
        (lambda k: 1 + (k - 9) ** 2, [12, 30], 9),
        (lambda k: 1000 - 0.4 * k, [12], 12),
        (lambda k: 1000 - 0.45 * np.minimum(k, 12) - k / 1000, [12, 30], 30),
    ],
)
def test_more_trees_are_tried_while_the_last_quarter_is_best_and_saves_enough(loss, sizes, count):
    tried = []

    def each(grow, folds):
        tried.append(grow.args[2])
        k = np.arange(tried[-1] + 1)
        return [loss(k) + k, -k]

    found = boost(None, [None, None], None, each)
    assert (tried, [trees.count for trees in found]) == (sizes, [count] * 2)
    assert (boost(None, [None], None, each, count=40)[0].count, tried[len(sizes) :]) == (40, [40])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_predictions_are_a_weighted_lasso_of_the_clipped_outcome_and_trees_on_the_rest():
    x, treated, _, _ = rows(240)
    x, fold, v = x[:2], np.arange(240) % 2, 1 + 3 * (x[2] > 0) + np.sin(np.arange(240)) / 2
    outcome = x[0] + treated + np.sin(5 * x[0] * x[1]) / 3
    outcome[1], x[0, [0, 2]] = 1e3, (-40, 40)
    learnt = learn(x, treated, outcome, 1e-7 * v, fold, in_turn, 3)
    assert not learnt.treatment[0].model.early_stopping  # which would hold out rows of its own

    seen, both = fold == 1, np.vstack([x, treated])
    w, y = v[seen] / v.mean(), _clipped(outcome, outcome[seen])[seen]
    unit = (y - y.min()) / np.ptp(y)
    lasso = fit_lasso(both[:, seen], unit, w / w.sum())
    settings = {"max_leaf_nodes": 6, "min_samples_leaf": 10, "learning_rate": 0.2, "max_bins": 63}
    odds = HistGradientBoostingClassifier(max_iter=3, **settings)
    rest = HistGradientBoostingRegressor(max_iter=3, **settings)
    with one_thread("openmp"):
        odds.fit(x[:, seen].T, treated[seen], w)
        rest.fit(both[:, seen].T, unit - lasso.predict(both[:, seen]).clip(0, 1), w)
        expected = [odds.decision_function(x[:, ~seen].T)]
        for arm in (0, 1):
            at = np.vstack([x[:, ~seen], np.full(120, arm)])
            expected.append(
                y.min() + np.ptp(y) * (lasso.predict(at).clip(0, 1) + rest.predict(at.T))
            )
    assert learnt.predict(x, fold)[:, ~seen] == pytest.approx(np.array(expected), abs=1e-5)
