"""`preset: learned`, from a config to its report."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import hetu_cli
from hetu_cli.cohort import folds
from hetu_cli.cohort.cohort import form_cohort
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.loader import load_analysis
from hetu_cli.learning import learners
from hetu_cli.pipeline.design import refusals, weigh
from hetu_cli.report.text.methods import methods_paragraph
from hetu_cli.weighting.fitters import FITTERS
from tests.report.reading import words_of
from tests.studies import (
    CONFIG,
    assert_close,
    codes,
    invoke,
    make_frame,
    report,
    result,
    tests_of,
    warnings_of,
)

LEARNED = CONFIG | {"preset": "learned"}


@cache
def banded(size=1200):
    """The effect is 1 in both strata. A band of x confounds, opposite ways in the two."""
    rng = np.random.default_rng(0)
    x, z, s = rng.uniform(-2, 2, size), rng.normal(size=size), np.arange(size) % 2
    band = np.where(abs(abs(x) - 1) < 0.5, 1, -1)
    t = (rng.random(size) < expit(0.8 * band * (2 * s - 1))).astype(int)
    y = (t + 1.5 * band + 0.5 * rng.normal(size=size)).round(2)
    return pd.DataFrame({"y": y, "t": t, "s": s, "x": x, "z": z})


@cache
def on_the_band():
    return hetu_cli.analyze(LEARNED, banded())


@pytest.fixture
def few_trees(monkeypatch):
    """For tests that do not depend on how well it learns."""
    learn = learners.learn
    monkeypatch.setattr(learners, "learn", lambda *given: learn(*given, 2))


def lesson(frame, **settings):
    study = load_analysis(LEARNED | settings, has_frame=True)
    return folds.lesson_of(study, study.outcomes[0], form_cohort(read_study(study, frame), study))


def test_it_removes_confounding_that_robust_leaves():
    def errors(found):
        return [abs(s["mean_difference"]["estimate"] - 1) for s in found["strata"]]

    assert min(errors(result(banded(), preset="robust"))) > 0.8
    assert max(errors(on_the_band().to_dict()["results"][0])) < 0.2
    assert not codes(on_the_band().to_dict()) & {"balance_relaxed", "balance_failed"}


def test_the_report_and_its_sentences_say_what_was_learned():
    found = on_the_band()
    learning, strata = found.results[0].learning, found.results[0].strata
    assert (learning.folds, learning.splits, learning.rows) == (5, 1, 1200)
    assert 0.8 < learning.r_squared < 0.93 and 0.55 < learning.auc < 0.75
    for model in (stratum.propensity for stratum in strata):
        terms = {each.term for each in model.coefficients} | set(model.dropped_terms)
        assert "control_outcome" in model.learned
        assert {f"learned({name})" for name in model.learned} <= terms
    skill = f"R² {learning.r_squared:.2f} for y, AUC {learning.auc:.2f} for the treatment"
    text, references = methods_paragraph(found._report)
    assert skill in text and "5 folds" in text and "2 of 2 models took" in text
    assert "random sample" not in text and any("Chernozhukov" in each for each in references)


@pytest.mark.usefixtures("few_trees")
def test_the_weights_give_the_estimates_of_the_test():
    config = LEARNED | {"test": {"adjust_outcome": False}, "h": "att"}
    frame = banded().head(300)
    frame = frame.assign(w=hetu_cli.fit(config, frame).weights["weight"])
    found = hetu_cli.analyze(config, frame)
    assert found.method.fit == "balance"
    means = (frame.y * frame.w).groupby([frame.s, frame.t]).sum() / frame.groupby(
        ["s", "t"]
    ).w.sum()
    shown = [stratum.mean_difference.estimate for stratum in found.results[0].strata]
    assert shown == pytest.approx([means[s, 1] - means[s, 0] for s in (0, 1)])


def test_a_cluster_stays_in_one_fold_and_the_seed_draws_them():
    frame = make_frame().assign(c=np.arange(240) % 30)
    fold = lesson(frame, cluster="c").fold
    assert frame.assign(fold=fold).groupby("c").fold.nunique().max() == 1
    assert np.bincount(fold).tolist() == [48] * 5
    assert (lesson(frame, cluster="c", test={"seed": 1}).fold != fold).any()


def test_no_prediction_saw_its_own_cluster():
    frame = make_frame(50).assign(c=np.arange(150) % 15)

    def predicted(data):
        given = lesson(data, cluster="c")
        fold, each = given.fold[given.rows], lambda task, items: list(map(task, items))
        found = learners.learn(given.x, given.treated, given.outcome, None, fold, each, trees=3)
        return found.predict(given.x, fold)[:, np.argsort(given.rows)]

    own = (frame.c == 4).to_numpy()
    before, after = predicted(frame), predicted(frame.assign(y=frame.y + 3 * own))
    assert np.array_equal(before[:, own], after[:, own]) and (before != after).any()


def test_a_tables_cell_stays_in_one_fold_and_counts_weight_it():
    cells = make_frame(30).assign(n=np.arange(90) % 4 + 1)
    frame = pd.concat([cells, cells.assign(t=1 - cells.t)], ignore_index=True)
    given = lesson(frame, frequency_weight="n", sampling_weight="z")
    assert (given.fold[:90] == given.fold[90:]).all()
    assert given.weight == pytest.approx((frame.n * frame.z).to_numpy()[given.rows])


def test_neither_workers_nor_the_files_order_change_a_result(tmp_path):
    frame = banded().head(300)
    frame.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "study.yaml").write_text(json.dumps(LEARNED | {"data": "data.csv"}))
    one, three = (
        invoke("test", tmp_path / "study.yaml", "--json", "-", "--workers", count).stdout
        for count in (1, 3)
    )
    assert one == three
    shuffled = result(frame.sample(frac=1, random_state=0), preset="learned")
    assert_close(tests_of(shuffled), tests_of(json.loads(one)["results"][0]), 1e-6)


def test_it_learns_once_for_each_outcome(monkeypatch):
    calls, learn = [], learners.learn
    monkeypatch.setattr(learners, "learn", lambda *given: calls.append(1) or learn(*given, 2))
    frame = make_frame(60).assign(g=np.arange(180) % 2, y2=lambda d: -d.y)
    frame.loc[:9, "x"] = np.nan
    settings = {"missing": "impute", "imputation": {"count": 2}, "preset": "learned"}
    found = report(frame, outcome=["y", "y2"], stratum={"each": ["s", "g"]}, **settings)
    assert (len(found["results"]), len(calls)) == (4, 2)


def test_large_data_is_learned_from_a_sample_and_predicted_whole(monkeypatch):
    monkeypatch.setattr(folds, "MOST_ROWS", 500)
    found = hetu_cli.analyze(LEARNED, banded())
    (only,) = found.results
    assert 450 <= only.learning.rows <= 550 and only.rows.analysed == 1200
    assert all(abs(stratum.mean_difference.estimate - 1) < 0.3 for stratum in only.strata)
    assert f"a random sample of {only.learning.rows} rows" in methods_paragraph(found._report)[0]


@pytest.mark.parametrize(
    ("frame", "settings", "lack"),
    [
        (make_frame(30), {}, "learning takes 100"),
        (make_frame().assign(c=np.arange(240) % 4), {"cluster": "c"}, "only 4 clusters"),
    ],
)
def test_too_little_to_learn_from_gives_robust_with_a_note(frame, settings, lack):
    found = report(frame, preset="learned", **settings)
    (note,) = warnings_of(found, "learning_skipped")
    assert lack in note["message"] and note["from_preset"]
    assert found["results"] == report(frame, preset="robust", **settings)["results"]


@pytest.mark.usefixtures("few_trees")
def test_terms_that_cannot_be_balanced_are_relaxed_and_not_refused():
    frame = banded().head(400)
    frame = frame.assign(z=np.where(frame.t == 1, frame.z + 3, frame.z.clip(upper=1.8)))
    with pytest.raises(hetu_cli.HetuError, match="no solution"):
        report(frame, preset="robust", h="att", propensity={"fit": "balance"})
    assert codes(report(frame, preset="learned", h="att")) & {"balance_relaxed", "balance_failed"}


@pytest.mark.parametrize(
    ("most", "code", "severity", "sentence"),
    [
        (3, "balance_relaxed", "note", "the three learned terms alone were balanced"),
        (0, "balance_failed", "serious", "the model was fitted by maximum likelihood"),
    ],
)
@pytest.mark.usefixtures("few_trees")
def test_each_fallback_from_balance_says_what_was_done(monkeypatch, most, code, severity, sentence):
    def design(stratum, study, screening):
        balancing = study.models.fitter is FITTERS["balance"]
        if balancing and len(stratum.formula.terms) > most:
            raise refusals.Unbalanced("no solution")
        return real(stratum, study, screening)

    real = weigh.design_stratum
    monkeypatch.setattr(weigh, "design_stratum", design)
    found = hetu_cli.analyze(LEARNED | {"h": "att"}, banded().head(400))
    assert {each["severity"] for each in warnings_of(found.to_dict(), code)} == {severity}
    assert sentence in words_of(found).text


def test_a_given_key_wins_and_a_column_called_learned_keeps_its_meaning():
    frame = make_frame(30)
    method = report(frame, preset="learned", h="ate", propensity={"fit": "likelihood"})["method"]
    assert (method["h"], method["fit"], method["preset"]) == ("ate", "likelihood", "learned")
    as_column = result(frame.assign(learned=frame.x), propensity="learned")
    assert_close(tests_of(as_column), tests_of(result(frame, propensity="x")))


def test_init_writes_the_preset_and_no_key_that_would_override_it(study):
    flags = ["init", study.with_name("data.csv"), "--outcome=y", "--treatment=t", "--stratum=s"]
    study.write_text(invoke(*flags, "--preset", "learned").stdout)
    config = load_analysis(study, ["h=att"]).config
    assert (config.propensity.formula, config.propensity.fit) == ("learned", "balance")
    assert invoke(*flags, "--robust").stdout == invoke(*flags, "--preset=robust").stdout
    assert "--preset learned" in invoke(*flags).stdout
    assert "contradicts" in invoke(*flags, "--robust", "--preset=paper", code=2).stderr


def test_other_presets_do_not_import_the_learners(study):
    script = (
        "import sys, hetu_cli; hetu_cli.analyze(sys.argv[1]); sys.exit('sklearn' in sys.modules)"
    )
    study.write_text(study.read_text() + "preset: robust\n")
    assert subprocess.run([sys.executable, "-c", script, study]).returncode == 0


@pytest.mark.usefixtures("few_trees")
def test_rows_that_were_left_out_are_no_sample():
    found = hetu_cli.analyze(LEARNED | {"filter": "z > 0.9"}, banded())
    assert found.results[0].learning.rows == found.results[0].rows.analysed < 1200
    assert "random sample" not in methods_paragraph(found._report)[0]


@pytest.mark.usefixtures("few_trees")
def test_each_treated_arm_has_learners_of_its_own():
    frame = banded()[:220]
    frame = frame.assign(t=frame.t * (1 + (frame.index % 5 < 2)))
    arms = {"column": "t", "treated": [1, 2], "control": 0}
    found = hetu_cli.fit(LEARNED | {"treatment": arms}, frame).results
    assert [each.learning.rows for each in found] == [sum(frame.t != 2), sum(frame.t != 1)]
