"""Tables as Markdown. A user's label is always text, never markup."""

import re
from collections.abc import Iterator, Sequence

from hetu_cli.report.tables.model import Cell, Table, spanners, text_of


def markdown(tables: Sequence[Table]) -> bytes:
    return "\n".join("\n".join(_lines(table)) + "\n" for table in tables).encode()


def _text(cell: Cell) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$^@#]", r"\\\g<0>", text_of(cell).strip())


def _lines(table: Table) -> Iterator[str]:
    """It has one row of headers, so each repeats its spanner."""
    count, covers = len(table.columns), dict(spanners(table.columns))
    headers = (
        f"{each.spanner}{':' if covers[each.spanner] > 1 else ''} {each.header}"
        if each.spanner
        else each.header
        for each in table.columns
    )
    rows = [list(map(_text, headers))]
    for row in table.rows:
        label, *rest = map(_text, [*row.cells, row.remark][:count])
        label = (
            f"**{label}**" if row.is_bold else f"&emsp;{label}" if row.kind == "level" else label
        )
        rows.append([label, *rest, *[""] * (count - 1 - len(rest))])
    widths = [max(3, *(len(row[k]) for row in rows)) for k in range(count)]

    def line(row: list[str]) -> str:
        padded = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        return f"| {' | '.join(padded)} |"

    yield from [f"**{_text(table.title)}**", "", line(rows[0])]
    yield line([":".ljust(widths[0], "-"), *(":".rjust(width, "-") for width in widths[1:])])
    yield from map(line, rows[1:])
    yield from ["", _text(table.note)]
