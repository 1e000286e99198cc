"""R's files, as fixtures/make.R saved them, or as "R Internals" lays them out."""

import struct

import pytest

from hetu_cli.language.dates import literal_days
from hetu_cli.readers.r_stream import open_stream
from tests.readers.saving import FIXTURES, STUDY
from tests.readers.tables import in_order, read, unreadable, values


def test_r_types():
    columns = read(FIXTURES / "study.rds").columns
    assert in_order(columns["grade"], True) == ["low", "mid", "high"]
    assert in_order(columns["grade"], False) == ["high", "low", "mid"]
    assert {name: values(columns[name])[:3] for name in ("code", "arm", "age", "town")} == {
        "code": ["10", "20", "30"],
        "arm": ["Control", "Drug", "Control"],
        "age": [None] * 3,
        "town": ["Genève", "Zürich", None],
    }
    assert values(columns["seen"])[0] == literal_days("2019-12-01 00:30")
    assert values(columns["wait"]) == STUDY.z.tolist()
    assert values(columns["ok"]) == [None, *(STUDY.x[1:] > 0)]
    assert values(columns["row"]) == values(columns["name"]) == list(range(1, 91))
    unreadable(FIXTURES / "study.rds", '"pair"', "matrix", names=["pair"])


def test_an_r_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = FIXTURES / "study.RData"
    assert read(path, "y", "z").detected.object == "study"
    unreadable(path, '"study", "older$wave"', "data.object", code=2, names="yt")
    assert read(path, "y", object="older$wave").size == 60
    assert not list(tmp_path.iterdir())  # its function would have left a file


@pytest.mark.parametrize("name", ["compact.RData", "ascii.RData"])
def test_compact_forms_beside_objects_of_every_type(name):
    table = read(FIXTURES / name, labels=["dose", "count", "id"])
    found = {name: values(column) for name, column in table.columns.items()}
    assert table.detected.object == "compact"
    assert found["down"] == [6, 5, 4, 3, 2, 1]
    assert found["wide"] == list(range(3_000_000_005, 2_999_999_999, -1))
    assert found["sorted"] == pytest.approx([k / 7 for k in range(1, 7)], rel=1e-15)
    assert found["score"] == [5, None, None, None, -4, None]
    assert found["text"] == ["a?", "b\\?", "é ü", None, None, "z"]
    assert found["ward"] == ["eye", "heart"] * 3
    assert table.columns["dose"].labels == ["0.3", "0.333333333333333", "1e+05", "1e-04"]
    assert table.columns["count"].labels == ["1", "100000", "-3"]
    assert table.columns["id"].labels == [f"123456789012345{k}" for k in range(1, 7)]


def test_zones_given_as_offsets():
    columns = read(FIXTURES / "compact.RData", "UTC+2", "IST-5:30").columns
    assert values(columns["UTC+2"])[0] == literal_days("2020-01-01 10:00")
    assert values(columns["IST-5:30"])[0] == literal_days("2020-01-01 17:30")
    unreadable(FIXTURES / "compact.RData", 'the zone "Nowhere/Else"', names=["Nowhere/Else"])


def test_what_would_take_too_much_is_refused(monkeypatch):
    unreadable(FIXTURES / "counting.rds", "60,000,000 values", "limit", names="y")
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_STRINGS", 100)
    monkeypatch.setattr("hetu_cli.readers.limits.STRINGS_IN_A_BYTE", 0)
    unreadable(FIXTURES / "study.rds", "strings", "the limit is 100")


NA, NAN, NULL = -(2**31), float("nan"), 254
LATIN1, UTF8 = 1 << 14, 1 << 15


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    """Text, or its flags and bytes."""
    flags, raw = (UTF8, text.encode()) if isinstance(text, str) else text
    return ints(9 | flags, len(raw)) + raw


def vector(*items, **attributes):
    """Of its first item's type. Bytes are other objects, which make it a list."""
    code = {bool: 10, int: 13, float: 14, str: 16, tuple: 16, bytes: 19}[type(items[0])]
    spell = {14: struct.Struct(">d").pack, 16: string, 19: bytes}.get(code, ints)
    tagged = [ints(0x402, 1) + string(name) + each for name, each in attributes.items()]
    end = b"".join([*tagged, ints(NULL)]) if tagged else b""
    return ints(code | bool(tagged) << 9, len(items)) + b"".join(map(spell, items)) + end


def of_class(name, *items, **attributes):
    return vector(*items, **attributes, **{"class": vector(name)})


def data_frame(rows=None, **columns):
    attributes = {"names": vector(*columns)} | ({"row.names": rows} if rows else {})
    return of_class("data.frame", *columns.values(), **attributes)


def rds(content, encoding=None):
    """Version 3 of the format names an encoding, and version 2 does not."""
    header = ints(3, 0, 0, len(encoding)) + encoding.encode() if encoding else ints(2, 0, 0)
    return b"X\n" + header + content


TITLE = {"label": vector("A title")}
BIG = struct.unpack(">2d", struct.pack(">2q", 2**40 + 1, -(2**63)))
SPANS = {"secs": 604_800.0, "mins": 10_080.0, "hours": 168.0, "days": 7.0, "weeks": 1.0}


