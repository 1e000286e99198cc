"""Text whose every line is one whole row, which pyarrow reads."""

import re
from collections.abc import Collection
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hetu_cli.language.columns import MISSING
from hetu_cli.readers.arrow import as_mask, matches
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source, reraise_if_out_of_memory
from hetu_cli.readers.text.layout import Layout
from hetu_cli.readers.text.numerals import THOUSANDS, plain_pattern

_WHOLE = re.compile(r" *-?[0-9]{1,15} *")


def read_regular(
    source: Source, layout: Layout, wanted: list[int], plain: Collection[int], converter: Converter
) -> dict[int, Any] | None:
    """The columns; None for any other file. Those in `plain` may be converted as they are read."""
    widths = {len(row) for row in layout.sample}
    if widths != {len(layout.header)} or not wanted or layout.escapes:
        return None
    names = [str(place - layout.row_names) for place in range(widths.pop() + layout.row_names)]
    numeric = _number_types(layout, plain, converter)
    for types in [numeric, {}] if numeric else [{}]:
        try:
            table = pyarrow.csv.read_csv(
                source.for_arrow(),
                pyarrow.csv.ReadOptions(
                    skip_rows=layout.first_line, column_names=names, block_size=2**22
                ),
                pyarrow.csv.ParseOptions(delimiter=layout.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(map(str, wanted)),
                    column_types={str(place): types.get(place, pa.string()) for place in wanted},
                    null_values=["", *MISSING, *converter.options.missing_in(None)],
                    decimal_point=_mark(layout, converter) or ".",
                ),
            )
        except pa.ArrowException as error:
            reraise_if_out_of_memory(error)
            continue
        whole = table.num_rows == _count_lines(source) - layout.first_line
        if whole and not _has_empty_row(table):
            return dict(zip(wanted, table.columns, strict=True))
        break
    return None


def _mark(layout: Layout, converter: Converter) -> str | None:
    """The decimal mark that can be assumed of plain numbers."""
    evident = None if converter.evident == "," == layout.delimiter else converter.evident
    default = None if layout.delimiter == ";" or converter.evident else "."
    return converter.options.decimal or evident or default


def _number_types(layout: Layout, places: Collection[int], converter: Converter) -> dict[int, Any]:
    """The columns that start as plain numbers."""
    mark = _mark(layout, converter)
    is_sure = converter.options.decimal or converter.evident
    markers = {"", *MISSING, *converter.options.missing_in(None)}
    types = {}
    for place in places:
        texts = {row[place] for row in layout.sample} - markers
        is_whole = all(map(_WHOLE.fullmatch, texts))
        if is_whole and not (mark and is_sure):
            types[place] = pa.int64()  # a 2.349 further down will then be looked at
        elif mark and all(map(plain_pattern(mark).fullmatch, texts)):
            dotted = (text.strip() for text in texts if not _WHOLE.fullmatch(text))
            if is_sure or not all(re.match(THOUSANDS, text) for text in dotted):
                types[place] = pa.float64()
    return types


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
        ~matches(pc.utf8_trim_whitespace(column), "^.")
        if pa.types.is_string(column.type)
        else as_mask(pc.is_null(column))
        for column in table.columns
    )
    return bool(reduce(np.logical_and, empty).any())
