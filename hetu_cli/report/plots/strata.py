"""The plots of an analysis. They are drawn from summaries, so they do not grow with the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hetu_cli.report.plots.figures import (
    ARM_STYLES,
    BLUE,
    GREY,
    ORANGE,
    Plot,
    add_legend,
    finish,
    in_rows,
    panels,
    short,
    shortened,
    title,
)
from hetu_cli.report.tables.comparisons import pair_differences
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.numbers import fixed, measured
from hetu_cli.results.design import PERCENTILES, Stratum
from hetu_cli.results.result import Pair
from hetu_cli.weighting.balance import Balance

MOST_COVARIATES = 25

_Estimate = Sequence[float | None]  # and the ends of its interval
_Named = Sequence[tuple[str, Stratum]]
_ROUND = [1, 2, 5, 10]


def pairs_forest(pairs: Sequence[Pair], outcome: str, measures: Measures) -> Plot:
    """U, and beside it the shift; or the contrast, where the shift says nothing."""
    main, higher = measures.main, "(right: higher effect in the second)"
    found = [next(iter(pair_differences(measures, pair).values())) for pair in pairs]
    gaps = [
        [None if v is None else main.scaled(v) for v in (d.estimate, d.ci_low, d.ci_high)]
        for d in found
    ]
    gap = "shift" if measures.median else "contrast"
    name = f"{gap.title()} in {short(outcome, 24)}{f',{main.suffix}' if main.suffix else ''}"
    labels = [label for pair in pairs for label in (pair.first, pair.second)]
    brief = dict(zip(labels, shortened(labels, 18), strict=True))
    figure = _forest(
        [f"{brief[pair.first]} vs {brief[pair.second]}" for pair in pairs],
        ([(pair.u.estimate, pair.u.ci_low, pair.u.ci_high) for pair in pairs], 0.5, f"U\n{higher}"),
        (gaps, 0.0, f"{name}\n{higher}"),
    )
    values = [pair.u.estimate for pair in pairs]
    return finish(
        figure,
        f"Forest plot of U and the {gap} for pairs of strata. U runs from {min(values):.3f} to "
        f"{max(values):.3f}; 0.5 means equal effects.",
    )


def _forest(labels: list[str], *sides: tuple[Sequence[_Estimate], float, str]) -> Any:
    figure, axes = panels(2, 2, 0.95 + 0.24 * len(labels), sharey=True)
    for panel, (estimates, null, name) in zip(axes, sides, strict=True):
        centre, low, high = np.array(estimates, dtype=float).T
        rows = np.arange(len(labels))
        panel.axvline(null, color=GREY, linestyle=":", linewidth=1)
        panel.hlines(rows, low, high, color=BLUE, linewidth=1.5)
        panel.plot(centre, rows, "s", color=BLUE)
        panel.set_xlabel(name)
        panel.xaxis.set_major_locator(MaxNLocator(6, steps=_ROUND))
        panel.grid(axis="y", color="#E5E7EB", linewidth=0.5)
        panel.set_axisbelow(True)
        panel.tick_params(axis="y", length=0)
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].set_ylim(len(labels) - 0.4, -0.6)
    return figure


def love_plots(strata: _Named) -> list[Plot]:
    """Absolute standardised differences, on one scale for all strata."""
    shown = [(name, rows) for name, stratum in strata if (rows := _worst(stratum.balance))]
    sizes = [abs(c.smd or 0) for _, rows in shown for row in rows for c in (row.before, row.after)]
    plots = []
    for group in in_rows(shown, 2):
        tallest = max(len(rows) for _, rows in group)
        figure, axes = panels(len(group), 2, 0.9 + 0.18 * tallest)
        for panel, (name, rows) in zip(axes, group, strict=True):
            before, after = np.abs(np.array([(r.before.smd, r.after.smd) for r in rows], float)).T
            places = np.arange(len(rows))
            panel.axvline(0.1, color=GREY, linestyle=":", linewidth=1)
            panel.hlines(places, before, after, color="#D1D5DB", linewidth=1)
            panel.plot(
                before, places, "o", color=ORANGE, fillstyle="none", label="Before", clip_on=False
            )
            panel.plot(after, places, "s", color=BLUE, label="After", clip_on=False)
            panel.set_yticks(places, shortened([row.shown for row in rows], 24))
            panel.set(ylim=(tallest - 0.4, -0.6), xlim=(0, 1.05 * max(0.2, *sizes)))
            panel.set(xlabel="Absolute standardised difference", title=title(name, 34))
            panel.tick_params(axis="y", length=0)
        add_legend(figure, axes)
        worst = (
            f"{fixed(max(abs(row.after.smd or 0) for row in rows))} in {name}"
            for name, rows in group
        )
        text = (
            f"Love plot of balance. The largest difference after weighting is {', '.join(worst)}."
        )
        plots.append(finish(figure, text))
    return plots


def _worst(balance: list[Balance]) -> list[Balance]:
    """In the table's order; of too many, those furthest from balance after and before."""
    rows = [row for row in balance if row.before.smd is not None]
    after = sorted(rows, key=lambda row: -abs(row.after.smd or 0))[: MOST_COVARIATES // 2]
    before = sorted(rows, key=lambda row: -abs(row.before.smd or 0))
    chosen = list(dict.fromkeys(row.name for row in after + before))[:MOST_COVARIATES]
    return [row for row in rows if row.name in chosen]


def overlap_plots(strata: _Named, arms: Sequence[str]) -> list[Plot]:
    """Mirrored histograms: the treated above the line and the controls below it."""
    modelled = [(name, s, s.propensity) for name, s in strata if s.propensity]
    columns = 2 if len(modelled) in (2, 4) else 3
    plots = []
    for group in in_rows(modelled, columns):
        figure, axes = panels(len(group), columns, 2.3)
        for panel, (label, _, model) in zip(axes, group, strict=True):
            for sign, counts, name, (colour, _) in zip(
                (1, -1), model.histograms, shortened(arms, 24), ARM_STYLES, strict=True
            ):
                kept, trimmed = np.array([counts.kept, counts.trimmed], dtype=float)
                share, edges = sign / (kept + trimmed).sum(), np.linspace(0, 1, len(kept) + 1)
                side = "above" if sign > 0 else "below"
                panel.stairs(
                    kept * share, edges, fill=True, color=colour, label=f" {name} ({side})"
                )
                if trimmed.any():
                    top, base = (kept + trimmed) * share, kept * share
                    panel.stairs(
                        top, edges, baseline=base, fill=True, color="#B8BDC6", label="Trimmed"
                    )
            panel.axhline(0, color="black", linewidth=0.6)
            _root_scale(panel)
            panel.set(xlim=(0, 1), xlabel="Propensity score", title=title(label, 30))
        axes[0].set_ylabel("Share of arm (root scale)")
        add_legend(figure, axes)
        lost = (f"{s.trimmed_treated + s.trimmed_control:,} in {name}" for name, s, _ in group)
        text = f"Overlap of propensity scores by arm. Rows trimmed: {', '.join(lost)}."
        plots.append(finish(figure, text))
    return plots


def _root_scale(panel: Any) -> None:
    """On a linear scale, a crowd of controls near zero would flatten the few that matter."""
    low, high = panel.dataLim.intervaly
    panel.set_yscale(
        "function", functions=(lambda y: np.sign(y) * np.sqrt(abs(y)), lambda y: y * abs(y))
    )
    steps = [0.05, 0.25, 0.75] if max(-low, high) > 0.3 else [0.01, 0.05, 0.15]
    ticks = [
        0,
        *(step for step in steps if step <= high),
        *(-step for step in steps if -step >= low),
    ]
    panel.set_yticks(ticks, [f"{abs(tick):.0%}" for tick in ticks])
    panel.set_ylim(1.1 * low, 1.1 * high)


def outcome_plots(strata: Sequence[Stratum], outcome: str, arms: Sequence[str]) -> list[Plot]:
    """Weighted cumulative distributions, on one scale for all strata."""
    everything = np.array([stratum.percentiles for stratum in strata])
    low, high = everything[:, :, 3].min(), everything[:, :, -4].max()  # 2% and 98%
    if low == high:
        low, high = everything.min(), everything.max()
    margin = 0.04 * (high - low) or 0.5 + abs(low) * 1e-6
    levels = np.array([0, *PERCENTILES[1:], 1])
    columns = 2 if len(strata) in (2, 4) else 3
    plots = []
    for group in in_rows(strata, columns):
        figure, axes = panels(len(group), columns, 2.2, sharey=True)
        for panel, stratum in zip(axes, group, strict=True):
            for values, name, (colour, dash) in zip(
                stratum.percentiles, shortened(arms, 24), ARM_STYLES, strict=True
            ):
                steps = [values[0], *values]
                panel.step(
                    steps, levels, dash, where="post", color=colour, label=f" {name}", linewidth=1.4
                )
            panel.set(xlim=(low - margin, high + margin), ylim=(0, 1.02), xlabel=short(outcome))
            panel.set_title(title(stratum.label, 30))
            panel.xaxis.set_major_locator(MaxNLocator(5, steps=_ROUND))
            panel.yaxis.set_major_formatter(PercentFormatter(1))
        axes[0].set_ylabel("Share at or below")
        add_legend(figure, axes)
        middle = len(PERCENTILES) // 2
        medians = (
            f"{' and '.join(measured(arm[middle]) for arm in s.percentiles)} in {s.label}"
            for s in group
        )
        text = f"Weighted distributions of {outcome} by arm. Treated and control medians: "
        plots.append(finish(figure, f"{text}{'; '.join(medians)}."))
    return plots
