"""Read a plot back from its SVG: each mark's place on the axes, and the legend."""

import re

import numpy as np
import pytest

from tests.report.reading import NUMBER

DOTTED = "stroke-dasharray"


def _groups(element, role):
    return [group for group in element.all("g") if group.attributes["class"] == role]


def _style(path):
    return "; ".join(f"{name}: {value}" for name, value in path.attributes.items())


def _numbers(text):
    return [float(number) for number in re.findall(NUMBER, text)]


class Panel:
    """One pair of axes of an SVG plot. Positions along x are read off its own tick labels."""

    def __init__(self, group):
        self.drawn = _groups(group, "data")[0].all("path")
        self.text = group.text
        ticks = self._ticks(group, "x")
        values = [float(label.replace("−", "-")) for label in ticks]
        self.scale = np.polyfit([x for x, _ in ticks.values()], values, 1)
        self.heights = {label: y for label, (_, y) in self._ticks(group, "y").items()}

    @staticmethod
    def _ticks(group, name):
        return {
            tick.text: _numbers(tick.all("path")[0].attributes["d"])[:2]
            for axis in _groups(group, name)
            for tick in _groups(axis, "tick")
            if tick.text  # a shared y axis has no labels
        }

    def _paths(self, role, style):
        own = (path for path in self.drawn if path.attributes.get("class") == role)
        return [path.attributes["d"] for path in own if style in _style(path)]

    def _placed(self, points):
        x, y = np.array(points, dtype=float).reshape(-1, 2).T
        return np.polyval(self.scale, x), y

    def marks(self, style):
        """The markers' values on x, and their distances from the top."""
        return self._placed(re.findall(r"M(\S+) (\S+?)m", "".join(self._paths("marks", style))))

    def lines(self, style):
        return [self._placed(_numbers(line)) for line in self._paths(None, style)]

    def label_at(self, y):
        return min(self.heights, key=lambda label: abs(self.heights[label] - y))


def panels(svg):
    return list(map(Panel, _groups(svg, "panel")))


def legend(svg):
    """Each entry's colour."""
    return {each.text: each.all("path")[0].attributes["stroke"] for each in _groups(svg, "entry")}


def plotted(output, heading):
    """Every panel in a section of the page, with its legend's colours."""
    figures = output.section(heading).all("svg")
    return [(panel, legend(svg)) for svg in figures for panel in panels(svg)]


def at(values):
    """An SVG's coordinates are rounded to a hundredth of a point."""
    return pytest.approx(np.array(values), abs=2e-3)
