"""What a reader is asked for, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from hetu_cli.arrays import Floats, Ints
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import Column, fold
from hetu_cli.language.tokens import refuse_bare_names
from hetu_cli.notices import Notice

Format = Literal["text", "parquet", "stata", "dataframe", "excel", "ods", "spss", "sas", "r"]


class Deferred(Protocol):
    """A column of numbers that stays on disk until some of its rows are wanted."""

    def read(self, rows: Ints | None) -> Floats: ...


@dataclass(frozen=True)
class Detected:
    """How the data was read. What does not apply to its format is null."""

    format: Format
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    rows_skipped: int | None = None
    blank_rows: int | None = None
    row_names: bool | None = None
    files: int | None = None
    matched_columns: dict[str, str] = field(default_factory=dict)
    sheet: str | None = None
    object: str | None = None  # an R file's data frame, or a SAS transport file's member
    catalog: str | None = None  # the file that SAS value labels came from


@dataclass(frozen=True)
class Others:
    """The columns that were not asked for. `read(names, whole)` gives those that it can, and
    unless `whole`, only their first rows."""

    names: list[str]
    size: int  # the rows of a whole column
    read: Callable[[tuple[str, ...], bool], dict[str, Column]]


@dataclass(frozen=True)
class Table:
    size: int
    columns: dict[str, Column | Deferred]  # by the name that the config uses
    detected: Detected
    notices: list[Notice]
    locate: Callable[[int], str]  # from a row's index to "line 7" or "row 6"
    sha256: str = ""
    titles: dict[str, str] = field(default_factory=dict)  # variable labels, by the config's names
    repeats: Floats | None = None  # how many times each row stands, under `frequency_weight`
    others: Others | None = None


def row_number(index: int) -> str:
    return f"row {index + 1}"


@dataclass(frozen=True)
class Request:
    """The columns to read."""

    names: dict[str, str]  # and the setting that uses each
    labels: set[str] = field(default_factory=set)  # those whose spelling must be kept
    texts: list[tuple[str, str]] = field(default_factory=list)  # expressions, and their settings
    derived: list[str] = field(default_factory=list)
    others: bool = False  # whether to read every other column too, as far as that is possible
    defer: bool = False  # whether numeric columns may stay on disk until rows are wanted
    unreadable: dict[str, str] = field(default_factory=dict)  # filled in: those others, and why
    optional: Sequence[str] = ()  # columns to read if the data has them
    mentioned: dict[str, str] = field(default_factory=dict)  # to be there, though not to be read
    header: list[str] = field(default_factory=list)  # filled in: every column's name

    def match(self, header: Sequence[str]) -> dict[str, int]:
        """Each wanted column's place in the header. Case and spaces matter only if they must."""
        self.header[:] = stripped = [name.strip() for name in header]
        exact: dict[str, list[int]] = {}
        loose: dict[str, list[int]] = {}
        for place, name in enumerate(stripped):
            exact.setdefault(name, []).append(place)
            loose.setdefault(fold(name), []).append(place)
        for text, where in self.texts:
            refuse_bare_names(text, where, [*stripped, *self.derived])
        found = {}
        for name, where in self.names.items():
            places = exact.get(name.strip()) or loose.get(fold(name), [])
            spellings = list(dict.fromkeys(stripped[place] for place in places))
            if not places:
                raise ConfigError(self._absent(name, where, stripped))
            if len(spellings) > 1:
                raise ConfigError(
                    f"{where} names {quoted(name)}, which could be any of {listed(spellings)}.\n"
                    "Spell it as the data does."
                )
            if len(places) > 1:
                raise DataError(
                    f"the column {quoted(spellings[0])} is named twice in the data (columns "
                    f"{places[0] + 1} and {places[1] + 1}).\nRename or remove one of them."
                )
            found[name] = places[0]
        for name, where in self.mentioned.items():
            if fold(name) not in loose:
                raise ConfigError(self._absent(name, where, stripped))
        for name in self.optional:
            places = exact.get(name) or loose.get(fold(name), [])
            if places and places[0] not in found.values():
                found[name] = places[0]
        for name, places in exact.items() if self.others else ():
            if name and places[0] not in found.values():
                found[name] = places[0]
                if len(places) > 1:
                    self.unreadable[name] = "several columns have this name"
        return found

    def _absent(self, name: str, where: str, header: list[str]) -> str:
        advice = suggestion(name, [*filter(None, header), *self.derived], "columns")
        if name in self.derived and where.startswith("data."):
            advice = "Name the column of the data that it is derived from."
        elif name in self.derived:
            advice = "It is derived later: move its definition up."
        elif fold(name) == "auto" and where.startswith("propensity"):
            advice = "To have the terms chosen, list the covariates to choose among."
        elif "," in name:
            advice = f"For several columns, write a list: [{name[:200]}]."
        elif len(header) == 1:
            advice += " If the file has more, set data.delimiter or data.header_row."
        return f"{where} names the column {quoted(name)}, which the data lacks.\n{advice}"


def respelt(places: dict[str, int], header: Sequence[str]) -> dict[str, str]:
    """The config's names that the data spells differently."""
    return {name: header[place] for name, place in places.items() if header[place] != name}
