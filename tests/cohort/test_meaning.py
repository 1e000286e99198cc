"""Data that is read rightly and means something else. Each warning's advice is followed."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import hetu_cli
from hetu_cli.cohort.meaning import evidence
from hetu_cli.readers import others
from tests.studies import CONFIG, assert_close, make_frame, report, result, tests_of

CODES = {
    *"event_reversed late_entry unequal_follow_up biased_loss repeated_rows copy_dropped".split(),
    *"stacked_endpoints stacked_imputations crossed_clusters weighted_twice".split(),
}
TIMED = {"time": "days", "event": "died", "horizon": 300}
PEOPLE = make_frame(200)
SIZE = len(PEOPLE)


def rng():
    return np.random.default_rng(1)


def doubts(data, **settings):
    """The design alone is quicker, and has these warnings too."""
    if isinstance(data, pd.DataFrame):
        found = hetu_cli.fit(CONFIG | settings, data)
    else:
        found = hetu_cli.fit(CONFIG | settings | {"data": str(data)})
    return [each for each in found.to_dict()["warnings"] if each["code"] in CODES]


def flagged(data, code, column, severity="serious", **settings):
    """The one warning's message. If it offers `intended`, that must end it."""
    (warning,) = doubts(data, **settings)
    assert (warning["code"], warning["severity"]) == (code, severity)
    assert column in warning["message"]
    if "intended:" in warning["message"]:
        left = doubts(data, **settings | advised(warning["message"], "intended"))
        assert not any(column in each["message"] for each in left)
    return warning["message"]


def advised(message, key):
    return yaml.safe_load(re.search(rf"{key}: (\{{.*?\}}|\[.*?\]|\w+( == \S+\")?)", message)[0])


def assert_cured(data, settings, right, right_settings):
    document = report(data, **settings)
    assert not CODES & {warning["code"] for warning in document["warnings"]}
    assert_close(tests_of(document["results"][0]), tests_of(result(right, **right_settings)))


def followed(end=None):
    draw = rng()
    death = draw.exponential(400 * np.exp(0.3 * PEOPLE.t - 0.3 * PEOPLE.x))
    end = draw.uniform(100, 900, SIZE) if end is None else end
    return PEOPLE.drop(columns="y").assign(
        days=np.ceil(np.minimum(death, end)), died=1 * (death <= end)
    )


def visits(name="patient_id", times=3):
    rows = PEOPLE.assign(**{name: PEOPLE.index + 1}).loc[PEOPLE.index.repeat(times)]
    return rows.assign(y=rows.y + rng().normal(size=len(rows)).round(2)).reset_index(drop=True)


def counted(name="person_years", longer=2.0, rate=1.0):
    draw = rng()
    years = draw.uniform(0.5, 1.5, SIZE) * np.where((PEOPLE.s == "a") & (PEOPLE.t == 1), longer, 1)
    return PEOPLE.assign(**{name: years.round(2)}, y=draw.poisson(rate * years))


def copies(name, numbers):
    draw, holes = rng(), PEOPLE.index % 5 == 0
    each = (PEOPLE.assign(x=PEOPLE.x.mask(holes, draw.normal(size=SIZE))) for _ in numbers)
    return pd.concat([copy.assign(**{name: k}) for k, copy in zip(numbers, each, strict=True)])


@pytest.mark.parametrize(
    ("name", "coding", "end"),
    [("CNSR", [1, 0], None), ("isAlive", [True, False], None), ("flag", ["yes", "no"], 500)],
)
def test_events_the_wrong_way_round(name, coding, end):
    right = followed(end)
    data = right.assign(**{name: np.take(coding, right.died)}).drop(columns="died")
    outcome = TIMED | {"event": name}
    message = flagged(data, "event_reversed", name, outcome=outcome)
    outcome |= {"positive": re.search(r"positive: (\w+)", message)[1]}
    assert_cured(data, {"outcome": outcome}, right, {"outcome": TIMED})


def test_a_label_for_censoring_as_the_event():
    data = followed().assign(died=lambda f: f.died.map({0: "Censored", 1: "Dead"}))
    outcome = TIMED | {"positive": "Censored"}
    assert "positive: Dead" in flagged(data, "event_reversed", "died", outcome=outcome)


def test_the_answer_says_that_it_is_in_doubt():
    shown = str(hetu_cli.analyze(CONFIG, visits()))
    assert "the rows are not independent" in " ".join(shown.split())


@pytest.mark.parametrize("name", ["patient_id", "USUBJID", "k7"])
def test_visits_are_clustered_on_advice(name):
    data = visits(name).assign(y=PEOPLE.y.repeat(3).to_numpy())
    settings = advised(flagged(data, "repeated_rows", name), "cluster")
    assert settings == {"cluster": name} and not doubts(data, **settings)
    clustered, once = (each["pairwise"][0] for each in (result(data, **settings), result(PEOPLE)))
    assert (clustered["u"], clustered["se"]) == pytest.approx((once["u"], once["se"]), rel=0.02)


