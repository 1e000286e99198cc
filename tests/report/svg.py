"""Read a plot back from its SVG: each mark's place on the axes, and the legend."""

import re

import numpy as np
import pytest

from tests.report.reading import NUMBER

DOTTED = "stroke-dasharray"


def _is_tick(group):
    return (
        len(group.children) > 1
        and bool(group.children[-1].all("text"))
        and "x" in group.all("text")[0].attributes
    )


def _is_axis(group):
    return any(map(_is_tick, group.children))


class Panel:
    """One pair of axes of an SVG plot. Positions along x are read off its own tick labels."""

    def __init__(self, group):
        x_axis, *y_axis = filter(_is_axis, group.children)  # a shared y axis has no labels
        self.drawn = [part for part in group.children if not _is_axis(part)]
        self.text = group.text
        ticks = self._ticks(x_axis)
        values = [float(label.replace("−", "-")) for label in ticks]
        self.scale = np.polyfit([x for x, _ in ticks.values()], values, 1)
        self.heights = {label: y for axis in y_axis for label, (_, y) in self._ticks(axis).items()}

    @staticmethod
    def _ticks(axis):
        return {
            tick.text: [float((tick.all("use") or tick.all("text"))[0].attributes[k]) for k in "xy"]
            for tick in filter(_is_tick, axis.children)
        }

    def _styled(self, tag, style):
        shapes = [shape for group in self.drawn for shape in group.all(tag)]
        return [each.attributes for each in shapes if style in each.attributes.get("style", "")]

    def _placed(self, points):
        x, y = np.array(points, dtype=float).reshape(-1, 2).T
        return np.polyval(self.scale, x), y

    def marks(self, style):
        """The markers' values on x, and their distances from the top."""
        return self._placed([[mark["x"], mark["y"]] for mark in self._styled("use", style)])

    def lines(self, style):
        return [self._placed(re.findall(NUMBER, line["d"])) for line in self._styled("path", style)]

    def label_at(self, y):
        return min(self.heights, key=lambda label: abs(self.heights[label] - y))


def panels(svg):
    groups = svg.all("g")[0].children
    return [Panel(group) for group in groups if any(map(_is_axis, group.children))]


def legend(svg):
    """Each entry's colour."""
    entries, colour = {}, None
    for group in svg.all("g")[0].children[-1].children:
        if group.text:
            entries[group.text] = colour
        else:
            shape = (group.all("use") or group.all("path"))[0]
            colour = re.search(r"#\w{6}", shape.attributes["style"])[0]
    return entries


def plotted(output, heading):
    """Every panel in a section of the page, with its legend's colours."""
    figures = output.section(heading).all("svg")
    return [(panel, legend(svg)) for svg in figures for panel in panels(svg)]


def at(values):
    """An SVG's coordinates are cut to a hundredth of a point."""
    return pytest.approx(np.array(values), abs=2e-3)
