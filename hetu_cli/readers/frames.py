"""A pandas DataFrame in place of a file."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hetu_cli.config.data import Data
from hetu_cli.errors import ConfigError, listed
from hetu_cli.language.columns import Categories
from hetu_cli.notices import notice
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.table import Detected, Request, Table, respelt, row_number


def read_frame(frame: Any, options: Data, request: Request) -> Table:
    """The digest covers the values of the columns that are used."""
    if not isinstance(frame, pd.DataFrame):
        raise ConfigError(
            f"data must be a pandas DataFrame, not {type(frame).__name__}.\n"
            "Convert it, or give a file's path under data in the config."
        )
    header = [str(name) for name in frame.columns]
    places = replace(request, mentioned=options.columns).match(header)
    converter = Converter(options, request)
    columns: dict[str, Any] = {}
    digest = hashlib.sha256()
    for name, place in sorted(places.items()):
        column = converter.column(name, to_arrow(frame.iloc[:, place]))
        columns[name] = column
        if isinstance(column, Categories):
            digest.update(repr((name, column.labels)).encode() + column.codes.tobytes())
        else:
            digest.update(repr(name).encode() + column.tobytes())
    detected = Detected("dataframe", matched_columns=respelt(places, header))
    notices = converter.notices()
    declared = {name: frame.iloc[:, place].dtype for name, place in places.items()}
    if coded := [
        name
        for name, kind in declared.items()
        if kind == "category" and len(kind.categories) > 2 and isinstance(columns[name], np.ndarray)
        if name in request.names and name not in request.labels
    ]:
        finding = f"The categories of {listed(coded)} are all numbers, and were used as numbers."
        advice = (
            f"For a term for each category, write factor({coded[0]}) in the formula; if they are "
            "amounts, make the column numeric."
        )
        notices.append(notice("numeric_codes", "warning", finding, advice))
    return Table(len(frame), columns, detected, notices, row_number, digest.hexdigest())


def to_arrow(series: Any) -> Any:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):  # mixed types
        texts = [None if gone else str(v) for v, gone in zip(series, series.isna(), strict=True)]
        return pa.array(texts, pa.string())
