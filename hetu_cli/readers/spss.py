"""SPSS files: sav and zsav."""

import re
import struct
from typing import Any

import pyreadstat

from hetu_cli.arrays import Floats
from hetu_cli.config.data import Data
from hetu_cli.language.dates import SECONDS_IN_A_DAY
from hetu_cli.readers.arrow import from_numpy
from hetu_cli.readers.files import Source
from hetu_cli.readers.labelled import date_array
from hetu_cli.readers.limits import check_expansion
from hetu_cli.readers.readstat import Package, read_package
from hetu_cli.readers.table import Request, Table

_EPOCH = 141_428  # days from 14 October 1582 to 1970


def read(source: Source, options: Data, request: Request) -> Table:
    head = source.read(84)
    if head.startswith(b"$FL3") and len(head) == 84:  # zsav, whose header says what it holds
        order = "<" if head[64] else ">"
        cells, _, _, rows = struct.unpack_from(f"{order}4i", head, 68)
        check_expansion(source, max(cells, 1) * rows)  # a cell unpacks to one byte at least
    package = Package("SPSS", "spss", pyreadstat.read_sav, _as_time)
    return read_package(source, options, request, package)[0]


def _as_time(seconds: Floats, shown_as: str) -> Any:
    if re.match(r"[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS", shown_as):
        return date_array((seconds - _EPOCH * SECONDS_IN_A_DAY) / SECONDS_IN_A_DAY)
    return from_numpy(seconds / SECONDS_IN_A_DAY) if re.match(r"[DM]?TIME", shown_as) else None
