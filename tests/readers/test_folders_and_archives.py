import bz2
import gzip
import hashlib
import lzma
import os
import pickle
import struct
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hetu_cli.config.data import Data
from hetu_cli.errors import DataError
from hetu_cli.language.columns import as_categories
from hetu_cli.readers.archives import tables_in
from hetu_cli.readers.files import Source
from hetu_cli.readers.folders import folder_parts
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request
from tests.readers.saving import CSV, STUDY, zipped
from tests.readers.tables import assert_holds, read, unreadable, values
from tests.studies import refusal

FRAME = STUDY[list("ytsxz")]


def pzstd(content):
    frame = pa.compress(content, "zstd", asbytes=True)
    return struct.pack("<III", 0x184D2A50, 4, len(frame)) + frame


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": pzstd}


@pytest.fixture
def folder(tmp_path):
    def folder(parts):
        for name, part in parts.items():
            path = tmp_path / "table" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(part, str):
                path.write_text(part)
            else:
                pq.write_table(pa.table(part), path)
        return tmp_path / "table"

    return folder


@pytest.mark.parametrize("kind", PACKERS)
def test_every_stream_is_read_or_none(saved, monkeypatch, kind):
    monkeypatch.setattr("hetu_cli.readers.archives._CHUNK", 300)
    first, second = PACKERS[kind](CSV[:1000]), PACKERS[kind](CSV[1000:])
    assert_holds(read(saved(first + bytes(4 * (kind == "xz")) + second)), FRAME)
    for damaged in (b"XX" + second[2:], second[:-5], second[:3]):
        unreadable(saved(first + damaged), "data.csv appears", f"damaged or locked {kind} file")


@pytest.mark.parametrize(
    ("names", "taken", "others"),
    [
        ("d.sav log.txt paper.pdf __MACOSX/d.sav .old.sav", "d.sav", ["log.txt"]),
        (
            "d.dat Read_me.txt paper.pdf dictionary.xlsx",
            "d.dat",
            ["Read_me.txt", "dictionary.xlsx"],
        ),
        ("d.rds code-book.csv log.txt", "d.rds", ["code-book.csv", "log.txt"]),
        ("codebook.csv paper.pdf", "codebook.csv", []),
        ("readme/d.csv d.xls", "readme/d.csv", ["d.xls"]),
        ("study/ study/data", "study/data", []),
        *((f"a.ods D.{end}", f"D.{end}", ["a.ods"]) for end in "TSV tab dta parquet".split()),
        *(
            (f"a.txt d.{end}", f"d.{end}", ["a.txt"])
            for end in "xlsx xlsm zsav sas7bdat xpt rda RData".split()
        ),
    ],
)
def test_which_file_of_an_archive_is_the_data(names, taken, others):
    archive = Source(Path("a.zip"), zipped(dict.fromkeys(names.split(), "")))
    assert tables_in(archive) == (taken, others)


def test_an_archive_adds_to_an_error_only_if_it_has_other_tables(saved):
    with pytest.raises(DataError, match=r"is empty\.\nCheck the step that wrote it\.$"):
        read(saved(zipped({"d.csv": "", "paper.pdf": ""})))
    path = saved(zipped({"d.csv": "", "e.sav": ""}))
    unreadable(path, "is empty", '"d.csv" was read; if the data is in "e.sav"')


@pytest.mark.parametrize("pack", [*PACKERS.values(), lambda content: zipped({"d.csv": content})])
def test_expansion_is_limited(saved, monkeypatch, pack):
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_BYTES", 10**5)
    unreadable(saved(pack(b"0" * 10**6)), "expands", "200 times")
    assert read(saved(pack(CSV + CSV.partition(b"\n")[2] * 9))).size == 900


def test_parquet_expansion_is_limited(folder, monkeypatch):
    monkeypatch.setattr("hetu_cli.readers.limits.MOST_VALUES", 10**5)
    unreadable(folder({"p.parquet": {"y": pa.nulls(10**6)}}), "expands", names="y")


