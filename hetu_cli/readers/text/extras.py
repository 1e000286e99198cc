"""Lines of an export that are no data: further headers, and a query's count of its rows."""

import re
from dataclasses import replace

from hetu_cli.config.data import Data
from hetu_cli.errors import counted, listed
from hetu_cli.language.columns import MISSING
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.files import Source

_MOST_EXTRA = 3
_COUNT = re.compile(
    rb"(?i)\n[ \t]*(\((\d+) rows?(?:\(s\))?(?: affected)?\)|(\d+) rows? (?:selected|in set)[^\n]*?)"
    rb"[ ,;|\t\r]*(?:\n\s*Completion time: [^\n]*)?\s*\Z"
)
_QUANTITY = re.compile(r"[^\w]*\d[\d\W]*(?:[eE][-+]?\d+)?")  # a number, an amount or a date


def extra_header_rows(header: list[str], rows: list[list[str]], options: Data) -> int:
    """How many rows under the names hold questions, units, identifiers or a rule.

    Such a row has words above several columns of numbers, a number above none, and no word that
    its column has again.
    """
    rows = [[cell.strip() for cell in row[: len(header)]] for row in rows]
    body = [row for row in rows[_MOST_EXTRA:] if len(row) == len(header)]
    absent = {"", *MISSING}
    below = [{row[place] for row in body} - absent for place in range(len(header))]
    declared = [set(options.missing_in(name)) for name in header]
    numeric = [
        place
        for place, cells in enumerate(below)
        if len(body) > 2 and sum(map(_is_quantity, cells)) > 0.6 * len(cells - declared[place])
    ]

    def is_extra(row: list[str]) -> bool:
        if len(row) < len(header) or any(_is_quantity(row[place]) for place in numeric):
            return False
        words = [place for place in numeric if row[place] not in absent | declared[place]]
        if any(cell in cells for cell, cells in zip(row, below, strict=True)):
            return False
        return len(words) > 1

    count = 0
    for index, row in enumerate(rows[:_MOST_EXTRA]):
        is_rule = any("--" in cell for cell in row) and not "".join(row).strip("-+= ")
        if index < 2 and any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row):
            count = index + 1
        elif index == count and ((is_rule and not index) or is_extra(row)):
            count += 1
    return count


def without_row_count(source: Source) -> tuple[Source, str, int | None]:
    """The text above a last line such as `(600 rows)`; that line; and its count."""
    tail = source.tail(300)
    found = _COUNT.search(tail)
    if not found:
        return source, "", None
    content = source.read(source.size - len(tail) + found.start() + 1)
    line = found[1].decode(errors="replace")
    return replace(source, content=content), line, int(found[2] or found[3])


def skipped_notice(
    headers: list[list[str]], footers: list[str], totals: int = 0, first_total: str = ""
) -> list[Notice]:
    parts = []
    if headers:
        first = listed([cell for cell in headers[0] if cell.strip()], most=2)
        parts.append(f"{counted(len(headers), 'further header row')} under the names ({first})")
    if totals:
        parts.append(f"{counted(totals, 'row')} of totals or means at the end, from {first_total}")
    if footers:
        parts.append(f"{listed(footers, most=2)} below the table")
    finding = f"Skipped as no data: {' and '.join(parts)}."
    advice = "To end this note, delete those lines from the file."
    return [notice("lines_skipped", "note", finding, advice)] if parts else []


def _is_quantity(cell: str) -> bool:
    return bool(_QUANTITY.fullmatch(cell))
