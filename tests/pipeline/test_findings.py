"""The names and counts in a warning, from the data that gives it."""

import numpy as np
import pytest

from tests.pipeline.stages import analysed, designed, told
from tests.studies import make_frame

TIME = {"time": "z", "event": "died", "horizon": 45}


@pytest.fixture(scope="module")
def people():
    frame = make_frame(40, "ab").sort_values(["s", "t"], ignore_index=True)
    return frame.assign(died=1, n=1, gender=frame.index % 2)


def without(name, count):
    """The first rows are stratum a's controls."""
    return lambda f: f.assign(**{name: f.get(name, f.x).mask(f.index < count)})


@pytest.mark.parametrize(
    ("code", "change", "settings", "findings"),
    [
        (
            "rows_dropped",
            lambda f: without("x", 3)(f).assign(v=1.5 * (f.index < 78)),
            {"sampling_weight": "v"},
            [
                "2 rows left out (2 sampling weight is zero).",
                "0 treated and 3 control rows were dropped for a missing x.",
            ],
        ),
        (
            "imputation_borrowed",
            lambda f: f.assign(x=f.x.mask((f.t == 0) & (f.s == "a") & (f.index > 2))),
            {"missing": "impute", "imputation": {"count": 2}},
            [
                "An arm has too few values of x to impute from, so the whole stratum was used, "
                "with treatment as a predictor."
            ],
        ),
        (
            "lone_cluster",
            lambda f: f.assign(k=f.index.map({0: "p", 1: "q"}).fillna("r")),
            {"survey_stratum": "k"},
            ['2 survey strata have a single cluster: "p", "q".'],
        ),
        (
            "unmatched_label",
            None,
            {"covariates": "gender", "labels": {"gendre": "A", "genders": "B", "s": "C"}},
            ['In labels, "genders" is no column in use; "gender" is.'],
        ),
        (
            "unmatched_label",
            lambda f: f.assign(genders=f.x),
            {"covariates": ["gender", "genders"], "labels": {"genders": "B"}},
            [],
        ),
        (
            "unmatched_label",
            None,
            {"covariates": "gender", "labels": {"genders": "B", "gender": "A"}},
            [],
        ),
        (
            "unmatched_label",
            None,
            {"labels": {"t": {"levels": {"2": "X"}}, "s": {"levels": {"c": "Y"}}}},
            [
                'In labels, none of the levels under "t" occurs: it has "1", "0". '
                'In labels, none of the levels under "s" occurs: it has "a", "b".'
            ],
        ),
        (
            "unmatched_label",
            lambda f: f.assign(t=f.t * (1 + f.gender)),
            {
                "treatment": {"column": "t", "treated": [1, 2], "control": 0},
                "labels": {"t": {"levels": {"2": "High"}}},
                "propensity": "none",
            },
            [],
        ),
        (
            "stratum_uses_outcome",
            None,
            {"outcome": TIME, "covariates": "x", "stratum": {"column": "z", "quantiles": 2}},
            ["The strata are cut from the outcome, z, so treatment itself moves rows between"],
        ),
        (
            "stratum_uses_outcome",
            None,
            {"derive": {"w": "x * z"}, "outcome": "w", "stratum": {"column": "w", "quantiles": 2}}
            | {"propensity": "1"},
            ["The strata are cut from the outcome, w,"],
        ),
        (
            "stratum_uses_outcome",
            None,
            {"stratum": {"groups": {"low": "Y < 1", "high": "Y >= 1"}}, "propensity": "1"},
            ["The strata are cut from the outcome, y,"],
        ),
        (
            "aliased_terms",
            lambda f: f.assign(k=1),
            {"stratum": {"each": ["gender"]}, "propensity": "log(gender + 1) + k"},
            2 * ["Dropped from the model: k ("],
        ),
    ],
)
def test_a_warning_names_what_it_found(people, code, change, settings, findings):
    said = told(designed(change(people) if change else people, **settings), code)
    assert len(said) == len(findings)
    assert [w.finding[: len(f)] for w, f in zip(said, findings, strict=True)] == findings


@pytest.mark.parametrize(("settings", "can"), [({}, True), ({"frequency_weight": "n"}, False)])
def test_dropped_rows_get_a_filter_to_paste_and_imputation_if_it_would_run(people, settings, can):
    frame = without("body mass", 4)(without("y", 1)(people))
    (warning,) = told(designed(frame, covariates="body mass", **settings), "rows_dropped")
    assert warning.advice.endswith("filter: not is_missing(y) and not is_missing(`body mass`)")
    assert ("Set missing: impute" in warning.advice) == can


@pytest.mark.parametrize(
    ("outcome", "why"), [(TIME, "a regression would take censored"), ("gender", "two rows tie")]
)
def test_an_outcome_that_is_not_adjusted_says_why_and_keeps_its_estimates(people, outcome, why):
    frame = people.assign(z=people.y + 42 + np.sin(people.index) / 99, died=people.index % 5 > 0)
    plain, asked = (
        analysed(frame, outcome=outcome, covariates="x", test={"adjust_outcome": each})
        for each in (False, True)
    )
    (note,) = told(asked, "adjustment_skipped")
    assert note.finding.startswith(f"The outcome was not adjusted: {why}") and not note.from_preset
    assert asked.results[0].pairs[0].u == plain.results[0].pairs[0].u


def test_a_preset_says_what_it_left_out_and_the_gravest_come_first(people):
    found = designed(people, preset="robust", propensity="none")
    (note,) = told(found, "preset_left_out")
    assert note.finding.startswith("preset: robust did not set ") and note.from_preset
    assert "adjust_outcome" in note.finding and found.warnings[-1] == note
