"""Which table and which columns a config's names lead to, and the second look at the others."""

import bz2
import gzip
import os
from pathlib import Path

import pandas as pd
import pytest

from hetu_cli.config.data import Data
from hetu_cli.errors import ConfigError, DataError, HetuError
from hetu_cli.readers.choice import choose
from hetu_cli.readers.files import Source
from hetu_cli.readers.frames import read_frame
from hetu_cli.readers.others import other_columns
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request
from tests.readers.saving import CSV, STUDY
from tests.readers.tables import read, values


def wanting(*names, **more):
    return Request(dict.fromkeys(names, "outcome"), **more)


def test_the_exact_spelling_comes_first_and_no_column_is_read_twice():
    header = ["y", " Y", "", "Age", "w", "W", "N", "k", "k"]
    request = wanting("Y ", "age", optional=["W", "n", "AGE", "absent"], others=True)
    assert request.match(header) == {"Y ": 1, "age": 3, "W": 5, "n": 6, "y": 0, "w": 4, "k": 7}
    assert list(request.unreadable) == ["k"]


@pytest.mark.parametrize(
    ("name", "where", "ending"),
    [
        ("AGE", "outcome", 'outcome names "AGE", which could be any of "age", "Age".'),
        ("k", "outcome", '"k" is named twice in the data (columns 2 and 4).'),
        ("bmi", "outcome", "It is derived later: move its definition up."),
        ("bmi", "data.na_values", "Name the column of the data that it is derived from."),
        ("Auto", "propensity", "list the covariates to choose among."),
        ("auto", "outcome", 'The columns are "Age", "k", "bmi".'),
        ("bmj", "propensity", 'Did you mean "bmi"?'),
    ],
)
def test_a_name_that_leads_to_no_single_column(name, where, ending):
    with pytest.raises(HetuError) as caught:
        Request({name: where}, derived=["bmi"]).match(["age", "k", "Age", "k"])
    assert any(line.endswith(ending) for line in str(caught.value).splitlines())


TABLES = {"2": [*"ab"], "main": [*"ytx"], "Main": [*"YTz"], "old": [*"yq"]}


def chosen(names, given=None, hidden=(), tables=TABLES):
    return choose(tables, given, "data.sheet", wanting(*names), Source(Path("book")), hidden)


@pytest.mark.parametrize(
    ("names", "given", "hidden", "table"),
    [
        ("yZ", None, (), "Main"),
        ("yt", None, ["main"], "Main"),
        ("yq", None, ["old"], "old"),
        ("ytw", None, (), "main"),
        ("y", "Main", (), "Main"),
        ("y", "OLD", (), "old"),
        ("y", "2", (), "2"),
        ("y", "4", (), "old"),
    ],
)
def test_which_of_several_tables_is_read(names, given, hidden, table):
    assert chosen(names, given, hidden) == table


@pytest.mark.parametrize(
    ("names", "given", "cause"),
    [
        ("yt", None, 'book holds "main", "Main", and each could be the data.'),
        ("w", None, 'book holds "2", "main", "Main", "old", and none has the columns.'),
        ("y", "5", 'data.sheet is "5", which book lacks.'),
    ],
)
def test_no_table_is_picked_at_random(names, given, cause):
    with pytest.raises(ConfigError) as caught:
        chosen(names, given)
    assert caught.value.cause == cause
    with pytest.raises(DataError, match="book holds no table"):
        chosen(names, tables={})


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [("parquet", None), ("114.dta", "utf-8"), ("sav", "utf-8"), ("plain.rds", None)],
)
def test_how_a_file_was_understood_is_recorded(every_format, saved, kind, encoding):
    found = read(saved(gzip.compress(every_format[kind].read_bytes())), "Y", "t").detected
    assert (found.compression, found.encoding) == ("gzip", encoding)
    assert found.matched_columns == {"Y": "y"}


