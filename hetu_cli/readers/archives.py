"""Compressed files, unpacked in memory: whole, or not at all, and never beyond a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hetu_cli.errors import DataError, listed
from hetu_cli.readers.files import Source, reraise_if_out_of_memory
from hetu_cli.readers.limits import check_expansion

_CHUNK = 2**22
_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"PK\x03\x04|PK\x05\x06": "zip",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",  # pzstd starts with a skippable frame
    rb"\xfd7zXZ\x00": "xz",
    rb"BZh[1-9](1AY|\x17rE)": "bzip2",
}
_TABLE = r"(?i)\.(csv|tsv|tab|parquet|dta|xls[xm]?|ods|z?sav|sas7bdat|xpt|rds|rda|rdata)$"
_DATA = rf"{_TABLE}|\.(txt|dat)$"
_ABOUT = r"(?i)(code[ _-]?book|dictionar|read[ _-]?me)[^/]*$"
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error)


def unpack(source: Source) -> Source:
    """What a compressed file holds. A workbook, though a zip archive, is left as it is."""
    for _ in range(2):  # an R file is compressed already, and may be zipped as well
        head = source.read(16)
        kind = next((name for magic, name in _COMPRESSIONS.items() if re.match(magic, head)), None)
        if kind is None:
            break
        try:
            if kind == "zip" and _is_workbook(source):
                break
            content = io.BytesIO()
            for chunk in _chunks(source, kind):
                content.write(chunk)
                check_expansion(source, content.tell())
        except DAMAGE as error:
            reraise_if_out_of_memory(error)
            raise DataError(
                f"{source.path} appears to be a truncated, damaged or locked {kind} file "
                f"({error}).\nCopy or download it again."
            ) from None
        source = replace(
            source,
            content=content.getvalue(),
            compression=source.compression or kind,
            packed_size=source.packed_size or source.size,
        )
    return source


def tables_in(source: Source) -> tuple[str, list[str]]:
    """The file that `unpack` takes from a zip archive, and the others that could be tables."""
    with source.open() as file, zipfile.ZipFile(file) as archive:
        names = _visible(archive.namelist())
    taken = _only_member(source, names)
    return taken, [name for name in names if name != taken and re.search(_DATA, name)]


def _is_workbook(source: Source) -> bool:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _chunks(source: Source, kind: str) -> Iterator[bytes]:
    with source.open() as file:
        stream: Any
        if kind in ("xz", "bzip2"):
            yield from _streams(
                file, lzma.LZMADecompressor if kind == "xz" else bz2.BZ2Decompressor
            )
            return
        if kind == "zip":
            archive = zipfile.ZipFile(file)
            member = archive.getinfo(_only_member(source, _visible(archive.namelist())))
            check_expansion(source, member.file_size)
            stream = archive.open(member)
        elif kind == "zstd":
            stream = pa.CompressedInputStream(source.for_arrow(), "zstd")
        else:
            stream = gzip.GzipFile(fileobj=file)
        with stream:
            while chunk := stream.read(_CHUNK):
                yield chunk


def _streams(file: Any, start: Callable[[], Any]) -> Iterator[bytes]:
    """Every stream. Python's own readers stop in silence at padding, or at a damaged later one."""
    decoder, data = start(), b""
    while True:
        if decoder.eof:
            data = decoder.unused_data.lstrip(b"\0")
            while not data:
                if not (data := file.read(_CHUNK)):
                    return
                data = data.lstrip(b"\0")
            decoder = start()
        elif decoder.needs_input and not (data := file.read(_CHUNK)):
            raise EOFError("it ends inside a stream")
        yield decoder.decompress(data, _CHUNK)
        data = b""


def _visible(names: list[str]) -> list[str]:
    return [name for name in names if not re.search(r"/$|(^|/)(__MACOSX|\.(?!\.?/))", name)]


def _only_member(source: Source, names: list[str]) -> str:
    tables = [name for name in names if re.search(_TABLE, name)]
    data = [name for name in names if re.search(_DATA, name) and not re.search(_ABOUT, name)]
    if all(re.search(_ABOUT, name) for name in tables):
        tables = data or tables
    else:
        tables = [name for name in tables if name in data]
    texts = [name for name in tables if re.search(r"(?i)\.(csv|tsv|tab|dta|parquet)$", name)]
    if len(texts or tables or names) != 1:  # a workbook beside a CSV is most often its codebook
        raise DataError(
            f"{source.path} must hold one data file, and holds {listed(names) or 'none'}.\n"
            "Unpack it, and name the one to analyse."
        )
    return (texts or tables or names)[0]
