"""Clauses of the methods, the settings and the assumptions, each beside a study that lacks it."""

from dataclasses import replace

import pytest

from hetu_cli.cohort.sample import MissingValues
from hetu_cli.language.expression import parse_expression
from hetu_cli.report.outline import Level, outline
from hetu_cli.report.text.assumptions import assumptions
from hetu_cli.report.text.methods import methods_paragraph
from hetu_cli.report.text.names import is_code, population
from hetu_cli.report.text.settings import chosen_terms, imputation_line, settings
from hetu_cli.results.design import Imputation, Learning, Rows
from hetu_cli.results.reports import NotAnalysed
from hetu_cli.results.result import Censoring, Omitted
from tests.report.varied import serious, shown


def words(name, *changes):
    report = shown(name, *changes)
    lines = (f"[{label}: {line}]" for label, line in settings(report))
    return " ".join([methods_paragraph(report)[0], *lines, *assumptions(report)])


def warning(code):
    return {"warnings": [serious("another"), serious(code, severity="note")]}


def learning(rows=180, r_squared=0.31, auc=0.72):
    return Learning(5, 2, rows, r_squared, auc, 7, 9)


AUTO = {"method.selects_terms": True, "strata.*.propensity.selected": True}
LEARNED = AUTO | {"learning": learning(), "config.test.seed": 8}
IMPUTED = {"1.imputation": Imputation(3, {"x": 4}), "config.test.seed": 8}
TRIMMED = {"config.trimming.threshold": 0.1}
FIT = {"command": "fit"}
HOLES = [MissingValues("y", 1, 0, "dropped"), MissingValues("x", 1, 0, "filled")]
INDICATED = {"config.missing": "indicator", "1.strata.0.missing_values": HOLES[:1]}
SAMPLED = {"learning": learning(150), "rows": Rows(200, 0, 0, 0, 20, 140)}
THIN = [Omitted(label, 1, 9, "thin") for label in ("d", "7")]
LISTED = {"shown": lambda labels: [*labels, "d", "7"]}

# The clause, what makes it true, and the study that has all else.
CLAUSES = [
    ('For y, "d" of g could not be analysed, and was set aside.', {"1.omitted": THIN[:1]}, LISTED),
    ('For w, "d" and s = 7 of s could not be analysed, and were set', {"2.omitted": THIN}, LISTED),
    ("Strata were defined as follows.", {"0.quantile_cuts": [1, 2]}, {}),
    ("were filled in", {"1.strata.0.missing_values": HOLES}, INDICATED),
    ("were filled in", {"config.missing": "indicator"}, {"1.strata.0.missing_values": HOLES}),
    ("Rows that lacked a value", {"3.rows.missing": 2}, {}),
    ("Leaving out the rows that lack", {"3.rows.missing": 2}, {}),
    ("Missing values of x were imputed 3 times (seed 8)", IMPUTED, {}),
    ("Covariates are missing at random", IMPUTED, {}),
    ("its whole stratum was used", warning("imputation_borrowed"), IMPUTED),
    ("Each copy was weighted on its own.", FIT, IMPUTED),
    (
        "Each copy was weighted on its own, and",
        {"config.imputation.column": "k"},
        {"imputation": Imputation(3, {})},
    ),
    ("Terms were chosen afresh in each copy", AUTO, IMPUTED),
    ("Terms were chosen afresh in each copy", IMPUTED, AUTO),
    ("Trimming removed scores outside 0.1 to 0.9. ", {"method.propensity": "supplied"}, TRIMMED),
    (
        "Balance was assessed",
        {"1.strata.0.balance": lambda _: shown("two").results[0].strata[0].balance},
        {"strata.*.balance": []},
    ),
    ("constant or redundant", {"1.strata.1.propensity.dropped_terms": ["z"]}, {}),
    ("in 5 folds (seed 8; Chernozhukov", LEARNED, AUTO),
    ("in 5 folds, which kept each cluster whole (seed 8;", {"method.cluster": "ward"}, LEARNED),
    ("[Terms: chosen by auto and by learners, which read the outcome to do so]", LEARNED, AUTO),
    (
        "[Learned: out of fold, R² 0.31 for y, AUC 0.72 for the treatment; R² 0.31 for w",
        LEARNED,
        AUTO,
    ),
    ("Γ-fold", {"command": "test"}, FIT),
    ("both treatment and outcome. The learners and the chosen terms caught", LEARNED, AUTO),
    ("fitted to a random sample of 150 rows.", SAMPLED, LEARNED),
    ("a random sample", {"3.rows.trimmed": 20}, SAMPLED | {"rows.trimmed": 10}),
    (
        "a random sample",
        {"method.frequency_weight": None},
        SAMPLED | {"method.frequency_weight": "n"},
    ),
    (
        "1 of 3 models took at least one",
        {
            "strata.0.propensity.learned": [],
            "0.strata.1.propensity.learned": ["a"],
            "2.strata.1.propensity.learned": ["a"],
        },
        LEARNED,
    ),
    ("the three learned terms alone", warning("balance_relaxed"), LEARNED),
    ("the model was fitted by maximum likelihood.", warning("balance_failed"), LEARNED),
    (
        "where a dot stands for the covariates",
        {"0.strata.0.propensity.formula": "(.)^2"},
        {"strata.*.propensity.formula": "I(x * 0.5)"},
    ),
    ("[Censored: assumed", {"3.censoring": Censoring("days", "died", 30)}, {}),
    (
        "Censoring is harmless.",
        {"command": "test"},
        FIT | {"kind.assumption": "Censoring is harmless."},
    ),
    (
        "was assessed for w by g by bounding",
        {f"{k}.pairs.*.sensitivity": None for k in range(3)},
        {},
    ),
    (
        "y by s adjusted for the propensity terms; y by g and w not",
        {"0.outcome_adjusted": True},
        {"method.adjust_outcome": True},
    ),
]


