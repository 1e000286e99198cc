"""CSV files that R, pandas and spreadsheets open as they are."""

import codecs
import csv
import io
import re
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from hetu_cli.report.text.numbers import printable
from hetu_cli.results.reports import Document
from hetu_cli.results.v1.tables import tidy_table

_NUMBER = re.compile(r"[+-]?[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?")


def as_text_cell(label: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    label = printable(label)
    risky = label.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(label)
    return f"'{label}" if risky else label


def table_bytes(report: Document, name: str) -> bytes:
    header, rows = tidy_table(report, name)
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(as_text_cell, header))
    writer.writerows([_cell(row.get(key)) for key in header] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def write_weights(table: Any, file: BinaryIO, as_parquet: bool) -> None:
    if as_parquet:
        pyarrow.parquet.write_table(table, file)
        return
    all_ascii = True
    for place, column in enumerate(table.columns):
        if pa.types.is_string(column.type):
            labels = pc.drop_null(pc.unique(column))
            cells = [as_text_cell(label) for label in labels.to_pylist()]
            all_ascii &= "".join(cells).isascii()
            safe = pa.array(cells, pa.string()).take(pc.index_in(column, labels))
            table = table.set_column(place, table.field(place), safe)
    table = table.set_column(
        table.column_names.index("kept"), "kept", pc.if_else(table["kept"], "TRUE", "FALSE")
    )
    file.write(b"" if all_ascii else codecs.BOM_UTF8)
    pyarrow.csv.write_csv(table, file)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    return as_text_cell(value) if isinstance(value, str) else value
