"""Parquet files, and folders of them partitioned as key=value."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from hetu_cli.arrays import Floats, Ints
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, quoted
from hetu_cli.readers.convert import Converter, is_number
from hetu_cli.readers.files import Source
from hetu_cli.readers.table import Detected, Request, Table, respelt, row_number

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _File:
    source: Source
    partition: dict[str, str]
    types: dict[str, Any]
    groups: list[int]  # the rows in each row group


@dataclass(frozen=True)
class _Numbers:
    """A numeric column, read one row group at a time and only where rows are wanted."""

    files: list[_File]
    name: str
    converter: Converter

    def read(self, rows: Ints | None) -> Floats:
        size = sum(sum(file.groups) for file in self.files)
        values = np.empty(size if rows is None else len(rows))
        order = None if rows is None else np.argsort(rows, kind="stable")
        ascending = None if rows is None else rows[order]
        stop = 0
        for file in self.files:
            with _opened(file.source) as parquet:
                for group, count in enumerate(file.groups):
                    start, stop = stop, stop + count
                    if order is None or ascending is None:
                        values[start:stop] = self._group(parquet, group)
                        continue
                    inside = slice(*np.searchsorted(ascending, [start, stop]))
                    if inside.start < inside.stop:
                        numbers = self._group(parquet, group)
                        values[order[inside]] = numbers[ascending[inside] - start]
        return values

    def _group(self, parquet: Any, group: int) -> Floats:
        table = parquet.read_row_group(group, [self.name], use_threads=False)
        return self.converter.numbers(table.column(self.name))


def folder_sources(folder: Path) -> list[Source]:
    """The Parquet files below a folder, in the order of their names with numbers as numbers."""
    if (folder / "_delta_log").exists() or any(folder.glob("metadata/*.metadata.json")):
        raise DataError(
            f"{folder} is a Delta or Iceberg table, whose files include deleted rows.\n"
            "Export its current version as plain Parquet."
        )
    sources = []
    for path in folder.rglob("*"):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith((".", "_")) and "=" not in part for part in parts)
        if path.is_file() and not hidden:
            source = Source(path)
            if path.suffix.lower() in (".parquet", ".pq") or source.read(4) == b"PAR1":
                sources.append(source)
    if not sources:
        raise DataError(f"the folder {folder} holds no Parquet file.\nName the data file itself.")
    return sorted(sources, key=lambda s: re.sub(r"\d+", lambda n: n[0].zfill(20), str(s.path)))


def read(source: Source, options: Data, request: Request) -> Table:
    return read_parts([source], None, options, request)


def read_parts(
    sources: list[Source], folder: Path | None, options: Data, request: Request
) -> Table:
    """With `request.defer`, numeric columns stay on disk, for workers that each want some rows."""
    files = []
    header: list[str] = []
    for source in sources:
        with _opened(source) as parquet:
            schema, metadata = parquet.schema_arrow, parquet.metadata
            groups = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        folders = source.path.relative_to(folder).parts[:-1] if folder else ()
        pairs = (part.partition("=") for part in folders if "=" in part)
        partition = {unquote(key): unquote(value) for key, _, value in pairs}
        files.append(_File(source, partition, {f.name: f.type for f in schema}, groups))
        names = [*schema.names, *(key for key in partition if key not in schema.names)]
        known = set(header)
        header += [name for name in names if name not in known]
    places = request.match(header)

    converter = Converter(options, request)
    columns: dict[str, Any] = {}
    for name, place in places.items():
        stored = header[place]
        for file in files:
            if stored not in file.types and stored not in file.partition:
                raise DataError(
                    f"{file.source.path} lacks the column {quoted(stored)}, which other files in "
                    "the folder have.\nRemove that file, or write the folder again."
                )
        numeric = all(stored in file.types and is_number(file.types[stored]) for file in files)
        if numeric and name not in request.labels:
            columns[name] = _Numbers(files, stored, converter)
        else:
            array = _whole_column(files, stored, numeric)
            columns[name] = converter.column(name, array)
    if not request.defer:
        waiting = {name: column for name, column in columns.items() if isinstance(column, _Numbers)}
        with ThreadPoolExecutor(pa.cpu_count()) as pool:
            arrays = pool.map(lambda column: column.read(None), waiting.values())
            columns |= zip(waiting, arrays, strict=True)
    pa.default_memory_pool().release_unused()
    detected = Detected(
        "parquet", sources[0].compression, files=len(files), matched_columns=respelt(places, header)
    )
    size = sum(sum(file.groups) for file in files)
    return Table(size, columns, detected, converter.notices(), row_number)


def _whole_column(files: list[_File], name: str, numeric: bool) -> Any:
    chunks = []
    for file in files:
        if name in file.types:
            with _opened(file.source, as_dictionary=name) as parquet:
                chunks += parquet.read([name]).column(name).chunks
        else:
            value = file.partition[name]
            label = pa.array(["" if value == _NULL_PARTITION else value])
            codes = pa.array(np.zeros(sum(file.groups), np.int32))
            chunks.append(pa.DictionaryArray.from_arrays(codes, label))
    if len({chunk.type for chunk in chunks}) > 1:
        chunks = [pc.cast(chunk, pa.float64() if numeric else pa.string()) for chunk in chunks]
    return pa.chunked_array(chunks or [pa.array([], pa.string())])


@contextmanager
def _opened(source: Source, as_dictionary: str | None = None) -> Iterator[Any]:
    try:
        with source.for_arrow() as file:
            parquet = pyarrow.parquet.ParquetFile(file)
            if as_dictionary in parquet.schema.names:
                parquet = pyarrow.parquet.ParquetFile(file, read_dictionary=[as_dictionary])
            yield parquet
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(
            f"{source.path} appears to be a truncated or damaged Parquet file "
            f"({str(error).splitlines()[0][:160]}).\nCopy or write it again."
        ) from None
