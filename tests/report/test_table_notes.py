"""The titles, marks and notes of tables, for figures that are set by hand."""

import math
from dataclasses import replace

import pytest

from hetu_cli.report.outline import Level, outline
from hetu_cli.report.tables.comparisons import references_note, shown_pairs
from hetu_cli.report.tables.design import design_table, model_table, worst_balance_table
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.on_scale import brief_pairs_table
from hetu_cli.report.tables.sensitivity import sensitivity_tables
from hetu_cli.report.tables.subgroups import subgroup_tables
from hetu_cli.report.text.measures import measures_of
from hetu_cli.report.text.names import arm_names
from hetu_cli.results.reports import NotAnalysed
from hetu_cli.scales.hazard_ratio import HAZARD_RATIO
from hetu_cli.scales.median import MEDIAN_DIFFERENCE
from hetu_cli.stats.inference import Estimate
from hetu_cli.weighting.balance import Comparison
from tests.report.varied import cells, shown, varied

LOST = Estimate(math.nan, math.nan, reason="it is lost")
HAZARDS = {"scale": HAZARD_RATIO}


def tables(name, *changes, level=Level.DETAILS):
    sections = outline(varied(name, *changes), level)
    return {b.title: b for each in sections for b in each.blocks if isinstance(b, Table)}


def subgroups(name, *changes):
    return subgroup_tables(shown(name, *changes))[0]


def smds(worst):
    return {"strata.*.balance.*.after.smd": 0.001, "strata.1.balance.1.after.smd": worst}


def covariates(count):
    return {"config.covariates": [f"c{k}" for k in range(count)]}


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("two", covariates(20), "c18 and c19 make the arms"),
        ("two", covariates(21), "Propensity weights from 21 covariates make"),
        ("two", covariates(0), "Propensity weights make"),
        ("two", {"method.propensity": "supplied"}, "Propensity weights make"),
        ("two", smds(-0.006), 'difference left is 0.01 (z, in "M").'),
        ("two", smds(0.004) | {"method.propensity": "none"}, "standardised difference is 0.00."),
        ("two", {"strata.0.balance.0.after": Comparison(ks=1)}, 'is apart (x, in "F").'),
        (
            "two",
            {"scale": MEDIAN_DIFFERENCE},
            "higher in any subgroup. n/a: medians have no average.",
        ),
        ("two", {"strata.1.effects.mean_difference": LOST}, "n/a: it is lost."),
        (
            "two",
            {"tests.u.reason": "one", "tests.mean_difference.reason": "two"},
            "n/a: one. n/a: two.",
        ),
        ("outcomes", {"1.outcome_adjusted": True}, "less the covariates' part"),
        ("arms", {"arms.control": "0"}, "Treated: arm = low or high; controls: 0."),
        ("arms", {"3.rows.analysed": 999}, "the average of the subgroups by s or g."),
        ("censored", HAZARDS, "Hazard ratios use follow-up up to then."),
        ("censored", HAZARDS | {"censoring.horizon_chosen": True}, "ratios use all follow-up."),
        (
            "censored",
            HAZARDS | {"censoring.competing": ["2"]},
            "ratios are cause-specific, and use",
        ),
        ("censored", {"censoring.competing": ["2", "3"]}, "events: 2 and 3; as censored: none."),
        ("censored", {"censoring.censored_codes": ["0"]}, "events: none; as censored: 0."),
    ],
)
def test_the_subgroup_tables_note(name, changes, words):
    assert words in subgroups(name, changes).note


def test_the_note_gives_each_arms_horizon():
    def second(results):
        return [*results, replace(results[0], arm=1)]

    table = subgroups("censored", {"results": second, "1.censoring.horizon": 45})
    assert "without the event, up to 30 or 45;" in table.note


@pytest.mark.parametrize("arm", ["treated", "control"])
def test_an_arm_under_five_leaves_its_row_without_an_effect(arm):
    table = subgroups("two", {f"strata.1.ess_{arm}": 3.2, "strata.1.effects.mean_difference": LOST})
    row = cells(table)[-1]
    assert (row[4:7], table.rows[-1].kind) == (["", "", "not estimable"], "level")
    assert row[3].split(" / ")[arm == "control"] == "3.2"
    assert table.note.endswith(
        "Not estimable: an arm's effective size is under 5. Its rows still enter the overall row "
        "and the p-values."
    )


def test_only_the_overall_row_that_is_shown_is_explained():
    assert "Not estimable" in subgroups("outcomes", {"0.average.ess_control": 3}).note
    assert "Not estimable" not in subgroups("outcomes", {"1.average.ess_control": 3}).note


def test_what_the_plot_is_given():
    effects = {"strata.0.effects.risk_difference": LOST}
    table = subgroups("binary", effects, {"strata.1.effects.risk_difference": Estimate(0.25, 0)})
    assert [row.point for row in table.rows[2:]] == [None, (25, None, None)]
    assert table.axis.label == (
        "Risk difference, percentage points\n(above 0: treatment raises risk of ill)"
    )


def test_a_scale_with_no_test_has_no_column_for_it():
    assert subgroups("two", {"scale": MEDIAN_DIFFERENCE}).columns[-1].header == "U test"


def test_hazard_ratios_count_the_events_that_they_use():
    counts = {"strata.0.n_treated": 20, "strata.0.n_control": 30, "strata.0.events": [3, 4]}
    later = {"strata.0.all_events": [8, 9]}
    found = [
        cells(subgroups("censored", counts, c))[2][1:3] for c in (HAZARDS | later, HAZARDS, later)
    ]
    assert found == [["8/20", "9/30"], ["3/20", "4/30"], ["3/20", "4/30"]]


