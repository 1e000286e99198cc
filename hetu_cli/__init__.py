"""Does the treatment work differently in different subgroups?

The names in `__all__` are the public API. Everything else in the package is private.
"""

from typing import TYPE_CHECKING, Any

from hetu_cli.errors import HetuError
from hetu_cli.versions import __version__

if TYPE_CHECKING:
    from hetu_cli.api import analyze, fit, simulate

__all__ = ["HetuError", "__version__", "analyze", "fit", "simulate"]


def __getattr__(name: str) -> Any:
    """The functions are imported on first use, so that `hetu --help` loads no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hetu_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
