"""One self-contained HTML page: no script, no network, and plots as inline SVG."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hetu_cli.report import plots, sheets, simulation_plots, wording
from hetu_cli.report.figures import Plot, finish, styled, with_own_ids
from hetu_cli.report.formats import percent, printable
from hetu_cli.report.methods import methods_paragraph
from hetu_cli.report.sheets import Sheet
from hetu_cli.results.design import DesignResult
from hetu_cli.results.effects import Result
from hetu_cli.results.reports import DesignReport, Document, Report
from hetu_cli.results.simulation import SimulationReport

MOST_PAIRS = 28


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    plots: list[Plot] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    flow: DesignResult | Result | None = None
    folded: dict[str, list[Sheet]] = field(default_factory=dict)


def page_html(report: Document) -> str:
    assert isinstance(report, Report | DesignReport | SimulationReport)
    with styled():
        if isinstance(report, SimulationReport):
            heading, sections = "Level and power, by simulation", list(_simulation(report))
        elif isinstance(report, Report):
            heading = (
                f"Does the effect of {report.provenance.treatment.column} differ between strata?"
            )
            sections = [*_findings(report), *_designs(report)]
        else:
            heading = f"Design for the effect of {report.provenance.treatment.column}"
            sections = list(_designs(report))
    methods, references = methods_paragraph(report)
    provenance = report.provenance
    facts = {"hetu": provenance.hetu, **provenance.libraries}
    if not isinstance(report, SimulationReport):
        facts["data sha256"] = report.provenance.data_sha256
    config = json.dumps(provenance.config, indent=2, ensure_ascii=False).split("\n")
    return _render(
        "page.html",
        report,
        heading=heading,
        sections=sections,
        methods=methods,
        references=references,
        facts=facts,
        config=config,
    )


def notebook_html(report: Document) -> str:
    """The answer and the main tables, as a fragment with no styles of its own."""
    shown: list[Sheet] = []
    if isinstance(report, Report):
        for result in report.results:
            shown += [
                sheets.tests_sheet(report, result),
                sheets.effects_sheet(report, result),
                sheets.pairs_sheet(report, result, MOST_PAIRS),
            ]
        shown += map(sheets.design_sheet, sheets.distinct_designs(report))
    return _render("notebook.html", report, sheets=shown)


def _render(template: str, report: Document, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("hetu_cli.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    numbers = count()
    environment.filters["svg"] = lambda plot: Markup(with_own_ids(plot, next(numbers)))
    answers = []
    if isinstance(report, Report):
        answers = [(wording.verdict(report, r), wording.reading(report, r)) for r in report.results]
    elif isinstance(report, DesignReport):
        answers = [_design_answer(result) for result in sheets.distinct_designs(report)]
    return environment.get_template(template).render(
        answers=answers,
        warnings=wording.grouped_warnings(report.warnings),
        settings=wording.settings(report) if isinstance(report, Report | DesignReport) else [],
        **values,
    )


def _design_answer(result: DesignResult | Result) -> tuple[str, str]:
    sizes = [
        max((abs(row.after.smd or 0) for row in stratum.balance), default=0)
        for stratum in result.strata
    ]
    balanced = sum(size <= 0.1 for size in sizes)
    headline = f"{balanced} of {len(sizes)} strata have no standardised difference over 0.1."
    headline = headline if any(s.balance for s in result.strata) else "No covariates were listed."
    return headline, f"Rows: {wording.rows_line(result)}. This page shows no outcome."


def _findings(report: Report) -> Iterator[Section]:
    bars = f"Bars are {percent(1 - report.method.alpha)} confidence intervals."
    for result in report.results:
        name, strata = result.outcome, sheets.all_effects(result)
        pairs = sheets.shown_pairs(result, MOST_PAIRS)
        picked = ""
        if len(pairs) < len(result.pairwise):
            picked = (
                f" Only the {len(pairs)} clearest of {len(result.pairwise):,} pairs are shown, so "
                "they overstate the differences: judge them by their adjusted p-values."
            )
        yield Section(f"Results for {name}", sheets=[sheets.tests_sheet(report, result)])
        effects = [plots.effects_forest(strata, name)], [sheets.effects_sheet(report, result)]
        yield Section(
            f"{name}: each stratum's effect", f"{bars} The dotted line is no effect.", *effects
        )
        yield Section(
            f"{name}: the strata compared",
            f"{bars} The dotted line is equal effects.{picked}",
            [plots.pairs_forest(pairs, name)],
            [sheets.pairs_sheet(report, result, MOST_PAIRS)],
        )
        adjusted = " The covariates' part has been subtracted." * report.method.adjust_outcome
        yield Section(
            f"{name}: weighted distributions by arm",
            "A curve further right has higher outcomes. The outer 2% at each end may lie beyond "
            f"the axis.{adjusted}",
            plots.outcome_plots(result.strata, name),
        )


def _designs(report: Report | DesignReport) -> Iterator[Section]:
    designs = sheets.distinct_designs(report)
    for result in designs:
        which = f" (rows that have {result.outcome})" if len(designs) > 1 else ""
        strata = sheets.all_strata(result)
        yield Section(
            f"From rows read to rows analysed{which}", "", [], [sheets.design_sheet(result)], result
        )
        if love := plots.love_plots(strata):
            text = (
                "Before and after trimming and weighting. Left of the dotted line is good balance."
            )
            if any(len(stratum.balance) > plots.MOST_COVARIATES for stratum in strata):
                text += f" Each plot shows only the {plots.MOST_COVARIATES} worst, before or after."
            yield Section(f"Covariate balance{which}", text, love)
        if overlap := plots.overlap_plots(strata):
            text = (
                "Scores before trimming. Where only one arm has rows, there is nothing to compare."
            )
            yield Section(f"Overlap of propensity scores{which}", text, overlap)
        folded = {stratum.label: sheets.detail_sheets(stratum) for stratum in strata}
        if any(folded.values()):
            yield Section(f"Models and balance tables{which}", folded=folded)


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
        [sheets.simulation_sheet(report), *sheets.losses_sheets(report)],
    )
    shown = simulation_plots.nearest_null(cells)
    some = f" These are the {len(shown)} settings with fewest rejections." * (
        len(shown) < len(cells)
    )
    qq = finish(
        simulation_plots.qq_figure(shown, cells),
        "QQ plots of each test's p-values against the uniform distribution.",
    )
    yield Section(
        "P-values against the uniform distribution",
        "Where the effects are equal, a valid test follows the diagonal. Below it, p-values are "
        f"smaller than chance would make them.{some}",
        [qq],
    )
