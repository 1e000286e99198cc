"""The plots of a simulation, drawn from rates that are made up here."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from hetu_cli.report import illustrations
from hetu_cli.report.plots.simulation import qq_plot, rates_plot
from hetu_cli.report.plots.svg import BLUE, COLOURS, GREY, ORANGE
from hetu_cli.results.simulation import Cell, Rejections, SimulationReport
from tests.report import svg
from tests.report.svg import at


def rejections(rate, alpha=0.05, p_values=(0.5,)):
    return Rejections(alpha, rate, rate and 0.05, 0, {}, [], list(p_values), None)


def grid(**values):
    """Each cell rejects a little more often than the one before."""
    settings = enumerate(product(*values.values()))
    return [
        Cell(dict(zip(values, own, strict=True)), {"u": rejections(0.2 + k / 100)})
        for k, own in settings
    ]


def test_curves_run_in_order_along_the_numeric_parameter_with_most_values():
    cells = grid(n=[50, 20], fixed=[1], gain=[2, 0, 0.5], error=["a", "b", 1, 2])
    panels = svg.panels(svg.read(rates_plot(cells)))
    titles = [f"n={n}, error={error}" for n in (50, 20) for error in ("a", "b", 1, 2)]
    for panel, title in zip(panels, titles, strict=True):
        assert panel.text.startswith(f"{title} ") and "gain" in panel.text
    x, y = panels[4].marks(BLUE)
    assert (x, panels[4].up(y)) == (at([0, 0.5, 2]), at([0.36, 0.40, 0.32]))


@pytest.mark.parametrize(
    ("count", "rows"),
    [(4, [4]), (5, [3, 2]), (8, [4, 4]), (9, [3] * 3), (10, [4, 4, 2]), (24, [4] * 6), (25, [1])],
)
def test_curves_stand_in_even_rows_until_there_are_too_many(count, rows):
    cells = grid(n=[1, 2], error=[f"e{k}" for k in range(count)])
    panels = svg.panels(svg.read(rates_plot(cells)))
    assert list(Counter(panel.bottom for panel in panels).values()) == rows


def test_a_curve_of_one_point_turns_every_rate_into_a_dot():
    (panel,) = svg.panels(svg.read(rates_plot(grid(n=[1, 2], error="ab")[:3])))
    assert list(panel.heights) == ["n=1, error=a", "n=1, error=b", "n=2, error=a"]


def test_settings_from_several_grids_are_named_by_what_each_has():
    (panel,) = svg.panels(svg.read(rates_plot(grid(n=[1, 2], k=[0]) + grid(gain=[3], k=[0]))))
    assert list(panel.heights) == ["n=1", "n=2", "gain=3"]


def test_dots_have_their_own_bars_and_levels_and_stay_in_their_row():
    rates = {"a": (0.3, 0.6), "b": (None, 0.07)}
    cells = [
        Cell({"n": 9, "error": k}, {"u": rejections(u, 0.1), "plain": rejections(plain, 0.2)})
        for k, (u, plain) in rates.items()
    ]
    figure = svg.read(rates_plot(cells))
    (panel,) = svg.panels(figure)
    assert svg.legend(figure) == {"u": BLUE, "plain": ORANGE}
    (u, (above,)), (plain, below) = panel.marks(BLUE), panel.marks(ORANGE)
    assert (u, plain) == (at([0.3]), at([0.6, 0.07]))
    assert list(map(panel.label_at, [above, *below])) == ["error=a", "error=a", "error=b"]
    assert (above + below[0]) / 2 == pytest.approx(panel.heights["error=a"], abs=0.02)
    assert below[0] - above > 5
    assert [x for x, _ in panel.lines(ORANGE)] == [at([0.502, 0.698]), at([0, 0.168])]
    assert [x[0] for x, _ in panel.lines(GREY)] == at([0.1, 0.2])
    assert panel.ends[0] == at(0) and panel.ends[1] > 0.698


@pytest.mark.parametrize(("count", "said"), [(48, ""), (49, " (first 48 settings)")])
def test_the_axis_says_when_settings_are_left_out(count, said):
    figure = svg.read(rates_plot(grid(error=[f"e{k}" for k in range(count)])))
    assert f"Rejection rate{said}" in figure.texts("text")
    assert list(svg.panels(figure)[0].heights) == [f"error=e{k}" for k in range(48)]


def test_of_many_settings_qq_plots_show_the_twelve_in_which_some_test_rejects_least():
    rates = [(None, None), (0.5, 0.5), *((0.9, 0.2 - k / 100) for k in range(11)), (0.3, None)]
    cells = [
        Cell({"n": n}, {"u": rejections(u), "plain": rejections(plain)})
        for n, (u, plain) in enumerate(rates)
    ]
    for given, said in [
        (cells, " These are the 12 settings with fewest rejections."),
        (cells[2:], ""),
    ]:
        guide, plot = illustrations.qq(SimulationReport(1, [], "simulate", None, 1, given))
        assert guide.text.endswith(f"smaller than chance would make them.{said}")
        titles = [text for text in svg.read(plot).texts("text") if text.startswith("n=")]
        assert titles == [f"n={n}" for n in range(2, 14)]


def test_many_p_values_are_drawn_as_one_line_of_a_hundred_quantiles():
    p_values = [None, *((np.arange(1000)[::-1] + 0.5) / 1000) ** 2]
    tests = {"failed": rejections(None, p_values=[None]), "u": rejections(0.2, p_values=p_values)}
    figure = svg.read(qq_plot(cells := [Cell({}, tests)], cells))
    (panel,), expected = svg.panels(figure), np.linspace(0.005, 0.995, 100)
    ((x, y),) = panel.lines(ORANGE)
    assert (x, panel.up(y)) == (at(expected), at(expected**2))
    assert svg.legend(figure) == {"u": ORANGE}


def test_long_names_that_differ_only_in_the_middle_stay_distinct():
    tests = {f"adjusted_and_trimmed_{k}_with_small_samples": rejections(0.1) for k in range(5)}
    errors = [f"a mixture of two normals with an SD of {k}, and a few outliers too" for k in (1, 2)]
    curves = [Cell({"n": n}, tests) for n in (1, 2)]
    dots = rates_plot([Cell({"error": error}, tests) for error in errors])
    for figure in map(svg.read, (rates_plot(curves), qq_plot(curves, curves), dots)):
        assert list(svg.legend(figure).values()) == COLOURS[:5]
        assert svg.misplaced(figure) == []
    assert len(svg.panels(svg.read(dots))[0].heights) == 2
