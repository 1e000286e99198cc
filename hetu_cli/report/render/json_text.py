"""The report as JSON text: indented, but with each list of numbers on one line."""

import json
import math
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hetu_cli.results.json_form import json_items, plain
from hetu_cli.stats.blocks import Blocks

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def json_chunks(value: Any, indent: str = "\n") -> Iterator[str]:
    """In pieces, so that the covariance of thousands of pairs is never held as text."""
    if isinstance(value, Blocks):
        yield from _sparse_rows(value, indent)
        return
    if is_dataclass(value):
        value = dict(json_items(value))
    if isinstance(value, dict) and value:
        brackets, items = "{}", [(_key(key), item) for key, item in value.items()]
    elif isinstance(value, list | np.ndarray) and len(value) and not _is_scalar(value[0]):
        brackets, items = "[]", [("", item) for item in value]
    else:
        yield _encode(plain(value))
        return
    inner, text = indent + "  ", ""
    for place, (key, item) in enumerate(items):
        text += f"{',' if place else brackets[0]}{inner}{key}"
        if type(item) is float and math.isfinite(item):  # the encoder is slow to start
            text += repr(item)
        elif _is_scalar(item):
            text += "null" if item is None else _encode(plain(item))
        else:
            yield text
            yield from json_chunks(item, inner)
            text = ""
    yield text + indent + brackets[1]


@lru_cache(1024)
def _key(name: str) -> str:
    return f"{_encode(name)}: "


def _sparse_rows(matrix: Blocks, indent: str) -> Iterator[str]:
    """One row at a time. Nearly all of each is zeros, which need no formatting."""
    for place, row in enumerate(matrix):
        texts, filled = ["0.0"] * len(row), np.flatnonzero(row)
        for column, number in zip(filled.tolist(), row[filled].tolist(), strict=True):
            texts[column] = repr(number)
        yield f"{',' if place else '['}{indent}  [{', '.join(texts)}]"
    yield indent + "]"


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, int | float | str)
