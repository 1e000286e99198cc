"""The layout of delimited text: its separator, and where its header and its rows are."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hetu_cli.config.data import Data
from hetu_cli.errors import ConfigError, DataError
from hetu_cli.language.columns import fold
from hetu_cli.readers.text.extras import extra_header_rows

TITLE_LINES = 60

_DELIMITERS = ",;\t| "
_SAMPLE_ROWS = 1000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str]
    skipped: int  # lines above the header
    first_line: int  # lines down to the end of the header
    row_names: bool  # whether rows start with a field that the header has no name for
    escapes: bool  # whether a quote inside quotes is \", as R's write.table and Spark have it
    sample: list[list[str]]  # the first rows, without row names
    extras: list[list[str]]  # further header rows, which `first_line` includes


def records(lines: Iterable[str], delimiter: str, escapes: bool, strict: bool = False) -> Any:
    """A csv reader that allows spaces around quoted fields, and runs of spaces as separators."""
    csv.field_size_limit(2**31 - 1)
    if escapes:
        lines = (re.sub(r"\\.", lambda m: '""' if m[0] == '\\"' else m[0], line) for line in lines)
    if delimiter == " ":
        lines = (line.strip(" \t\n") + "\n" for line in lines)
    else:
        padding = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def is_blank(fields: list[str]) -> bool:
    return not "".join(fields).strip()


def find_layout(head: str, options: Data, wanted: Iterable[str]) -> Layout:
    """`head` is the file's first whole lines. The header is the line with most of `wanted`."""
    lines = [line + "\n" for line in head.split("\n")]
    declared = _DECLARED.fullmatch(lines[0])
    delimiters = options.delimiter or (declared.group(1) if declared else _DELIMITERS)
    delimiters = delimiters if delimiters.isascii() and delimiters not in '"\\\0' else _DELIMITERS
    starts = [line for line in range(bool(declared), len(lines)) if lines[line].strip()]
    if options.header_row:
        if options.header_row - 1 not in starts:
            raise ConfigError(
                f"data.header_row is {options.header_row}, but that line is empty or beyond the "
                "file.\nGive the line of the column names, counted from 1."
            )
        starts = [options.header_row - 1]
    if not starts:
        raise DataError("the file is empty below its first line.\nCheck the step that wrote it.")

    names = {fold(name) for name in wanted}
    _, delimiter, start = max(
        (
            candidate
            for delimiter in delimiters
            for candidate in _candidates(lines, delimiter, starts[:TITLE_LINES], names)
        ),
        key=lambda candidate: candidate[0],
    )
    end = re.escape(delimiter)
    escapes = '\\"' in head and bool(re.search(rf'\\"(?:[^\s"{end}]|"(?:{end}|\n))', head))
    reader = records(lines[start:], delimiter, escapes)
    header = _trimmed(next(reader, []))
    ends, rows = [reader.line_num], []
    for row in islice(reader, _SAMPLE_ROWS):
        if not is_blank(row):
            rows.append(row)
            ends.append(reader.line_num)
    if len(header) > 1 and all(map(_is_numeral, header)) and not names & set(header):
        raise DataError(
            f"line {start + 1} holds numbers where column names should be.\n"
            "Add a header line, or point data.header_row at it."
        )
    row_names = _has_row_names(header, rows)
    sample = [row[row_names:] for row in rows]
    extra = extra_header_rows(header, sample, options)
    first_line = start + ends[extra]
    return Layout(
        delimiter, header, start, first_line, row_names, escapes, sample[extra:], sample[:extra]
    )


def header_index(rows: list[list[str]], wanted: Iterable[str]) -> int:
    """The same choice of a header among a sheet's rows, which need no separator."""
    names = {fold(name) for name in wanted}
    filled = {index: {cell for cell in row if cell.strip()} for index, row in enumerate(rows)}
    width = max(map(len, filled.values()), default=0)

    def rank(index: int) -> tuple[int, bool, int]:
        cells = filled[index]
        wordy = sum(map(_is_numeral, cells)) < len(cells) / 2
        return len(names & set(map(fold, cells))), wordy and len(cells) > max(1, width / 2), -index

    return max([index for index in filled if filled[index]][:TITLE_LINES], key=rank, default=0)


def _candidates(
    lines: list[str], delimiter: str, starts: list[int], names: set[str]
) -> Iterator[tuple[tuple[float, ...], str, int]]:
    """Each line as the header, with a score to rank it by."""
    body = lines[starts[0] : starts[-1] + 100]
    widths = Counter(len(row) for row in records(body, delimiter, False) if not is_blank(row))
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
    regular = width > 1 and count > 0.5 * widths.total()
    for start in starts:
        fields: list[str] = next(records(lines[start : start + 20], delimiter, False), [])
        filled = [field for field in fields if field.strip()]
        named = len(names & set(map(fold, fields)))
        fits = len(fields) in (width, width - 1) and len(filled) > max(1, len(fields) / 2 - 1)
        plausible = regular and fits and not filled[0].startswith("# ")
        wordy = plausible and sum(map(_is_numeral, filled)) < len(filled) / 2
        # A title split at its spaces may name a column or two, but its rows will not line up.
        rank = named if delimiter != " " or plausible else min(named, 0.5)
        yield (rank, wordy, plausible, delimiter != " ", -start, width), delimiter, start


def _is_numeral(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?\s*", text))


def _trimmed(header: list[str]) -> list[str]:
    """Without the empty names that trailing separators make."""
    while header and not header[-1].strip():
        header.pop()
    return header


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table: one field more than the header, the first unique and the last in use."""
    longer = [row for row in rows if len(row) == len(header) + 1]
    return (
        len(longer) > len(rows) / 2
        and len({row[0] for row in longer}) == len(longer)
        and any(row[-1].strip() for row in longer)
    )
