"""What Stata, SPSS and SAS files say about their values."""

import struct
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from hetu_cli.language.dates import literal_days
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
    assert values(read(path, encoding="cp1250").columns["s"]) == frame.s.tolist()
    whole = path.read_bytes()
    for lost in range(1, 70, 4):
        path.write_bytes(whole[:-lost])
        unreadable(path, "truncated")


@pytest.mark.parametrize(
    ("kind", "shown_as", "stored", "meant"),
    [
        ("dta", "%td", 21915, "2020-01-01"),
        ("dta", "%tc", 21915 * 864e5 + 36e5, "2020-01-01 01:00"),
        ("dta", "%tC", 21915 * 864e5 + 27_000, "2020-01-01"),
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


def test_a_zsav_that_would_expand_too_far(every_format, saved):
    content = bytearray(every_format["zsav"].read_bytes())
    struct.pack_into("<i", content, 80, 2**31 - 1)
    unreadable(saved(bytes(content)), "expands")


def test_sas_labels_come_from_a_catalog(every_format, tmp_path, monkeypatch):
    path = tmp_path / "study.sas7bdat"
    path.write_bytes(every_format["sas7bdat"].read_bytes())
    assert "study.sas7bcat" in notices(path, covariates="g")["numeric_codes"]
    assert not notices(path, propensity="factor(g)")
    (tmp_path / "formats.sas7bcat").write_bytes(b"no catalog")
    unreadable(path, "formats.sas7bcat", "damaged")
    # Only SAS writes catalogs, so its parser's answer is given here.
    catalog = SimpleNamespace(value_labels={"REGION": {1.0: "north", 2.0: "east", 3.0: "west"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, catalog))
    assert values(read(path).columns["g"])[:3] == ["north", "east", "west"]
    assert not notices(path, covariates="g")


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


def test_a_transport_file_with_two_members(labelled, saved):
    one, two = (
        labelled(frame, "xport", table_name=name, file_format_version=5).read_bytes()
        for name, frame in (("VISITS", FRAME[["y"]][:7]), ("MAIN", FRAME))
    )
    path = saved(one + two[240:])
    assert read(path, "y", "t").size == 90
    assert read(path, "y", object="visits").size == 7
    unreadable(path, "data.object", code=2, names="y")
