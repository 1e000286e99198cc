"""Every cell of every table, read back and compared with the JSON."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import hetu_cli
from hetu_cli.report.outline import Level, outline
from hetu_cli.results.reports import Provenance
from hetu_cli.results.simulation import Cell, MeanTrimmed, Rejections, SimulationReport
from tests.report import reading
from tests.report.reading import (
    assert_says,
    assert_shows,
    assert_shows_p,
    name_of,
    simulated,
    with_pooled,
)
from tests.report.varied import cells, serious
from tests.studies import CONFIG, make_frame

views = pytest.mark.parametrize("view", ["terminal", "page"])


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


@pytest.fixture(scope="module", params=["test", "fit"])
def design(request):
    return reading.clinic(request.param)


@pytest.fixture(scope="module")
def planning():
    return reading.planning()


@pytest.fixture(scope="module")
def two_outcomes():
    return reading.two_outcomes()


def beside(table, items):
    return zip(table.rows, items, strict=True)


def by_arm(stratum, key):
    return stratum[f"{key}_treated"], stratum[f"{key}_control"]


def assert_estimate(row, header, found, level):
    assert_shows(row[header], found.get("u", found.get("estimate")), unit=0.1)
    assert_shows(row[f"{header} {level} CI"], found["ci_low"], found["ci_high"], unit=0.1)
    if "u" in found:
        assert_shows(row[header], found["u"], unit=0.001)


def assert_sizes(row, stratum):
    assert row["Stratum"] == stratum["label"]
    assert (int(row["Treated"]), int(row["Controls"])) == by_arm(stratum, "n")
    assert_shows(row["Trimmed"], *by_arm(stratum, "trimmed"))


def assert_design(table, result):
    for row, stratum in beside(table, with_pooled(result)):
        assert_sizes(row, stratum)
        assert_shows(row["Effective"], *by_arm(stratum, "ess"), unit=1)
        assert int(row["Terms"]) == len(
            stratum["propensity"]["formula"].replace(".", "+").split("+")
        )
        assert_shows(row["Max SMD"], max(abs(each["after"]["smd"]) for each in stratum["balance"]))


def assert_effects(table, result, level):
    for row, stratum in beside(table, with_pooled(result)):
        assert row["Stratum"] == stratum["label"]
        assert_estimate(row, "Mean difference", stratum["mean_difference"], level)
        assert_estimate(row, "Median difference", stratum["median_difference"], level)


def assert_means(row, stratum):
    for header, arm in [("Treated", "treated"), ("Controls", "control")]:
        assert_shows(row[header], stratum["arms"][arm]["mean"], stratum[f"n_{arm}"])


def assert_arms(table, result, level):
    for row, stratum in beside(table, with_pooled(result)):
        assert_means(row, stratum)
        assert_estimate(row, "Mann-Whitney", stratum["mann_whitney"], level)


def assert_pairs(table, pairs, level):
    for row, pair in beside(table, pairs):
        assert (row["First"], row["Second"]) == (pair["first"], pair["second"])
        assert_estimate(row, "U", pair, level)
        assert_estimate(row, "Shift", pair["shift"], level)
        assert_estimate(row, "Contrast", pair["mean_contrast"], level)
        assert_shows_p(row["p"], pair["p_adjusted"])


def assert_tests(table, result):
    rows = {row["Test"]: row for row in table.rows}
    expected = {
        "Adjusted U test (sum_squares)": result["global"],
        "Unadjusted U test (ignores confounding)": result["unadjusted"]["global"],
        "Equal weighted mean differences (Wald)": result["mean_test"],
        "Equal regression effects (Gail-Simon)": result["gail_simon"],
    }
    for name, test in expected.items():
        assert_shows(rows[name]["Statistic"], test["statistic"])
        assert rows[name]["df"] == str(test.get("df", ""))
        assert_shows_p(rows[name]["p"], test["p_value"])


def assert_balance(table, stratum):
    for row, covariate in beside(table, stratum["balance"]):
        after, unit = covariate["after"], covariate["smd_denominator"] / 100
        assert row["Covariate"] == name_of(covariate)
        assert_shows(row["Treated"], after["mean_treated"], unit=unit)
        assert_shows(row["Controls"], after["mean_control"], unit=unit)
        assert_shows(row["SMD before"], covariate["before"]["smd"])
        assert_shows(row["SMD after"], after["smd"])
        assert_shows(row["Var. ratio"], after["variance_ratio"])
        assert_shows(row["KS"], after["ks"])


def test_the_study_would_show_two_columns_swapped(clinic):
    strata, pairs = with_pooled(clinic.result), clinic.result["pairwise"]
    sizes = [
        [*by_arm(s, "n"), *by_arm(s, "trimmed"), *map(round, by_arm(s, "ess"))] for s in strata
    ]
    assert all((one != other).any() for one, other in combinations(np.transpose(sizes), 2))
    assert len({tuple(row) for row in sizes}) == len(strata)
    assert any(pair["p_adjusted"] > 1.5 * pair["p_value"] for pair in pairs)
    assert {pair["u"] > 0.5 for pair in pairs} == {True, False}
    assert len(set(clinic.result["rows"].values()) - {0}) == 6


@views
def test_the_design_table(design, view):
    assert_design(design.table(view, "Design"), design.result)


@views
def test_the_balance_tables(design, view):
    for stratum in with_pooled(design.result):
        assert_balance(design.table(view, f'Balance in "{stratum["label"]}"'), stratum)


@views
def test_the_model_tables(design, view):
    for stratum in with_pooled(design.result):
        table = design.table(view, f'Propensity model in "{stratum["label"]}"')
        model = stratum["propensity"]
        for row, term in beside(table, model["coefficients"]):
            assert row["Term"] == term["term"]
            assert_shows(row["Log odds ratio"], term["estimate"], unit=term["se"] / 100)
            assert_shows(row["SE"], term["se"], unit=term["se"] / 100)
        assert_says(
            table.note,
            f"Formula: {model['formula']}; scores run from # to # in the treated and from # to # "
            "in the controls. The threshold was #.",
            *(
                model["score_range"][a][end]
                for a in ("treated", "control")
                for end in ("min", "max")
            ),
            0.2,
        )


@views
def test_the_tables_of_results(clinic, view):
    assert_effects(clinic.table(view, "Effect on y in each stratum"), clinic.result, "90%")
    assert_arms(clinic.table(view, "Outcome y in each stratum"), clinic.result, "90%")
    assert_pairs(clinic.table(view, "Pairs of strata"), clinic.result["pairwise"], "90%")
    assert_tests(clinic.table(view, "Tests of equal effects"), clinic.result)


@views
def test_each_outcome_has_its_own_tables(two_outcomes, view):
    for place, result in enumerate(two_outcomes.report["results"]):
        effects = two_outcomes.table(view, f"Effect on {result['outcome']} in each stratum")
        assert_effects(effects, result, "95%")
        assert_pairs(two_outcomes.tables(view, "Pairs of strata")[place], result["pairwise"], "95%")
        assert_tests(two_outcomes.tables(view, "Tests of equal effects")[place], result)
        assert_design(two_outcomes.tables(view, "Design")[place], result)
        assert_balance(two_outcomes.tables(view, 'Balance in "b"')[place], result["strata"][1])
        assert f"(for {result['outcome']})" in two_outcomes.prose(view)


@views
def test_the_rejection_rates(planning, view):
    table = planning.table(view, "Rejection rates")
    for number, grid, name, test in simulated(planning):
        row = table.rows[number - 1]
        assert {key: int(row[key]) for key in grid} == grid
        assert_shows(row[name], test["rejection_rate"], test["mc_se"], unit=0.001)
        assert row[name].endswith("*") == (test["failures"] > 0)
    assert table.note == (
        "Share of 12 replications that rejected, with its Monte Carlo SE. "
        "* Among those that did not fail."
    )


@views
def test_what_a_simulation_lost(planning, view):
    trimming = [(grid, test) for _, grid, name, test in simulated(planning) if name == "trimmed"]
    table = planning.table(view, "Mean rows trimmed (treated / controls)")
    for row, (grid, test) in beside(table, trimming):
        assert (int(row["n"]), row["Test"]) == (grid["n"], "trimmed")
        for mean in test["mean_trimmed"]:
            assert_shows(row[mean["stratum"]], mean["treated"], mean["control"], unit=0.1)
    rows = planning.table(view, "Failed replications").rows
    assert [(int(row["n"]), row["Test"], row["Cause"], int(row["Count"])) for row in rows] == [
        (grid["n"], name, *failure)
        for _, grid, name, test in simulated(planning)
        for failure in test["failure_reasons"].items()
    ]


@views
def test_the_warning_rates(planning, view):
    table = planning.table(view, "Warning rates")
    for row, (_, grid, name, test) in beside(table, list(simulated(planning))):
        assert (int(row.pop("n")), row.pop("delta"), row.pop("Test")) == (grid["n"], "1", name)
        assert_shows(row.pop("Any serious"), test["serious_rate"], unit=0.001)
        assert set(test["warning_rates"]) <= set(row)
        for code, cell in row.items():
            assert_shows(cell, test["warning_rates"].get(code, 0), unit=0.001)


@views
def test_the_tables_of_hidden_confounding(clinic, view):
    pairs = clinic.result["pairwise"]
    bounds = [(pair, bound) for pair in pairs for bound in pair["sensitivity"]["bounds"]]
    for row, (pair, bound) in beside(clinic.table(view, "U under hidden confounding"), bounds):
        assert (row["First"], row["Second"]) == (pair["first"], pair["second"])
        assert float(row["Gamma"]) == bound["gamma"]
        assert_shows(row["Bounds on U"], bound["u_low"], bound["u_high"], unit=0.001)
        assert_shows(row["Bounds on U 90% CI"], bound["ci_low"], bound["ci_high"], unit=0.001)
    for row, pair in beside(clinic.table(view, "Tipping points"), pairs):
        assert_shows(row["Interval"], pair["sensitivity"]["gamma_interval"])
        assert_shows(row["Bounds"], pair["sensitivity"]["gamma_estimate"])
    yardstick = clinic.table(view, "Measured covariates as a yardstick")
    for row, each in beside(yardstick, clinic.result["yardstick"]):
        assert (row["Covariate"], row["Stratum"]) == (each["covariate"], each["stratum"])
        assert_shows(row["Gamma"], each["gamma"])


def test_a_design_fits_a_screen_and_names_the_worst_balance():
    shown = reading.run("fit", reading.CLINIC, reading.clinic_frame(), details=False)
    assert len(shown.stdout.splitlines()) <= 30
    rows = [(s["label"], row) for s in with_pooled(shown.result) for row in s["balance"]]
    worst = {}
    for label, row in sorted(rows, key=lambda both: -round(abs(both[1]["after"]["smd"]), 9)):
        worst.setdefault(name_of(row), (label, row))
    table = shown.table("terminal", "Balance of each covariate, where it is worst")
    for row, (name, (label, found)) in beside(table, worst.items()):
        assert (row["Covariate"], row["Stratum"]) == (name, label)
        assert_shows(row["SMD before"], found["before"]["smd"])
        assert_shows(row["SMD after"], found["after"]["smd"])


def test_a_design_of_many_strata_shows_the_least_balanced():
    report = hetu_cli.fit(CONFIG, make_frame(40, "abcdefghijklmnopqrst"))
    tables = dict(reading.terminal_tables(repr(report)))
    sizes = {s.label: max(abs(b.after.smd) for b in s.balance) for s in report.results[0].strata}
    shown = [row["Stratum"] for row in tables["Design of the 12 least balanced of 20 strata"].rows]
    assert shown == sorted(sorted(sizes, key=sizes.get)[-12:])


def test_a_coarse_outcome_shows_no_shift_of_nothing(frame):
    text, found = reading.analysed(frame.assign(y=(frame.y / 4).round()))
    assert any(pair["shift"]["ci_low"] == pair["shift"]["ci_high"] for pair in found["pairwise"])
    assert "Many outcomes tie, so it moves in whole steps." in text
    assert "Contrast" in text
    assert "Shift" not in text
    assert "the median differences are" not in text


def test_a_stratum_called_overall_keeps_its_tables(frame):
    config = CONFIG | {"propensity": {"formula": ".", "overall": "x"}}
    report = hetu_cli.analyze(config, frame.replace({"s": {"b": "overall"}}))
    tables, found = dict(reading.page_tables(reading.words_of(report))), report.to_dict()
    assert_balance(tables['Balance in "overall"'], found["results"][0]["strata"][2])
    assert_balance(tables['Balance in "overall (pooled)"'], found["results"][0]["overall"])


def test_a_shift_in_whole_numbers():
    frame = make_frame(strata="ab")
    shown = reading.run("test", CONFIG, frame.assign(y=(10 * frame.y).round()))
    shift = shown.result["pairwise"][0]["shift"]
    assert shift["ci_low"] < round(shift["estimate"]) == shift["estimate"] < shift["ci_high"]
    assert_pairs(shown.table("terminal", "Pairs of strata"), shown.result["pairwise"], "95%")


def test_a_simulation_shows_only_the_tables_and_rows_that_have_something_to_say():
    whole = Rejections(0.05, 0.25, 0.1, 0, {}, [MeanTrimmed(s, 0, 0) for s in "ab"], [], None)
    trimming = replace(whole, mean_trimmed=[MeanTrimmed("a", 0, 0), MeanTrimmed("b", 1.5, 0)])
    cell, ran = Cell({"n": 9}, {"p": whole, "q": trimming}), Provenance("1", {}, {"strata": "ab"})
    report = SimulationReport(1, [serious()], "simulate", ran, 20, [cell])
    warnings, rates, _ = (section.blocks for section in outline(report, Level.SCREEN))
    assert [each.code for each in warnings[0].given] == ["poor_overlap"]
    assert [cells(table) for table in rates] == [
        [["9", "0.250 (0.100)", "0.250 (0.100)"]],
        [["9", "q", "0.0 / 0.0", "1.5 / 0.0"]],
    ]
    assert rates[0].note.endswith("No replication failed.")
