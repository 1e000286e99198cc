"""Time against rows, for hetu and the usual script."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from hetu_cli.report.plots.manuscript import styled


def draw_times(costs, path):
    """`costs` maps strata and rows to hetu's cost and the script's."""
    counts = sorted({strata for strata, _ in costs})
    with styled():
        figure = Figure(figsize=(9, 2.9), layout="constrained")
        axes = figure.subplots(1, len(counts), sharey=True)
        for strata, panel in zip(counts, axes, strict=True):
            rows = [size for own, size in costs if own == strata]
            sides = [("hetu", "#0072B2", "o-"), ("The usual script", "#D55E00", "s--")]
            for side, (name, colour, style) in enumerate(sides):
                seconds = np.array([costs[strata, size][side].seconds for size in rows])
                panel.plot(rows, np.median(seconds, axis=1), style, color=colour, label=name)
                panel.vlines(rows, seconds.min(axis=1), seconds.max(axis=1), colour, lw=0.8)
            panel.set(title=f"{strata} strata", xlabel="Rows", xscale="log")
            panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes[0].set(ylabel="Seconds: median and range", ylim=(0, None))
        axes[0].legend(loc="upper left", frameon=False)
        figure.savefig(path, dpi=120, metadata={"Software": None})
