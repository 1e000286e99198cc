"""Which sentences an answer has, for figures that are set by hand."""

import pytest

from hetu_cli.report.text.answer import answers, brief_answer, question, verdict
from hetu_cli.report.text.measures import measures_of
from hetu_cli.report.text.reading import NOT_EQUAL, Reading
from hetu_cli.results.design import Rows
from hetu_cli.results.reports import NotAnalysed
from hetu_cli.scales.hazard_ratio import HAZARD_RATIO
from hetu_cli.stats import inference
from hetu_cli.stats.inference import Estimate
from tests.report.varied import around, serious, shown

# The first pair is the clearest, and its second stratum has the higher effect.
FOUND = {
    "tests.*.p_value": 0.08,
    "tests.u.p_adjusted": 0.32,
    "strata.*.effects.mean_difference": around(2),
    "strata.*.effects.median_difference": around(1),
    "pairs.*.u": Estimate(0.55, 0.05, p_adjusted=0.5),
    "pairs.0.u": Estimate(0.7, 0.05, p_adjusted=0.07),
    "pairs.0.shift": Estimate(3, 1, -1, 6),
    "pairs.0.contrast": Estimate(3, 1, -2, 8, 0.3),
}
NO_PAIR = {"pairs.0.u.p_adjusted": 0.4}
QUIET = {"tests.*.p_value": 0.5} | NO_PAIR
UNTESTED = {"tests.u.p_value": None}
TREND = {"tests.shown_trend": inference.Test(2.0, 0.06), "trend_along": list("cab")}
NO_INTERVAL = {"pairs.0.shift": Estimate(3, 0), "pairs.0.contrast": Estimate(3, 0)}


def read(name, *changes):
    report = shown(name, FOUND, *changes)
    first = report.results[0]
    return Reading(report, first, measures_of(report, first.outcome))


def effects(**scales):
    """Those of M and of F. A difference goes by its first word."""
    return {
        f"strata.{k}.effects.{key if 'ratio' in key else key + '_difference'}": around(value)
        for key, both in scales.items()
        for k, value in zip((1, 0), both, strict=True)
    }


MEDIANS = "The median differences point the other way (1 and 4): U compares whole distributions,"
COMMON = "U also depends on how common the outcome is."


@pytest.mark.parametrize(
    ("name", "scales", "words"),
    [
        ("two", {"mean": (5, 2), "median": (1, 4)}, f"mean differences are 5 and 2. {MEDIANS}"),
        ("two", {"mean": (2, 5), "median": (1, 4)}, f'than for "F", judged by U. {MEDIANS}'),
        ("two", {"mean": (2, 5), "median": (4, 1)}, "way (2 and 5; p = 0.30): U compares typical"),
        ("two", {"mean": (5.01, 5.02), "median": (4, 1)}, "and the mean differences 5.0 and 5.0."),
        ("binary", {"risk": (0.1, 0.3), "risk_ratio": (2, 3)}, f"(2.00 and 3.00): {COMMON}"),
        ("censored", {"risk": (0.1, -0.2)}, "points): they are taken at the horizon alone, while"),
        ("censored", {"hazard_ratio": (0.9, 0.5)}, "(0.90 and 0.50): they compare rates of the"),
        ("censored", {"hazard_ratio": (0.5, 0.9)}, "and the hazard ratios 0.50 and 0.90."),
    ],
)
def test_each_scale_that_points_against_u_has_its_own_reason(name, scales, words):
    scale = {"scale": HAZARD_RATIO} if "hazard_ratio" in scales else {}
    assert words in read(name, effects(**scales), scale).effects()


@pytest.mark.parametrize(
    ("name", "scales", "is_said"),
    [
        ("two", {"mean": (2, -4), "median": (-1, -3)}, True),
        ("two", {"mean": (-1, -4), "median": (4, 1)}, False),
        ("two", {"mean": (4, -1), "median": (-1, -4)}, False),
        ("two", {"mean": (-5.02, -5.01), "median": (-1, -4)}, False),
        ("binary", {"risk": (-0.1, -0.3), "risk_ratio": (0.8, 0.5)}, True),
        ("binary", {"risk": (-0.1, -0.3), "risk_ratio": (0.5, 0.8)}, False),
    ],
)
def test_treatment_is_said_to_lower_more_only_if_every_scale_agrees(name, scales, is_said):
    text = read(name, QUIET, effects(**scales)).effects()
    assert ('That is, treatment seems to lower the outcome more for "F".' in text) == is_said


