"""What Stata, SPSS and SAS files say about their values."""

import struct
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from hetu_cli.config.data import Data
from hetu_cli.language.dates import literal_days
from hetu_cli.readers.convert import Converter
from hetu_cli.readers.labelled import Variable, labelled_table
from hetu_cli.readers.readstat import iconv_name
from hetu_cli.readers.table import Detected, Request
from tests.readers.saving import STUDY
from tests.readers.tables import in_order, notices, read, unreadable, values
from tests.studies import assert_close, refusal, report, result, tests_of

FRAME = STUDY[list("ytsxz")]


@pytest.fixture
def labelled(tmp_path):
    def labelled(frame, kind="dta", labels=None, **options):
        write = getattr(pyreadstat, f"write_{kind}")
        options |= {"variable_value_labels": labels} if labels else {}
        write(frame, str(tmp_path / "data"), **options)
        return tmp_path / "data"

    return labelled


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_codes_that_share_a_label_stay_categories(labelled, kind):
    names = {1: "north", 2: "east", 8: "other", 9: "other"}
    path = labelled(pd.DataFrame({"g": [9, 1, 2, 8]}), kind, {"g": names})
    column = read(path).columns["g"]
    assert not column.numeric
    assert in_order(column, True) == ["north", "east", "other (8)", "other (9)"]
    assert in_order(column, False) == ["east", "north", "other (8)", "other (9)"]
    assert values(read(path, na_values="other").columns["g"]) == [None, "north", "east", None]


@pytest.mark.parametrize(
    "labels",
    [("Treated", "Control"), ("Drug", "Placebo"), ("Smoker", "Nonsmoker"), ("Yes", "Never")],
)
def test_labels_that_contradict_the_codes_are_asked_about(labelled, labels):
    path = labelled(FRAME.assign(t=1 - FRAME.t), labels={"t": dict(enumerate(labels))})
    refusal(path, 2, "treated:", labels[0])
    found = result(path, treatment={"column": "t", "treated": labels[0]})
    assert_close(tests_of(found), tests_of(result(FRAME)))


@pytest.mark.parametrize("labels", [("Untreated", "Treated"), ("Standard treatment", "New")])
def test_labels_that_agree_with_the_codes_are_not(labelled, labels):
    document = report(labelled(FRAME, labels={"t": dict(enumerate(labels))}))
    assert document["provenance"]["treatment"]["treated"] == labels[1]


def test_old_labels_in_a_new_stata_file(tmp_path):
    FRAME.astype({"s": "category"}).to_stata(
        path := tmp_path / "data", version=118, variable_labels={"y": "Gr??e"}
    )
    path.write_bytes(path.read_bytes().replace(b"Gr??e", "Größe".encode("cp1252")))
    assert read(path, "y", "s").titles == {"y": "Größe"}


def test_old_stata_files(tmp_path):
    path, frame = tmp_path / "data", FRAME.assign(s=FRAME.s.replace("a", "Łódź"))
    raw = frame.assign(s=[label.encode("cp1250").decode("latin-1") for label in frame.s])
    raw.astype({"s": "category"}).to_stata(path, write_index=False)
    assert "data.encoding" in notices(path)["encoding_guessed"]
    assert not notices(path, {"encoding": "cp1250"})
    table = read(path, encoding="cp1250")
    assert (values(table.columns["s"]), table.detected.encoding) == (frame.s.tolist(), "cp1250")
    unreadable(path, "data has text that is not valid in utf-8", encoding="utf-8")
    whole = path.read_bytes()
    for lost in range(1, 70, 4):
        path.write_bytes(whole[:-lost])
        unreadable(path, "truncated")


@pytest.mark.parametrize(("version", "order"), [(114, ">"), (114, "<"), (117, "<")])
def test_utf8_in_an_old_stata_file_needs_no_guess(tmp_path, version, order):
    frame = pd.DataFrame({"s": ["Zürich".encode().decode("latin-1")], "y": [2]})
    frame.to_stata(path := tmp_path / "data", version=version, byteorder=order)
    table = read(path, "s", "y")
    assert [values(table.columns[name]) for name in "sy"] == [["Zürich"], [2]]
    assert not table.notices


def test_floats_and_notes_in_a_file_of_stata_8(labelled):
    path = labelled(pd.DataFrame({"y": [0.1]}), version=8)
    head = bytearray(path.read_bytes()[:-13])  # up to the end of its notes, and one double
    head[109] = 254  # the column's type: float
    note = b"y".ljust(33, b"\0") + b"note1".ljust(33, b"\0") + b"words\0"
    path.write_bytes(head + struct.pack("<BI", 1, len(note)) + note + struct.pack("<5xf", 0.1))
    assert values(read(path).columns["y"]) == [0.1]


