"""Several treated arms, strata that are set aside, and declared orders."""

import numpy as np
import pandas as pd
import pytest
import yaml

import hetu_cli
from tests.report.reading import assert_says, said, words_of
from tests.studies import CONFIG, assert_close, codes, make_frame, refusal, report, result, tests_of

EACH = {"each": ["s", "old"]}


def arms(treated):
    return {"column": "arm", "treated": treated, "control": "placebo"}


@pytest.fixture
def doses():
    frame = make_frame(150, "ab")
    arm = np.where(frame.t == 0, "placebo", np.where(frame.index % 2, "low", "high"))
    return frame.assign(arm=arm, old=frame.z > 40, w=-frame.y)


def test_each_arm_is_as_if_alone_and_holm_covers_them_all(doses):
    settings = {"outcome": ["y", "w"], "stratum": EACH}
    found = report(doses, treatment=arms(["low", "high"]), **settings)
    keys = [(r["outcome"], r["treated"], r["stratified_by"]) for r in found["results"]]
    assert keys == [(y, arm, by) for y in "yw" for arm in ("low", "high") for by in ("s", "old")]
    for arm in ("low", "high"):
        own = [each for each in found["results"] if each["treated"] == arm]
        alone = report(doses, treatment=arms(arm), **settings)["results"]
        for key in ("strata", "average", "pairwise", "rows"):
            assert [each[key] for each in own] == [each[key] for each in alone]
    least = min((each["global"] for each in found["results"]), key=lambda test: test["p_value"])
    assert least["p_adjusted"] == pytest.approx(min(8 * least["p_value"], 1))
    assert "rows_dropped" not in codes(found)


def test_several_arms_share_a_table_that_says_whom_they_stand_for(doses):
    config = CONFIG | {"treatment": arms(["low", "high"])}
    found = hetu_cli.analyze(config, doses)
    text = " ".join(repr(found).split())
    for each in found.results:
        mean = each.average.mean_difference
        means = each.average.arms.treated.mean, each.average.arms.control.mean
        row = f"{each.treated} vs placebo Overall # # # (# to #)"
        assert_says(text, row, *means, mean.estimate, mean.ci_low, mean.ci_high)
    assert "different population" in text
    assert "different population" not in said(hetu_cli.analyze(config | {"h": "atc"}, doses))
    weights = hetu_cli.fit(config, doses).weights
    alone = hetu_cli.fit(CONFIG | {"treatment": arms("high")}, doses).weights
    assert weights[weights.treated_arm == "high"].weight.equals(alone.weight)


def test_a_doubt_about_one_arm_leaves_the_other_alone(doses):
    doses = doses[(doses.arm != "high") | (doses.index % 3 == 0)]
    config = CONFIG | {"treatment": arms(["low", "high"]), "covariates": [], "propensity": "none"}
    table = hetu_cli.analyze(config, doses).table("subgroups")
    assert set(table.dropna(subset="doubts").treated) == {"high"}


def test_an_arm_that_is_lacking_is_named(doses):
    refusal(doses, 2, '"mid"', treatment=arms(["low", "mid"]))
    refusal(doses, 2, "twice", treatment=arms(["low", "Low"]))
    refusal(doses, 2, "a control", treatment={"column": "arm", "treated": ["low", "high"]})
    found = report(doses[(doses.arm != "high") | (doses.s == "a")], treatment=arms(["low", "high"]))
    (failed,) = found["not_analysed"]
    assert failed["treated"] == "high" and 'stratum "b" has 0 treated' in failed["reason"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"propensity": {"overall": "x", "by_stratum": {"c": "x"}}},
        {"missing": "impute", "imputation": {"count": 2}},
    ],
)
def test_strata_that_are_set_aside_leave_the_rest_as_they_were(frame, settings):
    frame.loc[:11, "z"] = np.nan
    thin = pd.concat([frame.head(20).assign(s="0", t=0), frame, frame.tail(1).assign(s="bb")])
    refusal(thin, 4, 'stratum "0"', "thin_strata: omit", **settings)
    found, alone = report(thin, thin_strata="omit", **settings), result(frame, **settings)
    (ours,) = found["results"]
    for key in ("global", "strata", "average", "overall"):
        assert_close(ours[key], alone[key])
    assert [(o["label"], o["n_treated"] + o["n_control"]) for o in ours["omitted"]] == [
        ("0", 20),
        ("bb", 1),
    ]
    assert (ours["omitted"][0]["n_treated"], ours["omitted"][0]["n_control"]) == (0, 20)
    assert ours["rows"] == alone["rows"] | {"read": 261, "unassigned": 21}
    assert [w["stratum"] for w in found["warnings"] if w["code"] == "stratum_omitted"] == [
        "0",
        "bb",
    ]


def test_a_stratum_that_is_set_aside_may_have_a_formula_of_its_own(frame):
    thin = frame[(frame.s != "c") | (frame.t == 0)]
    found = result(thin, thin_strata="omit", propensity={"by_stratum": {"c": "x"}})
    assert tests_of(found) == tests_of(result(frame[frame.s != "c"]))


