"""Every cell of every table, and the marks of the plots, read back and compared with the JSON."""

from itertools import combinations

import numpy as np
import pytest

import hetu_cli
from tests.report import reading
from tests.report.reading import assert_says, assert_shows, assert_shows_p, with_pooled
from tests.studies import CONFIG, make_frame

views = pytest.mark.parametrize("view", ["terminal", "page"])
DOTTED = "stroke-dasharray"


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
    frame = make_frame(strata="ab")
    frame["w"] = (frame.x - 3 * frame.y).where(frame.index >= 25)
    return reading.run("test", CONFIG | {"outcome": ["y", "w"]}, frame, page="words")


def beside(table, items):
    return zip(table.rows, items, strict=True)


def by_arm(stratum, key):
    return stratum[f"{key}_treated"], stratum[f"{key}_control"]


def name_of(covariate):
    return ": ".join(filter(None, [covariate["covariate"], covariate["level"]]))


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
        assert_estimate(row, "Mann-Whitney", stratum["mann_whitney"], level)


def assert_pairs(table, pairs, level):
    for row, pair in beside(table, pairs):
        assert (row["First"], row["Second"]) == (pair["first"], pair["second"])
        assert_estimate(row, "U", pair, level)
        assert_estimate(row, "Shift", pair["shift"], level)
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
        assert f"rows that have {result['outcome']})" in two_outcomes.prose(view)


def test_the_tables_in_a_notebook():
    report = hetu_cli.analyze(reading.CLINIC, reading.clinic_frame())
    tables = dict(reading.page_tables(reading.parse_html(report._repr_html_())))
    result = report.to_dict()["results"][0]
    assert_design(tables["Design"], result)
    assert_effects(tables["Effect on y in each stratum"], result, "90%")
    assert_pairs(tables["Pairs of strata"], result["pairwise"], "90%")
    assert_tests(tables["Tests of equal effects"], result)


def test_many_strata_get_one_table_and_their_clearest_pairs():
    config = CONFIG | {"trimming": {"overlap": "both"}}
    shown = reading.run("test", config, make_frame(50, "abcdefghi"), details=False)
    table = shown.table("terminal", "Effect on y in each stratum")
    for row, stratum in beside(table, shown.result["strata"]):
        assert_sizes(row, stratum)
        assert_estimate(row, "Mean difference", stratum["mean_difference"], "95%")
    assert table.note == "Trimmed is treated / controls."
    pairs = shown.table("terminal", "The 6 clearest of 36 pairs of strata")
    assert_pairs(pairs, reading.clearest_first(shown.result)[:6], "95%")


def simulated(output):
    """Each cell's number and parameters, with each of its tests."""
    for number, cell in enumerate(output.report["cells"], 1):
        for name, test in cell["tests"].items():
            yield number, cell["parameters"], name, test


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


def flat(values, prefix=""):
    """The JSON's keys as the CSV files name them."""
    row = {}
    for key, value in values.items():
        if isinstance(value, dict):
            row |= flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            row[prefix + key] = value
    return row


def assert_csv(rows, expected):
    """Every digit must be there."""
    for row, values in zip(rows, expected, strict=True):
        spelt = {
            key: "" if value is None else str(value).upper() if type(value) is bool else str(value)
            for key, value in values.items()
        }
        assert {key: row[key] for key in values} == spelt


@pytest.mark.parametrize("study", ["test", "fit", "two outcomes"])
def test_the_csv_files_of_a_design(two_outcomes, study):
    output = two_outcomes if study == "two outcomes" else reading.clinic(study)
    strata, balance, terms = [], [], []
    for result in output.report["results"]:
        for stratum in with_pooled(result):
            keys = {"outcome": result["outcome"], "stratum": stratum["label"]}
            keys["pooled"] = stratum is result["overall"]
            strata.append(keys | {k: v for k, v in flat(stratum).items() if k != "label"})
            terms += [keys | term for term in stratum["propensity"]["coefficients"]]
            for row in stratum["balance"]:
                both = {key: value for key, value in row.items() if not isinstance(value, dict)}
                balance += [keys | both | {"stage": s} | row[s] for s in ("before", "after")]
    assert_csv(output.csv["strata"], strata)
    assert_csv(output.csv["balance"], balance)
    assert_csv(output.csv["coefficients"], terms)


