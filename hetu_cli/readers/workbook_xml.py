"""A look inside an xlsx or ods file, for what calamine would hide or could not survive."""

import io
import re
import zipfile
from functools import reduce

from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_expansion

# A sheet is held as a rectangle. It may span this many cells, or one for each byte that it has.
MOST_CELLS = 20_000_000

_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=["'])e(["'])""")
_UNCOMPUTED = re.compile(
    rb"(<c\s[^>]*?)(?<!/)>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>"
)
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?=[^>]*[^/]>)[^>]*?\br=["']([A-Z]+)(\d+)""")
_ODS_ERROR = re.compile(rb'(?: office:string-value="")? calcext:value-type="error"')


def checked(source: Source) -> tuple[bytes, str]:
    """The workbook with its errors, such as #DIV/0!, as the text that they show; and its kind."""
    with source.open() as file, zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        check_expansion(source, sum(member.file_size for member in archive.infolist()))
        kind = "ods" if "content.xml" in names else "xlsx"
        if kind == "xlsx" and "xl/workbook.xml" not in names:
            what = "a binary workbook (xlsb)" if "xl/workbook.bin" in names else "not a workbook"
            raise DataError(f"{source.path} is {what}.\nSave the table as xlsx or CSV.")
        changed = {}
        for name in names:
            if not name.endswith(".xml"):
                continue
            xml = archive.read(name)  # which checks its CRC
            shown = _ODS_ERROR.sub(b"", xml) if b'value-type="error"' in xml else xml
            if name.startswith("xl/worksheets/"):
                _refuse_far_cells(source, xml)
                shown = _errors_as_text(xml)
            if shown != xml:
                changed[name] = shown
        if not changed:
            return source.read(), kind
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for name in dict.fromkeys(names):
                target.writestr(name, changed.get(name) or archive.read(name))
        return copy.getvalue(), kind


def check_span(source: Source, height: int, width: int, size: int) -> None:
    if height * width > max(MOST_CELLS, size):
        raise DataError(
            f"a sheet of {source.path} spans {height:,} rows and {width:,} columns, nearly all "
            f"empty or repeated; the limit is {MOST_CELLS:,} cells.\n"
            "Delete the stray cells far from the table."
        )


def _errors_as_text(xml: bytes) -> bytes:
    """Also a formula that no spreadsheet has computed yet, which has no value at all."""

    def uncomputed(cell: re.Match[bytes]) -> bytes:
        if re.search(rb"""\bt=["']str""", cell[1]):  # its result is the empty text
            return cell[0]
        start = re.sub(rb"""\st=["']\w+["']""", b"", cell[1])
        return start + b' t="str"><v>#NOT CALCULATED</v></c>'

    if b't="e"' in xml or b"t='e'" in xml:
        xml = _ERROR_CELL.sub(rb"\1str\2", xml)
    return _UNCOMPUTED.sub(uncomputed, xml) if b"<f" in xml else xml


def _refuse_far_cells(source: Source, xml: bytes) -> None:
    if not re.search(rb"""r=["'][A-Z]+\d{4}""", xml):  # under 1,000 rows
        return
    if not re.search(rb"""r=["'](?:[A-Z]{2,}\d|[A-Z]\d{6})""", xml):  # 26 columns by 99,999
        return
    height = width = 0
    for cell in _FILLED_CELL.finditer(xml):
        height = max(height, int(cell[2]))
        width = max(width, _column_number(cell[1]))
    check_span(source, height, width, len(xml))


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)
