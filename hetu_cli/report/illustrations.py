"""The page's plots, each with a line on how to read it."""

from collections.abc import Sequence

from hetu_cli.report.blocks import Block, Folded, Prose
from hetu_cli.report.plots.forest import forest_plot
from hetu_cli.report.plots.sensitivity import bounds_plots
from hetu_cli.report.plots.simulation import nearest_null, qq_plot, rates_plot
from hetu_cli.report.plots.strata import (
    MOST_COVARIATES,
    love_plots,
    outcome_plots,
    overlap_plots,
    pairs_forest,
)
from hetu_cli.report.plots.survival import survival_plots
from hetu_cli.report.plots.svg import Plot
from hetu_cli.report.tables.comparisons import MOST_PAIRS, shown_pairs
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.sensitivity import MOST_BOUNDED, bounded_pairs
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.names import all_strata, arm_names, is_imputed, is_weighted, placed
from hetu_cli.report.text.numbers import percent, sentences
from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result
from hetu_cli.results.simulation import SimulationReport

_FIRST_COPY = "The weights are those of the first imputed copy."


def _guided(plots: Sequence[Plot], *guide: str) -> list[Block]:
    return [Prose(sentences(*guide), is_note=True), *plots] if plots else []


def _bars(report: Report) -> str:
    return f"Bars are {percent(1 - report.method.alpha)} confidence intervals."


def forest(report: Report, table: Table) -> list[Block]:
    drawn = _guided([forest_plot(table)], _bars(report), "The dotted line is no effect.")
    return [
        *drawn,
        Prose(table.note, is_note=True),
        Folded("The same as a table, to copy", [table]),
    ]


def pairs(report: Report, result: Result, measures: Measures) -> list[Block]:
    shown = shown_pairs(result, MOST_PAIRS)
    picked = (
        f"Only the {len(shown)} clearest of {len(result.pairs):,} pairs are shown, so they "
        "overstate the differences: judge them by their adjusted p-values."
    )
    return _guided(
        [pairs_forest(shown, result.outcome, measures)] if shown[1:] else [],
        _bars(report),
        "The dotted line is equal effects.",
        picked if len(shown) < len(result.pairs) else "",
    )


def bounds(result: Result) -> list[Block]:
    return _guided(
        bounds_plots(bounded) if (bounded := bounded_pairs(result, MOST_BOUNDED)) else [],
        "How far U could lie from its estimate if something unmeasured changed the odds of "
        "treatment up to Γ-fold. The dotted line is equal effects. Lines join the values of Γ "
        "that were computed.",
    )


def outcomes(report: Report, result: Result, measures: Measures) -> list[Block]:
    imputed, arms = _FIRST_COPY if is_imputed(report) else "", arm_names(report, result, own=True)
    if time := result.censoring:
        which = (
            "Aalen-Johansen curves. The area between the two is the time saved"
            if time.competing
            else "Kaplan-Meier curves. The higher curve has the longer survival, and the area "
            "between the two is the RMST difference"
        )
        guide = (
            f"{'Weighted ' if is_weighted(report) else ''}{which}. Numbers at risk are unweighted."
        )
        return _guided(survival_plots(result.strata, time, arms), guide, imputed)
    return _guided(
        [] if measures.risk else outcome_plots(result.strata, result.outcome, arms),
        "A curve further right has higher outcomes. The outer 2% at each end may lie beyond the "
        "axis.",
        "The covariates' part has been subtracted." if result.outcome_adjusted else "",
        imputed,
    )


def _named(report: Report, designs: Sequence[Result]) -> list[tuple[str, Stratum]]:
    return [(placed(report, result, s.label), s) for result in designs for s in all_strata(result)]


def balance(report: Report, designs: Sequence[Result]) -> list[Block]:
    strata = _named(report, designs)
    many = any(len(stratum.balance) > MOST_COVARIATES for _, stratum in strata)
    return _guided(
        love_plots(strata),
        "Before and after trimming and weighting. Left of the dotted line is good balance.",
        "Each point is the mean over the imputed copies." if is_imputed(report) else "",
        f"Each plot shows only the {MOST_COVARIATES} worst, before or after." if many else "",
    )


def overlap(report: Report, designs: Sequence[Result]) -> list[Block]:
    return _guided(
        overlap_plots(_named(report, designs), arm_names(report, designs[0])),
        "Scores before trimming. Where only one arm has rows, there is nothing to compare.",
        "They are those of the first imputed copy." if is_imputed(report) else "",
    )


def rates(report: SimulationReport) -> list[Block]:
    return _guided(
        [rates_plot(report.cells)],
        "Where the effects are equal this is the level, and should be near the dotted line. Where "
        "they differ it is the power. Bars are 95% Monte Carlo intervals.",
    )


def qq(report: SimulationReport) -> list[Block]:
    shown = nearest_null(report.cells)
    picked = f"These are the {len(shown)} settings with fewest rejections."
    return _guided(
        [qq_plot(shown, report.cells)],
        "Where the effects are equal, a valid test follows the diagonal. Below it, p-values are "
        "smaller than chance would make them.",
        picked if len(shown) < len(report.cells) else "",
    )
