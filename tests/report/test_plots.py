"""The marks of the plots, read back and compared with the JSON."""

import numpy as np
import pytest

from tests.report import reading, svg
from tests.report.reading import name_of, simulated, with_pooled
from tests.report.svg import DOTTED, at, plotted


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


@pytest.fixture(scope="module")
def planning():
    return reading.planning()


def assert_forest(output, heading, labels, *sides):
    panels = svg.panels(output.section(heading).all("svg")[0])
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
        assert panel.scale[0] > 0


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
            ("treated", "drug (above)", 1),
            ("control", "placebo (below)", -1),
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
        for arm in ("drug", "placebo"):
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


def test_with_no_numeric_parameter_each_rate_is_a_dot_in_its_row():
    stratum = {"size": 40, "propensity": "0.5", "outcome": "treat", "error": "normal(0, 1)"}
    config = {
        "replications": 8,
        "grid": {"gain": {"none": "0", "large": "2"}},
        "strata": {"a": stratum, "b": stratum | {"outcome": "(1 + gain) * treat"}},
        "tests": {"u": {"propensity": "none"}},
    }
    output = reading.run("simulate", config, page=True)
    ((panel, colours),) = plotted(output, "How often each test rejects")
    x, y = panel.marks(colours["u"])
    assert x == at([test["rejection_rate"] for *_, test in simulated(output)])
    assert list(map(panel.label_at, y)) == ["gain=none", "gain=large"]
    assert x[0] < x[1]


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


def test_the_forest_of_effects_puts_each_mark_beside_its_own_numbers(clinic):
    (figure,) = clinic.section("Effect of arm on y, by s").all("svg")
    (panel,), strata = svg.panels(figure), clinic.result["strata"]
    placed = [(text.text, float(text.attributes.get("y", "nan"))) for text in figure.all("text")]
    labels = {text: y for text, y in placed if text in ("a", "b", "c")}
    assert "(above 0: treatment raises y)" in panel.text
    assert panel.lines(DOTTED)[0][0] == at([0, 0])
    effects = [stratum["mean_difference"] for stratum in strata]
    centres, heights = panel.marks("#0072b2")
    assert centres == at([each["estimate"] for each in effects])
    bars = np.array([x for x, _ in panel.lines("#0072b2")])
    assert bars == at([[each["ci_low"], each["ci_high"]] for each in effects])
    assert [min(labels, key=lambda k: abs(labels[k] - y)) for y in heights] == list("abc")
    for found, height in zip(effects, labels.values(), strict=True):
        *_, cell = (text.replace("−", "-") for text, y in placed if abs(y - height) < 2)
        reading.assert_shows(cell, *(found[k] for k in ("estimate", "ci_low", "ci_high")))


def test_the_bounds_against_gamma(clinic):
    plots = plotted(clinic, "y: hidden confounding")
    axis = {float(label): y for label, y in plots[0][0].heights.items()}
    upright = np.polyfit(list(axis.values()), list(axis), 1)
    for (panel, colours), pair in zip(plots, clinic.result["pairwise"], strict=True):
        assert f"{pair['first']} vs {pair['second']}" in panel.text
        bounds = pair["sensitivity"]["bounds"]
        lines = panel.lines("stroke-width: 1.4") + panel.lines(f"stroke: {colours['Interval']}")
        starts = {"u_low": "u", "u_high": "u", "ci_low": "ci_low", "ci_high": "ci_high"}
        for (x, y), (key, plain) in zip(lines, starts.items(), strict=True):
            assert x == at([1, *(bound["gamma"] for bound in bounds)])
            assert np.polyval(upright, y) == at([pair[plain], *(bound[key] for bound in bounds)])
