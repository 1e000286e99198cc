"""What a stratum's design reports, and which rows its effects then come from."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import hetu_cli
from hetu_cli.pipeline.design import terms
from hetu_cli.pipeline.estimate import effects
from hetu_cli.results.json_form import plain
from tests import oracle
from tests.cohorts import TRIAL, rows
from tests.pipeline.stages import analysed, designed, refused, told, weights_of
from tests.studies import CONFIG, assert_close, make_frame

TIME = {"time": "days", "event": "cause", "positive": 1}


@pytest.fixture
def frame():
    frame, place = make_frame(60, "ab"), np.arange(120)
    return frame.assign(
        e=expit(frame.x),
        v=0.5 + place % 4,
        n=1 + place % 3,
        well=1 * (frame.y > 1.5),
        days=1 + place * 7 % 23,
        cause=np.resize([1, 1, 0, 2, 1, 2, 1], 120),
    )


@pytest.mark.parametrize(
    "outcome", ["y", "well", TIME | {"competing": 2, "horizon": 15}, {"time": "z", "event": "well"}]
)
def test_trimmed_rows_count_only_in_the_crude_effects(frame, outcome):
    frame.loc[frame.index[frame.e.between(0.25, 0.75)][::2], "z"] = 60  # which settles the horizon
    settings = {"outcome": outcome, "sampling_weight": "v", "covariates": []}
    scored = settings | {"propensity": {"score": "e"}}
    (found,) = analysed(frame, trimming={"threshold": 0.25}, **scored).results
    (kept,) = analysed(frame[frame.e.between(0.25, 0.75)], **scored).results
    (crude,) = analysed(frame, propensity="none", **settings).results
    assert found.rows.trimmed == len(frame) - kept.rows.analysed > 20
    for ours, left, every in zip(
        *([*r.strata, r.average] for r in (found, kept, crude)), strict=True
    ):
        for key in ("effects", "events", "all_events", "share", "ess_treated", "ess_control"):
            assert_close(plain(getattr(ours, key)), plain(getattr(left, key)), 1e-7, key)
        assert [each.at_risk for each in ours.survival] == [each.at_risk for each in left.survival]
        assert_close(plain(ours.crude), plain(every.effects), 1e-7)
        assert ours.crude_events == every.events
    assert found.test.p_value == pytest.approx(kept.test.p_value)
    assert found.tests["crude_u"].statistic == pytest.approx(crude.test.statistic)


def test_every_row_has_its_fate_score_and_weight(frame):
    frame = frame.assign(v=frame.v * (frame.index % 9 > 0), x=frame.x.mask(frame.index % 7 == 0))
    found = weights_of(frame, sampling_weight="v", trimming={"threshold": 0.3}, h="atc")
    reason, score = np.where(frame.v == 0, "sampling weight is zero", "missing value"), frame.e * 0
    for _, own in frame[frame.v > 0].dropna().groupby("s"):
        for fate in ("trimmed", "kept"):
            score[own.index] = oracle.scores(oracle.design(own), own.t.to_numpy(), own.v.to_numpy())
            reason[own.index], own = fate, own[score[own.index].between(0.3, 0.7)]
    assert list(found.reason.fillna("kept")) == list(reason)
    assert list(found.score.fillna(0)) == pytest.approx(list(score))
    weight = (frame.v * np.where(frame.t, (1 - score) / score, 1)).where(reason == "kept", 0)
    assert list(found.weight) == pytest.approx(list(weight))
    assert (list(found.stratum), list(found.treated)) == (list(frame.s), list(frame.t))


def test_the_averages_sizes_are_those_of_its_rows_weights(frame):
    frame = frame[(frame.s == "a") | (frame.index % 3 > 0)]
    settings = {"propensity": {"score": "e"}, "h": "overlap", "sampling_weight": "v"}
    (found,) = analysed(frame, **settings).results
    mass = (frame.v * frame.e * (1 - frame.e)).groupby(frame.s).sum()
    weight = frame.v * (frame.t - frame.e).abs()
    share = frame.s.map(mass / mass.sum()) * weight
    share /= weight.groupby([frame.s, frame.t]).transform("sum")
    for arm, own in [("treated", share[frame.t == 1]), ("control", share[frame.t == 0])]:
        sizes = [getattr(found.average, f"{key}_{arm}") for key in ("n", "ess", "max_weight")]
        assert sizes == pytest.approx([len(own), 1 / (own @ own), own.max()])


@pytest.mark.parametrize("scale", ["median_difference", "mean_difference", "odds_ratio"])
def test_a_pair_is_shown_on_the_scale_that_was_asked_for(frame, scale):
    outcome = "well" if scale == "odds_ratio" else "y"
    (found,) = analysed(frame, outcome=outcome, scale=scale, test={"alpha": 0.2}).results
    (pair,), (first, second) = found.pairs, (each.effects[scale] for each in found.strata)
    assert "covariance" not in found.undefined
    if scale == "odds_ratio":
        ends = np.exp(np.array([-1, 0, 1]) * 1.2815516 * np.hypot(first.se, second.se))
        shown = pair.on_scale.ci_low, pair.on_scale.estimate, pair.on_scale.ci_high
        assert shown == pytest.approx(ends * second.estimate / first.estimate)
    else:
        assert pair.on_scale == (pair.shift if scale == "median_difference" else pair.contrast)


def test_strata_that_never_overlap_have_no_adjusted_p_value_and_bounds_stay_probabilities(frame):
    apart = frame.assign(y=frame.y + 99 * frame.t * (frame.s == "b"))
    (pair,) = analysed(apart).results[0].pairs
    assert (pair.u.estimate, pair.u.p_adjusted) == (pytest.approx(1), None)
    apart.loc[apart.index[(apart.s == "a") & (apart.t == 1)][0], "y"] += 300
    (bound,) = analysed(apart, sensitivity=1.1).results[0].pairs[0].sensitivity.bounds
    assert bound.ci_low < bound.u_low < bound.u_high < bound.ci_high == 1


def test_the_balance_table_has_the_files_words_for_its_columns(frame, tmp_path):
    frame.to_stata(tmp_path / "data.dta", variable_labels={"x": "Body mass"})
    settings = {"data": tmp_path / "data.dta", "propensity": {"overall": "x"}}
    (found,) = hetu_cli.fit(CONFIG | settings).results
    for each in [*found.strata, found.overall]:
        assert [row.variable_label for row in each.balance] == ["Body mass", None]


def test_table_one_counts_ones_and_levels_and_interpolates_quartiles():
    frame = rows(np.arange(12.0), flag=[1, 0, 1, 1, np.nan, 0] * 2, x=np.arange(12) ** 2)
    frame = frame.assign(k=np.arange(12) // 4, n=1 + (frame.index == 2))
    settings = {"covariates": ["flag", "x", "k"], "frequency_weight": "n"}
    found = designed(frame, propensity={"formula": "1", "overall": "factor(k)"}, **settings)
    flag, x, *levels = found.results[0].baseline
    assert [(a.known, a.having, a.missing) for a in flag.arms] == [(5, 5, 2), (6, 2, 0)]
    for arm, own in zip(x.arms, ([0, 4, 4, 16, 36, 64, 100], [1, 9, 25, 49, 81, 121]), strict=True):
        assert (arm.having, arm.mean) == (None, pytest.approx(np.mean(own)))
        assert arm.quartiles == pytest.approx(np.percentile(own, [25, 50, 75]))
    assert [(row.level, row.arms[0].having) for row in levels] == [("0", 3), ("1", 2), ("2", 2)]


def test_without_weights_differences_are_over_the_pooled_sd(frame):
    (found,) = designed(frame, propensity="none", h="att").results
    for row, own in [
        (found.baseline[0], frame),
        (found.strata[0].balance[0], frame.query("s<'b'")),
    ]:
        assert row.smd_denominator == pytest.approx(own.groupby("t").x.var().mean() ** 0.5)


def test_separated_rows_are_counted_with_their_repeats_and_their_term_is_named(frame):
    rare = (frame.t == 0) & (frame.s == "a") & (frame.z < 28)
    frame["g"] = np.where(rare, "rare", np.where(frame.index % 2, "one", "other"))
    found = analysed(frame, propensity="x + g", frequency_weight="n", sensitivity=2)
    (warning,), (note,) = told(found, "separation"), told(found, "aliased_terms")
    assert warning.finding == (
        f"g[rare] predicts the arm of {frame.n[rare].sum()} rows perfectly, so their scores are 0 "
        "or 1."
    )
    assert warning.step == "Filter them out, or take the term out of the formula."
    assert note.stratum == "b" and note.finding.startswith("Dropped from the model: g[rare] (")
    for each, (_, own) in zip(found.results[0].strata, frame.groupby("s"), strict=True):
        counted = [sum(arm.kept) for arm in each.propensity.histograms]
        assert counted == [own.n[own.t == 1].sum(), own.n[own.t == 0].sum()]


def test_a_score_of_one_is_in_the_histograms_last_bar(frame):
    sure = (frame.t == 1) & (frame.z < 28)
    model = designed(frame.assign(g=1 * sure), propensity="g").results[0].strata[0].propensity
    treated, count = model.histograms[0], sum(sure & (frame.s == "a"))
    assert (treated.kept[-1], sum(treated.trimmed), model.separated_rows) == (count, 0, count)


def test_the_yardstick_counts_repeats_and_passes_over_separated_rows(frame):
    frame["g"] = 1 * ((frame.t == 0) & (frame.z < 26))
    found = analysed(frame, propensity="x + z + g", frequency_weight="n", sensitivity=2)

    def moved(own):
        own = own.loc[own.index.repeat(own.n)]
        odds = [logit(oracle.scores(oracle.design(own, k), own.t.to_numpy())) for k in ("xz", "z")]
        return np.exp(np.quantile(np.abs(odds[0] - odds[1]), 0.95, method="inverted_cdf"))

    moves = {label: moved(own) for label, own in frame[frame.g == 0].groupby("s")}
    strongest, gammas = max(moves, key=moves.get), [y.gamma for y in found.results[0].yardstick]
    (x,) = (each for each in found.results[0].yardstick if each.covariate == "x")
    assert (x.stratum, x.gamma) == (strongest, pytest.approx(moves[strongest], rel=1e-5))
    assert len(gammas) == 3 and gammas == sorted(gammas, reverse=True) and gammas[0] < 1e3


def test_a_column_that_is_only_in_a_product_is_still_to_be_added(frame):
    found = designed(frame.assign(z=frame.z - 40), propensity="x:z + z", h="overlap")
    assert {each.advice for each in told(found, "imbalance")} == {
        "For exact balance, add x to the formula."
    }


@pytest.fixture(scope="module")
def curved():
    """The square of a column whose name has a space confounds."""
    x, noise, luck = np.random.default_rng(0).normal(size=(3, 500))
    t = 1 * (luck < 0.8 * (x**2 - 1))
    frame = {"y": (t + 2 * x**2 + noise).round(), "t": t, "s": np.arange(500) % 2, "body mass": x}
    return pd.DataFrame(frame).assign(z=np.arange(500) % 7)


@pytest.mark.parametrize("most", [200, 20_000])
def test_a_missing_term_is_named_as_a_formula_would_have_it(curved, monkeypatch, most):
    monkeypatch.setattr(terms, "MISFIT_ROWS", most)
    curved = curved.assign(z=curved.z.mask(curved.index % 9 == 0))
    found = analysed(curved, covariates=["z", "body mass"], missing="indicator")
    assert [each.finding for each in told(found, "model_misfit")] == 2 * [
        "The model lacks I(`body mass`^2), which predicts both the treatment and the outcome."
    ]


def test_a_chosen_formula_that_would_be_too_long_starts_with_a_dot(curved, monkeypatch):
    def chosen():
        found = designed(curved, covariates=["z", "body mass"], propensity="auto")
        return found.results[0].strata[0].propensity

    whole = chosen()
    monkeypatch.setattr(terms, "MAX_LENGTH", len(whole.formula) - 1)
    short = chosen()
    assert whole.formula == "z + `body mass` + I(`body mass`^2)"
    assert (short.formula, short.coefficients) == (". + I(`body mass`^2)", whole.coefficients)


@pytest.mark.parametrize("formula", ["auto", "."])
def test_an_arm_that_missing_values_empty_is_refused_with_their_columns(frame, formula):
    own = (frame.s == "b") & (frame.t == 0)
    frame = frame.assign(y=frame.y.mask(own), x=frame.x.mask(frame.index % 5 == 0))
    assert refused(designed, frame, propensity=formula, missing="indicator") == (
        f'stratum "b" has {60 - own.sum()} treated and 0 control rows; at least 2 control rows are '
        f"needed.\nRows were dropped for a missing y ({own.sum()}). For a covariate, use missing: "
        "indicator or a formula without it. Merge it with another stratum, or leave it out with "
        "filter."
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"cluster": "c"}, 'the control rows of stratum "1" all lie in 1 cluster'),
        (
            {"propensity": {"score": "e"}, "trimming": {"threshold": 0.1}},
            'stratum "1" has 1 control row left after trimming (5 before); at least 2 are needed.'
            "\nLower trimming.threshold (now 0.1),",
        ),
        (
            {"propensity": {"score": "tiny"}},
            'h: ate gives the treated rows of stratum "0" weights that are infinite',
        ),
        ({"outcome": "one"}, 'the outcome "one" is constant: it is 1 in all 20 analysed rows.'),
    ],
)
def test_a_refusal_names_the_arm_and_the_stratum_at_fault(settings, words):
    frame = rows(np.arange(20.0), one=1, tiny=1e-200)
    own = (frame.s == 1) & (frame.t == 0)
    frame = frame.assign(c=frame.y.mask(own, 0), e=np.where(own & (frame.y > 3), 0.05, 0.5))
    assert words in refused(analysed, frame, **TRIAL | settings)


def test_a_stratum_beside_a_far_narrower_one_keeps_the_finer_bins(monkeypatch):
    frame = make_frame(200, "ab").assign(y=lambda f: f.y + np.sin(f.index) / 99)
    wide = (frame.s == "b") & (frame.t == 0)  # one wide arm is enough
    frame["y"] *= np.where(wide, 30, 1)
    monkeypatch.setattr("hetu_cli.stats.supports.affordable_differences", lambda strata: 100)
    monkeypatch.setattr("hetu_cli.stats.supports._bins_needed", lambda n, g: int(10 * g**0.5))
    found, reduce = analysed(frame, **TRIAL).results[0], effects.reduce_arms

    def at_once(arms, *given):
        return reduce(arms, *given[:3], np.ptp(arms[1].distribution.values) > 50)

    monkeypatch.setattr(effects, "reduce_arms", at_once)
    assert found.pairs[0].u == analysed(frame, **TRIAL).results[0].pairs[0].u and not found.exact
