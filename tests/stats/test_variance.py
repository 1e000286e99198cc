"""Every statistic and its variance against literal sums and numerical derivatives."""

import numpy as np
import pytest
from scipy import stats

from tests import oracle
from tests.studies import assert_close, make_frame, result, tests_of


@pytest.fixture
def small():
    frame, rng = make_frame(rows=22, seed=3), np.random.default_rng(1)
    return frame.assign(
        y=frame.y.round(1),  # so that differences tie
        v=rng.uniform(0.5, 3, len(frame)),
        c=rng.integers(0, 12, len(frame)),
        e=1 / (1 + np.exp(-0.7 * frame.x)),
    )


def assert_matches(found, estimates, covariance):
    ranks = [stratum["mann_whitney"] for stratum in found["strata"]]
    means = [stratum["mean_difference"] for stratum in found["strata"]]
    ours = [*found["pairwise"], *ranks, *means]
    values = [each.get("u", each.get("estimate")) for each in ours]
    np.testing.assert_allclose(values, estimates, atol=1e-11, rtol=0)
    np.testing.assert_allclose([each["se"] for each in ours], np.sqrt(covariance.diagonal()), 1e-7)
    np.testing.assert_allclose(found["covariance"], covariance[:3, :3], atol=1e-9, rtol=0)
    contrasts = np.diff(np.eye(3), axis=0)
    gaps, spread = contrasts @ estimates[6:], contrasts @ covariance[6:, 6:] @ contrasts.T
    wald = gaps @ np.linalg.solve(spread, gaps)
    assert found["mean_test"]["statistic"] == pytest.approx(wald, rel=1e-6)
    assert found["mean_test"]["p_value"] == pytest.approx(stats.chi2.sf(wald, 2), rel=1e-6)


@pytest.mark.parametrize("h", oracle.H)
def test_every_h(small, h):
    covariance = oracle.covariance(small, oracle.influence(small, h=h))
    assert_matches(result(small, h=h), oracle.statistics(small, h), covariance)


@pytest.mark.parametrize("h", ["ate", "overlap"])
@pytest.mark.parametrize(("weighted", "clustered"), [(True, False), (False, True), (True, True)])
def test_sampling_weights_and_clusters(small, h, weighted, clustered):
    v, cluster = small.v.to_numpy() if weighted else None, small.c if clustered else None
    found = result(
        small, h=h, sampling_weight="v" if weighted else None, cluster="c" if clustered else None
    )
    covariance = oracle.covariance(small, oracle.influence(small, v, h=h), cluster)
    assert_matches(found, oracle.statistics(small, h, v), covariance)
    assert found["gail_simon"] is None
    assert "clusters or sampling weights" in found["undefined"]["gail_simon"]


def test_supplied_scores_are_taken_as_known(small):
    options = {"h": "att", "known": small.e.to_numpy()}
    covariance = oracle.covariance(small, oracle.influence(small, **options))
    found = result(small, h="att", propensity={"score": "e"})
    assert_matches(found, oracle.statistics(small, **options), covariance)


def test_the_unadjusted_test_has_equal_weights_and_every_row(small):
    options = {"known": np.full(len(small), 0.5)}
    covariance = oracle.covariance(small, oracle.influence(small, **options))
    plain = result(small, propensity="none")
    assert_matches(plain, oracle.statistics(small, **options), covariance)
    beside = result(small, trimming={"overlap": "controls"})
    assert beside["rows"]["trimmed"] > 0
    assert_close(beside["unadjusted"]["global"], plain["global"] | {"p_adjusted": None})
    assert plain["unadjusted"] is None


def test_one_row_per_cluster_is_the_plain_variance_but_for_degrees_of_freedom(small):
    plain = result(small)
    clustered = result(small.assign(c=range(len(small))), cluster="c")
    eta = oracle.influence(small)[:, :3]
    np.testing.assert_allclose(clustered["covariance"], len(eta) * np.cov(eta.T), atol=1e-9)
    arm = small.groupby(["s", "t"]).size()
    ratio = np.diag(plain["covariance"]) / np.diag(clustered["covariance"])
    assert np.all(np.abs(ratio - 1) < 1 / (arm.min() - 1))


