"""Delimited text. pyarrow reads a regular file; anything irregular is read record by record."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hetu_cli.arrays import Ints
from hetu_cli.config.data import Data
from hetu_cli.decoding import FALLBACK, decode
from hetu_cli.errors import DataError, counted, listed
from hetu_cli.language.columns import MISSING, Categories, Column
from hetu_cli.notices import Notice
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source, refuse_unless_text
from hetu_cli.readers.table import Detected, Request, Table, respelt
from hetu_cli.readers.text.layout import (
    Layout,
    find_layout,
    is_blank,
    records,
    refuse_second_header,
)
from hetu_cli.readers.text.numerals import evident_mark, plain_pattern

_HEAD = 2**20
_BATCH = 50_000


@dataclass(frozen=True)
class _Lines:
    """The line that each row starts on."""

    first: int
    each: Ints | None = None  # None where every line is a row

    def __call__(self, index: int) -> str:
        return f"line {self.first + index + 1 if self.each is None else self.each[index]}"


@dataclass(frozen=True)
class _Text:
    """A file's content as UTF-8 with \\n or \\r\\n newlines."""

    source: Source
    head: str
    encoding: str


def read(source: Source, options: Data, request: Request) -> Table:
    refuse_unless_text(source)
    text = _as_it_is(source, options.encoding) or _recoded(source, options.encoding)
    layout = find_layout(text.head, options, request.names)
    places = request.match(layout.header)
    columns = ([row[i] for row in layout.sample if i < len(row)] for i in range(len(layout.header)))
    converter = Converter(options, request, evident_mark(columns), layout.delimiter)

    labelled = {places[name] for name in request.labels if name in places}
    wanted = sorted(set(places.values()))
    refuse_second_header(layout, wanted, [*MISSING, *options.na_values])
    numeric = _number_types(layout, [place for place in wanted if place not in labelled], converter)
    lines, blank = _Lines(layout.first_line), 0
    arrays = _read_regular(text, layout, wanted, numeric, converter)
    if arrays is None:
        if text.source is source:
            text = _recoded(source, options.encoding)
        arrays, lines, blank = _read_by_record(text.source, layout, wanted)
    size = len(arrays[wanted[0]]) if wanted else 0

    converter.locate = lines
    typed: dict[str, Any] = {}
    for place in wanted:  # one at a time, so that each array is freed as it is converted
        array = arrays.pop(place)
        for name in (name for name in places if places[name] == place):
            typed[name] = converter.column(name, array)
        del array
        pa.default_memory_pool().release_unused()
    marks = converter.marks_used
    detected = Detected(
        "text",
        source.compression,
        text.encoding,
        layout.delimiter,
        options.decimal or converter.evident or (marks.pop() if len(marks) == 1 else "."),
        layout.skipped,
        blank,
        layout.row_names,
        matched_columns=respelt(places, layout.header),
    )
    notices = [*converter.notices(), *_guesses(text, layout, options, typed)]
    return Table(size, {name: typed[name] for name in places}, detected, notices, lines)


def _as_it_is(source: Source, encoding: str | None) -> _Text | None:
    """The file itself, if it starts as UTF-8 with ordinary newlines."""
    raw = source.read(_HEAD)
    try:
        head, found = decode(raw, encoding, whole=len(raw) < _HEAD)
    except UnicodeError:
        return None
    odd = raw.count(b"\r") > raw.count(b"\r\n") + raw.endswith(b"\r") or b"\x1a" in raw
    if codecs.lookup(found).name != "utf-8" or odd:
        return None
    return _Text(source, head if len(raw) < _HEAD else head.rpartition("\n")[0], "utf-8")


def _recoded(source: Source, encoding: str | None) -> _Text:
    raw = source.read()
    try:
        text, found = decode(raw, encoding)
        content = text.encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        tried = encoding or "UTF-8, UTF-16 or Windows-1252"
        raise DataError(
            f"line {line} of {source.path} is not valid text in {tried}; the file may be truncated "
            "or mix encodings.\nSet data.encoding to its encoding, or save it as UTF-8."
        ) from None
    head = text if len(text) < _HEAD else text[:_HEAD].rpartition("\n")[0]
    return _Text(replace(source, content=content), head, found)


def _mark(layout: Layout, converter: Converter) -> str | None:
    """The decimal mark that can be assumed of plain numbers."""
    evident = None if converter.evident == "," == layout.delimiter else converter.evident
    default = None if layout.delimiter == ";" or converter.evident else "."
    return converter.options.decimal or evident or default


def _number_types(layout: Layout, places: list[int], converter: Converter) -> dict[int, Any]:
    """The columns that start as plain numbers, which pyarrow can then convert as it reads."""
    mark = _mark(layout, converter)
    pattern = plain_pattern(mark) if mark else re.compile(r" *-?[0-9]{1,15} *")
    markers = {"", *MISSING, *converter.options.na_values}
    return {
        place: pa.float64() if mark else pa.int64()
        for place in places
        if all(
            place < len(row) and (row[place] in markers or pattern.fullmatch(row[place]))
            for row in layout.sample
        )
    }


