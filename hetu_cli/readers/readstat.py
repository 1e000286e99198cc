"""What Stata, SPSS and SAS files have in common: ReadStat, which parses them all."""

import codecs
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.config.data import Data
from hetu_cli.decoding import FALLBACK
from hetu_cli.errors import DataError
from hetu_cli.readers.arrow import from_numpy, from_texts
from hetu_cli.readers.convert import Converter, guessed_encoding
from hetu_cli.readers.files import Source, damaged, reraise_if_out_of_memory
from hetu_cli.readers.labelled import Variable, labelled_table
from hetu_cli.readers.limits import check_values
from hetu_cli.readers.table import Detected, Format, Request, Table, respelt


@dataclass(frozen=True)
class Package:
    name: str
    format: Format
    parse: Callable[..., Any]  # pyreadstat's function
    # From a column's numbers and its display format to an Arrow array, if they measure time.
    as_time: Callable[[Floats, str], Any]
    names_encoding: bool = True  # whether its files say how their text is encoded
    read_numbers: Callable[[Source, list[str]], dict[str, Any]] | None = None  # a faster way


class _Undecodable(Exception):
    pass


def read_package(
    source: Source,
    options: Data,
    request: Request,
    package: Package,
    value_labels: Callable[[Any], dict[str, Any]] = lambda meta: meta.variable_value_labels,
) -> tuple[Table, Any]:
    """The table, and pyreadstat's metadata."""
    # Stata 14 and later keep the bytes of older files' labels, whatever the header then says.
    first = None if package.names_encoding else "utf-8"
    for encoding in [options.encoding] if options.encoding else [first, FALLBACK, "latin-1"]:
        try:
            table, meta = _read(source, options, request, package, encoding, value_labels)
        except _Undecodable:
            continue
        if not options.encoding and encoding != first:
            table = replace(table, notices=[*table.notices, *guessed_encoding(table.columns)])
        return table, meta
    raise DataError(
        f"{source.path} has text that is not valid in {options.encoding or 'its encoding'}; the "
        "file may be damaged.\nSet data.encoding to the one that it was written in."
    )


def parse(source: Source, package: Package, **options: Any) -> tuple[dict[str, list[Any]], Any]:
    """Values as they are stored, with those that the file declares missing as None."""
    with library_errors(source, package.name), source.open() as file:
        # A path is read faster than a Python file, but must be one that the C library can spell.
        by_path = source.content is None and str(source.path).isascii()
        given = str(source.path.absolute()) if by_path else io.BytesIO(file.read())
        return package.parse(
            given, output_format="dict", disable_datetime_conversion=True, **options
        )


@contextmanager
def library_errors(source: Source, kind: str, decodes: bool = True) -> Iterator[None]:
    """`decodes` is whether another encoding may yet be tried."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # a parser raises whatever a damaged file happens to break
        reraise_if_out_of_memory(error)
        about_text = any(word in str(error) for word in ("encoding", "character set"))
        if decodes and (about_text or isinstance(error, UnicodeError)):
            raise _Undecodable from None
        raise damaged(source, kind, error) from None


def _read(
    source: Source,
    options: Data,
    request: Request,
    package: Package,
    encoding: str | None,
    value_labels: Callable[[Any], dict[str, Any]],
) -> tuple[Table, Any]:
    spelt = encoding and iconv_name(encoding)
    _, meta = parse(source, package, metadataonly=True, encoding=spelt)
    header = [name or "" for name in meta.column_names]
    places = request.match(header)
    wanted = list(dict.fromkeys(header[place] for place in places.values()))
    check_values(source, meta.number_rows or 0, len(wanted))
    texts = {name for name in wanted if meta.readstat_variable_types.get(name) == "string"}
    arrays: dict[str, Any] = {}
    if package.read_numbers and len(texts) < len(wanted):
        with library_errors(source, package.name):
            arrays = package.read_numbers(source, [name for name in wanted if name not in texts])
    if rest := [name for name in wanted if name not in arrays]:
        values, _ = parse(source, package, usecols=rest, encoding=spelt)
        with library_errors(source, package.name):
            for name in rest:
                arrays[name] = _array(values.pop(name), meta.readstat_variable_types[name])
    size = len(arrays[wanted[0]]) if wanted else 0
    stated = meta.number_rows if meta.number_rows and meta.number_rows > 0 else size
    if any(len(array) != stated for array in arrays.values()):
        raise damaged(source, package.name, f"it has {size:,} of its {stated:,} rows")

    labels, variables = value_labels(meta), {}
    for name, place in places.items():
        stored = header[place]
        array, shown_as = arrays[stored], meta.original_variable_types.get(stored)
        if shown_as and stored not in texts:
            numbers = Converter(options, request).numbers(name, array)
            times = package.as_time(numbers, shown_as)
            array = array if times is None else times
        title = meta.column_names_to_labels.get(stored)
        variables[name] = Variable(array, title, labels.get(stored, {}))
    detected = Detected(
        package.format,
        source.compression,
        encoding or (meta.file_encoding or "utf-8").lower(),
        matched_columns=respelt(places, header),
    )
    return labelled_table(variables, size, Converter(options, request), detected), meta


def _array(values: list[Any], kind: str) -> Any:
    if kind == "string":
        return from_texts([value or "" for value in values])
    return from_numpy(np.array(values, dtype=np.float32 if kind == "float" else float))


def iconv_name(encoding: str) -> str:
    """Python's name for an encoding, as the C library knows it."""
    name = codecs.lookup(encoding).name
    special = {"mac-roman": "MACINTOSH", "utf-8-sig": "UTF-8", "shift_jis": "SHIFT_JIS"}
    return special.get(name, name.upper().replace("_", "-").replace("ISO8859", "ISO-8859"))
