"""Columns as statistics packages store them: codes, with labels for values and for variables."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from hetu_cli.arrays import Bools, Floats
from hetu_cli.language.columns import MISSING, Categories, Column, as_categories, fold, is_dates
from hetu_cli.language.dates import as_dates
from hetu_cli.readers.arrow import among, from_codes, from_texts
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.stored_types import distinct_texts
from hetu_cli.readers.table import Detected, Table, row_number
from hetu_cli.readers.text.numerals import read_numbers


@dataclass(frozen=True)
class Variable:
    array: Any  # Arrow's
    title: str | None = None
    labels: dict[Any, str] = field(default_factory=dict)  # by code: a number or text
    is_factor: bool = False  # whether it is categories even if its labels are numerals


def labelled_table(
    variables: dict[str, Variable], size: int, converter: Converter, detected: Detected
) -> Table:
    """A column with value labels has both: `treated: Smoker` and `treated: 1` mean the same."""
    columns: dict[str, Any] = {}
    for name, variable in variables.items():
        labels = {_trimmed(code): text for code, text in variable.labels.items()}
        spelt = variable.is_factor or any(isinstance(code, str) for code in labels)
        column = _text_codes(name, variable.array, labels, converter) or converter.column(
            name, variable.array, as_labels=spelt
        )
        if variable.is_factor and isinstance(column, Categories) and not column.dates:
            column = replace(column, numeric=False) if _is_plain(column) else column
        elif labels and not is_dates(column):
            column = _with_labels(column, labels, converter.options.missing_in(name))
        columns[name] = column
    titles = {name: " ".join((each.title or "").split()) for name, each in variables.items()}
    titles = {name: title for name, title in titles.items() if title and title != name}
    return Table(size, columns, detected, converter.notices(), row_number, titles=titles)


def date_array(days: Floats) -> Any:
    """Days since 1970 as the text of their dates, which is how the converter takes dates."""
    dates = as_dates(days)
    return from_codes(dates.codes, from_texts(dates.labels))


def _is_plain(column: Categories) -> bool:
    """Not numbers with text among them, which an older R made a factor of, unasked."""
    words = np.isnan(column.values)
    return not (words.any() and len(words) > 20 and words.mean() < 0.2)


def _trimmed(code: Any) -> Any:
    return code.strip() if isinstance(code, str) else code


def _text_codes(
    name: str, array: Any, labels: dict[Any, str], converter: Converter
) -> Categories | None:
    """Labelled text as it is spelt: "a" is not "A", "1.1" is not "1.10", and "NA" is a code.

    None for a column that has only a few labels, which is read like any other text.
    """
    if not labels or not pa.types.is_large_string(array.type):
        return None
    codes, texts = distinct_texts(array)
    spelt, values = texts.to_pylist(), read_numbers(texts, ".")
    markers = [marker for marker in MISSING if marker not in labels]
    declared = np.isin(values, converter.missing_numbers(name)) & _is_alone(values)
    absent = declared | among(texts, ["", *markers, *converter.options.missing_in(name)])
    kept = sorted(np.flatnonzero(~absent), key=lambda code: spelt[code])
    if not np.isnan(values[kept]).any():  # "9" comes before "10"
        kept.sort(key=lambda code: values[code])
    named = [spelt[code] for code in kept if spelt[code] in labels]
    if 2 * len(named) <= len(kept) and len(set(map(fold, named))) == len(named):
        return None
    recode = np.full(len(spelt) + 1, -1, np.int32)
    recode[kept] = np.arange(len(kept))
    values = np.where(_is_alone(values), values, np.nan)
    return Categories(recode[codes], [spelt[code] for code in kept], values[kept], ordered=True)


def _is_alone(values: Floats) -> Bools:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[group] == 1


def _with_labels(codes: Column, labels: dict[Any, str], missing: list[str]) -> Column:
    column = as_categories(codes)
    pairs = zip(column.labels, column.values.tolist(), strict=True)
    found = [(labels.get(code) or labels.get(value) or "").strip() for code, value in pairs]
    if not any(found):
        return codes
    absent = set(map(fold, missing))
    used = column.present(declared=True)
    kept = [code for code in used if not found[code] or fold(found[code]) not in absent]
    shown = {code: found[code] or column.labels[code] for code in kept}
    repeats = Counter(map(fold, shown.values()))
    texts = [
        text if repeats[fold(text)] == 1 else f"{text} ({column.labels[code]})"
        for code, text in shown.items()
    ]
    recode = np.full(len(column.labels) + 1, -1, np.int32)
    recode[kept] = np.arange(len(kept))
    # Labels on some values only, such as 99 "refused" among ages, leave it a column of numbers.
    numeric = column.numeric and not all(found[code] for code in kept)
    return Categories(recode[column.codes], texts, column.values[kept], numeric, ordered=True)
