"""One self-contained HTML page: no script, no network, and plots as inline SVG."""

import json
from functools import cache
from itertools import count
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hetu_cli.report.tables.comparisons import MOST_PAIRS, pairs_table, tests_table
from hetu_cli.report.tables.design import design_table, distinct_designs
from hetu_cli.report.tables.effects import effects_tables
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.simulation import simulation_tables
from hetu_cli.report.tables.subgroups import manuscript_table, subgroup_tables
from hetu_cli.report.text.answer import Answer, answers, design_answer
from hetu_cli.report.text.assumptions import assumptions
from hetu_cli.report.text.methods import methods_paragraph
from hetu_cli.report.text.names import rows_line
from hetu_cli.report.text.numbers import printable
from hetu_cli.report.text.settings import settings
from hetu_cli.report.text.warnings import cautions, notes_line
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.simulation import SimulationReport


def page_html(report: Document) -> str:
    from hetu_cli.report.sections import sections_of  # a notebook's fragment needs no matplotlib

    assert isinstance(report, Report | SimulationReport)
    provenance = report.provenance
    facts = {"hetu": provenance.hetu, **provenance.libraries}
    for name, versions in provenance.worker_libraries.items():
        facts[f"{name} on workers"] = ", ".join(versions)
    heading, lines, assumed = "Level and power, by simulation", [], []
    if not isinstance(report, SimulationReport):
        facts["data sha256"] = report.provenance.data_sha256
        lines, assumed = settings(report), assumptions(report)
        effect = f"the effect of {report.provenance.treatment.column}"
        heading = f"Design for {effect}"
        if report.has_effects:
            heading = f"Does {effect} differ between subgroups?"
    methods, references = methods_paragraph(report)
    return _render(
        "page.html",
        report,
        heading=heading,
        settings=lines,
        sections=sections_of(report),
        assumptions=assumed,
        methods=methods,
        references=references,
        facts=facts,
        config=json.dumps(provenance.config, indent=2, ensure_ascii=False).split("\n"),
    )


def notebook_html(report: Document) -> str:
    """The answer and the main tables, as a fragment with no styles of its own."""
    shown: list[Table] = []
    if isinstance(report, SimulationReport):
        shown += simulation_tables(report)
    for table in (
        subgroup_tables(report) if isinstance(report, Report) and report.has_effects else ()
    ):
        if table.report.has_each:
            shown.append(manuscript_table(table))
        else:
            own = table.report, table.results[0], table.measures
            shown += [*effects_tables(*own), pairs_table(*own, MOST_PAIRS), tests_table(*own)]
    if isinstance(report, Report):
        for designs in distinct_designs(report).values():
            shown.append(design_table(report, designs))
    return _render("notebook.html", report, sheets=shown)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("hetu_cli.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def _render(template: str, report: Document, **values: Any) -> str:
    numbers = count()
    given = cautions(report)
    notes = [each for each in given if each.severity == "note"]
    return (
        _templates()
        .get_template(template)
        .render(
            svg=lambda plot: Markup(plot.with_own_ids(next(numbers))),
            answers=_answers(report),
            warnings=[each for each in given if each.severity != "note"],
            notes=notes,
            notes_line=notes_line(notes),
            **values,
        )
    )


def _answers(report: Document) -> list[Answer]:
    if not isinstance(report, Report) or report.has_effects:
        return answers(report) if isinstance(report, Report) else []
    found, distinct = [], distinct_designs(report)
    for outcome, designs in distinct.items():
        lines = dict.fromkeys(map(rows_line, designs))
        which = f" for {outcome}" if len(distinct) > 1 else ""
        rows = f"Rows{which}: {'; or '.join(lines)}. Effects were not estimated."
        found.append(Answer(design_answer(designs), rows))
    return found