def test_repeats_of_other_shapes():
    changing = visits("subject").assign(x=rng().normal(size=3 * SIZE), t=lambda f: f.index % 2)
    flagged(changing, "repeated_rows", "subject")
    flagged(PEOPLE.assign(school_id=PEOPLE.index % 20 * 2 + PEOPLE.t), "repeated_rows", "school_id")
    flagged(
        visits().assign(pair=lambda f: f.index // 2), "repeated_rows", "patient", cluster="pair"
    )
    flagged(visits().drop(columns="patient_id"), "repeated_rows", "too evenly for chance")
    a_few = visits(times=1 + (PEOPLE.index < 20))
    assert "20 of 620 rows" in flagged(a_few, "repeated_rows", "patient_id", "warning")


@pytest.mark.parametrize("cluster", [None, "USUBJID"])
def test_stacked_endpoints(cluster):
    right = followed().assign(USUBJID=[f"01-{k}" for k in range(SIZE)], PARAMCD="OS")
    data = pd.concat([right, right.assign(PARAMCD="PFS", days=np.ceil(0.7 * right.days))])
    settings = {"outcome": TIMED, "cluster": cluster}
    message = flagged(data, "stacked_endpoints", "PARAMCD", **settings)
    assert_cured(data, settings | advised(message, "filter"), right, settings)


@pytest.mark.parametrize("name", ["imputation", "version"])
def test_imputed_copies_under_any_name(name):
    data = copies(name, [1, 2, 3])
    settings = advised(flagged(data, "stacked_imputations", name), "imputation")
    assert_cured(data, settings, copies(".imp", [1, 2, 3]), {"imputation": {"column": ".imp"}})


def test_a_copy_zero_that_is_no_original():
    data, settings = copies("m", [0, 1, 2]), {"imputation": {"column": "m"}}
    message = flagged(data, "copy_dropped", "of m", "warning", **settings)
    assert_cured(data, settings | advised(message, "derive"), copies("m", [1, 2, 3]), settings)


@pytest.mark.parametrize(("start", "stop"), [("tstart", "tstop"), ("a", "b")])
def test_pieces_of_follow_up(start, stop):
    right = followed().assign(patient_id=range(SIZE))
    data = pd.concat([right[right.days > k].assign(**{start: k}) for k in range(0, 900, 200)])
    data[stop] = np.minimum(data.days, data[start] + 200)
    data = data.assign(last=data[stop] == data.days).assign(died=lambda f: f.died * f["last"])
    settings = {"outcome": TIMED | {"time": stop}, "cluster": "patient_id"}
    flagged(data.drop(columns="days"), "late_entry", f"from {start} to", **settings)
    last = data[data["last"]].drop(columns=["days", start])
    assert_cured(last, settings, right, settings | {"outcome": TIMED})


@pytest.mark.parametrize(("entry", "end"), [("entry", "end"), ("z", "age_at_death")])
def test_late_entry(entry, end):
    right = followed().assign(z=10 * PEOPLE.z)
    data = right.assign(**{entry: right.z, end: right.z + right.days}).drop(columns="days")
    message = flagged(data, "late_entry", f"at {entry}", outcome=TIMED | {"time": end})
    settings = advised(message, "derive") | {"outcome": TIMED | {"time": "followed"}}
    assert_cured(data, settings, right, {"outcome": TIMED})


@pytest.mark.parametrize("name", ["person_years", "followUpMonths", "years"])
def test_counts_over_unequal_times(name):
    data = counted(name, longer=3)
    means = data[data.s == "a"].groupby("t")[name].mean()
    message = flagged(data, "unequal_follow_up", name)
    assert f'{means[1]:.4g} in the treated of "a", and {means[0]:.4g}' in message
    assert not doubts(counted(name, longer=1))


def test_rates_over_unequal_times():
    data, code = counted(), "unequal_follow_up"
    flagged(data, code, "person_years", derive={"rate": "y / person_years"}, outcome="rate")
    flagged(data.assign(y=100 * data.y / data.person_years), code, "person_years")


def test_survivors_without_a_time_or_an_event():
    right, settings = followed(), {"outcome": TIMED}
    data = right.assign(days=right.days.where(right.died == 1))
    assert "0% of rows with the event, and 100%" in flagged(data, "biased_loss", "days", **settings)
    data = right.assign(died=right.died.map({1: "Y"}))
    message = flagged(data, "biased_loss", "died", **settings)
    cured = advised(message, "derive") | {"outcome": TIMED | {"event": "ended"}}
    assert_cured(data, cured, right, settings)


def test_values_lost_from_one_arm():
    arm = (PEOPLE.s == "a") & (PEOPLE.t == 1)
    lost = arm & (PEOPLE.y < PEOPLE.y[arm].median())
    share = f'{lost[arm].mean():.0%} of the treated and 0% of the controls of "a"'
    assert share in flagged(PEOPLE.assign(y=PEOPLE.y.mask(lost)), "biased_loss", "y is")
    data = PEOPLE.assign(x=PEOPLE.x.mask(lost))
    settings = advised(flagged(data, "biased_loss", "x is"), "missing")
    assert not doubts(data, **settings, imputation={"count": 2})


def test_cluster_columns_that_cross_to_single_rows():
    data = visits().assign(visit=lambda f: f.index % 3)
    message = flagged(data, "crossed_clusters", "patient_id", cluster=["visit", "patient_id"])
    settings = advised(message, "cluster")
    assert not doubts(data, **settings) and result(data, **settings)["clusters"] == SIZE


@pytest.mark.parametrize("target", ["1", "e", "e * (1 - e)"])
def test_weights_applied_twice(target):
    data = PEOPLE.assign(e=1 / (1 + np.exp(-0.7 * PEOPLE.x - 0.02 * (PEOPLE.z - 40))))
    data["v"] = data.eval(f"{target} / (t * e + (1 - t) * (1 - e))")
    given = {"propensity": {"score": "e"}}
    flagged(data, "weighted_twice", "v looks", sampling_weight="v", **given)
    flagged(data, "weighted_twice", "v looks", "warning", sampling_weight="v")
    assert not doubts(data, **given) + doubts(data, sampling_weight="v", propensity="none")


SOUND = {
    "uncensored": (
        lambda: followed(500).rename(columns={"died": "not_censored"}),
        {"outcome": TIMED | {"event": "not_censored"}},
    ),
    "turned round": (
        lambda: followed().assign(CNSR=lambda f: 1 - f.died),
        {"outcome": TIMED | {"event": "CNSR"}, "derive": {"CNSR": "1 - CNSR"}},
    ),
    "earlier times": (
        lambda: followed().assign(age_entry=PEOPLE.z, treated_days=lambda f: 0.6 * f.days),
        {"outcome": TIMED},
    ),
    "death ends follow-up": (
        lambda: followed().assign(person_years=lambda f: f.days / 365),
        {"outcome": "died"},
    ),
    "no count": (lambda: counted().assign(y=(120 + 5 * PEOPLE.y).round()), {}),
    "even losses": (lambda: PEOPLE.assign(y=PEOPLE.y.mask(PEOPLE.index % 3 == 0)), {}),
    "households": (lambda: PEOPLE.assign(hhid=PEOPLE.index // 3, id=PEOPLE.index % 50), {}),
    "few values": (
        lambda: PEOPLE.assign(x=PEOPLE.x.round(), z=PEOPLE.z // 10, cell=lambda f: 9 * f.x + f.z),
        {},
    ),
    "one visit": (lambda: visits().assign(visit=lambda f: f.index % 3), {"filter": "visit == 1"}),
    "nested": (
        lambda: visits().assign(site=lambda f: f.patient_id % 5, unit=lambda f: f.patient_id % 12),
        {"cluster": ["site", "unit"]},
    ),
    "an original": (
        lambda: pd.concat(
            [copies("m", [1, 2]), PEOPLE.assign(m=0, x=PEOPLE.x.mask(PEOPLE.z < 30))]
        ),
        {"imputation": {"column": "m"}},
    ),
    "a survey": (lambda: PEOPLE.assign(v=np.exp(PEOPLE.x + PEOPLE.t)), {"sampling_weight": "v"}),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_data_is_left_alone(name):
    make, settings = SOUND[name]
    assert not doubts(make(), **settings)


def test_a_code_for_arm_and_stratum_names_no_person():
    cell = PEOPLE.groupby(["s", "t"]).ngroup()
    assert not doubts(PEOPLE.assign(k=10 * cell + rng().integers(10, size=SIZE)))


def test_each_subgroup_variable_is_warned():
    found = doubts(visits(), stratum={"each": ["s", {"column": "z", "quantiles": 2}]})
    assert [each["stratified_by"] for each in found] == ["s", "z"]


@pytest.mark.parametrize("kind", ["csv", "csv.gz", "parquet", "dta", "frame"])
def test_a_long_table_is_judged_by_its_first_rows(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "SMALL", 100)
    monkeypatch.setattr(others, "_FIRST_ROWS", 300)
    monkeypatch.setattr(others, "_FIRST_BYTES", 8000)
    data = visits().assign(x=rng().normal(size=3 * SIZE).round(2))
    path = tmp_path / f"data.{kind}"
    save = {"parquet": data.to_parquet, "dta": data.to_stata}.get(kind, data.to_csv)
    save(path)
    assert "of the first" in flagged(data if kind == "frame" else path, "repeated_rows", "patient")


def test_other_columns_change_nothing(tmp_path):
    odd = {
        "patient_id": [[1], {"a": 2}, b"\xff"] * 200,
        "person_years": [np.inf, "1,234", "x"] * 200,
    }
    assert report(PEOPLE.assign(**odd)) == report(PEOPLE)
    header, *lines = PEOPLE.to_csv(index=False).encode().splitlines()
    documents = []
    for cell in (b"7", b'"1,234"', b"1e999"):
        rows = [header + b",subject,subject,entry", *(line + b",NA,x," + cell for line in lines)]
        (tmp_path / "data.csv").write_bytes(b"\n".join(rows))
        documents.append(report(tmp_path / "data.csv"))
        del documents[-1]["provenance"]["data_sha256"]
    assert documents[0] == documents[1] == documents[2]