def test_encodings_are_named_as_the_c_library_knows_them():
    names = {"latin2": "ISO-8859-2", "euc_kr": "EUC-KR", "sjis": "SHIFT_JIS"}
    names |= {"macroman": "MACINTOSH", "utf-8-sig": "UTF-8"}
    assert {name: iconv_name(name) for name in names} == names


@pytest.mark.parametrize(
    ("kind", "shown_as", "stored", "meant"),
    [
        ("dta", "%td", 21915, "2020-01-01"),
        ("dta", "%tc", 21915 * 864e5 + 36e5, "2020-01-01 01:00"),
        ("dta", "%tC", 21915 * 864e5 + 27_000, "2020-01-01"),
        ("dta", "%tC", 20820 * 864e5 + 27_000, "2017-01-01"),
        ("dta", "%tC", 20820 * 864e5 + 25_000, "2016-12-31 23:59:59"),
        ("dta", "%tC", 4565 * 864e5 - 1000, "1972-06-30 23:59:59"),
        ("dta", "%-d", 21915, "2020-01-01"),
        ("dta", "%th", 121, "2020-07-01"),
        ("dta", "%tm", -0.5, "1959-12-01"),
        ("dta", "%tw", 60 * 52 + 1, "2020-01-08"),
        ("dta", "%tm", 721, "2020-02-01"),
        ("dta", "%tq", 241, "2020-04-01"),
        ("dta", "%ty", 2020, 2020),
        ("sav", "EDATE10", 159_690 * 86_400, "2020-01-01"),
        ("sav", "TIME8", 43_200, 0.5),
        ("xport", "YYMMDD10.", 21915, "2020-01-01"),
        ("xport", "DATETIME20.", 21915 * 86_400 + 60, "2020-01-01 00:01"),
        ("xport", "BEST12.", 0, 0),
    ],
)
def test_times(labelled, kind, shown_as, stored, meant):
    frame = pd.DataFrame({"when": [stored, np.nan]})
    column = read(labelled(frame, kind, variable_format={"when": shown_as})).columns["when"]
    assert values(column) == [literal_days(meant) if isinstance(meant, str) else meant, None]
    assert getattr(column, "dates", False) == isinstance(meant, str)


SAS_DATES = (
    "date9 DDMMYYP10 MMDDYY8 MMYYS7 YYMM7 YYQ6 YYQR8 MONYY7 YYMON7 JULIAN7 JULDAY3 NLDATEW20 "
    "WEEKDATE29 WORDDATX18 WEEKU5 WEEKDAY1 YEAR4 QTR1 MONTH2 MONNAME9 DAY2 DOWNAME9 E8601DA10 "
    "B8601DA8 IS8601DA10 EURDFDD8 EURDFWKX9 MINGUO8 NENGO10"
)
SAS_MOMENTS = (
    "DATEAMPM19 MDYAMPM19 NLDATM30 EURDFDT16 DTDATE9 DTMONYY7 DTWKDATX29 DTYEAR4 DTYYQC6 "
    "E8601DT19 B8601DN8 IS8601DZ26 E8601LX25"
)
SAS_TIMES = "TIME8 TIMEAMPM11 TOD8 HHMM5 HOUR2 MMSS5 NLTIME20 E8601TM8 B8601TZ14 E8601LZ14"
SAS_NUMBERS = "F8 D8 E9 Z3 BESTD9 COMMA9 DOLLARX9 EURO9 PERCENT6 NUMX9 NEGPAREN9 PVALUE6 NLNUM9"
SPSS_DATES = "DATE11 ADATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10 DATETIME20 YMDHMS19"


@pytest.mark.parametrize(
    ("kind", "formats", "stored", "meant"),
    [
        ("xport", SAS_DATES, 3653 + 2, 2),
        ("xport", SAS_MOMENTS, (3653 + 2.5) * 86_400, 2.5),
        ("xport", SAS_TIMES, 43_200, 0.5),
        ("xport", SAS_NUMBERS, 7, 7),
        ("sav", SPSS_DATES, (141_428 + 2) * 86_400, 2),
        ("sav", "DTIME11 MTIME8", 43_200, 0.5),
    ],
    ids=lambda each: str(each)[:8],
)
def test_the_display_formats_that_need_no_labels(labelled, kind, formats, stored, meant):
    shown = {f"v{name}": name + "." * (kind == "xport") for name in formats.split()}
    frame = pd.DataFrame([[stored] * len(shown)], columns=list(shown))
    table = read(labelled(frame, kind, variable_format=shown))
    found = {name: values(column) for name, column in table.columns.items()}
    assert (found, table.notices) == ({name: [meant] for name in shown}, [])


