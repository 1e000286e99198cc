"""Reports for the terminal: what is shown, in which order, and what waits for --details."""

import io
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Console
from rich.text import Text

from hetu_cli.errors import joined
from hetu_cli.report.render.console import labelled, prose, show_table
from hetu_cli.report.tables.comparisons import pairs_table, tests_table
from hetu_cli.report.tables.design import (
    design_table,
    detail_tables,
    distinct_designs,
    stratum_title,
    worst_balance_table,
)
from hetu_cli.report.tables.effects import effects_tables
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.sensitivity import sensitivity_tables
from hetu_cli.report.tables.simulation import simulation_tables
from hetu_cli.report.tables.subgroups import Subgroups, subgroup_tables, terminal_table
from hetu_cli.report.text.answer import answers, design_answer
from hetu_cli.report.text.names import all_strata, rows_line
from hetu_cli.report.text.numbers import sentences
from hetu_cli.report.text.settings import settings
from hetu_cli.report.text.warnings import Caution, cautions, notes_line
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.result import Result
from hetu_cli.results.simulation import SimulationReport

MANY_STRATA = 8
MOST_DESIGN_ROWS = 12
MOST_COVARIATES = 5
MOST_FORMULAS, MOST_FORMULA_LETTERS = 4, 600
MOST_PAIRS = 6
MOST_FINDINGS = 3  # of one code
MOST_PLACES = 6  # in one finding

_COLOURS = {"serious": "bold red", "warning": "yellow", "note": "dim"}


def show(console: Console, report: Document, details: bool = False) -> None:
    if isinstance(report, SimulationReport):
        for place, sheet in enumerate(simulation_tables(report)):
            show_table(console, sheet, first=not place)
    elif isinstance(report, Report) and not report.has_effects:
        _fit(console, report, details)
    elif isinstance(report, Report):
        _test(console, report, details)


def as_text(report: Document) -> str:
    buffer = io.StringIO()
    console = Console(file=buffer, width=80, color_system=None, force_jupyter=False)
    show_warnings(console, report)
    show(console, report)
    return buffer.getvalue()


def show_warnings(console: Console, report: Document, details: bool = False) -> None:
    given = cautions(report) if details else cautions(report, MOST_PLACES)
    notes = [] if details else [each for each in given if each.severity == "note"]
    shown = (each for each in given if each not in notes)
    for _, alike in groupby(shown, lambda each: (each.severity, each.code)):
        _warnings_of_one_code(console, list(alike), details)
    if notes:
        prose(console, notes_line(notes), "dim", lead=Text("Notes: ", "dim"), hang=2)


def _warnings_of_one_code(console: Console, alike: Sequence[Caution], details: bool) -> None:
    severity, count = alike[0].severity, sum(len(each.findings) for each in alike)
    name = f"{'Note' if severity == 'note' else 'Warning'} [{alike[0].code}]"
    lead = Text(f"{name}{' (serious)' if severity == 'serious' else ''} ", _COLOURS[severity])
    room = count if details or count <= MOST_FINDINGS + 1 else MOST_FINDINGS
    hidden = count - room
    for each in alike:
        findings, room = each.findings[:room], max(room - len(each.findings), 0)
        if len(each.findings) == len(findings) == 1:
            prose(console, sentences(findings[0], each.advice), lead=lead, hang=2)
        elif findings:
            prose(console, "", lead=lead)
            for finding in findings:
                prose(console, finding, lead=Text("  - "), hang=4)
            if each.advice:
                prose(console, each.advice, lead=Text("  "), hang=2)
    if hidden:
        prose(console, f"... and {hidden} more like it; --details lists them.", lead=Text("  "))


