"""A file that holds no table is called what it is."""

import errno
import os
from pathlib import Path

import pytest

from hetu_cli.errors import DataError
from hetu_cli.readers.files import Source, refuse_unless_text, reraise_if_out_of_memory
from tests.readers.tables import unreadable


@pytest.mark.parametrize(
    ("content", "start"),
    [
        (b" \r\n", "f is empty."),
        ("\n".encode("utf-16"), "f is empty."),
        (b"version https://git-lfs", "f appears to be a Git LFS pointer, .*\nRun git lfs pull"),
        ("\n<TABLE>".encode("utf-16"), "f appears to be an HTML page"),
        *((tag, "f appears to be an HTML") for tag in b"<html <head <body <meta <!--".split()),
        (b'<?xml version="1.0"?>', "f appears to be an XML document"),
        (b'{"y": 1}', "f appears to be JSON"),
        (b'[\n {"y": 1}]', "f appears to be JSON"),
        (b"%PDF-1.7", "f appears to be a PDF document"),
        (
            b"x" * 40 + b"ASCII SPSS PORT FILE",
            "f appears to be an SPSS portable .*\nSave it as .sav",
        ),
        (b"**COMPRESSED**", "f appears to be a SAS CPORT file"),
        (b"ARROW1", "f appears to be an Arrow"),
        (b"FEA1", "f appears to be an Arrow"),
        (b"SQLite format 3\0", "f appears to be an SQLite database"),
        (b"d.csv".ljust(257, b"\0") + b"ustar", "f appears to be a tar archive, .*\nUnpack it"),
        (b"a,b\n1,\0\0\0\0\n", "line 2 of f has a NUL character"),
        (b"a,b\n1,\0\0\0\0\0\n", "f appears to be a binary file"),
        (b"a,b\n\1,\0\n", "f appears to be a binary file"),
    ],
    ids=lambda each: str(each)[-16:],
)
def test_what_a_file_appears_to_be(content, start):
    with pytest.raises(DataError, match=f"^{start}"):
        refuse_unless_text(Source(Path("f"), content))


def test_a_long_blank_start_is_not_an_empty_file():
    assert refuse_unless_text(Source(Path("f"), b"\n" * 5000 + b"y\n1\n")) is None


def test_a_mistyped_file_name_gets_a_hint_only_if_one_is_near(saved):
    folder = saved("y\n1\n").parent
    unreadable(folder / "dta.csv", 'dta.csv does not exist.\nDid you mean "data.csv"? A path')
    unreadable(folder / "other", "other does not exist.\nA path")


@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(errno.ENOMEM, ""), ValueError("Allocation error")]
    + [ValueError(f"{words} memory") for words in ("Out of", "Unable to allocate", "not enough")],
    ids=repr,
)
def test_the_ways_that_libraries_report_a_lack_of_memory(error):
    with pytest.raises(MemoryError):
        reraise_if_out_of_memory(error)


def test_a_change_of_size_or_of_time_alone_is_a_change(saved):
    source = Source.on_disk(path := saved("y\n1\n"))
    before = path.stat().st_mtime_ns
    for content, modified in (("y\n12\n", before), ("y\n2\n", before + 10**10)):
        os.utime(saved(content), ns=(modified, modified))
        with pytest.raises(DataError, match=r"data\.csv changed while"):
            source.refuse_if_changed(strictly=True)
