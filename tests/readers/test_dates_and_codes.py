"""Values whose stored form is not what they mean."""

import uuid

import numpy as np
import pandas as pd
import pytest

from tests.studies import assert_close, refusal, report, result, tests_of, warnings_of


@pytest.fixture
def stored(tmp_path):
    def stored(frame, kind, **options):
        if kind == "frame":
            return frame
        getattr(frame, f"to_{kind}")(tmp_path / "data", **options)
        return tmp_path / "data"

    return stored


@pytest.mark.parametrize("kind", ["frame", "csv", "parquet", "stata"])
@pytest.mark.parametrize("comparison", ["<=", ">", "!="])
def test_dates_compare_as_dates_in_every_format(frame, stored, kind, comparison):
    days = pd.Timestamp("2019-12-28") + pd.to_timedelta(frame.index % 12, "D")
    frame["day"] = days.where(frame.index != 5)
    options = {"stata": {"convert_dates": {"day": "td"}}, "csv": {"na_rep": "NA"}}.get(kind, {})
    cut = pd.Timestamp("2020-01-02")
    condition = f"day {comparison} '{cut.date()}'"
    data = stored(frame, kind, **options)
    found = (
        result(data, filter=condition, options={"na_values": "NA"})
        if kind == "csv"
        else result(data, filter=condition)
    )
    assert found["rows"]["analysed"] == len(frame.dropna().query(f"day {comparison} @cut"))


def test_what_has_no_real_order_is_not_put_in_order(frame):
    frame["day"] = np.resize(["07/01/2020", "12/01/2019"], len(frame))
    refusal(frame, 3, "data.date_format", filter="day > '2020-07-01'")
    refusal(frame, 2, "can be put in order", filter="s >= 'b'")
    refusal(frame, 2, "this date is arithmetic", filter="z >= 2020-07-01")


@pytest.mark.parametrize("kind", ["frame", "parquet"])
def test_durations_periods_intervals_and_uuids(frame, stored, kind):
    typed = frame.assign(
        z=pd.to_timedelta(frame.z, "D"),
        s=pd.PeriodIndex(frame.s.map({"a": "2020-01", "b": "2020-02", "c": "2020-03"}), freq="M"),
        c=[uuid.UUID(int=row % 50) for row in frame.index],
        band=pd.cut(frame.x, [-9, 0, 9]),
    )
    typed = typed if kind == "frame" else typed.astype({"band": "interval[int64, right]", "c": str})
    settings = {"filter": "z > 25", "cluster": "c", "covariates": ["x", "z", "band"]}
    found = result(stored(typed, kind), **settings)
    assert [stratum["label"] for stratum in found["strata"]] == ["2020-01", "2020-02", "2020-03"]
    assert [row["level"] for row in found["strata"][0]["balance"][2:]] == ["(-9, 0]", "(0, 9]"]
    plain = frame.assign(c=frame.index % 50, band=frame.x > 0)
    assert_close(tests_of(found), tests_of(result(plain, **settings)))


def test_codes_that_are_used_as_numbers_are_pointed_out(frame, stored):
    labels = {"y": {1: "Yes", 2: "No"}, "z": {59: "Refused"}}
    path = stored(
        frame.assign(y=1 + (frame.y > 1), z=frame.z.mask(frame.index < 4, 59)),
        "stata",
        value_labels=labels,
    )
    (warning,) = warnings_of(report(path), "numeric_codes")
    assert "y (1 = Yes, 2 = No); z (59 = Refused)" in warning["message"]
    recoded = report(path, derive={"y": "ifelse(y == 2, 0, y)", "z": "ifelse(z == 59, NA, z)"})
    assert not warnings_of(recoded, "numeric_codes")
    meant = report(path, derive={"y": "y"}, options={"na_values": {"z": "Refused"}})
    assert not warnings_of(meant, "numeric_codes")
    named = report(path, outcome={"column": "y", "positive": "Yes"}, covariates="x")
    assert not warnings_of(named, "numeric_codes")
    by_hand = frame.assign(y=frame.y <= 1)[4:].query("z != 59")
    assert_close(tests_of(recoded["results"][0]), tests_of(result(by_hand)))

    frame["z"] = pd.Categorical(frame.z % 4)
    assert "factor(z)" in warnings_of(report(frame), "numeric_codes")[0]["message"]
    assert not warnings_of(report(frame, propensity="x + factor(z)"), "numeric_codes")


def test_a_detection_limit_can_be_replaced(frame):
    text = frame.assign(
        z=frame.z.astype(str).mask(frame.z < 25, "<25").mask(frame.index == 0, "NA")
    )
    found = result(text, derive={"z": "ifelse(z == '<25', 12.5, z)"})
    assert_close(
        tests_of(found), tests_of(result(frame.assign(z=frame.z.mask(frame.z < 25, 12.5))[1:]))
    )


def test_numbers_in_quotes(frame):
    frame = frame.assign(id=10**17 + frame.index % 24, k=frame.index % 4 * 1.0)
    refusal(frame, 2, "too many digits", filter="id != 100000000000000001")
    assert result(frame, filter="id != '100000000000000001'")["rows"]["filtered"] == 10
    assert result(frame, filter="k != '2.0'")["rows"]["filtered"] == 60


def test_labels_that_start_with_a_digit_are_labels(frame):
    frame["g"] = [f"{row % 7}{'AB'[row % 2]}" for row in frame.index]
    assert len(result(frame, covariates="g", propensity="x")["strata"][0]["balance"]) == 15
