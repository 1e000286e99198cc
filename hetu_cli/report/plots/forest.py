"""The forest plot: the subgroup table, with each stratum's effect drawn beside its numbers.

Everything is placed in inches from the top left, so that a column is as wide as its text.
"""

import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import Any, BinaryIO

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from hetu_cli.report.plots.figures import BLUE, GREY, ORANGE, Plot, finish, save, short, styled
from hetu_cli.report.tables.subgroups import (
    Subgroups,
    manuscript_table,
    stratum_of,
    subgroup_tables,
)
from hetu_cli.report.text.measures import Measure
from hetu_cli.report.text.numbers import printable
from hetu_cli.results.reports import Report

_SIZE, _SMALL = 8.5, 7.5  # points
_MARGIN, _GAP, _INDENT, _PANEL = 0.12, 0.16, 0.12, 2.3  # inches, like the rest
_LINE, _PADDING, _AXIS = 0.14, 0.09, 0.55
_LABEL_LETTERS = 28
_BEFORE_PANEL = 3  # columns: the label and the two arms
_MARKS = [(BLUE, "s", BLUE), (ORANGE, "o", "white")]


def forest_figure(tables: Sequence[Subgroups], with_notes: bool = True) -> Figure:
    """One block for each outcome, one under another."""
    blocks = [_Block(table, with_notes) for table in tables]
    width = max(block.width for block in blocks)
    figure = Figure(figsize=(width, sum(block.height for block in blocks)))
    top = 0.0
    for block in blocks:
        block.draw(figure, top)
        top += block.height
    return figure


def write_forest(report: Report, file: BinaryIO, kind: str) -> None:
    with styled():
        save(forest_figure(subgroup_tables(report)), file, kind)


def forest_plot(table: Subgroups) -> Plot:
    """For the page, where the title and the notes are the page's own text."""
    main, strata = table.measures.main, table.strata
    low, high = (f(strata, key=lambda s: main.at(s).estimate) for f in (min, max))
    start, end = (f"{main.numbers(main.at(s))[0]}{main.suffix} in {s.label}" for s in (low, high))
    return finish(
        forest_figure([table], with_notes=False),
        f"Forest plot of the effect on {table.outcome} in each stratum. {main.header}s run from "
        f"{start} to {end}.",
    )


@cache
def _inches(text: str, bold: bool = False, size: float = _SIZE) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    widths = (text_to_path.get_text_width_height_descent(s, font, False) for s in text.split("\n"))
    return max(float(width) for width, _, _ in widths) / 72


def _wrapped(text: str, inches: float, size: float, bold: bool = False) -> str:
    text = printable(text)
    letters = int(0.94 * len(text) * inches / _inches(text, bold, size))
    return textwrap.fill(text, max(letters, 20))


def _lines(text: str) -> int:
    return text.count("\n") + 1


