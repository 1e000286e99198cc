"""The commands as Python functions, and reports that can show themselves."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from hetu_cli.config.loader import load_analysis
from hetu_cli.pipeline.analysis import run_test
from hetu_cli.results import reports
from hetu_cli.run.local import Threads

if TYPE_CHECKING:
    from pandas import DataFrame

Config = str | PathLike[str] | Mapping[str, Any]


class _Views(reports.Document):
    def __repr__(self) -> str:
        from hetu_cli.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from hetu_cli.report.page import notebook_html

        return notebook_html(self)


class Report(_Views, reports.Report):
    """The report of `hetu test`."""


def analyze(config: Config, data: "DataFrame | None" = None) -> Report:
    """Run the analysis of `hetu test` and return its report; `to_dict()` is the JSON.

    `config` is the path of a YAML file, or a mapping with the same keys. `data` takes the
    place of the config's data file. Nothing is printed or written. Bad input raises `HetuError`.
    """
    study = load_analysis(config, has_frame=data is not None)
    with Threads() as runner:
        return Report(**vars(run_test(study, runner, frame=data)))