def test_classes_and_attributes(saved):
    ranged = {"na_range": vector(7.0, 9.0), **TITLE}
    cases = {
        "text": (vector("a", "?", na_values=vector("?"), **TITLE), ["a", None]),
        "coded": (vector("1", "2", na_values=vector(2.0), **TITLE), [1, None]),
        "flag": (vector(True, NA, **TITLE), [1, None]),
        "factor": (of_class("factor", 2, NA, levels=vector("a", "b"), **TITLE), ["b", None]),
        "date": (of_class("Date", 3.75, NAN, **TITLE), [3, None]),
        "utc": (of_class("POSIXct", 43_200.0, NAN, **TITLE), [0.5, None]),
        "zoned": (
            of_class("POSIXct", 10_800.0, NAN, tzone=vector("Asia/Tokyo"), **TITLE),
            [0.5, None],
        ),
        "east": (of_class("POSIXct", 0.0, NAN, tzone=vector("<+06>-6"), **TITLE), [0.25, None]),
        "big": (of_class("integer64", *BIG, **TITLE), [2**40 + 1, None]),
        "long": (ints(13, -1, 0, 2, 4, 5), [4, 5]),
        "inside": (vector(7.0, 9.0, **ranged), [None, None]),
        "outside": (vector(6.0, 10.0, **ranged), [6, 10]),
        "arm": (vector(1, 2, labels=vector(2, 1, names=vector(*"ba")), **TITLE), ["a", "b"]),
    }
    for unit, week in SPANS.items():
        cases[unit] = of_class("difftime", week, 0.0, units=vector(unit), **TITLE), [7, 0]
    table = read(saved(rds(data_frame(**{name: each for name, (each, _) in cases.items()}))))
    for name, (_, meant) in cases.items():
        assert values(table.columns[name]) == (pytest.approx(meant) if name in SPANS else meant), (
            name
        )
    assert table.columns["flag"].labels == ["False", "True"]
    assert table.titles == dict.fromkeys(cases.keys() - {"long"}, "A title")


@pytest.mark.parametrize("rows", [vector(NA, -2), vector(NA, 2), vector(5, 9), vector("a", "b")])
def test_row_names_of_any_kind_count_the_rows(saved, rows):
    content = data_frame(rows, y=vector(1, 2), nested=vector(vector(1), vector(2)))
    table = read(saved(rds(content)), object="any")
    assert (table.size, values(table.columns["nested"])) == (2, [None, None])


def test_the_native_and_the_hexadecimal_spelling():
    assert open_stream(b"B\n" + struct.pack("<i", 3)).integer() == 3
    assert open_stream(b"A\r\n0x1.8p+1\r\n").numbers("f8", 1).tolist() == [3]


@pytest.mark.parametrize(
    ("flags", "written", "stated", "given", "is_guessed"),
    [
        (LATIN1, "latin-1", "CP1251", {}, False),
        (UTF8, "utf-8", "CP1251", {}, False),
        (0, "mac-roman", "MACINTOSH", {}, False),
        (0, "mac-roman", "CP1251", {"encoding": "mac-roman"}, False),
        (0, "utf-8", "unknown", {}, False),
        (0, "cp1252", None, {}, True),
    ],
)
def test_whose_word_on_the_encoding_counts(saved, flags, written, stated, given, is_guessed):
    content = data_frame(s=vector((flags, "Zürich".encode(written))))
    table = read(saved(rds(content, stated)), **given)
    assert values(table.columns["s"]) == ["Zürich"]
    assert [notice.code for notice in table.notices] == ["encoding_guessed"] * is_guessed


def test_data_frames_in_a_list_without_names_go_by_their_place(saved):
    path = saved(rds(vector(data_frame(y=vector(1)), vector(vector(0), data_frame(z=vector(1))))))
    assert [read(path, name).detected.object for name in "yz"] == ["1", "2$2"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rds(vector(1)), "data.csv holds no data frame"),
        (rds(of_class("lm", data_frame(y=vector(1)))), "holds no data frame"),
        (rds(data_frame(y=vector(1))) * 2, "damaged R file (more follows its end)"),
        (rds(ints(13, -2)), "damaged R file (a length is negative)"),
        (rds(ints(99)), "data.csv is damaged, or holds an R object that cannot be read (type 99)"),
        (b"X\n" + ints(4, 0, 0), "(version 4 of the format)"),
        (rds(ints(19, 2_000_001)), "over 20,000,000 strings"),
        (rds(ints(19, 2) + vector("a") + ints(16, 19_999_970)), "over 20,000,000 strings"),
        (rds(ints(16, 20_000_001)), "over 20,000,000 strings"),
        (rds(data_frame(vector(NA, -(10**8)), y=vector(1))), "100,000,000 values"),
    ],
    ids=lambda each: each[-20:] if isinstance(each, str) else "",
)
def test_an_r_file_that_gives_no_table(saved, content, words):
    unreadable(saved(content), words, names="y")
