"""One study, saved in every format that hetu reads."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyreadstat
import xlwt

FIXTURES = Path(__file__).with_name("fixtures")
STUDY = pd.read_csv(FIXTURES / "study.csv", parse_dates=["day"])
CSV = (FIXTURES / "study.csv").read_bytes()
SETTINGS = {"filter": 'day > "2019-12-03"', "covariates": ["x", "z", "day"]}
TITLES = {"y": "Outcome score"}


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _xls(path):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for row, values in enumerate([list(STUDY), *STUDY.astype(object).values.tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value, *[as_date] * isinstance(value, pd.Timestamp))
    book.save(path)


def _stata(version):
    options = {"write_index": False, "convert_dates": {"day": "td"}, "variable_labels": TITLES}
    return lambda path: STUDY.astype({"s": "category"}).to_stata(path, version=version, **options)


def _readstat(write, **options):
    dated = STUDY.assign(day=STUDY.day.dt.date)
    return lambda path: write(dated, str(path), column_labels=TITLES, **options)


def _bytes(make):
    return lambda path: path.write_bytes(make())


WRITERS = {
    "csv": _bytes(lambda: CSV),
    "gz": _bytes(lambda: gzip.compress(CSV)),
    "bz2": _bytes(lambda: bz2.compress(CSV)),
    "xz": _bytes(lambda: lzma.compress(CSV)),
    "zst": _bytes(lambda: pa.compress(CSV, "zstd", asbytes=True)),
    "zip": _bytes(lambda: zipped({"./d.csv": CSV})),
    "parquet": STUDY.to_parquet,
    "114.dta": _stata(114),
    "118.dta": _stata(118),
    "113.dta": _readstat(pyreadstat.write_dta, version=8),
    "xlsx": lambda path: STUDY.to_excel(path, index=False),
    "xls": _xls,
    "ods": lambda path: STUDY.to_excel(path, index=False, engine="odf"),
    "sav": _readstat(pyreadstat.write_sav),
    "packed.sav": _readstat(pyreadstat.write_sav, row_compress=True),
    "zsav": _readstat(pyreadstat.write_sav, compress=True),
    "sas7bdat": _bytes(lambda: gzip.decompress((FIXTURES / "study.sas7bdat.gz").read_bytes())),
    "5.xpt": _readstat(pyreadstat.write_xport, file_format_version=5),
    "8.xpt": _readstat(pyreadstat.write_xport, file_format_version=8),
    "rds": _bytes((FIXTURES / "study.rds").read_bytes),
    "plain.rds": _bytes(lambda: gzip.decompress((FIXTURES / "study.rds").read_bytes())),
    "RData": _bytes((FIXTURES / "study.RData").read_bytes),
}


def save_all(folder):
    paths = {kind: folder / f"study.{kind}" for kind in WRITERS}
    for kind, path in paths.items():
        WRITERS[kind](path)
    return paths
