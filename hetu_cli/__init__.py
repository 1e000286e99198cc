"""Does the treatment work differently in different subgroups?

`analyze` and `HetuError` are the public API. Everything else in the package is private.
"""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from hetu_cli.errors import HetuError
from hetu_cli.versions import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

    from hetu_cli.results import Report

__all__ = ["HetuError", "__version__", "analyze"]


def analyze(
    config: str | PathLike[str] | Mapping[str, Any], data: DataFrame | None = None
) -> Report:
    """Run the analysis of `hetu test` and return its report; `to_dict()` is the JSON.

    `config` is the path of a YAML file, or a mapping with the same keys. `data` takes the
    place of the config's data file. Nothing is printed or written. Bad input raises `HetuError`.
    """
    # Imported here so that `hetu --help` loads no numerical library.
    from hetu_cli.analysis import run_test
    from hetu_cli.config.loader import load_analysis
    from hetu_cli.run.local import Threads

    study = load_analysis(config, has_frame=data is not None)
    with Threads() as runner:
        return run_test(study, runner, frame=data)
