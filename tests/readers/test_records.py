"""From a text file's bytes to its rows: encodings, quotes, and the line of each row and fault."""

import gzip

import pytest

from hetu_cli.decoding import decode, marked_encoding
from hetu_cli.readers.table import Detected
from tests.readers.tables import complaint, read, values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_gives_the_encoding(encoding):
    raw = "\ufeff年齢\r\né\r1\r\r\n\x1a".encode(encoding)
    assert decode(raw) == ("年齢\né\n1\n", encoding[:6])


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_zero_bytes_on_one_side_are_utf_16(encoding):
    def found(text):
        return marked_encoding(text.encode(encoding))

    assert found("a" * 5 + "я" * 5) == found("a" * 20 + "一") == encoding
    assert found("a" * 4 + "я" * 6) is found("a" * 19 + "一") is None


@pytest.mark.parametrize(
    ("content", "encoding", "name"),
    [
        (b"\xc3\xa9", "latin-1", "Ã©"),
        ("年齢".encode("shift_jis"), "shift_jis", "年齢"),
        (b"\x80\x9c", None, "€œ"),
    ],
)
def test_a_stated_encoding_comes_before_any_guess(saved, content, encoding, name):
    path = saved(b"%b,k\n%b,1\n" % (content, content))
    table = read(path, name, **({"encoding": encoding} if encoding else {}))
    assert table.columns[name].labels == [name]
    assert table.detected.encoding == (encoding or "windows-1252")


@pytest.mark.parametrize(
    ("text", "labels", "lines"),
    [
        ("Title\n\nk,v\n1,a\n2,b\n", "a b", [4, 5]),
        ('Title\nk,v\n1,a\n\n2,"b\nc"\n ,\t\n3,d\n4,e\n5,f', "a b\nc d e f", [3, 5, 8, 9, 10]),
        ("k,v\n1,a\n,\n2,b\n", "a b", [2, 4]),
        ("k,v\r1,a\r2,b\r", "a b", [2, 3]),
        ("k,v\n1,a\n2,b\x1a", "a b", [2, 3]),
        ('k;v\n1; "a"\n2; "b"\n', "a b", [2, 3]),
        ('k|v\n"1" |"a|b" \n\n2|c\n', "a|b c", [2, 4]),
        ('k v\n1 "a\nb"\n2 c\n', "a\nb c", [2, 4]),
        ('k,v\n1,"a\\"b"\n2,c\n', 'a"b c', [2, 3]),
        ('k,v\n1,"a\\""\n2,c\n', 'a" c', [2, 3]),
        ('v;k\n"a\\"";1\nc;2\n', 'a" c', [2, 3]),
        ('v;k\n"a\\";1\n\nc;2\n', "a\\ c", [2, 4]),
        ('"k\\"s,t",v\n1,a\n', "a", [2]),
        ('Title\nk\tv\n1\t"a\n \n2\tb\n', '"a b', [3, 5]),
        ('k\tv\n1\t"a\n2\tb\n(2 rows)\n', '"a b', [2, 3]),
        ("k,v\nr1,1,a\nr2,2,b\n", "a b", [2, 3]),
    ],
)
def test_each_row_and_its_line(saved, monkeypatch, text, labels, lines):
    monkeypatch.setattr("hetu_cli.readers.text.records._BATCH", 2)
    table = read(saved(text), "v")
    assert values(table.columns["v"]) == labels.split(" ")
    assert [table.locate(row) for row in range(table.size)] == [f"line {line}" for line in lines]


def test_a_very_long_value(saved):
    assert read(saved(f"v,k\n1,{'a' * 140_000}\n\n2,b\n"), "v").size == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_first_lines_may_end_anywhere(saved, monkeypatch, encoding):
    path = saved(("Title\r\nv;k\r\n" + "é;1,5\r\n" * 9).encode(encoding))
    for size in range(30, 38):
        monkeypatch.setattr("hetu_cli.readers.text.delimited._HEAD", size)
        table = read(path, "v", "k")
        assert (values(table.columns["v"]), values(table.columns["k"])) == (["é"] * 9, [1.5] * 9)
        assert (table.detected.encoding, table.detected.decimal) == (encoding, ",")


def test_a_stated_encoding_holds_beyond_the_first_lines(saved, monkeypatch):
    monkeypatch.setattr("hetu_cli.readers.text.delimited._HEAD", 10)
    path = saved(b"v,k\n" + b"a,1\n" * 3 + b"\xe9,2\n")
    assert complaint(path, "v", encoding="utf-8").startswith("line 5 of FILE is not valid text")


