"""A table for people: typed rows and cells, which each format lays out in its own way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from hetu_cli.report.text.numbers import UNDEFINED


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
    detail: str = ""  # the rest of the header, which may go on a second line
    is_label: bool = False
    follows: bool = False  # whether it must stay beside the column before it, as an interval must
    in_plot: str = ""  # its header in a plot, if that differs

    def __str__(self) -> str:
        return f"{self.header} {self.detail}" if self.detail else self.header


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    kind: Literal["plain", "heading", "level"] = "plain"  # a level stands under a heading
    remark: str = ""  # text in place of the columns that the cells do not reach


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    rows: list[Row]
    note: str = ""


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


def reasons(given: Iterable[str | None]) -> str:
    """A note's last sentences, on why some cells have no number."""
    return " ".join(f"{UNDEFINED}: {reason}." for reason in dict.fromkeys(filter(None, given)))
