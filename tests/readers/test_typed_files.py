"""Parquet, Stata and DataFrames give what the CSV gives."""

import hashlib
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from tests.studies import assert_close, refusal, report, result, tests_of

SETTINGS = {"covariates": ["x", "z", "flag"], "propensity": ". + I(z^2)", "filter": "x <= 1.3"}


@pytest.fixture
def frame(frame):
    frame.loc[7, "x"] = 1.3  # float32 has it just below, and its widening must not matter
    return frame.assign(flag=frame.index % 3 == 0)


@pytest.fixture
def from_csv(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    return result(tmp_path / "data.csv", **SETTINGS)


@pytest.mark.parametrize(
    "types",
    [
        {"s": "category", "z": "category", "t": "category"},
        {"z": "Int64", "t": "boolean", "x": "Float64", "s": "string"},
        {"z": "int8", "t": "bool"},
        {"z": "uint8", "t": "float32", "x": "float32", "y": "float32"},
        {"x": "str", "t": "str", "flag": "str"},
        {"x": "object", "s": "object"},
    ],
    ids=str,
)
def test_column_types(frame, tmp_path, from_csv, types):
    frame.astype(types).to_parquet(tmp_path / "data.parquet", row_group_size=50)
    for source in (tmp_path / "data.parquet", frame.astype(types)):
        assert_close(result(source, **SETTINGS) | {"treated": "1"}, from_csv, 1e-12)


def test_decimals(frame, tmp_path, from_csv):
    exact = {name: frame[name].map(lambda value: Decimal(str(value))) for name in "xy"}
    frame.assign(**exact).to_parquet(tmp_path / "data.parquet")
    assert result(tmp_path / "data.parquet", **SETTINGS) == from_csv


def test_a_partitioned_folder(frame, tmp_path, from_csv):
    folder, labels = tmp_path / "data", {"a": "01", "b": "1", "c": "x/y"}
    frame.assign(s=frame.s.map(labels)).to_parquet(folder, partition_cols=["s", "t"])
    (folder / "_SUCCESS").touch()
    (folder / "README").write_text("not data")
    document = report(folder, **SETTINGS)
    assert [s["label"] for s in document["results"][0]["strata"]] == list(labels.values())
    assert_close(tests_of(document["results"][0]), tests_of(from_csv))
    assert document["provenance"]["detected"]["files"] == 6

    frame.drop(columns="x").to_parquet(folder / "more.parquet")
    refusal(folder, 3, "more.parquet", 'lacks the column "x"')
    (folder / "_delta_log").mkdir()
    refusal(folder, 3, "Delta")


def test_files_of_a_folder_may_differ_in_type(frame, tmp_path, from_csv):
    folder = tmp_path / "data"
    folder.mkdir()
    frame[:100].astype({"z": "int8", "s": "category"}).to_parquet(folder / "part-9.parquet")
    frame[100:].astype({"z": "float64", "t": "int8"}).to_parquet(folder / "part-10.parquet")
    assert result(folder, **SETTINGS) == from_csv


def test_only_the_columns_used_are_read(frame, tmp_path):
    table = pa.Table.from_pandas(frame).append_column("nested", pa.array([[1]] * len(frame)))
    pq.write_table(table, tmp_path / "data.parquet")
    digest = report(tmp_path / "data.parquet")["provenance"]["data_sha256"]
    assert digest == hashlib.sha256((tmp_path / "data.parquet").read_bytes()).hexdigest()
    refusal(tmp_path / "data.parquet", 3, '"nested"', covariates="nested")


def test_long_identifiers_stay_distinct_clusters(frame):
    short = frame.assign(c=frame.index % 50)
    found = result(short.assign(c=short.c + 2**60), cluster="c")
    assert found["clusters"] == 50
    assert_close(found, result(short, cluster="c"))


def test_infinity_is_found_by_row(frame):
    frame.loc[4, "x"] = -np.inf
    refusal(frame, 3, '"x"', "-inf", "row 5")


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("treatment", [{"treated": "Smoker"}, {"treated": 1}, {}])
def test_stata_value_labels(frame, tmp_path, from_csv, version, treatment):
    labels = {
        "t": {0: "Nonsmoker", 1: "Smoker"},
        "s": {1: "a", 2: "b", 3: "c"},
        "z": {20: "youngest"},  # a label on one value leaves it a number
    }
    coded = frame.assign(s=frame.s.map({"a": 1, "b": 2, "c": 3}), flag=frame.flag.astype(int))
    coded.to_stata(tmp_path / "data.dta", value_labels=labels, version=version, write_index=False)
    document = report(tmp_path / "data.dta", treatment={"column": "t"} | treatment, **SETTINGS)
    assert_close(document["results"][0], from_csv | {"treated": "Smoker"})
    assert document["provenance"]["treatment"]["treated"] == "Smoker"
    for condition in ("s != 3", "s != 'c'"):
        assert len(result(tmp_path / "data.dta", filter=condition)["strata"]) == 2


def test_a_frame_is_left_as_it_was(frame):
    frame.index = pd.Index(frame.index[::-1] * 2, name="id")
    before = frame.copy()
    result(frame, missing="indicator", test={"adjust_outcome": True}, derive={"x": "x + 1"})
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("name", ["y", "s"])
def test_a_parquet_page_that_fails_its_checksum(frame, tmp_path, name):
    frame = frame.assign(y=frame.y.mask(frame.index == 7, 1.2345), s=frame.s.replace("a", "north"))
    frame.to_parquet(path := tmp_path / "data", write_page_checksum=True, compression=None)
    assert result(path)["rows"]["analysed"] == len(frame)
    old = b"north" if name == "s" else np.float64(1.2345).tobytes()
    path.write_bytes(path.read_bytes().replace(old, old[::-1], 1))
    refusal(path, 3, "damaged", "checksum")


def test_spark_times_far_from_today(frame, tmp_path):
    until = np.resize(["9999-12-31", "2024-06-30", "1600-01-01"], len(frame))
    frame = frame.assign(until=until.astype("datetime64[us]"))
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    frame.to_parquet(path := tmp_path / "data", **options)
    for condition in ('until > "2020-01-01"', "year(until) in [2024, 9999]"):
        assert result(path, filter=condition)["rows"]["filtered"] == len(frame) // 3


@pytest.mark.parametrize("kind", ["plain", "zoned", "spss", "excel", "%Y%m%d"])
def test_an_open_end_date_is_in_the_year_9999(frame, tmp_path, kind):
    def saved(*values):
        return frame.assign(until=np.resize(values, len(frame)))

    path, options = tmp_path / "data", {}
    moments = saved(*np.array(["9999-12-31T23:59:59.999999", "2020-01-02"], "datetime64[us]"))
    if kind == "spss":
        seconds = saved(3_074_325 * 86_400 - 1e-4, 159_691 * 86_400)
        pyreadstat.write_sav(seconds, str(path), variable_format={"until": "DATETIME20"})
    elif kind in ("plain", "zoned"):
        until = pa.array(moments.until.to_numpy())
        until = until.cast(pa.timestamp("us", "+02:00")) if kind == "zoned" else until
        pq.write_table(pa.table(frame).append_column("until", until), path)
    else:
        saved(*((2958465, 43832) if kind == "excel" else (99991231, 20200102))).to_csv(path)
        options = {"date_format": {"until": kind}}
    found = result(path, filter="year(until) == 9999", options=options)
    assert found["rows"]["analysed"] == len(frame) // 2


@pytest.mark.parametrize(
    ("zone", "midnight"), [("-03:30", "2020-01-01T03:30"), ("+00:45", "2019-12-31T23:15")]
)
def test_a_fixed_offset_is_read_on_its_own_clock(frame, tmp_path, zone, midnight):
    moments = np.datetime64(midnight, "ms") - np.resize([0, 0, 1000], len(frame))
    seen = pa.array(moments).cast(pa.timestamp("ms", zone))
    pq.write_table(pa.table(frame).append_column("seen", seen), path := tmp_path / "data")
    assert result(path, filter="year(seen) == 2020")["rows"]["filtered"] == len(frame) // 3
