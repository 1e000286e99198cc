"""Every sentence that hetu writes, against the settings and the numbers that it speaks of."""

import re

import numpy as np
import pytest

import hetu_cli
from tests import oracle
from tests.report import reading
from tests.report.reading import assert_says, assert_shows_p, run, with_pooled
from tests.studies import CONFIG, make_frame

views = pytest.mark.parametrize("view", ["terminal", "page"])
NOT_EQUAL = "This does not show that the effects are equal."


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


def survey(strata="ab"):
    frame, rng = make_frame(strata=strata), np.random.default_rng(0)
    return frame.assign(
        y=frame.y + rng.normal(0, 0.1, len(frame)),
        v=rng.uniform(0.5, 3, len(frame)),
        ward=np.arange(len(frame)) % 45,
        e=1 / (1 + np.exp(-0.7 * frame.x)),
        holed=frame.z.where(frame.index >= 9),
    )


def analysed(frame, **settings):
    """What the terminal says, on one line, and the first result."""
    report = hetu_cli.analyze(CONFIG | settings, frame)
    return " ".join(repr(report).split()), report.to_dict()["results"][0]


# The answer


@pytest.mark.parametrize(("higher", "lower", "side"), [("a", "b", "below"), ("b", "a", "above")])
def test_the_stratum_with_the_higher_effect_is_named(frame, higher, lower, side):
    frame = frame[frame.s != "c"]
    text, found = analysed(frame.assign(y=frame.y + 3 * frame.t * (frame.s == higher)))
    assert_says(
        text,
        f". U is #, {side} 0.5: the effect (treated minus control) tends to be higher in "
        f'"{higher}" than in "{lower}".',
        found["pairwise"][0]["u"],
    )


@views
def test_the_answer_gives_the_global_p_and_the_clearest_pair(clinic, view):
    text, pair = clinic.prose(view), reading.clearest_first(clinic.result)[0]
    claim = "Evidence at the 10% level that the effect of arm on y differs between strata (p = #)."
    p = clinic.result["global"]["p_value"]
    assert_says(text, claim, p, unit=p / 9)
    assert_says(
        text,
        "The clearest pair's U is #, above 0.5: the effect (treated minus control) tends to be "
        'higher in "c" than in "b".',
        pair["u"],
    )
    assert NOT_EQUAL not in text


def test_the_clearest_pair_is_the_surest_and_not_the_widest_apart():
    frame = make_frame(rows=400)
    frame = frame[(frame.s != "c") | (frame.index < 40)]
    text, found = analysed(
        frame.assign(y=frame.y + frame.t * frame.s.map({"a": 0, "b": 0.6, "c": 1.5}))
    )
    surest, widest = reading.clearest_first(found)[0], max(found["pairwise"], key=lambda p: p["u"])
    assert surest is not widest
    assert_says(text, "The clearest pair's U is #, above", surest["u"])
    assert f'higher in "{surest["second"]}" than in "{surest["first"]}"' in text


@pytest.mark.parametrize("significant", [True, False])
def test_evidence_means_a_global_p_of_at_most_alpha(significant):
    frame = make_frame(strata="ab")
    p = analysed(frame)[1]["global"]["p_value"]
    alpha = round(p * (1.001 if significant else 0.999), 8)
    text, _ = analysed(frame, test={"alpha": alpha})
    claim = "at the #% level that the effect of t on y differs between strata (p = #)."
    assert_says(text, f"{'Evidence' if significant else 'No evidence'} {claim}", 100 * alpha, p)
    assert_shows_p(re.search(r"\(p = (.*?)\)", text)[1], p)
    assert ("tends to be higher" in text) == significant
    for caution in ("looks higher", ", but that could be chance.", NOT_EQUAL):
        assert (caution in text) != significant


def test_a_pair_that_fails_its_adjustment_could_be_chance(frame):
    pair = reading.clearest_first(analysed(frame)[1])[0]
    text, _ = analysed(frame, test={"alpha": (pair["p_value"] + pair["p_adjusted"]) / 2})
    assert ", but that could be chance." in text


def test_identical_strata_point_neither_way():
    frame = make_frame(strata="a")
    text, _ = analysed(frame.loc[frame.index.repeat(2)].assign(s=["a", "b"] * len(frame)))
    assert f"U is 0.500, which points neither way. {NOT_EQUAL}" in text