def test_parquet_limits_count_all_parts_and_long_text(folder, monkeypatch):
    texts = [f"{k:020000}" for k in range(100)]
    part = {"y": pa.nulls(len(texts)), "note": texts}
    table = folder({"a.parquet": part, "b.parquet": part})
    limits = {"MOST_VALUES": 150, "VALUES_IN_A_BYTE": 0, "MOST_BYTES": 10**6, "MOST_TIMES": 2}
    for name, value in limits.items():
        monkeypatch.setattr(f"hetu_cli.readers.limits.{name}", value)
    assert read(table / "a.parquet", "y").size == 100
    unreadable(table, "table expands to 200 values", names="y")
    unreadable(table / "a.parquet", "expands to over 1 MB", names=["note"])


def test_links(folder, tmp_path):
    table = folder({"k=1/p.parquet": FRAME[:60], "../elsewhere/p.parquet": FRAME[60:]})
    (table / "k=2").symlink_to(tmp_path / "elsewhere")
    assert_holds(read(table), FRAME)
    twice = f"{table / 'k=1'} and {table / 'k=3'} are one"
    for target, words in (("k=1", twice), (".", "twice"), ("gone", "k=3 is a link that leads")):
        (table / "k=3").symlink_to(target)
        unreadable(table, words)
        (table / "k=3").unlink()


def test_a_partition_that_cannot_be_listed(folder, monkeypatch):
    table, listing = folder({"k=1/p.parquet": FRAME, "k=2/p.parquet": FRAME}), Path.iterdir

    def guarded(path):
        if path.name == "k=2":
            raise PermissionError(13, "Permission denied", str(path))
        return listing(path)

    monkeypatch.setattr(Path, "iterdir", guarded)
    unreadable(table, "k=2: Permission denied.")


@pytest.mark.parametrize(
    ("extra", "inside", "words"),
    [
        (".hoodie/hoodie.properties", "", "Hudi"),
        ("_delta_log/0.json", "k=1", "table/k=1 has files of a Delta table"),
        ("k=1/_delta_log/0.json", "", "Delta"),
        ("metadata/v1.metadata.json", "k=1", "Iceberg"),
        ("_temporary/0/part-1", "", "table holds _temporary and no _SUCCESS"),
        ("k=1/part-1", "", "part-1 is named like the folder's Parquet files, but is not one"),
        ("k=1/extra.parquet", "", "extra.parquet appears to be a truncated or damaged Parquet"),
        ("k=1/extra.PQ", "", "extra.PQ appears to be a truncated or damaged Parquet"),
    ],
)
def test_folders_that_are_not_the_whole_table(folder, extra, inside, words):
    unreadable(folder({"k=1/part-0": FRAME, extra: "words"}) / inside, words)


@pytest.mark.parametrize("stray", ["0002_0", "part-7"])
def test_a_part_without_an_extension_is_not_passed_over(folder, stray):
    unreadable(folder({"0001_0": FRAME, stray: "words"}), f"{stray} is named like")


def test_partitions_become_columns_and_the_digest_covers_every_part(folder):
    names = ["_k%20=a/old/p", "_k%20=b%2Fc/p", "_k%20=__HIVE_DEFAULT_PARTITION__/p"]
    parts = {f"run=1/{name}": {"y": [place]} for place, name in enumerate(names)}
    left_over = dict.fromkeys(["run=1/_temporary/p", "run=1/.p"], FRAME) | {"run=1/_SUCCESS": ""}
    path = folder(parts | left_over) / "run=1"
    table = read(path)
    found = {name: values(column) for name, column in table.columns.items()}
    assert found == {"y": [2, 0, 1], "_k": [None, "a", "b/c"]}
    digests = {name: hashlib.sha256((path / name).read_bytes()).hexdigest() for name in names}
    listing = "".join(f"{digests[name]}  {name}\n" for name in sorted(names))
    assert table.sha256 == hashlib.sha256(listing.encode()).hexdigest()


