"""The plots of a simulation: rejection rates, and p-values against the uniform distribution."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hetu_cli.report.plots.figures import COLOURS, GREY, MARKERS, add_legend, panels, short, title
from hetu_cli.results.simulation import Cell

MOST_PANELS = 24
MOST_QQ = 12


def rates_figure(cells: Sequence[Cell]) -> Figure:
    """Curves along the numeric parameter with most values; without one, a dot for each cell."""
    along = _curve_parameter(cells)
    groups: dict[str, list[Cell]] = defaultdict(list)
    for cell in cells:
        groups[cell_name(cell, cells, leave_out=along)].append(cell)
    if along is None or len(groups) > MOST_PANELS or min(map(len, groups.values())) < 2:
        return _dots(cells)
    figure, axes = panels(len(groups), _columns(len(groups)), _height(len(groups)), sharey=True)
    for panel, (name, group) in zip(axes, groups.items(), strict=True):
        group.sort(key=lambda cell: cell.parameters[along])
        x = [cell.parameters[along] for cell in group]
        for place, test in enumerate(group[0].tests):
            rates, margins = _rates(group, test)
            style = _style(place, test)
            panel.vlines(x, rates - margins, rates + margins, color=style["color"], linewidth=0.8)
            panel.plot(x, rates, linewidth=1.2, **style)
        for alpha in _levels(group):
            panel.axhline(alpha, color=GREY, linestyle=":", linewidth=1)
        panel.set(ylim=(0, 1.04), xlabel=short(along), title=title(name, 26))
    figure.supylabel("Rejection rate", fontsize=9)
    add_legend(figure, axes)
    return figure


def qq_figure(cells: Sequence[Cell], among: Sequence[Cell]) -> Figure:
    figure, axes = panels(len(cells), _columns(len(cells)), _height(len(cells)), sharey=True)
    for panel, cell in zip(axes, cells, strict=True):
        panel.plot([0, 1], [0, 1], color=GREY, linestyle=":", linewidth=1)
        for place, (name, test) in enumerate(cell.tests.items()):
            if p_values := [p for p in test.p_values if p is not None]:
                count = min(len(p_values), 100)
                expected = (np.arange(count) + 0.5) / count
                observed = np.quantile(p_values, expected, method="hazen")
                marks = (3 * place % 15, 15)
                panel.plot(
                    expected, observed, linewidth=1.1, markevery=marks, **_style(place, name)
                )
        panel.set(xlim=(0, 1), ylim=(-0.02, 1.02), xticks=[0, 0.5, 1])
        panel.set(xlabel="Uniform quantile", title=title(cell_name(cell, among), 26))
    figure.supylabel("Observed p-value", fontsize=9)
    add_legend(figure, axes)
    return figure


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


def _dots(cells: Sequence[Cell]) -> Figure:
    shown, tests = cells[: 2 * MOST_PANELS], list(cells[0].tests)
    figure, (panel,) = panels(1, 1, 0.9 + len(shown) * (0.12 + 0.11 * len(tests)))
    for place, test in enumerate(tests):
        rates, margins = _rates(shown, test)
        rows = np.arange(len(shown)) + 0.7 * ((place + 0.5) / len(tests) - 0.5)
        style = _style(place, test)
        panel.hlines(rows, rates - margins, rates + margins, color=style["color"], linewidth=1)
        panel.plot(rates, rows, linestyle="none", clip_on=False, **style)
    for alpha in _levels(shown):
        panel.axvline(alpha, color=GREY, linestyle=":", linewidth=1)
    panel.set_yticks(range(len(shown)), [short(cell_name(cell, cells), 50) for cell in shown])
    first = f" (first {len(shown)} settings)" if len(shown) < len(cells) else ""
    panel.set(ylim=(len(shown) - 0.5, -0.5), xlim=(0, None), xlabel=f"Rejection rate{first}")
    add_legend(figure, [panel])
    return figure


def _curve_parameter(cells: Sequence[Cell]) -> str | None:
    counts: dict[str, int] = {}
    for name in cells[0].parameters:
        values = {cell.parameters.get(name) for cell in cells}
        if len(values) > 1 and all(isinstance(value, int | float) for value in values):
            others = {cell_name(cell, cells, leave_out=name) for cell in cells}
            counts[name] = -len(others)
    return max(counts, key=counts.__getitem__, default=None)


def _rates(cells: Sequence[Cell], test: str) -> tuple[Any, Any]:
    found = [(cell.tests[test].rejection_rate, cell.tests[test].mc_se) for cell in cells]
    rates, errors = np.array(found, dtype=float).T
    return rates, 1.96 * errors


def _levels(cells: Sequence[Cell]) -> list[float]:
    return sorted({test.alpha for test in cells[0].tests.values()})


def _style(place: int, name: str) -> Mapping[str, Any]:
    # The space keeps a name that starts with an underscore in the legend.
    colour, marker = COLOURS[place % len(COLOURS)], MARKERS[place % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 3.5, "label": f" {short(name, 24)}"}


def _columns(count: int) -> int:
    return count if count <= 4 else 4 if count % 4 == 0 or count > 9 else 3


def _height(count: int) -> float:
    return 3.0 if count <= 2 else 2.3
