"""What all the strata together say of an outcome: its kind, its values and its horizon."""

import numpy as np
import pytest

import hetu_cli
from hetu_cli.outcomes import detect
from hetu_cli.outcomes.binary import BINARY
from hetu_cli.outcomes.horizon import longest_horizon, rounded_down
from tests.cohorts import TRIAL, cohort_of, rows
from tests.pipeline.stages import analysed, designed, refused, told
from tests.studies import refusal, result

TIME = {"time": "y", "event": "died"}


@pytest.mark.parametrize("step", [1, 2.5])
def test_values_are_counted_in_the_rows_that_have_weight(step):
    frame = rows(step * np.array([1, 0, 0, 1, 7, np.nan]), v=[1, 1, 1, 1, 0, 1], n=range(1, 7))
    found = detect.outcome_values(*cohort_of(frame, sampling_weight="v", frequency_weight="n"))
    assert np.array(found).tolist() == [[0, step], [5, 5]]
    assert np.array(detect.outcome_values(*cohort_of(rows([1] * 4)))).tolist() == [[1], [4]]


def test_a_large_study_is_read_whole_only_where_some_rows_leave_doubt(monkeypatch):
    read, values = [], detect.outcome_values
    monkeypatch.setattr(detect, "_SOME", 2000)
    monkeypatch.setattr(detect, "outcome_values", lambda *a: read.append(a) or values(*a))

    def kind(y, **settings):
        read.clear()
        found = detect.kind_of(*cohort_of(rows(y, n=1 + 9999 * (place == 1)), **settings))
        return found.name, found.continuous, len(read)

    place = np.arange(8000)
    unseen = np.setdiff1d(place, detect.some_of(8000, 2000))[0]
    assert kind(place) == ("numeric", True, 1)
    assert kind(place % 3) == ("numeric", False, 1)
    assert kind(place % 11) == ("numeric", True, 2)
    assert kind(place % 2) == ("binary", False, 2)
    assert kind(np.where(place == unseen, 2, place % 2)) == ("numeric", False, 2)
    assert kind(place, frequency_weight="n") == ("numeric", False, 2)
    assert kind(place, filter="y < 800") == ("numeric", True, 2)


def test_the_horizon_counts_repeats_and_lets_a_small_arm_end():
    frame = rows(np.arange(1.0, 41), died=1, n=1)

    def horizon(frame, **settings):
        cohort, study, outcome = cohort_of(frame, TIME, **settings)
        return longest_horizon(study, outcome, cohort)[0]

    assert horizon(frame) == 21
    assert horizon(frame.assign(n=3), frequency_weight="n") == 33
    small = frame[(frame.y % 4 != 1) | (frame.y < 10)]  # an arm of 1, 5 and 9
    assert (horizon(small), horizon(small, thin_strata="omit")) == (9, 23)


def test_an_arm_of_two_rows_or_of_five_where_strata_can_be_set_aside_limits_the_horizon():
    frame = rows(np.arange(1.0, 41), died=1)
    for last, thin_strata, end in [(5, "error", 5), (17, "omit", 1)]:
        own = frame[(frame.y % 4 != 1) | (frame.y <= last)]
        cohort, study, outcome = cohort_of(own, TIME, thin_strata=thin_strata)
        assert longest_horizon(study, outcome, cohort) == (end, '"0" of s', 1)
    assert refused(designed, own, **TRIAL | {"outcome": TIME}).startswith(
        'no horizon can be chosen: beyond y = 1, stratum "0" of s has an arm with under 5 rows'
    )


@pytest.mark.parametrize(("time", "horizon"), [(379.9, 370), (0.29, 0.29), (5.68, 5.6)])
def test_a_chosen_horizon_is_rounded_down_to_two_digits(time, horizon):
    assert rounded_down(time) == pytest.approx(horizon)


def test_times_of_zero_and_one_are_still_times():
    kind = detect.kind_of(*cohort_of(rows([0, 1, 1, 1] * 2, died=1), TIME | {"horizon": 1}))
    assert kind.name == "censored"


@pytest.mark.parametrize(
    ("y", "continuous"), [([1, 1, 2, 3, 4], True), ([1, 1, *range(1, 7)], False)]
)
def test_an_outcome_is_continuous_while_at_most_a_tenth_of_its_pairs_tie(y, continuous):
    assert detect.kind_of(*cohort_of(rows(y))).continuous == continuous


def test_a_censoring_code_is_listed_though_only_one_arm_of_one_stratum_has_it():
    frame = rows(np.arange(1.0, 13), died=[0, *[1, 2] * 5, 1])
    outcome = TIME | {"positive": 1, "competing": 2, "horizon": 5}
    assert detect.check_outcome(*cohort_of(frame, outcome)) == ("0",)


