"""What a warning or a refusal says in each of its cases."""

from dataclasses import replace
from types import SimpleNamespace as Having

import numpy as np
import pytest

from hetu_cli.errors import StratumError
from hetu_cli.language.formula import parse_formula
from hetu_cli.notices import Notice
from hetu_cli.pipeline.checks import model, results, rows, thin, weights
from hetu_cli.pipeline.design import refusals, terms
from hetu_cli.results.doubts import doubts_of_row
from hetu_cli.scales.registry import ESTIMATED
from hetu_cli.stats.clusters import Clusters
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.inference import Estimate
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import Balance, Comparison
from hetu_cli.weighting.fit import NoFit
from hetu_cli.weighting.weights import Weights
from tests.pipeline.stages import refused
from tests.studies import codes, make_frame, refusal, report, warnings_of


def said(document, code):
    return [each["message"] for each in warnings_of(document, code)]


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({}, "Set preset: learned, or add the terms named."),
        ({"formula": "x"}, "Set preset: learned in place of the formula, or add the terms named."),
        (
            {"covariates": []},
            "or add the terms named. It learns from the covariates, so list them.",
        ),
        ({"pooled": True}, "Add the terms named to that formula, or make it learned."),
        ({"by_stratum": {"a": "x"}}, "Add the terms named to that formula, or make it learned."),
        (
            {"selected": True, "formula": "auto", "brought": {"formula"}},
            "learned, or give the stratum the formula that auto chose, with the terms named.",
        ),
        ({"selected": True, "learns": True}, "with derive, and list it under covariates."),
        ({"learns": True}, "Set preset: learned, or add the terms named."),
        ({"learned": []}, "with derive, and list it under covariates."),
    ],
)
def test_a_misfits_advice_fits_how_the_formula_came(change, advice):
    given = Having(formula=None, covariates=["x"], pooled=False, by_stratum={}, brought=set())
    vars(given).update({"selected": False, "learns": False, "learned": None} | change)
    given.propensity = given.config = given.preset = given.models = given.effects = given
    given.study = given.stratum = given.summary = given
    for given.misfit, words in [
        (["a:b"], "lacks a:b, which predicts both"),
        ([*"abcd"], "lacks a, b, c and 1 more, which predict both"),
    ]:
        found = model.model_misfit(given)
        assert found.message.endswith(advice) and found.step.endswith(advice)
        assert words in found.finding


@pytest.mark.parametrize(
    ("h", "severity", "words"),
    [("ate", "warning", "no row like them"), ("att", "note", "They get no weight")],
)
def test_separation_is_a_warning_only_if_those_rows_have_weight(frame, h, severity, words):
    frame["g"] = np.where((frame.t == 0) & (frame.s == "a") & (frame.z < 26), "rare", "usual")
    (found,) = warnings_of(report(frame, propensity="x + g", h=h), "separation")
    assert (found["severity"], words in found["message"]) == (severity, True)


def test_the_cost_of_covariates_is_a_share_of_all_a_stratums_rows():
    sizes = [
        f"{what}_{arm}" for what in ("n", "trimmed", "missing") for arm in ("treated", "control")
    ]
    stratum = Having(**dict(zip(sizes, [32, 16, 8, 4, 2, 1], strict=True)))
    assert rows._covariates_cost(Having(stratum=stratum, diagnostics=Having(imputable=3))) == 3 / 63


@pytest.mark.parametrize("arm", [0, 1])
def test_rows_lost_within_a_stratum_are_told_of_once(frame, arm):
    frame.loc[frame.index[frame.t == arm][0], "y"] = np.nan
    (message,) = said(report(frame), "rows_dropped")
    assert message.startswith(f"{arm} treated and {1 - arm} control rows")


def test_overlap_weights_are_advised_only_to_those_without_them():
    for h in ("ate", "overlap"):
        case = Having(stratum=Having(trimmed_share=0.3), study=Having(models=Having(h=h)))
        assert ("h: overlap needs none" in rows.heavy_trimming(case).advice) == (h == "ate")


def test_all_strata_pooled_cannot_be_merged():
    document = report(make_frame(20, "ab"), propensity={"overall": "x"})
    steps = {w["pooled"]: "More data" in w["message"] for w in warnings_of(document, "small_arm")}
    assert steps == {False: False, True: True}