@pytest.mark.parametrize(
    "name",
    ["{}.TSV", "{}.tab.gz", "{}.csv.bz2", "{}.csv.xz", "{}.csv.zst", "{}.csv.zip", "{}.part"],
)
def test_the_names_of_text_parts(folder, name):
    names = [name.format(number) for number in (9, 10)]
    _, parts = folder_parts(folder(dict.fromkeys([*names, "notes.txt"], "y\n1\n")))
    assert [part.path.name for part in parts] == names


def test_a_worker_gets_the_rows_that_it_asks_for_in_its_order(tmp_path):
    for name, rows in (("1.parquet", range(7)), ("2.parquet", range(7, 12))):
        pq.write_table(pa.table({"z": [10 * k for k in rows]}), tmp_path / name, row_group_size=3)
    table = read_table(tmp_path, Data(na_values=70), Request({"Z": "test"}, defer=True))
    assert values(table.columns["Z"].read(np.array([11, 0, 7, 6, 2, 6]))) == [
        110,
        0,
        None,
        60,
        20,
        60,
    ]
    (tmp_path / "2.parquet").unlink()
    with pytest.raises(DataError, match=r"cannot open .*2\.parquet"):
        table.columns["Z"].read(None)


def test_a_partitions_column_may_be_stored_as_well(folder):
    assert values(read(folder({"k=1/p": {"k": [1]}, "k=2/p": {"y": [0]}}), "k").columns["k"]) == [
        1,
        2,
    ]


def test_stored_numbers_may_be_dates_or_stand_beside_text(folder):
    table = folder({"1": {"d": [19700102], "v": [1]}, "2": {"d": [19700201], "v": ["2.5"]}})
    columns = read(table, "v", "d", date_format={"d": "%Y%m%d"}).columns
    assert [(name, values(columns[name])) for name in columns] == [("v", [1, 2.5]), ("d", [1, 31])]


MOMENT = pd.Timestamp("2020-01-02 03:04:05")
ZONED = [pa.array([MOMENT], pa.timestamp("ms", zone)) for zone in ("+02:00", "UTC")]


@pytest.mark.parametrize(
    ("parts", "labels"),
    [
        ([pa.array([0.1], pa.float32()), pa.array([0.1, 2.0]), pa.array([2])], ["0.1", "2"]),
        ([pa.array([10**17]), pa.nulls(1), pa.array([10**17 + 1])], [10**17, 10**17 + 1]),
        ([pa.array([10**17 + 1]), pa.array([float("nan")])], [10**17 + 1]),
        ([pa.array([Decimal(10**17 + k) for k in (0, 1)])], [10**17, 10**17 + 1]),
        ([pa.array([MOMENT], pa.timestamp(unit)) for unit in ("s", "ms", "ns")], [MOMENT]),
        ([pa.array([MOMENT.date()]), pa.array([MOMENT.normalize()])], [MOMENT.date()]),
        ([pa.array([pd.Timedelta(days=2)], pa.duration(unit)) for unit in ("s", "ns")], [2]),
        ([pa.array([True]), pa.array([1, 0])], [0, 1]),
        ([pa.array([True]), pa.array(["unsure"])], ["true", "unsure"]),
        ([pa.array([1e15, None]), pa.array(["a"])], [10**15, "a"]),
        ([pa.array([MOMENT]), pa.array(["2020-01-02 03:04:05"])], [MOMENT]),
        (ZONED, ["2020-01-02 05:04:05"]),
        ([pa.array([float("nan")]), pa.array([True])], [True]),
        ([pa.nulls(1), pa.nulls(1, pa.string())], []),
    ],
)
def test_parts_of_different_types_lose_nothing(folder, parts, labels):
    table = folder({f"{k}.parquet": {"c": part} for k, part in enumerate(parts)})
    column = as_categories(read(table, "c", labels="c").columns["c"])
    assert [column.labels[code] for code in column.present()] == list(map(str, labels))