def test_a_competing_event_loses_no_time_though_no_row_reaches_the_horizon():
    frame = rows(np.arange(1.0, 41), died=np.resize([1, 2, 2], 40))
    outcome = TIME | {"positive": 1, "competing": 2, "horizon": 50}
    (found,) = analysed(frame, **TRIAL | {"outcome": outcome}).results
    lost = ((50 - frame.y) * (frame.died == 1)).groupby([frame.s, frame.t]).mean()
    risks = (frame.died == 1).groupby([frame.s, frame.t]).mean()
    for s, each in enumerate(found.strata):
        assert each.effects["mean_difference"].estimate == pytest.approx(lost[s, 0] - lost[s, 1])
        ends = [curve.survival[-1] for curve in each.survival]
        assert ends == pytest.approx([1 - risks[s, 1], 1 - risks[s, 0]])


def test_a_curve_of_many_steps_is_read_at_even_times(monkeypatch):
    monkeypatch.setattr("hetu_cli.outcomes.survival._STEPS", 5)
    frame = rows(np.arange(1.0, 41), died=1)
    found = analysed(frame, **TRIAL | {"outcome": TIME | {"horizon": 30}})
    for curve, first in zip(found.results[0].strata[0].survival, (1, 2), strict=True):
        times = np.arange(first, 41, 4)
        assert curve.times == pytest.approx([0, 7.5, 15, 22.5, 30])
        assert curve.survival == pytest.approx([np.mean(times > t) for t in curve.times])
        assert curve.marks == pytest.approx([0, 6, 12, 18, 24, 30])
        assert curve.at_risk == [sum(times >= mark) for mark in curve.marks]


def test_crossing_curves_are_told_of_in_their_own_stratum_and_only_for_a_hazard_ratio():
    place = np.arange(400)
    crossing = (place % 4 == 2) * np.where(place < 200, -600, 600)
    frame = rows(1000.0 + place % 200 + crossing, died=1)
    for scale, strata in [("hazard_ratio", ["1"]), ("risk_ratio", [])]:
        found = analysed(frame, **TRIAL | {"outcome": TIME | {"horizon": 1500}, "scale": scale})
        assert [each.stratum for each in told(found, "curves_cross")] == strata


def test_the_arm_whose_follow_up_ends_first_sets_the_longest_horizon():
    frame = rows(np.arange(1.0, 41), died=np.arange(40) < 20)
    refusal(frame, 4, "works is 37.", outcome=TIME | {"horizon": 50}, **TRIAL)


@pytest.mark.parametrize("all_die", [False, True])
def test_a_risk_of_none_or_of_all_is_not_certain(all_die):
    frame = rows(np.where(np.arange(80) % 8 < 4, 3.0, 20), died=1)
    frame.loc[(frame.s == 0) & (frame.t == 1), "y"] = 3 if all_die else 20
    found = result(frame, outcome=TIME | {"horizon": 10}, **TRIAL)["strata"][0]["risk_difference"]
    assert found["estimate"] == pytest.approx(all_die - 0.5)
    assert found["se"] ** 2 == pytest.approx(21 / 22**2 / 20 + 0.25 / 19)


@pytest.mark.parametrize(("usual", "step"), [(10, 1), (0, 2), (6, 3)])
def test_an_arm_that_never_varies_steps_to_the_nearest_value_of_any_stratum(usual, step):
    frame = rows(np.resize([usual, 2, 9, 10, usual, 10, 0, 2], 40))
    found = analysed(frame, **TRIAL).results[0].strata[0].effects["mean_difference"]
    controls = np.var([2, 10] * 5, ddof=1) / 10
    assert found.se**2 == pytest.approx(controls + 11 / 12**2 / 10 * step**2)


def test_the_overall_hazard_ratio_keeps_the_strata_s_sampling_weights():
    frame = rows(1.0 + np.arange(80) * 7 % 23, died=1).assign(v=lambda f: 1 + 4 * f.s)
    frame["y"] += 9 * frame.s * frame.t
    settings = TRIAL | {"outcome": TIME | {"horizon": 20}}
    weighted = result(frame, sampling_weight="v", **settings)["average"]
    repeated = result(frame, frequency_weight="v", **settings)["average"]
    assert weighted["hazard_ratio"]["estimate"] == pytest.approx(
        repeated["hazard_ratio"]["estimate"]
    )


def test_a_binary_outcomes_mean_is_its_risk():
    frame = rows(np.arange(40) % 3 % 2)
    shown = repr(hetu_cli.analyze(TRIAL | {"outcome": "y", "scale": "mean_difference"}, frame))
    assert "Risk difference" in shown
    assert refused(analysed, frame, scale="hazard_ratio", **TRIAL) == (
        'scale has hazard_ratio, which the binary outcome "y" lacks.\nAdd one that it has, in a '
        "list if need be: risk_difference, risk_ratio, odds_ratio."
    )


@pytest.mark.parametrize(
    ("wanted", "shown"),
    [
        (["odds_ratio", "risk_ratio"], "odds_ratio"),
        (["hazard_ratio", "risk_ratio", "odds_ratio"], "risk_ratio"),
        ([], "risk_difference"),
    ],
)
def test_the_scale_shown_is_the_first_wanted_that_the_outcome_has(wanted, shown):
    assert BINARY.shown_scale(wanted, "y").key == shown
