"""Stata files, with their value labels."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetu_cli.config.data import Data
from hetu_cli.errors import DataError
from hetu_cli.language.columns import Column, as_categories, fold
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.files import Source
from hetu_cli.readers.frames import to_arrow
from hetu_cli.readers.table import Detected, Request, Table, respelt, row_number


def read(source: Source, options: Data, request: Request) -> Table:
    """A column with value labels has both: `treated: Smoker` and `treated: 1` mean the same."""
    header = list(_stata(source, nrows=1, convert_categoricals=False).columns)
    places = request.match(header)
    stored = list(dict.fromkeys(header[place] for place in places.values()))
    codes = _stata(source, columns=stored, convert_categoricals=False)
    converter = Converter(options, request)
    labelled = _labelled(source, stored)
    columns: dict[str, Any] = {}
    for name, place in places.items():
        column = converter.column(name, to_arrow(codes[header[place]]))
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
