"""The bounds on each pair's U, against the strength of hidden confounding."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from hetu_cli.report.plots.figures import (
    BLUE,
    GREY,
    ORANGE,
    Plot,
    add_legend,
    finish,
    in_rows,
    panels,
    title,
)
from hetu_cli.report.tables.sensitivity import gamma_text
from hetu_cli.results.result import Pair


def bounds_plots(pairs: Sequence[Pair]) -> list[Plot]:
    columns = 2 if len(pairs) in (1, 2, 4) else 3
    plots = []
    for group in in_rows(pairs, columns):
        figure, axes = panels(
            len(group), len(pairs) if len(pairs) == 1 else columns, 2.6, sharey=True
        )
        for panel, pair in zip(axes, group, strict=True):
            _draw(panel, pair)
        axes[0].set_ylabel("U")
        add_legend(figure, axes)
        tips = (
            f"{gamma_text(pair.sensitivity.gamma_interval)} for {pair.first} vs {pair.second}"
            for pair in group
            if pair.sensitivity
        )
        text = f"Bounds on U against Γ. The Γ at which the interval reaches 0.5: {'; '.join(tips)}."
        plots.append(finish(figure, text))
    return plots


def _draw(panel: Any, pair: Pair) -> None:
    """At Γ = 1 the bounds are the estimate itself, so every plot can start there."""
    found = pair.sensitivity
    assert found is not None
    points: list[Sequence[float | None]] = [
        (b.gamma, b.u_low, b.u_high, b.ci_low, b.ci_high) for b in found.bounds
    ]
    if found.bounds[0].gamma > 1:
        points.insert(0, (1.0, pair.u.estimate, pair.u.estimate, pair.u.ci_low, pair.u.ci_high))
    gamma, u_low, u_high, ci_low, ci_high = np.array(points, dtype=float).T
    panel.fill_between(gamma, u_low, u_high, color=BLUE, alpha=0.15, linewidth=0)
    for bound, end in ((u_low, ci_low), (u_high, ci_high)):
        panel.plot(gamma, bound, "-o", color=BLUE, linewidth=1.4, markersize=3, label="Bounds")
        panel.plot(gamma, end, "--.", color=GREY, linewidth=1, markersize=3, label="Interval")
    panel.axhline(0.5, color="black", linestyle=":", linewidth=1)
    if found.gamma_interval and 1 < found.gamma_interval <= gamma[-1]:
        panel.plot([found.gamma_interval], [0.5], "D", color=ORANGE, label="Interval reaches 0.5")
    panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    panel.set_xlabel("Γ, the strength of hidden confounding")
    panel.set_title(title(f"{pair.first} vs {pair.second}", 30))
