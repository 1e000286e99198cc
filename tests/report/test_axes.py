"""Ticks, and the widths of text."""

import string

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from hetu_cli.report.plots.axes import Axis, around, log_ticks
from hetu_cli.report.plots.lettering import folded, shortened, width_of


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


@pytest.mark.parametrize(
    ("start", "end", "length", "labels"),
    [
        (-5e4, 5.5e5, 400, "0 100,000 200,000 300,000 400,000 500,000"),
        (-5e4, 5.5e5, 200, "0 200,000 400,000"),
        (-5e5, 4.5e6, 300, "0 1e6 2e6 3e6 4e6"),
        (999_950, 1_000_250, 200, "1,000,000 1,000,100 1,000,200"),
        (-4.5e-5, 5e-6, 300, "−4e−5 −3e−5 −2e−5 −1e−5 0"),
        (-5e-5, 4.5e-4, 300, "0.0000 0.0001 0.0002 0.0003 0.0004"),
    ],
)
def test_ticks_keep_apart_and_have_an_exponent_only_for_a_run_of_zeros(start, end, length, labels):
    assert [label for _, label in Axis(start, end).marked(length, 9)] == labels.split()


@pytest.mark.parametrize(
    ("values", "ends"), [([None, 3, np.nan, 1, np.inf], (0.9, 3.1)), ([2, 2], (1.5, 2.5))]
)
def test_an_axis_has_a_margin_around_the_values_that_are_known(values, ends):
    axis = around(values, "")
    assert (axis.start, axis.end) == pytest.approx(ends, abs=1e-5)


@pytest.mark.parametrize("low", [0.01, 0.2, 0.45, 0.8, 0.97])
@pytest.mark.parametrize("high", [1.02, 1.3, 2.2, 6, 90])
def test_a_ratios_ticks_include_one_and_leave_no_long_stretch_bare(low, high):
    ticks = [value for value, _ in log_ticks(low, high)]
    assert 1 in ticks
    assert np.diff(np.log([low, *ticks, high])).max() < 0.55 * np.log(high / low)


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (0.39, 1.3, "0.5 0.7 1"),
        (0.55, 1.7, "0.6 0.8 1 1.25 1.5"),
        (0.9, 2.6, "1 1.5 2"),
        (0.97, 1.012, "0.97 0.98 0.99 1 1.01"),
        (0.988, 1.03, "0.99 1 1.01 1.02 1.03"),
        (0.01, 100, "0.01 0.1 1 10 100"),
        (1e-5, 1e5, "0.0001 0.01 1 100 10000"),
    ],
)
def test_a_ratio_has_the_finest_ticks_that_reach_both_ends_and_keep_apart(low, high, labels):
    ticks = {label: value for value, label in log_ticks(low, high)}
    assert ticks == pytest.approx({label: float(label) for label in labels.split()})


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


def test_width_is_that_of_the_longest_line_with_no_room_for_accents():
    assert width_of("北\n北京市\n", 10) == pytest.approx(30)
    assert width_of("e\u0301", 10) == width_of("é", 10) == width_of("e", 10)


def test_only_labels_that_would_read_alike_are_cut_differently():
    labels = ["a\a", "aaaaaaaaa\azzzzzzzzz", "abcdefghijklm", "aaaaaaaaabzzzzzzzzz"]
    assert shortened(labels, 12) == [r"a\x07", r"…aaaa\x0… 1", "abcdef…ijklm", "…aaaabzz… 2"]
