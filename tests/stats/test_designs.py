"""Few clusters, survey strata, and the reference distributions that their freedom brings."""

import numpy as np
import pytest
from scipy import integrate, stats

from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.reference import mixture_tail
from tests import oracle
from tests.studies import (
    assert_close,
    codes,
    make_frame,
    refusal,
    report,
    result,
    small_frame,
    tests_of,
    warnings_of,
)

SMALL = {"cluster": "c", "test": {"variance": "small_sample"}}


@pytest.mark.parametrize("count", [1, 3, 40])
@pytest.mark.parametrize("df", [1, 4.5, 300, 1e8])
@pytest.mark.parametrize("p", [0.9, 0.05, 1e-12])
def test_a_mixture_of_equal_weights_gives_the_f_tail(count, df, p):
    # Older versions of scipy cannot invert F with so many degrees of freedom.
    x = stats.f.isf(p, count, df) if df < 1e6 else stats.chi2.isf(p, count) / count
    assert mixture_tail(np.full(count, 0.01), 0.01 * count * x, df) == pytest.approx(
        stats.f.sf(x, count, df), rel=1e-6, abs=0
    )


def test_a_mixture_of_unequal_weights():
    def tail(x):  # each weight twice is a sum of exponentials
        return (np.exp(-x / 2) - 0.3 * np.exp(-x / 0.6)) / 0.7

    exact, _ = integrate.quad(lambda v: stats.chi2.pdf(v, 6) * tail(9 * v / 6), 0, np.inf)
    assert mixture_tail(np.array([1, 1, 0.3, 0.3]), 9, 6) == pytest.approx(exact, rel=1e-7)


def test_the_small_sample_variance_of_clusters_follows_its_formula():
    frame = small_frame("abc").assign(c=lambda f: f.index % 7 + 7 * (f.s == "c"))
    v, x, c = frame.v.to_numpy(), oracle.design(frame), frame.c.to_numpy()
    fitted, e = list(oracle.by_stratum(frame, v)), np.empty(len(frame))
    for own, _, scores, _ in fitted:
        e[own] = scores
    eta = r = oracle.influence(frame, v, known=e)
    spreads, freedoms = [], []
    for own, t, es, a in fitted:
        xs, vs = x[own], v[own]
        inverse = np.linalg.inv((xs.T * vs * es * (1 - es)) @ xs)
        d, b = -(t - es)[:, None] * xs, (xs @ inverse) * (vs * (t - es))[:, None]
        leverage = vs * es * (1 - es) * np.einsum("ij,jk,ik->i", xs, inverse, xs)
        model = b @ (d.T @ r[own]) - 0.5 * r[own] * (d * b).sum(axis=1)[:, None]
        held = np.array(
            [a[(c[own] == k) & (t == arm)].sum() for k, arm in zip(c[own], t, strict=True)]
        )
        eta[own] = (r[own] + model / np.sqrt(1 - leverage)[:, None]) / np.sqrt(1 - held)[:, None]
        each = np.array([a[c[own] == k] @ held[c[own] == k] for k in set(c[own])])
        spreads.append(each.sum())
        freedoms.append(each.sum() ** 2 / (each @ each) - 1)
    found = result(frame, sampling_weight="v", **SMALL)
    np.testing.assert_allclose(
        found["covariance"], oracle.covariance(frame, eta[:, :3], c), atol=1e-9
    )
    df = sum(spreads) ** 2 / (np.square(spreads) / freedoms).sum()
    assert found["df"] == pytest.approx(min(df, 13))
    assert result(frame, cluster="c")["df"] is None


@pytest.mark.parametrize("statistic", ["sum_squares", "max", "max_z"])
def test_every_test_and_interval_takes_the_degrees_of_freedom(statistic):
    frame = make_frame(120).assign(c=lambda f: f.index % 6, y=lambda f: 1.0 * (f.y > 1.5))
    found = result(frame, cluster="c", test={"variance": "small_sample", "statistic": statistic})
    df, stratum, pair = found["df"], found["strata"][0], found["pairwise"][1]
    t = stats.t(df)
    assert df == 5
    for each, null in [
        (pair, 0.5),
        (stratum["mann_whitney"], 0.5),
        (stratum["mean_difference"], 0),
        (pair["mean_contrast"], 0),
    ]:
        value = each["u" if null else "estimate"]
        assert each["p_value"] == pytest.approx(2 * t.sf(abs(value - null) / each["se"]))
        assert each["ci_low"] == pytest.approx(value - t.ppf(0.975) * each["se"])
    ratio = stratum["risk_ratio"]
    assert np.log(ratio["ci_high"] / ratio["estimate"]) == pytest.approx(
        t.ppf(0.975) * ratio["log_se"]
    )
    for test in (found["mean_test"], found["odds_ratio_test"]):
        assert test["p_value"] == pytest.approx(stats.f.sf(test["statistic"] / 2, 2, df))
    assert found["trend"]["p_value"] == pytest.approx(2 * t.sf(abs(found["trend"]["statistic"])))

    rng, covariance = np.random.default_rng(0), np.array(found["covariance"])
    draws = rng.multivariate_normal(np.zeros(3), covariance, 200_000)
    draws /= np.sqrt(rng.chisquare(df, len(draws)) / df)[:, None]
    measured = {
        "sum_squares": 360 * (draws**2).sum(axis=1),
        "max": 360**0.5 * np.abs(draws).max(axis=1),
        "max_z": np.abs(draws / np.sqrt(covariance.diagonal())).max(axis=1),
    }[statistic]
    simulated = (measured >= found["global"]["statistic"]).mean()
    assert found["global"]["p_value"] == pytest.approx(simulated, abs=0.007)  # 4 Monte Carlo SEs


