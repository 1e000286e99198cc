"""Outcomes, arms, subgroup variables and copies that run together, each as if it were alone."""

from itertools import product
from types import SimpleNamespace as Having

import numpy as np
import pandas as pd
import pytest

from hetu_cli.pipeline.analysis import run_test
from hetu_cli.pipeline.design.learned import learn_once
from hetu_cli.pipeline.estimate.cohort import estimate
from hetu_cli.pipeline.estimate.task import U
from hetu_cli.pipeline.plan import plan_jobs
from hetu_cli.pipeline.runner import Runner
from tests.cohorts import TRIAL, rows
from tests.pipeline.stages import (
    analysed,
    designed,
    on_its_own,
    refused,
    told,
    weights_of,
)
from tests.studies import assert_close, make_frame, study_of

EACH = {"each": ["s", "g"]}
IMPUTE = {"missing": "impute", "imputation": {"count": 2}}
TIME = {"time": "y", "event": "died"}


def arms(*treated):
    return {"column": "dose", "treated": list(treated), "control": 0}


@pytest.fixture
def doses():
    """y and w have the same rows, and need different terms. `well` lacks some rows."""
    frame, place = make_frame(90, "ab"), np.arange(180)
    return frame.assign(
        dose=frame.t * (1 + (place % 5 < 2)),
        g=np.where(place % 7 < 3, "p", "q"),
        y=frame.y.round(1),
        w=(frame.y + 3 * frame.x**2 + 4 * np.sign(frame.x)).round(1),
        well=(1.0 * (frame.y > 1.5)).mask(place % 13 == 0),
        z=frame.z.mask(place % 11 == 0),
        v=0.5 + place % 4,
        n=1 + place % 3,
        c=place % 17,
    )


@pytest.fixture
def lessons(monkeypatch):
    """What learners were given. In their place, a regression on the columns and their sines."""

    def learn(x, treated, outcome, weight, fold, each):
        def basis(x):
            return np.vstack([x, np.sin(9 * x), np.ones(x.shape[1])])

        given.append(Having(x=x, treated=treated, outcome=outcome))
        targets = np.transpose([treated, outcome, outcome * treated])
        slopes = np.linalg.lstsq(basis(x).T, targets)[0].T
        return Having(
            predict=lambda x, fold: slopes @ basis(x),
            rest=[Having(count=7)],
            treatment=[Having(count=3)],
        )

    given = []
    monkeypatch.setattr("hetu_cli.learning.learners.learn", learn)
    monkeypatch.setattr("hetu_cli.learning.learners.skill", lambda *_: (0.4, 0.6))
    return given


@pytest.mark.parametrize(
    ("treated", "each", "settings"),
    [
        ("1", "sg", {"preset": "robust", "cluster": "c", "missing": "indicator"}),
        ("21", "s", {"frequency_weight": "n", "trimming": {"threshold": 0.1}}),
        ("1", "g", IMPUTE | {"h": "att", "sampling_weight": "v", "propensity": {"overall": "z"}}),
    ],
)
def test_an_outcome_in_an_arm_by_a_variable_is_as_if_alone(doses, treated, each, settings):
    outcomes, stratum = ["y", "w", "well"], {"each": list(each)}
    found = analysed(doses, outcome=outcomes, treatment=arms(*treated), stratum=stratum, **settings)
    keys = [(own.outcome, own.treated, own.stratified_by) for own in found.results]
    assert keys == list(product(outcomes, treated, each))
    for outcome, arm, by in [("w", treated[-1], each[-1]), ("well", treated[0], each[0])]:
        alone = analysed(doses, outcome=outcome, treatment=arms(arm), stratum=by, **settings)
        assert_close(on_its_own(found, keys.index((outcome, arm, by))), on_its_own(alone, 0))


def test_learned_terms_are_those_of_that_outcome_and_arm_alone(doses, lessons):
    settings = {"preset": "learned", "stratum": EACH, "covariates": ["x", "v"]}
    found = analysed(doses, outcome=["y", "w"], treatment=arms(2, 1), **settings)
    assert [(each.treated.sum(), each.outcome.sum()) for each in lessons] == [
        (sum(doses.dose == arm), pytest.approx(doses[name][doses.dose.isin([0, arm])].sum()))
        for arm, name in product([2, 1], "yw")
    ]
    assert {len(each.x) for each in lessons} == {4}  # two covariates, and two subgroup variables
    alone = analysed(doses, outcome="w", treatment=arms(1), **settings)
    assert_close(on_its_own(found, -1), on_its_own(alone, -1))
    learning = alone.results[0].learning
    assert any(each.propensity.learned for each in alone.results[-1].strata)
    assert (learning.r_squared, learning.auc) == (0.4, 0.6)
    assert (learning.outcome_trees, learning.treatment_trees) == (7, 3)
    for model in (stratum.propensity for each in found.results for stratum in each.strata):
        terms = [each.term for each in model.coefficients] + model.dropped_terms
        assert {f"learned({k})" for k in model.learned} == {t for t in terms if "learned" in t}