@pytest.mark.parametrize(
    ("df", "fewest", "count", "words"),
    [
        (4.4, 10, 50, "of the 50 clusters hold so much of the weight that they give only 8.8 deg"),
        (4.6, 10, 50, None),
        (4.4, 9, 40, "One arm lies in only 9 clusters."),
        (20, 9, 39, "There are only 39 clusters (under 40)."),
    ],
)
def test_few_clusters_are_told_of_once(df, fewest, count, words):
    strata = [Clusters(np.arange(count), n, 1.0, df, None) for n in (fewest, 30)]
    found = Having(strata=[Having(diagnostics=Having(clusters=each)) for each in strata])
    case = Having(result=Having(clusters=count), found=found, small_sample=True)
    case.diagnostics = found.strata[0].diagnostics
    for case.small_sample, step in [(True, "Report their"), (False, "Set test.variance")]:
        given = filter(None, [thin.few_clusters(case), thin.few_clusters_in_arm(case)])
        said = [words in each.finding and each.step.startswith(step) for each in given]
        assert said == ([True] if words else [])


@pytest.mark.parametrize(
    ("sizes", "words", "severity"),
    [
        ((10, 30), "10.0 treated", "warning"),
        ((50, 9.9), "9.9 control", "serious"),
        ((9.9, 29.9), "9.9 treated and 29.9 control", "serious"),
    ],
)
def test_a_small_arm_is_named_and_under_ten_no_variance_allows_for_it(sizes, words, severity):
    stratum = Having(ess_treated=sizes[0], ess_control=sizes[1])
    found = thin.small_arm(Having(stratum=stratum, small_sample=True, merge="More data"))
    assert found.finding == f"The effective size is only {words} rows (under 30)."
    assert (found.severity, found.step) == (severity, "More data may help.")


@pytest.mark.parametrize(
    ("shares", "sizes", "words"),
    [
        ((0.1, 0.11), (50, 50), "11% of the control weight"),
        ((0.2, 0.2), (50, 5), "20% of the treated weight"),
        ((0.3, 0.2), (4, 9), "30% of the treated weight, and one 20% of the control weight"),
    ],
)
def test_a_heavy_row_has_over_a_tenth_of_its_arm_and_over_an_equal_share(shares, sizes, words):
    stratum = Having(n_treated=sizes[0], n_control=sizes[1])
    stratum.max_weight_treated, stratum.max_weight_control = shares
    case = Having(stratum=stratum, diagnostics=Having(heaviest_with_overlap=[0.1, 0.1]))
    assert weights.extreme_weights(case).finding == f"One row holds {words}."


def test_few_events_are_counted_in_their_own_arm():
    effects = Having(rare={"control": (0.0, 1)})
    case = Having(
        summary=Having(effects=effects), stratum=Having(n_treated=7, n_control=9), merge=""
    )
    assert "1 of 9 control rows differs from 0" in thin.few_events(case).message


def imbalance(propensity, h="ate", fit="likelihood", **smds):
    """A covariate with no SMD has a KS of 1 if it is called `apart`."""
    after = {k: Comparison(smd=v, ks=1.0 if k == "apart" else 0.5) for k, v in smds.items()}
    balance = [Balance(k, None, 0, 1, Comparison(smd=0.0, ks=0.0), v) for k, v in after.items()]
    study = Having(models=Having(h=h), config=Having(propensity=Having(fit=fit)))
    stratum = Having(balance=balance, propensity=propensity)
    case = Having(stratum=stratum, study=study, diagnostics=Having(main_effects={"a", "b"}))
    found = weights.imbalance(case)
    assert found.from_preset == (found.severity == "note") == ("learners" in found.advice)
    return found.message


