"""The logit, trimming, aliased terms and separation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from hetu_cli.stats.units import Units
from hetu_cli.weighting.likelihood import _equations, fit_likelihood
from tests import oracle
from tests.studies import assert_close, make_frame, refusal, report, result, tests_of, warnings_of


def coefficients(stratum):
    rows = stratum["propensity"]["coefficients"]
    return [row["estimate"] for row in rows], [row["se"] for row in rows]


@pytest.mark.parametrize("offset", [0, 2000])
def test_coefficients_are_statsmodels_in_the_users_units(offset):
    frame = make_frame(rows=300).assign(z=lambda f: f.z + offset)
    stratum = result(frame, propensity="x + z + I(z^2 / 100) + x:z")["strata"][0]
    rows = frame[frame.s == "a"]
    fit = smf.glm("t ~ x + z + I(z**2 / 100) + x:z", rows, family=sm.families.Binomial()).fit(
        tol=1e-13
    )
    estimates, errors = coefficients(stratum)
    assert estimates == pytest.approx(list(fit.params), rel=1e-6)
    assert errors == pytest.approx(list(fit.bse), rel=1e-6)
    scores = fit.predict()[rows.t == 1]
    assert_close(
        stratum["propensity"]["score_range"]["treated"],
        {"min": scores.min(), "max": scores.max()},
        1e-7,
    )


def test_coefficients_have_sandwich_errors_with_clusters_or_weights(frame):
    frame = frame.assign(c=frame.index % 15, v=1.0 + frame.index % 3)
    rows = frame[frame.s == "a"]
    x, t, v = oracle.design(rows), rows.t.to_numpy(), rows.v.to_numpy()
    options = {"groups": rows.c.to_numpy(), "use_correction": False}
    clustered = sm.Logit(t, x).fit(disp=0, cov_type="cluster", cov_kwds=options).bse
    found = coefficients(result(frame, cluster="c")["strata"][0])[1]
    assert found == pytest.approx(clustered * np.sqrt(15 / 14), rel=1e-6)
    e = oracle.scores(x, t, v)
    bread = np.linalg.inv((x.T * v * e * (1 - e)) @ x)
    weighted = np.sqrt(np.diag(bread @ (x.T * (v * (t - e)) ** 2) @ x @ bread))
    found = coefficients(result(frame, sampling_weight="v")["strata"][0])[1]
    assert found == pytest.approx(weighted, rel=1e-6)


@pytest.mark.parametrize("spread", [0, 1, 300])
def test_the_log_likelihood_is_the_sum_of_its_rows(spread):
    log_odds, sign = np.random.default_rng(0).normal(0, spread, 5000), Units(2000, 5000).sign
    expected = -np.logaddexp(0, -sign * log_odds).sum()
    assert _equations(sign, None, log_odds, slice(None))[2] == pytest.approx(expected, rel=1e-14)


def test_a_warm_start_ends_at_the_same_maximum():
    rows = make_frame(rows=70_000, strata="a").sort_values("t", ascending=False)
    units = Units(int(rows.t.sum()), len(rows))
    fit = fit_likelihood([rows.x.to_numpy(), rows.z.to_numpy(float)], units)
    expected = oracle.scores(oracle.design(rows), rows.t.to_numpy())
    np.testing.assert_allclose(1 / (1 + np.exp(-fit.log_odds)), expected, rtol=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_wild_covariates_end_at_the_maximum_or_its_limit(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_cauchy((3, 200)) ** np.array([[1], [2], [3]])
    t = rng.random(200) < 1 / (1 + np.exp(1.5 - np.clip(x[0] + 0.3 * x[2], -3, 6)))
    x = x[:, np.argsort(~t)]
    units = Units(int(t.sum()), 200)
    residuals = fit_likelihood(list(x), units).score
    assert abs(residuals.sum()) < 1e-6
    assert np.all(np.abs(x @ residuals) < 1e-6 * (np.abs(x) @ np.abs(residuals)))


def keep(rows, overlap="none", threshold=0):
    e, t = oracle.scores(oracle.design(rows), rows.t.to_numpy()), rows.t.to_numpy() == 1
    g = 1 / (e * (1 - e))
    if threshold == "optimal":
        kept = g <= max(bound for bound in g if bound <= 2 * g[g <= bound].mean())
    else:
        kept = (threshold <= e) & (e <= 1 - threshold)
    if overlap in ("both", "controls"):
        kept &= t | (e >= e[t].min())
    if overlap in ("both", "treated"):
        kept &= ~t | (e <= e[~t].max())
    return rows[kept]


@pytest.mark.parametrize("overlap", ["none", "both", "controls", "treated"])
@pytest.mark.parametrize("threshold", [0, 0.2, "optimal"])
def test_trimming_is_one_pass_and_a_refit(overlap, threshold):
    frame = make_frame(rows=120, seed=2)
    frame.loc[frame.x.abs() > 1.2, "t"] = ((frame.x > 0) ^ (frame.index % 11 == 0)).astype(int)
    kept = pd.concat(keep(rows, overlap, threshold) for _, rows in frame.groupby("s"))
    found = result(frame, trimming={"overlap": overlap, "threshold": threshold})
    assert found["rows"]["trimmed"] == len(frame) - len(kept)
    assert (len(kept) < len(frame)) == (overlap != "none" or threshold != 0)
    assert_close(tests_of(found), tests_of(result(kept)))


def test_rows_tied_with_the_boundary_are_kept():
    cells = {0: (1, 9), 1: (5, 5), 2: (9, 1)}  # treated and controls at each level of x
    rows = [
        (x, t)
        for x, sizes in cells.items()
        for t, n in zip((1, 0), sizes, strict=True)
        for _ in range(n)
    ]
    frame = pd.DataFrame(rows * 2, columns=["x", "t"]).assign(
        s=[0] * 30 + [1] * 30, y=np.arange(60) % 7
    )
    trimming = {"overlap": "both", "threshold": 0.1}
    assert (
        result(frame, covariates="x", propensity="factor(x)", trimming=trimming)["rows"]["trimmed"]
        == 0
    )


def test_supplied_scores_are_trimmed_without_a_refit(frame):
    frame["e"] = 1 / (1 + np.exp(-frame.x))
    found = result(frame, propensity={"score": "e"}, trimming={"threshold": 0.2})
    inside = result(frame[frame.e.between(0.2, 0.8)], propensity={"score": "e"})
    assert found["rows"]["trimmed"] > 0
    assert_close(tests_of(found), tests_of(inside))


@pytest.mark.parametrize("extra", ["I(0.1 * x - 3 * z)", "I(x * 0 + 5)", "I(z + 1e9)", "far"])
def test_aliased_terms_are_dropped_and_named(frame, extra):
    document = report(frame.assign(far=frame.x + 1e8), propensity=f"x + z + {extra}")
    assert_close(tests_of(document["results"][0]), tests_of(result(frame)))
    assert [extra in w["message"] for w in warnings_of(document, "aliased_terms")] == [True] * 3


@pytest.mark.parametrize("absent", ["p", "r"])
def test_a_level_absent_from_one_stratum(frame, absent):
    frame["g"] = np.resize(list("pqr"), len(frame))
    frame.loc[(frame.s == "b") & (frame.g == absent), "g"] = "q"
    document = report(frame, covariates=["x", "g"])
    (warning,) = warnings_of(document, "aliased_terms")
    assert warning["stratum"] == "b"
    assert f"g[{absent}]" in warning["message"]
    dummies = frame.assign(p=frame.g == "p", r=frame.g == "r")
    assert_close(
        tests_of(document["results"][0]), tests_of(result(dummies, covariates=list("xpr")))
    )


@pytest.fixture
def rare(frame):
    frame["g"] = "common"
    frame.loc[frame[(frame.s == "b") & (frame.t == 0)].index[:3], "g"] = "rare"
    return frame


@pytest.mark.parametrize(
    "h", ["ate", "att", "atc", "overlap", "matching", "entropy", "e * (1 - e)"]
)
def test_a_level_in_one_arm_gives_the_limit_of_the_fit(rare, h):
    document = report(rare, covariates=["x", "z", "g"], h=h)
    (warning,) = warnings_of(document, "separation")
    assert warning["stratum"] == "b"
    assert "g[rare]" in warning["message"]
    assert "3 rows" in warning["message"]
    found, e = document["results"][0], np.full(len(rare), 1e-14)
    for rows in rare[rare.g == "common"].groupby("s").groups.values():
        e[rows] = oracle.scores(oracle.design(rare.loc[rows]), rare.t[rows].to_numpy())
    expected = oracle.statistics(rare, h if h in oracle.H else "overlap", known=e)[:3]
    assert [pair["u"] for pair in found["pairwise"]] == pytest.approx(expected, abs=1e-9)
    assert found["strata"][1]["propensity"]["score_range"]["control"]["min"] == 0


def test_the_variance_under_separation_is_the_limit_too(rare):
    rare = pd.concat([rare[rare.g == "rare"], rare[rare.g == "common"].groupby("s").head(22)])
    rare = rare[rare.s != "c"].reset_index(drop=True).assign(r=lambda f: 1.0 * (f.g == "rare"))

    def u(v):
        e = np.full(len(rare), 1e-14)
        for rows in rare[rare.r == 0].groupby("s").groups.values():
            e[rows] = oracle.scores(oracle.design(rare.loc[rows]), rare.t[rows].to_numpy(), v[rows])
        return oracle.statistics(rare, v=v, known=e)

    eta = np.array([u(1 + 1e-5 * row) - u(1 - 1e-5 * row) for row in np.eye(len(rare))]) / 2e-5
    found = result(rare, covariates=["x", "z", "r"])["pairwise"][0]["se"]
    assert found == pytest.approx(np.sqrt(oracle.covariance(rare, eta)[0, 0]), rel=1e-6)


def test_a_level_gone_after_trimming(rare):
    document = report(rare, covariates=["x", "z", "g"], trimming={"overlap": "controls"})
    assert "g[rare]" in document["results"][0]["strata"][1]["propensity"]["dropped_terms"]
    assert len(warnings_of(document, "separation")) == 1


def test_separation_through_a_continuous_term_and_in_both_arms(frame):
    frame["w"] = np.where(frame.index % 9 == 0, (2 * frame.t - 1) * (frame.index + 1.0) ** 1.5, 0)
    strata = result(frame, covariates=["x", "w"])["strata"]
    separated = (frame.w != 0).groupby(frame.s).sum()
    assert [s["propensity"]["separated_rows"] for s in strata] == list(separated)
    assert [s["propensity"]["separated_terms"] for s in strata] == [["w"]] * 3


@pytest.mark.parametrize("rows", [80, 70_000])
def test_complete_separation_is_refused(rows):
    frame = make_frame(rows, "ab")
    frame.loc[frame.s == "b", "t"] = (frame.x + 0.0313 * frame.z > 1.20005).astype(int)
    refusal(frame, 4, '"b"', "complete separation", "fewer terms")


def test_any_separation_in_a_thin_arm_is_refused(rare):
    treated = rare[(rare.s == "b") & (rare.t == 1)].index
    refusal(rare.drop(treated[3:]), 4, '"b"', "separation", "3 treated", covariates=["x", "z", "g"])


def test_thin_arms_are_refused_with_their_counts(frame):
    treated = frame[(frame.s == "c") & (frame.t == 1)].index
    refusal(frame.drop(treated[1:]), 4, '"c"', "1 treated", "at least 2")
    refusal(frame, 4, "left after trimming", "before", "0.499", trimming={"threshold": 0.499})
    refusal(
        frame, 4, '"old"', "0 treated", stratum={"groups": {"young": "z < 70", "old": "z > 70"}}
    )
    refusal(frame, 4, '"a"', "1 cluster", cluster="s")