def test_each_copy_in_a_file_has_learners_of_its_own(doses, lessons):
    stacked = pd.concat(doses.assign(copy=k, x=doses.x**k) for k in (1, 3))
    designed(stacked, preset="learned", covariates="x", imputation={"column": "copy"})
    first, second = lessons
    assert first.x.shape == second.x.shape and not np.allclose(first.x, second.x)


def test_studies_share_learners_only_if_they_would_learn_the_same(doses, lessons):
    reads_all = study_of(outcome=["y", "w"], covariates=["x", "z", "v"], cluster="c")
    (cohort,), known = plan_jobs(reads_all, Runner(), doses)[0].copies, {}
    own = [{}, {"outcome": "w"}, {"covariates": "x"}, {"test": {"seed": 1}}, {"cluster": "c"}]
    own += [{"sampling_weight": "v"}, {"missing": "indicator"}]
    for count, change in enumerate([*own, {"h": "att"}], 1):
        study = study_of(preset="learned", **change)
        learn_once(cohort, study, study.outcomes[0], known)
        assert len(lessons) == min(count, len(own)), change


def test_the_yardstick_leaves_learned_terms_out(doses, lessons):
    settings = {"sensitivity": 1.5, "covariates": ["x", "v"], "outcome": "w"}
    (ours,) = analysed(doses, propensity="learned", **settings).results
    (plain,) = analysed(doses, propensity="auto", **settings).results
    assert any(each.propensity.learned for each in ours.strata)
    assert_close(*([vars(each) for each in own.yardstick] for own in (ours, plain)), 1e-6)


def test_studies_that_share_their_work_get_what_they_would_alone(doses):
    changes = [
        {},
        {"outcome": "w"},
        {"outcome": "well"},
        {"sampling_weight": "v"},
        {"cluster": "c"},
        {"missing": "indicator"},
        {"covariates": ["x", "v"]},
        {"trimming": {"threshold": 0.3}},
        *({"propensity": "x", "outcome": name} for name in "wy"),
    ]
    doses["t"] |= doses.x.abs() > 1.2
    doses["w"] += doses.x * (doses.z.fillna(40) - 40)
    reads_all = study_of(outcome=["y", "w", "well"], covariates=["x", "z", "v"], cluster="c")
    (cohort,), memo = plan_jobs(reads_all, Runner(), doses)[0].copies, {}
    for change in changes:
        study = study_of(**{"propensity": "auto", "h": "overlap"} | change)
        shared, alone = (estimate(cohort, study, {"u", "checks"}, {}, m)[0] for m in (memo, None))
        assert shared.kind.name == alone.kind.name
        assert [s.effects.misfit for s in shared.strata] == [s.effects.misfit for s in alone.strata]
        ours, theirs = shared.families[U], alone.families[U]
        assert ours.values == pytest.approx(theirs.values), change
        assert np.asarray(ours.covariance) == pytest.approx(np.asarray(theirs.covariance)), change


def test_outcomes_that_lose_the_same_rows_each_say_why(frame):
    lost = frame.index % 6 == 0
    frame = frame.assign(x=frame.x.mask(lost), w=frame.y.mask(lost))
    found, alone = (designed(frame, outcome=each) for each in (["y", "w"], "w"))
    assert found.results[1].strata == alone.results[0].strata
    assert [w for w in found.warnings if w.outcome == "w"] == alone.warnings
    assert {(w.outcome, "impute" in w.advice) for w in told(found, "rows_dropped")} == {
        ("y", True),
        ("w", False),
    }


def test_an_outcome_with_nothing_to_impute_leaves_the_others_their_copies(doses):
    doses["whole"] = doses.y.mask(doses.z.isna())
    found = analysed(doses, outcome=["whole", "y"], **IMPUTE)
    assert [each.imputation.filled for each in found.results] == [{}, {"z": 17}]
    assert [each.imputation.variance_share > 0 for each in found.results] == [False, True]
    assert_close(on_its_own(found, 0), on_its_own(analysed(doses, outcome="whole", **IMPUTE), 0))


def test_one_outcome_can_fail_in_one_arm_and_is_named(doses):
    doses["w"] = doses.w.mask((doses.dose == 1) & (doses.s == "b"))
    found = designed(doses, outcome=["y", "w"], treatment=arms(2, 1))
    assert [each.outcome + each.treated for each in found.results] == ["y2", "y1", "w2"]
    (failed,), (warning,) = found.not_analysed, told(found, "not_analysed")
    assert (warning.outcome, warning.treated, warning.stratified_by) == ("w", "1", "s")
    assert (failed.outcome, failed.treated, failed.arm, failed.entry) == ("w", "1", 1, 0)
    assert warning.message == f"It was not analysed: {failed.reason}"
    assert failed.reason.startswith('stratum "b" has 0 treated')