def _read_regular(
    text: _Text, layout: Layout, wanted: list[int], numeric: dict[int, Any], converter: Converter
) -> dict[int, Any] | None:
    """The columns of a file whose every line is one whole row; None for any other."""
    widths = {len(row) for row in layout.sample}
    spaced = layout.delimiter != " " and f'{layout.delimiter} "' in text.head
    if widths != {len(layout.header)} or not wanted or spaced or layout.escapes:
        return None
    names = [str(place - layout.row_names) for place in range(widths.pop() + layout.row_names)]
    for types in [numeric, {}] if numeric else [{}]:
        try:
            table = pyarrow.csv.read_csv(
                text.source.for_arrow(),
                pyarrow.csv.ReadOptions(
                    skip_rows=layout.first_line, column_names=names, block_size=2**22
                ),
                pyarrow.csv.ParseOptions(delimiter=layout.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(map(str, wanted)),
                    column_types={str(place): types.get(place, pa.string()) for place in wanted},
                    null_values=["", *MISSING, *converter.options.na_values],
                    decimal_point=_mark(layout, converter) or ".",
                ),
            )
        except pa.ArrowException:
            continue
        whole = table.num_rows == _count_lines(text.source) - layout.first_line
        if whole and not _has_empty_row(table):
            return dict(zip(wanted, table.columns, strict=True))
        break
    return None


def _count_lines(source: Source) -> int:
    """Lines down to the last that is not empty; -1 if the file ends in a way that needs a look."""
    count, tail = 0, b""
    with source.open() as file:
        while chunk := file.read(2**20):
            count += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))
            tail = tail[-65536:] + chunk[-65536:]
    content = tail.rstrip(b"\r\n")
    last = content.rpartition(b"\n")[2]
    if last.count(b'"') % 2 or b"\x1a" in last:
        return -1
    return count - tail.count(b"\n", len(content)) + 1


def _has_empty_row(table: Any) -> bool:
    numbers = [column for column in table.columns if not pa.types.is_string(column.type)]
    if any(column.null_count == 0 for column in numbers):
        return False
    empty = (
        pc.equal(pc.utf8_trim_whitespace(column), "")
        if pa.types.is_string(column.type)
        else pc.is_null(column)
        for column in table.columns
    )
    return bool(pc.any(reduce(pc.and_, empty)).as_py())


def _read_by_record(
    source: Source, layout: Layout, wanted: list[int]
) -> tuple[dict[int, Any], _Lines, int]:
    """The columns as text, each row's line, and the number of blank rows passed over."""
    chunks: dict[int, list[Any]] = {place: [] for place in wanted}
    batch: list[list[str]] = []
    lines: list[int] = []

    def flush() -> None:
        for place in wanted:
            chunks[place].append(pa.array([row[place] for row in batch], pa.string()))
        batch.clear()

    blank = 0
    for line, fields in _rows(source, layout):
        if fields is None:
            blank += 1
            continue
        lines.append(line)
        batch.append(fields)
        if len(batch) == _BATCH:
            flush()
    flush()
    arrays = {place: pa.chunked_array(parts) for place, parts in chunks.items()}
    return arrays, _Lines(0, np.array(lines, dtype=np.intp)), blank


def _rows(source: Source, layout: Layout) -> Iterator[tuple[int, list[str] | None]]:
    """Each record's first line and its fields; None for a blank one."""
    file = io.TextIOWrapper(source.open(), "utf-8", newline="\n")
    for _ in range(layout.first_line):
        file.readline()
    reader = records(file, layout.delimiter, layout.escapes, strict=True)
    named = len(layout.header) + layout.row_names
    # Trailing separators may make rows longer, but then they make most rows longer.
    widths = sorted(len(row) + layout.row_names for row in layout.sample)
    usual = max(named, widths[len(widths) // 2] if widths else 0)
    line = layout.first_line + 1
    try:
        for fields in reader:
            if is_blank(fields):
                yield line, None
            elif len(fields) in (named, usual) and is_blank(fields[named:]):
                yield line, fields[layout.row_names :]
            else:
                raise _wrong_width(source, line, len(fields), named, not file.read().strip())
            line = layout.first_line + reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"a quote that opens on line {line} of {source.path} is not closed properly; the file "
            'may be truncated.\nClose it, and write a quote inside quotes as "".'
        ) from None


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


def _guesses(
    text: _Text, layout: Layout, options: Data, columns: dict[str, Column]
) -> Iterator[Notice]:
    if text.encoding == FALLBACK and not options.encoding:
        labelled = [column for column in columns.values() if isinstance(column, Categories)]
        accented = [label for column in labelled for label in column.labels if not label.isascii()]
        if accented:
            yield Notice(
                "encoding_guessed",
                f"The file is not UTF-8 and was read as Windows-1252, which gives labels such as "
                f"{listed(accented, most=3)}. Set data.encoding to confirm or correct that.",
            )
    if layout.row_names and not text.head.split("\n")[layout.first_line].startswith('"'):
        yield Notice(
            "row_names",
            "The rows have one field more than the header, so the first was taken for R's row "
            "names. If a name is missing elsewhere, add it to the header.",
        )
