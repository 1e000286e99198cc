"""Delimited text: one file, or a folder of parts."""

import codecs
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.config.data import Data
from hetu_cli.decoding import FALLBACK, decode
from hetu_cli.errors import ConfigError, DataError, counted, quoted
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.archives import unpack
from hetu_cli.readers.arrow import from_numpy, from_texts
from hetu_cli.readers.convert import Converter, guessed_encoding
from hetu_cli.readers.files import Source, refuse_unless_text
from hetu_cli.readers.folders import partition_of
from hetu_cli.readers.limits import check_values
from hetu_cli.readers.table import Detected, Request, Table, respelt
from hetu_cli.readers.text.extras import skipped_notice, without_row_count
from hetu_cli.readers.text.layout import Layout, find_layout, is_blank
from hetu_cli.readers.text.numerals import evident_mark
from hetu_cli.readers.text.records import Lines, read_by_record
from hetu_cli.readers.text.regular import read_regular
from hetu_cli.readers.totals import LAST_ROWS, rows_of_totals

_HEAD = 2**20


@dataclass(frozen=True)
class _Text:
    """A file's content as UTF-8 with \\n or \\r\\n newlines."""

    source: Source
    head: str
    encoding: str


@dataclass(frozen=True)
class _Part:
    """One file's columns as Arrow read them, by the config's names."""

    arrays: dict[str, Any]
    size: int
    lines: Callable[[int], str]
    evident: str | None
    detected: Detected
    notices: list[Notice]


@dataclass(frozen=True)
class _PartLines:
    starts: list[int]
    parts: list[tuple[Path, Callable[[int], str]]]

    def __call__(self, index: int) -> str:
        place = bisect_right(self.starts, index) - 1
        path, lines = self.parts[place]
        return f"{lines(index - self.starts[place])} of {path}"


def read(source: Source, options: Data, request: Request) -> Table:
    return _table(_read_part(source, options, request, {}, alone=True), options, request)


def read_parts(sources: list[Source], folder: Path, options: Data, request: Request) -> Table:
    """The parts are joined as text, so that a column has one type, and one decimal mark, in all."""
    parts: list[_Part] = []
    for source in sources:
        try:
            partition = partition_of(source, folder)
            parts.append(_read_part(unpack(source), options, request, partition, alone=False))
        except ConfigError as error:
            if not parts:
                raise
            raise DataError(f"{source.path} differs from the other parts: {error}") from None
        if parts[-1].arrays.keys() != parts[0].arrays.keys():
            raise DataError(
                f"{source.path} has other columns than {sources[0].path}.\n"
                "Remove that file, or write the folder again."
            )
    arrays = {
        name: pa.chunked_array(
            [pc.cast(chunk, pa.large_string()) for p in parts for chunk in p.arrays[name].chunks]
        )
        for name in parts[0].arrays
    }
    marks = {part.evident for part in parts} - {None}
    encodings = [part.detected.encoding for part in parts]
    detected = replace(
        parts[0].detected,
        encoding=FALLBACK if FALLBACK in encodings else encodings[0],
        blank_rows=sum(part.detected.blank_rows or 0 for part in parts),
        files=len(parts),
    )
    starts = [0, *accumulate(part.size for part in parts)]
    places = [(s.path.relative_to(folder), p.lines) for s, p in zip(sources, parts, strict=True)]
    notices = list(dict.fromkeys(notice for part in parts for notice in part.notices))
    evident = marks.pop() if len(marks) == 1 else None
    whole = _Part(arrays, starts[-1], _PartLines(starts[:-1], places), evident, detected, notices)
    return _table(whole, options, request)


def _table(part: _Part, options: Data, request: Request) -> Table:
    converter = Converter(options, request, part.evident, part.detected.delimiter, part.lines)
    columns: dict[str, Any] = {}
    for name in list(part.arrays):  # one at a time, so that each array is freed as it is converted
        columns[name] = converter.column(name, part.arrays.pop(name))
        pa.default_memory_pool().release_unused()
    marks = converter.marks_used
    decimal = options.decimal or part.evident or (marks.pop() if len(marks) == 1 else ".")
    notices = [*converter.notices(), *part.notices]
    if part.detected.encoding == FALLBACK and not options.encoding:
        notices += guessed_encoding(columns)
    return Table(part.size, columns, replace(part.detected, decimal=decimal), notices, part.lines)


