"""Reports for the terminal. Labels may fold over lines; a number is never cut or wrapped."""

import io
from collections.abc import Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hetu_cli.notices import Notice
from hetu_cli.report import sheets, wording
from hetu_cli.report.formats import printable
from hetu_cli.report.sheets import Sheet
from hetu_cli.results.effects import Result
from hetu_cli.results.reports import DesignReport, Document, Report
from hetu_cli.results.simulation import SimulationReport

MANY_STRATA = 8
MOST_PAIRS = 6
MOST_WARNINGS = 2  # of one code

_GLUE = "\ue000"  # stands for a space at which a line must not break
_GAP = 2
_NARROWEST_LABEL = 14
_WIDEST_PROSE = 100


def show(console: Console, report: Document, details: bool = False) -> None:
    if isinstance(report, SimulationReport):
        show_sheet(console, sheets.simulation_sheet(report), first=True)
        for sheet in sheets.losses_sheets(report):
            show_sheet(console, sheet)
    elif isinstance(report, Report | DesignReport):
        _settings(console, wording.settings(report))
        _designs(console, report, details)
        if isinstance(report, Report):
            for result in report.results:
                _effects(console, report, result, details)
            _answers(console, report, details)


def show_warnings(console: Console, warnings: Sequence[Notice], details: bool = False) -> None:
    for code, messages in wording.grouped_warnings(warnings).items():
        hidden = (
            0 if details or len(messages) <= MOST_WARNINGS + 1 else len(messages) - MOST_WARNINGS
        )
        for message in messages[: len(messages) - hidden]:
            _prose(console, Text.assemble((f"Warning [{code}] ", "yellow"), printable(message)))
        if hidden:
            more = f"... and {hidden} more like it; --details lists them."
            _prose(console, Text.assemble((f"Warning [{code}] ", "yellow"), more))


def as_text(report: Document) -> str:
    buffer = io.StringIO()
    console = Console(file=buffer, width=80, color_system=None, force_jupyter=False)
    show_warnings(console, report.warnings)
    show(console, report)
    return buffer.getvalue()


def _is_compact(report: Report | DesignReport, details: bool) -> bool:
    return (
        isinstance(report, Report) and len(report.results[0].strata) > MANY_STRATA and not details
    )


def _designs(console: Console, report: Report | DesignReport, details: bool) -> None:
    designs = sheets.distinct_designs(report)
    for result in designs:
        rows = wording.rows_line(result)
        if len(designs) > 1:
            console.print()
            rows += f" (the rows that have {result.outcome})"
        _settings(console, [("Rows", rows)])
        if not _is_compact(report, details):
            show_sheet(console, sheets.design_sheet(result))
        few = isinstance(report, DesignReport) and len(result.strata) <= MANY_STRATA
        for stratum in sheets.all_strata(result):
            if details:
                for sheet in sheets.detail_sheets(stratum):
                    show_sheet(console, sheet)
            elif few and stratum.balance:
                show_sheet(console, sheets.balance_sheet(stratum))
    if isinstance(report, DesignReport) and not details:
        console.print()
        _prose(console, Text("--details adds each stratum's model and balance.", "dim"))


def _effects(console: Console, report: Report, result: Result, details: bool) -> None:
    effects = sheets.compact_sheet if _is_compact(report, details) else sheets.effects_sheet
    show_sheet(console, effects(report, result))
    show_sheet(console, sheets.pairs_sheet(report, result, None if details else MOST_PAIRS))
    show_sheet(console, sheets.tests_sheet(report, result))


def _answers(console: Console, report: Report, details: bool) -> None:
    """Last, since that is what stays on the screen."""
    console.print()
    if not details:
        _prose(console, Text("--details adds every model, balance table and pair.", "dim"))
    for result in report.results:
        console.print()
        claim, bracket, figure = printable(wording.verdict(report, result)).rpartition("(p ")
        whole = claim + (bracket + figure).replace(" ", _GLUE) if bracket else figure
        _prose(console, Text(whole, "bold"))
        _prose(console, Text(printable(wording.reading(report, result))))
    if count := sum(map(len, wording.grouped_warnings(report.warnings).values())):
        what = f"{count} warnings" if count > 1 else "warning"
        _prose(console, Text(f"Read the {what} before relying on this.", "yellow"))


def _settings(console: Console, lines: list[tuple[str, str]]) -> None:
    for name, value in lines:
        wrapped = Text(printable(value)).wrap(console, max(20, _prose_width(console) - 9))
        for place, line in enumerate(wrapped):
            line.rstrip()
            console.print(
                Text.assemble((f"{'' if place else name:9}", "bold"), line), soft_wrap=True
            )


def _prose_width(console: Console) -> int:
    return max(30, min(console.width, _WIDEST_PROSE))


def _prose(console: Console, text: Text) -> None:
    for line in text.wrap(console, _prose_width(console)):
        line.rstrip()
        line.plain = line.plain.replace(_GLUE, " ")
        console.print(line, soft_wrap=True)


def show_sheet(console: Console, sheet: Sheet, first: bool = False) -> None:
    if not first:
        console.print()
    _prose(console, Text(printable(sheet.title), "bold"))
    cells = [[printable(cell) for cell in row] for row in [sheet.headers, *sheet.rows]]
    for place, widths in enumerate(
        _parts(cells, sheet.labels, console.width) if sheet.rows else ()
    ):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column, width in widths.items():
            label = column < sheet.labels
            header = Text(cells[0][column], "none")
            table.add_column(
                header, justify="left" if label else "right", width=width, overflow="fold"
            )
        for row in cells[1:]:
            table.add_row(*(Text(row[column]) for column in widths))
        table.width = sum(widths.values()) + _GAP * (len(widths) - 1)
        options = console.options.update(width=table.width)
        for line in console.render_lines(
            Padding(table, (bool(place), 0, 0, 0)), options, pad=False
        ):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            console.print(text, soft_wrap=True)
    if sheet.note:
        _prose(console, Text(printable(sheet.note), "dim"))


def _parts(cells: list[list[str]], labels: int, room: int) -> Iterator[dict[int, int]]:
    """Column widths that fit. Numbers that do not fit go in a further table, with the labels."""
    natural = [max(cell_len(row[column]) for row in cells) for column in range(len(cells[0]))]
    least = sum(min(width, _NARROWEST_LABEL) + _GAP for width in natural[:labels])
    groups: list[list[int]] = []
    for column in range(labels, len(natural)):  # an interval stays beside its estimate
        if groups and cells[0][column].endswith("% CI"):
            groups[-1].append(column)
        else:
            groups.append([column])
    while groups:
        chosen = groups.pop(0)
        while groups and least + sum(natural[c] + _GAP for c in chosen + groups[0]) - _GAP <= room:
            chosen += groups.pop(0)
        widths = {column: natural[column] for column in [*range(labels), *chosen]}
        while labels and sum(widths.values()) + _GAP * (len(widths) - 1) > room:
            widest = max(range(labels), key=widths.__getitem__)
            if widths[widest] <= _NARROWEST_LABEL:
                break
            widths[widest] -= 1
        yield widths
