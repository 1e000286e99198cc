"""Between Arrow and numpy, through their buffers.

pyarrow's own conversions import pandas, which takes longer than reading most files. So does a
Python value among the arrays that a compute function is given.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Bools, Floats, Ints


def as_floats(array: Any) -> Floats:
    """An Arrow array as float64, with NaN for null."""
    return _filled(pc.cast(array, pa.float64(), safe=False), np.float64, np.nan)


def as_codes(array: Any) -> Ints:
    """Small whole numbers, with -1 for null."""
    return _filled(pc.cast(array, pa.int32()), np.int32, -1)


def as_mask(array: Any) -> Bools:
    """Booleans, with False for null."""
    return _filled(pc.cast(array, pa.uint8()), np.uint8, 0).view(bool)


def from_numpy(values: np.ndarray) -> Any:
    if values.dtype == bool:
        return pc.cast(from_numpy(values.view(np.uint8)), pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_texts(values: Sequence[str]) -> Any:
    encoded = [value.encode(errors="replace") for value in values]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def from_codes(codes: Ints, labels: Any, ordered: bool = False) -> Any:
    """A dictionary array, in which a negative code is null."""
    indices = only(from_numpy(codes.astype(np.int32)), codes >= 0)
    return pa.DictionaryArray.from_arrays(indices, labels, ordered=ordered)


def only(array: Any, kept: Bools) -> Any:
    """The array, with null wherever it is not kept."""
    return pc.if_else(from_numpy(kept), array, pa.nulls(1, array.type)[0])


def among(texts: Any, options: Sequence[str]) -> Bools:
    return as_mask(pc.is_in(texts, pc.cast(from_texts(options), texts.type)))


def matches(texts: Any, pattern: str) -> Bools:
    return as_mask(pc.match_substring_regex(texts, pattern))


def _filled(array: Any, kind: type[np.generic], blank: float) -> Any:
    parts = []
    for chunk in array.chunks if isinstance(array, pa.ChunkedArray) else [array]:
        if not len(chunk):
            continue
        valid, data = chunk.buffers()
        inside = slice(chunk.offset, chunk.offset + len(chunk))
        values = np.frombuffer(data, kind, inside.stop)[inside]
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[inside]
            values = np.where(bits.view(bool), values, np.array(blank, kind))
        values.flags.writeable = False
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, kind), *parts])
