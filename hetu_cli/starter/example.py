"""`hetu example`: the NSW studies, a planning simulation and the recipes' data."""

from functools import partial
from pathlib import Path
from typing import BinaryIO

from hetu_cli.errors import ConfigError
from hetu_cli.report.files import write_all

FILES = [
    "configs/nsw.yaml",
    "configs/simulation/planning.yaml",
    "configs/nsw_cps.yaml",
    "configs/nsw_subgroups.yaml",
    "sample_data/nsw.csv",
    "sample_data/counts.csv",
    "sample_data/doses.csv",
    "sample_data/patients.csv",
    "sample_data/survey.csv",
    "sample_data/README.md",
]


def copy_example(folder: Path) -> list[Path]:
    package = Path(__file__).parents[1]
    source = package / "example" if (package / "example").is_dir() else package.parent
    contents = {folder / name: (source / name).read_bytes() for name in FILES}
    for path, content in contents.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise ConfigError(f"{path} exists, and is not the example's.\nName another folder.")
    write_all({path: partial(_write, content) for path, content in contents.items()})
    return list(contents)


def _write(content: bytes, file: BinaryIO) -> None:
    file.write(content)