def _fit(console: Console, report: Report, details: bool) -> None:
    labelled(console, settings(report, details))
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        _rows(console, designs, outcome if len(distinct) > 1 else None)
        _formulas(console, report, designs, details)
        most = None if details else MOST_DESIGN_ROWS
        show_table(console, design_table(report, designs, most))
        worst = worst_balance_table(report, designs, MOST_COVARIATES)
        for sheet in _details(report, designs) if details else filter(None, [worst]):
            show_table(console, sheet)
        console.print()
        prose(console, design_answer(designs), "bold")
    if not details:
        prose(console, "--details adds every stratum's model and balance table.", "dim")


def _test(console: Console, report: Report, details: bool) -> None:
    brief = not details and (report.has_each or len(report.results[0].strata) > MANY_STRATA)
    labelled(console, settings(report, details))
    distinct = distinct_designs(report)
    if brief and len({tuple(map(rows_line, own)) for own in distinct.values()}) == 1:
        distinct = {"": [result for own in distinct.values() for result in own]}
    for outcome, designs in distinct.items():
        _rows(console, designs, outcome if len(distinct) > 1 else None)
        _formulas(console, report, designs, details)
        sheets = [] if brief else [design_table(report, designs)]
        for sheet in [*sheets, *(_details(report, designs) if details else ())]:
            show_table(console, sheet)
    for table in subgroup_tables(report):
        for sheet in _results(table, details, brief):
            show_table(console, sheet)
    if not details:
        console.print()
        more = "each variable's tests, pairs, models and balance" if report.has_each else ""
        prose(console, f"--details adds {more or 'every model, balance table and pair'}.", "dim")
    _answers(console, report, details)


def _rows(console: Console, designs: Sequence[Result], outcome: str | None) -> None:
    lines: dict[str, list[str]] = {}
    for result in designs:
        lines.setdefault(rows_line(result), []).append(result.stratified_by)
    if outcome:
        console.print()
    for place, (line, names) in enumerate(lines.items()):
        line += f" (by {joined(list(dict.fromkeys(names)))})" if len(lines) > 1 else ""
        line += f" (for {outcome})" if outcome else ""
        labelled(console, [("" if place else "Rows", line)])


def _formulas(console: Console, report: Report, designs: Sequence[Result], details: bool) -> None:
    """Those that `auto` chose, if they are few. With --details, each stands under its model."""
    chosen = [
        f"{stratum_title(report, result, stratum)}: {stratum.propensity.formula}"
        for result in designs
        for stratum in all_strata(result)
        if stratum.propensity and stratum.propensity.selected
    ]
    many = len(chosen) > MOST_FORMULAS or len({result.outcome for result in designs}) > 1
    if chosen and (many or sum(map(len, chosen)) > MOST_FORMULA_LETTERS):
        chosen = ["--details lists each stratum's formula"]
    labelled(
        console, [("Chosen" if not k else "", line) for k, line in enumerate(chosen) if not details]
    )


def _details(report: Report, designs: Sequence[Result]) -> Iterator[Table]:
    for result in designs:
        for stratum in all_strata(result):
            yield from detail_tables(report, result, stratum)


def _results(table: Subgroups, details: bool, brief: bool) -> Iterator[Table]:
    report, measures, each = table.report, table.measures, table.report.has_each
    if brief and not each:
        yield terminal_table(table)
    for result in () if brief and each else table.results:
        yield from () if brief else effects_tables(report, result, measures)
        yield pairs_table(report, result, measures, None if details else MOST_PAIRS)
        yield tests_table(report, result, measures)
        yield from sensitivity_tables(report, result, None if details else 1)
    if each:
        yield terminal_table(table)


def _answers(console: Console, report: Report, details: bool) -> None:
    """Last, since that is what stays on the screen."""
    for answer in answers(report, in_full=details):
        console.print()
        prose(console, answer.verdict, "bold")
        if answer.reading:
            prose(console, answer.reading)
    if codes := dict.fromkeys(each.code for each in cautions(report) if each.severity != "note"):
        if len(report.results) > 1:
            console.print()
        what = f"warning{'s' if len(codes) > 1 else ''} ({', '.join(codes)})"
        prose(console, f"Read the {what} before relying on this.", "yellow")
