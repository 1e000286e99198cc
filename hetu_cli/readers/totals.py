"""Rows of totals or means below a table, which would be taken for people."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Floats
from hetu_cli.readers.arrow import as_floats
from hetu_cli.readers.stored_types import is_number
from hetu_cli.readers.text.numerals import read_numbers

LAST_ROWS = 100  # that are looked at

_MOST = 6
_SAMPLE = 1000
_FEWEST = 5  # values other than 0 in a column, below which a sum could be chance
_LABEL = re.compile(
    r"(?i)\W*((grand|column|overall) )?(tota(l|ls|le|al|ux)|sum(me|ma|a)?|somme|gesamt\w*|"
    r"insgesamt|итого|всего|合计|总计|合計|all|overall|mean|average|avg|mittelwert|moyenne|media|"
    r"median|sd|std\w*( ?dev\w*)?|standard deviation|min(imum)?|max(imum)?|count)\W*(n ?=.*)?"
)


def rows_of_totals(columns: Sequence[Any], last: Sequence[Sequence[str]], mark: str) -> int:
    """How many of the last rows sum up the others. `last` has those rows' filled cells.

    A word proves nothing, since Total may be a kind of surgery: the numbers of one such row must
    be those of the rows above.
    """
    size = len(columns[0]) if columns else 0
    uses = Counter(cell for row in last for cell in set(row[:3]))
    last = last[len(last) - min(len(last), _MOST, max(size - _FEWEST, 0)) :]
    is_named = [any(uses[cell] == 1 and _LABEL.fullmatch(cell) for cell in row[:3]) for row in last]
    if not any(is_named) and not (last and any(_ends_high(each, mark) for each in columns)):
        return 0
    numbers = [_numbers(column, mark) for column in columns]
    for count in range(len(last), 0, -1):
        named = is_named[-count:]
        if not all(named[1:]):
            continue
        bodies = [each[:-count] for each in numbers]
        proved = [
            _sums_up(bodies, [float(each[place - count]) for each in numbers], named[place])
            for place in range(count)
        ]
        if proved[0] or (named[0] and any(proved)):
            return count
    return 0


def _ends_high(column: Any, mark: str) -> bool:
    """As some column of totals must, such as the treatment's. Other files then cost little."""
    some = np.abs(_numbers(column[: min(_SAMPLE, len(column) - 1)], mark))
    return bool(abs(_numbers(column[-1:], mark)[0]) > 2 * np.fmax.reduce(some))


def _numbers(column: Any, mark: str) -> Floats:
    if is_number(column.type):
        return as_floats(column)
    texts = pc.utf8_trim_whitespace(pc.cast(column, pa.large_string()))
    return read_numbers(texts.combine_chunks() if hasattr(texts, "chunks") else texts, mark)


def _sums_up(bodies: list[Floats], row: list[float], is_named: bool) -> bool:
    sums = means = filled = 0
    for body, value in zip(bodies, row, strict=True):
        known = body[np.isfinite(body)]
        if np.count_nonzero(known) < _FEWEST or not np.isfinite(value) or not value:
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            total, varies = float(known.sum()), known.min() < known.max()
        filled += 1
        sums += _rounds_to(total, value)
        means += bool(varies) and not value.is_integer() and _rounds_to(total / len(known), value)
    if not is_named:
        return sums >= 2 and 2 * sums > filled
    return 2 * (sums + means) > filled and (sums >= 1 or means >= 2)


def _rounds_to(exact: float, shown: float) -> bool:
    """The values above may have been rounded too, when they were written."""
    places = 0 if shown.is_integer() else int(Decimal(repr(shown)).as_tuple().exponent)
    return bool(
        abs(exact - shown) <= max(min(0.5 * 10**places, 0.02 * abs(shown)), 1e-4 * abs(shown))
    )
