"""The sections of a page: each a heading, a line on how to read it, plots and tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hetu_cli.report.plots import simulation as simulation_plots
from hetu_cli.report.plots import strata as plots
from hetu_cli.report.plots.figures import Plot, finish, styled
from hetu_cli.report.plots.forest import forest_plot
from hetu_cli.report.plots.sensitivity import bounds_plots
from hetu_cli.report.plots.survival import survival_plots
from hetu_cli.report.tables import design as design_sheets
from hetu_cli.report.tables import effects as effect_sheets
from hetu_cli.report.tables import sensitivity
from hetu_cli.report.tables.effects import MOST_PAIRS
from hetu_cli.report.tables.model import Sheet
from hetu_cli.report.tables.simulation import simulation_sheets
from hetu_cli.report.tables.subgroups import manuscript_sheet, subgroup_tables
from hetu_cli.report.text.measures import Scales
from hetu_cli.report.text.names import Analysis, Design, all_strata, has_each, is_imputed
from hetu_cli.report.text.numbers import joined, percent, sentences
from hetu_cli.results.effects import Result
from hetu_cli.results.reports import Report
from hetu_cli.results.simulation import SimulationReport

_FIRST_COPY = "The weights are those of the first imputed copy."


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    plots: list[Plot] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    flows: dict[str, Design] = field(default_factory=dict)  # by a caption, if it needs one
    folded: dict[str, list[Sheet]] = field(default_factory=dict)
    note: str = ""
    leads: bool = False  # whether it stands right under the answers


def sections_of(report: Analysis | SimulationReport) -> list[Section]:
    with styled():
        if isinstance(report, SimulationReport):
            return list(_simulation(report))
        return [*(_findings(report) if isinstance(report, Report) else ()), *_designs(report)]


def _findings(report: Report) -> Iterator[Section]:
    for table in subgroup_tables(report):
        sheet = manuscript_sheet(table)
        yield Section(
            table.title,
            f"{_bars(report)} The dotted line is no effect.",
            [forest_plot(table)],
            folded={"The same as a table, to copy": [sheet]},
            note=sheet.note,
            leads=True,
        )
        for result in table.results:
            yield from _result(report, result, table.scales)


def _bars(report: Report) -> str:
    return f"Bars are {percent(1 - report.method.alpha)} confidence intervals."


def _result(report: Report, result: Result, scales: Scales) -> Iterator[Section]:
    name = result.outcome + f" by {result.stratified_by}" * has_each(report)
    *effects, pairs, tests = effect_sheets.result_sheets(report, result, scales)
    shown = effect_sheets.shown_pairs(result, MOST_PAIRS)
    if len(shown) == 1:
        yield Section(f"Results for {name}", sheets=[tests, *effects, pairs])
    else:
        yield Section(f"Results for {name}", sheets=[tests, *effects])
        picked = len(shown) < len(result.pairwise) and (
            f"Only the {len(shown)} clearest of {len(result.pairwise):,} pairs are shown, so they "
            "overstate the differences: judge them by their adjusted p-values."
        )
        yield Section(
            f"{name}: the strata compared",
            sentences(_bars(report), "The dotted line is equal effects.", picked),
            [plots.pairs_forest(shown, result.outcome, scales)],
            [pairs],
        )
    if bounded := sensitivity.bounded_pairs(result, sensitivity.MOST_PAIRS):
        yield Section(
            f"{name}: hidden confounding",
            "How far U could lie from its estimate if something unmeasured changed the odds of "
            "treatment up to Γ-fold. The dotted line is equal effects. Lines join the values of Γ "
            "that were computed.",
            bounds_plots(bounded),
            sensitivity.sensitivity_sheets(report, result, sensitivity.MOST_PAIRS),
        )
    if result.censoring:
        yield Section(
            f"{name}: survival by arm",
            sentences(
                f"{'Weighted ' * effect_sheets.is_weighted(report)}Kaplan-Meier curves. The higher "
                "curve has the longer survival, and the area between the two is the RMST "
                "difference. Numbers at risk are unweighted.",
                is_imputed(report) and _FIRST_COPY,
            ),
            survival_plots(result.strata, result.censoring),
        )
    elif scales.kind == "numeric":
        yield Section(
            f"{name}: weighted distributions by arm",
            sentences(
                "A curve further right has higher outcomes. The outer 2% at each end may lie "
                "beyond the axis.",
                result.outcome_adjusted and "The covariates' part has been subtracted.",
                is_imputed(report) and _FIRST_COPY,
            ),
            plots.outcome_plots(result.strata, result.outcome),
        )


def _designs(report: Analysis) -> Iterator[Section]:
    distinct = design_sheets.distinct_designs(report)
    for outcome, designs in distinct.items():
        which = f" (for {outcome})" * (len(distinct) > 1)
        sheet = design_sheets.design_sheet(report, designs)
        yield Section(f"From rows read to rows analysed{which}", "", [], [sheet], _flows(designs))
        strata = [
            (f"{result.stratified_by}: " * has_each(report) + stratum.label, stratum)
            for result in designs
            for stratum in all_strata(result)
        ]
        if love := plots.love_plots(strata):
            text = sentences(
                "Before and after trimming and weighting. Left of the dotted line is good balance.",
                is_imputed(report) and "Each point is the mean over the imputed copies.",
                any(len(stratum.balance) > plots.MOST_COVARIATES for _, stratum in strata)
                and f"Each plot shows only the {plots.MOST_COVARIATES} worst, before or after.",
            )
            yield Section(f"Covariate balance{which}", text, love)
        if overlap := plots.overlap_plots(strata):
            text = (
                "Scores before trimming. Where only one arm has rows, there is nothing to compare."
            )
            yield Section(
                f"Overlap of propensity scores{which}",
                text + " They are those of the first imputed copy." * is_imputed(report),
                overlap,
            )
        folded = {
            name: design_sheets.detail_sheets(report, result, stratum)
            for result in designs
            for stratum in all_strata(result)
            for name in [design_sheets.stratum_title(report, result, stratum)]
        }
        if any(folded.values()):
            yield Section(f"Models and balance tables{which}", folded=folded)


def _flows(designs: list[Design]) -> dict[str, Design]:
    """One for all the subgroup variables that lose the same rows."""
    alike: dict[str, list[Design]] = {}
    for result in designs:
        alike.setdefault(repr((result.rows, result.dropped)), []).append(result)
    return {
        f"By {joined([result.stratified_by for result in own])}" * (len(alike) > 1): own[0]
        for own in alike.values()
    }


def _simulation(report: SimulationReport) -> Iterator[Section]:
    cells = report.cells
    rates = finish(
        simulation_plots.rates_figure(cells),
        "Each test's rejection rate in each setting. The table below has the figures.",
    )
    yield Section(
        "How often each test rejects",
        "Where the effects are equal this is the level, and should be near the dotted line. Where "
        "they differ it is the power. Bars are 95% Monte Carlo intervals.",
        [rates],
        simulation_sheets(report),
    )
    shown = simulation_plots.nearest_null(cells)
    qq = finish(
        simulation_plots.qq_figure(shown, cells),
        "QQ plots of each test's p-values against the uniform distribution.",
    )
    text = sentences(
        "Where the effects are equal, a valid test follows the diagonal. Below it, p-values are "
        "smaller than chance would make them.",
        len(shown) < len(cells) and f"These are the {len(shown)} settings with fewest rejections.",
    )
    yield Section("P-values against the uniform distribution", text, [qq])
