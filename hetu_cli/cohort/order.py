"""The order of a column's labels: as the config or the file declares it, or else natural."""

import re
from collections.abc import Sequence

import numpy as np

from hetu_cli.arrays import Ints
from hetu_cli.errors import DataError, listed, quoted
from hetu_cli.language.columns import MISSING, Categories, Column, fold
from hetu_cli.readers.convert import TRUTH, YES_NO

_BELOW = re.compile(r"\s*(<|≤|under\b|below\b|less than\b|up to\b)\D*(?=\d)")
_ABOVE = re.compile(r"\s*(>|≥|over\b|above\b|more than\b|[(\[])[^\d-]*(?=-?\d)")
_NUMBER = re.compile(r"((?:^-)?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?)")
_END = r"\s*([-+]?(?:inf|\d+(?:\.\d+)?(?:e[-+]?\d+)?))\s*"
_INTERVAL = re.compile(rf"\s*[(\[]{_END},{_END}[)\]]\s*")  # as R and pandas cut: (50,100]


def named_codes(column: Categories, label: str) -> Ints:
    """Those that a config's label stands for: by their text, else by their value."""
    spelt = np.array([fold(each) == fold(label) for each in column.labels], dtype=bool)
    try:
        value = float((TRUTH | YES_NO).get(fold(label), label))
    except ValueError:
        value = np.nan
    return np.flatnonzero(
        spelt | (column.values == (column.values[spelt][0] if spelt.any() else value))
    )


def places_in_order(column: Categories, order: Sequence[str], name: str, key: str) -> Ints:
    """Each label's place in `order`; -1 for one that means missing."""
    places = np.full(len(column.labels), -1)
    for place, label in enumerate(order):
        places[named_codes(column, label)] = place
    labels = (column.labels[code] for code in column.present() if places[code] < 0)
    if unlisted := [label for label in labels if label not in MISSING]:
        raise DataError(
            f"column {quoted(name)} has {listed(unlisted)}, which the {key}'s order does not "
            "list.\nAdd to the order, leave those rows out with filter, or list a label that means "
            "missing under data.na_values."
        )
    return places


def is_ordered_factor(column: Column) -> bool:
    """Of words. One whose labels are numbers stands for those."""
    if not isinstance(column, Categories) or not column.ranked:
        return False
    return bool((np.isnan(column.values) & ~np.isin(column.labels, MISSING)).any())


def in_natural_order(column: Categories) -> list[int]:
    """The codes in use. Site 2 is before Site 10, and <30 before 30-44 and 60+."""
    codes = column.present(declared=True)
    if column.ordered or (
        (column.dates or column.numeric) and not np.isnan(column.values[codes]).any()
    ):
        return codes
    return sorted(codes, key=lambda code: _natural(column.labels[code]))


def _natural(label: str) -> list[tuple[int, float, str]]:
    text, side = label.casefold(), 0
    if found := _INTERVAL.fullmatch(text):
        return [(0, float(found[1]), ""), (-1, 1, ""), (0, float(found[2]), "")]
    for pattern, way in ((_BELOW, -1), (_ABOVE, 1)):
        if found := pattern.match(text):
            text, side = text[found.end() :], way
    parts = _NUMBER.split(text)
    key = [
        (0, float(part.replace(",", "")), "") if place % 2 else (1, 0.0, part)
        for place, part in enumerate(parts)
        if part
    ]
    return [*key[:1], (-1, side, ""), *key[1:]]
