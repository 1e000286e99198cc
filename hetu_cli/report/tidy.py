"""Tidy CSV files that R, pandas and spreadsheets open as they are."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from hetu_cli.report.formats import printable
from hetu_cli.report.sheets import all_strata
from hetu_cli.results.json_form import plain
from hetu_cli.results.reports import DesignReport, Document, Report
from hetu_cli.results.simulation import SimulationReport

Row = dict[str, Any]

_NUMBER = re.compile(r"[+-]?[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?")
_KEYS = ["outcome", "stratum", "pooled"]
# Tables that can be empty still get their header.
_HEADERS = {
    "balance": [*_KEYS, "covariate", "level", "stage", "smd"],
    "coefficients": [*_KEYS, "term", "estimate", "se"],
}


def as_text_cell(label: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    label = printable(label)
    risky = label.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(label)
    return f"'{label}" if risky else label


def table_bytes(report: Document, name: str) -> bytes:
    rows = list(_TABLES[name](report))
    header = list(dict.fromkeys(key for row in rows for key in row)) or _HEADERS[name]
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
    table = table.set_column(5, "kept", pc.if_else(table["kept"], "TRUE", "FALSE"))
    file.write(b"" if all_ascii else codecs.BOM_UTF8)
    pyarrow.csv.write_csv(table, file)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    return as_text_cell(value) if isinstance(value, str) else value


def _flat(values: Row, prefix: str = "") -> Row:
    """Nested keys joined with underscores; lists have tables of their own."""
    row: Row = {}
    for key, value in values.items():
        if isinstance(value, dict):
            row |= _flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            row[prefix + key] = value
    return row


def _global(report: Report) -> Iterator[Row]:
    for result in report.results:
        tests = {
            "u_test": result.global_,
            "unadjusted": result.unadjusted and result.unadjusted.global_,
            "mean_test": result.mean_test,
            "gail_simon": result.gail_simon,
        }
        for name, test in tests.items():
            empty = dict.fromkeys(["method", "statistic", "df", "p_value", "mc_se"])
            values = plain(test) or {"reason": result.undefined[name]}
            yield {"outcome": result.outcome, "test": name} | empty | values


def _pairwise(report: Report) -> Iterator[Row]:
    for result in report.results:
        for place, pair in enumerate(result.pairwise):
            row = {"outcome": result.outcome} | _flat(plain(pair))
            if result.unadjusted:
                other = result.unadjusted.pairwise[place]
                row |= {"unadjusted_u": other.u, "unadjusted_p_value": other.p_value}
            yield row


def _each_stratum(report: Report | DesignReport) -> Iterator[tuple[Row, Row]]:
    for result in report.results:
        for stratum in all_strata(result):
            keys = result.outcome, stratum.label, stratum is result.overall
            yield dict(zip(_KEYS, keys, strict=True)), plain(stratum)


def _strata(report: Report | DesignReport) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        del values["label"]
        model = values.pop("propensity")
        yield keys | _flat(values) | _flat(model or {}, "propensity_")


def _balance(report: Report | DesignReport) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        for row in values["balance"]:
            stages = {stage: row.pop(stage) for stage in ("before", "after")}
            for stage, comparison in stages.items():
                yield keys | row | {"stage": stage} | comparison


def _coefficients(report: Report | DesignReport) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        for row in (values["propensity"] or {}).get("coefficients", []):
            yield keys | row


def _simulated(report: SimulationReport) -> Iterator[tuple[Row, Row]]:
    for number, cell in enumerate(report.cells, 1):
        for name, test in cell.tests.items():
            grid = {f"grid_{key}": value for key, value in cell.parameters.items()}
            yield {"cell": number} | grid | {"test": name}, plain(test)


def _rejections(report: SimulationReport) -> Iterator[Row]:
    for keys, values in _simulated(report):
        del values["failure_reasons"]
        yield keys | _flat(values)


def _trimmed(report: SimulationReport) -> Iterator[Row]:
    for keys, values in _simulated(report):
        nothing = dict.fromkeys(["stratum", "treated", "control"])
        yield from (keys | mean for mean in values["mean_trimmed"] or [nothing])


def _p_values(report: SimulationReport) -> Iterator[Row]:
    for keys, values in _simulated(report):
        for replication, p in enumerate(values["p_values"], 1):
            yield keys | {"replication": replication, "p_value": p}


_TABLES: dict[str, Any] = {
    "global": _global,
    "pairwise": _pairwise,
    "strata": _strata,
    "balance": _balance,
    "coefficients": _coefficients,
    "rejections": _rejections,
    "trimmed": _trimmed,
    "p_values": _p_values,
}
