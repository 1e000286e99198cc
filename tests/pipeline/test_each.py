"""`stratum.each`."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import hetu_cli
from tests.studies import CONFIG, assert_close, codes, invoke, make_frame, refusal, report, result

EACH = [
    "s",
    "sex",
    ["sex", "old"],
    {"column": "z", "quantiles": 3},
    {"groups": {"low": "x < 0", "high": "x >= 0"}},
]


@pytest.fixture
def frame():
    frame = make_frame(160)
    sex = pd.Series(np.resize(["F", "M", "M", "F", None], len(frame)))
    return frame.assign(sex=sex, old=1 * (frame.z > 40), w=(frame.y > 1).mask(frame.index % 7 == 0))


@pytest.mark.parametrize(
    "settings", [{}, {"preset": "robust", "missing": "impute", "imputation": {"count": 2}}]
)
def test_each_result_is_that_variable_run_alone(frame, settings):
    settings |= {"covariates": ["x", "z", "sex", "old"]}
    results = report(frame, outcome=["y", "w"], stratum={"each": EACH}, **settings)["results"]
    names = ["s", "sex", "sex/old", "z", "x"]
    assert [(r["outcome"], r["stratified_by"]) for r in results] == [
        (y, s) for y in "yw" for s in names
    ]
    holm = multipletests([found["global"]["p_value"] for found in results], method="holm")[1]
    assert [found["global"]["p_adjusted"] for found in results] == pytest.approx(holm)
    for found, stratum in zip(results, EACH * 2, strict=True):
        alone = result(frame, outcome=found["outcome"], stratum=stratum, **settings)
        assert alone["global"].pop("p_adjusted") == alone["global"]["p_value"]
        del found["global"]["p_adjusted"]
        assert_close(found, alone, 1e-12)


def test_a_variable_drops_out_of_its_own_model_without_a_warning(frame):
    settings = {"covariates": ["x", "sex", "old"], "propensity": "x * sex + old"}
    document = report(frame, stratum={"each": ["sex", "old"]}, **settings)
    assert "aliased_terms" not in codes(document)
    terms = [
        [c["term"] for c in r["strata"][0]["propensity"]["coefficients"]]
        for r in document["results"]
    ]
    assert terms == [["(Intercept)", "x", "old"], ["(Intercept)", "x", "sex[M]", "x:sex[M]"]]
    assert "aliased_terms" in codes(report(frame, stratum="sex", **settings))
    assert "aliased_terms" in codes(
        report(frame.assign(old=1), stratum={"each": ["sex"]}, **settings)
    )


def test_a_variable_that_cannot_be_analysed_leaves_the_rest_and_exits_with_4(study, frame):
    frame.assign(same="k", thin=np.where(frame.index < 3, "few", "many")).to_csv(
        study.with_name("data.csv")
    )
    path, each = study.with_name("report.json"), "--set=stratum={each: [same, s, thin]}"
    run = invoke("test", study, each, "--json", path, code=4)
    document = json.loads(path.read_text())
    assert [found["stratified_by"] for found in document["results"]] == ["s"]
    same, thin = document["not_analysed"]
    assert (same["stratified_by"], thin["stratified_by"]) == ("same", "thin")
    assert "only one stratum" in same["reason"] and 'stratum "few"' in thin["reason"]
    assert '"same", "thin" could not be analysed' in run.stderr
    invoke("test", study, "--set=stratum={each: [thin]}", code=4)
    invoke("test", study, "--set=stratum={each: [s, absent]}", code=2)


def test_one_outcome_can_fail_alone(frame):
    frame["w"] = frame.y.mask((frame.s == "b") & (frame.t == 1))
    document = report(frame, outcome=["y", "w"], stratum={"each": ["s", "sex"]})
    assert [(each["outcome"], each["stratified_by"]) for each in document["not_analysed"]] == [
        ("w", "s")
    ]
    assert len(document["results"]) == 3


def test_a_stratums_own_formula_goes_to_the_variable_that_has_it(frame):
    each = {"stratum": {"each": ["s", "sex", "old", {"column": "old", "name": "Over 40"}]}}
    results = report(frame, propensity={"by_stratum": {"F": "x"}}, **each)["results"]
    assert [s["propensity"]["formula"] for r in results[:2] for s in r["strata"]] == [*"...x."]
    refusal(frame, 2, "names no stratum", propensity={"by_stratum": {"G": "x"}}, **each)
    refusal(frame, 2, '"old", "Over 40"', propensity={"by_stratum": {"1": "x"}}, **each)


def test_the_weights_have_a_block_for_each_variable(study, frame):
    def weights(stratum):
        invoke("fit", study, f"--set=stratum={stratum}", "--weights", study.with_name("w.csv"))
        return pd.read_csv(study.with_name("w.csv"))

    for name, block in weights("{each: [s, sex]}").groupby("stratified_by"):
        assert list(block.weight) == list(weights(name).weight)


def test_labelled_codes_keep_their_order_under_each_alone(tmp_path, frame):
    labels, path = {1: "mild", 2: "grave", 3: "critical"}, tmp_path / "data.dta"
    titles = {"s": "Severity", "y": "Walking distance", "x": "Body mass"}
    coded = frame[["y", "t", "x", "z"]].assign(s=frame.s.map({"a": 1, "b": 2, "c": 3}))
    coded.to_stata(path, value_labels={"s": labels}, variable_labels=titles)
    each, alone = report(path, stratum={"each": "s"}), report(path)
    for document, order in ((each, list(labels.values())), (alone, sorted(labels.values()))):
        assert [stratum["label"] for stratum in document["results"][0]["strata"]] == order
        assert document["results"][0]["ordered"] == (document is each)
    assert each["provenance"]["variable_labels"] == titles
    settings = CONFIG | {"data": path, "stratum": {"each": "s"}}
    hetu_cli.analyze(settings).save(table=tmp_path / "table.md")
    table = (tmp_path / "table.md").read_text()
    assert "Effect of t on Walking distance" in table and "Severity" in table
    assert "Body mass" in repr(hetu_cli.fit(settings))
