"""The forest plot: a table, with each row's point drawn beside its numbers.

Everything is placed in inches from the top left, so that a column is as wide as its text. The page
draws this layout as SVG, and `manuscript.py` draws it with matplotlib.
"""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from hetu_cli.report.plots.axes import Axis, log_ticks
from hetu_cli.report.plots.lettering import line_count, width_of
from hetu_cli.report.plots.panels import Panel, PlacedPanel, Series
from hetu_cli.report.plots.svg import (
    BLACK,
    BLUE,
    DOTTED,
    GREY,
    Plot,
    Style,
    box,
    group,
    picture,
    shape,
    text,
)
from hetu_cli.report.tables.model import Row, Table, spanners, text_of, widened

SIZE, SMALL = 8.5, 7.5  # points
MARGIN, PANEL, _GAP, _INDENT = 0.12, 2.2, 0.14, 0.12  # inches, like the rest
_LINE, _PADDING = 0.14, 0.09
_LABEL_LETTERS = 30
_WIDEST = 4  # typical intervals beyond the estimates, at which one is cut off with an arrow
_BANDS = {"heading": "#f1f3f5", "section": "#dde1e6"}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}

Ruler = Callable[[str, float, bool], float]  # text, its size and whether it is bold, to points


class Words(NamedTuple):
    x: float
    y: float  # of their middle
    text: str
    align: str = "left"
    weight: str = "normal"
    slant: str = "normal"


def forest_plot(table: Table) -> Plot:
    """For the page, where the title and the notes are the page's own text."""
    assert table.axis is not None
    drawn, column = [row for row in table.rows if row.point], table.axis.column
    ends = [pick(drawn, key=lambda row: (row.point or [0])[0]) for pick in (min, max) if drawn]
    span = " to ".join(f"{row.cells[column]} in {row.cells[0]}" for row in ends)
    said = f"Forest plot. {table.title}." + (f" Effects run from {span}." if span else "")
    forest = Forest(table, width_of, with_notes=False)
    parts = []
    for left, top, right, bottom, colour in forest.bands():
        parts.append(box(72 * left, 72 * top, 72 * right, 72 * bottom, colour))
    for y, start, end in forest.rules():
        parts.append(shape([(72 * start, 72 * y), (72 * end, 72 * y)], Style(GREY, 0.7)))
    for x, y, words, align, weight, slant in forest.words():
        font = {"font_weight": weight, "font_style": slant}
        parts.append(text(72 * x, 72 * y, words, _ANCHORS[align], SIZE, **font))
    top, bottom = forest.edges[0], forest.edges[-1]
    frame = PlacedPanel(
        72 * forest.panel_left, 72 * top, 72 * PANEL, 72 * (bottom - top), forest.panel()
    )
    parts.append(group("panel", [frame.x_axis(forest.label, SMALL), frame.data()]))
    return picture(72 * forest.width, 72 * forest.height, parts, said)