def test_only_a_few_codes_in_a_format_of_ones_own_are_pointed_out(labelled):
    rows = np.arange(21)
    frame = pd.DataFrame({"Few": rows % 20, "many": rows, "flag": rows % 2, "two": rows % 2 + 1})
    path = labelled(frame, "xport", variable_format=dict.fromkeys(frame, "OWN."))
    (warning,) = read(path, "few", "many", "flag", "two").notices
    assert warning.message.startswith('The file lacks the value labels of "few", "two", so')


def test_an_impossible_date_is_named_and_can_be_declared_missing(labelled):
    frame = FRAME.assign(day=[99_999_999.0, *range(89)])
    path = labelled(frame, "xport", variable_format={"day": "DATE9."})
    refusal(path, 3, "not a date", "row 1", covariates="day")
    found = result(path, covariates="x", filter="year(day) < 2000", options={"na_values": 99999999})
    assert found["rows"]["filtered"] == 1


def test_spss_declared_missing_values_and_labelled_text(labelled):
    frame = pd.DataFrame({"age": [30.0, 98, 99, -1], "sex": ["m", "f", "?", "f"]})
    missing = {"age": [{"lo": 98, "hi": 99}, -1], "sex": ["?"]}
    labels = {"age": {99: "refused"}, "sex": {"m": "male", "f": "female"}}
    columns = read(labelled(frame, "sav", labels, missing_ranges=missing)).columns
    assert values(columns["age"]) == [30, None, None, None]
    assert values(columns["sex"]) == ["male", "female", None, "female"]


@pytest.mark.parametrize(
    "codes",
    [
        ["01", "02", "10"],
        ["1", "9", "10"],
        ["1", "1a", "2"],
        ["1.1", "1.10", "1.2"],
        ["A", "a", "b"],
        [".", "NA", "ZA"],
        ["1,250", "1,300", "1,350"],
        ["01.01.20", "01.02.20", "1.1.2020"],
        ["a long code 1", "a long code 2", "a long code 3"],
    ],
    ids=str,
)
def test_text_codes_keep_their_labels(labelled, codes):
    labels = dict(zip(codes, ["north", "east", "west"], strict=True))
    path = labelled(pd.DataFrame({"g": [*codes[::-1], ""]}), "sav", {"g": labels})
    table = read(path, "g")
    assert values(table.columns["g"]) == ["west", "east", "north", None]
    assert in_order(table.columns["g"], True) == ["north", "east", "west"]
    assert not table.notices
    for missing in (codes[1], "east"):
        assert values(read(path, na_values=missing).columns["g"]) == ["west", None, "north", None]


def test_text_codes_of_which_some_have_labels(labelled):
    frame = pd.DataFrame({"g": ["01", "02", "03", "01"], "age": ["31", "45", "09", "99"]})
    labels = {"g": {"01": "north", "02": "east"}, "age": {"99": "refused"}}
    columns = read(labelled(frame, "sav", labels), na_values="refused").columns
    assert values(columns["g"]) == ["north", "east", "03", "north"]
    assert values(columns["age"]) == [31, 45, 9, None]


def table_of(cells, labels, title=None, is_factor=False, **options):
    array = pa.array(cells, pa.large_string() if isinstance(cells[0], str) else None)
    variables = {"v": Variable(array, title, labels, is_factor)}
    converter = Converter(Data(**options), Request({"v": "test"}))
    return labelled_table(variables, len(cells), converter, Detected("spss"))


@pytest.mark.parametrize(
    ("cells", "labels", "shown"),
    [
        (["m", "f", "-9.0"], {"m  ": " male ", "f  ": "female"}, ["male", "female", None]),
        (["NA", "ZA", "."], {"NA": "Namibia", "ZA": "Zuid"}, ["Namibia", "Zuid", None]),
        (["a", "A", "b", "c"], {"a": "low", "A": "high"}, ["low", "high", "b", "c"]),
        (["1", "2"], {"1": "one"}, [1, 2]),
        (["b", "a", "c", None], {"a": "x", "b": "y", "c": "z"}, ["y", "x", "z", None]),
        ([1.0, 2.0, -9.0], {1: "one", 2: "two", 3: "three"}, ["one", "two", None]),
    ],
)
def test_codes_are_shown_by_their_labels(cells, labels, shown):
    assert values(table_of(cells, labels, na_values=-9).columns["v"]) == shown