def test_an_undefined_test_gives_no_verdict(frame):
    text, found = analysed(frame.assign(y=frame.t))
    reason = found["global"]["reason"]
    assert (
        f"Whether the effect of t on y differs between strata cannot be tested: {reason}." in text
    )
    assert "vidence at" not in text


def test_each_outcome_gets_its_own_answer(frame):
    frame = frame[frame.s != "c"]
    frame = frame.assign(**{f"more_in_{s}": frame.y + 3 * frame.t * (frame.s == s) for s in "ab"})
    text, _ = analysed(frame, outcome=["more_in_a", "more_in_b"])
    assert re.findall(r'on more_in_(.) differs.*?higher in "(.)"', text) == [("a", "a"), ("b", "b")]


# What ran

POPULATIONS = {
    "ate": "everyone",
    "att": "the treated",
    "atc": "the controls",
    "overlap": "those who could get either treatment",
    "matching": "those whom pair matching would keep",
    "entropy": "the entropy-weighted population",
}
LOW_CONTROLS = "controls scored below every treated row"
CRUMP = "scores beyond the optimal threshold of Crump et al. (2009)"
LINES = [
    *(
        ({"h": h}, f"Weights a logit in each stratum, to stand for {who} (h: {h}) Rows")
        for h, who in POPULATIONS.items()
    ),
    ({"h": "1 + e"}, "Weights a logit in each stratum (h: 1 + e) Rows"),
    ({"propensity": {"score": "e"}}, "Weights the scores in e, to stand for everyone (h: ate)"),
    ({"propensity": "none"}, "Weights no propensity model Rows"),
    ({"propensity": "none"}, "Unadjusted U test (sum_squares)"),
    ({"trimming": {"overlap": "controls"}}, f"Trimmed {LOW_CONTROLS} Rows"),
    ({"trimming": {"overlap": "treated"}}, "Trimmed treated rows scored above every control Rows"),
    ({"trimming": {"threshold": 0.15}}, "Trimmed scores outside 0.15 to 0.85 Rows"),
    ({"trimming": {"threshold": "optimal"}}, f"Trimmed {CRUMP} Rows"),
    ({"cluster": "ward"}, "Options clustered by ward Rows 240 read, 240 analysed in 45 clusters"),
    ({"sampling_weight": "v"}, "Options sampling weights v Rows"),
    ({"test": {"variance": "small_sample"}}, "Options small-sample variance Rows"),
    ({"test": {"adjust_outcome": True}}, "Options outcome adjusted for the propensity terms Rows"),
    ({"treatment": {"column": "t", "treated": 0, "control": 1}}, "Treated t = 0 (controls: 1)"),
    ({"derive": {"old": "z > 40"}, "stratum": ["s", "old"]}, "Strata by s and old Weights"),
    (
        {"stratum": {"groups": {"young": "z < 40", "old": "z >= 40"}}},
        "Strata young (z < 40), old (z >= 40) Weights",
    ),
    ({"test": {"p_adjust": "bonferroni"}}, "p has the Bonferroni adjustment; intervals have none."),
    ({"test": {"p_adjust": "bh"}}, "p has the Benjamini-Hochberg adjustment;"),
    ({"test": {"p_adjust": "simultaneous"}}, "p has the simultaneous adjustment;"),
    ({"test": {"p_adjust": "none"}}, "p and intervals are not adjusted."),
]


@pytest.mark.parametrize(("settings", "line"), LINES, ids=[line for _, line in LINES])
def test_the_terminal_says_what_ran(settings, line):
    assert line in analysed(survey("abc"), **settings)[0]


def test_quantile_strata_say_where_they_were_cut(frame):
    text, _ = analysed(frame, stratum={"column": "x", "quantiles": 3})
    tops = np.sort(frame.x)[[79, 159]]
    assert_says(text, "Strata by quantiles of x (Q1 up to #, Q2 up to #)", *tops)


def test_notes_say_why_a_test_is_absent_or_simulated():
    text, found = analysed(survey("abc"), cluster="ward", test={"statistic": "max_z"})
    assert "Adjusted U test (max_z)" in text
    assert_says(text, "The first p is simulated, with an error of #.", found["global"]["mc_se"])
    assert f"No Gail-Simon test: {found['undefined']['gail_simon']}." in text