class Forest:
    """One table and its panel."""

    def __init__(self, table: Table, measure: Ruler, with_notes: bool) -> None:
        assert table.axis is not None
        self.table, self.axis, self._measure = table, table.axis, measure
        self.headers = [textwrap.fill(text_of(column.header), 14) for column in table.columns]
        self.cells = [[text_of(cell, minus="−") for cell in row.cells] for row in table.rows]
        for cells in self.cells:
            cells[0] = textwrap.fill(cells[0], max(_LABEL_LETTERS, len(cells[0]) // 4))
        widths = self._widths()
        widths.insert(self.axis.column, PANEL)
        self.rights = [MARGIN - _GAP + x for x in accumulate(width + _GAP for width in widths)]
        self.lefts = [right - width for right, width in zip(self.rights, widths, strict=True)]
        self.panel_left, _ = self.lefts.pop(self.axis.column), self.rights.pop(self.axis.column)
        self.width = self.rights[-1] + MARGIN
        room = self.width - 2 * MARGIN
        self.title = self._wrapped(table.title, room, SIZE + 1.5, True) if with_notes else ""
        self.note = self._wrapped(table.note, room, SMALL) if with_notes else ""
        self.label = "\n".join(
            self._wrapped(s, 2 * PANEL, SMALL) for s in self.axis.label.split("\n")
        )
        self.start = MARGIN + (0.18 * line_count(self.title) + 0.1 if with_notes else 0)
        head = _LINE * (1 + max(map(line_count, self.headers))) + 0.18
        heights = (_LINE * line_count(cells[0]) + _PADDING for cells in self.cells)
        self.edges = list(accumulate(heights, initial=self.start + head))
        self.under = self.start + _LINE + 0.08  # the spanners
        self.middles = [(a + b) / 2 for a, b in pairwise([self.under, *self.edges])]
        self.foot = self.edges[-1] + 0.3 + 0.125 * line_count(self.label)
        self.height = self.foot + (0.125 * line_count(self.note) + MARGIN if with_notes else 0)

    def _widths(self) -> list[float]:
        widths = [self._inches(header, True) for header in self.headers]
        for row, cells in zip(self.table.rows, self.cells, strict=True):
            widths[0] = max(widths[0], self._inches(cells[0], row.is_bold) + _INDENT)
            for k, cell in enumerate(cells[1:], 1):
                widths[k] = max(widths[k], self._inches(cell))

        def needs(words: str, covers: int) -> float:
            return self._inches(text_of(words), True) - _GAP * (covers - 1)

        return widened(widths, self.table.columns, needs)

    def _inches(self, words: str, bold: bool = False, size: float = SIZE) -> float:
        return self._measure(words, size, bold) / 72

    def _wrapped(self, words: str, inches: float, size: float, bold: bool = False) -> str:
        words = text_of(words)
        letters = int(0.94 * len(words) * inches / self._inches(words, bold, size)) if words else 0
        return textwrap.fill(words, max(letters, 20))

    def _spanners(self) -> Iterator[tuple[str, float, float, bool]]:
        """Each with its ends, and whether it covers several columns."""
        first = 0
        for words, covers in spanners(self.table.columns):
            start, end = self.lefts[first], self.rights[(first := first + covers) - 1]
            yield text_of(words), start, end, covers > 1

    def words(self) -> Iterator[Words]:
        for words, start, end, is_wide in self._spanners():
            x, align = ((start + end) / 2, "center") if is_wide else (end, "right")
            yield Words(x, self.start + 0.12, words, align, "bold")
        lines = [(self.headers, None), *zip(self.cells, self.table.rows, strict=True)]
        for y, ((label, *cells), row) in zip(self.middles, lines, strict=True):
            indent = _INDENT if row and row.kind == "level" else 0
            yield Words(
                MARGIN + indent, y, label, weight="normal" if row and not row.is_bold else "bold"
            )
            for x, cell in zip(self.rights[1:], cells, strict=False):
                yield Words(x, y, cell, "right", "normal" if row else "bold")
            if row:
                yield Words(self.lefts[1], y, row.remark, slant="italic")

    def rules(self) -> Iterator[tuple[float, float, float]]:
        """Each one's height and ends."""
        for words, start, end, is_wide in self._spanners():
            if words and is_wide:
                yield self.under, start, end
        for y in (self.start, self.edges[0], self.edges[-1]):
            yield y, MARGIN, self.rights[-1]

    def bands(self) -> Iterator[tuple[float, float, float, float, str]]:
        """Each one's left, top, right, bottom and colour."""
        for row, (top, bottom) in zip(self.table.rows, pairwise(self.edges), strict=True):
            if row.kind in _BANDS:
                yield MARGIN, top, self.rights[-1], bottom, _BANDS[row.kind]

    def panel(self) -> Panel:
        is_log, y = self.axis.is_log, Axis(self.edges[-1], self.edges[0])
        low, high = _limits(self.table.rows, is_log)
        x = Axis(low, high, ticks=log_ticks(low, high), scale=np.log) if is_log else Axis(low, high)
        series = [Series(int(is_log), [y.start, y.end], DOTTED)]
        for row, height in zip(self.table.rows, self.middles[1:], strict=True):
            series += _marks(row, height, x)
        return Panel("", x, y, series)


def _marks(row: Row, y: float, x: Axis) -> Iterator[Series]:
    if row.point is None:
        return
    (centre, *given), low, high = row.point, x.start, x.end
    start, end = (centre if each is None else each for each in given)
    if row.kind == "overall":
        yield _diamond(start, centre, end, y, x)
        return
    yield Series([max(start, low), min(end, high)], [y, y], Style(BLUE, 1.3))
    if low <= centre <= high:
        yield Series([centre], [y], Style(BLUE, 0, marker="square"))
    for limit, beyond, arrow in ((low, start < low, "left"), (high, end > high, "right")):
        if beyond:
            yield Series([limit], [y], Style(BLUE, 0, marker=arrow))


def _diamond(start: float, centre: float, end: float, y: float, x: Axis) -> Series:
    """Cut off square where it passes an end of the axis."""
    whole = np.array([start, centre, end])
    left, middle, right = shown = whole.clip(x.start, x.end)
    with np.errstate(divide="ignore"):  # a ratio's interval can start at 0
        reach = x.shares(whole).clip(-1e9, 1e9)
    first, _, last = np.interp(x.shares(shown), reach, [0, 0.07, 0])
    upper = [(left, y - first), (middle, y - 0.07), (right, y - last)]
    lower = [(right, y + last), (middle, y + 0.07), (left, y + first)]
    across, up = zip(*dict.fromkeys(upper + lower), strict=True)
    return Series(across, up, Style(BLACK, 0.5, fill=BLACK))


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
