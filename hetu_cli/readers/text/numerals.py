"""Numbers as people write them: 1234.5, 1.234,5, $1,200, (45), 12%."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Floats
from hetu_cli.language.columns import MISSING
from hetu_cli.readers.arrow import as_floats, from_numpy, matches, only

THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"  # 2.349, which may be 2349

_SYMBOL = r"(?:(?:R|US|A|AU|C|CA|HK|MX|NZ|S)?\$|[€£¥￥₹₩₽₺₪₫₦₱฿])"
_CODE = (
    r"(?:USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|"
    r"SGD|HKD|RUB|TRY|KES|NGN|S?Fr\.?|Rs\.?|Rp|kr\.?|zł|Kč|Ft)"
)
_GAP = "[ \u00a0\u202f]"
_CURRENCY = rf"(?:{_SYMBOL}|{_CODE})"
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
    if matches(bare, rf"[(%]|{_CURRENCY}").any():
        bare = _without_signs(_without_currency(bare))
    valid = matches(bare, _pattern(mark))
    digits = pc.replace_substring_regex(bare, f"[+{'.' if mark == ',' else ','}{_SPACERS}]", "")
    return as_floats(only(pc.replace_substring(digits, ",", "."), valid))


def may_be_thousands(texts: pa.Array) -> bool:
    """2.349 beside 237: every point has three digits after it, yet some numbers have no point."""
    dotted = texts.filter(from_numpy(matches(texts, r"[0-9]\.|\.[0-9]")))
    if not len(dotted) or not matches(dotted, THOUSANDS).all():
        return False
    whole = "^-?[0-9]{1,3}$" if matches(dotted, "0$").any() else "^-?[0-9]{2,3}$"
    return bool(matches(texts, whole).any())


def _without_currency(texts: pa.Array) -> pa.Array:
    """Only if there is one currency: dollars and euros cannot be compared as they stand."""
    amounts = rf"^[(+-]*{_CURRENCY}{_GAP}*[-(0-9.,]|[0-9)-]{_GAP}*{_CURRENCY}\)?$"
    priced = texts.filter(from_numpy(matches(texts, amounts)))
    units = pc.unique(pc.extract_regex(priced, f"(?P<unit>{_CURRENCY})").flatten()[0]).to_pylist()
    if len(units) != 1:
        return texts
    if re.fullmatch(_CODE, units[0]) and not matches(priced, r"[0-9]([.,][0-9-]|[0-9]{2})").any():
        return texts  # CAD 1 and CAD 2 are more likely grades of a disease
    unit = re.escape(units[0])
    for pattern, plain in [
        (rf"^{unit}{_GAP}*[-–]+$|^[-–]+{_GAP}*{unit}$", "0"),  # zero in the accounting format
        (rf"^(\(?[+-]?){unit}{_GAP}*", r"\1"),
        (rf"{_GAP}*{unit}(\)?)$", r"\1"),
        (r"([0-9][.,])[-–]+$", r"\100"),
    ]:
        texts = pc.replace_substring_regex(texts, pattern, plain)
    return texts


def _without_signs(texts: pa.Array) -> pa.Array:
    texts = pc.replace_substring_regex(texts, rf"^\(([0-9.,{_SPACERS}]+)\)$", r"-\1")
    # Only a column of nothing but percentages: beside a bare 12, 12% could mean either.
    if matches(texts, "%$")[matches(texts, "[0-9]")].all():
        texts = pc.replace_substring_regex(texts, rf"([0-9]){_GAP}*%$", r"\1e-2")
    return texts


def mark_votes(dot: Floats, comma: Floats) -> tuple[int, int]:
    """How many texts are numbers only with a decimal point, and only with a decimal comma."""
    with_dot, with_comma = ~np.isnan(dot), ~np.isnan(comma)
    return int((with_dot & ~with_comma).sum()), int((with_comma & ~with_dot).sum())


def evident_mark(columns: Iterable[list[str]]) -> str | None:
    """The decimal mark that a file's numeric columns agree on, if they show one."""
    patterns = {mark: re.compile(_pattern(mark)) for mark in ".,"}
    signs = re.compile(rf"^{_CURRENCY}\s*|\s*(?:%|{_CURRENCY})$")
    shown: set[str] = set()
    for column in columns:
        if any("." in text or "," in text for text in column):
            texts = {signs.sub("", text.strip()) for text in set(column)} - {"", *MISSING}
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