def test_constant_and_rescaled_sampling_weights_change_nothing(small):
    constant, plain = result(small.assign(v=7.0), sampling_weight="v"), result(small)
    for key in ("global", "pairwise", "strata", "unadjusted", "mean_test"):
        assert_close(constant[key], plain[key])
    rescaled = result(small.assign(v=small.v * 1e9), sampling_weight="v")
    assert_close(rescaled, result(small, sampling_weight="v"))


@pytest.mark.parametrize("weighted", [False, True])
def test_the_small_sample_variance_follows_its_formula(small, weighted):
    v = small.v.to_numpy() if weighted else np.ones(len(small))
    x, t, e = oracle.design(small), small.t.to_numpy(), np.empty(len(small))
    for rows in small.groupby("s").indices.values():
        e[rows] = oracle.scores(x[rows], t[rows], v[rows])
    r = oracle.influence(small, v, h="att", known=e)
    eta = np.empty_like(r)
    for rows in small.groupby("s").indices.values():
        xs, ts, es, vs = x[rows], t[rows], e[rows], v[rows]
        inverse = np.linalg.inv((xs.T * vs * es * (1 - es)) @ xs)
        d = ((1 - es) - (ts - es))[:, None] * xs
        b = (xs @ inverse) * (vs * (ts - es))[:, None]
        leverage = vs * es * (1 - es) * np.einsum("ij,jk,ik->i", xs, inverse, xs)
        model = b @ (d.T @ r[rows]) - 0.5 * r[rows] * (d * b).sum(axis=1)[:, None]
        a = oracle.shares(ts, es, "att", vs)
        eta[rows] = (r[rows] + model / np.sqrt(1 - leverage)[:, None]) / np.sqrt(1 - a)[:, None]
    settings = {"sampling_weight": "v" if weighted else None, "test": {"variance": "small_sample"}}
    found = result(small, h="att", **settings)
    assert_matches(found, oracle.statistics(small, "att", v), oracle.covariance(small, eta))


def test_overall_is_the_same_estimate_on_all_strata_pooled(small):
    pooled = small.assign(s="all")
    overall = result(small, propensity={"overall": "x + z"})["overall"]
    errors = np.sqrt(oracle.covariance(pooled, oracle.influence(pooled)).diagonal())
    ranks, mean = overall["mann_whitney"], overall["mean_difference"]
    assert [ranks["u"], mean["estimate"]] == pytest.approx(oracle.statistics(pooled), rel=1e-9)
    assert [ranks["se"], mean["se"]] == pytest.approx(errors, rel=1e-7)


def test_unweighted_effects_are_scipys(frame):
    for stratum in result(frame, propensity="none")["strata"]:
        rows = frame[frame.s == stratum["label"]]
        treated, control = rows.y[rows.t == 1], rows.y[rows.t == 0]
        u = stats.mannwhitneyu(control, treated).statistic / (len(treated) * len(control))
        assert stratum["mann_whitney"]["u"] == pytest.approx(u, rel=1e-12)
        mean = stratum["mean_difference"]
        welch = stats.ttest_ind(treated, control, equal_var=False).statistic
        assert mean["estimate"] / mean["se"] == pytest.approx(welch, rel=1e-10)


@pytest.mark.parametrize("h", ["att", "entropy", "1 + e"])
@pytest.mark.parametrize("trimming", [{"overlap": "both"}, {"threshold": "optimal"}])
def test_all_options_together_do_not_depend_on_the_order_of_rows(h, trimming):
    frame, rng = make_frame(rows=150), np.random.default_rng(2)
    frame = frame.assign(v=rng.uniform(0.5, 3, len(frame)), c=rng.integers(0, 50, len(frame)))
    test = {"variance": "small_sample", "adjust_outcome": True, "statistic": "max_z"}
    settings = {"h": h, "trimming": trimming, "cluster": "c", "sampling_weight": "v"}
    settings["test"] = test | {"p_adjust": "simultaneous"}
    found = result(frame, **settings)
    assert found["global"]["p_value"] == min(pair["p_adjusted"] for pair in found["pairwise"])
    assert_close(tests_of(result(frame[::-1], **settings)), tests_of(found), 1e-7)
