"""The forest plot of a small table, on the page and as a figure."""

import math
import struct
from dataclasses import replace

import matplotlib
import pytest

from hetu_cli.report.plots import manuscript
from hetu_cli.report.plots.forest import Forest, forest_plot
from hetu_cli.report.plots.lettering import width_of
from hetu_cli.report.plots.svg import BLUE
from hetu_cli.report.tables.model import Column, Plotted, Row, Table
from tests.report import svg
from tests.report.svg import at


def forest(*points, is_log=False, first="level"):
    rows = [
        Row([f"s{k}", "9", f"e{k}"], "level" if k else first, point=point)
        for k, point in enumerate(points)
    ]
    columns = [Column("Subgroup", is_label=True), Column("N"), Column("Effect")]
    return Table("Effects", columns, rows, axis=Plotted(2, "Effect", is_log))


def test_a_wide_diamond_is_cut_off_and_a_wide_bar_ends_in_arrows():
    table = forest((0, -100, 50), *[(0, -1, 1)] * 3, (0, -100, 100), first="overall")
    (panel,), end = svg.panels(svg.read(forest_plot(table))), 1.12 * 8
    ((x, y),) = panel.lines("fill: #000000")
    assert x == at([-end, 0, end, end, 0, -end])
    assert (y[[5, 3]] - y[[0, 2]]) / (y[4] - y[1]) == at([1 - end / 100, 1 - end / 50])
    assert panel.lines(BLUE)[-1][0] == at([-end, end])
    assert [panel.marks(f"m{tip} 0l")[0] for tip in (-2.4, 2.4)] == [at([-end]), at([end])]
    (axes,) = manuscript.forest_figure([table]).axes
    arrows = {
        line.get_marker(): line.get_xdata()[0] for line in axes.lines if not line.get_clip_on()
    }
    assert arrows == pytest.approx({"<": -end, ">": end})


def test_the_text_alternative_names_the_lowest_and_highest_effect_if_there_are_any():
    figure = svg.read(forest_plot(forest((2, -5, 9), (3, None, None), None, (1, 0, 2))))
    assert figure.texts("title") == ["Forest plot. Effects. Effects run from e3 in s3 to e1 in s1."]
    (panel,) = svg.panels(figure)
    assert panel.marks(BLUE)[0] == at([2, 3, 1])
    assert [x for x, _ in panel.lines(BLUE)] == [at([-5, 9]), at([3, 3]), at([0, 2])]
    assert svg.read(forest_plot(forest(None))).texts("title") == ["Forest plot. Effects."]


def test_ratios_beyond_any_axis_get_arrows_and_no_square():
    table = forest((2, 0, math.inf), (1e-20, 1e-21, 1e-19), (1e20, 1, 1e21), is_log=True)
    panel = Forest(table, width_of, with_notes=False).panel()
    assert 1e-20 < panel.x.start < 1 < panel.x.end < 1e20
    markers = [style.marker for *_, style in panel.series if style.marker]
    assert markers == ["square", "left", "right", "left", "right"]


def test_long_words_are_folded_and_control_characters_spelt_out():
    long = "a\x07 long run of words " * 8
    columns = [Column("Subgroup"), Column(long, "b\x07 wide spanner" * 2), Column("Effect")]
    rows = [Row([long, "9", "1.00 (0.00 to 2.00)"], point=(1, 0, 2))]
    table = Table(long, columns, rows, long, Plotted(2, long, False))
    assert svg.misplaced(svg.read(forest_plot(table))) == []
    laid = Forest(table, width_of, with_notes=True)
    texts = [laid.title, laid.note, laid.label, *(each.text for each in laid.words())]
    assert "\x07" not in "".join(texts)
    assert laid.title.split() == long.replace("\x07", r"\x07").split()
    assert width_of(laid.title, 10, bold=True) < 72 * laid.width


@pytest.mark.parametrize(
    ("point", "is_log", "labels"),
    [
        ((1.2, 0.45, 2.1), True, ["0.5", "0.7", "1", "1.5", "2"]),
        ((500, 100, 3000), False, ["0", "1,000", "2,000", "3,000"]),
        ((-500, -3000, -100), False, ["-3,000", "-2,000", "-1,000", "0"]),
        ((0.5, 0.1, 1), False, ["0.00", "0.25", "0.50", "0.75", "1.00"]),
    ],
)
def test_the_figures_ticks_are_round_and_written_in_full(point, is_log, labels):
    with manuscript.styled():
        (axes,) = manuscript.forest_figure([forest(point, is_log=is_log)]).axes
        (low, high), ticks = axes.get_xlim(), axes.get_xticks()
        written = axes.xaxis.get_major_formatter().format_ticks(ticks)
    shown = {
        s.replace("−", "-"): x for x, s in zip(ticks, written, strict=True) if low <= x <= high
    }
    assert shown == pytest.approx({label: float(label.replace(",", "")) for label in labels})
    assert len(axes.get_xticks(minor=True)) == 0


def test_the_figure_has_three_rules_and_a_band_behind_each_heading():
    figure = manuscript.forest_figure([forest(None, (1, 0, 2), first="heading")])
    *rules, band = figure.artists
    (top, _), (head, level), (bottom, _) = (rule.get_ydata() for rule in rules)
    heights = {text.get_text(): text.get_position()[1] for text in figure.texts}
    assert heights["Effects"] > top > heights["Subgroup"] > head == level > heights["s0"]
    assert heights["s0"] > band.get_y() > heights["s1"] > bottom


def test_fonts_for_other_scripts_are_used_where_they_are_installed(monkeypatch):
    monkeypatch.setattr(manuscript, "_FALLBACKS", ["No such font", "DejaVu Serif"])
    with manuscript.styled():
        assert matplotlib.rcParams["font.family"] == ["sans-serif", "DejaVu Serif"]


def test_a_png_has_300_dots_to_the_inch_unless_it_would_be_too_long(monkeypatch):
    tables = [replace(forest((1, 0, 2)), title="")]
    inches = manuscript.forest_figure(tables).get_size_inches()
    for most, expected in [(30_000, 300 * inches), (200, 200 * inches / inches.max())]:
        monkeypatch.setattr(manuscript, "_MOST_PIXELS", most)
        content, _ = manuscript.forest_file(tables, "png")
        assert struct.unpack(">II", content[16:24]) == pytest.approx(expected, abs=1.5)
