import os

import pytest
from hypothesis import HealthCheck, settings

from hetu_cli.run import local
from tests.studies import CONFIG, make_frame

os.environ["HETU_DEBUG"] = "1"
os.environ.pop("COLUMNS", None)

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=60, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=5000, derandomize=False, **_COMMON)
settings.load_profile("quick")


_CORES = local.available_cores


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """pytest has a process on every core already. A test of threads asks for its workers."""
    local.available_cores = _CORES if item.get_closest_marker("long") else lambda: 1


@pytest.fixture
def frame():
    return make_frame()


@pytest.fixture
def study(tmp_path, frame):
    """A config file beside its CSV."""
    frame.to_csv(tmp_path / "data.csv", index=False)
    path = tmp_path / "study.yaml"
    path.write_text("data: data.csv\n" + "".join(f"{k}: {v}\n" for k, v in CONFIG.items()))
    return path
