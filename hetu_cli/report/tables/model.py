"""A table for people: typed rows and cells, which each format lays out in its own way."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from hetu_cli.report.text.numbers import UNDEFINED, printable


@dataclass(frozen=True)
class Number:
    """One number or several, not yet formatted."""

    form: Callable[..., str]
    values: tuple[Any, ...]
    mark: str = ""  # which refers to the note

    def __str__(self) -> str:
        return self.form(*self.values) + self.mark


Cell = str | Number  # text is the user's or ours, and never markup


@dataclass(frozen=True)
class Column:
    header: str
    spanner: str = ""  # stands above this header, and above any neighbours that share it
    is_label: bool = False
    follows: bool = False  # whether it must stay beside the column before it, as an interval must


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    # A level stands under a heading, and headings under a section.
    kind: Literal["plain", "section", "overall", "heading", "level"] = "plain"
    remark: str = ""  # text in place of the columns that the cells do not reach
    point: tuple[float, float | None, float | None] | None = None  # to plot, with its interval

    @property
    def is_bold(self) -> bool:
        return self.kind not in ("plain", "level")


@dataclass(frozen=True)
class Plotted:
    """What a plot of the rows' points needs."""

    column: int  # which has their numbers
    label: str
    is_log: bool


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    rows: list[Row]
    note: str = ""
    axis: Plotted | None = None


def number(form: Callable[..., str], *values: Any, mark: str = "") -> Number:
    return Number(form, values, mark)


def table(
    title: str,
    labels: Iterable[str],
    numbers: Iterable[str | Column],
    rows: Iterable[Row | list[Cell]],
    note: str = "",
) -> Table:
    """With columns of labels, and then of numbers."""
    columns = [Column(header, is_label=True) for header in labels]
    columns += [each if isinstance(each, Column) else Column(each) for each in numbers]
    return Table(title, columns, [row if isinstance(row, Row) else Row(row) for row in rows], note)


def text_of(cell: Cell, minus: str = "-") -> str:
    """With this sign for a number's minus."""
    if isinstance(cell, str):
        return printable(cell)
    return re.sub(r"(?<!\de)-(?=\d)", minus, str(cell))


def spanners(columns: Iterable[Column]) -> list[tuple[str, int]]:
    """Each spanner, and how many columns it covers; none if there is nothing but blanks."""
    found = [(text, len(list(own))) for text, own in groupby(each.spanner for each in columns)]
    return found if any(text for text, _ in found) else []


def widened(
    widths: list[float], columns: list[Column], needs: Callable[[str, int], float]
) -> list[float]:
    """Each spanner's columns share what it lacks. `needs` takes its text and their number."""
    found: list[float] = []
    for text, covers in spanners(columns):
        own = widths[len(found) : len(found) + covers]
        found += [width + max(needs(text, covers) - sum(own), 0) / covers for width in own]
    return found or widths


def reasons(given: Iterable[str | None]) -> str:
    """A note's last sentences, on why some cells have no number."""
    return " ".join(f"{UNDEFINED}: {reason}." for reason in dict.fromkeys(filter(None, given)))
