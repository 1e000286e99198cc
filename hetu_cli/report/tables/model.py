"""A table of formatted text, which the terminal, the page and a manuscript each lay out."""

from collections.abc import Iterable
from dataclasses import dataclass

from hetu_cli.report.text.numbers import UNDEFINED


@dataclass(frozen=True)
class Sheet:
    title: str
    headers: list[str]
    rows: list[list[str]]  # the last cell of a short row is text, and runs to the table's edge
    labels: int = 1  # how many of the first columns are labels; the rest are numbers
    note: str = ""
    headings: frozenset[int] = frozenset()  # the rows that head a group of rows


def reasons(given: Iterable[str | None]) -> str:
    """A note's last sentences, on why some cells have no number."""
    return " ".join(f"{UNDEFINED}: {reason}." for reason in dict.fromkeys(filter(None, given)))
