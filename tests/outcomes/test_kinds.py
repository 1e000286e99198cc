"""What all the strata together say of an outcome: its kind, its values and its horizon."""

import numpy as np
import pytest

import hetu_cli
from hetu_cli.outcomes import detect
from hetu_cli.outcomes.binary import BINARY
from hetu_cli.outcomes.horizon import longest_horizon
from tests.cohorts import TRIAL, cohort_of, rows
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
    refusal(frame, 2, "hazard_ratio", "risk_ratio, odds_ratio", scale="hazard_ratio", **TRIAL)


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