def test_a_warning_about_effects_names_its_arm_and_takes_its_place_by_gravity(doses):
    doses = doses.assign(y=doses.y + 99 * ((doses.dose == 1) & (doses.s == "b")), one=1)
    found = analysed(doses, treatment=arms(2, 1), covariates=["x", "one"])
    (warning,), (defined, undefined) = told(found, "undefined_result"), found.results
    assert warning.treated == "1" and undefined.test.reason in warning.finding
    assert found.warnings[-1].severity == "note"
    assert defined.test.p_adjusted == pytest.approx(min(1, 2 * defined.test.p_value))
    assert undefined.test.p_adjusted is None


def test_a_variable_that_fails_takes_nothing_from_the_others():
    frame = rows(np.arange(1.0, 41), died=1, same="k", x=np.arange(40) % 3)
    settings = {"outcome": ["y", TIME], "stratum": {"each": ["same", "s"]}, "covariates": "x"}
    found = designed(frame, propensity={"by_stratum": {"k": "1"}}, **settings)
    assert [each.stratified_by for each in found.not_analysed] == ["same", "same"]
    assert found.results[1].censoring.horizon == 21


def test_an_arms_variables_share_the_shortest_of_their_horizons():
    frame = rows(np.arange(1.0, 81), died=1, g=np.arange(80) // 40)
    frame["dose"] = frame.t * (1 + frame.index // 4 % 2)
    found = designed(frame, **TRIAL | {"outcome": TIME, "treatment": arms(2, 1), "stratum": EACH})
    for each in found.results:
        own = frame[frame.dose.isin([0, int(each.treated)])]
        ends = [rows.y.iloc[-5] for by in "sg" for _, rows in own.groupby([by, "t"])]
        assert each.censoring.horizon == min(ends)
    assert len({each.censoring.horizon for each in found.results}) == 2


def test_strata_can_be_set_aside_for_one_cause_after_another():
    frame = rows(np.arange(1.0, 81), died=0).assign(s=np.resize([*"aabbccdd"], 80))
    frame = frame[(frame.s != "c") | (frame.t == 0)].query("s != 'a' or y < 30")
    settings = TRIAL | {"outcome": TIME | {"horizon": 50}, "thin_strata": "omit"}
    settings["stratum"] = {"column": "s", "order": [*"dcba"]}
    found = analysed(frame.assign(died=frame.y % 3 == 0), **settings)
    assert (found.results[0].shown, found.results[0].trend_along) == ([*"dcba"], [*"db"])
    said = {each.stratum: each.finding for each in told(found, "stratum_omitted")}
    assert said == {
        "a": "It was set aside, with its 8 rows: an arm's follow-up ends at 25.",
        "c": 'It was set aside, with its 10 rows: stratum "c" has 0 treated and 10 control rows; '
        "at least 2 treated rows are needed.",
    }


def test_table_one_describes_each_arms_fullest_variable(doses):
    doses["s"] = doses.s.mask(doses.index < 9)
    found = designed(doses, treatment=arms(2, 1), stratum=EACH, covariates="x").results
    assert [[arm.known for row in each.baseline for arm in row.arms] for each in found] == [
        *([], [sum(doses.dose == 2), sum(doses.dose == 0)]),
        *([], [sum(doses.dose == 1), sum(doses.dose == 0)]),
    ]


def test_each_block_of_weights_is_named_and_is_as_if_alone(doses):
    found = weights_of(doses, outcome=["y", "well"], treatment=arms(2, 1), stratum=EACH)
    alone = weights_of(doses, outcome="well", treatment=arms(1), stratum="g")
    plain = ["row", "stratum", "treated", "score", "weight", "kept", "reason"]
    assert list(alone) == plain
    assert list(found) == [*plain, "outcome", "stratified_by", "treated_arm"]
    own = found.query("outcome == 'well' and stratified_by == 'g' and treated_arm == '1'")
    pd.testing.assert_frame_equal(own[plain[:-1]].reset_index(drop=True), alone[plain[:-1]])


def test_terms_count_as_chosen_if_one_variable_has_them_chosen(doses):
    propensity = {"by_stratum": {"q": "auto"}}
    found = designed(doses, stratum=EACH, propensity=propensity)
    assert found.method.selects_terms
    assert [s.propensity.selected for r in found.results for s in r.strata] == [0, 0, 0, 1]
    message = refused(designed, doses, stratum=EACH, propensity={"by_stratum": {"qq": "x"}})
    assert "by_stratum" in message and message.endswith('names no stratum.\nDid you mean "q"?')


def test_every_shift_is_pooled_and_progress_names_the_copy(frame, monkeypatch):
    class Watched(Runner):
        def map(self, stage, task, items):
            stages.add(stage)
            return super().map(stage, task, items)

    stages = set()
    monkeypatch.setattr("hetu_cli.pipeline.estimate.combine.CLEAREST", 1)
    frame["x"] = frame.x.mask(frame.index < 9)
    (found,) = run_test(study_of(**IMPUTE), Watched(), frame, {"every shift"}).results
    assert [pair.shift.reason for pair in found.pairs] == [None] * 3
    assert {f"Copy {k} of 2: {name}" for k in (1, 2) for name in ("Strata", "Shifts")} <= stages
