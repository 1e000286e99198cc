"""The versions that a report's numbers depend on."""

from functools import cache
from platform import python_version

__version__ = "0.3.0"

_LIBRARIES = ("numpy", "scipy", "statsmodels", "pandas", "pyarrow", "scikit-learn")


def library_versions() -> dict[str, str]:
    return {"python": python_version()} | {name: _version(name) for name in _LIBRARIES}


@cache
def _version(name: str) -> str:
    from importlib.metadata import version  # slow to import, and `hetu --version` has no use for it

    return version(name)
