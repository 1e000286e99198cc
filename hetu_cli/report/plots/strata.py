"""The plots of an analysis. They are drawn from summaries, so they do not grow with the rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetu_cli.report.plots.axes import Axis, around, rows
from hetu_cli.report.plots.lettering import short, shortened
from hetu_cli.report.plots.panels import ARM_STYLES, Panel, Series, figure, in_rows
from hetu_cli.report.plots.svg import BLACK, BLUE, DOTTED, ORANGE, Plot, Style
from hetu_cli.report.tables.comparisons import pair_differences
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.numbers import fixed, measured
from hetu_cli.results.design import PERCENTILES, ScoreCounts, Stratum
from hetu_cli.results.result import Pair
from hetu_cli.weighting.balance import Balance

MOST_COVARIATES = 25

_Estimate = Sequence[float | None]  # and the ends of its interval
_Named = Sequence[tuple[str, Stratum]]
_SIDES = {1: "above", -1: "below"}
_SQUARE = Style(BLUE, 0, marker="square")
_BEFORE = Style(ORANGE, 0, marker="circle", fill="none", label="Before")
_TRIMMED = Style("#b8bdc6", 0, fill="#b8bdc6", label="Trimmed")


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
    y = rows([f"{brief[pair.first]} vs {brief[pair.second]}" for pair in pairs])
    u = [(pair.u.estimate, pair.u.ci_low, pair.u.ci_high) for pair in pairs]
    values = [pair.u.estimate for pair in pairs]
    return figure(
        [_forest(u, 0.5, f"U\n{higher}", y), _forest(gaps, 0.0, f"{name}\n{higher}", y)],
        2,
        20 + 17 * len(pairs),
        f"Forest plot of U and the {gap} for pairs of strata. U runs from {min(values):.3f} to "
        f"{max(values):.3f}; 0.5 means equal effects.",
        share_y=True,
    )


def _forest(estimates: Sequence[_Estimate], null: float, name: str, y: Axis) -> Panel:
    x = around([null, *(value for each in estimates for value in each)], name)
    series = [Series(null, [y.start, y.end], DOTTED)]
    for row, (centre, *ends) in enumerate(estimates):
        series.append(Series([x.start, x.end], row, Style("#e5e7eb", 0.5)))
        series += [Series(ends, row, Style(BLUE, 1.5)), Series([centre], row, _SQUARE)]
    return Panel("", x, y, series)


def love_plots(strata: _Named) -> list[Plot]:
    """Absolute standardised differences, on one scale for all strata."""
    shown = [(name, own) for name, stratum in strata if (own := _worst(stratum.balance))]
    sizes = [abs(c.smd or 0) for _, own in shown for row in own for c in (row.before, row.after)]
    x = Axis(0, 1.05 * max([0.2, *sizes]), "Absolute standardised difference")
    plots = []
    for group in in_rows(shown, 2):
        tallest = max(len(own) for _, own in group)
        worst = (
            f"{fixed(max(abs(row.after.smd or 0) for row in own))} in {name}" for name, own in group
        )
        text = (
            f"Love plot of balance. The largest difference after weighting is {', '.join(worst)}."
        )
        panels = [_love(name, own, x, tallest) for name, own in group]
        plots.append(figure(panels, 2, 14 + 13 * tallest, text))
    return plots


def _love(name: str, balance: Sequence[Balance], x: Axis, room: int) -> Panel:
    y, places = rows(shortened([row.shown for row in balance], 24), room), range(len(balance))
    sizes = np.abs(np.array([(row.before.smd, row.after.smd) for row in balance], float))
    series = [
        Series(0.1, [y.start, y.end], DOTTED),
        *(Series(both, row, Style("#d1d5db")) for row, both in enumerate(sizes)),
        Series(sizes[:, 0], places, _BEFORE),
        Series(sizes[:, 1], places, replace(_SQUARE, label="After")),
    ]
    return Panel(name, x, y, series)


def _worst(balance: list[Balance]) -> list[Balance]:
    """In the table's order; of too many, those furthest from balance after and before."""
    known = [row for row in balance if row.before.smd is not None]
    after = sorted(known, key=lambda row: -abs(row.after.smd or 0))[: MOST_COVARIATES // 2]
    before = sorted(known, key=lambda row: -abs(row.before.smd or 0))
    chosen = list(dict.fromkeys(row.name for row in after + before))[:MOST_COVARIATES]
    return [row for row in known if row.name in chosen]


def overlap_plots(strata: _Named, arms: Sequence[str]) -> list[Plot]:
    """Mirrored histograms: the treated above the line and the controls below it."""
    modelled = [(name, s, s.propensity) for name, s in strata if s.propensity]
    columns = 2 if len(modelled) in (2, 4) else 3
    plots = []
    for group in in_rows(modelled, columns):
        panels = [_overlap(name, model.histograms, arms) for name, _, model in group]
        lost = (f"{s.trimmed_treated + s.trimmed_control:,} in {name}" for name, s, _ in group)
        text = f"Overlap of propensity scores by arm. Rows trimmed: {', '.join(lost)}."
        plots.append(figure(panels, columns, 120, text))
    return plots


def _overlap(label: str, histograms: Sequence[ScoreCounts], arms: Sequence[str]) -> Panel:
    series, peaks = [], []
    for sign, counts, name, arm in zip(
        (1, -1), histograms, shortened(arms, 24), ARM_STYLES, strict=True
    ):
        kept, trimmed = np.array([counts.kept, counts.trimmed], dtype=float)
        share = sign / (kept + trimmed).sum()
        edges = np.linspace(0, 1, len(kept) + 1).repeat(2)
        own = Style(arm.colour, 0, fill=arm.colour, label=f"{name} ({_SIDES[sign]})")
        series.append(Series(edges, np.pad(share * kept.repeat(2), 1), own))
        if trimmed.any():  # behind the rows that were kept
            series.insert(0, Series(edges, np.pad(share * (kept + trimmed).repeat(2), 1), _TRIMMED))
        peaks.append(share * (kept + trimmed).max())
    series.append(Series([0, 1], 0, Style(BLACK, 0.6)))
    return Panel(label, Axis(0, 1, "Propensity score"), _root_axis(*sorted(peaks)), series)


def _root_axis(low: float, high: float) -> Axis:
    """On a linear scale, a crowd of controls near zero would flatten the few that matter."""
    shares = [0.05, 0.25, 0.75] if max(-low, high) > 0.3 else [0.01, 0.05, 0.15]
    marked = [0, *shares, *(-share for share in shares)]
    ticks = [(share, f"{abs(share):.0%}") for share in marked if low <= share <= high]
    label = "Share of arm (root scale)"
    return Axis(1.1 * low, 1.1 * high, label, ticks, scale=lambda y: np.sign(y) * np.sqrt(abs(y)))


def outcome_plots(strata: Sequence[Stratum], outcome: str, arms: Sequence[str]) -> list[Plot]:
    """Weighted cumulative distributions, on one scale for all strata."""
    everything = np.array([stratum.percentiles for stratum in strata])
    low, high = everything[:, :, 3].min(), everything[:, :, -4].max()  # 2% and 98%
    if low == high:
        low, high = everything.min(), everything.max()
    x = around([low, high], short(outcome))
    y = Axis(0, 1.02, "Share at or below", [(k / 4, f"{k / 4:.0%}") for k in range(5)])
    names = zip(shortened(arms, 24), ARM_STYLES, strict=True)
    styles = [replace(style, label=name) for name, style in names]
    columns = 2 if len(strata) in (2, 4) else 3
    plots = []
    for group in in_rows(strata, columns):
        panels = [
            Panel(
                s.label,
                x,
                y,
                [_climb(*each, x) for each in zip(s.percentiles, styles, strict=True)],
            )
            for s in group
        ]
        middle = len(PERCENTILES) // 2
        medians = (
            f"{' and '.join(measured(arm[middle]) for arm in s.percentiles)} in {s.label}"
            for s in group
        )
        text = f"Distributions of {outcome} by arm. Treated and control medians: "
        plots.append(figure(panels, columns, 112, f"{text}{'; '.join(medians)}.", share_y=True))
    return plots


def _climb(percentiles: Sequence[float], style: Style, x: Axis) -> Series:
    """As far as the axis goes: of the corners beyond an end, only the nearest is drawn, at it."""
    across = np.repeat(percentiles, 2)
    up = np.repeat([0, *PERCENTILES[1:], 1], 2)[1:-1]
    first, last = np.searchsorted(across, [x.start, x.end])
    shown = slice(max(first - 1, 0), last + 1)
    return Series(across[shown].clip(x.start, x.end), up[shown], style)
