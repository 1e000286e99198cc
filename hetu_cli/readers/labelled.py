"""Columns as statistics packages store them: codes, with labels for values and for variables."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.language.columns import Categories, Column, as_categories, fold, is_dates
from hetu_cli.language.dates import as_dates
from hetu_cli.readers.arrow import from_codes, from_texts
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.table import Detected, Table, row_number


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
        column = converter.column(name, variable.array, as_labels=variable.is_factor)
        if variable.is_factor and isinstance(column, Categories) and not column.dates:
            column = replace(column, numeric=False) if _is_plain(column) else column
        elif variable.labels and not is_dates(column):
            column = _with_labels(column, variable.labels, converter.options.missing_in(name))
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


def _with_labels(codes: Column, labels: dict[Any, str], missing: list[str]) -> Column:
    column = as_categories(codes)
    known = {key.strip() if isinstance(key, str) else key: text for key, text in labels.items()}
    pairs = zip(column.labels, column.values.tolist(), strict=True)
    found = [(known.get(code) or known.get(value) or "").strip() for code, value in pairs]
    if not any(found):
        return codes
    absent = set(map(fold, missing))
    kept = [code for code in column.present() if not found[code] or fold(found[code]) not in absent]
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