@views
@pytest.mark.parametrize("command", ["test", "fit"])
def test_the_settings_at_the_top(command, view):
    assert (
        "Treated arm = drug (controls: placebo) Strata by s "
        "Weights a logit in each stratum, to stand for the entropy-weighted population "
        "(h: entropy) "
        f"Trimmed {LOW_CONTROLS} and treated rows above every control; scores outside 0.2 to 0.8"
    ) in reading.clinic(command).prose(view)


@pytest.mark.parametrize(("command", "view"), [("test", "terminal"), ("fit", "page")])
def test_the_line_that_counts_the_rows(command, view):
    shown = reading.clinic(command)
    counts = "read filtered missing unassigned trimmed analysed".split()
    assert_says(
        shown.prose(view),
        "# read, # filtered out, # missing a value, # unassigned, # trimmed, # analysed",
        *(shown.result["rows"][key] for key in counts),
    )


def test_the_flow_of_rows_on_the_page(clinic):
    frame, rows = reading.clinic_frame(), clinic.result["rows"]
    first, *steps, last = clinic.section("From rows read to rows analysed").texts("li")
    assert (first, last) == (f"{len(frame)} rows read", f"{rows['analysed']} rows analysed")
    assert steps[0] == f"− {sum(frame.z >= 57)} failed the filter z < 57"
    assert steps[1:] == [f"− {d['count']} {d['reason']}" for d in clinic.result["dropped"][1:]]


@views
def test_the_notes_that_say_how_to_read_a_table(clinic, view):
    notes = {
        "Design": "Trimmed and effective sizes are treated / controls. Max SMD is the largest "
        "standardised difference after weighting; under 0.1 is good balance.",
        "Effect on y in each stratum": "Mann-Whitney above 0.5 means that treatment lowers the "
        "outcome.",
        "Pairs of strata": "U above 0.5 means a higher effect in the second stratum; the shift is "
        "by how much, in the outcome's units. p has the Holm adjustment; intervals have none.",
        'Balance in "a"': "Means, variance ratios and KS are after trimming and weighting.",
    }
    for title, note in notes.items():
        assert note in clinic.table(view, title).note
    for untrue in ("were merged", "differences tie", "is simulated", "has been subtracted"):
        assert untrue not in clinic.prose(view)


@views
def test_every_warning_is_shown_with_its_stratum(clinic, view):
    warnings = clinic.report["warnings"]
    assert len({warning["stratum"] for warning in warnings}) > 2
    for warning in warnings:
        about = f'Stratum "{warning["stratum"]}": ' if warning["stratum"] else ""
        assert about + warning["message"] in clinic.prose(view)
    assert f"Read the {len(warnings)} warnings before relying on this." in clinic.stdout


def test_warnings_quote_their_own_stratums_numbers(clinic):
    said = {(w["code"], w["stratum"]): w["message"] for w in clinic.report["warnings"]}
    for stratum in with_pooled(clinic.result):
        lost = stratum["missing_treated"], stratum["missing_control"]
        assert_says(said["rows_dropped", stratum["label"]], "# treated and # control rows", *lost)
        bmi = stratum["balance"][-1]["after"]["smd"]
        assert_says(said["imbalance", stratum["label"]], "bmi (#)", bmi)
        for arm in ("treated", "control"):
            if stratum[f"ess_{arm}"] < 30:
                size = stratum[f"ess_{arm}"]
                assert_says(said["small_arm", stratum["label"]], f"# {arm}", size, unit=0.1)


def test_a_warning_about_one_outcome_names_it(frame):
    frame["w"] = frame.y.drop(frame.index[frame.s == "a"][:5])
    text, _ = analysed(frame.assign(y=frame.y.where(frame.index < 239)), outcome=["y", "w"])
    assert re.search(r'\[rows_dropped\] Stratum "a", w: \d treated and \d control rows', text)


def test_warnings_that_are_not_shown_are_counted():
    text, _ = analysed(make_frame(rows=40, strata="abcde"))
    assert text.count("[small_arm] Stratum") == 2
    assert "[small_arm] ... and 3 more like it" in text


# The page


