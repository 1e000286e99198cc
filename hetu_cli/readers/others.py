"""A second look at the data, for the columns that a config does not use.

It is apart from the first so that nothing in those columns can change or stop an analysis.
"""

from collections import Counter
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from hetu_cli.config.data import Data
from hetu_cli.language.columns import Categories, Column
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source
from hetu_cli.readers.folders import folder_parts
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Detected, Others, Request, Table

_FIRST_ROWS = 5_000
_FIRST_BYTES = 2**19


def other_columns(source: Any, options: Data, request: Request, table: Table) -> Others:
    """`source` is the path or the DataFrame that gave `table`."""
    taken = {table.detected.matched_columns.get(name, name).strip() for name in table.columns}
    counts = Counter(request.header)
    names = [name for name in counts if name and name not in taken and counts[name] == 1]
    if isinstance(source, Path) and not (source.is_file() or source.is_dir()):
        names = []  # a pipe can be read only once
    look = partial(_read, source, options, request.names, table.detected, table.size)
    return Others(names, table.size, cache(look))


def length(column: Column) -> int:
    return len(column.codes if isinstance(column, Categories) else column)


def _read(
    source: Any,
    options: Data,
    used: dict[str, str],
    detected: Detected,
    size: int,
    names: tuple[str, ...],
    whole: bool,
) -> dict[str, Column]:
    if not names:
        return {}
    # The columns in use are what find a header among other lines, and a sheet among several.
    finders = used if detected.rows_skipped or detected.sheet or detected.object else {}
    request = Request(finders, optional=names)
    columns: dict[str, Any]
    try:
        if detected.format == "dataframe":
            columns = _converted(_of_frame(source, names, whole), options)
        elif whole:
            columns = read_table(source, options, request).columns
        else:
            first = folder_parts(source)[1][0] if source.is_dir() else Source(source)
            columns = _first_rows(first, options, request, detected)
    except Exception:  # whatever is wrong with them, the analysis does not need these columns
        return {}
    read: dict[str, Any] = {name: columns[name] for name in names if name in columns}
    return {name: each for name, each in read.items() if length(each) == size or not whole}


def _first_rows(
    source: Source, options: Data, request: Request, detected: Detected
) -> dict[str, Any]:
    """Nothing for a workbook or an R file, which can be read only whole."""
    names = list(request.optional)
    if detected.format == "text":
        from hetu_cli.readers.text import delimited

        codec = "bz2" if detected.compression == "bzip2" else detected.compression
        with pa.input_stream(source.for_arrow(), compression=codec) as stream:
            text = stream.read(_FIRST_BYTES).decode(detected.encoding, "replace")
        head = Source(source.path, text.rpartition("\n")[0].encode() + b"\n")
        options = options.model_copy(update={"encoding": "utf-8", "delimiter": detected.delimiter})
        return delimited.read(head, options, request).columns
    if detected.format == "parquet":
        from pyarrow.parquet import ParquetFile

        with source.for_arrow() as file:
            parquet = ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            batch = next(parquet.iter_batches(_FIRST_ROWS, columns=names, use_threads=False))
        return _converted(dict(zip(batch.schema.names, batch.columns, strict=True)), options)
    if detected.format in ("stata", "spss", "sas"):
        import pyreadstat

        sas = "xport" if source.read(6) == b"HEADER" else "sas7bdat"
        kind = {"stata": "dta", "spss": "sav", "sas": sas}[detected.format]
        values, _ = getattr(pyreadstat, f"read_{kind}")(
            str(source.path), usecols=names, row_limit=_FIRST_ROWS, output_format="dict"
        )
        return _converted({name: pa.array(each) for name, each in values.items()}, options)
    return {}


def _of_frame(frame: Any, names: tuple[str, ...], whole: bool) -> dict[str, Any]:
    from hetu_cli.readers.frames import to_arrow

    rows = slice(None if whole else _FIRST_ROWS)
    places = {str(name).strip(): place for place, name in enumerate(frame.columns)}
    return {name: to_arrow(frame.iloc[rows, places[name]]) for name in names}


def _converted(arrays: dict[str, Any], options: Data) -> dict[str, Column]:
    converter = Converter(options, Request({}))
    return {name: converter.column(name, array) for name, array in arrays.items()}
