"""Numbers as people write them: 1234.5, 1.234,5, $1,200, (45), 12%."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Floats
from hetu_cli.language.columns import MISSING

_CURRENCY = r"[$€£¥₹]"
_SPACERS = " \u00a0\u202f\u2009'’"
_INFINITY = r"(?i:inf|infinity)"


def _pattern(mark: str) -> str:
    group = f"[{'.' if mark == ',' else ','}{_SPACERS}]"
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}}|[0-9]+)"
    number = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return rf"^[+-]?(?:{number}|{_INFINITY})$"


def plain_pattern(mark: str) -> re.Pattern[str]:
    """Numbers that the CSV reader converts by itself."""
    return re.compile(rf" *-?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)? *")


def read_numbers(texts: pa.Array, mark: str) -> Floats:
    """Each text as a number with this decimal mark; NaN where it is none."""
    bare = pc.replace_substring(texts, "\u2212", "-")
    if pc.any(pc.match_substring_regex(bare, rf"[(%]|{_CURRENCY}")).as_py():
        bare = _without_signs(bare)
    valid = pc.match_substring_regex(bare, _pattern(mark))
    digits = pc.replace_substring_regex(bare, f"[+{'.' if mark == ',' else ','}{_SPACERS}]", "")
    digits = pc.if_else(valid, pc.replace_substring(digits, ",", "."), None)
    return as_floats(digits)


def _without_signs(texts: pa.Array) -> pa.Array:
    space = r"[ \x{00a0}\x{202f}]*"
    texts = pc.replace_substring_regex(texts, rf"^(\(?[+-]?){_CURRENCY}{space}", r"\1")
    texts = pc.replace_substring_regex(texts, rf"{space}{_CURRENCY}(\)?)$", r"\1")
    texts = pc.replace_substring_regex(texts, r"^\(([0-9.,]+)\)$", r"-\1")
    # Only a column of nothing but percentages: beside a bare 12, 12% could mean either.
    has_digit = pc.match_substring_regex(texts, "[0-9]")
    if pc.all(pc.ends_with(texts.filter(has_digit), "%")).as_py():
        texts = pc.replace_substring_regex(texts, rf"([0-9]){space}%$", r"\1e-2")
    return texts


def as_floats(array: Any) -> Floats:
    """An Arrow array as float64, with NaN for null."""
    floats = pc.cast(array, pa.float64(), safe=False)
    values: Floats = floats.to_numpy(zero_copy_only=False)
    return values


def mark_votes(dot: Floats, comma: Floats) -> tuple[int, int]:
    """How many texts are numbers only with a decimal point, and only with a decimal comma."""
    with_dot, with_comma = ~np.isnan(dot), ~np.isnan(comma)
    return int((with_dot & ~with_comma).sum()), int((with_comma & ~with_dot).sum())


def evident_mark(columns: Iterable[list[str]]) -> str | None:
    """The decimal mark that a file's numeric columns agree on, if they show one."""
    patterns = {mark: re.compile(_pattern(mark)) for mark in ".,"}
    shown: set[str] = set()
    for column in columns:
        texts = {re.sub(rf"^{_CURRENCY}|\s*(?:%|{_CURRENCY})$", "", t.strip()) for t in column}
        texts -= {"", *MISSING}
        if any("." in text or "," in text for text in texts):
            fits = [mark for mark in ".," if all(map(patterns[mark].match, texts))]
            shown.update(fits if len(fits) == 1 else ())
    return shown.pop() if len(shown) == 1 else None


def widen_single(values: Floats) -> Floats:
    """float32 values as the decimals they were typed as: 0.1, and not 0.10000000149.

    A value is replaced if a decimal of at most seven digits rounds to the same float32.
    """
    single = values.astype(np.float32)
    widened = values.copy()
    with np.errstate(all="ignore"):
        places = 6 - np.floor(np.log10(np.abs(values)))
        usable = (places >= 1) & (places <= 22)
        scale = (10.0 ** np.arange(23))[np.where(usable, places, 1).astype(np.intp)]
        for power in (scale, scale / 10):  # the shorter decimal wins
            decimal = np.rint(values * power) / power
            np.copyto(widened, decimal, where=usable & (decimal.astype(np.float32) == single))
    return widened
