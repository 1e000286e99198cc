"""Delimited text as people save it: the clean file's result, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pyarrow as pa
import pytest

from tests.studies import assert_close, make_frame, refusal, report, result, warnings_of

FRAME = make_frame(rows=40).assign(
    s=lambda f: f.s.map({"a": "Aarau", "b": "Genève", "c": "Zürich, city"}),
    z=lambda f: f.z * 100.25,
    note="unused",
)
CLEAN = FRAME.to_csv(index=False)
LINES = CLEAN.splitlines()


@pytest.fixture(scope="module")
def expected():
    return result(FRAME)


def csv(frame=FRAME, **options):
    return frame.to_csv(**{"index": False} | options)


def with_z(pattern, swap="", **options):
    table = str.maketrans(",.", swap or ",.")
    return csv(FRAME.assign(z=FRAME.z.map(lambda z: pattern.format(z).translate(table))), **options)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_line(number, change):
    return "\n".join([*LINES[: number - 1], change(LINES[number - 1]), *LINES[number:]]) + "\n"


ORDINARY = {
    "clean": (CLEAN, {"encoding": "utf-8", "delimiter": ",", "decimal": ".", "rows_skipped": 0}),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), {}),
    "UTF-16": (csv(sep="\t").encode("utf-16"), {"encoding": "utf-16", "delimiter": "\t"}),
    "UTF-16 unmarked": (CLEAN.encode("utf-16-be"), {"encoding": "utf-16-be"}),
    "UTF-32": (CLEAN.encode("utf-32"), {}),
    "Windows-1252": (CLEAN.encode("cp1252"), {"encoding": "windows-1252"}),
    "CRLF": (CLEAN.replace("\n", "\r\n"), {}),
    "CR": (CLEAN.replace("\n", "\r"), {}),
    "CR CR LF": (CLEAN.replace("\n", "\r\r\n"), {}),
    "no last newline": (CLEAN.rstrip(), {}),
    "Ctrl-Z": (CLEAN + "\x1a", {}),
    "blank lines": (
        "\n" + with_line(9, lambda line: f"\n  \n{line}") + "\n\n",
        {"rows_skipped": 1},
    ),
    "empty cells": (CLEAN + ",,,,,\n" * 3, {"blank_rows": 3}),
    "title": ("Export of y, by t and s\n\n" + CLEAN, {"rows_skipped": 2}),
    "padded title": ("Study,,,,,\n,,,,,\n" + CLEAN, {"rows_skipped": 2}),
    "comments": ('# made by "R\n# twice\n' + CLEAN, {"rows_skipped": 2}),
    "sep=": ("sep=;\n" + csv(sep=";"), {"delimiter": ";", "rows_skipped": 1}),
    "decimal commas": (csv(sep=";", decimal=","), {"delimiter": ";", "decimal": ","}),
    "quoted decimal commas": (csv(decimal=","), {"delimiter": ",", "decimal": ","}),
    "pipes": (csv(sep="|"), {"delimiter": "|"}),
    "spaces": (csv(sep=" "), {"delimiter": " "}),
    "aligned spaces": ("  " + csv(sep="\t", quoting=2).replace("\t", "   "), {"delimiter": " "}),
    "spaces around commas": (csv(sep="\t", quoting=2).replace("\t", " , "), {}),
    "all quoted": (csv(quoting=1), {}),
    "thousands": (with_z("{:,.2f}"), {}),
    "dollars": (with_z("${:,.2f}"), {}),
    "euros": (with_z("{:,.2f} €", ".,", sep=";", decimal=","), {}),
    "spaced thousands": (with_z("{:,.2f}", "\u202f,", sep=";", decimal=","), {}),
    "percent": (csv(FRAME.assign(x=FRAME.x.map("{:.1%}".format))), {}),
    "accounting": (re.sub(r"-([\d.]+)", r"(\1)", CLEAN), {}),
    "minus sign": (CLEAN.replace("-", "\u2212"), {}),
    "write.csv": (csv(index=True, quoting=2), {"row_names": False}),
    "write.table": (
        csv(FRAME.rename(index=str), index=True, index_label=False, sep=" ", quoting=2),
        {"row_names": True},
    ),
    "trailing commas": (CLEAN.replace("\n", ",\n"), {}),
    "trailing commas in rows": (
        "\n".join([LINES[0], *(f"{line}," for line in LINES[1:])]),
        {"row_names": False},
    ),
    "header case": (with_line(1, lambda _: "Y, t ,S,x,z,note"), {}),
    "unused twice": (csv(FRAME[[*FRAME, "note"]]), {}),
    "newline in a cell": (csv(FRAME.assign(note='two\n"lines"')), {}),
    "escaped quotes": (CLEAN.replace("unused", r'"said \"hi\", ok"'), {}),
    "a path in quotes": (CLEAN.replace("unused", '"C:\\data\\"'), {}),
    "padded labels": (csv(FRAME.assign(s=FRAME.s.mask(FRAME.x > 0, " " + FRAME.s + "\xa0"))), {}),
    "TRUE and FALSE": (csv(FRAME.assign(t=FRAME.t.map({1: "TRUE", 0: "FALSE"}))), {}),
    "gzip": (gzip.compress(CLEAN.encode("utf-16")), {"compression": "gzip"}),
    "bzip2": (bz2.compress(CLEAN.encode()), {"compression": "bzip2"}),
    "xz": (lzma.compress(CLEAN.encode()), {"compression": "xz"}),
    "zstd": (pa.compress(CLEAN.encode(), "zstd", asbytes=True), {"compression": "zstd"}),
    "zip": (
        zipped(**{"d.csv": CLEAN, "__MACOSX/._d.csv": "x", "README.txt": "x"}),
        {"compression": "zip"},
    ),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(saved, expected, kind):
    content, detected = ORDINARY[kind]
    document = report(saved(content))
    assert_close(document["results"][0] | {"treated": "1"}, expected, 1e-12)
    assert detected.items() <= document["provenance"]["detected"].items()


UNUSABLE = {
    "unit": (
        with_line(5, lambda line: "12 kg" + line[line.index(",") :]),
        '"y"',
        "line 5",
        '"12 kg"',
    ),
    "limit": (
        "Title\n\n" + with_line(7, lambda line: re.sub(r",[\d.]+,unused", ",<5,x", line)),
        '"z"',
        "line 9",
        '"<5"',
    ),
    "all units": (with_z("{} kg"), '"z"', "not a number"),
    "infinity": (
        with_line(3, lambda line: "inf" + line[line.index(",") :]),
        '"y"',
        "line 3",
        "inf",
    ),
    "header again": (CLEAN + CLEAN, "line 122", "not a number"),
    "too many": (with_line(2, lambda line: line + ",9"), "line 2", "7 fields"),
    "one more, empty": (
        with_line(8, lambda line: "1," + line.removesuffix("unused")),
        "line 8",
        "7 fields",
    ),
    "too few": (with_line(100, lambda line: line.rpartition(",")[0]), "line 100", "5 fields"),
    "truncated": (CLEAN[:-12], "line 121", "truncated"),
    "open quote": (with_line(119, lambda line: line.replace("unused", '"un')), "line 119", "quote"),
    "named twice": (with_line(1, lambda line: line.replace("note", "x ")), '"x"', "twice"),
    "no header": (csv(FRAME.select_dtypes("number"), header=False), "column names"),
    "no rows": (LINES[0], "no rows"),
    "empty": ("", "empty"),
    "only a mark": (b"\xef\xbb\xbf\r\n", "empty"),
    "mixed encodings": (
        CLEAN.encode() + LINES[1].replace("unused", "é").encode("cp1252"),
        "data.encoding",
    ),
    "HTML": ("\n<!DOCTYPE html><html>", "HTML"),
    "a document": (zipped(**{"[Content_Types].xml": "x"}), "not a workbook"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "workbook"),
    "LFS": ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
    "JSON": ('[{"y": 1}]', "JSON"),
    "NUL": (with_line(3, lambda line: line + "\0"), "line 3", "NUL"),
    "binary": (bytes(range(256)) * 9, "binary"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-30], "truncated", "gzip"),
    "cut zstd": (pa.compress(CLEAN.encode(), "zstd", asbytes=True)[:-30], "truncated", "zstd"),
    "two in a zip": (zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}), '"a.csv", "b.csv"'),
    "cut Parquet": (FRAME.to_parquet()[:-40], "truncated", "Parquet"),
    "cut Stata": (b"<stata_dta><header><release>118", "truncated", "Stata"),
}


@pytest.mark.parametrize("kind", UNUSABLE)
def test_an_unusable_file_is_named_for_what_it_is(saved, kind):
    content, *words = UNUSABLE[kind]
    refusal(saved(content), 3, *words)


@pytest.mark.parametrize("marker", ["", " ", "NA", ".", "#N/A", "NULL", "NaN", " NA "])
@pytest.mark.parametrize("column", ["x", "y", "t"])
def test_markers_among_numbers_are_missing(saved, marker, column):
    frame = FRAME.assign(**{column: FRAME[column].astype(str).mask(FRAME.index < 3, marker)})
    found = result(saved(csv(frame)))
    assert found["rows"]["missing"] == 3
    assert_close(found["pairwise"], result(FRAME[3:])["pairwise"])


@pytest.mark.parametrize(("code", "written"), [("-99", "-99.0"), ("refused", "refused")])
def test_the_users_own_missing_codes(saved, code, written):
    frame = FRAME.assign(x=FRAME.x.astype(str).mask(FRAME.index < 3, written))
    assert result(saved(csv(frame)), options={"na_values": [code]})["rows"]["missing"] == 3


@pytest.mark.parametrize(("separator", "mark"), [(";", ","), (";", "."), ("\t", ","), (",", ",")])
def test_a_mark_that_could_be_either_is_asked_about(saved, separator, mark):
    whole = FRAME.assign(
        x=(10 * FRAME.x).round().astype(int), z=FRAME.z.astype(int), y=1234 + FRAME.index * 7
    )
    path = saved(
        csv(whole.assign(y=whole.y.map(lambda y: f"{y:,}".replace(",", mark))), sep=separator)
    )
    refusal(path, 3, "data.decimal", f'"1{mark}234"', "line 2")
    effect = result(whole)["strata"][0]["mean_difference"]["estimate"]
    for decimal in ".,":
        found = result(path, options={"decimal": decimal})["strata"][0]["mean_difference"][
            "estimate"
        ]
        assert found == pytest.approx(effect / (1000 if decimal == mark else 1))


@pytest.mark.parametrize(
    "labels", [["01", "1", "2"], ["1.1", "1.10", "2"], ["2", "10", "100"], ["EU", "NA", "None"]]
)
def test_labels_keep_their_spelling(saved, labels):
    frame = FRAME.assign(
        s=np.resize(labels, len(FRAME)), g=np.resize(np.repeat(labels, 3), len(FRAME))
    )
    document = report(saved(csv(frame)), propensity="x + factor(g)")
    strata = document["results"][0]["strata"]
    assert [stratum["label"] for stratum in strata] == labels
    assert [row["level"] for row in strata[0]["balance"][2:]] == labels
    assert bool(warnings_of(document, "na_label")) == ("NA" in labels)


def test_na_is_a_missing_stratum_among_numbers_or_when_declared(saved):
    numbers = saved(csv(FRAME.assign(s=np.resize(["1", "2", "NA"], len(FRAME)))))
    assert result(numbers)["rows"]["missing"] == 40
    words = saved(csv(FRAME.assign(s=np.resize(["EU", "US", "NA"], len(FRAME)))))
    assert result(words, options={"na_values": "NA"})["rows"]["missing"] == 40


def test_labels_that_differ_in_case_are_one_with_a_warning(saved, expected):
    document = report(
        saved(csv(FRAME.assign(s=FRAME.s.mask(FRAME.index < 9, FRAME.s.str.upper()))))
    )
    assert_close(document["results"][0], expected)
    assert '"Aarau" and "AARAU"' in warnings_of(document, "labels_merged")[0]["message"]


def test_column_names_are_matched_or_suggested(saved):
    path = saved(with_line(1, lambda _: "Income,t,s,x,z,X "))
    matched = report(path, outcome="income")["provenance"]["detected"]["matched_columns"]
    assert matched == {"income": "Income"}
    refusal(path, 2, '"incom"', 'Did you mean "Income"', outcome="incom")
    refusal(saved(with_line(1, lambda _: "y,t,s,Age,z,AGE")), 2, '"Age", "AGE"', covariates="age")


def test_options_override_detection(saved, expected):
    text = "y~t~s~x~z\n" + csv(sep="~")
    options = {"encoding": "mac_roman", "delimiter": "~", "header_row": 2}
    assert_close(result(saved(text.encode("mac_roman")), options=options), expected)
    guessed = report(saved(CLEAN.encode("cp1252")))
    assert "data.encoding" in warnings_of(guessed, "encoding_guessed")[0]["message"]


@pytest.mark.parametrize(
    ("last", "outcome"),
    [
        ("1.5,1,é,0.1,30", None),
        ('"1,500.5",1,a,0.1,30', None),
        ("1.5,1,a,n.d.,30", "line 60002"),
        ("1.5,1,a", "line 60002"),
    ],
)
def test_a_surprise_far_down_a_long_file(saved, last, outcome):
    text = csv(make_frame(rows=20_000).assign(y=lambda f: f.y.round())) + last
    assert len(text) > 2**20
    path = saved(text.encode("cp1252"))
    if outcome:
        refusal(path, 3, outcome)
    else:
        assert result(path, filter="s != 'é'")["rows"]["read"] == 60_001
