"""What a file is, judged by its first bytes and not its name, and what it holds once unpacked."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from hetu_cli.decoding import marked_encoding
from hetu_cli.errors import DataError, listed

_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\xfd7zXZ\x00": "xz",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
}
_EXPORT = "Export the table as CSV or Parquet."
_WORKBOOK = "a spreadsheet workbook (Excel or OpenDocument)", "Save the sheet as CSV."
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": ("an Excel 97-2003 workbook", _WORKBOOK[1]),
    rb"version https://git-lfs": ("a Git LFS pointer", "Run git lfs pull to fetch the data."),
    rb"(?i)\s*<(!doctype html|html|head|body|table|meta|!--)": (
        "an HTML page",
        "Download the raw file, or export the table as CSV.",
    ),
    rb"\s*<\?xml": ("an XML document", _EXPORT),
    rb'\s*(\[\s*)?\{\s*"': ("JSON", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\$FL[23]": ("an SPSS file", _EXPORT),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"RD[XA][23]\n|X\n\x00\x00": ("an R data file", _EXPORT),
    rb"ARROW1|FEA1": ("an Arrow (Feather) file", _EXPORT),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"(?s).{257}ustar": ("a tar archive", "Unpack it first."),
}


@dataclass(frozen=True)
class Source:
    """A data file: on disk, or in memory if it was compressed or came through a pipe."""

    path: Path
    content: bytes | None = None
    compression: str | None = None

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.content is None else io.BytesIO(self.content)

    def for_arrow(self) -> pa.NativeFile:
        return (
            pa.OSFile(bytes(self.path)) if self.content is None else pa.BufferReader(self.content)
        )

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)


def unpack(source: Source) -> Source:
    head = source.read(16)
    kind = next((name for magic, name in _COMPRESSIONS.items() if head.startswith(magic)), None)
    if kind is None:
        return source
    try:
        if kind == "zip":
            content = _only_member(source)
        elif kind == "zstd":
            content = pa.CompressedInputStream(source.for_arrow(), "zstd").read()
        else:
            method = {"gzip": gzip.decompress, "xz": lzma.decompress, "bzip2": bz2.decompress}[kind]
            content = method(source.read())
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise DataError(
            f"{source.path} appears to be a truncated, damaged or locked {kind} file ({error}).\n"
            "Copy or download it again."
        ) from None
    return Source(source.path, content, kind)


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
    if b"\0" in text:
        raise _not_a_table(source, "a binary file", _EXPORT)


def sha256(sources: list[Source], folder: Path | None = None) -> str:
    """A file's digest; for a folder, the digest of its files' `sha256sum` lines."""
    digests = []
    for source in sources:
        with source.open() as file:
            digest = hashlib.sha256()
            while chunk := file.read(2**23):
                digest.update(chunk)
        digests.append(digest.hexdigest())
    if folder is None:
        return digests[0]
    names = (source.path.relative_to(folder).as_posix() for source in sources)
    lines = "".join(f"{digest}  {name}\n" for digest, name in zip(digests, names, strict=True))
    return hashlib.sha256(lines.encode(errors="surrogateescape")).hexdigest()


def _only_member(source: Source) -> bytes:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise _not_a_table(source, *_WORKBOOK)
        names = [name for name in names if not re.search(r"/$|(^|/)(__MACOSX|\.)", name)]
        tables = [name for name in names if re.search(r"(?i)\.(csv|tsv|tab|dta|parquet)$", name)]
        if len(tables or names) != 1:
            raise DataError(
                f"{source.path} must hold one data file, and holds {listed(names) or 'none'}.\n"
                "Unpack it, and name the one to analyse."
            )
        return archive.read((tables or names)[0])


def _not_a_table(source: Source, kind: str, advice: str) -> DataError:
    return DataError(
        f"{source.path} appears to be {kind}, not delimited text, Parquet or Stata data.\n{advice}"
    )
