"""Panels of lines and marks, side by side under one legend, with margins that fit their labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hetu_cli.arrays import Floats
from hetu_cli.report.plots.axes import Axis
from hetu_cli.report.plots.lettering import folded, line_count, width_of
from hetu_cli.report.plots.svg import (
    BLACK,
    BLUE,
    GREY,
    LEADING,
    ORANGE,
    SIZE,
    Plot,
    Style,
    box,
    group,
    picture,
    shape,
    text,
)
from hetu_cli.report.text.numbers import printable

Item = TypeVar("Item")

ARM_STYLES = [Style(ORANGE, 1.4), Style(BLUE, 1.4, "5.2 2.2")]  # the treated, and the controls

_WIDTH, _GAP, _TICK, _LINE = 648.0, 18.0, 3.5, SIZE * LEADING  # points
_TITLE, _SMALL = 9.5, 8.0
_SPINE, _TICK_MARK = Style(GREY, 0.8), Style(BLACK, 0.8)


class Series(NamedTuple):
    """One number stands for all of `x` or of `y`. A point that is not known is left out."""

    x: ArrayLike | Sequence[float | None]
    y: ArrayLike | Sequence[float | None]
    style: Style


class Footing(NamedTuple):
    """A row of a table under a panel, with a cell at each tick."""

    name: str
    colour: str
    cells: Sequence[str]


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    table: Sequence[Footing] = ()


def steps(x: ArrayLike, y: ArrayLike, style: Style) -> Series:
    """Each height holds until the next `x`."""
    return Series(np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], style)


def in_rows(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """Each row of panels is a figure of its own, so that a printed page can break between them."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def figure(
    panels: Sequence[Panel], columns: int, height: float, description: str, share_y: bool = False
) -> Plot:
    """The panels are alike in size. Only the first column has a label on its upright axis, and if
    they `share_y`, only that column has the ticks' labels."""
    margins = [
        max(_margin(panel, k, share_y) for panel in panels[k::columns] or panels[-1:])
        for k in range(columns)
    ]
    width = (_WIDTH - sum(margins)) / columns - _GAP
    legend, top = _legend(panels)
    parts = [legend]
    for row in in_rows(panels, columns):
        titles = [folded(printable(panel.title), width + _GAP / 2, _TITLE) for panel in row]
        labels = [folded(panel.x.label, width + _GAP, SIZE) for panel in row]
        top += 6 + _TITLE * LEADING * max(map(line_count, titles)) * any(titles)
        foot = top + height + 20 + _LINE * max(map(line_count, labels))
        for k, (panel, title, label) in enumerate(zip(row, titles, labels, strict=True)):
            frame = PlacedPanel(
                sum(margins[: k + 1]) + k * (width + _GAP), top, width, height, panel
            )
            above = top - 5 - _TITLE * LEADING * line_count(title) / 2
            drawn = [text(frame.left, above, title, size=_TITLE), frame.x_axis(label, SIZE)]
            drawn += [frame.y_axis(k == 0 or not share_y), frame.data(), *frame.table(foot)]
            parts.append(group("panel", drawn))
        beside, turned = margins[0] - _tick_room(row[0].y) - 8, "rotate(-90)"
        parts.append(text(-top - height / 2, beside, row[0].y.label, "middle", transform=turned))
        top = foot + 12 * len(row[0].table) + 6
    return picture(_WIDTH, top, parts, description)


def _margin(panel: Panel, column: int, share_y: bool) -> float:
    """The room to its left."""
    labels = _tick_room(panel.y) if column == 0 or not share_y else 2 * _TICK
    names = (width_of(row.name, _SMALL, True) + _overhang(panel) + 2 for row in panel.table)
    return max([labels + (16 if panel.y.label and column == 0 else 0), *names])


def _tick_room(y: Axis) -> float:
    return max((width_of(label, SIZE) for _, label in y.marked()), default=0) + 2 * _TICK + 2


def _overhang(panel: Panel) -> float:
    """How far the first cells of its table reach to its left."""
    return max(8, *(width_of(cell, _SMALL) / 2 for row in panel.table for cell in row.cells[:1]))


