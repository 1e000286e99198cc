"""Weighted survival curves by stratum and arm, with the numbers at risk under them."""

from collections.abc import Sequence
from typing import Any

from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import offset_copy

from hetu_cli.report.plots.figures import (
    ARM_STYLES,
    Plot,
    add_legend,
    finish,
    in_rows,
    panels,
    short,
    shortened,
    title,
)
from hetu_cli.results.design import Stratum
from hetu_cli.results.result import Censoring

_FIRST_ROW, _ROW = 42, 12  # points below the axis


def survival_plots(
    strata: Sequence[Stratum], censoring: Censoring, arms: Sequence[str]
) -> list[Plot]:
    """On one scale for all strata, which starts above 0 only if every curve stays near the top.

    Beside competing events, the curves rise: they are cumulative incidences.
    """
    rises, names = bool(censoring.competing), shortened(arms, 14)
    lowest = min(curve.survival[-1] for stratum in strata for curve in stratum.survival)
    bottom = 0.0 if lowest < 0.7 else 1 - max(1.25 * (1 - lowest), 0.01)
    plots = []
    for group in in_rows(strata, 2):
        figure, axes = panels(len(group), 2, 3.1)
        for panel, stratum in zip(axes, group, strict=True):
            for curve, name, (colour, dash) in zip(
                stratum.survival, names, ARM_STYLES, strict=True
            ):
                style = {"where": "post", "color": colour, "label": f" {name}", "linewidth": 1.4}
                panel.step(
                    curve.times,
                    [1 - s for s in curve.survival] if rises else curve.survival,
                    dash,
                    **style,
                )
            marks = stratum.survival[0].marks
            panel.set_xticks(marks, [f"{mark:,.5g}" for mark in marks])
            panel.set(
                xlim=(-0.06 * marks[-1], 1.04 * marks[-1]),
                ylim=(0, max(1.1 * (1 - lowest), 0.01))
                if rises
                else (bottom, 1.02 - 0.02 * bottom),
            )
            panel.set(xlabel=short(censoring.time), title=title(stratum.label, 34))
            panel.yaxis.set_major_formatter(PercentFormatter(1))
            _at_risk(panel, stratum, names)
        axes[0].set_ylabel("Cumulative incidence" if rises else "Share with no event yet")
        add_legend(figure, axes)
        ends = (
            f"{' and '.join(f'{curve.survival[-1]:.1%}' for curve in s.survival)} in {s.label}"
            for s in group
        )
        text = "Weighted curves by arm. Treated and controls with no event by the horizon: "
        plots.append(finish(figure, f"{text}{'; '.join(ends)}."))
    return plots


def _at_risk(panel: Any, stratum: Stratum, names: Sequence[str]) -> None:
    def write(x: float, row: int, text: str, base: Any, **style: Any) -> None:
        below = offset_copy(base, panel.figure, y=-_FIRST_ROW - _ROW * row, units="points")
        panel.text(x, 0, text, transform=below, size=8, **style)

    write(-0.04, 0, "At risk", panel.transAxes, ha="right", weight="bold")
    for row, (curve, name, (colour, _)) in enumerate(
        zip(stratum.survival, names, ARM_STYLES, strict=True), 1
    ):
        write(-0.04, row, name, panel.transAxes, ha="right", color=colour)
        for mark, count in zip(curve.marks, curve.at_risk, strict=True):
            write(mark, row, f"{count:,}", panel.get_xaxis_transform(), ha="center")
