"""Writing files so that they are all the old ones or all the new ones, and each is whole."""

import errno
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hetu_cli.errors import ConfigError, ResourceError

Writer = Callable[[BinaryIO], object]


def check_destinations(paths: Sequence[Path], inputs: Mapping[str, Path | None]) -> None:
    """Find, before any work, what would go wrong with these files. Nothing is created."""
    seen: set[Path] = set()
    for path in paths:
        with _writing(path):
            if (number := _descriptor(path)) is not None:
                os.fstat(number)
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
    streams = {path: write for path, write in writers.items() if _is_stream(path)}
    try:
        for path in (path for path in writers if path not in streams):
            with _writing(path):
                real = Path(os.path.realpath(path))
                real.parent.mkdir(parents=True, exist_ok=True)
                draft = drafts[real] = _beside(real)
                with draft.open("xb") as file:
                    if real.exists():
                        _inherit(real, draft)
                    writers[path](file)
                    file.flush()
                    os.fsync(file.fileno())
        _move_in(drafts)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    for path, write in streams.items():  # last, so that a closed pipe cannot cost a file
        # A descriptor is written to as it is: a socket cannot be opened again by its name.
        number = _descriptor(path)
        with _writing(path, ""), path.open("ab") if number is None else _shared(number) as stream:
            write(stream)


def is_standard_output(path: Path) -> bool:
    return _descriptor(path) == 1


def _inherit(real: Path, draft: Path) -> None:
    """The old file's permissions, and its group and owner as far as this user may give them."""
    shutil.copymode(real, draft)
    if hasattr(os, "chown"):
        status = real.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)


def _move_in(drafts: dict[Path, Path]) -> None:
    """If one move fails, or Ctrl-C comes between two, the earlier ones are undone."""
    spares: dict[Path, Path | None] = {}
    try:
        for real, draft in drafts.items():
            with _writing(real):
                spares[real] = _spare(real) if len(drafts) > 1 else None
                os.replace(draft, real)
    except BaseException:
        for real, spare in spares.items():
            if len(drafts) > 1 and not drafts[real].exists():
                with suppress(OSError):
                    os.replace(spare, real) if spare else real.unlink()
        raise
    finally:
        for spare in filter(None, spares.values()):
            spare.unlink(missing_ok=True)


def _spare(real: Path) -> Path | None:
    """A second name for the old file, or a copy where the file system has no links."""
    if not real.exists():
        return None
    spare = _beside(real)
    try:
        os.link(real, spare)
    except OSError:
        try:
            shutil.copy2(real, spare)
        except OSError:
            spare.unlink(missing_ok=True)
            raise
    return spare


def _beside(real: Path) -> Path:
    return real.with_name(f".hetu-{secrets.token_hex(6)}.tmp")


def _shared(descriptor: int) -> BinaryIO:
    return open(descriptor, "wb", closefd=False)


def _descriptor(path: Path) -> int | None:
    name = path.as_posix()
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", name)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    if _descriptor(path) is not None or path.as_posix() == "/dev/stdin":
        return True
    return os.path.exists(path) and not path.is_file() and not path.is_dir()


def _overlaps(output: Path, source: Path) -> bool:
    if not os.path.exists(source):
        return False
    same = output.exists() and output.samefile(source)
    return same or (source.is_dir() and output.is_relative_to(source.resolve()))


@contextmanager
def _writing(path: Path, comfort: str = " Any earlier report is untouched.") -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ResourceError(
            f"cannot write {path}: {error.strerror or error}.\nChoose another path, or check the "
            f"permissions and the free space.{comfort}"
        ) from None
