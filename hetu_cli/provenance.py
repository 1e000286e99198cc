"""The versions that a report's numbers depend on."""

from importlib.metadata import version
from platform import python_version

_LIBRARIES = ("numpy", "scipy", "statsmodels", "pandas", "pyarrow")


def library_versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
