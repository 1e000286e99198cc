"""Arms, strata, missing values, and the account of every row."""

import numpy as np
import pandas as pd
import pytest

from tests.studies import assert_close, make_frame, refusal, report, result, tests_of, warnings_of


def sizes(found):
    return {s["label"]: s["n_treated"] + s["n_control"] for s in found["strata"]}


@pytest.mark.parametrize(
    ("treated", "control", "setting"),
    [
        (True, False, {}),
        ("Yes", "no", {}),
        ("1.0", "0", {}),
        (2, 1, {"treated": 2}),
        (0, 1, {"treated": 0}),
        ("a drug", "placebo", {"treated": "A Drug"}),
        ("z", "placebo", {"control": "placebo"}),
        (True, False, {"treated": "yes"}),
    ],
)
def test_codings_of_the_treatment(frame, treated, control, setting):
    coded = frame.assign(t=frame.t.map({1: treated, 0: control}))
    document = report(coded, treatment={"column": "t"} | setting)
    assert_close(document["results"][0], result(frame) | {"treated": str(treated)})
    assert document["provenance"]["treatment"]["treated"] == str(treated)


def test_a_treatment_that_does_not_say_who_was_treated(frame):
    refusal(frame.assign(t=frame.t + 1), 2, '"1", "2"', "treated:")
    refusal(frame, 2, '"drug"', '"0", "1"', treatment={"column": "t", "treated": "drug"})
    refusal(frame, 3, "no control rows", filter="t == 1")


def test_a_third_arm_is_an_error_unless_both_are_named(frame):
    three = frame.assign(t=frame.t.map({1: "drug", 0: "placebo"}).mask(frame.index < 9, "surgery"))
    refusal(three, 3, "surgery", "treatment.control", treatment={"column": "t", "treated": "drug"})
    found = result(three, treatment={"column": "t", "treated": "drug", "control": "placebo"})
    assert found["rows"]["unassigned"] == 9
    assert_close(tests_of(found), tests_of(result(frame[9:])))


def test_forms_of_strata(frame):
    frame = frame.assign(u=frame.index % 2 * 8 + 2)
    crossed = frame.groupby(["u", "s"]).size()
    assert list(sizes(result(frame, stratum=["u", "s"])).items()) == [
        (f"{u}/{s}", size) for (u, s), size in crossed.items()
    ]
    for count in (3, 5):
        quantiles = pd.qcut(frame.z, count, labels=[f"Q{k + 1}" for k in range(count)])
        found = result(frame, stratum={"column": "z", "quantiles": count})
        assert sizes(found) == quantiles.value_counts().to_dict()
    found = result(frame, stratum={"groups": {"old": "z > 45", "young": "z < 35"}})
    assert list(sizes(found).items()) == [
        ("old", (frame.z > 45).sum()),
        ("young", (frame.z < 35).sum()),
    ]
    assert found["rows"]["unassigned"] == frame.z.between(35, 45).sum()
    assert [(p["first"], p["second"]) for p in result(frame)["pairwise"]] == [
        ("a", "b"),
        ("a", "c"),
        ("b", "c"),
    ]


def test_strata_that_cannot_be_used(frame):
    refusal(
        frame,
        2,
        '"low" and "high" overlap',
        stratum={"groups": {"low": "z < 41", "high": "z > 39"}},
    )
    refusal(frame, 3, "only one stratum", "80 rows", filter="s == 'a'")
    refusal(frame, 3, "limit is 100", "quantiles", stratum="x")
    refusal(frame, 2, "limit is 100", stratum={"column": "x", "quantiles": 101})
    refusal(frame.assign(u=frame.t), 3, "tied", stratum={"column": "u", "quantiles": 4})
    refusal(frame.assign(y=0.1), 3, "constant", "240")


@pytest.fixture
def gappy(frame):
    return frame.assign(x=frame.x.mask(frame.index % 7 == 0))


@pytest.mark.parametrize("formula", ["x + z", "I(x > 0) + z", "scale(x)", "poly(x, 2)"])
def test_missing_covariates_are_dropped_first_and_counted(gappy, formula):
    document = report(gappy, propensity=formula)
    found, counts = document["results"][0], gappy[gappy.x.isna()].groupby(["s", "t"]).size()
    assert_close(tests_of(found), tests_of(result(gappy.dropna(), propensity=formula)))
    for stratum, warning in zip(
        found["strata"], warnings_of(document, "rows_dropped"), strict=True
    ):
        treated, control = counts[stratum["label"], 1], counts[stratum["label"], 0]
        assert (stratum["missing_treated"], stratum["missing_control"]) == (treated, control)
        assert f"{treated} treated and {control} control" in warning["message"]