class _Block:
    """One outcome's table and panel."""

    def __init__(self, table: Subgroups, with_notes: bool) -> None:
        self.table, self.sheet = table, manuscript_table(table)
        sheet, count = self.sheet, len(self.sheet.columns)
        self.drawn = [table.measures.main, *filter(None, [table.measures.median])]
        self.headers = [c.in_plot or f"{c.header}\n{c.detail}".strip() for c in sheet.columns]
        self.headings = {k for k, row in enumerate(sheet.rows) if row.kind == "heading"}
        texts = ([*map(str, row.cells), *filter(None, [row.remark])] for row in sheet.rows)
        self.rows = [
            [textwrap.fill(short(label, 4 * _LABEL_LETTERS), _LABEL_LETTERS), *rest]
            for label, *rest in texts
        ]
        widths = [_inches(header, True) for header in self.headers]
        for place, row in enumerate(self.rows):
            heading = place in self.headings
            widths[0] = max(widths[0], _inches(row[0], heading) + _INDENT * (not heading))
            for column in range(1, count if len(row) == count else 0):
                widths[column] = max(widths[column], _inches(_with_minus(row[column])))
        widths.insert(_BEFORE_PANEL, _PANEL)
        self.rights = [_MARGIN - _GAP + x for x in accumulate(width + _GAP for width in widths)]
        self.panel_right = self.rights.pop(_BEFORE_PANEL)
        self.width = self.rights[-1] + _MARGIN
        for row in self.rows:
            if len(row) < count:
                row[1] = _wrapped(row[1], self.rights[-1] - self.rights[0] - _GAP, _SIZE)
        room = self.width - 2 * _MARGIN
        self.title = _wrapped(sheet.title, room, _SIZE + 1.5, True) if with_notes else ""
        self.note = _wrapped(sheet.note, room, _SMALL) if with_notes else ""
        self.start = _MARGIN + (0.18 * _lines(self.title) + 0.1) * with_notes
        padding = _PADDING + 0.04 * (len(self.drawn) - 1)
        heights = (_LINE * max(map(_lines, row)) + padding for row in self.rows)
        self.edges = list(accumulate(heights, initial=self.start + 2 * _LINE + 0.12))
        self.height = self.edges[-1] + _AXIS + (0.125 * _lines(self.note) + _MARGIN) * with_notes

    def draw(self, figure: Figure, top: float) -> None:
        base, inches = figure.get_figheight() - top, figure.dpi_scale_trans
        edges, left, right = self.edges, _MARGIN, self.rights[-1]

        def write(x: float, y: float, text: str, **style: Any) -> None:
            if text:
                figure.text(x, base - y, text, size=_SIZE, va="center", transform=inches).set(
                    **style
                )

        write(left, _MARGIN, self.title, va="top", size=_SIZE + 1.5, weight="bold")
        write(left, edges[-1] + _AXIS, self.note, va="top", size=_SMALL, color="#374151")
        middle = (self.start + edges[0]) / 2
        write(left, middle, self.headers[0], weight="bold")
        for x, header in zip(self.rights[1:], self.headers[1:], strict=True):
            write(x, middle, header, ha="right", weight="bold")
        for place, (label, *cells) in enumerate(self.rows):
            y, heading = (edges[place] + edges[place + 1]) / 2, place in self.headings
            write(left + _INDENT * (not heading), y, label, weight="bold" if heading else "normal")
            if heading:
                corner, tall = (left, base - edges[place + 1]), edges[place + 1] - edges[place]
                band = Rectangle(corner, right - left, tall, color="#F1F3F5", linewidth=0)
                figure.add_artist(band).set(transform=inches, zorder=-1)
            if len(cells) < len(self.rights) - 1:
                cover = {"facecolor": "#F1F3F5", "linewidth": 0, "pad": 1}
                write(self.rights[0] + _GAP, y, cells[0], style="italic", bbox=cover)
                continue
            for x, cell in zip(self.rights[1:], cells, strict=True):
                write(x, y, _with_minus(cell), ha="right")
        for y in (self.start, edges[0], edges[-1]):
            rule = Line2D(
                [left, right], [base - y] * 2, color=GREY, linewidth=0.7, transform=inches
            )
            figure.add_artist(rule)
        width, height = figure.get_size_inches()
        box = self.panel_right - _PANEL, base - edges[-1], _PANEL, edges[-1] - edges[0]
        self._panel(
            figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))
        )

    def _panel(self, panel: Any) -> None:
        main = self.table.measures.main
        panel.axvline(0, color=GREY, linestyle=":", linewidth=1)
        for place, measure in enumerate(self.drawn):
            self._marks(panel, measure, _MARKS[place], 0.09 * (place - (len(self.drawn) - 1) / 2))
        panel.set(ylim=(self.edges[-1], self.edges[0]), yticks=[], facecolor="none")
        panel.spines["left"].set_visible(False)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.tick_params(labelsize=_SMALL)
        name = main.header if len(self.drawn) == 1 else "Difference"
        what = self.table.measures.kind.raises.format(outcome=short(self.table.outcome, 30))
        unit = f",{main.suffix}" if main.suffix else ""
        panel.set_xlabel(f"{name}{unit}\n(above 0: treatment {what})", size=_SMALL, labelpad=2)
        if len(self.drawn) > 1:
            panel.legend(
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=2,
                fontsize=_SIZE,
                handletextpad=0,
            )

    def _marks(
        self, panel: Any, measure: Measure, mark: tuple[str, str, str], offset: float
    ) -> None:
        colour, marker, face = mark
        points, bars = [], []
        for place, line in enumerate(self.table.lines):
            found = measure.at(stratum) if (stratum := stratum_of(line)) else None
            y = (self.edges[place] + self.edges[place + 1]) / 2 + offset
            if found and found.is_defined:
                points.append((measure.scaled(found.estimate), y))
            if found and found.ci_low is not None and found.ci_high is not None:
                bars.append((y, measure.scaled(found.ci_low), measure.scaled(found.ci_high)))
        if bars:
            panel.hlines(*zip(*bars, strict=True), color=colour, linewidth=1.3)
        label = measure.header.split()[0]
        x, heights = [x for x, _ in points], [y for _, y in points]
        panel.plot(x, heights, marker, color=colour, markerfacecolor=face, label=label)


def _with_minus(cell: str) -> str:
    return cell.replace("-", "−").replace("e−", "e-")
