"""A folder that holds one table in parts, as Spark, Dask and Arrow write it."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from hetu_cli.errors import DataError, listed
from hetu_cli.readers.files import Source

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_TEXT = re.compile(r"(?i)(\.(csv|tsv|tab|part)|^part-.*)(\.(gz|bz2|xz|zst|zip))?$")
_TABLE_LOGS = {
    "_delta_log": "a Delta",
    ".hoodie": "a Hudi",
    "metadata/*.metadata.json": "an Iceberg",
}


def folder_parts(folder: Path) -> tuple[str, list[Source]]:
    """The reader for a folder, and its files in the order of their names, numbers as numbers."""
    for above in folder.resolve().parents:
        _refuse_versioned(folder, above)
    paths = sorted(_files(folder, folder, {}), key=_natural)
    found = [Source.on_disk(path) for path in paths]
    parquet = [source for source in found if _is_parquet(source)]
    others = [source for source in found if source.size and not _is_parquet(source)]
    if parquet:
        names = {_pattern(source.path) for source in parquet}
        for source in others:
            if _pattern(source.path) in names or source.path.name.startswith("part-"):
                raise DataError(
                    f"{source.path} is named like the folder's Parquet files, but is not one.\n"
                    "Remove that file, or write the folder again."
                )
        return "parquet", parquet
    texts = [source for source in others if _TEXT.search(source.path.name)]
    if not texts:
        raise DataError(
            f"the folder {folder} holds no Parquet file and no CSV parts.\n"
            "Name the data file itself."
        )
    if len({_pattern(source.path) for source in texts}) > 1:
        raise DataError(
            f"the folder {folder} holds {listed([source.path.name for source in texts])}, which "
            "are not named as the parts of one table.\nName the data file, or call the parts "
            "part-1.csv, part-2.csv and so on."
        )
    return "text.delimited", texts


def partition_of(source: Source, folder: Path | None) -> dict[str, str]:
    """The columns that a part's folders give as key=value. A missing value is empty."""
    names = source.path.relative_to(folder).parts[:-1] if folder else ()
    pairs = (name.partition("=") for name in names if "=" in name)
    return {unquote(k): "" if v == _NULL_PARTITION else unquote(v) for k, _, v in pairs}


def _files(top: Path, folder: Path, seen: dict[Path, Path]) -> Iterator[Path]:
    """Through links too. What cannot be listed or opened is an error, never passed over."""
    _refuse_versioned(top, folder)
    if (folder / "_temporary").is_dir() and not (folder / "_SUCCESS").exists():
        raise DataError(
            f"{folder} holds _temporary and no _SUCCESS, so the job that writes it has not "
            "finished.\nWait for it, or run it again."
        )
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "_")) and "=" not in path.name:
            continue
        if not path.exists():
            raise DataError(f"{path} is a link that leads nowhere.\nMend or remove the link.")
        if (first := seen.setdefault(path.resolve(), path)) != path:
            raise DataError(
                f"{first} and {path} are one, through a link, so its rows would count twice.\n"
                "Remove the link."
            )
        if path.is_dir():
            yield from _files(top, path, seen)
        elif path.is_file():
            yield path


def _refuse_versioned(folder: Path, root: Path) -> None:
    for log, kind in _TABLE_LOGS.items():
        if any(root.glob(log)):
            raise DataError(
                f"{folder} has files of {kind} table, {root}, which include deleted and replaced "
                "rows.\nExport its current version as plain Parquet."
            )


def _is_parquet(source: Source) -> bool:
    return source.path.suffix.lower() in (".parquet", ".pq") or source.read(4) == b"PAR1"


def _pattern(path: Path) -> str:
    """What the names of one table's parts share."""
    return "part" if re.match(r"part[-_.\d]", path.name) else re.sub(r"\d+", "0", path.name)


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