@pytest.mark.parametrize("study", ["clinic", "two_outcomes"])
def test_the_csv_files_of_the_tests(request, study):
    output, pairs = request.getfixturevalue(study), []
    rows = {(row["outcome"], row["test"]): row for row in output.csv["global"]}
    for result in output.report["results"]:
        tests = {"u_test": result["global"], "unadjusted": result["unadjusted"]["global"]}
        tests |= {name: result[name] for name in ("mean_test", "gail_simon")}
        assert_csv([rows[result["outcome"], name] for name in tests], map(flat, tests.values()))
        for pair, plain in zip(result["pairwise"], result["unadjusted"]["pairwise"], strict=True):
            unadjusted = {"unadjusted_u": plain["u"], "unadjusted_p_value": plain["p_value"]}
            pairs.append({"outcome": result["outcome"]} | flat(pair) | unadjusted)
    assert_csv(output.csv["pairwise"], pairs)


def test_the_csv_files_of_a_simulation(planning):
    rates, trimmed, p_values = [], [], []
    for number, grid, name, test in simulated(planning):
        keys = {"cell": number, "test": name} | flat(grid, "grid_")
        rates.append(keys | flat({k: v for k, v in test.items() if k != "failure_reasons"}))
        trimmed += [keys | mean for mean in test["mean_trimmed"]]
        p_values += [
            keys | {"replication": place, "p_value": p}
            for place, p in enumerate(test["p_values"], 1)
        ]
    assert_csv(planning.csv["rejections"], rates)
    assert_csv(planning.csv["trimmed"], trimmed)
    assert_csv(planning.csv["p_values"], p_values)


def plotted(output, heading):
    """Every panel in a section of the page, with its legend's colours."""
    figures = output.section(heading).all("svg")
    return [(panel, reading.legend(svg)) for svg in figures for panel in reading.panels(svg)]


def at(values):
    """An SVG's coordinates are cut to a hundredth of a point."""
    return pytest.approx(np.array(values), abs=2e-3)


def assert_forest(output, heading, labels, *sides):
    panels = reading.panels(output.section(heading).all("svg")[0])
    for panel, (name, estimates, null) in zip(panels, sides, strict=True):
        assert name in panel.text
        centres, heights = panel.marks("#0072b2")
        bars, ((dotted, _),) = panel.lines("#0072b2"), panel.lines(DOTTED)
        assert [panels[0].label_at(y) for y in heights] == labels
        assert [panels[0].label_at(y[0]) for _, y in bars] == labels
        assert centres == at([each.get("u", each.get("estimate")) for each in estimates])
        assert np.array([x for x, _ in bars]) == at(
            [[e["ci_low"], e["ci_high"]] for e in estimates]
        )
        assert dotted == at([null, null])
        assert (panel.scale[0] < 0) == ("axis reversed" in panel.text)


def test_the_forest_of_effects(clinic):
    strata, right = with_pooled(clinic.result), "(right: treatment raises it"
    assert_forest(
        clinic,
        "y: each stratum's effect",
        [stratum["label"] for stratum in strata],
        (f"Mean difference in y {right})", [s["mean_difference"] for s in strata], 0),
        (f"statistic {right}; axis reversed)", [s["mann_whitney"] for s in strata], 0.5),
    )


def test_the_forest_of_pairs(clinic):
    pairs, right = clinic.result["pairwise"], "(right: higher effect in the second)"
    assert_forest(
        clinic,
        "y: the strata compared",
        [f"{pair['first']} vs {pair['second']}" for pair in pairs],
        (f"U {right}", pairs, 0.5),
        (f"Shift in y {right}", [pair["shift"] for pair in pairs], 0),
    )


