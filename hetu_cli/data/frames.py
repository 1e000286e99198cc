"""Data that arrives through pandas: a DataFrame, or a Stata file."""

import hashlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hetu_cli.config.schema import Data
from hetu_cli.data.convert import Converter
from hetu_cli.data.files import Source
from hetu_cli.data.table import Request, Table, respelt, row_number
from hetu_cli.errors import ConfigError, DataError, listed
from hetu_cli.language.columns import Categories, Column, as_categories, fold
from hetu_cli.results import Detected, Notice


def read_frame(frame: Any, options: Data, request: Request) -> Table:
    """The digest covers the values of the columns that are used."""
    if not isinstance(frame, pd.DataFrame):
        raise ConfigError(
            f"data must be a pandas DataFrame, not {type(frame).__name__}.\n"
            "Convert it, or give a file's path under data in the config."
        )
    header = [str(name) for name in frame.columns]
    places = request.match(header)
    converter = Converter(options, request)
    columns: dict[str, Any] = {}
    digest = hashlib.sha256()
    for name, place in sorted(places.items()):
        column = converter.column(name, _to_arrow(frame.iloc[:, place]))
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
        if name not in request.labels
    ]:
        message = (
            f"The categories of {listed(coded)} are all numbers, and were used as numbers. For a "
            f"term for each category, write factor({coded[0]}) in the formula."
        )
        notices.append(Notice("numeric_codes", message))
    return Table(len(frame), columns, detected, notices, row_number, digest.hexdigest())


def read_stata(source: Source, options: Data, request: Request) -> Table:
    """A column with value labels has both: `treated: Smoker` and `treated: 1` mean the same."""
    header = list(_stata(source, nrows=1, convert_categoricals=False).columns)
    places = request.match(header)
    stored = list(dict.fromkeys(header[place] for place in places.values()))
    codes = _stata(source, columns=stored, convert_categoricals=False)
    converter = Converter(options, request)
    labelled = _labelled(source, stored)
    columns: dict[str, Any] = {}
    for name, place in places.items():
        column = converter.column(name, _to_arrow(codes[header[place]]))
        if header[place] in labelled:
            column = _with_labels(column, labelled[header[place]], options.na_values)
        columns[name] = column
    detected = Detected("stata", source.compression, matched_columns=respelt(places, header))
    return Table(len(codes), columns, detected, converter.notices(), row_number)


def _stata(source: Source, **options: Any) -> pd.DataFrame:
    try:
        with source.open() as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with pd.read_stata(file, iterator=True) as reader:
                frame: pd.DataFrame = reader.read(**options)
                return frame
    except MemoryError:
        raise
    except Exception as error:  # pandas raises whatever a damaged file happens to break
        raise DataError(
            f"{source.path} appears to be a truncated or damaged Stata file ({error!s:.120}).\n"
            "Copy or save it again."
        ) from None


def _labelled(source: Source, names: list[str]) -> dict[str, Any]:
    """The columns that have value labels. One whose labels repeat keeps its numbers alone."""
    try:
        frame = _stata(source, columns=names, convert_categoricals=True)
    except DataError:
        parts = [_labelled(source, [name]) for name in names] if len(names) > 1 else []
        return {name: series for part in parts for name, series in part.items()}
    return {name: frame[name] for name in names if frame[name].dtype == "category"}


def _with_labels(numbers: Column, series: Any, na_values: list[str]) -> Column:
    column = as_categories(numbers)
    codes, rows = np.unique(column.codes, return_index=True)
    shown = series.iloc[rows[codes >= 0]].tolist()
    labels = [
        label.strip() if isinstance(label, str) else plain
        for label, plain in zip(shown, column.labels, strict=True)
    ]
    absent = np.array([*(fold(label) in map(fold, na_values) for label in labels), True])
    # Labels on some values only, such as 99 "refused" among ages, leave it a column of numbers.
    numeric = not all(isinstance(label, str) for label in shown)
    codes = np.where(absent[column.codes], -1, column.codes)
    return replace(column, codes=codes, labels=labels, numeric=numeric)


def _to_arrow(series: Any) -> Any:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):  # mixed types
        texts = [None if gone else str(v) for v, gone in zip(series, series.isna(), strict=True)]
        return pa.array(texts, pa.string())
