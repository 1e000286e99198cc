"""Writing files so that each is either the old one or the new one, whole."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hetu_cli.errors import ConfigError, ResourceError

Writer = Callable[[BinaryIO], object]


def check_destinations(paths: Sequence[Path], inputs: Mapping[str, Path | None]) -> None:
    """Find, before any work, what would go wrong with these files. Nothing is created."""
    seen: set[Path] = set()
    for path in paths:
        with _writing(path):
            if _is_stream(path):
                continue
            real = Path(os.path.realpath(path))
            for role, source in inputs.items():
                if source is not None and _overlaps(real, source):
                    raise ConfigError(
                        f"the output {path} would overwrite {role}, {source}.\nChoose another path."
                    )
            if any(real.is_relative_to(other) or other.is_relative_to(real) for other in seen):
                raise ConfigError(f"two outputs would go to {path}.\nGive each its own path.")
            seen.add(real)
            if real.is_dir():
                raise OSError(errno.EISDIR, "it is a folder")
            if real.exists() and not os.access(real, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
            folder = next(parent for parent in real.parents if parent.exists())
            tempfile.TemporaryFile(dir=folder).close()


def write_all(writers: Mapping[Path, Writer]) -> None:
    """Draft every file beside its place, and only then move them all in."""
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            with _writing(path):
                if _is_stream(path):
                    with path.open("ab") as stream:
                        write(stream)
                    continue
                real = Path(os.path.realpath(path))
                real.parent.mkdir(parents=True, exist_ok=True)
                draft = drafts[real] = real.with_name(f".hetu-{secrets.token_hex(6)}.tmp")
                with draft.open("xb") as file:
                    if real.exists():
                        shutil.copymode(real, draft)
                    write(file)
                    file.flush()
                    os.fsync(file.fileno())
        for real, draft in drafts.items():
            with _writing(real):
                os.replace(draft, real)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    if path.as_posix().startswith(("/dev/std", "/dev/fd/")):
        return True
    return path.exists() and not path.is_file() and not path.is_dir()


def _overlaps(output: Path, source: Path) -> bool:
    if not os.path.exists(source):
        return False
    same = output.exists() and output.samefile(source)
    return same or (source.is_dir() and output.is_relative_to(source.resolve()))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ResourceError(
            f"cannot write {path}: {error.strerror or error}.\nChoose another path, or check the "
            "permissions and the free space. Any earlier report is untouched."
        ) from None
