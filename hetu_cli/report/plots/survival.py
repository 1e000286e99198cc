"""Weighted survival curves by stratum and arm, with the numbers at risk under them."""

from collections.abc import Sequence
from dataclasses import replace

from hetu_cli.report.plots.axes import Axis
from hetu_cli.report.plots.lettering import short, shortened
from hetu_cli.report.plots.panels import ARM_STYLES, Footing, Panel, figure, in_rows, steps
from hetu_cli.report.plots.svg import BLACK, Plot
from hetu_cli.results.design import Stratum
from hetu_cli.results.result import Censoring


def survival_plots(
    strata: Sequence[Stratum], censoring: Censoring, arms: Sequence[str]
) -> list[Plot]:
    """On one scale for all strata, which starts above 0 only if every curve stays near the top.

    Beside competing events, the curves rise: they are cumulative incidences.
    """
    rises, names = bool(censoring.competing), shortened(arms, 14)
    lowest = min(curve.survival[-1] for stratum in strata for curve in stratum.survival)
    bottom = 0.0 if lowest < 0.7 else 1 - max(1.25 * (1 - lowest), 0.01)
    y = (
        Axis(0, max(1.1 * (1 - lowest), 0.01), "Cumulative incidence", is_percent=True)
        if rises
        else Axis(bottom, 1.02 - 0.02 * bottom, "Share with no event yet", is_percent=True)
    )

    def panel(stratum: Stratum) -> Panel:
        marks, series, table = stratum.survival[0].marks, [], [Footing("At risk", BLACK, [])]
        for curve, name, style in zip(stratum.survival, names, ARM_STYLES, strict=True):
            heights = [1 - s for s in curve.survival] if rises else curve.survival
            series.append(steps(curve.times, heights, replace(style, label=name)))
            table.append(Footing(name, style.colour, [f"{count:,}" for count in curve.at_risk]))
        ticks = [(mark, f"{mark:,.5g}") for mark in marks]
        x = Axis(-0.06 * marks[-1], 1.04 * marks[-1], short(censoring.time), ticks)
        return Panel(stratum.label, x, y, series, table)

    plots = []
    for group in in_rows(strata, 2):
        ends = (
            f"{' and '.join(f'{curve.survival[-1]:.1%}' for curve in s.survival)} in {s.label}"
            for s in group
        )
        text = "Curves by arm. Treated and controls with no event by the horizon: "
        plots.append(figure(list(map(panel, group)), 2, 140, f"{text}{'; '.join(ends)}."))
    return plots
