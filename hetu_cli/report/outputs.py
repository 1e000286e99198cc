"""Which views of a report were asked for, and where each goes."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from hetu_cli.errors import ConfigError
from hetu_cli.report.files import Writer, check_destinations, is_standard_output, write_all
from hetu_cli.report.json_text import json_chunks
from hetu_cli.results.reports import Document

STDOUT = Path("-")
TABLES = {
    "test": ["global", "pairwise", "strata", "balance", "coefficients"],
    "fit": ["strata", "balance", "coefficients"],
    "simulate": ["rejections", "trimmed", "p_values"],
}


@dataclass(frozen=True)
class Outputs:
    views: dict[Path, str]  # json, html, weights, or the name of a table

    @property
    def takes_stdout(self) -> bool:
        return any(path == STDOUT or is_standard_output(path) for path in self.views)

    def write(self, report: Document, weights: Any = None) -> None:
        writers: dict[Path, Writer] = {
            path: partial(_write, report, weights, view, path) for path, view in self.views.items()
        }
        to_stdout = writers.pop(STDOUT, None)
        write_all(writers)
        if to_stdout:
            to_stdout(sys.stdout.buffer)
            sys.stdout.buffer.flush()


def plan_outputs(
    command: str, paths: Mapping[str, Path], inputs: Mapping[str, Path | None]
) -> Outputs:
    """`paths` maps json, html, tables and weights to where they go; `inputs` must be spared."""
    planned = [(path, view) for view, path in paths.items() if view != "tables"]
    if paths.get("tables") == STDOUT or [path for path, _ in planned].count(STDOUT) > 1:
        raise ConfigError("only one file can go to standard output.\nGive the others a path.")
    if "tables" in paths:
        planned += [(paths["tables"] / f"{name}.csv", name) for name in TABLES[command]]
    check_destinations([path for path, _ in planned if path != STDOUT], inputs)
    return Outputs(dict(planned))


def _write(report: Document, weights: Any, view: str, path: Path, file: BinaryIO) -> None:
    # The page needs matplotlib and the tables pyarrow, so each is imported when it is wanted.
    if view == "json":
        file.writelines(chunk.encode(errors="backslashreplace") for chunk in json_chunks(report))
        file.write(b"\n")
    elif view == "html":
        from hetu_cli.report.page import page_html

        file.write(page_html(report).encode())
    else:
        from hetu_cli.report.tidy import table_bytes, write_weights

        if view == "weights":
            write_weights(weights, file, path.suffix.lower() in (".parquet", ".pq"))
        else:
            file.write(table_bytes(report, view))
