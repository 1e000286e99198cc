"""The `data` section of a config. Its docstrings are the descriptions in the JSON Schema."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator

from hetu_cli.config.fields import AnyText, OneOrMore, Section, Text, problem
from hetu_cli.language.columns import fold

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}

DATE_ORDERS = ("dmy", "mdy", "ymd")
SERIAL = "excel"  # days as a spreadsheet counts them

Setting = TypeVar("Setting")


def _date_format(given: str) -> str:
    if given.lower() in (*DATE_ORDERS, SERIAL):
        return given.lower()
    try:
        if re.search("%[Yy]", given):
            datetime.strptime(datetime.now().astimezone().strftime(given), given)
            return given
    except (ValueError, re.error):
        pass
    raise problem('must be dmy, mdy, ymd, excel, or a pattern with a year, such as "%d/%m/%Y"')


def _for_column(settings: dict[str, Setting], column: str | None) -> list[Setting]:
    return [each for name, each in settings.items() if column and fold(name) == fold(column)]


def _shape(given: Any) -> str:
    return "<by column>" if isinstance(given, dict) else "<for all>"


_Codes = Annotated[list[AnyText], OneOrMore]
_DateFormat = Annotated[Text, AfterValidator(_date_format)]


class Data(Section):
    """The data file, and what overrides detection."""

    shorthand = "path"
    path: Text | None = None
    """Delimited text, Parquet, a workbook, or a Stata, SPSS, SAS or R file; or a folder."""
    delimiter: str | None = None
    """One character, or tab or space."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Text | None = None
    """Such as utf-8, utf-16, windows-1252 or shift_jis."""
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The line, or the row of a sheet, that holds the column names, counted from 1."""
    na_values: Annotated[
        Annotated[_Codes, Tag("<for all>")] | Annotated[dict[Text, _Codes], Tag("<by column>")],
        Discriminator(_shape),
    ] = []
    """Further values that mean "missing": a list for every column, or column: list."""
    date_format: (
        Annotated[
            Annotated[_DateFormat, Tag("<for all>")]
            | Annotated[dict[Text, _DateFormat], Tag("<by column>")],
            Discriminator(_shape),
        ]
        | None
    ) = None
    """dmy, mdy, ymd, or a pattern such as %d/%m/%Y; or column: one of those, or excel."""
    sheet: Text | None = None
    """A workbook's sheet: its name, or its place counted from 1."""
    object: Text | None = None
    """The data frame of an R file, or the member of a SAS transport file."""

    def missing_in(self, column: str | None) -> list[str]:
        """The values that mean "missing" in a column; for None, those that do so in all."""
        given = self.na_values
        lists = _for_column(given, column) if isinstance(given, dict) else [given]
        return [value.strip() for values in lists for value in values]

    def date_format_of(self, column: str) -> str | None:
        given = self.date_format
        return next(iter(_for_column(given, column)), None) if isinstance(given, dict) else given

    @property
    def columns(self) -> dict[str, str]:
        """The columns that are named here, and the key that names each."""
        keys = {"data.na_values": self.na_values, "data.date_format": self.date_format}
        return {name: key for key, each in keys.items() if isinstance(each, dict) for name in each}

    @field_validator("date_format")
    @classmethod
    def _serials_by_column(cls, given: Any) -> Any:
        if given == SERIAL:
            raise problem("is excel, which any number could be; name the column, as {day: excel}")
        return given

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str) -> str:
        delimiter = _DELIMITERS.get(given.lower(), given)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0\\':
            raise problem('must be one character, such as ";", or the word tab or space')
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, given: str) -> str:
        try:
            "a".encode(given)
            codecs.getincrementaldecoder(given)
        except (LookupError, ValueError):
            raise problem("must be a text encoding, such as utf-8 or windows-1252") from None
        return given
