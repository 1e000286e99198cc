"""The commands as Python functions, and reports that can show and save themselves."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hetu_cli.config.loader import load_analysis
from hetu_cli.errors import ConfigError, quoted, suggestion
from hetu_cli.pipeline.analysis import run_fit, run_test
from hetu_cli.report.outputs import TABLES, plan_outputs
from hetu_cli.results import reports
from hetu_cli.results.json_form import plain
from hetu_cli.results.v1.views import released
from hetu_cli.run.local import Threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

File = str | PathLike[str]
Config = File | Mapping[str, Any]


class _Views:
    """What every report can do from Python. Heavy libraries are imported when first needed."""

    _command: ClassVar[str]

    def __init__(self, report: reports.Document, inputs: dict[str, Path | None]) -> None:
        self._report, self._inputs, self._released = report, inputs, released(report)

    def __getattr__(self, key: str) -> Any:
        """The JSON's keys are attributes."""
        if key.startswith("_"):
            raise AttributeError(key)
        return getattr(self._released, key)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *vars(self._released)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Views) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The report as `--json` writes it."""
        return plain(self._released)

    @property
    def table_names(self) -> list[str]:
        """The names that `table` takes."""
        return list(TABLES[self._command])

    def table(self, name: str) -> "DataFrame":
        """One of the tidy tables that `--tables` writes, with labels exactly as in the data."""
        from pandas import DataFrame

        from hetu_cli.results.v1.tables import tidy_table

        if name not in self.table_names:
            advice = suggestion(name, self.table_names, "tables")
            raise ConfigError(f"this report has no table {quoted(name)}.\n{advice}")
        columns, rows = tidy_table(self._report, name)
        return DataFrame(rows, columns=columns)

    def to_html(self) -> str:
        """The page that `--html` writes."""
        from hetu_cli.report.render.page import page_html

        return page_html(self._report)

    def save(
        self, *, json: File | None = None, html: File | None = None, tables: File | None = None
    ) -> None:
        """Write files as the flags of these names do."""
        self._save(json=json, html=html, tables=tables)

    def _save(self, **files: File | None) -> None:
        paths = {view: Path(file) for view, file in files.items() if file is not None}
        for remark in plan_outputs(self._command, paths, self._inputs).write(self._report):
            warnings.warn(remark, stacklevel=3)

    def __repr__(self) -> str:
        from hetu_cli.report.render.terminal import as_text

        return as_text(self._report)

    def _repr_html_(self) -> str:
        from hetu_cli.report.render.page import notebook_html

        return notebook_html(self._report)


class Report(_Views):
    """The report of `hetu test`."""

    _command = "test"
    _report: reports.Report

    def forest_plot(self) -> "Figure":
        """The forest plot, as a matplotlib figure to change or to save."""
        from hetu_cli.report.labels import for_people
        from hetu_cli.report.plots.manuscript import forest_figure, styled
        from hetu_cli.report.tables.subgroups import subgroup_tables

        with styled():
            return forest_figure(subgroup_tables(for_people(self._report)))

    def save(
        self,
        *,
        json: File | None = None,
        html: File | None = None,
        tables: File | None = None,
        plot: File | None = None,
        table: File | None = None,
        baseline: File | None = None,
    ) -> None:
        """Write files as the flags of these names do."""
        self._save(json=json, html=html, tables=tables, plot=plot, table=table, baseline=baseline)


class Fit(_Views):
    """The report of `hetu fit`, and every row's weight."""

    _command = "fit"
    weights: "DataFrame"

    def save(
        self,
        *,
        json: File | None = None,
        html: File | None = None,
        tables: File | None = None,
        baseline: File | None = None,
    ) -> None:
        """Write files as the flags of these names do."""
        self._save(json=json, html=html, tables=tables, baseline=baseline)


class Simulation(_Views):
    """The report of `hetu simulate`."""

    _command = "simulate"


def analyze(config: Config, data: "DataFrame | None" = None) -> Report:
    """Run the analysis of `hetu test` and return its report; `to_dict()` is the JSON.

    `config` is the path of a YAML file, or a mapping with the same keys. `data` takes the
    place of the config's data file. Nothing is printed or written. Bad input raises `HetuError`.
    """
    study = load_analysis(config, has_frame=data is not None)
    with Threads() as runner:
        report = run_test(study, runner, frame=data)
    results = [
        each if each.covariance is None else replace(each, covariance=np.asarray(each.covariance))
        for each in report.results
    ]
    return Report(replace(report, results=results), _inputs(config, study.data_path))


def fit(config: Config, data: "DataFrame | None" = None) -> Fit:
    """Settle the design as `hetu fit` does, estimating no effects. The arguments are `analyze`'s.

    The result's `weights` has a line for each row, on the index of `data`. Where rows have several
    weights, it has a block of lines for each, told apart by `outcome`, `stratified_by` or
    `imputation`.
    """
    study = load_analysis(config, has_frame=data is not None)
    with Threads() as runner:
        report, table = run_fit(study, runner, True, data, baseline=True)
    assert table is not None
    weights = table.to_pandas()
    places = weights["row"].to_numpy() - 1
    weights.index = places if data is None else data.index.take(places)
    found = Fit(report, _inputs(config, study.data_path))
    found.weights = weights
    return found


def simulate(config: Config, replications: int | None = None) -> Simulation:
    """Estimate level and power as `hetu simulate` does, and with the same results.

    It starts no process, so it is safe in any script or notebook, and uses one core.
    """
    from hetu_cli.simulation.plan import load_plan
    from hetu_cli.simulation.run import run_simulation

    plan = load_plan(config, [] if replications is None else [f"replications={replications}"])
    with Threads(1) as runner:
        return Simulation(run_simulation(plan, runner), _inputs(config, None))


def _inputs(config: Config, data: Path | None) -> dict[str, Path | None]:
    """The files that saving a report must spare, wherever the working folder is by then."""
    source = None if isinstance(config, Mapping) else Path(config).absolute()
    return {"the config": source, "the data": data and data.absolute()}
