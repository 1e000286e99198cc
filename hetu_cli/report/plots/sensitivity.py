"""The bounds on each pair's U, against the strength of hidden confounding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.report.plots.axes import Axis, around
from hetu_cli.report.plots.panels import Panel, Series, figure, in_rows
from hetu_cli.report.plots.svg import BLACK, BLUE, DOTTED, GREY, ORANGE, Plot, Style
from hetu_cli.report.tables.sensitivity import gamma_text
from hetu_cli.results.result import Pair

_BOUND = Style(BLUE, 1.4, marker="circle", label="Bounds")
_END = Style(GREY, 1, "3.7 1.6", "dot", label="Interval")
_BETWEEN = Style(BLUE, 0, fill="#d9eaf3")
_TIP = Style(ORANGE, 0, marker="diamond", label="Interval reaches 0.5")


def bounds_plots(pairs: Sequence[Pair]) -> list[Plot]:
    columns = 1 if len(pairs) == 1 else 2 if len(pairs) in (2, 4) else 3
    plots = []
    for group in in_rows(pairs, columns):
        y = around([0.5, *(u for pair in group for u in _curves(pair)[1:].flat)], "U")
        tips = (
            f"{gamma_text(pair.sensitivity.gamma_interval)} for {pair.first} vs {pair.second}"
            for pair in group
            if pair.sensitivity
        )
        text = f"Bounds on U against Γ. The Γ at which the interval reaches 0.5: {'; '.join(tips)}."
        plots.append(figure([_panel(pair, y) for pair in group], columns, 135, text, share_y=True))
    return plots


def _curves(pair: Pair) -> Floats:
    """At Γ = 1 the bounds are the estimate itself, so every plot can start there."""
    found = pair.sensitivity
    assert found is not None
    points: list[Sequence[float | None]] = [
        (b.gamma, b.u_low, b.u_high, b.ci_low, b.ci_high) for b in found.bounds
    ]
    if found.bounds[0].gamma > 1:
        points.insert(0, (1.0, pair.u.estimate, pair.u.estimate, pair.u.ci_low, pair.u.ci_high))
    return np.array(points, dtype=float).T


def _panel(pair: Pair, y: Axis) -> Panel:
    gamma, u_low, u_high, ci_low, ci_high = _curves(pair)
    x = around(gamma, "Γ, the strength of hidden confounding")
    series = [Series([*gamma, *gamma[::-1]], [*u_low, *u_high[::-1]], _BETWEEN)]
    for bound, end in ((u_low, ci_low), (u_high, ci_high)):
        series += [Series(gamma, bound, _BOUND), Series(gamma, end, _END)]
    series.append(Series([x.start, x.end], 0.5, replace(DOTTED, colour=BLACK)))
    tip = pair.sensitivity.gamma_interval if pair.sensitivity else None
    if tip and 1 < tip <= gamma[-1]:
        series.append(Series(tip, 0.5, _TIP))
    return Panel(f"{pair.first} vs {pair.second}", x, y, series)