@pytest.mark.parametrize(("clause", "cause", "rest"), CLAUSES, ids=[each[0] for each in CLAUSES])
def test_a_clause_is_there_just_when_it_is_true(clause, cause, rest):
    assert clause in words("outcomes", rest, cause)
    assert clause not in words("outcomes", rest)


def test_what_only_some_results_or_pairs_have_is_still_told():
    changes = {
        "0.tests": lambda tests: {"u": tests["u"]},
        "2.tests": lambda tests: {"u": tests["u"]},
    }
    text = words("outcomes", changes, {"0.pairs.0.sensitivity": None})
    assert "mean differences was tested by a Wald test, and that of regression effects" in text
    assert "confounding was assessed by bounding" in text


def test_the_learners_works_are_cited():
    _, references = methods_paragraph(shown("two", LEARNED))
    authors = "Dai Li Gail Belloni Chernozhukov Friedman Tibshirani Tan".split()
    assert [each.split(",")[0] for each in references] == authors


LOW, HIGH = "low vs usual", "high vs usual"


@pytest.mark.parametrize(
    ("changes", "clause"),
    [
        (
            {"not_analysed": [NotAnalysed("y", "s", "thin", "high")]},
            f"The analysis of y by s ({HIGH}) could not be carried out.",
        ),
        (
            LEARNED | {f"{k}.learning": learning(180, 0.2, 0.6) for k in (2, 3)},
            f"R² 0.31 for y ({LOW}), AUC 0.72 for the treatment; R² 0.20 for y ({HIGH}), AUC 0.60",
        ),
        (
            {"method.adjust_outcome": True, "0.outcome_adjusted": True},
            f"y by s ({LOW}) adjusted for the propensity terms; "
            f"y by g ({LOW}), y by s ({HIGH}) and",
        ),
        (
            {"1.quantile_cuts": [4], "3.quantile_cuts": [5]},
            f"g: by quantiles of g (Q1 up to 4) for {LOW} and "
            f"by quantiles of g (Q1 up to 5) for {HIGH}.",
        ),
        ({"1.quantile_cuts": [4], "3.quantile_cuts": [4]}, "g: by quantiles of g (Q1 up to 4)."),
    ],
)
def test_what_holds_of_one_treated_arm_names_that_arm(changes, clause):
    assert clause in words("arms", changes)


@pytest.mark.parametrize(
    ("change", "differ"),
    [({}, True), ({"method.h": "atc"}, False), ({"method.propensity": "none"}, False)],
)
def test_arms_stand_for_different_populations_unless_that_is_the_controls(change, differ):
    assert ("stands for a different population" in words("arms", change)) == differ


