"""The plots of a simulation: rejection rates, and p-values against the uniform distribution."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hetu_cli.report.plots.axes import Axis, around, rows
from hetu_cli.report.plots.lettering import short, shortened
from hetu_cli.report.plots.panels import Panel, Series, figure
from hetu_cli.report.plots.svg import COLOURS, DOTTED, MARKERS, Plot, Style
from hetu_cli.results.simulation import Cell

MOST_PANELS = 24
MOST_QQ = 12

_RATES = "Each test's rejection rate in each setting. The table below has the figures."
_QQ = "QQ plots of each test's p-values against the uniform distribution."


def rates_plot(cells: Sequence[Cell]) -> Plot:
    """Curves along the numeric parameter with most values; without one, a dot for each cell."""
    along = _curve_parameter(cells)
    groups: dict[str, list[Cell]] = defaultdict(list)
    for cell in cells:
        groups[cell_name(cell, cells, leave_out=along)].append(cell)
    if along is None or len(groups) > MOST_PANELS or min(map(len, groups.values())) < 2:
        return _dots(cells)
    panels = []
    for name, group in groups.items():
        group.sort(key=lambda cell: cell.parameters[along])
        values = [float(cell.parameters[along]) for cell in group]
        x = around(values, short(along))
        series = [Series([x.start, x.end], alpha, DOTTED) for alpha in _levels(group)]
        for place, test in enumerate(group[0].tests):
            (rates, bars), style = _rates(group, test), _style(place, group[0])
            series += [
                Series(*bar, Style(style.colour, 0.8)) for bar in zip(values, bars, strict=True)
            ]
            series.append(Series(values, rates, style))
        panels.append(Panel(name, x, Axis(0, 1.04, "Rejection rate"), series))
    return _grid(panels, _RATES)


def qq_plot(cells: Sequence[Cell], among: Sequence[Cell]) -> Plot:
    x = Axis(0, 1, "Uniform quantile", [(0, "0.0"), (0.5, "0.5"), (1, "1.0")])
    y, panels = Axis(-0.02, 1.02, "Observed p-value"), []
    for cell in cells:
        series = [Series([0, 1], [0, 1], DOTTED)]
        for place, test in enumerate(cell.tests.values()):
            if p_values := [p for p in test.p_values if p is not None]:
                count = min(len(p_values), 100)
                expected = (np.arange(count) + 0.5) / count
                observed = np.quantile(p_values, expected, method="hazen")
                style, few = _style(place, cell), slice(3 * place % 15, None, 15)
                series.append(Series(expected, observed, replace(style, marker="", label="")))
                series.append(
                    Series(expected[few], observed[few], replace(style, width=0, label=""))
                )
                series.append(Series([], [], style))  # for the legend
        panels.append(Panel(cell_name(cell, among), x, y, series))
    return _grid(panels, _QQ)


def nearest_null(cells: Sequence[Cell]) -> list[Cell]:
    """All the cells, or of too many, those with fewest rejections: QQ plots judge a true null."""

    def least(place: int) -> float:
        return min(
            1 if t.rejection_rate is None else t.rejection_rate for t in cells[place].tests.values()
        )

    return [cells[place] for place in sorted(sorted(range(len(cells)), key=least)[:MOST_QQ])]


def cell_name(cell: Cell, among: Sequence[Cell], leave_out: str | None = None) -> str:
    """The parameters that tell a cell from the others."""
    return ", ".join(
        f"{name}={value}"
        for name, value in cell.parameters.items()
        if name != leave_out and any(other.parameters.get(name) != value for other in among)
    )


def _dots(cells: Sequence[Cell]) -> Plot:
    shown, tests = cells[: 2 * MOST_PANELS], list(cells[0].tests)
    y, reached = rows(shortened([cell_name(cell, cells) for cell in shown], 50)), _levels(shown)
    series = [Series(alpha, [y.start, y.end], DOTTED) for alpha in reached]
    for place, test in enumerate(tests):
        (rates, bars), style = _rates(shown, test), _style(place, cells[0])
        heights = np.arange(len(shown)) + 0.7 * ((place + 0.5) / len(tests) - 0.5)
        series += [Series(*bar, Style(style.colour)) for bar in zip(bars, heights, strict=True)]
        series.append(Series(rates, heights, replace(style, width=0)))
        reached += list(bars.flat)
    first = f" (first {len(shown)} settings)" if len(shown) < len(cells) else ""
    x = replace(around(reached, f"Rejection rate{first}"), start=0)
    return figure([Panel("", x, y, series)], 1, 24 + len(shown) * (9 + 8 * len(tests)), _RATES)


def _curve_parameter(cells: Sequence[Cell]) -> str | None:
    counts: dict[str, int] = {}
    for name in cells[0].parameters:
        values = {cell.parameters.get(name) for cell in cells}
        if len(values) > 1 and all(isinstance(value, int | float) for value in values):
            others = {cell_name(cell, cells, leave_out=name) for cell in cells}
            counts[name] = -len(others)
    return max(counts, key=counts.__getitem__, default=None)


def _rates(cells: Sequence[Cell], test: str) -> tuple[Any, Any]:
    """And the ends of their bars, as far as an axis of rates goes."""
    found = [(cell.tests[test].rejection_rate, cell.tests[test].mc_se) for cell in cells]
    rates, errors = np.array(found, dtype=float).T
    return rates, (rates[:, None] + np.outer(errors, [-1.96, 1.96])).clip(0, 1.04)


def _levels(cells: Sequence[Cell]) -> list[float]:
    return sorted({test.alpha for test in cells[0].tests.values()})


def _style(place: int, cell: Cell) -> Style:
    """Of its test in this place. The legend has one entry for each distinct label."""
    colour, marker = COLOURS[place % len(COLOURS)], list(MARKERS)[place % len(MARKERS)]
    return Style(colour, 1.2, marker=marker, label=shortened(list(cell.tests), 24)[place])


def _grid(panels: Sequence[Panel], description: str) -> Plot:
    count = len(panels)
    columns = count if count <= 4 else 4 if count % 4 == 0 or count > 9 else 3
    return figure(panels, columns, 165 if count <= 2 else 115, description, share_y=True)