def test_the_love_plots(clinic):
    plots = plotted(clinic, "Covariate balance")
    for (panel, colours), stratum in zip(plots, with_pooled(clinic.result), strict=True):
        assert stratum["label"] in panel.text.split()
        assert panel.lines(DOTTED)[0][0] == at([0.1, 0.1])
        for stage in ("Before", "After"):
            sizes, heights = panel.marks(colours[stage])
            assert sizes == at([abs(row[stage.lower()]["smd"]) for row in stratum["balance"]])
            assert list(map(panel.label_at, heights)) == list(map(name_of, stratum["balance"]))


def test_the_histograms_of_scores(clinic):
    plots = plotted(clinic, "Overlap of propensity scores")
    for (panel, colours), stratum in zip(plots, with_pooled(clinic.result), strict=True):
        assert stratum["label"] in panel.text.split()
        for arm, entry, up in [
            ("treated", "Treated (above)", 1),
            ("control", "Controls (below)", -1),
        ]:
            ((_, y),) = panel.lines(colours[entry])
            roots = up * (panel.heights["0%"] - y[1:-1:2])
            assert roots.min() > -0.02
            five_percent = abs(panel.heights["0%"] - panel.heights["5%"])
            kept = stratum[f"n_{arm}"] / (stratum[f"n_{arm}"] + stratum[f"trimmed_{arm}"])
            assert 0.05 * sum((roots / five_percent) ** 2) == pytest.approx(kept, abs=0.005)


def test_the_outcomes_curves_cross_one_half_at_the_medians_named(clinic):
    heading = "y: weighted distributions by arm"
    (description,) = clinic.section(heading).texts("title")
    plots = plotted(clinic, heading)
    axis = plots[0][0].heights
    just_over_half = (axis["0%"] + axis["100%"]) / 2 - 0.1
    for (panel, colours), s in zip(plots, clinic.result["strata"], strict=True):
        medians = []
        for arm in ("Treated", "Controls"):
            ((x, y),) = panel.lines(colours[arm])
            medians.append(x[np.argmax(y <= just_over_half)])
        assert s["label"] in panel.text.split()
        named = description.partition(f" in {s['label']}")[0].split()[-3::2]
        assert medians == at([float(number) for number in named])


def test_the_curves_of_rejection_rates(planning):
    ((panel, colours),) = plotted(planning, "How often each test rejects")

    def rate(y):
        return (y - panel.heights["0.0"]) / (panel.heights["1.0"] - panel.heights["0.0"])

    assert rate(panel.lines(DOTTED)[0][1]) == at([0.2, 0.2])
    for number, grid, name, test in simulated(planning):
        (x, y), (_, bar) = panel.marks(colours[name]), panel.lines(colours[name])[number - 1]
        assert (round(x[number - 1]), rate(y[number - 1])) == at(
            [grid["n"], test["rejection_rate"]]
        )
        assert rate(bar[1]) == at(test["rejection_rate"] + 1.96 * test["mc_se"])


def test_the_qq_plots_put_observed_p_values_on_the_upright_axis(planning):
    plots = plotted(planning, "P-values against the uniform distribution")
    axis = plots[0][0].heights
    for (panel, colours), cell in zip(plots, planning.report["cells"], strict=True):
        assert f"n={cell['parameters']['n']}" in panel.text
        for name, test in cell["tests"].items():
            p_values = sorted(p for p in test["p_values"] if p is not None)
            ((x, y),) = panel.lines(colours[name])
            assert x == at((np.arange(len(p_values)) + 0.5) / len(p_values))
            assert (y - axis["0.0"]) / (axis["1.0"] - axis["0.0"]) == at(p_values)


def test_a_shift_in_whole_numbers():
    frame = make_frame(strata="ab")
    shown = reading.run("test", CONFIG, frame.assign(y=(10 * frame.y).round()))
    shift = shown.result["pairwise"][0]["shift"]
    assert shift["ci_low"] < round(shift["estimate"]) == shift["estimate"] < shift["ci_high"]
    assert_pairs(shown.table("terminal", "Pairs of strata"), shown.result["pairwise"], "95%")
