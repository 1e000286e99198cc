"""Censored times, against a literal Kaplan-Meier estimator and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import hetu_cli
from hetu_cli.outcomes.survival import _marks
from hetu_cli.stats.censored import censored_arm
from hetu_cli.stats.competing import competing_arm
from tests import oracle
from tests.studies import (
    CONFIG,
    assert_close,
    codes,
    make_frame,
    refusal,
    report,
    result,
    small_frame,
    tests_of,
)

HORIZON = 12
TIMES = {"outcome": {"time": "y", "event": "died", "horizon": HORIZON}}


def followed(frame, step=1.0):
    """Events and censoring tie, also at the horizon."""
    rng = np.random.default_rng(4)
    event, end = (
        rng.exponential(np.exp(2.3 + 0.3 * frame.x + 0.3 * frame.t)),
        rng.uniform(0, 45, len(frame)),
    )
    return frame.assign(y=np.ceil(np.minimum(event, end) / step) * step, died=1 * (event <= end))


def kaplan_meier(y, died, a):
    """Points and masses of the time cut at the horizon, and the risk there."""
    survival, points = 1.0, {HORIZON: 0.0}
    for time in np.unique(y[(died == 1) & (y <= HORIZON)]):
        points[time] = survival * a[(y == time) & (died == 1)].sum() / a[y >= time].sum()
        survival -= points[time]
    points[HORIZON] += survival
    return np.array(list(points)), np.array(list(points.values())), 1 - survival


def estimates(frame, v, h):
    y, died, tables, own = frame.y.to_numpy(), frame.died.to_numpy(), [], []
    for rows, t, _, a in oracle.by_stratum(frame, v, h):
        arms = [kaplan_meier(y[rows][t == k], died[rows][t == k], a[t == k]) for k in (1, 0)]
        (y_t, a_t, risk_t), (y_c, a_c, risk_c) = arms
        d, mass = np.subtract.outer(y_t, y_c).ravel(), np.outer(a_t, a_c).ravel()
        tables.append((d, mass))
        own += [
            ((d < 0) + (d == 0) / 2) @ mass,
            d @ mass,
            y_t @ a_t,
            risk_t - risk_c,
            np.log(risk_t / risk_c),
        ]
    return np.array([oracle.four_fold_sum(*tables), *own])


@pytest.mark.parametrize(("h", "clustered"), [("ate", False), ("overlap", True)])
def test_estimates_and_errors_against_numerical_derivatives(h, clustered):
    frame = followed(small_frame(rows=44))
    frame.loc[frame.index[frame.y > HORIZON][:4], ["y", "died"]] = [
        [HORIZON, k % 2] for k in range(4)
    ]
    document = report(frame, h=h, sampling_weight="v", cluster="c" if clustered else None, **TIMES)
    assert "few_events" not in codes(document)
    found, v = document["results"][0], frame.v.to_numpy()
    ours = [(found["pairwise"][0]["u"], found["pairwise"][0]["se"])]
    for s in found["strata"]:
        ours += [(s["mann_whitney"]["u"], s["mann_whitney"]["se"])]
        ours += [(s["mean_difference"]["estimate"], s["mean_difference"]["se"])]
        ours += [(s["arms"]["treated"]["mean"], s["arms"]["treated"]["se"])]
        ours += [(s["risk_difference"]["estimate"], s["risk_difference"]["se"])]
        ours += [(np.log(s["risk_ratio"]["estimate"]), s["risk_ratio"]["log_se"])]
    eta = oracle.derivatives(lambda nudged: estimates(frame, nudged, h), len(frame), v)
    errors = np.sqrt(oracle.covariance(frame, eta, frame.c if clustered else None).diagonal())
    np.testing.assert_allclose(np.array(ours).T, [estimates(frame, v, h), errors], rtol=1e-6)
    rows = frame.query("s == 'b' and t == 0")
    assert found["strata"][1]["arms"]["control"]["events"] == rows.died[rows.y <= HORIZON].sum()
    assert (found["gail_simon"], found["odds_ratio_test"]) == (None, None)
    assert "censored" in found["undefined"]["gail_simon"]


def test_the_curve_is_statsmodels():
    frame = followed(make_frame(200, "ab"), 0.5)
    found = hetu_cli.analyze(CONFIG | TIMES, frame)
    stratum, curves = found.results[0].strata[0], found._report.results[0].strata[0].survival
    rows, t, _, a = next(oracle.by_stratum(frame, np.ones(len(frame))))
    for curve, arm, code in zip(curves, vars(stratum.arms).values(), (1, 0), strict=True):
        own = frame[rows][t == code]
        theirs = SurvfuncRight(own.y, own.died, freq_weights=a[t == code])
        steps = np.append(1, theirs.surv_prob)[
            np.searchsorted(theirs.surv_times, curve.times, "right")
        ]
        assert curve.survival == pytest.approx(steps, abs=1e-12)
        assert arm.mean == pytest.approx(np.diff(curve.times) @ steps[:-1])
        assert arm.risk == pytest.approx(1 - steps[-1])
        assert curve.at_risk == [(own.y >= mark).sum() for mark in (0, 3, 6, 9, 12)]


@pytest.mark.parametrize(
    ("rows", "step", "horizon"), [(60, 1, 12), (60, 1, 1.5), (60, 0.01, 999), (6000, 1e-4, 30)]
)
def test_without_censoring_it_is_the_plain_result(rows, step, horizon):
    frame = followed(make_frame(rows, "ab"), step).assign(died="yes")
    settings = {"trimming": {"overlap": "both"}, "test": {"variance": "small_sample"}}
    found = result(frame, outcome={"time": "y", "event": "died", "horizon": horizon}, **settings)
    plain = result(frame.assign(y=frame.y.clip(upper=horizon)), **settings)
    assert found["exact"] == (rows < 100)
    for key in ("global", "pairwise", "unadjusted", "mean_test"):
        assert_close(found[key], plain[key], 1e-8)


def test_merged_times_stay_within_the_bounds(monkeypatch):
    frame = followed(make_frame(2500, "ab"), 1e-5)
    exact = result(frame, **TIMES)
    monkeypatch.setattr("hetu_cli.stats.supports.EXACT_DIFFERENCES", 2**14)
    merged = result(frame, **TIMES)
    assert (exact["exact"], merged["exact"]) == (True, False)
    (ours,), (pair,) = merged["pairwise"], exact["pairwise"]
    assert abs(ours["u"] - pair["u"]) < 0.05 * pair["se"]
    assert ours["se"] == pytest.approx(pair["se"], rel=0.005)


def test_the_unadjusted_test_is_kaplan_meier_too(frame):
    frame = followed(frame)
    plain = result(frame, propensity="none", **TIMES)
    assert result(frame, **TIMES)["unadjusted"]["global"]["p_value"] == pytest.approx(
        plain["global"]["p_value"]
    )


def test_a_horizon_beyond_follow_up_names_the_longest_that_works(frame):
    frame = followed(frame)
    for label, end in {"a": 10.5, "c": 7.25}.items():
        late = (frame.s == label) & (frame.t == 1) & (frame.y > end)
        frame.loc[late, ["y", "died"]] = end, 0
    refusal(frame, 4, '"c"', "longest horizon that works is 7.25", **TIMES)
    assert result(frame, outcome=TIMES["outcome"] | {"horizon": 7.25})["global"]["p_value"]


def test_an_arm_without_events_is_not_certain(frame):
    frame = followed(frame)
    frame.loc[(frame.s == "b") & (frame.t == 1), "died"] = 0
    document = report(frame, **TIMES)
    stratum = document["results"][0]["strata"][1]
    assert "few_events" in codes(document)
    assert (stratum["arms"]["treated"]["risk"], stratum["risk_ratio"]["estimate"]) == (0, None)
    assert stratum["arms"]["treated"]["se"] > 0


def test_events_may_be_labels_and_rows_may_lack_them(frame):
    frame = followed(frame)
    named = frame.assign(died=frame.died.map({1: "Dead", 0: "Alive"}).mask(frame.index < 3))
    found = result(named, outcome=TIMES["outcome"] | {"positive": "dead"})
    assert found["rows"]["missing"] == 3
    assert_close(tests_of(found), tests_of(result(frame[3:], **TIMES)))


def test_what_cannot_be_a_censored_time(frame):
    frame = followed(frame)
    refusal(frame.assign(y=frame.y - 2), 3, '"y"', "must not be negative", **TIMES)
    refusal(frame.assign(died=frame.died + 1), 3, '"died"', "0 or 1", "positive", **TIMES)
    refusal(frame, 2, "both time and event", outcome={"time": "y", "horizon": 3})
    refusal(frame, 2, "sensitivity", "censored", sensitivity=True, **TIMES)
    document = report(frame, test={"adjust_outcome": True}, **TIMES)
    assert "adjustment_skipped" in codes(document)
    assert_close(tests_of(document["results"][0]), tests_of(result(frame, **TIMES)))


def test_a_time_may_be_a_difference_of_dates_but_not_a_date(frame):
    frame = followed(frame)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(frame.z, "D")
    dated = frame.assign(start=start, y=start + pd.to_timedelta(frame.y, "D"))
    assert_close(result(dated, derive={"y": "y - start"}, **TIMES), result(frame, **TIMES))
    refusal(dated, 3, "is a date", **TIMES)


def test_numbers_at_risk_stand_at_a_few_times_from_zero_to_any_horizon():
    for horizon in [*np.geomspace(0.01, 1e5, 300), 7, 28, 365]:
        marks = _marks(horizon)
        assert 3 <= len(marks) <= 7 and (marks[0], marks[-1]) == (0, horizon)
        assert np.diff(marks).min() >= np.diff(marks).max() / 3
    assert _marks(365).tolist() == [0, 100, 200, 300, 365]


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize(
    "cause", [[0, 1, 1, 1, 0, 1, 1, 0, 1], [0, 1, 2, 1, 0, 1, 2, 1, 2], [2, 1, 0, 2, 1, 1, 0, 1, 1]]
)
def test_a_rows_influence_in_an_arm_that_has_emptied_before_the_horizon(cause, merged):
    """Merging changes nothing for a g that is the same throughout each bin."""
    times, index, cause = np.arange(1.0, 9), np.array([0, 1, 1, 2, 3, 3, 4, 4, 5]), np.array(cause)
    v = np.random.default_rng(0).uniform(0.5, 3, 9)

    def g_at(time):
        return np.sin((time + 1) // 2 if merged else time)

    def mean(v):
        free, total = 1.0, g_at(8)
        for k in range(6):
            event, other = (v @ ((index == k) & (cause == c)) / (v @ (index >= k)) for c in (1, 2))
            total, free = total + free * event * (g_at(k + 1) - g_at(8)), free * (1 - event - other)
        return total

    given = [cause == 1, cause == 2] if 2 in cause else [cause == 1]
    arm = (competing_arm if 2 in cause else censored_arm)(times, index, *given, v / v.sum())
    if merged:
        arm = arm.merged(*np.unique((arm.distribution.values + 1) // 2 * 2, return_inverse=True))
    g = g_at(arm.distribution.values)
    assert arm.distribution.masses @ g == pytest.approx(mean(v))
    phi = np.array(arm.distribution.residuals(g - mean(v)))[:, arm.point]
    r = v / v.sum() * (phi[0] + (phi[1:] * arm.loadings).sum(axis=0))
    assert r == pytest.approx(oracle.derivatives(mean, 9, v), abs=1e-8)
