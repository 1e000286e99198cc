"""SAS files: sas7bdat, with the value labels of a catalog beside it, and transport files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyreadstat

from hetu_cli.arrays import Floats
from hetu_cli.config.data import Data
from hetu_cli.errors import listed
from hetu_cli.language.dates import SECONDS_IN_A_DAY
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.arrow import from_numpy
from hetu_cli.readers.choice import choose
from hetu_cli.readers.files import Source, damaged
from hetu_cli.readers.labelled import date_array
from hetu_cli.readers.readstat import Package, iconv_name, library_errors, read_package
from hetu_cli.readers.table import Request, Table

_EPOCH = 3653  # days from 1960 to 1970
_CARD = 80  # a transport file is made of records of this length
_MOMENT = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|NLDATM\w*|EURDFDT|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|"
    r"([BE]|IS)8601(D[NTXZ]|LX)"
)
_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|JULDAY|NLDATE\w*|"
    r"(WEEK|WORD)DAT[EX]|WEEK([UVW]|DAY)|YEAR|QTRR?|MONTH|MONNAME|DAY|DOWNAME|([BE]|IS)8601DA|"
    r"EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO"
)
_TIME = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIME|([BE]|IS)8601(T[MXZ]|LZ)")
_NUMBER = re.compile(
    r"|[DEFZ]|BEST[DX]?|(COMMA|DOLLAR|EURO)X?|PERCENTN?|NUMX|NEGPAREN|PVALUE|NL\w+"
)


def read(source: Source, options: Data, request: Request) -> Table:
    if source.read(6) == b"HEADER":
        return _read_transport(source, options, request)
    catalog = _catalog_beside(source.path)
    formats = _formats_in(catalog, options.encoding) if catalog else {}

    def value_labels(meta: Any) -> dict[str, Any]:
        shown = meta.original_variable_types
        return {name: formats.get(_format_name(shown[name]), {}) for name in shown}

    package = Package("SAS", "sas", pyreadstat.read_sas7bdat, _as_time)
    table, meta = read_package(source, options, request, package, value_labels)
    detected = replace(table.detected, catalog=catalog.name if catalog else None)
    advice = f"put the catalog beside the data as {source.path.stem}.sas7bcat, or "
    notices = [*table.notices, *_unlabelled(table, meta, request, advice)]
    return replace(table, detected=detected, notices=notices)


def _read_transport(source: Source, options: Data, request: Request) -> Table:
    content = source.read()
    starts = _cards(content, rb"HEADER RECORD\*{7}MEMB(ER|V8) ")
    if len(content) % _CARD or not starts:
        raise damaged(source, "SAS transport", "it does not end with a whole record")
    members = {}
    for start, stop in zip(starts, [*starts[1:], len(content)], strict=True):
        length = 32 if b"MEMBV8" in content[start : start + _CARD] else 8
        name = content[start + 2 * _CARD + 8 :][:length].decode(errors="replace").strip()
        members[name] = replace(source, content=content[: starts[0]] + content[start:stop])
    package = Package("SAS transport", "sas", pyreadstat.read_xport, _as_time, False)

    def header(member: Source) -> list[str]:
        with library_errors(source, package.name, decodes=False), member.open() as file:
            return package.parse(file, metadataonly=True, encoding="ISO-8859-1")[1].column_names

    headers = {name: header(each) if len(members) > 1 else [] for name, each in members.items()}
    name = choose(headers, options.object, "data.object", request, source)
    table, meta = read_package(members[name], options, request, package)
    _refuse_cut_row(members[name], sum(meta.variable_storage_width.values()))
    notices = [*table.notices, *_unlabelled(table, meta, request, "")]
    return replace(table, detected=replace(table.detected, object=name), notices=notices)


def _cards(content: bytes, pattern: bytes) -> list[int]:
    return [found.start() for found in re.finditer(pattern, content) if found.start() % _CARD == 0]


def _refuse_cut_row(member: Source, width: int) -> None:
    """The file does not say how many rows it has, but only blanks may follow the last."""
    content = member.read()
    starts = _cards(content, rb"HEADER RECORD\*{7}OBS(V8|  ) ")
    left = (len(content) - starts[0] - _CARD) % max(width, 1) if starts else _CARD
    if left >= _CARD or content[len(content) - left :].strip(b" "):
        raise damaged(member, "SAS transport", "it ends inside a row")


def _catalog_beside(path: Path) -> Path | None:
    beside = {each.name.lower(): each for each in path.parent.glob("*.[sS][aA][sS]7*")}
    own = path.name.lower().partition(".sas7bdat")[0]
    return beside.get(f"{own}.sas7bcat") or beside.get("formats.sas7bcat")


def _formats_in(catalog: Path, encoding: str | None) -> dict[str, Any]:
    with library_errors(Source(catalog), "SAS catalog", decodes=False):
        _, found = pyreadstat.read_sas7bcat(
            str(catalog), encoding=encoding and iconv_name(encoding), output_format="dict"
        )
    return {_format_name(name): labels for name, labels in found.value_labels.items()}


def _format_name(shown_as: str | None) -> str:
    """Without its width: DATE of DATE9."""
    return (shown_as or "").upper().rstrip("0123456789.")


def _as_time(values: Floats, shown_as: str) -> Any:
    name = _format_name(shown_as)
    if _MOMENT.fullmatch(name):
        return date_array((values - _EPOCH * SECONDS_IN_A_DAY) / SECONDS_IN_A_DAY)
    if _DATE.fullmatch(name):
        return date_array(values - _EPOCH)
    return from_numpy(values / SECONDS_IN_A_DAY) if _TIME.fullmatch(name) else None


def _unlabelled(table: Table, meta: Any, request: Request, catalog: str) -> list[Notice]:
    """Columns of a few codes, in a format of the user's own whose labels are not at hand."""
    coded = []
    for name, column in table.columns.items():
        stored = table.detected.matched_columns.get(name, name)
        shown_as = _format_name(meta.original_variable_types.get(stored))
        is_own = not _NUMBER.fullmatch(shown_as) and not _TIME.fullmatch(shown_as)
        if is_own and isinstance(column, np.ndarray) and name not in request.labels:
            codes = set(np.unique(column[~np.isnan(column)]).tolist())
            coded += [name] if len(codes) <= 20 and not codes <= {0, 1} else []
    finding = f"The file lacks the value labels of {listed(coded)}, so the codes are numbers."
    advice = (
        f"If they are categories, {catalog}write factor() around each in the formula; if not, "
        "save the file without their formats."
    )
    return [notice("numeric_codes", "warning", finding, advice)] if coded else []
