"""Hazard ratios, competing events, and a horizon that is not given."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import CumIncidenceRight

import hetu_cli
from hetu_cli.scales.hazard_ratio import log_hazard_ratio
from hetu_cli.stats import hazards, supports
from tests.report.reading import said
from tests.studies import CONFIG, codes, make_frame, refusal, report, result, tests_of, warnings_of

DEATH = {"time": "days", "event": "died"}
CAUSE = {"time": "days", "event": "cause", "positive": 1, "competing": [2], "horizon": 200}


def followed(rows=150, strata="ab", whole_days=True):
    frame, rng = make_frame(rows, strata), np.random.default_rng(0)
    rate = np.exp(0.3 * frame.x - 0.7 * frame.t * (frame.s == "a"))
    times = np.array(
        [rng.uniform(50, 900, len(frame)), *(rng.exponential(m / rate) for m in (300, 500))]
    )
    days, cause = times.min(axis=0), times.argmin(axis=0)
    return frame.assign(
        days=np.ceil(days) if whole_days else days, cause=cause, died=1 * (cause > 0)
    )


@pytest.mark.parametrize("horizon", [None, 150])
def test_unweighted_hazard_ratios_are_statsmodels(horizon):
    frame = followed()
    found = result(frame, outcome=DEATH | {"horizon": horizon}, propensity="none")
    groups = [*(own for _, own in frame.groupby("s")), frame]
    for ours, own in zip([*found["strata"], found["average"]], groups, strict=True):
        until = horizon or np.inf
        model = PHReg(own.days.clip(upper=until), own[["t"]], own.died * (own.days <= until))
        assert ours["hazard_ratio"]["estimate"] == pytest.approx(
            np.exp(model.fit().params[0]), 1e-7
        )


def test_unweighted_cumulative_incidence_is_statsmodels():
    frame = followed()
    found = hetu_cli.analyze(CONFIG | {"outcome": CAUSE, "propensity": "none"}, frame)
    for stratum, drawn in zip(
        found.results[0].strata, found._report.results[0].strata, strict=True
    ):
        for t, arm, curve in zip((1, 0), vars(stratum.arms).values(), drawn.survival, strict=True):
            own = frame[(frame.s == stratum.label) & (frame.t == t)]
            theirs = CumIncidenceRight(own.days, own.cause)
            times, risk = theirs.times[theirs.times <= 200], theirs.cinc[0][theirs.times <= 200]
            assert arm.risk == pytest.approx(risk[-1]) == 1 - curve.survival[-1]
            assert arm.mean == pytest.approx(200 - np.diff([*times, 200]) @ risk)
    assert (found.results[0].censoring.competing, found.results[0].censoring.censored_codes) == (
        ["2"],
        ["0"],
    )
    assert "cumulative incidence" in said(found) and "RMST" not in said(found)


def test_merged_times_keep_the_estimates_and_their_errors(monkeypatch):
    frame = followed(1500, whole_days=False)
    exact = result(frame, outcome=CAUSE)
    monkeypatch.setattr(supports, "EXACT_DIFFERENCES", 2**12)
    monkeypatch.setattr(hazards, "RUNS", 100)
    merged = result(frame, outcome=CAUSE)
    ours, theirs = (each["pairwise"][0] for each in (merged, exact))
    assert not merged["exact"] and ours["u"] == pytest.approx(theirs["u"], abs=0.005 * ours["se"])
    assert ours["se"] == pytest.approx(theirs["se"], 0.005)
    ours, theirs = (each["average"]["hazard_ratio"] for each in (merged, exact))
    assert ours["estimate"] == theirs["estimate"] and ours["log_se"] != theirs["log_se"]
    assert ours["log_se"] == pytest.approx(theirs["log_se"], 0.001)


def test_with_no_horizon_every_arm_of_every_variable_has_five_rows_at_risk():
    frame = followed().assign(old=lambda f: f.z > 50)
    found = report(frame, outcome=DEATH, stratum={"each": ["s", "old"]})
    fifth = min(
        g.days.nlargest(5).min() for by in ("s", "old") for _, g in frame.groupby([by, "t"])
    )
    (horizon,) = {each["censoring"]["horizon"] for each in found["results"]}
    assert 100 < fifth < 1000 and horizon == fifth // 10 * 10
    assert "horizon_chosen" in codes(found)
    fixed = report(frame, outcome=DEATH | {"horizon": horizon})
    assert tests_of(fixed["results"][0]) == tests_of(found["results"][0])
    assert "horizon_chosen" not in codes(fixed)


def test_an_arm_with_no_events_has_no_hazard_ratio():
    frame = followed()
    none = (frame.s == "b") & (frame.t == 1)
    found = result(
        frame.assign(died=frame.died.mask(none, 0), days=frame.days.mask(none, 999)), outcome=DEATH
    )
    for each in (found["strata"][1]["hazard_ratio"], found["hazard_ratio_test"]):
        assert each["p_value"] is None and "no events" in each["reason"]
    assert (
        found["average"]["hazard_ratio"]["estimate"] < found["strata"][0]["hazard_ratio"]["ci_high"]
    )


@pytest.mark.parametrize("positive", [{}, {"positive": 1}])
def test_three_codes_are_refused_with_a_line_for_each_reading(positive):
    frame = followed()
    with pytest.raises(hetu_cli.HetuError) as caught:
        report(frame, outcome=DEATH | {"event": "cause"} | positive)
    lines = re.findall(r"outcome: \{.*\}", str(caught.value))
    competing, censoring = (result(frame, **yaml.safe_load(line)) for line in lines)
    risks = [each["average"]["arms"]["control"]["risk"] for each in (competing, censoring)]
    assert caught.value.exit_code == 3 and risks[0] < risks[1] - 0.05
    assert censoring["censoring"]["censored_codes"] == ["0", "2"]


def test_a_competing_code_must_occur_and_not_be_the_event():
    refusal(followed(), 2, '"3"', "no analysed row", outcome=CAUSE | {"competing": [2, 3]})
    refusal(followed(), 2, "the positive one", outcome=CAUSE | {"competing": [1]})
    refusal(followed(), 2, "positive", outcome=CAUSE | {"positive": None})


def test_curves_that_cross_are_told_of_only_where_they_do():
    frame, rng = followed(400), np.random.default_rng(1)
    settings = {"outcome": DEATH, "scale": "hazard_ratio"}
    assert "curves_cross" not in codes(report(frame, **settings))
    spread = np.where((frame.s == "b") & (frame.t == 1), 1.5, 0.4)
    frame = frame.assign(days=np.ceil(100 * rng.lognormal(0, spread)), died=1)
    found = report(frame, **settings)
    assert [w["stratum"] for w in found["warnings"] if w["code"] == "curves_cross"] == ["b"]
    assert "curves_cross" not in codes(report(frame, outcome=DEATH))


def test_a_survival_study_can_be_simulated_with_no_horizon():
    stratum = {"size": 200, "covariates": {"z": "normal(0, 1)"}, "propensity": "logistic(z)"}
    stratum |= {"outcome": "exponential(1)", "censoring": "uniform(1, 3)"}
    strata = {"a": stratum, "b": stratum | {"outcome": "exponential(1 + 5 * treat)"}}
    tests = {"cox": {"propensity": "z", "method": "hazard_ratio_test"}}
    found = hetu_cli.simulate({"strata": strata, "tests": tests}, 3).cells[0].tests["cox"]
    assert (found.rejection_rate, found.failures) == (1, 0)


def test_a_tables_events_are_those_that_its_scale_uses(tmp_path):
    frame = followed()
    for scale in ("hazard_ratio", "risk_ratio"):
        found = hetu_cli.analyze(CONFIG | {"outcome": DEATH, "scale": scale}, frame)
        found.save(table=tmp_path / "t.md")
        until = np.inf if scale == "hazard_ratio" else found.results[0].censoring.horizon
        events = (frame.died * (frame.days <= until))[frame.t == 1]
        assert f" {events.sum()}/{len(events)} |" in (tmp_path / "t.md").read_text()
    assert events.sum() < frame.died[frame.t == 1].sum()


def with_a_tiny_stratum(days):
    frame = followed()
    tiny = frame.head(2 * len(days)).assign(s="isle", t=[0, 1] * len(days), died=0)
    return pd.concat([frame, tiny.assign(days=np.repeat(days, 2))])


def test_the_stratum_that_sets_the_horizon_is_named():
    found = report(with_a_tiny_stratum([60, 70, 80, 90, 99]), outcome=DEATH)
    assert (
        'is 60, about where stratum "isle" of s'
        in warnings_of(found, "horizon_chosen")[0]["message"]
    )
    refusal(with_a_tiny_stratum([1, 70, 80, 90, 99]), 3, "no horizon", '"isle"', outcome=DEATH)


@pytest.mark.parametrize("horizon", [None, 200])
def test_a_stratum_whose_follow_up_is_too_short_can_be_set_aside(horizon):
    settings = {"outcome": DEATH | {"horizon": horizon}, "propensity": "none"}
    found = result(with_a_tiny_stratum([5, 6, 7]), thin_strata="omit", **settings)
    assert "follow-up ends at 7" in found["omitted"][0]["reason"]
    assert tests_of(found) == tests_of(result(followed(), **settings))


def test_arms_with_horizons_of_their_own_say_which():
    frame = followed(300).assign(t=lambda f: f.t * (1 + f.index % 2))
    frame["days"] = frame.days.clip(upper=np.where(frame.t == 2, 90, np.inf))
    arms = {"column": "t", "treated": [1, 2], "control": 0}
    found = hetu_cli.analyze(CONFIG | {"outcome": DEATH, "treatment": arms}, frame)
    for each in found.results:
        assert f"t = {each.treated} vs 0 (horizon {each.censoring.horizon:g})" in repr(found)


def with_one_time(risk, total):
    return hazards.Hazards(np.arange(2.0), np.array([risk, 1 - risk]), np.array([risk, 0]), total)


@pytest.mark.parametrize("totals", [(1, 1), (1, 900), (900, 1)])
@pytest.mark.parametrize("risks", [(0.9, 1e-4), (1e-4, 0.9), (0.3, 0.2), (0.3, 0), (0, 0.3)])
def test_with_one_time_the_hazard_ratio_is_that_of_the_risks_however_extreme(risks, totals):
    found = log_hazard_ratio(*map(with_one_time, risks, totals)).estimate
    expected = np.log(risks[0] / risks[1]) if all(risks) else np.nan
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)