def test_a_u_that_reads_as_one_half_favours_neither_stratum():
    assert read("two", effects(mean=(5, 2)), {"pairs.0.u.estimate": 0.5004}).effects() == (
        'The effect (treated minus control) tends to be higher for neither "M" nor "F": the median '
        "differences are 1 and 1, and the mean differences 5 and 2."
    )


def test_a_clear_pair_only_looks_higher_without_a_global_finding():
    assert "looks higher" in read("three", {"tests.u.p_value": 0.11}).effects()
    assert "tends to be higher" in read("three", {"tests.u.p_value": 0.1}).effects()


NONE = "No single pair differs at that level (adjusted p = 0.40 for this one): the global test"
ALONE, YET = {"tests.u.p_value": 0.5}, "Yet this pair differs on its own"


@pytest.mark.parametrize(
    ("name", "changes", "text"),
    [
        ("three", {}, ""),
        ("two", NO_PAIR, ""),
        ("three", UNTESTED, ""),
        ("three", {"pairs.0.u.p_adjusted": None}, ""),
        (
            "three",
            NO_PAIR,
            f"{NONE} adds up the evidence of all 3 pairs, and does not say which differ.",
        ),
        (
            "three",
            NO_PAIR | {"tests.u.method": "max"},
            f"{NONE} looks at all 3 pairs, and does not say which differ.",
        ),
        (
            "three",
            ALONE | {"method.p_adjust": "none"},
            f"{YET} (p = 0.070): that p-value does not allow for there being 3 pairs.",
        ),
        (
            "three",
            ALONE | {"tests.u.method": "max_z"},
            f"{YET} (adjusted p = 0.070): the global test allows for the number of pairs in "
            "another way.",
        ),
    ],
)
def test_a_pair_and_the_global_test_that_disagree(name, changes, text):
    assert read(name, changes).pairs_disagree() == text


@pytest.mark.parametrize(
    ("u", "ends", "allowed"),
    [
        (0.7, (-1, 6), 'typical effect for "M" to be from 1.0 lower to 6.0 higher than for "F"'),
        (0.3, (-1, 6), 'typical effect for "F" to be from 6.0 lower to 1.0 higher than for "M"'),
        (0.7, (1, 6), 'typical effect for "M" to be up to 6.0 higher than for "F"'),
        (0.7, (-6, -1), 'typical effect for "M" to be up to 6.0 lower than for "F"'),
        (0.7, (2, 2), 'mean difference for "M" to be from 2.0 lower to 8.0 higher than for "F"'),
    ],
)
def test_what_an_interval_still_allows(u, ends, allowed):
    found = read("two", QUIET, {"pairs.0.u.estimate": u, "pairs.0.shift": Estimate(0, 1, *ends)})
    assert found.still_allowed() == f"{NOT_EQUAL}: the 90% interval still allows the {allowed}."


def test_nothing_is_said_of_an_interval_or_a_finding_that_there_is_not():
    assert read("two", QUIET, NO_INTERVAL).text().endswith(f". {NOT_EQUAL}.")
    untested = read("two", UNTESTED)
    assert (untested.text(), untested.scale_disagrees()) == (untested.effects(), "")


def test_tests_on_other_scales_that_disagree_with_the_verdict():
    assert read("binary", ALONE, {"tests.odds_ratio.p_value": None}).tests_disagree() == (
        "The tests of equal risk differences (p = 0.080) and risk ratios (p = 0.080) disagree with "
        f"the verdict: {COMMON}"
    )
    assert read("outcomes", ALONE).scale_disagrees() == (
        "The Wald test of equal mean differences by s disagrees (p = 0.080)."
    )
    assert read("two", {"tests.mean_difference.p_value": None}).scale_disagrees() == ""


def test_a_trend_is_told_along_its_own_order_if_it_is_significant():
    along = 'tends to rise from "c" to "b" (trend p = 0.060).'
    assert read("three", TREND).trend() == f"The effect {along}"
    assert read("three", TREND, QUIET, TREND).trend() == (
        f"A test for trend does find that the effect {along}"
    )
    assert read("three", TREND, {"tests.shown_trend.p_value": 0.11}).trend() == ""


