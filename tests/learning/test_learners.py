"""The learners alone: what they can find, and what they must not see."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import mannwhitneyu

from hetu_cli.learning.boosting import _grow, boost
from hetu_cli.learning.lasso import _bends, fit_lasso
from hetu_cli.learning.learners import _clipped, learn, skill
from hetu_cli.stats.units import Units
from hetu_cli.weighting.selection import HELPS, Response, helpful_predictions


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
    ],
    ids=["line", "band", "curves", "products"],
)
def test_the_lasso_recovers_a_shape_on_fresh_rows(shape):
    rng = np.random.default_rng(1)
    x, fresh = rng.uniform(-2, 2, (2, 4, 600))
    fit = fit_lasso(x, shape(x) + 0.3 * rng.normal(size=600), np.full(600, 1 / 600))
    assert np.mean((fit.predict(fresh) - shape(fresh)) ** 2) < 0.1 * shape(fresh).var()


def test_weights_decide_which_rows_the_learners_follow():
    x, treated, _, fold = rows(200)
    heavy = np.arange(200) % 2 == 0
    outcome = np.where(heavy, x[1], -x[1])
    found = learn(x, treated, outcome, np.where(heavy, 50.0, 1.0), fold, in_turn).predict(x, fold)
    assert np.corrcoef(found[1], x[1])[0, 1] > 0.9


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
        assert kept[0] == (z > HELPS)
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
    assert min(losses) == pytest.approx(loss(trees.predict(x)))