def test_imbalance_lists_the_worst_first_and_advises_what_is_left_to_try():
    fitted = Having(formula="a + b", selected=True, learned=None, left_out=["c"])
    found = imbalance(fitted, d=None, a=0.104, b=-0.5, c=0.3)
    assert "remain in b (-0.50), c (+0.30), a (+0.104), d (KS 0.50)." in found
    assert "add c, d to the formula that auto chose and set h: overlap" in found
    assert "balance, set h: overlap" in imbalance(fitted, a=0.3)
    assert "no setting will do better" in imbalance(fitted, "overlap", a=0.3)
    assert "no setting will do better" in imbalance(fitted, fit="balance", a=0.3)
    five = imbalance(fitted, d=None, a=0.2, b=0.3, c=0.4, e=0.5)
    assert "in e (+0.50), c (+0.40), b (+0.30), a (+0.20) and 1 more." in five
    assert "add apart to" in imbalance(fitted, apart=3.0)
    assert "share no value of apart," in imbalance(fitted, apart=None, d=None)
    assert "exist in a" in imbalance(None, a=0.3)
    fitted.learned = []
    assert "the learners had them too" in imbalance(fitted, c=0.3)
    assert "add c to" in imbalance(fitted, c=None)


def test_words_for_arms_that_do_not_occur_are_noticed(frame):
    for levels, unmatched in [({"1": "Drug"}, False), ({"0": "None"}, False), ({"2": "X"}, True)]:
        document = report(frame, labels={"t": {"levels": levels}})
        assert ("unmatched_label" in codes(document)) == unmatched


@pytest.mark.parametrize("way", [1, -1])
def test_an_overall_model_that_disagrees_is_set_against_the_average(frame, way):
    frame["y"] += way * 9 * frame.x
    document = report(frame, propensity={"overall": "z"}, scale="median_difference")
    found = document["results"][0]
    own, average = (found[key]["mean_difference"] for key in ("overall", "average"))
    (message,) = said(document, "overall_disagrees")
    assert f"gives {own['estimate']:.4g}," in message
    assert f"({average['ci_low']:.4g} to {average['ci_high']:.4g})" in message


@pytest.mark.parametrize(
    ("ratio", "doubted"), [(1.1, True), (1.3, False), (1.9, False), (2.1, True)]
)
def test_an_overall_model_is_judged_on_the_scale_that_is_shown(ratio, doubted):
    found = Having(test=Having(p_value=0.5), scale=ESTIMATED["risk_ratio"])
    found.overall = Having(label="overall", effects={"risk_ratio": Estimate(ratio, 0.1)})
    found.average = Having(effects={"risk_ratio": Estimate(1.5, 0.1, 1.2, 2.0)})
    assert [each.stratum for each in results.of_effects(found)] == ["overall"] * doubted


@pytest.mark.parametrize(
    ("places", "sizes", "doubted"),
    [("a", (30, 30), False), ("a", (29, 99), True), ("a", (99, 29), True), ("ab", (99, 99), True)],
)
def test_a_small_stratum_puts_the_average_in_doubt_only_if_that_is_small(places, sizes, doubted):
    small = Notice("small_arm", "", severity="serious")
    document = Having(warnings=[replace(small, stratum=each) for each in places])
    found = Having(outcome="y", stratified_by="s", treated="1", overall=None)
    found.strata = [Having(label=each) for each in "ab"]
    found.average = Having(ess_treated=sizes[0], ess_control=sizes[1])
    assert bool(doubts_of_row(document, found, None)) == doubted
    found.overall = True
    assert not doubts_of_row(document, found, None)
    document.warnings = [replace(small, stratum="overall", pooled=True)]
    assert doubts_of_row(document, found, None)


@pytest.mark.parametrize(
    ("count", "df", "sizes", "cause"),
    [(3, 1, [3], ""), (3, 0.9, [2, 1], "one cluster holds"), (2, 1, [2], "only 2 clusters")],
)
def test_the_fewest_clusters_for_a_test(count, df, sizes, cause):
    given = count, df, SamplingFrame(np.array(sizes))
    if not cause:
        return refusals.check_enough_clusters(*given)
    with pytest.raises(StratumError, match=cause):
        refusals.check_enough_clusters(*given)


@pytest.mark.parametrize("treated", [[1, 2, -1], [1, 2, np.inf], [1, 0, 0], [1, 2, np.nan]])
def test_weights_that_cannot_be_used(treated):
    given = Weights(Units(3, 6), np.array([*treated, 0, 1, 1], dtype=float))
    with pytest.raises(StratumError, match="the treated rows of here"):
        refusals.check_weights(given, Having(h="e"), "here")


