"""The one door to the readers: which of them reads a file, judged by its first bytes."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hetu_cli.config.data import Data
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.readers.archives import tables_in, unpack
from hetu_cli.readers.files import Source, reraise_if_out_of_memory, sha256
from hetu_cli.readers.folders import folder_parts
from hetu_cli.readers.table import Request, Table

# A pattern for a file's first bytes, and the module whose `read(source, options, request)` gives
# its Table. A module is imported only when its kind of file is opened.
READERS = {
    rb"PAR1": "parquet",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "stata",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "sheets.workbook",
    rb"\$FL[23]": "spss",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "sas",
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|[XB]\n[\x00-\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n": "r",
    rb"": "text.delimited",
}


def read_table(path: Path, options: Data, request: Request) -> Table:
    request = replace(request, mentioned=options.columns)
    try:
        folder = path if path.is_dir() else None
        if folder:
            reader, sources = folder_parts(folder)
        else:  # a pipe can be read only once
            sources = [Source.on_disk(path) if path.is_file() else Source(path, path.read_bytes())]
        pool = ThreadPoolExecutor(1)
        digest = pool.submit(sha256, sources, folder)
        pool.shutdown(wait=False)
        try:
            if folder:
                module = import_module(f"hetu_cli.readers.{reader}")
                table: Table = module.read_parts(sources, folder, options, request)
            else:
                table = _read_file(sources[0], options, request)
            return replace(table, sha256=digest.result())
        finally:  # a change also explains whatever else went wrong
            for source in sources:
                source.refuse_if_changed(strictly=True)
    except FileNotFoundError:
        near = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, near, "")
        raise DataError(
            f"the data file {path} does not exist.\n"
            f"{hint + ' ' if hint.startswith('Did') else ''}A path in a config is relative to the "
            "config; one after --data, to the current folder."
        ) from None
    except OSError as error:
        reraise_if_out_of_memory(error)
        raise DataError(
            f"cannot read {error.filename or path}: {error.strerror or error}.\n"
            "Check the path and its permissions."
        ) from None


def _read_file(packed: Source, options: Data, request: Request) -> Table:
    source = unpack(packed)
    head = source.read(4096)
    module = next(name for start, name in READERS.items() if re.match(start, head))
    try:
        return import_module(f"hetu_cli.readers.{module}").read(source, options, request)
    except (ConfigError, DataError) as error:
        taken, others = tables_in(packed) if source.compression == "zip" else ("", [])
        if not others:
            raise
        raise type(error)(
            f"{error} Of the archive's files, {quoted(taken)} was read; if the data is in "
            f"{listed(others)}, unpack it and name that file."
        ) from None
