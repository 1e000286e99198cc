"""A report's outline as HTML: no script, no network, and plots as inline SVG."""

import json
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hetu_cli.report.labels import titled
from hetu_cli.report.outline import Level, outline
from hetu_cli.report.tables.model import spanners, text_of
from hetu_cli.report.text.numbers import printable
from hetu_cli.report.text.warnings import notes_line
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.simulation import SimulationReport


def page_html(report: Document) -> str:
    assert isinstance(report, Report | SimulationReport)
    provenance, heading = report.provenance, "Level and power, by simulation"
    facts = {"hetu": provenance.hetu, **provenance.libraries}
    for name, versions in provenance.worker_libraries.items():
        facts[f"{name} on workers"] = ", ".join(versions)
    if isinstance(report, Report):
        facts["data sha256"] = report.provenance.data_sha256
        effect = f"the effect of {titled(report, report.provenance.treatment.column)}"
        heading = (
            f"Does {effect} differ between subgroups?"
            if report.has_effects
            else f"Design for {effect}"
        )
    config = json.dumps(provenance.config, indent=2, ensure_ascii=False).split("\n")
    return _render("page.html", report, Level.PAGE, heading=heading, facts=facts, config=config)


def notebook_html(report: Document) -> str:
    """The screen, as a fragment with no styles of its own."""
    return _render("notebook.html", report, Level.SCREEN)


@cache
def _templates() -> Environment:
    found = Environment(
        loader=PackageLoader("hetu_cli.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    found.globals |= {"spanners": spanners, "text_of": text_of, "notes_line": notes_line}
    found.filters["kind"] = lambda block: type(block).__name__
    return found


def _render(template: str, report: Document, level: Level, **values: Any) -> str:
    sections = [each for each in outline(report, level) if each.blocks]
    return _templates().get_template(template).render(sections=sections, **values)