@pytest.mark.parametrize("name", ["three", "outcomes"])
def test_the_methods_define_every_stratum_and_the_settings_a_few(name):
    groups = {f"g{k}": parse_expression(f"z  ==  {k}", "groups") for k in range(7)}
    text = words(name, {"by.groups": groups})
    assert "g5 (z == 5), g6 (z == 6)" in text and "g3 (z == 3) and 3 more]" in text
    text = words(name, {"quantile_cuts": [10 * k for k in range(1, 9)]})
    assert "Q8 up to 80)" in text and "Q6 up to 60 and 2 more)]" in text


@pytest.mark.parametrize("count", [6, 7])
def test_up_to_six_formulas_are_written_out(count):
    places = [f"{r}.strata.{s}" for r, size in enumerate([3, 2, 3, 2]) for s in range(size)]
    formulas = {f"{at}.propensity.formula": f"x{k % count}" for k, at in enumerate(places)}
    assert ("formulas that differed between strata" in words("outcomes", formulas)) == (count > 6)


def test_the_screen_lists_the_chosen_formulas_if_they_are_few_and_short():
    def lines(*changes):
        report = shown("outcomes", AUTO, {"strata.*.propensity.formula": "x"}, *changes)
        return [line for _, line in chosen_terms(report, report.about("y"))]

    four = {"0.strata.1.propensity.selected": False}
    assert lines(four) == ["s: a: x", "s: c: x", "g: F: x", "g: M: x"]
    long = {"0.strata.0.propensity.formula": "x + " * 150}
    assert lines() == lines(four, long) == ["--details lists each stratum's formula"]


@pytest.mark.parametrize(
    ("h", "lost", "threshold", "whom"),
    [
        ("att", 0.2, 0, "the treated left after trimming, which took up to 20%"),
        ("atc", 0.03, 0, "the controls left after trimming, which took up to 3%"),
        (
            "ate",
            0.3,
            "optimal",
            "only the rows with less extreme scores, as trimming took up to 30%",
        ),
    ],
)
def test_whom_trimmed_rows_stand_for(h, lost, threshold, whom):
    changes = {
        "method.h": h,
        "strata.1.trimmed_share": lost,
        "config.trimming.threshold": threshold,
    }
    assert population(shown("three", changes)) == f"{whom} of a stratum"


def test_imputation_is_counted_where_it_filled_the_most():
    less, more = Imputation(3, {"x": 8}, 0.3), Imputation(3, {"x": 5, "z": 1200}, 0.1)
    assert imputation_line(shown("outcomes", {"imputation": less, "2.imputation": more})) == (
        "3 copies; up to 1,205 values filled in each (5 of x, 1,200 of z); 10% to 30% of the "
        "variance of U is due to the missing values; counts are of one copy"
    )
    stacked = {
        "imputation": replace(less, filled={}, variance_share=None),
        "config.imputation.column": "k",
    }
    assert imputation_line(shown("two", stacked)) == "3 copies stacked by k; counts are of one copy"


def test_a_design_gives_the_rows_of_each_outcome_that_has_its_own():
    def rows(*changes):
        sections = outline(shown("outcomes", FIT, *changes), Level.DETAILS)
        found = (getattr(block, "reading", "") for each in sections for block in each.blocks)
        return [each.removesuffix(". Effects were not estimated.") for each in found if each]

    assert rows() == ["Rows: 180 read, 180 analysed"]
    assert rows({"3.rows": Rows(180, 1, 2, 3, 4, 170)}) == [
        "Rows (for y): 180 read, 180 analysed",
        "Rows (for w): 180 read, 180 analysed; or 180 read, 1 filtered out, 2 missing a value, "
        "3 unassigned, 4 trimmed, 170 analysed",
    ]
    assert len(rows({"3.strata.0.ess_treated": 1})) == len(rows({"3.strata.0.ess_control": 1})) == 2


def test_a_code_is_a_number_or_a_truth_and_not_a_letter():
    assert [is_code(label) for label in ("-1.5e3", "Yes", "e", "E1", "b")] == [True] * 2 + [
        False
    ] * 3