def test_identifiers_that_one_part_has_rounded(folder):
    table = folder({"1.parquet": {"c": [10**17 + 1]}, "2.parquet": {"c": [1e17]}})
    unreadable(table, '"c" has long numbers', "lost their last digits", names="c", labels="c")
    folder({"2.parquet": {"c": [[1]]}})
    unreadable(table, '"c" holds list', "in one part of the folder", names="c")


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_delta_encoded_text(tmp_path, encoding):
    options = {"use_dictionary": False, "column_encoding": {"s": encoding}}
    pq.write_table(pa.table(FRAME), tmp_path / "d", **options)
    assert_holds(read(tmp_path / "d"), FRAME)


def test_a_footer_is_parsed_once_however_many_columns_are_read(every_format, monkeypatch):
    opened, parsed = pq.ParquetFile, []

    def counting(file, metadata=None, **options):
        parsed.append(metadata is None)
        return opened(file, metadata=metadata, **options)

    monkeypatch.setattr(pq, "ParquetFile", counting)
    assert_holds(read(every_format["parquet"]), FRAME)
    assert sum(parsed) == 1


def test_a_lack_of_memory_is_not_called_damage(every_format, monkeypatch):
    def exhausted(*_, **__):
        raise OSError("Couldn't deserialize thrift: std::bad_alloc")

    monkeypatch.setattr(pq, "ParquetFile", exhausted)
    with pytest.raises(MemoryError):
        read(every_format["parquet"])


def test_an_ordered_category_keeps_its_order(tmp_path):
    levels = ["low", "mid", "high"]
    frame = pd.DataFrame({"g": pd.Categorical(["high", "low", "mid", "low"], levels, True)})
    frame.to_parquet(tmp_path / "d", row_group_size=2)
    column = read(tmp_path / "d").columns["g"]
    assert [column.labels[code] for code in column.present(declared=True)] == levels


def test_a_file_that_changes_under_the_workers(tmp_path):
    FRAME.to_parquet(path := tmp_path / "d", compression=None)
    table = read_table(path, Data(), Request({"z": "test"}, defer=True))
    column, size = pickle.loads(pickle.dumps(table.columns["z"])), path.stat().st_size
    os.utime(path, ns=(0, 0))  # as a worker's own copy would be
    assert column.read(None).tolist() == FRAME.z.tolist()
    FRAME.assign(z=FRAME.z + 1).to_parquet(path, compression=None)
    assert path.stat().st_size == size
    with pytest.raises(DataError, match="changed while"):
        column.read(None)


def test_a_file_that_changes_while_it_is_read(saved, monkeypatch):
    path = saved(CSV)

    def append(_):
        with path.open("ab") as file:
            file.write(CSV.splitlines(keepends=True)[1])

    monkeypatch.setattr("hetu_cli.readers.text.delimited.refuse_unless_text", append)
    unreadable(path, "changed while")


def test_csv_parts(folder):
    parts = {
        f"s={label}/part-{10 - k}-c000.csv": rows.drop(columns="s").to_csv(index=False)
        for k, (label, rows) in enumerate(FRAME.groupby("s"))
    }
    table = folder(parts | {"_SUCCESS": "", "s=c/part-11.csv": "", "README.md": "words"})
    assert_holds(read(table), FRAME)
    folder({"s=c/part-11.csv": "z,x,t,y\n1,2,0,n.d.\n"})
    refusal(table, 3, "n.d.", "line 2 of s=c/part-11.csv")
    folder({"s=c/part-11.csv": "z,t,y\n1,0,3\n"})
    unreadable(table, "part-11.csv", '"x"')


def test_unrelated_files_are_not_parts(folder):
    table = folder({"data.csv": CSV.decode(), "data_old.csv": CSV.decode()})
    unreadable(table, 'table holds "data.csv", "data_old.csv", which are not named as the parts')
    unreadable(
        folder({"docs/notes.txt": "words"}) / "docs", "docs holds no Parquet file and no CSV"
    )


def test_csv_parts_have_one_type(folder):
    table = folder({"1.csv": "g;v\n01;1.500\n", "2.csv": "g;v\nx;2,5\n"})
    columns = read(table, "g", "v", labels="g").columns
    assert (columns["g"].labels, values(columns["v"])) == (["01", "x"], [1500, 2.5])
