"""Stata files."""

import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np
import pyreadstat

from hetu_cli.arrays import Floats
from hetu_cli.config.data import Data
from hetu_cli.readers.arrow import from_numpy
from hetu_cli.readers.files import Source, damaged
from hetu_cli.readers.labelled import date_array
from hetu_cli.readers.readstat import Package, read_package
from hetu_cli.readers.table import Request, Table

_EPOCH = 3653  # days from 1960 to 1970
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_WIDTHS = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}
_WIDTHS_110 = dict(zip(b"bilfd", _WIDTHS.values(), strict=True))
# The first days after each leap second, which %tC counts and %tc does not.
_LEAPS = np.array(
    "1972-07 1973 1974 1975 1976 1977 1978 1979 1980 1981-07 1982-07 1983-07 1985-07 1988 1990 "
    "1991 1992-07 1993-07 1994-07 1996 1997-07 1999 2006 2009 2012-07 2015-07 2017".split(),
    "datetime64[D]",
).astype(float)


def read(source: Source, options: Data, request: Request) -> Table:
    tagged = re.match(rb"<stata_dta><header><release>(\d+)", head := source.read(40))
    version = int(tagged[1]) if tagged else head[0]
    if not (b"</stata_dta>" in source.tail(512) if head.startswith(b"<") else _is_whole(source)):
        raise damaged(source, "Stata", "it ends before its labels do")
    package = Package("Stata", "stata", pyreadstat.read_dta, _as_time, version >= 118)
    if version >= 114:
        package = replace(package, read_numbers=_read_numbers)
    return read_package(source, options, request, package)[0]


def _read_numbers(source: Source, names: list[str]) -> dict[str, Any]:
    """pandas reads numbers ten times as fast, but knows fewer formats and encodings."""
    import pandas as pd

    with source.open() as file:
        frame = pd.read_stata(file, columns=names, convert_dates=False, convert_categoricals=False)
    return {name: from_numpy(frame[name].to_numpy()) for name in names}


def _as_time(values: Floats, shown_as: str) -> Any:
    """A month, quarter or half is its first day. A year, %ty, is the number that it looks."""
    found = re.match(r"%-?(?:t([cCdwmqh])|(d))", shown_as)
    if not found:
        return None
    unit = found[1] or found[2]
    if unit == "C":
        leaps = (_LEAPS + _EPOCH) * 86_400e3 + 1000 * np.arange(1, len(_LEAPS) + 1)
        values = values - 1000 * np.searchsorted(leaps, values, side="right")
    if unit in "cC":
        return date_array(values / 86_400e3 - _EPOCH)
    if unit == "d":
        return date_array(values - _EPOCH)
    counts = np.floor(np.nan_to_num(values).clip(-1e7, 1e7)).astype(np.int64)
    months = counts // 52 * 12 if unit == "w" else counts * _MONTHS_IN[unit]
    days = (months - 120).astype("datetime64[M]").astype("datetime64[D]").astype(float)
    days += counts % 52 * 7 if unit == "w" else 0
    return date_array(np.where(np.isnan(values), np.nan, days))


def _is_whole(source: Source) -> bool:
    """Whether a file of Stata 7 to 12 ends where a table of labels does. It has no end mark."""
    with source.open() as file:
        try:
            head = file.read(109)
            version, order = head[0], ">" if head[1] == 1 else "<"
            if version < 110:
                return True
            columns, rows = struct.unpack_from(f"{order}HI", head, 4)
            widths, less = (_WIDTHS_110, 0x7F) if version == 110 else (_WIDTHS, 0)
            width = sum(widths.get(kind, kind - less) for kind in file.read(columns))
            file.seek(columns * (33 + 2 + (49 if version >= 114 else 12) + 33 + 81) + 2, 1)
            while (note := struct.unpack(f"{order}BI", file.read(5))) != (0, 0):
                file.seek(note[1], 1)
            end = file.tell() + rows * width
            while 0 < end < source.size:
                file.seek(end)
                end += 40 + struct.unpack(f"{order}I", file.read(4))[0]
        except struct.error:
            return False
    return bool(end == source.size)