def test_the_headings_and_guides_of_the_page(clinic):
    assert clinic.page.texts("h1") == ["Does the effect of arm differ between strata?"]
    guides = {
        "y: each stratum's effect": "Bars are 90% confidence intervals. The dotted line is no "
        "effect.",
        "y: the strata compared": "Bars are 90% confidence intervals. The dotted line is equal "
        "effects.",
        "y: weighted distributions by arm": "A curve further right has higher outcomes.",
        "Covariate balance": "Left of the dotted line is good balance.",
        "Overlap of propensity scores": "Scores before trimming.",
    }
    for heading, guide in guides.items():
        assert guide in clinic.section(heading).texts("p")[0]
    assert f"data sha256 {clinic.report['provenance']['data_sha256']}" in clinic.prose("page")


def test_the_plots_text_alternatives(clinic):
    text = " ".join(svg.attributes["aria-label"] for svg in clinic.page.all("svg"))
    strata, us = with_pooled(clinic.result), [pair["u"] for pair in clinic.result["pairwise"]]
    means = {stratum["label"]: stratum["mean_difference"]["estimate"] for stratum in strata}
    assert_says(text, "Mean differences run from # in b to # in c.", means["b"], means["c"])
    assert_says(text, "U runs from # to #; 0.5 means equal effects.", min(us), max(us))
    worst = [max(abs(row["after"]["smd"]) for row in stratum["balance"]) for stratum in strata]
    assert_says(text, "The largest difference after weighting is # in a, # in b.", *worst[:2])
    assert_says(text, "after weighting is # in c, # in overall.", *worst[2:])
    lost = [stratum["trimmed_treated"] + stratum["trimmed_control"] for stratum in strata]
    assert_says(text, "Rows trimmed: # in a, # in b.", *lost[:2])
    assert_says(text, "Rows trimmed: # in c, # in overall.", *lost[2:])


def test_a_design_counts_the_strata_that_weighting_balanced():
    frame = survey("abc")
    frame["w"] = frame.x - frame.t * (frame.s == "b")
    config = CONFIG | {"covariates": ["x", "w"], "propensity": "x", "h": "overlap"}
    page = run("fit", config, frame, page="words").page
    assert page.texts("h1") == ["Design for the effect of t"]
    assert "2 of 3 strata have no standardised difference over 0.1." in page.text


# The methods paragraph

LOGIT = "Propensity scores were estimated within each stratum by logistic regression."
EXCLUDED = "Rows that lacked a value needed for the analysis were excluded."
BALANCE = "Balance was assessed by standardised mean differences."
EXACT = "The U statistics were computed exactly."
WALD = "For comparison, the equality of weighted mean differences was tested by a Wald test"
BOTH_TESTS = f"{WALD}, and that of regression effects as in Gail and Simon (1985)."
ADJUSTED = "adjusted U test of Dai, Shen and Stern (2021)"
SQUARES = (
    "the sum of the pairwise U statistics' squared departures from one half, whose reference "
    "distribution was evaluated by numerical inversion"
)
LARGEST = "departure of a pairwise U statistic from one half, referred to its normal limit"


def compared(count):
    return f"Rows with t = 1 were compared with rows with t = 0 in each of {count} strata: by s."


def weighted(how):
    return (
        f"Rows were weighted {how}, using the balancing weights of Li, Morgan and Zaslavsky (2018)."
    )


def heterogeneity(level, test, statistic):
    return (
        f"Heterogeneity of the treatment effect was tested at the {level} level with the {test}, "
        f"using {statistic}."
    )


def assert_methods(output, *sentences):
    """The paragraph is just these sentences, and the references are just the works it cites."""
    section = output.section("Methods")
    text = " ".join([*sentences, f"Computations used hetu {hetu_cli.__version__}."])
    assert section.texts("p") == [text]
    cited = re.findall(r"(Dai|Li|Crump|Gail)\b[\w ,.]*? \((\d{4})\)", text)
    listed = [re.match(r"(\w+),.*?\((\d{4})\)", each).groups() for each in section.texts("li")]
    assert sorted(listed) == sorted(cited)


