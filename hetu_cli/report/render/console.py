"""Text and tables on a terminal. Labels may fold over lines; a number is never cut or wrapped."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from hetu_cli.report.tables.model import Column, Number, Table, spanners, text_of
from hetu_cli.report.text.numbers import printable

_GLUE = "\ue000"  # stands for a space at which a line must not break
_GAP = 2
_INDENT = "  "
_NARROWEST_LABEL = 12
_LONGEST_WORD = 20
_WIDEST_PROSE = 100


def prose(
    console: Console, text: str, style: str = "", lead: Text | None = None, hang: int = 0
) -> None:
    """A paragraph that starts with `lead`. Its other lines are indented by `hang`."""
    whole = re.sub(r"(?<=\w) ([=<>]=?) (?=\w)", rf"{_GLUE}\1{_GLUE}", printable(text))
    lead = lead or Text()
    body = Text.assemble(lead[hang:], (whole, style))
    for place, line in enumerate(body.wrap(console, _prose_width(console) - hang)):
        line.rstrip()
        line.plain = line.plain.replace(_GLUE, " ")
        console.print(Text.assemble(" " * hang if place else lead[:hang], line), soft_wrap=True)


def labelled(console: Console, lines: list[tuple[str, str]]) -> None:
    for name, value in lines:
        prose(console, value, lead=Text(f"{name:9}", "bold"), hang=9)


def _prose_width(console: Console) -> int:
    return max(30, min(console.width, _WIDEST_PROSE))


def show_table(console: Console, table: Table) -> None:
    if table.title:
        prose(console, table.title, "bold")
    rows = list(_aligned(table))
    for cells, row in zip(rows, table.rows, strict=True):
        cells[0] = _INDENT + cells[0] if row.kind == "level" else cells[0]
    headers = [_header(table, place) for place in range(len(table.columns))]
    full = [headers, *(cells for cells in rows if len(cells) == len(headers))]
    labels = sum(column.is_label for column in table.columns)
    for place, widths in enumerate(_parts(full, table.columns, console.width) if rows else ()):
        lines = [
            *([""] if place else []),
            *_above(table, widths),
            *_lines(console, headers, widths, labels),
        ]
        rule = "-" if console.options.ascii_only else "─"
        lines.append(rule * (sum(widths.values()) + _GAP * (len(widths) - 1)))
        for cells, row in zip(rows, table.rows, strict=True):
            if len(cells) == len(headers):
                lines += _lines(console, cells, widths, labels)
            else:
                text = f"{cells[0]}: {row.remark}" if row.remark else cells[0]
                lines += _folded(console, text, _prose_width(console))
        console.out("\n".join(lines), highlight=False)
    if table.note:
        prose(console, table.note, "dim")


def _aligned(table: Table) -> Iterator[list[str]]:
    """A mark hangs beyond its column's digits."""
    cells = [pair for row in table.rows for pair in enumerate(row.cells)]
    marked = {k for k, cell in cells if isinstance(cell, Number) and cell.mark}
    for row in table.rows:
        yield [
            text_of(cell)
            + (" " if k in marked and isinstance(cell, Number) and not cell.mark else "")
            for k, cell in enumerate(row.cells)
        ]


def _header(table: Table, place: int) -> str:
    """The first under a spanner is padded, so that the spanner fits."""
    column = table.columns[place]
    own = [k for k, each in enumerate(table.columns) if each.spanner == column.spanner]
    if not column.spanner or place != own[0]:
        return text_of(column.header)
    taken = 0
    for k in own[1:]:
        cells = (row.cells[k] for row in table.rows if k < len(row.cells))
        taken += _GAP + max(cell_len(text_of(each)) for each in [table.columns[k].header, *cells])
    return text_of(column.header).rjust(cell_len(text_of(column.spanner)) - taken)


def _above(table: Table, widths: dict[int, int]) -> list[str]:
    left, pieces = list(widths.values()), []
    for text, covers in spanners(table.columns[k] for k in widths):
        room, left = sum(left[:covers]) + _GAP * (covers - 1), left[covers:]
        pieces.append(" " * (room - cell_len(text_of(text))) + text_of(text))
    return [(" " * _GAP).join(pieces).rstrip()] if pieces else []


def _lines(console: Console, row: list[str], widths: dict[int, int], labels: int) -> Iterator[str]:
    cells = [_folded(console, row[column], width) for column, width in widths.items()]
    for pieces in zip_longest(*cells, fillvalue=""):
        padded = []
        for (column, width), piece in zip(widths.items(), pieces, strict=True):
            padding = " " * (width - cell_len(piece))
            padded.append(piece + padding if column < labels else padding + piece)
        yield (" " * _GAP).join(padded).rstrip()


def _folded(console: Console, text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    indent = _INDENT * text.startswith(_INDENT)
    lines = Text(text.removeprefix(indent)).wrap(console, width - len(indent))
    return [indent + line.plain.rstrip() for line in lines]


def _parts(cells: list[list[str]], columns: list[Column], room: int) -> Iterator[dict[int, int]]:
    """Column widths that fit. Numbers that do not fit go in a further table, with the labels."""
    labels = sum(column.is_label for column in columns)
    natural = [max(cell_len(row[column]) for row in cells) for column in range(len(cells[0]))]
    narrowest = [min(natural[c], _narrowest([row[c] for row in cells])) for c in range(labels)]
    least = sum(narrowest) + _GAP * labels
    groups: list[list[int]] = []
    for column in range(labels, len(natural)):
        if groups and columns[column].follows:
            groups[-1].append(column)
        else:
            groups.append([column])
    while groups:
        chosen = groups.pop(0)
        while groups and least + sum(natural[c] + _GAP for c in chosen + groups[0]) - _GAP <= room:
            chosen += groups.pop(0)
        widths = {column: natural[column] for column in [*range(labels), *chosen]}
        while labels and sum(widths.values()) + _GAP * (len(widths) - 1) > room:
            foldable = [column for column in range(labels) if widths[column] > narrowest[column]]
            if not foldable:
                break
            widths[max(foldable, key=widths.__getitem__)] -= 1
        yield widths


def _narrowest(labels: list[str]) -> int:
    """A column of labels folds between words. Only a very long word is itself folded."""
    words = [cell_len(word) for label in labels for word in label.split()]
    return max([_NARROWEST_LABEL, *(length for length in words if length <= _LONGEST_WORD)])
