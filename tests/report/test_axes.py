"""Ticks, widths of text, and marks at the ends of an axis."""

import string

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from hetu_cli.report.plots.axes import Axis, around, log_ticks
from hetu_cli.report.plots.forest import forest_plot
from hetu_cli.report.plots.lettering import folded, width_of
from hetu_cli.report.tables import model
from tests.report import reading, svg


@pytest.mark.parametrize("length", [130, 290])
@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e-4, 1, 300, 1e6, 1e12, 1e200])
@pytest.mark.parametrize("ends", [(-1, 1), (0.03, 0.97), (-7.7, -2.6), (999, 1002), (0, 11)])
def test_ticks_say_where_they_stand(ends, unit, length):
    axis = around(unit * np.array(ends), "")
    ticks = axis.marked(length, 9)
    assert 2 <= len(ticks) <= 7
    for value, label in ticks:
        assert axis.start <= value <= axis.end
        said = float(label.replace("−", "-").replace(",", ""))
        assert said == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("low", [0.01, 0.2, 0.45, 0.8, 0.97])
@pytest.mark.parametrize("high", [1.02, 1.3, 2.2, 6, 90])
def test_a_ratios_ticks_include_one_and_leave_no_long_stretch_bare(low, high):
    ticks = [value for value, _ in log_ticks(low, high)]
    assert 1 in ticks
    assert np.diff(np.log([low, *ticks, high])).max() < 0.55 * np.log(high / low)


def test_a_ratios_finer_ticks_serve_only_where_they_reach_both_ends():
    assert [label for _, label in log_ticks(0.39, 1.3)] == ["0.5", "0.7", "1"]


def test_percentages_have_the_digits_that_their_steps_need():
    labels = [label for _, label in Axis(0.99, 1.0002, is_percent=True).marked()]
    assert labels == ["99.0%", "99.2%", "99.4%", "99.6%", "99.8%", "100.0%"]


@pytest.mark.parametrize("bold", [False, True])
def test_text_is_no_wider_than_it_is_thought_to_be(bold):
    font = FontProperties(family="DejaVu Sans", size=100, weight="bold" if bold else "normal")
    cases = string.ascii_lowercase, string.ascii_uppercase
    for text in (*cases, "−1,204.5 (7 to 9%)", "Subgroup", "Événement", "ЖЕНЩИНЫ", "женщины"):
        drawn, _, _ = text_to_path.get_text_width_height_descent(text, font, False)
        assert 0.99 * drawn <= width_of(text, 100, bold) <= 1.2 * drawn, text


@pytest.mark.parametrize("text", ["北京市" * 20, "W" * 50, "a long title " * 9, "short"])
def test_folded_text_fits_and_is_whole(text):
    found = folded(text, 120, 9)
    assert width_of(found, 9) <= 120
    assert "".join(found.split()) == "".join(text.split())


def test_the_forest_cuts_off_a_wide_diamond_and_ends_a_wide_bar_with_arrows():
    rows = [model.Row(["All", ""], "overall", point=(0, -100, 100))]
    rows += [model.Row(["a", ""], point=(0, -reach, reach)) for reach in (1, 1, 1, 100)]
    columns = [model.Column("Subgroup"), model.Column("Effect")]
    plot = forest_plot(model.Table("", columns, rows, axis=model.Plotted(1, "Effect", False)))
    (panel,) = svg.panels(reading.parse_html(plot.svg))
    ((x, y),), (marks, _) = panel.lines("fill: #000000"), panel.marks("#0072b2")
    end = 1.12 * 8
    assert x == svg.at([-end, 0, end, end, 0, -end])
    assert (y[5] - y[0]) / (y[4] - y[1]) == svg.at(1 - end / 100)
    assert marks[-2:] == svg.at([-end, end])
