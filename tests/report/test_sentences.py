"""The lines that say what ran, and the page's guides, against the settings and numbers."""

import numpy as np
import pytest

import hetu_cli
from hetu_cli.report.plots.strata import outcome_plots
from tests import oracle
from tests.report import reading
from tests.report.reading import analysed, assert_says, survey, with_pooled
from tests.studies import CONFIG, make_frame

views = pytest.mark.parametrize("view", ["terminal", "page"])


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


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
    ({"h": "1 + e"}, "to stand for the population that h defines (h: 1 + e) Rows"),
    (
        {"propensity": {"fit": "balance"}},
        "Weights a logit in each stratum, fitted to balance its terms,",
    ),
    (
        {"preset": "robust"},
        "Terms chosen by auto, which read the outcome to do so Options preset robust;",
    ),
    (
        {"stratum": {"each": ["s", {"column": "z", "quantiles": 2}]}},
        "Strata by each of s and z; z: by quantiles of z (Q1 up to ",
    ),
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


def test_the_page_gives_the_labels_that_a_file_has_for_its_columns(frame, tmp_path):
    frame.to_stata(tmp_path / "data.dta", variable_labels={"y": "Birth weight (g)"})
    report = hetu_cli.analyze(CONFIG | {"data": tmp_path / "data.dta"})
    assert "Columns y: Birth weight (g)" in reading.words_of(report).text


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
    shown = reading.clinic(command)
    assert_says(
        shown.prose(view),
        "Treated arm = drug (controls: placebo) Strata by s "
        "Weights a logit in each stratum, to stand for the entropy-weighted population, among only "
        "the rows with scores from 0.2 to 0.8, as trimming took up to #% of a stratum (h: entropy) "
        f"Trimmed {LOW_CONTROLS} and treated rows above every control; scores outside 0.2 to 0.8",
        100 * max(stratum["trimmed_share"] for stratum in with_pooled(shown.result)),
        unit=1,
    )


def test_trimming_changes_whom_the_results_stand_for():
    frame = make_frame(rows=300, strata="ab")
    text, found = analysed(frame, trimming={"threshold": 0.42})
    lost = 100 * max(stratum["trimmed_share"] for stratum in found["strata"])
    left = "only the rows with scores from 0.42 to 0.58, as trimming took up to #% of a stratum"
    assert_says(text, f"to stand for {left} (h: ate)", lost, unit=1)
    assert_says(text, f"These results stand for {left}.", lost, unit=1)
    light, _ = analysed(frame, trimming={"overlap": "both"})
    assert "to stand for the rows left after trimming" in light
    assert "These results stand for" not in light
    assert "everyone" not in text + light
    for untouched, who in [
        ({"trimming": {"threshold": 1e-6}}, "everyone (h: ate)"),
        ({"trimming": {"overlap": "controls"}, "h": "att"}, "the treated (h: att)"),
    ]:
        assert f"to stand for {who}" in analysed(frame, **untouched)[0]


def test_degrees_of_freedom_are_given_where_there_are_any():
    text, found = analysed(survey(), cluster="ward", test={"variance": "small_sample"})
    note = "use t and F references, with # degrees of freedom for the U test."
    assert_says(text, note, found["df"], unit=0.1)
    assert "degrees of freedom for" not in analysed(survey(), cluster="ward")[0]


def test_a_skipped_adjustment_is_not_claimed():
    frame, settings = survey().assign(high=lambda f: f.y > 1), {"test": {"adjust_outcome": True}}
    text, _ = analysed(frame, outcome="high", **settings)
    assert "Options outcome not adjusted (adjust_outcome was skipped) Rows" in text
    assert "less the covariates' part" not in text
    text, _ = analysed(frame, outcome=["y", "high"], **settings)
    assert "Options y adjusted for the propensity terms; high not adjusted (" in text
    assert text.count("less the covariates' part") == 1


def test_chosen_formulas_are_shown_and_fit_says_that_it_read_the_outcome():
    report = hetu_cli.fit(CONFIG | {"propensity": "auto"}, survey())
    text = reading.said(report)
    assert (
        "Terms chosen by auto, which read the outcome to do so; effects are not estimated" in text
    )
    chosen = (f"{s.label}: {s.propensity.formula}" for s in report.results[0].strata)
    assert f"Chosen {' '.join(chosen)} Design" in " ".join(repr(report).split())
    assert "read the outcome" not in reading.said(hetu_cli.fit(CONFIG, survey()))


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
    assert steps[0] == f"− {sum(frame.z >= 57)} failed the filter: z < 57"
    assert steps[1:] == [f"− {d['count']} {d['reason']}" for d in clinic.result["dropped"][1:]]


