"""A data file's bytes, its digest, and what it is if no reader knows it."""

import errno
import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from hetu_cli.decoding import marked_encoding
from hetu_cli.errors import DataError

_OUT_OF_MEMORY = re.compile(r"(?i)bad_alloc|alloc\w* (error|fail)|(out of|allocate|enough) memory")
_EXPORT = "Export the table as CSV or Parquet."
_FOREIGN = {
    rb"version https://git-lfs": ("a Git LFS pointer", "Run git lfs pull to fetch the data."),
    rb"(?i)\s*<(!doctype html|html|head|body|table|meta|!--)": (
        "an HTML page",
        "Download the raw file, or export the table as CSV.",
    ),
    rb"\s*<\?xml": ("an XML document", _EXPORT),
    rb'\s*(\[\s*)?\{\s*"': ("JSON", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"(?s).{0,240}SPSS PORT FILE": ("an SPSS portable file", "Save it as .sav."),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Save it as sas7bdat, or with the XPORT engine."),
    rb"ARROW1|FEA1": ("an Arrow (Feather) file", _EXPORT),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"(?s).{257}ustar": ("a tar archive", "Unpack it first."),
}


@dataclass
class _Stamp:
    """A file as it was when it was first opened."""

    size: int
    modified: int
    sha256: str = ""  # filled in once it is known


@dataclass(frozen=True)
class Source:
    """A data file: on disk, or in memory if it was compressed or came through a pipe."""

    path: Path
    content: bytes | None = None
    compression: str | None = None
    packed_size: int = 0  # before it was unpacked
    stamp: _Stamp | None = None

    @classmethod
    def on_disk(cls, path: Path) -> "Source":
        status = path.stat()
        return cls(path, stamp=_Stamp(status.st_size, status.st_mtime_ns))

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.content is None else len(self.content)

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.content is None else io.BytesIO(self.content)

    def for_arrow(self) -> pa.NativeFile:
        return (
            pa.OSFile(bytes(self.path)) if self.content is None else pa.BufferReader(self.content)
        )

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    def tail(self, size: int) -> bytes:
        with self.open() as file:
            file.seek(max(0, self.size - size))
            return file.read()

    def refuse_if_changed(self, strictly: bool = False) -> None:
        """Unless `strictly`, a worker's own copy passes: its time differs, but not its digest."""
        stamp = self.stamp
        if stamp is None or self.content is not None:
            return
        status = self.path.stat()
        if status.st_size == stamp.size and status.st_mtime_ns == stamp.modified:
            return
        if strictly or status.st_size != stamp.size or _digest(self) != stamp.sha256:
            raise DataError(
                f"{self.path} changed while it was being read.\n"
                "Run again once nothing is writing to it."
            )
        stamp.modified = status.st_mtime_ns


def damaged(source: Source, kind: str, cause: object) -> DataError:
    reason = " ".join(str(cause).split())[:120] or "it ends too soon"
    return DataError(
        f"{source.path} appears to be a truncated or damaged {kind} file ({reason}).\n"
        "Copy or save it again."
    )


def reraise_if_out_of_memory(error: BaseException) -> None:
    """Libraries report a lack of memory as they do a damaged file, which it must not be called."""
    no_room = isinstance(error, OSError) and error.errno == errno.ENOMEM
    if isinstance(error, MemoryError) or no_room or _OUT_OF_MEMORY.search(str(error)):
        raise MemoryError from None


def refuse_unless_text(source: Source) -> None:
    """A file that no reader knows is refused as what it appears to be."""
    head = source.read(4096)
    encoding = marked_encoding(head)
    text = head.decode(encoding, "ignore").lstrip("\ufeff").encode() if encoding else head
    if not text.strip() and len(head) < 4096:
        raise DataError(f"{source.path} is empty.\nCheck the step that wrote it.")
    for pattern, (kind, advice) in _FOREIGN.items():
        if re.match(pattern, head) or re.match(pattern, text):
            raise _not_a_table(source, kind, advice)
    if 0 < text.count(b"\0") <= 2 * text.count(b"\n") and not re.search(rb"[\1-\10]", text):
        line = text.count(b"\n", 0, text.index(b"\0")) + 1
        raise DataError(
            f"line {line} of {source.path} has a NUL character, which text does not.\n"
            "Remove those characters, or export the table again."
        )
    if b"\0" in text:
        raise _not_a_table(source, "a binary file", _EXPORT)


def sha256(sources: list[Source], folder: Path | None = None) -> str:
    """A file's digest; for a folder, the digest of its files' `sha256sum` lines."""
    digests = [_digest(source) for source in sources]
    for source, digest in zip(sources, digests, strict=True):
        if source.stamp:
            source.stamp.sha256 = digest
    if folder is None:
        return digests[0]
    names = (source.path.relative_to(folder).as_posix() for source in sources)
    lines = "".join(f"{digest}  {name}\n" for digest, name in zip(digests, names, strict=True))
    return hashlib.sha256(lines.encode(errors="surrogateescape")).hexdigest()


def _digest(source: Source) -> str:
    digest = hashlib.sha256()
    with source.open() as file:
        while chunk := file.read(2**23):
            digest.update(chunk)
    return digest.hexdigest()


def _not_a_table(source: Source, kind: str, advice: str) -> DataError:
    return DataError(f"{source.path} appears to be {kind}, which hetu cannot read.\n{advice}")