def test_each_arm_heads_its_own_variables_once():
    found = tables("arms")
    rows = [(row.cells[0], row.kind) for row in found["Effect of arm on y, by subgroup"].rows]
    body = [("Overall", "overall"), ("s", "heading"), ("g", "heading")]
    assert [each for each in rows if each[1] != "level"] == [
        row for arm in ("low", "high") for row in [(f"{arm} vs usual", "section"), *body]
    ]
    headings = [f"{by} ({arm} vs usual)" for arm in ("low", "high") for by in "sg"]
    assert [row.cells[0] for row in found["Design"].rows if row.is_bold] == headings
    crude = found["Crude and weighted mean differences for y"]
    assert [row.cells[0] for row in crude.rows if row.is_bold] == [
        *("Overall (low)", *headings[:2], "Overall (high)", *headings[2:])
    ]
    assert "Characteristics by arm, high vs usual" in found


def test_a_variable_that_failed_is_in_its_own_outcomes_table():
    report = shown("outcomes", {"not_analysed": [NotAnalysed("w", "site", "thin", entry=2)]})
    assert [table.rows[-1].remark for table in subgroup_tables(report)] == ["", "not analysed"]


@pytest.mark.parametrize(
    ("treated", "control", "are_codes"),
    [
        ("drug", "0", True),
        ("-1.5", "usual", True),
        ("Y", "usual", True),
        ("drug", "FALSE", True),
        ("10 mg", "none", False),
    ],
)
def test_arms_go_by_their_names_unless_either_is_a_code(treated, control, are_codes):
    report = shown("two", {"arms.treated": treated, "arms.control": control})
    names = arm_names(report, report.results[0])
    assert names == (("Treated", "Controls") if are_codes else (treated, control))


def test_the_tables_of_effects_explain_crossing_curves_and_missing_numbers():
    changes = {"strata.*.curves_cross": False, "strata.1.curves_cross": True}
    changes |= {"strata.0.effects.risk_ratio": LOST, "strata.0.crude.mean_difference": LOST}
    found = tables("censored", changes)
    assert found["Risk of died by 30 in each stratum"].note.endswith(
        'The curves cross in "M", which one hazard ratio hides. n/a: it is lost.'
    )
    crude = found["Crude and weighted RMST differences for time to died"]
    assert crude.note.endswith("no trimming. n/a: it is lost.")


def test_p_values_in_tables_stay_on_their_side_of_the_studys_level():
    found = tables("two", {"tests.u.p_value": 0.10002, "pairs.0.u.p_adjusted": 0.10003})
    assert cells(found["Tests of equal effects"])[0][-1] == "0.10002"
    assert cells(found["Pairs of strata"])[0][4] == "0.10003"


def test_degrees_of_freedom_run_from_the_least_to_the_most():
    results = varied("outcomes", {"0.df": 40, "1.df": 7.5, "3.df": 12}).results
    assert "with 7.5 to 40 degrees" in references_note(results)


@pytest.mark.parametrize(("count", "rows"), [(6, 6), (7, 3)])
def test_the_screen_shows_six_pairs_or_the_three_clearest(count, rows):
    report = shown("three", {"pairs": lambda pairs: (3 * pairs)[:count]})
    (result,) = report.results
    assert len(brief_pairs_table(report, result, measures_of(report, "y")).rows) == rows
    assert shown_pairs(result, count) == result.pairs


def test_the_screen_shows_no_pairs_for_a_list_of_one_variable():
    one = {"results": lambda results: results[:1]}
    (table,) = (
        b
        for s in outline(varied("outcomes", one), Level.SCREEN)
        for b in s.blocks
        if isinstance(b, Table)
    )
    assert table.columns[0].header == "Subgroup"


def test_the_tables_of_bounds_say_which_pairs_and_variable_they_are_of():
    report = shown(
        "outcomes",
        {
            "0.pairs.*.sensitivity.gamma_estimate": 2,
            "0.pairs.*.sensitivity.gamma_interval": 1.5,
            "0.pairs.1.sensitivity.gamma_estimate": None,
        },
    )
    three = report.results[0]
    assert [each.title for each in sensitivity_tables(report, three, 1)] == [
        "U under hidden confounding by s, in the clearest of 3 pairs",
        "Tipping points by s, in the clearest of 3 pairs",
        "Measured covariates as a yardstick by s",
    ]
    reach = "The least Gamma at which the interval, or the bounds themselves, reach 0.5."
    assert sensitivity_tables(report, three, None)[1].note == (
        f"{reach} None: no Gamma is enough. Intervals are not adjusted for the number of pairs."
    )
    one = replace(three, pairs=three.pairs[:1], yardstick=[])
    assert [each.note for each in sensitivity_tables(report, one, None)[1:]] == [reach]


def test_a_covariate_with_no_spread_is_worst_if_the_arms_differ_in_it():
    apart = {
        "strata.2.balance.1.after": Comparison(ks=1),
        "strata.1.balance.*.after": Comparison(ks=0),
    }
    report = shown("three", apart)
    design, worst = (
        design_table(report, report.results, 3),
        worst_balance_table(report, report.results, 1),
    )
    assert (design.title, [row[-1] for row in cells(design)[1:]]) == ("Design", ["n/a", "apart"])
    assert "Apart: the arms differ" in design.note
    assert worst.title == "The 1 least balanced of 2 covariates, where each is worst"
    assert [[row[0], row[1], row[3]] for row in cells(worst)] == [["z", "c", "apart"]]


def test_a_model_says_who_chose_its_terms():
    for learned, who in [([], "auto)"), (["a"], "auto and by learners)")]:
        chosen = {"strata.0.propensity.selected": True, "strata.0.propensity.learned": learned}
        assert (
            f"(chosen by {who}"
            in model_table(shown("two", chosen).results[0].strata[0], "", False).note
        )
