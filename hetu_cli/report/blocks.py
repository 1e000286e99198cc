"""What an outline is made of, beside tables."""

from dataclasses import dataclass
from typing import TypeAlias

from hetu_cli.report.plots.svg import Plot
from hetu_cli.report.tables.model import Table
from hetu_cli.report.text.warnings import Caution
from hetu_cli.results.result import Result


@dataclass(frozen=True)
class Answer:
    verdict: str
    reading: str = ""
    doubtful: bool = False


@dataclass(frozen=True)
class Prose:
    text: str
    is_note: bool = False


@dataclass(frozen=True)
class Items:
    lines: list[str]
    is_note: bool = False


@dataclass(frozen=True)
class Facts:
    lines: list[tuple[str, str]]  # each with a short name


@dataclass(frozen=True)
class Warnings:
    """A terminal has these on stderr."""

    given: list[Caution]


@dataclass(frozen=True)
class Flow:
    """From the rows read to those analysed."""

    caption: str
    result: Result


@dataclass(frozen=True)
class Folded:
    label: str
    tables: list[Table]


Block: TypeAlias = Answer | Prose | Items | Facts | Warnings | Flow | Folded | Table | Plot


@dataclass(frozen=True)
class Section:
    heading: str  # which a terminal leaves out, since its tables have titles
    blocks: list[Block]  # with none, it is not shown
