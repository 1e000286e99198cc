"""Dates, durations and pandas' own types, as the text or numbers that their CSV would hold."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Floats, Ints, blocks
from hetu_cli.language.columns import number_label
from hetu_cli.readers.arrow import as_codes, as_floats, from_numpy, from_texts, matches, only
from hetu_cli.readers.text.numerals import widen_single

_IN_A_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def simplified(array: Any) -> Any:
    """Numbers, booleans and text pass through. A duration becomes days."""
    kind = value_type(array.type)
    if isinstance(kind, pa.BaseExtensionType):
        return _through_pandas(array, kind)
    if not pa.types.is_temporal(kind):
        return array
    array = pc.cast(array, kind)
    if pa.types.is_duration(kind):
        return from_numpy(as_floats(pc.cast(array, pa.int64())) / _IN_A_DAY[kind.unit])
    if not pa.types.is_timestamp(kind):
        return pc.cast(array, pa.string())
    array = on_local_clock(array) if kind.tz else array
    texts = pc.replace_substring_regex(pc.cast(array, pa.string()), r"\.0+$", "")
    if kind.tz:  # which may push an open end, 9999-12-31, out of the calendar
        texts = pc.replace_substring_regex(texts, "^10000-01-01 .*", "9999-12-31 23:59:59")
    midnights = matches(texts, " 00:00:00$").sum() == len(texts) - texts.null_count
    return pc.utf8_slice_codeunits(texts, 0, 10) if midnights else texts


def on_local_clock(array: Any) -> Any:
    """Timestamps without their zone. Older pyarrow knows zones by name alone, and not as +02:00."""
    offset = re.fullmatch(r"([+-])(\d\d):?(\d\d)", array.type.tz)
    if not offset:
        return pc.local_timestamp(array)
    seconds = int(f"{offset[1]}60") * (60 * int(offset[2]) + int(offset[3]))
    ahead = pc.cast(from_numpy(np.array([seconds])), pa.duration("s"))[0]
    return pc.add(pc.cast(array, pa.timestamp(array.type.unit)), ahead)


def clock_days(texts: Any) -> dict[str, float]:
    """The fraction of a day for each time of day that `simplified` has spelt."""
    spelt = filter(None, pc.unique(texts).to_pylist())
    return {t: (3600 * int(t[:2]) + 60 * int(t[3:5]) + float(t[6:])) / 86_400 for t in spelt}


def value_type(kind: Any) -> Any:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def is_number(kind: pa.DataType) -> bool:
    checks = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null
    return any(check(value_type(kind)) for check in checks)


def exact_floats(array: Any) -> Floats:
    """A numeric array as the float64 that its CSV would give."""
    if pa.types.is_dictionary(array.type):
        array = pc.cast(array, array.type.value_type)
    if pa.types.is_decimal(array.type):
        array = pc.cast(array, pa.string())  # the direct cast is not correctly rounded
    values = as_floats(array)
    if pa.types.is_float32(array.type):
        return np.concatenate([[], *(widen_single(values[b]) for b in blocks(len(values)))])
    return values


def number_texts(array: Any) -> Any:
    """A numeric array as text: a whole number with every digit that it has, and no point."""
    kind = value_type(array.type)
    if not pa.types.is_floating(kind):
        texts = pc.cast(pc.cast(array, kind), pa.large_string())
        return pc.replace_substring_regex(texts, r"\.0*$|(\.\d*[1-9])0+$", r"\1")
    values = exact_floats(array)
    distinct, codes = np.unique(values, return_inverse=True)
    labels = from_texts([number_label(value) for value in distinct.tolist()])
    return only(labels.take(from_numpy(codes)), ~np.isnan(values))


def distinct_values(array: Any) -> tuple[Any, Any]:
    """Each row's place among the distinct values, with -1 for null; and those values."""
    if not len(array):  # older versions of pyarrow cannot join a column of no chunks
        array = pa.nulls(0, array.type)
    array = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    if isinstance(array, pa.ChunkedArray):
        array = array.unify_dictionaries().combine_chunks()
    return as_codes(array.indices), array.dictionary


def distinct_texts(array: Any) -> tuple[Ints, Any]:
    """Each row's place among the distinct texts, once their surrounding spaces are trimmed."""
    plain = pa.types.is_dictionary(array.type) or pa.types.is_string(array.type)
    codes, texts = distinct_values(array if plain else pc.cast(array, pa.large_string()))
    trimmed = pc.utf8_trim_whitespace(pc.cast(texts, pa.large_string())).dictionary_encode()
    return np.append(as_codes(trimmed.indices), np.int32(-1))[codes], trimmed.dictionary


def learn_pandas_types() -> None:
    """Until pandas has converted a period, pyarrow reads a column of months as their numbers."""
    import pandas as pd

    pa.array(pd.array([], dtype="period[D]"))


def _through_pandas(array: Any, kind: Any) -> Any:
    chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
    texts: list[str | None] = []
    for chunk in chunks:
        if pa.types.is_dictionary(chunk.type):
            chunk = chunk.dictionary.take(chunk.indices)
        values = (
            chunk.to_pandas() if kind.extension_name.startswith("pandas.") else chunk.to_pylist()
        )
        missing = np.asarray(chunk.is_null())
        texts += [None if gone else str(value) for value, gone in zip(values, missing, strict=True)]
    return pa.array(texts, pa.string())