@pytest.mark.parametrize(
    ("separated", "cause"),
    [
        (0, "does not converge (3 treated and 5 control rows, 4 model columns)."),
        (8, "has complete separation"),
        (5, "has separation: it predicts the arm of 5 rows perfectly (through b, c), and"),
    ],
)
def test_a_fit_that_fails_says_how(separated, cause):
    failure = refusals.no_fit(NoFit(separated, 4, [1, 2]), [*"abc"], Units(3, 8), "here")
    assert str(failure).startswith(f"the propensity model of here {cause}")


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        ("att", "no weighted average of the controls has the treated rows' means"),
        ("atc", "no weighted average of the treated has the controls' means"),
        ("ate", "the terms separate the arms"),
        ("matching", "the arms overlap too little"),
    ],
)
def test_why_balance_fails_depends_on_the_target(h, cause):
    assert f"no solution in here: {cause}." in str(refusals.no_balance(Having(h=h), "here"))


def test_the_stratum_whose_follow_up_ends_first_is_named():
    ends = {"a": 7.0, "b": 5.5, "c": None, "d": 8.0}
    assert refused(refusals.check_follow_up, Having(column="days", horizon=9), ends) == (
        'follow-up in an arm of stratum "b" ends at days = 5.5 with rows still free of the event, '
        "so survival up to the horizon, 9, is unknown.\nThe longest horizon that works is 5.5."
    )


def test_a_short_stratum_can_be_set_aside_only_if_two_are_left():
    for ends, thin_ones in [({"a": 5.0, "b": None}, []), ({"a": 5.0, "b": None, "c": None}, ["a"])]:
        with pytest.raises(StratumError) as caught:
            refusals.check_follow_up(Having(column="y", horizon=9), ends)
        assert list(caught.value.strata) == thin_ones


def test_trimming_without_a_threshold_is_not_told_to_lower_one():
    with pytest.raises(StratumError, match="Trim less"):
        refusals.check_trimmed(Units(3, 8), Units(1, 6), Having(rules=Having(threshold=0)), "")


@pytest.mark.parametrize(
    ("formula", "factors"),
    [
        ("log(a) + a + sqrt(a)", ["a"]),
        ("log(a) + sqrt(a) + I(b / c)", ["log(a)"]),
        ("log(a) + I(a^2)", ["log(a)"]),
        ("I(a^2) + ns(b, 2) + factor(c)", ["a", "b", "factor(c)"]),
    ],
)
def test_a_misfit_is_sought_in_each_column_once(formula, factors):
    assert [each.name for each in terms._first_order(parse_formula(formula, "", []))] == factors


def test_a_constant_outcome_is_refused(frame):
    refusal(frame.assign(y=2), 3, "it is 2 in all 240 analysed rows")


@pytest.mark.parametrize(
    ("h", "whom"), [("ate", "rows"), ("att", "treated rows"), ("atc", "controls")]
)
def test_poor_overlap_names_the_target_population(h, whom):
    case = Having(diagnostics=Having(extreme_share=0.2), study=Having(models=Having(h=h)))
    assert weights.poor_overlap(case).finding == f"20.0% of the {whom} score outside 0.02 to 0.98."
    assert weights.poor_overlap(case).step == "Set h: overlap."


@pytest.mark.parametrize(
    ("h", "whom"),
    [("ate", "rows"), ("att", "treated"), ("atc", "controls"), ("e", "target population")],
)
def test_heavy_trimming_names_the_target_population(h, whom):
    case = Having(stratum=Having(trimmed_share=0.3), study=Having(models=Having(h=h)))
    assert rows.heavy_trimming(case).finding == f"Trimming removed 30% of the {whom}."


def test_scores_that_misfit_are_told_with_their_slope_and_intercept():
    study = Having(models=Having(score="ps"))
    found = model.score_misfit(Having(diagnostics=Having(miscalibration=(-0.3, 0.5)), study=study))
    assert found.finding == (
        "The scores in ps do not fit the treatment: a logit of treatment on their log odds has "
        "slope 0.50 and intercept -0.30, where right scores give 1 and 0."
    )
    assert found.advice.startswith("Correct the model")
