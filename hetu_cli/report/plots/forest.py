"""The forest plot: a table, with each row's point drawn beside its numbers.

Everything is placed in inches from the top left, so that a column is as wide as its text.
"""

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from statistics import median
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator, NullLocator

from hetu_cli.report.plots.figures import BLUE, GREY, Plot, finish
from hetu_cli.report.tables.model import Row, Table, spanners, text_of

_SIZE, _SMALL = 8.5, 7.5  # points
_MARGIN, _GAP, _INDENT, _PANEL = 0.12, 0.14, 0.12, 2.2  # inches, like the rest
_LINE, _PADDING = 0.14, 0.09
_LABEL_LETTERS = 30
_WIDEST = 4  # typical intervals beyond the estimates, at which one is cut off with an arrow
_BAND = "#F1F3F5"


def forest_figure(tables: Sequence[Table], with_notes: bool = True) -> Figure:
    """One block for each table, one under another."""
    blocks = [_Block(table, with_notes) for table in tables]
    width = max(block.width for block in blocks)
    figure = Figure(figsize=(width, sum(block.height for block in blocks)))
    for block, top in zip(
        blocks, accumulate((b.height for b in blocks), initial=0.0), strict=False
    ):
        block.draw(figure, top)
    return figure


def forest_plot(table: Table) -> Plot:
    """For the page, where the title and the notes are the page's own text."""
    assert table.axis is not None
    drawn, column = [row for row in table.rows if row.point], table.axis.column
    ends = [pick(drawn, key=lambda row: (row.point or [0])[0]) for pick in (min, max) if drawn]
    span = " to ".join(f"{row.cells[column]} in {row.cells[0]}" for row in ends)
    text = f"Forest plot. {table.title}." + (f" Effects run from {span}." if span else "")
    return finish(forest_figure([table], with_notes=False), text)


@cache
def _inches(text: str, bold: bool = False, size: float = _SIZE) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    widths = (text_to_path.get_text_width_height_descent(s, font, False) for s in text.split("\n"))
    return max(float(width) for width, _, _ in widths) / 72


def _wrapped(text: str, inches: float, size: float, bold: bool = False) -> str:
    text = text_of(text)
    letters = int(0.94 * len(text) * inches / _inches(text, bold, size)) if text else 0
    return textwrap.fill(text, max(letters, 20))


def _lines(text: str) -> int:
    return text.count("\n") + 1