def _legend(panels: Sequence[Panel]) -> tuple[str, float]:
    """Above the panels, where it covers no data; and its height."""
    styles = {s.style.label: s.style for panel in panels for s in panel.series if s.style.label}
    widths = [width_of(label, SIZE) + 40 for label in styles]
    start = max(_WIDTH - sum(widths), 4)
    entries, x, y = [], start, 9.0
    for (label, style), width in zip(styles.items(), widths, strict=True):
        if x + width > _WIDTH + 1:
            x, y = start, y + 14
        if style.fill and not style.marker:
            key = box(x, y - 3, x + 18, y + 3, style.fill)
        else:
            key = shape([(x, y), (x + 18, y)], replace(style, marker="", fill=""))
            key += shape([(x + 9, y)], style)
        entries.append(group("entry", [key, text(x + 24, y, label)]))
        x += width
    return group("legend", entries), y + 9 if entries else 0


@dataclass(frozen=True)
class PlacedPanel:
    """A panel in its place."""

    left: float
    top: float
    width: float
    height: float
    panel: Panel

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def _across(self, values: ArrayLike) -> Floats:
        return self.left + self.width * self.panel.x.shares(values)

    def _up(self, values: ArrayLike) -> Floats:
        return self.bottom - self.height * self.panel.y.shares(values)

    def data(self) -> str:
        shapes = []
        for x, y, style in self.panel.series:
            places = self._across(np.array(x, float, ndmin=1)), self._up(np.array(y, float))
            points = np.column_stack(np.broadcast_arrays(*places))
            shapes.append(shape(points[np.isfinite(points).all(axis=1)].tolist(), style))
        return group("data", shapes)

    def x_axis(self, label: str, size: float) -> str:
        y, ticks = self.bottom, self.panel.x.marked(self.width, size)
        places = self._across([value for value, _ in ticks]).tolist()
        small = self._fitting(places, [words for _, words in ticks], size)
        parts = [shape([(self.left, y), (self.left + self.width, y)], _SPINE)]
        for x, (_, words) in zip(places, ticks, strict=True):
            mark = shape([(x, y), (x, y + _TICK)], _TICK_MARK)
            parts.append(group("tick", [mark, text(x, y + 6 + size / 2, words, "middle", small)]))
        under = y + 9 + size + size * LEADING * line_count(label) / 2
        return group("x", [*parts, text(self.left + self.width / 2, under, label, "middle", size)])

    def y_axis(self, with_labels: bool) -> str:
        x, axis = self.left, self.panel.y
        parts = [shape([(x, self.top), (x, self.bottom)], _SPINE)]
        for value, words in axis.marked():
            y, start = float(self._up(value)), x if axis.is_rows else x - _TICK
            label = text(x - 2 * _TICK, y, words if with_labels else "", "end")
            parts.append(group("tick", [shape([(x, y), (start, y)], _TICK_MARK), label]))
        return group("y", parts)

    def table(self, top: float) -> Iterator[str]:
        places = self._across([value for value, _ in self.panel.x.ticks or ()]).tolist()
        size = min(
            [_SMALL, *(self._fitting(places, row.cells, _SMALL) for row in self.panel.table)]
        )
        for k, (name, colour, cells) in enumerate(self.panel.table):
            y, weight = top + 12 * k + 6, "normal" if cells else "bold"
            end = self.left - _overhang(self.panel)
            yield text(end, y, name, "end", _SMALL, fill=colour, font_weight=weight)
            for x, cell in zip(places, cells, strict=False):
                yield text(x, y, cell, "middle", size)

    def _fitting(self, places: Sequence[float], labels: Sequence[str], size: float) -> float:
        """This size of type, or less if labels centred on these places would touch or stick out."""
        widths = (width_of(f"{label} ", 1) for label in labels)
        placed = pairwise([*zip(places, widths, strict=False), (self.left + self.width + _GAP, 0)])
        return min([size, *(2 * (b - a) / (one + other) for (a, one), (b, other) in placed)])
