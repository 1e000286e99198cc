"""A result as JSON has it: its fields are the keys."""

import math
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from hetu_cli.stats.blocks import Blocks

VIEWS_ONLY = {"views_only": True}


def plain(value: Any) -> Any:
    """A result as the dicts, lists, numbers and strings of strict JSON."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | Blocks):
        return np.asarray(value).tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {key: plain(item) for key, item in json_items(value)}
    return value


def json_items(result: Any) -> list[tuple[str, Any]]:
    """A result's keys and values, without what is kept for the other views alone."""
    return [(key, getattr(result, name)) for key, name in _keys(result.__class__)]


@cache
def _keys(form: type) -> list[tuple[str, str]]:
    shown = (item.name for item in fields(form) if not item.metadata.get("views_only"))
    return [(name.rstrip("_"), name) for name in shown]
