"""The archives and small file systems that hold a workbook: odd, locked, damaged or too large."""

import struct

import numpy as np
import pytest

from hetu_cli.readers.sheets.compound import BLOCK, stream_blocks
from tests.readers.saving import zipped
from tests.readers.tables import complaint, read, values
from tests.readers.workbooks import HEADER, edited, workbook, xlsx

TABLE = [["v", "k"], ["é", 2], ["b", 4]]
XLSX, ODS, XLS = (workbook(kind, TABLE) for kind in ("xlsx", "ods", "xls"))
STREAM = XLS[512 : 512 + 4096]  # xlwt puts it first, padded to this length
END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def compound(name, stream, power=9):
    """A compound file of one stream, whose sectors stand in reverse order."""

    def backwards(data, unit, first):
        pieces = [data[k : k + unit].ljust(unit, b"\0") for k in range(0, len(data), unit)]
        last = first + len(pieces) - 1
        return b"".join(pieces[::-1]), [END, *range(first, last)], last

    def numbers(some, length):
        return np.array(some, "<u4").tobytes().ljust(length, b"\xff")

    def entry(title, kind, child, start, length):
        fields = title.encode("utf-16-le"), 2 * len(title) + 2, kind, FREE, FREE, child
        return struct.pack("<64sHBx3I36xIQ", *fields, start, length)

    size, is_small = 2**power, len(stream) < 4096
    held, small_table, start = backwards(stream, 64, 0) if is_small else (stream, [], None)
    body, chain, top = backwards(held, size, 3)
    count = (top + 1) // (size // 4 - 1) + 1
    tables = list(range(top + 1, top + 1 + count))
    entries = entry("Root Entry", 5, 1, *((top, len(held)) if is_small else (END, 0)))
    entries += entry(name, 2, FREE, start if is_small else top, len(stream))
    head = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    head += struct.pack("<5H6x", 0x3E, power // 3, 0xFFFE, power, 6)
    head += numbers([0, count, 0, 0, 4096, 1, 1, *((2, 1) if count > 109 else (END, 0))], 0)
    sectors = [
        (head + numbers(tables[:109], 436)).ljust(size, b"\0"),
        entries.ljust(size, b"\0"),
        numbers(small_table, size),
        numbers(tables[109:], size - 4) + numbers([END], 4),
        body,
        numbers([END, END, END, *chain, *[0xFFFFFFFD] * count], count * size),
    ]
    return b"".join(sectors)


def test_a_stream_too_long_for_the_header_to_list():
    stream = np.arange(1_800_000, dtype="<u4").tobytes()
    content = compound("Book", stream)
    blocks, length = stream_blocks(content, ("workbook", "book"))
    assert length == len(stream)
    assert hash(np.frombuffer(content, np.uint8).reshape(-1, BLOCK)[blocks].tobytes()) == hash(
        stream
    )


def with_sheet(kind, target):
    link = f'<Relationship Id="more" Type="a/{kind}" Target="{target}"/></Relationships>'
    content = edited(XLSX, "<sheets>", '<sheets><sheet name="More" r:id="more"/>')
    return edited(content, "</Relationships>", link)


ODD = {
    "xls in scattered sectors": compound("Workbook", STREAM),
    "xls in small sectors": compound("Workbook", STREAM[:3000]),
    "xls in large sectors": compound("Workbook", STREAM, 12),
    "xls of an older name": compound("Book", STREAM),
    "a chart": with_sheet("chartsheet", "chart.xml"),
    "backslashes": edited(XLSX, 'Target="p0', 'Target="..\\xl\\p0'),
    "a path from the top": edited(XLSX, 'Target="p0', 'Target="XL/%700'),
    "a sheet of no type": edited(XLSX, "a/worksheet", ""),
    "a leading blank": edited(XLSX, "<workbook>", '\n<?xml version="1.0"?><workbook>'),
    "no styles": edited(XLSX, "a/styles", "a/other"),
}


@pytest.mark.parametrize("kind", ODD)
def test_a_workbook_that_is_put_together_oddly(saved, kind):
    assert values(read(saved(ODD[kind]), "v").columns["v"]) == ["é", "b"]


LOCKED = "FILE is a workbook with a password.\nSave a copy without one."
OTHER = "FILE is {}.\nSave the table as xlsx or CSV."
DAMAGED = "FILE appears to be a truncated or damaged workbook file ("
BINARY = '<Relationship Type="a/officeDocument" Target="xl/workbook.bin"/>'
LOOPED = compound("Workbook", STREAM)[:-512] + bytes(512)
UNUSABLE = {
    "locked xlsx": (compound("EncryptedPackage", bytes(99)), LOCKED),
    "locked xls": (XLS.replace(b"\x40\0\2\0", b"\x2f\0\2\0", 1), LOCKED),
    "locked ods": (
        zipped({"mimetype": "", "content.xml": "?", "META-INF/manifest.xml": "<encryption-data/>"}),
        LOCKED,
    ),
    "a document": (compound("WordDocument", bytes(99)), OTHER.format("not a workbook")),
    "xlsb": (
        zipped({"[Content_Types].xml": "", "_rels/.rels": BINARY, "xl/workbook.bin": "\x83\1"}),
        OTHER.format("a binary workbook (xlsb)"),
    ),
    "a lost sheet": (with_sheet("worksheet", "lost.xml"), f"{DAMAGED}its sheet More is absent)"),
    "cut rows": (edited(XLSX, "</sheetData></worksheet>", ""), f"{DAMAGED}a sheet ends among its"),
    "cut index": (edited(XLSX, "</workbook>", ""), DAMAGED),
    "cut ods": (edited(ODS, "</table:table></document>", ""), DAMAGED),
    "cut xls": (XLS[:-10], f"{DAMAGED}it ends inside a sector)"),
    "looped xls": (LOOPED, f"{DAMAGED}a chain of its sectors is broken)"),
}


@pytest.mark.parametrize("kind", UNUSABLE)
def test_a_workbook_that_cannot_be_read(saved, kind):
    content, message = UNUSABLE[kind]
    assert complaint(saved(content), "v").startswith(message)


def test_a_lack_of_memory_or_an_interrupt_is_no_damage(saved, monkeypatch):
    for error in (MemoryError, KeyboardInterrupt):

        def fail(*_, error=error):
            raise error

        monkeypatch.setattr("hetu_cli.readers.sheets.xlsx.open_book", fail)
        with pytest.raises(error):
            read(saved(XLSX), "v")


WIDE = [["v", *[""] * 38, "k"], *([1, *[""] * 38, 2] for _ in range(39))]
LONG = [["v", "k"], *[[1, 2]] * 99]
REPEATED = xlsx(HEADER + '<row><c t="s"><v>0</v></c></row>' * 20, strings=["long " * 100])


@pytest.mark.parametrize(
    ("content", "limit", "enough", "too_little", "words"),
    [
        (workbook("xlsx", LONG), "MOST_CELLS", 200, 199, "over 199 cells"),
        (workbook("ods", LONG), "MOST_CELLS", 200, 199, "over 199 cells"),
        (workbook("ods", WIDE), "MOST_CELLS", 160, 159, "stray cells"),
        (workbook("xls", LONG), "MOST_CELLS", 25_600, 25_599, "stray cells"),
        (xlsx(HEADER, strings="a" * 50), "MOST_CELLS", 50, 49, "over 49 cells"),
        (workbook("xlsx", LONG), "MOST_BYTES", 9000, 3000, "expands"),
        (workbook("ods", LONG), "MOST_BYTES", 30_000, 9000, "expands"),
        (REPEATED, "MOST_BYTES", 11_000, 9000, "repeats long text"),
    ],
    ids=lambda given: "" if isinstance(given, bytes) else None,
)
def test_a_limit_counts_the_whole_sheet(
    saved, monkeypatch, content, limit, enough, too_little, words
):
    monkeypatch.setattr("hetu_cli.readers.sheets.xlsx._PIECE", 300)
    monkeypatch.setattr("hetu_cli.readers.limits.CELLS_IN_A_BYTE", 0)
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_TIMES", 0)
    monkeypatch.setattr(f"hetu_cli.readers.limits.{limit}", enough)
    assert list(read(saved(content), "v").columns) == ["v"]
    monkeypatch.setattr(f"hetu_cli.readers.limits.{limit}", too_little)
    assert words in complaint(saved(content), "v")