def test_only_the_columns_a_stratum_uses_cost_it_rows(gappy):
    found = result(gappy, propensity={"formula": "z", "by_stratum": {"b": "x"}})
    assert found["rows"]["missing"] == (gappy.x.isna() & (gappy.s == "b")).sum()


def test_a_covariate_that_empties_a_stratum_is_named(frame):
    refusal(frame.assign(x=frame.x.mask(frame.s == "b")), 4, '"b"', "missing x (80)", "indicator")


def test_missing_error(gappy, frame):
    refusal(gappy, 3, '"x"', "treated and", 'stratum "a"', missing="error")
    refusal(
        frame.assign(t=frame.t.mask(frame.index == 5)), 3, "missing t", "row 6", missing="error"
    )


@pytest.mark.parametrize("formula", [".", "ifelse(is_missing(x), 0, x) + is_missing(x) + z + g"])
def test_missing_indicator_is_a_term_for_was_missing(gappy, formula):
    gappy["g"] = pd.Series(np.resize(["p", "q"], len(gappy))).mask(gappy.index % 5 == 0)
    gappy.loc[1, "y"] = np.nan
    found = result(gappy, missing="indicator", covariates=["x", "z", "g"], propensity=formula)
    by_hand = gappy.assign(m=gappy.x.isna(), x=gappy.x.fillna(0), g=gappy.g.fillna("none"))
    assert_close(tests_of(found), tests_of(result(by_hand, covariates=["x", "z", "g", "m"])))
    assert found["rows"]["missing"] == 1
    assert "filled" in [entry["action"] for entry in found["strata"][0]["missing_values"]]


def test_each_outcome_is_analysed_as_if_it_were_alone(frame):
    frame = frame.assign(w=(frame.y**2).mask(frame.index % 6 == 0), v=-frame.y)
    place = frame.groupby(["s", "t"]).cumcount()  # u and r lack as many rows, but not the same
    frame = frame.assign(u=frame.y.mask(place == 0), r=frame.y.mask(place == 1))
    settings = {"trimming": {"overlap": "both"}, "propensity": {"overall": "x"}}
    together = report(frame, outcome=list("ywvur"), **settings)["results"]
    alone = [result(frame, outcome=name, **settings) for name in "ywvur"]
    for found in together:  # but for the adjustment that there are several
        found["global"]["p_adjusted"] = found["global"]["p_value"]
    assert together == alone


def test_every_row_is_accounted_for():
    frame = make_frame(rows=200).assign(v=1.0)
    for place, name in enumerate("ytsxzv"):
        frame[name] = frame[name].mask(frame.index % 40 == place)
    frame.loc[frame.index % 40 == 9, "v"] = 0
    groups = {"groups": {"a": "s == 'a'", "b": "s == 'b'"}}
    found = result(
        frame, filter="z > 22", stratum=groups, sampling_weight="v", trimming={"threshold": 0.2}
    )
    rows, passed = found["rows"], frame[frame.z > 22]
    known = passed.dropna(subset=["t", "s"])
    inside = known[(known.s != "c") & (known.v != 0)]
    assert rows["read"] == 600 == sum(count for key, count in rows.items() if key != "read")
    assert (rows["filtered"], rows["unassigned"]) == (600 - len(passed), len(known) - len(inside))
    assert rows["trimmed"] + rows["analysed"] == len(inside.dropna())
    assert sum(entry["count"] for entry in found["dropped"]) == 600 - rows["analysed"]


@pytest.mark.parametrize("wrong", [-1, np.inf])
def test_impossible_sampling_weights(frame, wrong):
    refusal(
        frame.assign(v=np.where(frame.index == 2, wrong, 1)), 3, '"v"', "row 3", sampling_weight="v"
    )


@pytest.mark.parametrize("wrong", [0, 1, 1.2, -0.1])
def test_impossible_scores(frame, wrong):
    scored = frame.assign(e=np.where(frame.index == 2, wrong, 0.5))
    refusal(scored, 3, '"e"', "between 0 and 1", "row 3", propensity={"score": "e"})
