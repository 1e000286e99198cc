"""Dates, durations and pandas' own types, as the text or numbers that their CSV would hold."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.readers.text.numerals import as_floats

_IN_A_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}

# pandas teaches pyarrow its periods and intervals the first time that it converts one. Until
# then, a Parquet column of months would be read as their ordinal numbers.
pa.array(pd.array([], dtype="period[D]"))


def simplified(array: Any) -> Any:
    """Numbers, booleans and text pass through. A duration becomes days."""
    kind = value_type(array.type)
    if isinstance(kind, pa.BaseExtensionType):
        return _through_pandas(array, kind)
    if not pa.types.is_temporal(kind):
        return array
    array = pc.cast(array, kind)
    if pa.types.is_duration(kind):
        return pa.array(as_floats(pc.cast(array, pa.int64())) / _IN_A_DAY[kind.unit])
    if not pa.types.is_timestamp(kind):
        return pc.cast(array, pa.string())
    array = pc.local_timestamp(array) if kind.tz else array
    texts = pc.replace_substring_regex(pc.cast(array, pa.string()), r"\.0+$", "")
    midnights = pc.all(pc.ends_with(texts, " 00:00:00")).as_py()
    return pc.utf8_slice_codeunits(texts, 0, 10) if midnights else texts


def value_type(kind: Any) -> Any:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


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
