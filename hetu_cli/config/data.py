"""The `data` section of a config. Its docstrings are the descriptions in the JSON Schema."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from hetu_cli.config.fields import AnyText, OneOrMore, Section, Text, problem

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


class Data(Section):
    """The data file, and what overrides detection if it is delimited text."""

    shorthand = "path"
    path: Text | None = None
    """Delimited text (also .gz, .zip, .zst), Parquet (a file or a folder), or Stata .dta."""
    delimiter: str | None = None
    """One character, or tab or space."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Text | None = None
    """Such as utf-8, utf-16, windows-1252 or shift_jis."""
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The line that holds the column names, counted from 1."""
    na_values: Annotated[list[AnyText], OneOrMore] = []
    """Further values that mean "missing", in every column."""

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
