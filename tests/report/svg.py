"""Read a plot back from its SVG: each mark's place on the axes, and the legend."""

import re
from itertools import combinations

import numpy as np
import pytest

from hetu_cli.report.plots.lettering import width_of
from tests.report.reading import NUMBER, parse_html

DOTTED = "stroke-dasharray"


def _groups(element, role):
    return [group for group in element.all("g") if group.attributes["class"] == role]


def _style(path):
    return "; ".join(f"{name}: {value}" for name, value in path.attributes.items())


def _numbers(text):
    return [float(number) for number in re.findall(NUMBER, text)]


def _value(label):
    (number,) = _numbers(label.replace("−", "-"))
    return number / 100 if label.endswith("%") else number


class Panel:
    """One pair of axes of an SVG plot. Positions along x are read off its own tick labels."""

    def __init__(self, group):
        self.drawn = _groups(group, "data")[0].all("path")
        self.text = group.text
        ticks = self._ticks(group, "x")
        self.scale = np.polyfit([x for x, _ in ticks.values()], list(map(_value, ticks)), 1)
        left, self.bottom, right, _ = _numbers(
            _groups(group, "x")[0].all("path")[0].attributes["d"]
        )
        self.ends, self.width = np.polyval(self.scale, [left, right]), right - left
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

    def up(self, y):
        """Values on a linear upright axis."""
        fit = np.polyfit(list(self.heights.values()), list(map(_value, self.heights)), 1)
        return np.polyval(fit, y)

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


def read(plot):
    return parse_html(plot.svg).all("svg")[0]


def misplaced(svg):
    """The level texts that leave the picture or lie on one another."""
    boxes, (*_, width, height) = [], _numbers(svg.attributes["viewbox"])
    for text in (each for each in svg.all("text") if "transform" not in each.attributes):
        x, y, size = (float(text.attributes[name]) for name in ("x", "y", "font-size"))
        long = width_of(text.text, size)
        x -= long * {"start": 0, "middle": 0.5, "end": 1}[text.attributes["text-anchor"]]
        boxes.append((text.text, np.array([x, y - 0.75 * size]), np.array([x + long, y])))
    found = [text for text, low, high in boxes if min(*low, *([width, height] - high)) < 0]
    for (one, *a), (other, *b) in combinations(boxes, 2):
        if min(*(a[1] - b[0]), *(b[1] - a[0])) > 0:
            found.append((one, other))
    return found


def at(values):
    """An SVG's coordinates are rounded to a hundredth of a point."""
    return pytest.approx(np.array(values), abs=2e-3)
