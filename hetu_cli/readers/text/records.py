"""Irregular text, read record by record, with the line of each row and of each fault."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from hetu_cli.arrays import Ints
from hetu_cli.errors import DataError, counted
from hetu_cli.readers.arrow import from_texts
from hetu_cli.readers.files import Source
from hetu_cli.readers.text.layout import Layout, is_blank, records

_BATCH = 50_000

_Rows = Iterator[tuple[int, list[str] | None]]  # each record's first line; None if it is blank


@dataclass(frozen=True)
class Lines:
    """The line that each row starts on."""

    first: int
    each: Ints | None = None  # None where every line is a row

    def __call__(self, index: int) -> str:
        return f"line {self.first + index + 1 if self.each is None else self.each[index]}"


def read_by_record(
    source: Source, layout: Layout, wanted: list[int]
) -> tuple[dict[int, Any], Lines, int]:
    """The columns as text, each row's line, and the number of blank rows passed over."""
    try:
        return _columns(_quoted_rows(source, layout), wanted)
    except DataError:
        if not _has_no_quoting(source, layout):
            raise
    return _columns(_plain_rows(source, layout), wanted)


def _columns(rows: _Rows, wanted: list[int]) -> tuple[dict[int, Any], Lines, int]:
    chunks: dict[int, list[Any]] = {place: [] for place in wanted}
    batch: list[list[str]] = []
    lines: list[int] = []

    def flush() -> None:
        for place in wanted:
            chunks[place].append(from_texts([row[place] for row in batch]))
        batch.clear()

    blank = 0
    for line, fields in rows:
        if fields is None:
            blank += 1
            continue
        lines.append(line)
        batch.append(fields)
        if len(batch) == _BATCH:
            flush()
    flush()
    arrays = {place: pa.chunked_array(parts) for place, parts in chunks.items()}
    return arrays, Lines(0, np.array(lines, dtype=np.intp)), blank


def _body(source: Source, layout: Layout) -> io.TextIOWrapper:
    file = io.TextIOWrapper(source.open(), "utf-8", newline="\n")
    for _ in range(layout.first_line):
        file.readline()
    return file


def _quoted_rows(source: Source, layout: Layout) -> _Rows:
    file = _body(source, layout)
    reader = records(file, layout.delimiter, layout.escapes, strict=True)
    named = len(layout.header) + layout.row_names
    # Trailing separators may make rows longer, but then they make most rows longer.
    widths = sorted(len(row) + layout.row_names for row in layout.sample)
    usual = max(named, widths[len(widths) // 2] if widths else 0)
    line = layout.first_line + 1
    try:
        for fields in reader:
            following = layout.first_line + reader.line_num + 1
            if following > line + 1 and _are_rows(fields, layout.delimiter, usual):
                raise DataError(
                    f"a quote on line {line} of {source.path} is closed on line {following - 1}, "
                    "which would make one value of lines that look like rows.\nRemove the quote, "
                    'or put that value in quotes and write the quote inside as "".'
                )
            if is_blank(fields):
                yield line, None
            elif len(fields) in (named, usual) and is_blank(fields[named:]):
                yield line, fields[layout.row_names :]
            else:
                raise _wrong_width(source, line, len(fields), named, not file.read().strip())
            line = following
    except csv.Error:
        raise DataError(
            f"a quote that opens on line {line} of {source.path} is not closed properly; the file "
            'may be truncated.\nClose it, and write a quote inside quotes as "".'
        ) from None


def _are_rows(fields: list[str], delimiter: str, width: int) -> bool:
    """Whether each line of a record would by itself have a row's number of fields."""
    if delimiter == " " or width < 2:
        return False
    parts = (field if "\n" in field else "" for field in fields)
    counts = [line.count(delimiter) for line in delimiter.join(parts).split("\n") if line]
    return min(counts) >= width - 1 and counts.count(width - 1) > len(counts) / 2


def _has_no_quoting(source: Source, layout: Layout) -> bool:
    """Between tabs, a quote may be just a character: inches, or a ditto mark."""
    content = source.read()
    if layout.delimiter != "\t" or layout.row_names or not content.endswith(b"\n"):
        return False
    if re.search(rb'(?m)(?:^|\t)"[^\t\n]*"(?:\t|$)', content):
        return False
    width = len(layout.header)
    return all(row is None or len(row) == width for _, row in _plain_rows(source, layout))


def _plain_rows(source: Source, layout: Layout) -> _Rows:
    for line, text in enumerate(_body(source, layout), layout.first_line + 1):
        yield line, text.rstrip("\n").split("\t") if text.strip() else None


def _wrong_width(source: Source, line: int, found: int, wanted: int, last: bool) -> DataError:
    advice = "Put quotes around values that hold the separator, or set data.delimiter."
    if found < wanted:
        advice = "Complete or remove that line."
        advice = (
            f"The file appears to be truncated, or ends in a note. {advice}" if last else advice
        )
    return DataError(
        f"line {line} of {source.path} has {counted(found, 'field')}, where {wanted} are "
        f"expected.\n{advice}"
    )
