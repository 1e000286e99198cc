"""Numbers and labels as people read them."""

import math
import unicodedata

UNDEFINED = "n/a"


def printable(text: str) -> str:
    """A label with its control characters spelt out, so that they can do nothing."""
    return "".join(
        repr(character)[1:-1] if _is_control(character) else character for character in text
    )


def _is_control(character: str) -> bool:
    steers = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return steers or unicodedata.category(character) in ("Cc", "Cs", "Cn", "Zl", "Zp")


def p_value(p: float | None) -> str:
    """Three significant digits near the usual levels, so that 0.0496 never reads as 0.050."""
    if p is None:
        return UNDEFINED
    if p <= 1e-300:
        return "<1e-300"
    return f"{p:.3f}" if p >= 0.1 else f"{p:.4f}" if p >= 0.001 else f"{p:.1e}"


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