SHORT = "line 3 of FILE has 1 field, where 2 are expected.\n{}Complete or remove that line."
LONG = (
    "line {} of FILE has 3 fields, where 2 are expected.\n"
    "Put quotes around values that hold the separator, or set data.delimiter."
)
OPEN = (
    "a quote that opens on line 3 of FILE is not closed properly; the file may be truncated.\n"
    'Close it, and write a quote inside quotes as "".'
)
UNDECODED = (
    "line 3 of FILE is not valid text in {}; the file may be truncated or mix encodings.\n"
    "Set data.encoding to its encoding, or save it as UTF-8."
)
NO_LINE = (
    "data.header_row is {}, but that line is empty or beyond the file.\n"
    "Give the line of the column names, counted from 1."
)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("v,k\n1,2\n3\n4,5\n", {}, SHORT.format("")),
        (
            "v,k\n1,2\n3\n\n",
            {},
            SHORT.format("The file appears to be truncated, or ends in a note. "),
        ),
        ("v,k\n1,2\n3,4,\n5,6\n", {}, LONG.format(3)),
        ("v,k\n1,2,3\n1,4,5\n", {}, LONG.format(2)),
        ("v,k\n1,2,\n1,4,\n1,5,6\n", {}, LONG.format(4)),
        ('v,k\n1,a\n2,"b', {}, OPEN),
        ('v\tk\n1\ta\n2\t"b', {}, OPEN),
        ('v\tk\n1\t"a"\n2\t"b\n', {}, OPEN),
        ('v\tk\n1\ta\n2\t"b\n3\n', {}, OPEN),
        ('v\n1\n"2\n', {}, OPEN),
        (
            'v,k\n1,a\n2,"\n3,b\n4,"\n',
            {},
            "a quote on line 3 of FILE is closed on line 5, which would make one value of lines "
            "that look like rows.\nRemove the quote, or put that value in quotes and write the "
            'quote inside as "".',
        ),
        (b"v\n\xc3\xa9\n\xe9\n1\n", {}, UNDECODED.format("UTF-8, UTF-16 or Windows-1252")),
        (b"v\n1\n\xc3\xa9\n2\n", {"encoding": "ascii"}, UNDECODED.format("ascii")),
        (b"v\n1\n\xe9\n2\n", {"encoding": "utf-8"}, UNDECODED.format("utf-8")),
        ("v\n \n1\n", {"header_row": 2}, NO_LINE.format(2)),
        ("v\n1\n", {"header_row": 9}, NO_LINE.format(9)),
        ("sep=;\n\n", {}, "the file is empty below its first line.\nCheck the step that wrote it."),
        (
            "\n1,-2.5e3\n3,4\n",
            {},
            "line 2 holds numbers where column names should be.\n"
            "Add a header line, or point data.header_row at it.",
        ),
        (
            "v,k\n1,2\n3,4\n(1 row)\n",
            {},
            'FILE ends with "(1 row)", but has 2 rows.\n'
            "Export it again. If rows were removed on purpose, delete that line.",
        ),
    ],
    ids=lambda given: str(given)[:30],
)
def test_a_fault_is_named_with_its_line(saved, content, options, message):
    assert complaint(saved(content), "v", **options) == message


@pytest.fixture
def parts(tmp_path):
    def parts(*contents):
        for number, content in enumerate(contents, 1):
            (tmp_path / f"part-{number}.csv").write_bytes(content)
        return tmp_path

    return parts


def test_parts_share_their_decimal_mark_and_add_up_their_counts(parts):
    second = gzip.compress(b"k;v;w\n\xe9;1,250;1\n\n\nb;3;1\n")
    table = read(parts(b"Title\nv;k;w\n1;a;0,5\n\n2;a;1\n", second, b"v;k;w\n4;c;1\n"), "v", "k")
    assert values(table.columns["v"]) == [1, 2, 1.25, 3, 4]
    assert table.detected == Detected("text", None, "windows-1252", ";", ",", 1, 3, False, files=3)
    assert [table.locate(row) for row in (1, 2, 4)] == [
        "line 5 of part-1.csv",
        "line 2 of part-2.csv",
        "line 2 of part-3.csv",
    ]


def test_parts_that_disagree(parts):
    folder = parts(b"v;w\n1,250;0,5\n", b"v;w\n2;0.5\n", b"v;k\n3;1\n")
    assert "could be 1250 or 1.25" in complaint(folder, "v")
    assert complaint(folder, "x").startswith('test names the column "x"')
    assert "part-3.csv differs from the other parts" in complaint(folder, "w")
    first = complaint(parts(b"v;w\n1;2\n")).replace("\\", "/").partition("\n")[0]
    assert first == "FILE/part-3.csv has other columns than FILE/part-1.csv."


def test_a_parts_own_column_comes_before_its_folders(tmp_path):
    (tmp_path / "g=a").mkdir()
    (tmp_path / "g=a" / "part-1.csv").write_text("v,g\n01,b\n")
    table = read(tmp_path, "v", "g", labels="v")
    assert (table.columns["v"].labels, table.columns["g"].labels) == (["01"], ["b"])
    assert table.detected.encoding == "utf-8"