def test_a_stratum_is_set_aside_only_for_the_outcome_that_lacks_it(frame):
    frame["w"] = frame.y.mask((frame.s == "c") & (frame.t == 1))
    config = CONFIG | {"outcome": ["y", "w"], "thin_strata": "omit"}
    found = hetu_cli.fit(config, frame)
    assert [len(each.strata) for each in found.results] == [3, 2]
    gone = found.weights.query("outcome == 'w'")[frame.s == "c"]
    assert set(gone.reason) == {"in a stratum that cannot be analysed"} and not gone.weight.any()
    refusal(frame[frame.s != "a"], 4, 'stratum "c"', outcome="w", thin_strata="omit")


def shown_rows(found):
    return [
        line.split("  ")[1]
        for line in repr(found).split("─\n")[1].split("\n\n")[0].splitlines()[2:]
    ]


@pytest.mark.parametrize(
    "labels",
    [
        ["<30", "30-44", "45-59", "60+"],
        ["under 5", "5 to 17", "18 to 64", "over 64"],
        ["Site 2", "site 3", "Site 10"],
        ["(-10, 0]", "(0, 5]", "(5, 10]", "(10, 100]"],
        ["≤ 2", "> 2"],
        ["$900", "$1,200", "$15,000"],
    ],
)
def test_people_see_strata_in_natural_order_and_scripts_in_the_released_one(labels):
    found = hetu_cli.analyze(CONFIG, make_frame(30, labels))
    assert shown_rows(found) == labels
    assert labels[0] == "$900" or [s.label for s in found.results[0].strata] == sorted(labels)


def test_an_ordered_factor_is_shown_and_tested_in_its_order(frame):
    order = ["low", "medium", "high"]
    words = frame.s.map(dict(zip("abc", order, strict=True)))
    found = hetu_cli.analyze(CONFIG, frame.assign(s=pd.Categorical(words, order, ordered=True)))
    assert shown_rows(found) == order and found.results[0].strata[0].label == "high"
    declared = result(frame.assign(s=words), stratum={"column": "s", "order": order})
    assert declared["ordered"] and tests_of(declared) == tests_of(result(frame))
    trend = declared["trend"]
    assert_says(said(found), "along the strata's order # #", trend["statistic"], trend["p_value"])
    refusal(
        frame.assign(s=words), 3, '"high"', "order", stratum={"column": "s", "order": order[:2]}
    )


def test_ordered_answers_are_scored_from_one(frame):
    answers, score = ["worse", "same", "better"], np.digitize(frame.y, [0, 2])
    expected = result(frame.assign(y=score + 1))["strata"]
    factor = pd.Categorical.from_codes(score, answers, ordered=True)
    assert result(frame.assign(y=factor))["strata"] == expected
    words = frame.assign(y=np.array(answers)[score])
    assert result(words, outcome={"column": "y", "order": answers})["strata"] == expected
    refusal(words, 3, "not a number")
    refusal(words, 3, '"better"', outcome={"column": "y", "order": answers[:2]})


def test_one_model_that_contradicts_the_subgroups_is_doubted():
    frame, rng = make_frame(400, "ab"), np.random.default_rng(0)
    t = 1 * (rng.logistic(size=800) < frame.x + 2 * (frame.s == "a") - 1)
    frame = frame.assign(
        t=t, y=(frame.x + t + 4 * (frame.s == "a") + rng.normal(size=800)).round(1)
    )
    found = hetu_cli.analyze(CONFIG | {"propensity": {"overall": "."}}, frame)
    assert [(w.pooled, w.severity) for w in found.warnings if w.code == "overall_disagrees"] == [
        (True, "serious")
    ]
    assert [line[:7] for line in repr(found).splitlines() if ")†" in line] == ["Overall"]
    assert "overall_disagrees" not in codes(report(frame, propensity={"overall": ". + s"}))


def test_three_arms_are_refused_with_a_line_that_compares_them(doses):
    with pytest.raises(hetu_cli.HetuError, match="more than two arms") as caught:
        report(doses, treatment="arm")
    line = str(caught.value).splitlines()[-1]
    for label in ("low", "high", "placebo"):
        line = line.replace("LABEL", label, 1)
    assert yaml.safe_load(line) == {"treatment": arms(["low", "high"])}


def test_a_stratum_that_is_set_aside_is_shown_and_in_the_methods(frame):
    thin = frame[(frame.s != "b") | (frame.t == 0)]
    found = hetu_cli.analyze(CONFIG | {"thin_strata": "omit"}, thin)
    assert f"b: set aside (N = 0 and {sum(thin.s == 'b')}) c" in " ".join(repr(found).split())
    assert 'For y, "b" could not be analysed, and was set aside.' in words_of(found).text


def test_outcomes_from_one_column_are_named_apart(doses):
    frame = doses.assign(days=1 + doses.index % 30, died=doses.index % 7 > 0)
    timed = [{"time": "days", "event": "died", "horizon": end} for end in (10, 20)]
    labelled = [{"column": "state", "positive": label} for label in ("ill", "well")]
    frame["state"] = np.where(frame.y > 1, "ill", "well")
    found = report(frame, outcome=[*timed, *labelled])["results"]
    assert [each["outcome"] for each in found] == [
        *("days to died, up to 10", "days to died, up to 20", "state = ill", "state = well")
    ]
    for each, outcome in zip(found, [*timed, *labelled], strict=True):
        assert_close(each["pairwise"], result(frame, outcome=outcome)["pairwise"])
    refusal(frame, 2, "twice", outcome=[timed[0], timed[0]])