@views
def test_the_notes_that_say_how_to_read_a_table(clinic, view):
    notes = {
        "Design": "Trimmed and effective sizes are treated / controls. Max SMD is the largest "
        "standardised difference after weighting; under 0.1 is good balance.",
        "Outcome y in each stratum": "Arms show the weighted mean (N). Mann-Whitney above 0.5 "
        "means that treatment lowers the outcome.",
        "Pairs of strata": "U above 0.5 means a higher effect in the second stratum; the shift is "
        "by how much, in the outcome's units. The contrast is the second's mean difference less "
        "the first's. p has the Holm adjustment; intervals have none.",
        'Balance in "a"': "Means, variance ratios and KS are after trimming and weighting.",
    }
    for title, note in notes.items():
        assert note in clinic.table(view, title).note
    for untrue in ("were merged", "outcomes tie", "is simulated", "has been subtracted"):
        assert untrue not in clinic.prose(view)


# The page


def test_the_headings_and_guides_of_the_page(clinic):
    assert clinic.page.texts("h1") == ["Does the effect of arm differ between subgroups?"]
    guides = {
        "Effect of arm on y, by s": "Bars are 90% confidence intervals. The dotted line is no "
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
    ends = [s["mean_difference"][k] for s in strata[1:3] for k in ("estimate", "ci_low", "ci_high")]
    assert_says(text, "Effects run from # (# to #) in b to # (# to #) in c.", *ends)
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
    page = reading.words_of(hetu_cli.fit(config, frame))
    assert page.texts("h1") == ["Design for the effect of t"]
    assert "2 of 3 strata are balanced, with no standardised difference over 0.1." in page.text


def test_arms_that_share_no_value_are_not_called_balanced():
    frame = survey().assign(w=lambda f: f.t * (f.s == "b"))
    config = CONFIG | {"covariates": ["x", "w"], "propensity": "x", "h": "overlap"}
    report = hetu_cli.fit(
        config | {"h": "ate", "propensity": {"formula": "x", "fit": "balance"}}, frame
    )
    assert "1 of 2 strata is balanced" in reading.said(report)
    design = dict(reading.terminal_tables(repr(report)))["Design"]
    assert [row["Max SMD"] for row in design.rows] == ["0.00", "apart"]


@pytest.mark.parametrize(
    ("settings", "stated", "unstated"),
    [
        ({}, "No unmeasured confounding", "assigned at random"),
        ({"propensity": "none"}, "assigned at random", "propensity model is right"),
        ({"propensity": {"score": "e"}}, "supplied scores are right", "propensity model is right"),
        ({"cluster": "ward"}, "clusters of ward are independent", "Rows are independent"),
        ({"covariates": ["holed"]}, "Leaving out the rows that lack", "unseen value"),
        ({"covariates": ["holed"], "missing": "indicator"}, "unseen value", "Leaving out the rows"),
        ({"sensitivity": 2}, "more than Γ-fold", "assigned at random"),
    ],
)
def test_the_page_states_this_runs_assumptions(settings, stated, unstated):
    page = reading.words_of(hetu_cli.analyze(CONFIG | settings, survey()))
    (text,) = [s.text for s in page.all("section") if s.texts("h2") == ["Assumptions"]]
    assert (stated in text, unstated in text) == (True, False)


def test_the_medians_in_the_text_alternative_are_weighted():
    frame, medians = survey(), []
    for _, rows in frame.groupby("s"):
        y, t = rows.y.to_numpy(), rows.t.to_numpy()
        shares = oracle.shares(t, oracle.scores(oracle.design(rows), t))
        medians += [oracle.weighted_quantile(y[t == arm], shares[t == arm], 0.5) for arm in (1, 0)]
    (plot,) = outcome_plots(hetu_cli.analyze(CONFIG, frame)._report.results[0].strata, "y", "tc")
    text = plot.svg
    assert_says(text, "Treated and control medians: # and # in a; # and # in b.", *medians)