def test_too_few_clusters_for_any_test(frame):
    refusal(frame.assign(c=frame.index % 2), 4, "only 2 clusters", cluster="c")
    lopsided = frame.assign(c=np.where(frame.index % 5, -1, frame.index))
    refusal(lopsided, 4, "one cluster holds so much", **SMALL)
    (warning,) = warnings_of(
        report(lopsided.assign(s=frame.s == "a"), cluster="c"), "few_clusters"
    )[:1]
    assert warning["severity"] == "serious"


def survey_covariance(frame, eta, analysed, cluster):
    """A row that is not analysed has no influence, and its cluster still counts."""
    everyone = np.zeros((len(frame), eta.shape[1]))
    everyone[analysed] = eta
    totals = frame.assign(**{str(k): column for k, column in enumerate(everyone.T)})
    totals = totals.groupby(["layer", cluster])[[str(k) for k in range(eta.shape[1])]].sum()
    matrix = 0
    for _, own in totals.groupby("layer"):
        lone = own.to_numpy()[0] - totals.to_numpy().mean(axis=0)
        matrix += len(own) * np.cov(own.to_numpy().T) if len(own) > 1 else np.outer(lone, lone)
    return matrix, len(totals) - frame.layer.nunique()


@pytest.mark.parametrize("cluster", ["psu", None])
def test_survey_strata_count_clusters_before_any_row_is_left_out(cluster):
    frame = small_frame(rows=30).assign(layer=lambda f: f.index % 4, psu=lambda f: f.index // 4 % 5)
    frame.loc[frame.index[:2], ["layer", "psu"]] = [[9, 1], [9 if cluster else 8, 1]]
    frame.loc[(frame.layer == 2) & (frame.psu == 3), "y"] = np.nan
    analysed = (frame.y.notna() & ((frame.layer != 1) | (frame.psu > 1))).to_numpy()
    settings = {"survey_stratum": "layer", "cluster": cluster, "sampling_weight": "v"}
    document = report(frame, filter="layer != 1 or psu > 1", **settings)
    found, rows = document["results"][0], frame[analysed]
    eta = oracle.influence(rows, rows.v.to_numpy())
    matrix, df = survey_covariance(frame.assign(row=frame.index), eta, analysed, cluster or "row")
    effects = [s[key] for key in ("mann_whitney", "mean_difference") for s in found["strata"]]
    errors = [each["se"] for each in [*found["pairwise"], *effects]]
    assert errors == pytest.approx(np.sqrt(matrix.diagonal()), rel=1e-7)
    assert found["df"] == df
    z = abs(found["pairwise"][0]["u"] - 0.5) / errors[0]
    assert found["global"]["p_value"] == pytest.approx(2 * stats.t.sf(z, df), rel=1e-6)
    assert "lone_cluster" in codes(document)
    assert found["gail_simon"] is None


def test_a_lone_cluster_is_centred_at_the_grand_mean():
    """Influences add up to about zero, so only other totals can show which mean is taken."""
    totals = np.random.default_rng(0).normal(3, 1, (6, 2))
    frame = SamplingFrame(np.array([2.0, 1.0, 3.0]), np.array([2, 3, 6]))
    lone = totals[2] - totals.mean(axis=0)
    expected = 2 * np.cov(totals[:2].T) + np.outer(lone, lone) + 3 * np.cov(totals[3:].T)
    assert frame.covariance([(np.arange(6), totals, None)], 2) == pytest.approx(expected)


def test_the_smaller_degrees_of_freedom_hold(frame):
    frame = frame.assign(layer=frame.index % 20, c=frame.index // 20 % 2)
    assert result(frame, survey_stratum="layer", **SMALL)["df"] == 20
    frame["layer"] = 1
    frame["c"] = np.where(frame.index % 2, frame.index % 8, frame.index + 10)
    assert result(frame, survey_stratum="layer", **SMALL)["df"] == pytest.approx(
        result(frame, **SMALL)["df"]
    )


def test_a_survey_of_lone_clusters_is_refused(frame):
    refusal(frame.assign(c=frame.index % 30), 4, "single cluster", survey_stratum="c", cluster="c")


def test_a_list_of_cluster_columns_is_their_crossing(frame):
    frame = frame.assign(region=np.resize(list("pqr"), len(frame)), psu=frame.index % 20 * 1.0)
    frame.loc[:4, "psu"] = np.nan
    crossed = frame.assign(c=(frame.region + frame.psu.astype(str)).mask(frame.psu.isna()))
    found = result(frame, cluster=["region", "psu"])
    assert (found["clusters"], found["rows"]["missing"]) == (60, 5)
    assert_close(tests_of(found), tests_of(result(crossed, cluster="c")))
