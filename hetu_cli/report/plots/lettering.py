"""Labels made to fit: how wide they are, and how they are folded or shortened."""

import textwrap
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

from hetu_cli.report.text.numbers import printable

# In ems, for the wider of DejaVu Sans and Verdana.
_WIDTHS = {
    0.28: "ijl'",
    0.36: " ,.fI",
    0.45: '!"()-/:;[\\]|Jrt',
    0.56: "?cszL",
    0.64: "$*0123456789_abdeghknopquvxy{}EFPTY",
    0.70: "ABCKRSVXZ",
    0.79: "&DGHNOQU",
    0.86: "#+<=>^~−wM",
    1.08: "%@mW…—ЖФШЩЫЮжфшщю",
}
_KNOWN = {letter: ems for ems, letters in _WIDTHS.items() for letter in letters}


def width_of(text: str, size: float, bold: bool = False) -> float:
    """Of its longest line, in points. The browser picks the font, so this errs on the wide side."""
    return size * (1.13 if bold else 1) * max(sum(map(_ems, line)) for line in text.split("\n"))


@cache
def _ems(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0.0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return _KNOWN.get(unicodedata.normalize("NFD", letter)[0], 0.82 if letter.isupper() else 0.7)


def folded(text: str, room: float, size: float) -> str:
    """Whole, on as many lines as it takes to be no wider than `room`."""
    lines = text.split("\n")
    for letters in range(min(len(text), int(room / size / min(_WIDTHS))), 0, -1):
        if width_of(text, size) <= room:
            break
        text = "\n".join(textwrap.fill(line, letters) for line in lines)
    return text


def line_count(text: str) -> int:
    return text.count("\n") + 1


def short(label: str, most: int = 30) -> str:
    """Shortened in the middle, since labels tend to differ at their ends."""
    label = printable(label)
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-(most // 2 - 1) :]}"


def shortened(labels: Sequence[str], most: int) -> list[str]:
    """Each as `short` has it; but those that would then read alike show where they differ."""
    found = [short(label, most) for label in labels]
    for text in set(found):
        alike = {label for label, own in zip(labels, found, strict=True) if own == text}
        shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*alike, strict=False))
        start = max(len(list(shared)) - 4, 0)
        if len(alike) > 1:
            found = [
                f"…{printable(label)[start : start + most - 5]}… {sorted(alike).index(label) + 1}"
                if label in alike
                else own
                for label, own in zip(labels, found, strict=True)
            ]
    return found
