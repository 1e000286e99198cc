"""R's files, as fixtures/make.R saved them."""

import pytest

from hetu_cli.language.dates import literal_days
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
