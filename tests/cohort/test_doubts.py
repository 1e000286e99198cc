"""What each doubt about the rows says, and the nearest data that raises none."""

import numpy as np
import pytest

from hetu_cli.cohort.meaning import at_risk, evidence, twins
from hetu_cli.readers import others
from tests.cohort.forming import people, said
from tests.cohorts import cohort_of

ROW = np.arange(200)
GROUP, HALF = ROW % 4, ROW // 4 % 2  # HALF is even within each group
TIMED = {"time": "y", "event": "e"}
YEARS = people(events=ROW % 3.0, person_years=np.where(GROUP == 2, 3.0, 1))
UNEQUAL = (
    'person_years averages 3 in the treated of "b", and 1 in the controls, which alone can shift '
    "events. Count events over a period that every row has, or use a time to the first; hetu has "
    "no method for rates. If person_years is no time at risk, set intended: [person_years]."
)
REPEATED = (
    "100 of 200 rows repeat another's patient_id but were taken as independent, so intervals may "
    "be too narrow. Set cluster: patient_id, or keep one row each with filter. If they are "
    "independent, set intended: [patient_id]."
)


def begins(messages, start):
    """Whether that is the one message; or with no start, whether there is none."""
    return [each[: len(start)] for each in messages] == [start] * bool(start)


@pytest.mark.parametrize(("size", "fewest"), [(100, 10), (400, 20)])
def test_events_are_doubted_if_enough_rows_have_one_at_the_very_end(size, fewest):
    row = np.arange(size)
    frame = people(size, y=row.clip(max=size - fewest), e=1.0 * (row >= size / 2))
    assert said(frame, outcome=TIMED) == [
        '"1" in e was taken for the event, but every row with the longest time has it, as when a '
        "study ends. If it means censored, add positive: 0 to the outcome. If it is the event, "
        "set intended: [e]."
    ]
    assert not said(frame.assign(e=frame.e.mask(row == size - 1)), outcome=TIMED)
    assert not said(frame.assign(e=1), outcome=TIMED)


def test_a_name_for_censoring_is_followed_through_derive_to_its_own_outcome():
    settings = {"derive": {"e": "CNSR", "w": "y + 1"}, "outcome": ["w", TIMED]}
    (found,) = cohort_of(people(CNSR=HALF), **settings)[0].overview.notices
    assert found.outcome == "y" and "but the name suggests that it marks censoring" in found.message
    assert not said(people(CNSR=HALF), outcome=TIMED | {"event": "CNSR", "positive": 1})


@pytest.mark.parametrize(
    ("time", "columns", "settings", "entry"),
    [
        ("y", ["bmi"], {}, ""),
        ("exit", ["bmi"], {"covariates": ["bmi"]}, "bmi"),
        ("y", ["age"], {"covariates": ["age"]}, "age"),
        ("y", ["age"], {"covariates": ["age"], "intended": ["Age"]}, ""),
        ("exit", ["bmi", "start"], {}, "start"),
        ("y", ["start"], {"derive": {"y": "2 * start + 1"}}, ""),
    ],
)
def test_a_column_is_taken_for_an_entry_by_its_name_or_the_times(time, columns, settings, entry):
    frame = (
        people(e=HALF).drop(columns="y").assign(**dict.fromkeys(columns, ROW), **{time: ROW + 5})
    )
    found = said(frame, outcome=TIMED | {"time": time}, **settings)
    assert begins(found, entry and f"Rows seem to enter late, at {entry}, but")


