"""Parquet files, and folders of them partitioned as key=value."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from hetu_cli.arrays import Floats, Ints
from hetu_cli.config.data import Data
from hetu_cli.errors import DataError, quoted
from hetu_cli.language.columns import has_long_numbers
from hetu_cli.readers.arrow import as_floats, as_mask, from_codes, from_texts
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source, reraise_if_out_of_memory
from hetu_cli.readers.folders import partition_of
from hetu_cli.readers.limits import check_expansion, check_values
from hetu_cli.readers.stored_types import (
    is_number,
    learn_pandas_types,
    number_texts,
    on_local_clock,
    simplified,
    value_type,
)
from hetu_cli.readers.table import Detected, Request, Table, respelt, row_number

_FOOTERS_KEPT = 2**24  # bytes of the footers that are held while a folder is read


@dataclass(frozen=True)
class _File:
    source: Source
    partition: dict[str, str]
    types: dict[str, Any]
    groups: list[int]  # the rows in each row group
    footer: Any = None  # parsed once: a wide file's takes far more memory than a column does

    def has_numbers(self, name: str) -> bool:
        return name in self.types and is_number(self.types[name])


@dataclass(frozen=True)
class _Numbers:
    """A numeric column, read one row group at a time and only where rows are wanted."""

    files: list[_File]
    stored: str
    name: str
    converter: Converter

    def read(self, rows: Ints | None) -> Floats:
        size = sum(sum(file.groups) for file in self.files)
        values = np.empty(size if rows is None else len(rows))
        order = None if rows is None else np.argsort(rows, kind="stable")
        ascending = None if rows is None else rows[order]
        stop = 0
        for file in self.files:
            with _opened(file.source, file.footer) as parquet:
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
        column = parquet.read_row_group(group, [self.stored], use_threads=False)[self.stored]
        if len(column) != parquet.metadata.row_group(group).num_rows:
            raise OSError("a column has fewer rows than the file says")
        return self.converter.numbers(self.name, column)


def read(source: Source, options: Data, request: Request) -> Table:
    return read_parts([source], None, options, request)


def read_parts(
    sources: list[Source], folder: Path | None, options: Data, request: Request
) -> Table:
    """With `request.defer`, numeric columns stay on disk, for workers that each want some rows."""
    files, header = _survey(sources, folder)
    places = request.match(header)
    size, packed = sum(sum(f.groups) for f in files), sum(s.packed_size or s.size for s in sources)
    check_values(Source(folder or sources[0].path, packed_size=packed), size, len(places))
    converter = Converter(options, request)
    bare = [replace(file, footer=None) for file in files]  # small enough to send to workers
    numbers = {
        name: _Numbers(bare if request.defer else files, header[place], name, converter)
        for name, place in places.items()
        if converter.takes_as_numbers(name) and all(f.has_numbers(header[place]) for f in files)
    }
    columns: dict[str, Any] = dict.fromkeys(places) | numbers
    pool = ThreadPoolExecutor(pa.cpu_count())
    try:  # the numbers are read while the labels are worked out
        reads = {} if request.defer else {n: pool.submit(c.read, None) for n, c in numbers.items()}
        for name, place in places.items():
            _refuse_lacking(files, header[place])
            if name not in numbers:
                columns[name] = converter.column(name, _whole_column(files, header[place]))
        columns |= {name: each.result() for name, each in reads.items()}
    finally:
        pool.shutdown(cancel_futures=True)
    pa.default_memory_pool().release_unused()
    detected = Detected(
        "parquet", sources[0].compression, files=len(files), matched_columns=respelt(places, header)
    )
    return Table(size, columns, detected, converter.notices(), row_number)


def _survey(sources: list[Source], folder: Path | None) -> tuple[list[_File], list[str]]:
    files: list[_File] = []
    header: list[str] = []
    held = 0
    for source in sources:
        with _opened(source) as parquet:
            schema, footer = parquet.schema_arrow, parquet.metadata
            groups = [footer.row_group(i).num_rows for i in range(footer.num_row_groups)]
        partition = partition_of(source, folder)
        types = {field.name: field.type for field in schema}
        files.append(
            _File(source, partition, types, groups, None if held > _FOOTERS_KEPT else footer)
        )
        held += footer.serialized_size
        known = set(header)
        names = [*schema.names, *(key for key in partition if key not in schema.names)]
        header += [name for name in names if name not in known]
    return files, header


def _refuse_lacking(files: list[_File], name: str) -> None:
    for file in files:
        if name not in file.types and name not in file.partition:
            raise DataError(
                f"{file.source.path} lacks the column {quoted(name)}, which other files in "
                "the folder have.\nRemove that file, or write the folder again."
            )


def _whole_column(files: list[_File], name: str) -> Any:
    chunks = []
    for file in files:
        if name not in file.types:
            codes = np.zeros(sum(file.groups), np.int32)
            chunks.append(from_codes(codes, from_texts([file.partition[name]])))
            continue
        # A stored dictionary is read as one anyway, and asking for that would lose its order.
        plain = None if pa.types.is_dictionary(file.types[name]) else name
        with _opened(file.source, file.footer, as_dictionary=plain) as parquet:
            check_expansion(file.source, _unpacked_size(parquet, name))
            column = parquet.read([name]).column(name)
            if len(column) != sum(file.groups):
                raise OSError("a column has fewer rows than the file says")
            chunks += column.chunks
    if len({chunk.type for chunk in chunks}) > 1:
        chunks = _of_one_type(chunks, name)
    return pa.chunked_array(chunks or [from_texts([])])


def _of_one_type(chunks: list[Any], name: str) -> list[Any]:
    """Parts written at different times, made one without the loss of a digit or a second."""
    empty = [as_mask(chunk.is_null(nan_is_null=True)).all() for chunk in chunks]
    filled = [chunk for chunk, is_empty in zip(chunks, empty, strict=True) if not is_empty]
    kinds = [value_type(chunk.type) for chunk in filled]
    if len({chunk.type for chunk in filled}) > 1:
        if all(pa.types.is_timestamp(kind) or pa.types.is_date(kind) for kind in kinds):
            zone = next((kind.tz for kind in kinds if getattr(kind, "tz", None)), None)
            filled = [_as_moments(chunk, zone) for chunk in filled]
        else:
            has_numbers = any(map(is_number, kinds))
            filled = [_as_text(simplified(chunk), name, has_numbers) for chunk in filled]
    kind, rest = filled[0].type if filled else pa.null(), iter(filled)
    return [
        pa.nulls(len(chunk), kind) if is_empty else next(rest)
        for chunk, is_empty in zip(chunks, empty, strict=True)
    ]


def _as_moments(chunk: Any, zone: str | None) -> Any:
    kind = value_type(chunk.type)
    chunk = pc.cast(chunk, kind)
    if getattr(kind, "tz", None):
        chunk = on_local_clock(pc.cast(chunk, pa.timestamp(kind.unit, zone)))
    return pc.cast(chunk, pa.timestamp("us"), safe=False)


def _as_text(chunk: Any, name: str, beside_numbers: bool) -> Any:
    kind = value_type(chunk.type)
    if pa.types.is_floating(kind) and has_long_numbers(as_floats(pc.cast(chunk, kind))):
        raise DataError(
            f"the column {quoted(name)} has long numbers that one part of the folder stores as "
            "floats, which have lost their last digits.\nWrite every part with one type for it."
        )
    if pa.types.is_boolean(kind) and beside_numbers:
        chunk = pc.cast(chunk, pa.int8())
    try:
        return number_texts(chunk) if is_number(chunk.type) else pc.cast(chunk, pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise DataError(
            f"the column {quoted(name)} holds {chunk.type} in one part of the folder, and another "
            "type elsewhere.\nWrite every part with one type for it."
        ) from None


@contextmanager
def _opened(source: Source, footer: Any = None, as_dictionary: str | None = None) -> Iterator[Any]:
    try:
        source.refuse_if_changed()
        with source.for_arrow() as file:
            parquet = _parquet_file(file, metadata=footer)
            encoded = [as_dictionary] if _has_dictionary(parquet, as_dictionary) else None
            if footer is None and any(map(_is_of_pandas, parquet.schema_arrow)):
                learn_pandas_types()
                parquet = _parquet_file(file, read_dictionary=encoded)
            elif encoded:
                parquet = _parquet_file(file, metadata=parquet.metadata, read_dictionary=encoded)
            yield parquet
        source.refuse_if_changed()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reraise_if_out_of_memory(error)
        if isinstance(error, PermissionError | FileNotFoundError):
            raise DataError(
                f"cannot open {source.path}.\nCheck its permissions, and that every worker sees it."
            ) from None
        source.refuse_if_changed()
        raise DataError(
            f"{source.path} appears to be a truncated or damaged Parquet file "
            f"({str(error).splitlines()[0][:160]}).\nCopy or write it again."
        ) from None


def _parquet_file(file: Any, **options: Any) -> Any:
    """Left to itself, pyarrow ignores checksums, and wraps Spark's times around after 2262."""
    return pyarrow.parquet.ParquetFile(
        file, page_checksum_verification=True, coerce_int96_timestamp_unit="us", **options
    )


def _has_dictionary(parquet: Any, name: str | None) -> bool:
    """Whether text can be read straight into a dictionary, which delta-encoded text cannot."""
    encodings = (encoding for chunk in _chunks(parquet, name) for encoding in chunk.encodings)
    return name in parquet.schema.names and not any("DELTA" in each for each in encodings)


def _unpacked_size(parquet: Any, name: str) -> int:
    return sum(chunk.total_uncompressed_size for chunk in _chunks(parquet, name))


def _chunks(parquet: Any, name: str | None) -> list[Any]:
    """What the footer says of a column in each row group."""
    if name not in parquet.schema.names:
        return []
    footer, place = parquet.metadata, parquet.schema.names.index(name)
    return [footer.row_group(group).column(place) for group in range(footer.num_row_groups)]


def _is_of_pandas(field: Any) -> bool:
    return (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas.")
