"""Which views of a report were asked for, and where each goes."""

import os
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from hetu_cli.errors import ConfigError, joined
from hetu_cli.pipeline.estimate.task import Piece, Wanted
from hetu_cli.report.files import Writer, check_destinations, is_standard_output, write_all
from hetu_cli.report.labels import for_people
from hetu_cli.report.plots.plotter import Drawn, Plotter, second_process, this_process
from hetu_cli.report.render.json_text import json_chunks
from hetu_cli.report.tables.baseline import baseline_tables
from hetu_cli.report.tables.model import Table
from hetu_cli.report.tables.subgroups import subgroup_tables
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.v1.views import released

STDOUT = Path("-")
TABLES = {
    "test": [
        "global",
        "pairwise",
        "strata",
        "balance",
        "coefficients",
        "subgroups",
        "sensitivity",
        "yardstick",
        "average",
        "baseline",
    ],
    "fit": ["strata", "balance", "coefficients", "baseline"],
    "simulate": ["rejections", "trimmed", "p_values"],
}
_MANUSCRIPT = ["md", "tex", "docx"]
# The formats that a file's name can ask for. The first is that of standard output.
_FORMATS = {"plot": ["svg", "pdf", "png"], "table": _MANUSCRIPT, "baseline": _MANUSCRIPT}


@dataclass(frozen=True)
class Outputs:
    views: dict[Path, str]  # json, html, plot, table, weights, baseline, or "tidy" and a name
    plotter: Plotter = this_process

    @property
    def takes_stdout(self) -> bool:
        return any(map(_is_stdout, self.views))

    def spared(self, details: bool) -> Wanted:
        """The costly pieces that none of these views shows."""
        views = set(self.views.values())
        spared: set[Piece] = (
            set() if views & {"html", "baseline", "tidy baseline"} else {"baseline"}
        )
        return spared if details or views else spared | {"every shift"}

    @contextmanager
    def with_cores(self, cores: int) -> Iterator["Outputs"]:
        """The same outputs, with any plot left to a second process if there is a core for it."""
        plot = next((path for path, view in self.views.items() if view == "plot"), None)
        if plot is None or cores < 2:
            yield self
        else:
            with second_process(_format("plot", plot)) as plotter:
                yield replace(self, plotter=plotter)

    def write(self, report: Document, weights: Any = None) -> list[str]:
        """Gives anything that the user must hear of the files."""
        remarks: list[str] = []
        writers: dict[Path, Writer] = {
            path: partial(_write, report, weights, view, path)
            for path, view in self.views.items()
            if view != "plot"
        }
        for path in self.views.keys() - writers.keys():  # begun first, and written last
            drawn = self.plotter(_tables(report, "plot"), _format("plot", path))
            writers[path] = partial(_write_plot, drawn, remarks, path)
        to_stdout = writers.pop(STDOUT, None)
        write_all(writers)
        if to_stdout:
            to_stdout(sys.stdout.buffer)
            sys.stdout.buffer.flush()
        return remarks


def plan_outputs(
    command: str, paths: Mapping[str, Path], inputs: Mapping[str, Path | None]
) -> Outputs:
    """`paths` maps each view that is wanted to where it goes; `inputs` must be spared."""
    planned = [(path, view) for view, path in paths.items() if view != "tables"]
    for path, view in planned:
        if view in _FORMATS:
            _format(view, path)
    if paths.get("tables") == STDOUT or sum(_is_stdout(path) for path, _ in planned) > 1:
        raise ConfigError("only one file can go to standard output.\nGive the others a path.")
    if "tables" in paths:
        planned += [(paths["tables"] / f"{name}.csv", f"tidy {name}") for name in TABLES[command]]
    check_destinations([path for path, _ in planned if path != STDOUT], inputs)
    return Outputs(dict(planned))


def _is_stdout(path: Path) -> bool:
    """By any of its names: /dev/fd/1, a link to it, or the file that it is redirected to."""
    if path == STDOUT or is_standard_output(path):
        return True
    try:
        own = os.fstat(sys.stdout.fileno())
        return not stat.S_ISCHR(own.st_mode) and os.path.samestat(path.stat(), own)
    except (OSError, ValueError):
        return False


def _format(view: str, path: Path) -> str:
    known, kind = _FORMATS[view], path.suffix.lower().removeprefix(".")
    if not kind and _is_stdout(path):
        return known[0]
    if kind not in known:
        endings = joined([f".{each}" for each in known], "or")
        raise ConfigError(
            f"the name of the {view}, {path}, does not say its format.\nEnd it in {endings}."
            + (" For a folder of CSV files, use --tables." if view == "table" else "")
        )
    return kind


def _write(report: Document, weights: Any, view: str, path: Path, file: BinaryIO) -> None:
    # The page needs jinja2 and the tables pyarrow, so each is imported when it is wanted.
    if view == "json":
        file.writelines(
            chunk.encode(errors="backslashreplace") for chunk in json_chunks(released(report))
        )
        file.write(b"\n")
    elif view == "html":
        from hetu_cli.report.render.page import page_html

        file.write(page_html(report).encode())
    elif view in _FORMATS:
        name = {"md": "markdown", "tex": "latex", "docx": "word"}[_format(view, path)]
        renderer = getattr(import_module(f"hetu_cli.report.render.{name}"), name)
        file.write(renderer(_tables(report, view)))
    else:
        from hetu_cli.report.render.csv_files import table_bytes, write_weights

        if view == "weights":
            write_weights(weights, file, path.suffix.lower() in (".parquet", ".pq"))
        else:
            file.write(table_bytes(report, view.removeprefix("tidy ")))


def _write_plot(drawn: Callable[[], Drawn], remarks: list[str], path: Path, file: BinaryIO) -> None:
    content, has_every_character = drawn()
    file.write(content)
    if not has_every_character:
        remarks.append(
            f"no installed font has every character of the labels in {path}, so some are "
            "boxes. Install one such as Noto Sans CJK, or write .svg."
        )


def _tables(report: Document, view: str) -> list[Table]:
    assert isinstance(report, Report)
    tables = (baseline_tables if view == "baseline" else subgroup_tables)(for_people(report))
    if not tables:
        raise ConfigError(
            "Table 1 describes the covariates, and there are none.\nList them under covariates."
        )
    return tables
