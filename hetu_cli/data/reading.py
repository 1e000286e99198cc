"""The one door to the readers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from hetu_cli.config.schema import Data
from hetu_cli.config.study import Study, refuse_circular_roles
from hetu_cli.data.delimited import read_delimited
from hetu_cli.data.files import Source, identify, sha256, unpack
from hetu_cli.data.frames import read_frame, read_stata
from hetu_cli.data.parquet import folder_sources, read_parquet
from hetu_cli.data.table import Request, Table
from hetu_cli.errors import DataError, listed, suggestion
from hetu_cli.language.columns import Categories, number_label
from hetu_cli.results import Notice


def read_study(study: Study, frame: Any = None, defer: bool = False) -> Table:
    """The columns that a study uses, from its file or from `frame`."""
    expressions = [*study.derive.values(), *study.filters, *study.groups.values()]
    texts = [(each.text, each.where) for each in expressions]
    texts += [(formula.text, formula.where) for formula in study.models.formulas]
    request = Request(study.file_columns, study.label_columns, texts, list(study.derive))
    if study.data_path is None:
        table = read_frame(frame, study.config.data, request)
    else:
        table = read_table(study.data_path, study.config.data, request, defer)
    refuse_circular_roles(study, {n: s.strip() for n, s in table.detected.matched_columns.items()})
    if not table.size:
        raise DataError("the data has column names but no rows.\nCheck the step that wrote it.")
    if table.detected.format == "stata":
        return replace(table, notices=[*table.notices, *_labels_set_aside(table, study)])
    return table


def _labels_set_aside(table: Table, study: Study) -> list[Notice]:
    """1 = Yes, 2 = No reverses an effect, and 99 = Refused is no age."""
    terms = [name for formula in study.models.formulas for name in formula.names]
    found = []
    for name in dict.fromkeys([*study.config.outcome, *terms]):
        column = table.columns.get(name)
        if not isinstance(column, Categories) or name in {*study.derive, *study.factor_columns}:
            continue
        pairs = zip(map(number_label, column.values.tolist()), column.labels, strict=True)
        codes = [f"{value} = {label}" for value, label in pairs if value not in (label, "nan")]
        as_numbers = column.numeric or name in study.config.outcome
        if codes and as_numbers and set(column.values.tolist()) != {0, 1}:
            found.append(f"{name} ({listed(codes, most=8, quote=False)})")
    message = (
        f"Value labels were set aside, and the codes used as numbers: {'; '.join(found)}. If that "
        "is not what they mean, recode with derive, or list codes under data.na_values."
    )
    return [Notice("numeric_codes", message)] if found else []


def read_table(path: Path, options: Data, request: Request, defer: bool = False) -> Table:
    try:
        folder = path if path.is_dir() else None
        if folder:
            sources = folder_sources(folder)
        else:  # a pipe can be read only once
            sources = [Source(path, None if path.is_file() else path.read_bytes())]
        pool = ThreadPoolExecutor(1)
        digest = pool.submit(sha256, sources, folder)
        pool.shutdown(wait=False)
        if folder:
            table = read_parquet(sources, folder, options, request, defer)
        else:
            table = _read_file(unpack(sources[0]), options, request, defer)
        return replace(table, sha256=digest.result())
    except FileNotFoundError:
        near = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, near, "")
        raise DataError(
            f"the data file {path} does not exist.\n"
            f"{hint + ' ' if hint.startswith('Did') else ''}A path in a config is relative to the "
            "config; one after --data, to the current folder."
        ) from None
    except OSError as error:
        raise DataError(
            f"cannot read {path}: {error.strerror or error}.\nCheck the path and its permissions."
        ) from None


def _read_file(source: Source, options: Data, request: Request, defer: bool) -> Table:
    kind = identify(source)
    if kind == "parquet":
        return read_parquet([source], None, options, request, defer)
    return (read_stata if kind == "stata" else read_delimited)(source, options, request)
