import pytest

from tests.readers.saving import save_all


@pytest.fixture(scope="session")
def every_format(tmp_path_factory):
    return save_all(tmp_path_factory.mktemp("formats"))


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        raw = content.encode() if isinstance(content, str) else content
        (tmp_path / "data.csv").write_bytes(raw)
        return tmp_path / "data.csv"

    return saved
