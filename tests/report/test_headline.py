"""The verdict and the sentences under it, against the numbers, and in both directions."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import hetu_cli
from tests.report import reading
from tests.report.reading import TRIAL, analysed, assert_says, risks, said, trial
from tests.studies import CONFIG, make_frame

NOT_EQUAL = "This does not show that the effects are equal"
EFFECT = "effect (treated minus control)"
BELL = norm.ppf((np.arange(100) + 0.5) / 100)
either_way = pytest.mark.parametrize(("higher", "lower"), ["ab", "ba"])


def effects(found, key, *labels):
    strata = {stratum["label"]: stratum for stratum in found["strata"]}
    return [strata[label][key]["estimate"] for label in labels]


def shifted(**by):
    return trial({label: (BELL + shift, BELL) for label, shift in by.items()})


def changed(report, **fields):
    rows = report._report
    return type(report)(replace(rows, results=[replace(rows.results[0], **fields)]), {})


@either_way
def test_the_stratum_with_the_higher_effect_is_named_with_its_effects(higher, lower):
    frame = make_frame(strata="ab")
    text, found = analysed(frame.assign(y=frame.y + 3 * frame.t * (frame.s == higher)))
    assert_says(
        text,
        f'. The {EFFECT} tends to be higher for "{higher}" than for "{lower}": the median '
        "differences are # and #, and the mean differences # and #.",
        *effects(found, "median_difference", higher, lower),
        *effects(found, "mean_difference", higher, lower),
    )
    for unneeded in (
        "other way",
        "disagree",
        "No single pair",
        NOT_EQUAL,
        "hidden",
        "trend p",
        "That is",
    ):
        assert unneeded not in text


@pytest.mark.parametrize("view", ["terminal", "page"])
def test_the_answer_gives_the_global_p_and_the_clearest_pair(view):
    clinic = reading.clinic("test")
    text, p = clinic.prose(view), clinic.result["global"]["p_value"]
    claim = "Evidence at the 10% level that the effect of arm on y differs by s (p = #)"
    assert_says(text, claim, p, unit=p / 9)
    assert f'In the clearest pair, the {EFFECT} tends to be higher for "c" than for "b":' in text
    bounds = reading.clearest_first(clinic.result)[0]["sensitivity"]
    top = clinic.result["yardstick"][0]
    assert_says(
        text,
        "A hidden confounder that changed the odds of treatment #-fold could make this difference "
        "compatible with chance, and #-fold could erase it; for scale, leaving out "
        f"{top['covariate']} changes them up to #-fold.",
        *(bounds["gamma_interval"], bounds["gamma_estimate"], top["gamma"]),
    )


def test_the_clearest_pair_is_the_surest_and_not_the_widest_apart():
    frame = make_frame(rows=400)
    frame = frame[(frame.s != "c") | (frame.index < 40)]
    text, found = analysed(
        frame.assign(y=frame.y + frame.t * frame.s.map({"a": 0, "b": 0.6, "c": 1.5}))
    )
    surest, widest = reading.clearest_first(found)[0], max(found["pairwise"], key=lambda p: p["u"])
    assert surest is not widest
    assert f'higher for "{surest["second"]}" than for "{surest["first"]}"' in text


@pytest.mark.parametrize("significant", [True, False])
def test_evidence_means_a_global_p_of_at_most_alpha_and_the_digits_agree(significant):
    frame = make_frame(strata="ab")
    p = analysed(frame)[1]["global"]["p_value"]
    alpha = round(p * (1.0001 if significant else 0.9999), 10)
    text, _ = analysed(frame, test={"alpha": alpha})
    claim = "at the #% level that the effect of t on y differs by s (p = #)"
    assert_says(text, f"{'Evidence' if significant else 'No evidence'} {claim}", 100 * alpha, p)
    printed = re.search(r"by s \(p = (.*?)\)", text)[1]
    reading.assert_journal_p(printed, p)
    assert (float(printed) <= alpha) == ("tends to be higher" in text) == significant
    assert ("looks higher" in text) == (NOT_EQUAL in text) != significant


@either_way
def test_a_large_p_gives_what_the_interval_allows(higher, lower):
    text, found = analysed(shifted(**{higher: 1.1, lower: 1}).sort_values("s"), **TRIAL)
    shift = found["pairwise"][0]["shift"]
    ends = sorted([abs(shift["ci_low"]), abs(shift["ci_high"])])
    assert_says(
        text,
        f'{NOT_EQUAL}: the 95% interval still allows the typical effect for "{higher}" to be from '
        f'# lower to # higher than for "{lower}".',
        *ends,
    )


@either_way
def test_a_large_p_for_risks_gives_percentage_points(higher, lower):
    text, found = analysed(risks(200, **{higher: (0.35, 0.2), lower: (0.3, 0.2)}), **TRIAL)
    contrast = found["pairwise"][0]["mean_contrast"]
    ends = sorted([100 * abs(contrast["ci_low"]), 100 * abs(contrast["ci_high"])])
    assert (
        f'looks higher for "{higher}" than for "{lower}": the risk differences are 15.0 and 10.0 '
        "percentage points, and the risk ratios 1.75 and 1.50."
    ) in text
    allowed = f'risk difference for "{higher}" to be from # percentage points lower to # higher'
    assert_says(text, allowed, *ends, unit=0.1)
    assert not re.search("Shift|Median|0 to 0 |depends on the scale|other way", text)


@either_way
def test_means_that_point_the_other_way_are_explained(higher, lower):
    skewed = np.where(BELL > 1.7, 90, BELL)
    frame = trial({higher: (BELL + 1.5, BELL), lower: (skewed, BELL)})
    text, found = analysed(frame, **TRIAL)
    assert_says(
        text,
        f'higher for "{higher}" than for "{lower}", judged by U: the median differences are # and '
        "#. The mean differences point the other way (# and #; p = #): U compares typical effects, "
        "while means also follow the tails.",
        *effects(found, "median_difference", higher, lower),
        *effects(found, "mean_difference", higher, lower),
        found["pairwise"][0]["mean_contrast"]["p_value"],
    )
    p = found["mean_test"]["p_value"]
    assert found["global"]["p_value"] < 0.05 < p
    assert_says(text, "The test of equal mean differences (p = #) disagrees with the verdict:", p)


def test_means_that_differ_where_u_does_not_are_reported():
    frame = trial({"a": (BELL, BELL), "b": (np.where(BELL > 1.2, 50, BELL), BELL)})
    text, found = analysed(frame, **TRIAL)
    p = found["mean_test"]["p_value"]
    assert p < 0.05 < found["global"]["p_value"]
    assert_says(text, "The test of equal mean differences (p = #) disagrees with the verdict:", p)


def test_scales_that_disagree_are_each_given():
    text, found = analysed(risks(1000, a=(0.1, 0.05), b=(0.6, 0.35)), **TRIAL)
    tests = [found[name]["p_value"] for name in reading.TESTS[:3]]
    assert tests[0] < 0.05 < tests[1]
    assert_says(
        text,
        "The answer depends on the scale: p = # for equal risk differences, p = # for equal risk "
        "ratios and p = # for equal odds ratios.",
        *tests,
    )
    assert (
        'higher for "b" than for "a", judged by U: the risk differences are 25.0 and 5.0 '
        "percentage points. The risk ratios point the other way (1.71 and 2.00): the controls' "
        "risks differ."
    ) in text


def test_an_arm_with_no_events_has_a_difference_and_no_ratio():
    text, found = analysed(risks(60, a=(0, 0.2), b=(0.4, 0.2)), **TRIAL)
    assert "the risk differences are 20.0 and -20.0 percentage points." in text
    assert f"n/a: {found['strata'][0]['risk_ratio']['reason']}." in text


def test_a_global_finding_that_no_pair_shares_is_explained():
    frame = shifted(a=0, b=0, c=0, d=0.45, e=0.45, f=0.45)
    text, found = analysed(frame, **TRIAL)
    p = min(pair["p_adjusted"] for pair in found["pairwise"])
    assert found["global"]["p_value"] < 0.05 < p
    assert_says(text, "No single pair differs at that level (adjusted p = # for this one):", p)
    assert "looks higher" in text


@pytest.mark.parametrize(
    ("adjustment", "why"),
    [("holm", "the global test can miss one clear pair"), ("none", "that p-value does not allow")],
)
def test_a_pair_that_differs_without_a_global_finding_is_explained(adjustment, why):
    frame = trial({"a": (BELL, BELL), "b": (BELL + 0.6, BELL), "c": ([-2, 0.3, 2.6], [-2, 0, 2])})
    text, found = analysed(frame, **TRIAL, test={"p_adjust": adjustment})
    pair = found["pairwise"][0]
    assert pair["p_adjusted"] < 0.05 < found["global"]["p_value"]
    p = "p" if adjustment == "none" else "adjusted p"
    assert_says(text, f"Yet this pair differs on its own ({p} = #): {why}", pair["p_adjusted"])
    assert_says(text, 'for "b" to be up to # higher than for "a".', pair["shift"]["ci_high"])


@pytest.mark.parametrize(("way", "step"), [("rise", 0.5), ("fall", -0.5)])
def test_a_trend_is_told_only_of_ordered_strata(way, step):
    frame = shifted(a=0, b=step, c=2 * step)
    text, found = analysed(frame, stratum={"column": "s", "order": list("abc")}, **TRIAL)
    trend = found["trend"]
    assert_says(text, f'tends to {way} from "a" to "c" (trend p = #).', trend["p_value"])
    assert_says(text, "Trend along the strata's order # #", trend["statistic"], trend["p_value"])
    for unordered in (frame, frame.assign(s=frame.s.map({"a": 1, "b": 2, "c": 3}))):
        assert "rend" not in analysed(unordered, **TRIAL)[0]


@either_way
def test_a_lower_effect_that_is_the_larger_in_size_is_put_plainly(higher, lower):
    text, _ = analysed(shifted(**{higher: -0.5, lower: -2}), **TRIAL)
    assert f'higher for "{higher}" than for "{lower}"' in text
    assert f'That is, treatment tends to lower the outcome more for "{lower}".' in text
    assert "That is" not in analysed(shifted(**{higher: 2, lower: -0.5}), **TRIAL)[0]


def test_identical_strata_point_neither_way():
    text, _ = analysed(shifted(a=1, b=1), **TRIAL)
    assert re.search(r'tends to be higher for neither "." nor "."', text)
    assert NOT_EQUAL in text


def test_an_undefined_test_gives_no_verdict():
    text, found = analysed(shifted(a=0, b=100), **TRIAL)
    reason = found["global"]["reason"]
    assert f"Whether the effect of t on y differs by s cannot be tested: {reason}." in text
    assert "vidence at" not in text


def test_each_outcome_gets_its_own_answer():
    frame = make_frame(strata="ab")
    frame = frame.assign(**{f"more_in_{s}": frame.y + 3 * frame.t * (frame.s == s) for s in "ab"})
    text, _ = analysed(frame, outcome=["more_in_a", "more_in_b"])
    assert re.findall(r'more_in_(.) differs.*?higher for "(.)"', text) == [("a", "a"), ("b", "b")]


@pytest.mark.parametrize(("shift", "word"), [(0.43, "but not"), (0.8, "also")])
def test_a_finding_says_whether_it_survives_holms_adjustment(shift, word):
    frame = shifted(a=0, b=shift).assign(w=np.tile(BELL, 4))
    text, found = analysed(frame, **TRIAL, outcome=["y", "w"])
    test = found["global"]
    assert test["p_value"] < 0.05
    assert (test["p_adjusted"] < 0.05) == (word == "also")
    claim = f"on y differs by s (p = #), {word} after Holm's adjustment for 2 tests (p = #)."
    assert_says(text, claim, test["p_value"], test["p_adjusted"])


def test_variables_that_show_nothing_share_an_answer():
    frame = reading.registry_frame().assign(left=lambda f: np.where(f.x < 0, "in", "out"))
    report = hetu_cli.analyze(reading.EACH | {"stratum": {"each": ["s", "sex", "left"]}}, frame)
    first, _, second = report.to_dict()["results"]
    values, parts = [], []
    for found in (first, second):
        pair = reading.clearest_first(found)[0]
        up, contrast = pair["u"] > 0.5, pair["mean_contrast"]
        values.append(100 * (contrast["ci_high"] if up else -contrast["ci_low"]))
        parts.append(
            'higher for "{}" than for "{}"'.format(
                *[pair["first"], pair["second"]][:: -1 if up else 1]
            )
        )
    assert_says(
        said(report),
        "No evidence at the 5% level that the effect of t on died = Yes differs by s (p = #) or "
        f"left (p = #). {NOT_EQUAL}: the 95% intervals still allow the risk difference to be # "
        f"percentage points {parts[0]} and # {parts[1]}.",
        *(found["global"]["p_value"] for found in (first, second)),
        *values,
        unit=0.1,
    )
    assert "Evidence at the 5% level that the effect of t on died = Yes differs by sex" in said(
        report
    )


@pytest.mark.parametrize(
    ("tipping", "sentence"),
    [
        ((1.4, 1.0), "is compatible with chance even with no hidden confounding."),
        ((None, None), "No hidden confounder, however strong, could explain the difference away."),
        ((None, 1.002), "1.002-fold could make this difference compatible with chance; for scale"),
    ],
)
def test_tipping_points_at_their_extremes(tipping, sentence):
    frame = make_frame(strata="ab")
    frame["y"] += 3 * frame.t * (frame.s == "b")
    report = hetu_cli.analyze(CONFIG | {"sensitivity": 2}, frame)
    (pair,) = report._report.results[0].pairs
    bounds = replace(pair.sensitivity, gamma_estimate=tipping[0], gamma_interval=tipping[1])
    assert sentence in said(changed(report, pairs=[replace(pair, sensitivity=bounds)]))


def test_a_pair_that_fails_its_adjustment_needs_no_confounder():
    frame = shifted(a=0, b=0, c=0, d=0.45, e=0.45, f=0.45)
    text, found = analysed(frame, covariates=[], propensity="1", sensitivity=2)
    assert reading.clearest_first(found)[0]["sensitivity"]["gamma_interval"] > 1
    assert "No single pair differs" in text
    assert "compatible with chance even with no hidden confounding." in text


def test_a_pair_that_never_overlaps_is_no_matter_of_chance():
    text, found = analysed(shifted(a=0, b=1, c=100), **TRIAL)
    assert found["pairwise"][1]["p_value"] is None
    assert 'tends to be higher for "c" than for "a"' in text


def test_with_no_finding_there_is_nothing_to_explain_away():
    text, found = analysed(make_frame(strata="ab"), sensitivity=2, test={"alpha": 1e-6})
    assert found["global"]["p_value"] > 1e-6
    assert "U under hidden confounding" in text
    assert "hidden confounder" not in text


def screen(frame, **settings):
    return " ".join(repr(hetu_cli.analyze(CONFIG | settings, frame)).split())


@pytest.mark.parametrize("lost", [0, 7])
def test_the_question_counts_the_rows_read_only_if_some_were_lost(frame, lost):
    said = screen(frame.assign(y=frame.y.mask(frame.index < lost)))
    assert f"by s: {'233 of 240' if lost else '240'} rows, weighted" in said


@pytest.mark.parametrize(("rows", "doubted"), [(20, True), (200, False)])
def test_quiet_variables_share_a_sentence_after_a_finding(rows, doubted):
    half = make_frame(rows, "ab").assign(y=lambda f: f.y + 9 * f.t * (f.s == "b"))
    frame = pd.concat([half.assign(p=k % 2, q=k // 2) for k in (0, 3)], ignore_index=True)
    said = screen(frame, stratum={"each": ["s", "p", "q"]}, intended=["t"], h="overlap")
    assert "differs by any other subgroup variable (smallest p > 0.99, for " in said
    assert ("but a p-value marked † may be wrong" in said) == doubted
    assert "does not show that the effects are equal" not in said


def test_long_names_of_arms_give_way_on_the_screen(frame):
    frame["t"] = frame.t.map({1: "the new medicine", 0: "usual care"})
    said = screen(frame, treatment={"column": "t", "treated": "the new medicine"})
    assert "Subgroup Treated Controls (95% CI)" in said


def test_of_many_pairs_each_view_says_how_many_it_shows():
    frame = make_frame(24, "abcdefghi").round({"y": 0})
    report = hetu_cli.analyze(CONFIG | {"propensity": "1", "sensitivity": [2]}, frame)
    page = reading.words_of(report).text
    assert "Clearest of 36 pairs" in repr(report)
    assert "The 28 clearest of 36 pairs of strata" in page
    assert "Tipping points, in the 6 clearest of 36 pairs" in page


@pytest.mark.parametrize(
    ("outcome", "labels", "name"),
    [
        ({"column": "d", "positive": "yes"}, {"d": "Death"}, "Death"),
        ({"column": "d", "positive": "no"}, {"d": "Death"}, "Death = no"),
        ({"column": "d", "positive": "yes"}, {}, "d = yes"),
        ({"time": "z", "event": "d", "horizon": 40}, {"z": "Survival"}, "Survival"),
        ({"time": "z", "event": "d", "horizon": 40}, {"z": "Days", "d": "death"}, "time to death"),
        ({"time": "z", "event": "d", "horizon": 40, "positive": "no"}, {}, "time to d = no"),
    ],
)
def test_an_outcome_is_named_with_its_event(frame, outcome, labels, name):
    frame["d"] = np.where(frame.x > 0, "yes", "no")
    assert f"Effect of t on {name}, by s" in screen(frame, outcome=outcome, labels=labels, **TRIAL)