def test_labels_that_add_nothing_are_set_aside():
    assert isinstance(table_of([1.0, 2.0], {9: "refused"}).columns["v"], np.ndarray)
    assert table_of(["2020-01-01"], {18_262: "start"}).columns["v"].dates
    assert table_of([1.0], {}, " v ").titles == {}
    assert table_of([1.0], {}, "Age  at\nentry").titles == {"v": "Age at entry"}


@pytest.mark.parametrize(
    ("numerals", "words", "are_numbers"),
    [(20, 1, True), (19, 1, False), (21, 0, False), (21, 5, True), (20, 5, False)],
)
def test_a_factor_of_many_numerals_and_a_few_words_was_numbers(numerals, words, are_numbers):
    levels = [*map(str, range(numerals)), *"vwxyz"[:words]]
    assert table_of(levels, {}, is_factor=True).columns["v"].numeric == are_numbers


def test_an_spss_file_is_read_in_the_encoding_that_it_names(labelled):
    path = labelled(pd.DataFrame({"s": ["?????"]}), "sav")
    content = path.read_bytes().replace(struct.pack("<i", 65001), struct.pack("<i", 1251))
    content = content.replace(b"\x05\0\0\0UTF-8", b"\x0c\0\0\0windows-1251")
    path.write_bytes(content.replace(b"?????", "север".encode("cp1251")))
    table = read(path)
    assert (values(table.columns["s"]), table.detected.encoding) == (["север"], "windows-1251")
    assert not table.notices


def test_a_zsav_that_would_expand_too_far(every_format, saved):
    content = bytearray(every_format["zsav"].read_bytes())
    struct.pack_into("<i", content, 80, 10**8)  # rows, of six cells each
    unreadable(saved(bytes(content)), "expands to over 500 MB")


def test_sas_labels_come_from_a_catalog(every_format, tmp_path, monkeypatch):
    path = tmp_path / "study.sas7bdat"
    path.write_bytes(every_format["sas7bdat"].read_bytes())
    assert "study.sas7bcat" in notices(path, covariates="g")["numeric_codes"]
    assert not notices(path, propensity="factor(g)")
    (tmp_path / "formats.sas7bcat").write_bytes(b"no catalog")
    unreadable(path, "formats.sas7bcat", "damaged")
    # Only SAS writes catalogs, so its parser's answer is given here.
    catalog = SimpleNamespace(value_labels={"Region": {1.0: "north", 2.0: "east", 3.0: "west"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, catalog))
    table = read(path)
    assert values(table.columns["g"])[:3] == ["north", "east", "west"]
    assert (table.detected.catalog, table.notices) == ("formats.sas7bcat", [])
    (tmp_path / "STUDY.SAS7BCAT").touch()
    assert read(path, "g").detected.catalog == "STUDY.SAS7BCAT"


def test_a_catalog_is_read_in_the_encoding_given(every_format, tmp_path, monkeypatch):
    def parse(_, encoding=None, **__):
        label = "север".encode("cp1251").decode(encoding or "cp1252")
        return {}, SimpleNamespace(value_labels={"REGION": {1.0: label, 2.0: "b", 3.0: "c"}})

    (path := tmp_path / "study.sas7bdat").write_bytes(every_format["sas7bdat"].read_bytes())
    (tmp_path / "study.sas7bcat").touch()
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", parse)
    assert values(read(path, encoding="windows-1251").columns["g"])[0] == "север"


@pytest.mark.parametrize("kind", ["5.xpt", "8.xpt"])
def test_a_transport_file_cut_between_its_records(every_format, saved, kind):
    for records in (1, 2, 7):
        unreadable(saved(every_format[kind].read_bytes()[: -80 * records]), "truncated")


@pytest.mark.parametrize(("version", "main"), [(5, "MAIN"), (8, "MAIN_ANALYSIS")])
def test_a_transport_file_with_two_members(labelled, saved, version, main):
    one, two = (
        labelled(frame, "xport", table_name=name, file_format_version=version).read_bytes()
        for name, frame in (("VISITS", FRAME[["y"]][:7]), (main, FRAME))
    )
    unreadable(saved(one[:240]), "truncated")
    path = saved(one + two[240:])
    table = read(path, "y", "t")
    assert (table.size, table.detected.object) == (90, main)
    assert read(path, "y", object="visits").size == 7
    unreadable(path, "data.object", code=2, names="y")