@pytest.mark.parametrize("command", ["test", "fit"])
def test_methods_of_a_trimmed_study(command):
    design = [
        "Rows with arm = drug were compared with rows with arm = placebo in each of 3 strata: "
        "by s.",
        EXCLUDED,
        LOGIT,
        f"Trimming removed {LOW_CONTROLS} and treated rows above every control, and scores outside "
        "0.2 to 0.8, and the model was refitted on the rest.",
        weighted("to represent the entropy-weighted population (entropy)"),
        BALANCE,
    ]
    tests = [
        heterogeneity("10%", ADJUSTED, SQUARES),
        EXACT,
        "Variances allowed for the estimation of the propensity scores.",
        "Pairwise p-values had the Holm adjustment.",
        BOTH_TESTS,
    ]
    assert_methods(reading.clinic(command), *design, *tests * (command == "test"))


def test_methods_of_a_survey():
    config = CONFIG | {"cluster": "ward", "sampling_weight": "v", "h": "att"}
    config |= {"covariates": ["x", "holed"], "missing": "indicator"}
    config["test"] = {"adjust_outcome": True, "statistic": "max_z", "p_adjust": "bh"}
    output = run("test", config, survey("abc"), page="words")
    assert_methods(
        output,
        compared(3),
        "Missing covariates were filled in, with an indicator term for each.",
        LOGIT,
        weighted("to represent the treated (att)"),
        "The sampling weights in v were used throughout.",
        BALANCE,
        "Within each stratum, the part of the outcome that a Huber regression attributed to the "
        "propensity terms was first subtracted.",
        heterogeneity("5%", ADJUSTED, f"the largest standardised {LARGEST}"),
        EXACT,
        "Variances allowed for the estimation of the propensity scores and clustering by ward.",
        "Pairwise p-values had the Benjamini-Hochberg adjustment.",
        f"{WALD}.",
    )
    assert "The covariates' part has been subtracted." in output.prose("page")


def test_methods_with_supplied_scores():
    config = CONFIG | {"propensity": {"score": "e"}, "h": "1 + e", "covariates": []}
    config["trimming"] = {"threshold": "optimal"}
    config["test"] = {"variance": "small_sample", "statistic": "max", "p_adjust": "none"}
    assert_methods(
        run("test", config, survey("abc"), page="words"),
        compared(3),
        "Propensity scores were estimated beforehand, and were treated as known.",
        f"Trimming removed {CRUMP}.",
        weighted("with the tilting function h(e) = 1 + e"),
        heterogeneity("5%", ADJUSTED, f"the largest {LARGEST}"),
        EXACT,
        "Variances allowed for each row's leverage (a small-sample correction).",
        "Pairwise p-values were not adjusted.",
        f"{WALD}.",
    )


def test_methods_of_a_large_trial_with_two_outcomes():
    frame = make_frame(rows=12_000, strata="ab")
    frame["w"] = frame.y + np.random.default_rng(0).normal(size=len(frame))
    config = CONFIG | {"propensity": "none", "covariates": [], "outcome": ["y", "w"]}
    output = run("test", config, frame.assign(y=frame.y.round(1)), page="words")
    assert [result["exact"] for result in output.report["results"]] == [True, False]
    assert_methods(
        output,
        compared(2),
        "No adjustment was made for confounding.",
        heterogeneity("5%", "U test of Dai and Stern (2020)", SQUARES),
        "The U statistics were computed after merging neighbouring outcome values into bins.",
        BOTH_TESTS,
        "No adjustment was made for testing several outcomes.",
    )
    notes = [table.note for table in output.tables("terminal", "Pairs of strata")]
    assert ["values were merged" in note for note in notes] == [False, True]


def test_methods_of_a_simulation():
    assert_methods(
        reading.planning(),
        "Each of 2 settings was simulated 12 times (seed 5) to assess the U test of Dai, Shen and "
        "Stern (2021) and the other tests configured. Replications that could not be analysed "
        "were counted and not redrawn; rejection rates are among the rest.",
    )


def test_the_medians_in_the_text_alternative_are_weighted():
    frame, medians = survey(), []
    for _, rows in frame.groupby("s"):
        y, t = rows.y.to_numpy(), rows.t.to_numpy()
        shares = oracle.shares(t, oracle.scores(oracle.design(rows), t))
        medians += [oracle.weighted_quantile(y[t == arm], shares[t == arm], 0.5) for arm in (1, 0)]
    text = run("test", CONFIG, frame, page="words").prose("page")
    assert_says(text, "Treated and control medians: # and # in a; # and # in b.", *medians)
