"""The sections of a page: each a heading, a line on how to read it, plots and tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hetu_cli.errors import joined
from hetu_cli.report.plots.figures import Plot, finish, styled
from hetu_cli.report.plots.forest import forest_plot
from hetu_cli.report.plots.sensitivity import bounds_plots
from hetu_cli.report.plots.simulation import nearest_null, qq_figure, rates_figure
from hetu_cli.report.plots.strata import (
    MOST_COVARIATES,
    love_plots,
    outcome_plots,
    overlap_plots,
    pairs_forest,
)
from hetu_cli.report.plots.survival import survival_plots
from hetu_cli.report.tables.comparisons import MOST_PAIRS, pairs_table, shown_pairs, tests_table
from hetu_cli.report.tables.design import (
    design_table,
    detail_tables,
    distinct_designs,
    stratum_title,
)
from hetu_cli.report.tables.effects import effects_tables
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.sensitivity import MOST_BOUNDED, bounded_pairs, sensitivity_tables
from hetu_cli.report.tables.simulation import simulation_tables
from hetu_cli.report.tables.subgroups import manuscript_table, subgroup_tables
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.names import all_strata, is_imputed, is_weighted
from hetu_cli.report.text.numbers import percent, sentences
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result
from hetu_cli.results.simulation import SimulationReport

_FIRST_COPY = "The weights are those of the first imputed copy."


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    plots: list[Plot] = field(default_factory=list)
    sheets: list[Table] = field(default_factory=list)
    flows: dict[str, Result] = field(default_factory=dict)  # by a caption, if it needs one
    folded: dict[str, list[Table]] = field(default_factory=dict)
    note: str = ""
    leads: bool = False  # whether it stands right under the answers


def sections_of(report: Report | SimulationReport) -> list[Section]:
    with styled():
        if isinstance(report, SimulationReport):
            return list(_simulation(report))
        return [*(_findings(report) if report.has_effects else ()), *_designs(report)]


def _findings(report: Report) -> Iterator[Section]:
    for table in subgroup_tables(report):
        sheet = manuscript_table(table)
        yield Section(
            table.title,
            f"{_bars(report)} The dotted line is no effect.",
            [forest_plot(table)],
            folded={"The same as a table, to copy": [sheet]},
            note=sheet.note,
            leads=True,
        )
        for result in table.results:
            yield from _result(report, result, table.measures)


def _bars(report: Report) -> str:
    return f"Bars are {percent(1 - report.method.alpha)} confidence intervals."


def _result(report: Report, result: Result, measures: Measures) -> Iterator[Section]:
    name = result.outcome + (f" by {result.stratified_by}" if report.has_each else "")
    effects, tests = effects_tables(report, result, measures), tests_table(report, result, measures)
    pairs = pairs_table(report, result, measures, MOST_PAIRS)
    shown = shown_pairs(result, MOST_PAIRS)
    if len(shown) == 1:
        yield Section(f"Results for {name}", sheets=[tests, *effects, pairs])
    else:
        yield Section(f"Results for {name}", sheets=[tests, *effects])
        picked = (
            f"Only the {len(shown)} clearest of {len(result.pairs):,} pairs are shown, so they "
            "overstate the differences: judge them by their adjusted p-values."
            if len(shown) < len(result.pairs)
            else ""
        )
        yield Section(
            f"{name}: the strata compared",
            sentences(_bars(report), "The dotted line is equal effects.", picked),
            [pairs_forest(shown, result.outcome, measures)],
            [pairs],
        )
    if bounded := bounded_pairs(result, MOST_BOUNDED):
        yield Section(
            f"{name}: hidden confounding",
            "How far U could lie from its estimate if something unmeasured changed the odds of "
            "treatment up to Γ-fold. The dotted line is equal effects. Lines join the values of Γ "
            "that were computed.",
            bounds_plots(bounded),
            sensitivity_tables(report, result, MOST_BOUNDED),
        )
    if result.censoring:
        yield Section(
            f"{name}: survival by arm",
            sentences(
                f"{'Weighted ' if is_weighted(report) else ''}Kaplan-Meier curves. The higher "
                "curve has the longer survival, and the area between the two is the RMST "
                "difference. Numbers at risk are unweighted.",
                _FIRST_COPY if is_imputed(report) else "",
            ),
            survival_plots(result.strata, result.censoring),
        )
    elif not measures.risk:
        yield Section(
            f"{name}: weighted distributions by arm",
            sentences(
                "A curve further right has higher outcomes. The outer 2% at each end may lie "
                "beyond the axis.",
                "The covariates' part has been subtracted." if result.outcome_adjusted else "",
                _FIRST_COPY if is_imputed(report) else "",
            ),
            outcome_plots(result.strata, result.outcome),
        )


def _designs(report: Report) -> Iterator[Section]:
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        which = f" (for {outcome})" if len(distinct) > 1 else ""
        sheet = design_table(report, designs)
        yield Section(f"From rows read to rows analysed{which}", "", [], [sheet], _flows(designs))
        strata = [
            ((f"{result.stratified_by}: " if report.has_each else "") + stratum.label, stratum)
            for result in designs
            for stratum in all_strata(result)
        ]
        if love := love_plots(strata):
            text = sentences(
                "Before and after trimming and weighting. Left of the dotted line is good balance.",
                "Each point is the mean over the imputed copies." if is_imputed(report) else "",
                f"Each plot shows only the {MOST_COVARIATES} worst, before or after."
                if any(len(stratum.balance) > MOST_COVARIATES for _, stratum in strata)
                else "",
            )
            yield Section(f"Covariate balance{which}", text, love)
        if overlap := overlap_plots(strata):
            text = (
                "Scores before trimming. Where only one arm has rows, there is nothing to compare."
            )
            yield Section(
                f"Overlap of propensity scores{which}",
                text + (" They are those of the first imputed copy." if is_imputed(report) else ""),
                overlap,
            )
        folded = {
            name: detail_tables(report, result, stratum)
            for result in designs
            for stratum in all_strata(result)
            for name in [stratum_title(report, result, stratum)]
        }
        if any(folded.values()):
            yield Section(f"Models and balance tables{which}", folded=folded)


def _flows(designs: list[Result]) -> dict[str, Result]:
    """One for all the subgroup variables that lose the same rows."""
    alike: dict[str, list[Result]] = {}
    for result in designs:
        alike.setdefault(repr((result.rows, result.dropped)), []).append(result)
    return {
        (f"By {joined([result.stratified_by for result in own])}" if len(alike) > 1 else ""): own[0]
        for own in alike.values()
    }


def _simulation(report: SimulationReport) -> Iterator[Section]:
    cells = report.cells
    rates = finish(
        rates_figure(cells),
        "Each test's rejection rate in each setting. The table below has the figures.",
    )
    yield Section(
        "How often each test rejects",
        "Where the effects are equal this is the level, and should be near the dotted line. Where "
        "they differ it is the power. Bars are 95% Monte Carlo intervals.",
        [rates],
        simulation_tables(report),
    )
    shown = nearest_null(cells)
    qq = finish(
        qq_figure(shown, cells),
        "QQ plots of each test's p-values against the uniform distribution.",
    )
    text = sentences(
        "Where the effects are equal, a valid test follows the diagonal. Below it, p-values are "
        "smaller than chance would make them.",
        f"These are the {len(shown)} settings with fewest rejections."
        if len(shown) < len(cells)
        else "",
    )
    yield Section("P-values against the uniform distribution", text, [qq])