class _Block:
    """One table and its panel."""

    def __init__(self, table: Table, with_notes: bool) -> None:
        assert table.axis is not None
        self.table, self.axis = table, table.axis
        self.headers = [textwrap.fill(text_of(column.header), 14) for column in table.columns]
        self.cells = [[text_of(cell, minus="−") for cell in row.cells] for row in table.rows]
        for cells in self.cells:
            cells[0] = textwrap.fill(cells[0], max(_LABEL_LETTERS, len(cells[0]) // 4))
        widths = self._widths()
        widths.insert(self.axis.column, _PANEL)
        self.rights = [_MARGIN - _GAP + x for x in accumulate(width + _GAP for width in widths)]
        self.lefts = [right - width for right, width in zip(self.rights, widths, strict=True)]
        self.panel_left, _ = self.lefts.pop(self.axis.column), self.rights.pop(self.axis.column)
        self.width = self.rights[-1] + _MARGIN
        room = self.width - 2 * _MARGIN
        self.title = _wrapped(table.title, room, _SIZE + 1.5, True) if with_notes else ""
        self.note = _wrapped(table.note, room, _SMALL) if with_notes else ""
        self.label = "\n".join(_wrapped(s, 2 * _PANEL, _SMALL) for s in self.axis.label.split("\n"))
        self.start = _MARGIN + (0.18 * _lines(self.title) + 0.1 if with_notes else 0)
        head = _LINE * (1 + max(map(_lines, self.headers))) + 0.18
        heights = (_LINE * _lines(cells[0]) + _PADDING for cells in self.cells)
        self.edges = list(accumulate(heights, initial=self.start + head))
        self.foot = self.edges[-1] + 0.3 + 0.125 * _lines(self.label)
        self.height = self.foot + (0.125 * _lines(self.note) + _MARGIN if with_notes else 0)

    def _widths(self) -> list[float]:
        widths, start = [_inches(header, True) for header in self.headers], 0
        for row, cells in zip(self.table.rows, self.cells, strict=True):
            widths[0] = max(widths[0], _inches(cells[0], row.is_bold) + _INDENT)
            for k, cell in enumerate(cells[1:], 1):
                widths[k] = max(widths[k], _inches(cell))
        for text, covers in spanners(self.table.columns):
            own = slice(start, start := start + covers)
            short = max(_inches(text_of(text), True) - sum(widths[own]) - _GAP * (covers - 1), 0)
            widths[own] = [width + short / covers for width in widths[own]]
        return widths

    def draw(self, figure: Figure, top: float) -> None:
        base, inches = figure.get_figheight() - top, figure.dpi_scale_trans
        edges, left, right = self.edges, _MARGIN, self.rights[-1]

        def write(x: float, y: float, text: str, **style: Any) -> None:
            if text:
                figure.text(x, base - y, text, size=_SIZE, va="center", transform=inches).set(
                    **style
                )

        def rule(y: float, start: float = left, end: float = right) -> None:
            figure.add_artist(
                Line2D([start, end], [base - y] * 2, color=GREY, linewidth=0.7, transform=inches)
            )

        write(left, _MARGIN, self.title, va="top", size=_SIZE + 1.5, weight="bold")
        write(left, self.foot, self.note, va="top", size=_SMALL, color="#374151")
        under, first = self.start + _LINE + 0.08, 0
        for text, covers in spanners(self.table.columns):
            start, end = self.lefts[first], self.rights[(first := first + covers) - 1]
            x, align = ((start + end) / 2, "center") if covers > 1 else (end, "right")
            write(x, self.start + 0.12, text_of(text), ha=align, weight="bold")
            if text and covers > 1:
                rule(under, start, end)
        middles = [(a + b) / 2 for a, b in zip([under, *edges], edges, strict=False)]
        lines = [(self.headers, None), *zip(self.cells, self.table.rows, strict=True)]
        for k, ((label, *cells), row) in enumerate(lines):
            weight = "bold" if row is None or row.is_bold else "normal"
            write(
                left + (_INDENT if row and row.kind == "level" else 0),
                middles[k],
                label,
                weight=weight,
            )
            for x, cell in zip(self.rights[1:], cells, strict=False):
                write(x, middles[k], cell, ha="right", weight="normal" if row else "bold")
            if row:
                write(self.lefts[1], middles[k], row.remark, style="italic")
            if row and row.kind in ("heading", "section"):
                band = Rectangle((left, base - edges[k]), right - left, edges[k] - edges[k - 1])
                colour = _BAND if row.kind == "heading" else "#DDE1E6"
                figure.add_artist(band).set(color=colour, linewidth=0, transform=inches, zorder=-1)
        for y in (self.start, edges[0], edges[-1]):
            rule(y)
        width, height = figure.get_size_inches()
        box = self.panel_left / width, (base - edges[-1]) / height, _PANEL / width
        self._panel(figure.add_axes((*box, (edges[-1] - edges[0]) / height)), middles[1:])

    def _panel(self, panel: Any, heights: list[float]) -> None:
        is_log = self.axis.is_log
        low, high = _limits(self.table.rows, is_log)
        panel.set(xscale="log" if is_log else "linear", xlim=(low, high), facecolor="none")
        panel.set(ylim=(self.edges[-1], self.edges[0]), yticks=[])
        panel.axvline(int(is_log), color=GREY, linestyle=":", linewidth=1)
        for row, y in zip(self.table.rows, heights, strict=True):
            if row.point:
                _mark(panel, row, y, low, high)
        panel.spines["left"].set_visible(False)
        if is_log:
            ticks = _log_ticks(low, high)
            panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            panel.xaxis.set_minor_locator(NullLocator())
        else:
            panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
            if max(-low, high) < 1e6 and high - low > 100:
                panel.xaxis.set_major_formatter("{x:,.0f}")
        panel.tick_params(labelsize=_SMALL)
        panel.set_xlabel(self.label, size=_SMALL, labelpad=2)


def _mark(panel: Any, row: Row, y: float, low: float, high: float) -> None:
    assert row.point is not None
    centre, *given = row.point
    start, end = (centre if each is None else each for each in given)
    if row.kind == "overall":
        panel.fill(
            [start, centre, end, centre], [y, y - 0.07, y, y + 0.07], color="black", linewidth=0.5
        )
        return
    panel.plot([max(start, low), min(end, high)], [y, y], color=BLUE, linewidth=1.3)
    panel.plot([centre], [y], "s", color=BLUE)
    for limit, beyond, arrow in ((low, start < low, "<"), (high, end > high, ">")):
        if beyond:
            panel.plot([limit], [y], arrow, color=BLUE, clip_on=False)


def _limits(rows: Sequence[Row], is_log: bool) -> tuple[float, float]:
    """They hold no effect and every estimate, but one very wide interval may not crush the rest."""
    there = (lambda x: math.log(max(x, 1e-300))) if is_log else float
    points = [[there(each) for each in row.point if each is not None] for row in rows if row.point]
    centres, every = [0.0, *(own[0] for own in points)], [0.0, *(x for own in points for x in own)]
    reach = _WIDEST * median([max(own) - min(own) for own in points] or [0])
    low, high = max(min(every), min(centres) - reach), min(max(every), max(centres) + reach)
    margin = 0.06 * (high - low) or 1.0
    low, high = low - margin, high + margin
    return (math.exp(max(low, -30)), math.exp(min(high, 30))) if is_log else (low, high)


def _log_ticks(low: float, high: float) -> list[float]:
    """The finest set of round ratios whose labels keep apart."""
    span, powers = (
        math.log(high / low),
        range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1),
    )
    choices = [
        [1 + step * k for k in range(-12, 13)]
        for step in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
    ]
    choices = [each for each in choices if each[0] <= low and each[-1] >= high]
    choices += [[0.5, 0.6, 0.8, 1, 1.25, 1.5, 2]] if low > 0.4 and high < 2.5 else []
    for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5]):
        choices.append([step * 10.0**power for power in powers for step in steps])
    choices += [[10.0**power for power in powers if power % every == 0] for every in (1, 2, 4, 8)]
    for ticks in ([round(x, 14) for x in each if low <= x <= high] for each in choices):
        if all(math.log(b / a) > span / 7 for a, b in pairwise(ticks)):
            break
    return ticks