def _read_part(
    source: Source, options: Data, request: Request, partition: dict[str, str], alone: bool
) -> _Part:
    refuse_unless_text(source)
    text = _as_it_is(source, options.encoding) or _recoded(source, options.encoding)
    is_recoded = text.source is not source
    body, footer, stated = without_row_count(text.source)
    head = text.head.rpartition(footer)[0] if footer and len(text.head) < _HEAD / 2 else text.head
    layout = find_layout(head, options, request.names)
    header = [*layout.header, *(key for key in partition if key not in layout.header)]
    places = request.match(header)
    sample = ([row[i] for row in layout.sample if i < len(row)] for i in range(len(layout.header)))
    converter = Converter(options, request, evident_mark(sample), layout.delimiter)

    wanted = sorted({place for place in places.values() if place < len(layout.header)})
    if source.compression:
        check_values(source, body.read().count(b"\n"), len(wanted))
    spelt = {place for name, place in places.items() if not converter.takes_as_numbers(name)}
    plain = set(wanted) - spelt if alone else set()
    lines, blank = Lines(layout.first_line), 0
    spaced = layout.delimiter != " " and f'{layout.delimiter} "' in head
    arrays = None if spaced else read_regular(body, layout, wanted, plain, converter)
    if arrays is None:
        if not is_recoded:
            text = _recoded(source, options.encoding)
            body = without_row_count(text.source)[0]
        arrays, lines, blank = read_by_record(body, layout, wanted)
    size = len(arrays[wanted[0]]) if wanted else 0
    if stated is not None and not size <= stated <= size + blank:
        raise DataError(
            f"{source.path} ends with {quoted(footer)}, but has {counted(size, 'row')}.\n"
            "Export it again. If rows were removed on purpose, delete that line."
        )
    mark = options.decimal or converter.evident or "."
    totals = rows_of_totals(list(arrays.values()), _last_rows(body, layout), mark) if alone else 0
    size -= totals
    arrays = {place: array[:size] for place, array in arrays.items()}
    for place in set(places.values()) - set(wanted):
        rows = from_numpy(np.zeros(size, np.int8))
        arrays[place] = pa.chunked_array([from_texts([partition[header[place]]]).take(rows)])
    detected = Detected(
        "text",
        source.compression,
        text.encoding,
        layout.delimiter,
        None,
        layout.skipped,
        blank,
        layout.row_names,
        matched_columns=respelt(places, header),
    )
    footers, first_total = [footer] * bool(footer), lines(size) if totals else ""
    notices = [
        *_row_names(head, layout),
        *skipped_notice(layout.extras, footers, totals, first_total),
    ]
    by_name = {name: arrays[place] for name, place in places.items()}
    return _Part(by_name, size, lines, converter.evident, detected, notices)


def _last_rows(body: Source, layout: Layout) -> list[list[str]]:
    """Enough to see what they are called; a value of several lines may be cut."""
    lines = body.tail(2**16).decode(errors="replace").splitlines()
    rows = (line.replace('"', "").split(layout.delimiter) for line in lines[-LAST_ROWS:])
    return [[cell for cell in row if cell.strip()] for row in rows if not is_blank(row)]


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


def _row_names(head: str, layout: Layout) -> Iterator[Notice]:
    """R's own are in quotes, or count the rows, and need no word."""
    if not layout.row_names:
        return
    first = head.split("\n")[layout.first_line :][:3]
    counts = all(line.startswith(f"{n}{layout.delimiter}") for n, line in enumerate(first, 1))
    if not counts and not first[0].startswith('"'):
        yield notice(
            "row_names",
            "warning",
            "The rows have one field more than the header, so the first was taken for R's row "
            "names.",
            "Add the name that the header lacks, at its start if that reading is right.",
        )
