"""Numbers and labels as people read them."""

import math
import unicodedata
from collections.abc import Sequence

from hetu_cli.errors import joined

UNDEFINED = "n/a"


def printable(text: str) -> str:
    """A label with its control characters spelt out, so that they can do nothing."""
    if text.isprintable():
        return text
    return "".join(
        repr(character)[1:-1] if _is_control(character) else character for character in text
    )


def _is_control(character: str) -> bool:
    steers = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return steers or unicodedata.category(character) in ("Cc", "Cs", "Cn", "Zl", "Zp")


def p_value(p: float | None, alpha: float = 0.05) -> str:
    """With as many digits as it takes to stay on its own side of `alpha`."""
    if p is None:
        return UNDEFINED
    if p <= 1e-300:
        return "<1e-300"
    digits, style = (3, "f") if p >= 0.1 else (4, "f") if p >= 0.001 else (1, "e")
    while True:
        text = f"{p:.{digits}{style}}"
        if (float(text) < alpha, float(text) > alpha) == (p < alpha, p > alpha):
            return text
        digits += 1


def journal_p(p: float | None, alpha: float) -> str:
    """0.19, 0.054 or <0.001; with more digits if it takes those to stay on its side of alpha."""
    if p is None or (p < 0.001 and alpha < 0.001):
        return p_value(p, alpha)
    if not 0.001 <= p <= max(0.99, alpha):
        return "<0.001" if p < 0.001 else ">0.99"
    digits = 2 if p >= 0.1 else 3
    while (round(p, digits) < alpha, round(p, digits) > alpha) != (p < alpha, p > alpha):
        digits += 1
    return f"{p:.{digits}f}"


def p_equals(p: float | None, alpha: float) -> str:
    """`p = 0.36`, for a sentence."""
    shown = journal_p(p, alpha)
    return f"p {shown[0]} {shown[1:]}" if shown[0] in "<>" else f"p = {shown}"


def count(*counts: float) -> str:
    """`1,200`, or `40 / 1,160`."""
    return " / ".join(f"{each:,.0f}" for each in counts)


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return UNDEFINED
    return f"{value:.3g}" if abs(value) >= 1e9 else f"{value:z,.{decimals}f}"


def measured(value: float | None, precision: float | None = None) -> str:
    """A number to the third digit of `precision`, such as an SE; by default, to its own fourth."""
    if value is None:
        return UNDEFINED
    precision = precision or abs(value) / 10 or 1.0
    decimals = 2 - math.floor(math.log10(precision))
    if decimals > 8 or abs(value) >= 1e10:
        digits = decimals + math.floor(math.log10(abs(value))) if value else 0
        return f"{value:.{min(max(digits, 2), 9)}e}" if value else "0"
    return f"{value:z,.{max(decimals, 0)}f}"


def probability(value: float | None, se: float) -> str:
    return fixed(value, 3 if not 0 < se < 0.003 else 4 if se >= 0.0003 else 5)


def interval(low: str, high: str) -> str:
    return UNDEFINED if UNDEFINED in (low, high) else f"{low} to {high}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def share(value: float) -> str:
    """A whole percentage, unless that would make some into none, or most into all."""
    decimals = 0
    while 0 < value < 1 and round(100 * value, decimals) in (0, 100) and decimals < 6:
        decimals += 1
    return f"{value:.{decimals}%}"


def ratio(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return UNDEFINED
    return fixed(value, decimals) if 0.1 <= value < 1e5 else f"{value:#.2g}"


def degrees(df: float) -> str:
    if df > 10_000:
        return "over 10,000"
    return f"{df:,.0f}" if df >= 100 or df == round(df) else f"{df:.1f}"


def enumerated(words: Sequence[str]) -> str:
    """Apart by semicolons, if some have commas of their own."""
    return "; ".join(words) if any("," in each for each in words) else joined(words)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentences(*parts: str) -> str:
    """Those that are not empty, one after another."""
    return " ".join(filter(None, parts))