def test_the_advice_on_late_entry_names_both_columns():
    frame = people(e=1 * (ROW >= 196), **{"age in": ROW // 4, "age out": ROW // 4 + 1})
    outcome = TIMED | {"time": "age out"}
    assert said(frame.drop(columns="y"), outcome=outcome) == [
        "Rows seem to run from age in to age out, but each was taken from 0. Keep each person's "
        "last row, without age in; hetu has no method for pieces. Or set intended: [age in]."
    ]
    (message,) = said(frame.assign(e=HALF), outcome=outcome)
    assert "derive: {followed: `age out` - `age in`};" in message


def test_times_at_risk_are_averaged_over_the_rows_that_have_a_time_and_a_count():
    frame = YEARS.assign(baseline_py=YEARS.person_years)
    frame.loc[[2, 6, 10], ["events", "person_years"]] = [[1, 0], [1, np.nan], [np.nan, 50]]
    assert said(frame, outcome="events") == [UNEQUAL]
    assert not said(frame.drop(columns="person_years"), outcome="events")
    assert said(YEARS, outcome="events", filter="person_years > 0") == [UNEQUAL]
    few = people(20, events=ROW[:20] % 3, py=1 + GROUP[:20] // 2)
    assert begins(said(few, outcome="events"), 'py averages 1 in "a", and 2 elsewhere')
    assert not said(few[1:], outcome="events")


@pytest.mark.parametrize(
    "settings",
    [
        {"covariates": ["person_years"]},
        {"outcome": {"time": "events", "event": "e"}, "derive": {"e": "y < 8"}},
        {"derive": {"events": "events - 1"}},
        {"derive": {"events": "(events + 1) / person_years"}},
        {"derive": {"events": "person_years"}},
    ],
)
def test_a_time_at_risk_does_not_matter_if_it_is_balanced_or_nothing_is_counted(settings):
    assert not said(YEARS, **{"outcome": "events"} | settings)


def test_follow_up_that_the_event_itself_ends_is_not_unequal():
    died = (GROUP == 2) & (ROW < 160)
    assert not said(people(died=died, py=np.where(died, 0.2, 1)), outcome="died")


LOST = np.isin(ROW, [3, 7]) | (GROUP == 2) & (ROW < 100)
BY_ARM, EARLY = '50% of the treated and 4% of the controls of "b"', (HALF == 0) & (ROW < 96)
BY_EVENT, FILL = "0% of rows with the event, and 48% of the rest", "Fill in the values."


@pytest.mark.parametrize(
    ("name", "lost", "settings", "pattern", "step"),
    [
        ("y", LOST, {}, BY_ARM, FILL),
        ("x", LOST, {}, BY_ARM, "Set missing: impute."),
        ("x", LOST, {"missing": "indicator"}, "", ""),
        ("y", (GROUP % 2 == 0) & (ROW < 40), {}, "20% of the treated and 0% of the controls", FILL),
        ("y", ROW == 1, {"frequency_weight": "n"},
         '0% of the treated and 51% of the controls of "a"', FILL),
        ("y", EARLY, {"outcome": TIMED}, BY_EVENT, "Fill in the times: a row with no event needs"),
        ("x", EARLY, {"outcome": TIMED}, BY_EVENT, "Set missing: impute."),
        ("x", ROW // 4 % 3 == 1, {"outcome": "k"}, "", ""),
        ("e", ROW < 40, {"outcome": TIMED}, "", ""),
        ("x", ROW < 40, {"outcome": TIMED, "derive": {"e": "1"}}, "", ""),
    ],
)  # fmt: skip
def test_a_loss_is_described_by_what_it_goes_with(name, lost, settings, pattern, step):
    frame = people(x=ROW / 2, e=HALF, k=ROW // 4 % 3, n=1 + 50 * (ROW == 1))
    found = said(frame.assign(**{name: frame[name].mask(lost)}), propensity="x", **settings)
    start = f"{name} is missing in {pattern}, so dropping them may bias the effects. {step}"
    assert begins(found, pattern and start), found


@pytest.mark.parametrize(("blank", "doubted"), [(4, False), (5, True)])
def test_five_blanks_among_nothing_but_events_may_mean_censored(blank, doubted):
    frame = people(100, **{"has died": np.where(ROW[:100] < blank, np.nan, 1)})
    found = said(frame, outcome=TIMED | {"event": "has died"})
    assert ["{ended: not is_missing(`has died`)}" in each for each in found] == [True] * doubted


def test_rows_of_a_table_of_counts_may_each_be_a_cluster():
    assert not said(people(a=ROW // 2, b=ROW % 2, n=9), cluster=["a", "b"], frequency_weight="n")


@pytest.mark.parametrize(
    ("columns", "best"),
    [
        ({"a": ROW // 2, "b": ROW % 2, "c": ROW * 30 // 200}, "c"),
        ({"a": ROW // 2, "b": ROW % 2, "c": ROW * 29 // 200}, "a"),
        ({"a": ROW // 5, "b": ROW % 2, "subject": ROW // 2}, "subject"),
        ({"a": ROW.clip(10), "b": ROW % 2, "c": ROW}, "b"),
        ({"a": ROW // 2, "b": ROW % 2 * (ROW < 160)}, "a"),
        ({"a": ROW // 2, "b": ROW % 2 * (ROW < 158)}, ""),
        ({"a": ROW, "b": ROW}, ""),
    ],
)
def test_of_crossed_columns_the_person_or_the_coarsest_of_thirty_clusters_is_advised(columns, best):
    *first, last = columns
    start = (
        f"{', '.join(first)} and {last} cross to clusters of about one row, so intervals may be "
        f"too narrow. Name one column, as in cluster: {best};"
    )
    assert begins(said(people(**columns), cluster=list(columns)), best and start)


@pytest.mark.parametrize(
    ("name", "power", "doubted"), [("v", 0.65, 1), ("v", 0.55, 0), ("ipw", 0.1, 1)]
)
def test_a_weight_is_doubted_for_its_name_or_its_slope_on_the_log_odds(name, power, doubted):
    e = np.linspace(0.3, 0.9, 200)
    frame = people(e=[0, 1, np.nan, *e[3:]], **{name: (e / (1 - e)) ** (power * (ROW % 2))})
    assert said(frame, sampling_weight=name, propensity={"score": "e"}) == doubted * [
        f"{name} looks like a propensity weight, and was multiplied by hetu's own. Remove "
        f"sampling_weight. If {name} is a survey's weight, set intended: [{name}]."
    ]


def test_a_repeated_person_is_found_among_used_columns_and_before_other_ids():
    frame = people(code=ROW % 100, patient_id=ROW % 100, site=ROW % 10, wave=ROW // 100)
    assert said(frame) == said(frame, cluster=["site", "wave"]) == [REPEATED]
    assert said(frame, filter="patient_id >= 0") == [REPEATED]
    assert not said(frame, filter="patient_id >= 0 and code >= 0", intended=["patient_id", "site"])
    assert said(people(patient_id=ROW // 2)) == [REPEATED]  # in both arms, but one stratum
    assert not said(people(patient_id=np.where(GROUP, ROW, np.nan)))


@pytest.mark.parametrize(("repeats", "severity"), [(9, "warning"), (10, "serious")])
def test_repeats_are_serious_from_one_row_in_twenty(repeats, severity):
    ids = np.where(repeats > ROW, ROW + 100, np.where(ROW < 195, ROW, np.nan))
    (found,) = cohort_of(people(patient_id=ids))[0].overview.notices
    assert (found.severity, found.message.split()[0]) == (severity, str(repeats))


def test_rows_alike_are_doubted_if_a_third_repeat_and_they_are_no_counts():
    frame = people(1000, x=np.arange(1000) % 660, z=np.arange(1000) % 680, n=1)
    assert begins(said(frame, covariates=["x"]), "34% of rows repeat another's arm, stratum and")
    assert not said(frame, covariates=["z"]) + said(frame, covariates=["x"], frequency_weight="n")


def test_stacked_copies_and_endpoints_are_counted():
    assert begins(said(people(imp=ROW // 40)), "imp seems to number 5 copies of the data, but")
    frame = people(x=ROW % 100 / 2, **{"end point": 3 + ROW // 100})
    assert not said(frame)
    assert said(frame, covariates=["x"]) == [
        "end point names 2 endpoints, which were pooled as one outcome. Keep one, as in filter: "
        "`end point` == 3. To pool them, set intended: [end point]."
    ]
    label = "time to " + "very " * 12 + "late relapse"
    frame = people(
        PARAM=np.repeat([label, "z"], 100), subject=ROW % 100, site=ROW // 10 * 4 + GROUP
    )
    assert f'filter: PARAM == "{label}".' in said(frame)[0]


def evidence_of(frame, **settings):
    cohort, study, _ = cohort_of(frame, **settings)
    return evidence.Evidence(cohort.table, study, cohort.group, ["a", "b"], {})


def test_twins_share_an_arm_a_stratum_and_every_covariate():
    x, z = np.random.default_rng(0).normal(size=(2, 200)).round()
    sizes = people(x=x + 0.0, z=z + 0.0).groupby(["t", "s", "x", "z"]).size()
    found = twins.twin_counts(evidence_of(people(x=x, z=z), covariates=["x", "z"]))
    assert found.tolist() == np.bincount(sizes).tolist()


@pytest.fixture
def long_tables(monkeypatch):
    for module in (evidence, at_risk):
        monkeypatch.setattr(module, "SMALL", 100)
    monkeypatch.setattr(others, "_FIRST_ROWS", 40)


def test_a_long_table_is_sampled_throughout_and_keeps_twins_together(long_tables, monkeypatch):
    monkeypatch.setattr(twins, "SMALL", 100)
    found = evidence_of(people(1200, x=np.arange(1200) % 400), covariates=["x"], filter="y >= 0")
    assert (found.some // 24 == np.arange(50)).all() and len(set(found.some % 4)) == 4
    none, single, pairs, triples = twins.twin_counts(found)
    assert none == single == pairs == 0 and 25 < triples < 100  # an eighth of 400


def test_a_long_table_is_read_on_where_its_first_rows_show_too_little(long_tables):
    assert said(YEARS.sort_values(["s", "t"]), outcome="events") == [UNEQUAL]
    frame = people(x=ROW % 100 / 2, patient_id=ROW % 100)
    assert not said(frame) and "another's patient_id" in said(frame, covariates=["x"])[0]
    late = people(y=ROW + 0.5, e=HALF, entry=ROW)
    assert begins(said(late, outcome=TIMED), "Rows seem to enter late, at entry")
    assert begins(said(late, outcome=TIMED, filter="y > 38"), "Rows seem to enter late, at entry")
