"""The limits of docs/data.md, at their documented sizes."""

import gzip
from pathlib import Path

import pytest

from hetu_cli.errors import DataError
from hetu_cli.readers import limits
from hetu_cli.readers.archives import unpack
from hetu_cli.readers.files import Source
from tests.readers.saving import CSV, zipped

MILLION = 10**6
CHECKS = {
    "bytes": limits.check_expansion,
    "values": lambda source, count: limits.check_values(source, count / 2, 2),
    "strings": limits.check_strings,
    "cells": limits.check_cells,
    "rows": limits.check_rows,
    "span": lambda source, count: limits.check_span(source, 1, count),
    "span at once": lambda source, count: limits.check_span(source, count, count),
    "text": lambda source, count: limits.check_text(source, 1, count),
    "text at once": lambda source, count: limits.check_text(source, count, count),
}


@pytest.mark.parametrize(
    ("kind", "any_file", "of_100_mb", "words"),
    [
        ("bytes", 500, 20_000, "big expands to over 20,000 MB; the limit is 500 MB or 200 times"),
        ("values", 50, 2000, "to be read; the limit is 50,000,000 or 20 for each byte"),
        ("strings", 20, 500, "big expands to over 500,000,000 strings.* 20,000,000 or 5 for each"),
        ("cells", 20, 100, "big expands to over 100,000,000 cells.* 20,000,000 or 1 for each"),
        ("rows", 1.048576, 1.048576, "big has more rows than the limit of xlsx, 1,048,576"),
        ("span", 200, 1000, "big spans more than the limit, 1,000,000,000 cells"),
        ("span at once", 20, 20, "big spans more than the limit, 20,000,000 cells"),
        ("text", 500, 20_000, "big repeats long text beyond the limit, 20,000 MB"),
        ("text at once", 500, 500, "big repeats long text beyond the limit, 500 MB"),
    ],
)
def test_a_larger_file_may_hold_more(kind, any_file, of_100_mb, words):
    for size, millions in ((1, any_file), (100 * MILLION, of_100_mb)):
        source, most = Source(Path("big"), b"x", packed_size=size), round(millions * MILLION)
        CHECKS[kind](source, most)
        with pytest.raises(DataError) as caught:
            CHECKS[kind](source, most + 1)
    assert caught.match(words)


def test_values_are_rows_times_columns():
    with pytest.raises(DataError, match="big expands to 60,000,000 values"):
        limits.check_values(Source(Path("big"), b"x"), 20 * MILLION, 3)


def test_a_file_packed_twice_is_judged_by_its_size_on_disk():
    packed = zipped({"d.csv": gzip.compress(CSV)})
    source = unpack(Source(Path("d"), packed))
    assert (source.read(), source.size, source.tail(5)) == (CSV, len(CSV), CSV[-5:])
    assert (source.compression, source.packed_size) == ("zip", len(packed))