def test_heavy_trimming_of_one_stratum_is_told_with_its_own_results_share():
    lost = {"0.strata.1.trimmed_share": 0.21, "1.strata.0.trimmed_share": 0.6}
    assert read("outcomes", lost).who_is_left() == (
        "These results stand for only the rows with less extreme scores, as trimming took up to "
        "21% of a stratum."
    )
    assert read("outcomes", lost, {"0.strata.1.trimmed_share": 0.2}).who_is_left() == ""


@pytest.mark.parametrize(
    "change",
    [
        {"0.pairs.0.u.p_adjusted": 0.01},
        {"0.tests.mean_difference.p_value": 0.01},
        {"0.tests.u.p_value": None},
        {"0.strata.0.trimmed_share": 0.5},
        {"warnings": [serious(outcome="y", stratified_by="s")]},
        *({f"0.{path}": value for path, value in each.items()} for each in (TREND, NO_INTERVAL)),
    ],
)
def test_a_variable_with_something_to_explain_keeps_its_own_answer(change):
    first, second, shared = answers(shown("outcomes", FOUND, QUIET, change))
    assert "on y differs by s" in first.verdict and "on y differs by g (" in second.verdict
    assert shared.verdict.endswith("on w differs by s (p = 0.50) or g (p = 0.50).")
    assert (first.doubtful, second.doubtful) == ("warnings" in change, False)


def test_a_shared_answer_gives_each_intervals_further_end():
    changes = {"1.pairs.0.shift": Estimate(0, 1, -7, 4), "kind.higher": "longer life"}
    assert next(answers(shown("outcomes", FOUND, QUIET, changes))).reading == (
        f'{NOT_EQUAL}: the 90% intervals still allow the typical effect to be 6.0 higher for "b" '
        'than for "a" and 7.0 lower for "M" than for "F". Higher is a longer life.'
    )
    assert next(answers(shown("outcomes", FOUND, QUIET))).reading.endswith('than for "F".')


def test_each_arm_and_each_variable_that_failed_has_one_answer():
    failed = {"not_analysed": [NotAnalysed("y", "site", "it is thin.", "high")]}
    *tested, last = answers(shown("arms", FOUND, QUIET, failed))
    assert [each.verdict.split("effect of ")[1] for each in tested] == [
        f"{arm} vs usual on y differs by {by} (p = 0.50)." for arm in ("low", "high") for by in "sg"
    ]
    assert last.verdict == "The effect of high vs usual on y was not analysed by site."
    failed = {"not_analysed": [NotAnalysed("y", "site", "it is thin.")]}
    found = answers(shown("outcomes", FOUND, QUIET, failed))
    assert [each.reading == "It is thin." for each in found] == [False, True, False]


def test_a_doubt_follows_a_finding_that_holms_adjustment_takes_away():
    report = shown("outcomes", FOUND, {"warnings": [serious()], "1.tests.u.p_adjusted": 0.1})
    assert [
        verdict(report, each, brief=True).split("(p = 0.080), ")[1] for each in report.results[:2]
    ] == [
        "but not after Holm's adjustment for 4 tests (p = 0.32); and the p-value may be wrong†.",
        "also after Holm's adjustment for 4 tests (p = 0.10), but the p-value may be wrong†.",
    ]


def brief(name, *changes):
    report = shown(name, FOUND, *changes)
    return brief_answer(report, report.about("y"), measures_of(report, "y"))


def test_what_the_screen_adds_under_its_verdict():
    assert "confound" in brief("two").reading
    assert brief("outcomes").reading == ""
    assert brief("two", QUIET).reading == f"{NOT_EQUAL}."
    assert brief("two", ALONE).reading == (
        "The Wald test of equal mean differences disagrees (p = 0.080)."
    )
    doubt = {"warnings": [serious(stratified_by="g")]}
    assert (brief("outcomes", doubt).doubtful, brief("outcomes").doubtful) == (True, False)


def test_the_question_counts_each_arms_fullest_rows():
    rows = {f"{k}.rows": Rows(2000, 0, 0, 0, 0, n) for k, n in enumerate([900, 1100, 800, 700])}
    report = shown("arms", rows, {"method.h": "atc"})
    assert question(report, report.results, "Title") == (
        "Title: 1,100 and 800 of 2,000 rows, weighted to stand for the controls."
    )