def test_the_digest_of_a_frame_covers_the_names_and_values_in_use():
    def digest(names="ys", **changes):
        frame = pd.DataFrame({"y": [1, 2, 3], "s": [*"aba"], "z": [1, 2, 3]} | changes)
        return read_frame(frame, Data(), wanting(*names)).sha256

    assert digest() == digest(z=0) == digest("sy")
    others = [digest(y=[1, 2, 4]), digest(s=[*"abb"]), digest(s=[*"aca"]), digest("zs")]
    assert len({digest(), *others}) == 5


def test_what_is_wrong_with_a_frame():
    with pytest.raises(ConfigError, match="must be a pandas DataFrame, not dict"):
        read_frame({"y": [1]}, Data(), wanting("y"))
    with pytest.raises(ConfigError, match=r'data\.na_values names the column "zz"'):
        read_frame(STUDY, Data(na_values={"zz": 9}), wanting("y"))


def test_three_or_more_categories_that_are_used_as_numbers_are_pointed_out():
    cells = {"two": [1, 2, 1], "text": [*"abc"]} | dict.fromkeys("ghsu", (0.5, 1, 2))
    request = wanting("two", "text", *"ghs", labels={"s"}, others=True)
    (warning,) = read_frame(pd.DataFrame(cells, dtype="category"), Data(), request).notices
    assert warning.message.startswith('The categories of "g", "h" are all numbers')
    assert "factor(g)" in warning.message


def others_of(source, *names, **options):
    reader = read_table if isinstance(source, Path) else read_frame
    request, options = wanting(*names), Data(**options)
    return other_columns(source, options, request, reader(source, options, request))


@pytest.mark.parametrize(
    "kind", ["frame", "gz", "bz2", "parquet", "118.dta", "sav", "sas7bdat", "8.xpt", "RData"]
)
def test_other_columns_are_read_in_part_or_whole(every_format, monkeypatch, kind):
    monkeypatch.setattr("hetu_cli.readers.others._FIRST_ROWS", 4)
    monkeypatch.setattr("hetu_cli.readers.others._FIRST_BYTES", len(CSV.split(b"1.6,")[0]) + 40)
    source = STUDY.rename(columns={"z": " z"}) if kind == "frame" else every_format[kind]
    others = others_of(source, "Y", "t", "x", "day", na_values=52)
    expected = [None if age == 52 else age for age in STUDY.z]
    assert (others.names[:2], others.size) == (["s", "z"], 90)
    assert values(others.read(("z",), True)["z"]) == expected
    first = {name: values(column) for name, column in others.read(("z",), False).items()}
    assert first == ({} if kind == "RData" else {"z": expected[:4]})


def test_other_columns_of_text_are_read_as_the_first_were(saved):
    text = "Export\n\n y ;t;;k;k;town\n1;0;5;6;7;Zürich\n2;1;5;6;7;Genève\n"
    path = saved(bz2.compress(text.encode("utf-16")))
    others = others_of(path, "y", "t", encoding="utf-16")
    assert others.names == ["town"]
    for whole in (False, True):
        assert values(others.read(("town",), whole)["town"]) == ["Zürich", "Genève"]


def test_other_columns_of_a_folder_and_of_a_pipe(tmp_path):
    for part in (1, 2):
        (tmp_path / f"{part}.csv").write_text(f"y,z\n0,{part}\n")
    others = others_of(tmp_path, "y")
    assert [values(others.read(("z",), whole)["z"]) for whole in (False, True)] == [[1], [1, 2]]
    reading, writing = os.pipe()
    os.write(writing, CSV)
    os.close(writing)
    others = others_of(Path(f"/dev/fd/{reading}"), "y")
    os.close(reading)
    assert (others.names, others.size) == ([], 90)


def test_other_columns_that_no_longer_match_the_rows_are_left_out(saved):
    others = others_of(saved("y,z\n1,2\n3,4\n"), "y")
    saved("y,z\n1,2\n")
    assert others.read(("z",), True) == {}
