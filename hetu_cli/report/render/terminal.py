"""A report's outline on a terminal, and its warnings."""

import io
from collections.abc import Sequence
from itertools import groupby

from rich.console import Console
from rich.text import Text

from hetu_cli.report.blocks import Answer, Block, Facts, Folded, Prose
from hetu_cli.report.labels import for_people
from hetu_cli.report.outline import Level, outline
from hetu_cli.report.render.console import labelled, prose, show_table
from hetu_cli.report.tables.model import Table
from hetu_cli.report.text.numbers import sentences
from hetu_cli.report.text.warnings import Caution, cautions, notes_line
from hetu_cli.results.reports import Document

MOST_PLACES = 4  # in one finding, on the screen
MOST_CODES = 3  # there, unless more are serious

_COLOURS = {"serious": "bold red", "warning": "yellow", "note": "dim"}


def show(console: Console, report: Document, details: bool = False) -> None:
    sections = outline(report, Level.DETAILS if details else Level.SCREEN)
    blocks: list[Block] = []
    for block in (each for section in sections for each in section.blocks):
        blocks += block.tables if isinstance(block, Folded) else [block]
    before = None
    for block in (
        b
        for b in blocks
        if isinstance(b, Answer | Facts | Table) or (isinstance(b, Prose) and b.text)
    ):
        if before and not (
            type(before) is type(block) and isinstance(block, Facts | Prose) and _runs_on(block)
        ):
            console.print()
        _show(console, before := block)


def _runs_on(block: Facts | Prose) -> bool:
    return isinstance(block, Facts) or block.is_note


def _show(console: Console, block: Answer | Facts | Table | Prose) -> None:
    if isinstance(block, Table):
        show_table(console, block)
    elif isinstance(block, Facts):
        labelled(console, block.lines)
    elif isinstance(block, Prose):
        prose(console, block.text, "dim" if block.is_note else "")
    else:
        prose(console, block.verdict, "bold")
        if block.reading:
            prose(console, block.reading)


def as_text(report: Document, details: bool = False) -> str:
    buffer = io.StringIO()
    console = Console(file=buffer, width=80, color_system=None, force_jupyter=False)
    show_warnings(console, report, details)
    show(console, report, details)
    return buffer.getvalue()


def show_warnings(console: Console, report: Document, details: bool = False) -> None:
    """Without `details`, each code is given once, and the least of them by name alone."""
    given = cautions(for_people(report), 1000 if details else MOST_PLACES)
    by_code = [list(alike) for _, alike in groupby(given, lambda each: (each.severity, each.code))]
    if details:
        for each in given:
            _in_detail(console, each)
        return
    notes = [each for each in given if each.severity == "note"]
    grave = [alike for alike in by_code if alike[0].severity != "note"]
    room = max(MOST_CODES, sum(alike[0].severity == "serious" for alike in grave))
    for alike in grave[:room]:
        _in_brief(console, alike)
    if rest := ", ".join(dict.fromkeys(alike[0].code for alike in grave[room:])):
        prose(console, f"{rest} (see --details).", lead=Text("Also: ", "yellow"), hang=2)
    if notes:
        prose(console, notes_line(notes), "dim", lead=Text("Notes: ", "dim"), hang=2)


def _lead(given: Caution) -> Text:
    name = f"{'Note' if given.severity == 'note' else 'Warning'} [{given.code}]"
    return Text(
        f"{name}{' (serious)' if given.severity == 'serious' else ''} ", _COLOURS[given.severity]
    )


def _in_brief(console: Console, alike: Sequence[Caution]) -> None:
    first, more = alike[0], sum(len(each.findings) for each in alike) - 1
    others = f"({more:,} more like it.)" if more else ""
    prose(console, sentences(first.findings[0], others, first.step), lead=_lead(first), hang=2)


def _in_detail(console: Console, given: Caution) -> None:
    if len(given.findings) == 1:
        prose(console, sentences(given.findings[0], given.advice), lead=_lead(given), hang=2)
        return
    prose(console, "", lead=_lead(given))
    for finding in given.findings:
        prose(console, finding, lead=Text("  - "), hang=4)
    if given.advice:
        prose(console, given.advice, lead=Text("  "), hang=2)
