"""The parts of an xlsx file, wherever in its archive they stand."""

import posixpath
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from urllib.parse import unquote
from xml.parsers import expat

from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source
from hetu_cli.readers.limits import check_expansion


@dataclass(frozen=True)
class Parts:
    sheets: dict[str, zipfile.ZipInfo | None]  # the worksheets, by name; None for one that is lost
    hidden: list[str]
    strings: zipfile.ZipInfo | None
    styles: zipfile.ZipInfo | None
    from_1904: bool
    stale: bool  # whether its writer left the formulas for a spreadsheet to calculate


def find_parts(source: Source, archive: zipfile.ZipFile) -> Parts:
    members = {_plain(member.filename): member for member in archive.infolist()}

    def tags(path: str) -> dict[str, list[dict[str, str]]]:
        if path not in members:
            return defaultdict(list)
        check_expansion(source, members[path].file_size)
        return _elements(archive.read(members[path]))

    def links(path: str) -> dict[str, tuple[str, str]]:
        """By their ids, the kind and the path of the parts that this one refers to."""
        folder, name = posixpath.split(path)
        found = {}
        for link in tags(posixpath.join(folder, "_rels", f"{name}.rels"))["Relationship"]:
            target = link.get("Target", "").replace("\\", "/")
            paths = [_plain(posixpath.join(folder, target)), _plain(target)]
            kind = link.get("Type", "").rpartition("/")[2]
            found[link.get("Id", "")] = kind, next(filter(members.get, paths), "")
        return found

    main = dict(links("").values()).get("officeDocument") or "xl/workbook.xml"
    book = tags("" if main.endswith(".bin") else main)
    if not book["workbook"]:
        what = "a binary workbook (xlsb)" if "xl/workbook.bin" in members else "not a workbook"
        raise DataError(f"{source.path} is {what}.\nSave the table as xlsx or CSV.")
    linked = links(main)
    by_kind = {kind: members.get(path) for kind, path in linked.values()}
    sheets = [each for each in book["sheet"] if linked[each["id"]][0] in ("worksheet", "")]
    settings = {
        (key, value in ("1", "true"))
        for each in (*book["workbookPr"], *book["calcPr"])
        for key, value in each.items()
    }
    return Parts(
        {each["name"]: members.get(linked[each["id"]][1]) for each in sheets},
        [each["name"] for each in sheets if each.get("state", "visible") != "visible"],
        by_kind.get("sharedStrings") or members.get("xl/sharedstrings.xml"),
        by_kind.get("styles") or members.get("xl/styles.xml"),
        ("date1904", True) in settings,
        not settings.isdisjoint({("fullCalcOnLoad", True), ("calcOnSave", False)}),
    )


def _elements(xml: bytes) -> dict[str, list[dict[str, str]]]:
    """The attributes of the elements that say how a workbook is laid out, without any prefix."""
    found: dict[str, list[dict[str, str]]] = defaultdict(list)

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("Relationship", "workbook", "workbookPr", "calcPr", "sheet"):
            found[tag].append({key.rpartition(":")[2]: each for key, each in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml.lstrip(), True)
    return found


def _plain(path: str) -> str:
    return posixpath.normpath(unquote(path).replace("\\", "/")).lstrip("/").lower()
