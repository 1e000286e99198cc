"""Reading the columns that a study uses."""

from dataclasses import replace
from typing import Any

from hetu_cli.config.study import Study, refuse_circular_roles
from hetu_cli.errors import DataError, listed
from hetu_cli.language.columns import Categories, number_label
from hetu_cli.notices import Notice
from hetu_cli.readers.frames import read_frame
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request, Table


def read_study(study: Study, frame: Any = None, defer: bool = False) -> Table:
    """The columns that a study uses, from its file or from `frame`."""
    expressions = [*study.derive.values(), *study.filters, *study.conditions]
    texts = [(each.text, each.where) for each in expressions]
    texts += [(formula.text, formula.where) for formula in study.models.formulas]
    request = Request(
        study.file_columns, study.label_columns, texts, list(study.derive), defer=defer
    )
    if study.data_path is None:
        table = read_frame(frame, study.config.data, request)
    else:
        table = read_table(study.data_path, study.config.data, request)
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
    for name in dict.fromkeys([*study.outcome_columns, *terms]):
        column = table.columns.get(name)
        if not isinstance(column, Categories) or name in {*study.derive, *study.factor_columns}:
            continue
        pairs = zip(map(number_label, column.values.tolist()), column.labels, strict=True)
        codes = [f"{value} = {label}" for value, label in pairs if value not in (label, "nan")]
        as_numbers = column.numeric or name in study.outcome_columns
        if codes and as_numbers and set(column.values.tolist()) != {0, 1}:
            found.append(f"{name} ({listed(codes, most=8, quote=False)})")
    message = (
        f"Value labels were set aside, and the codes used as numbers: {'; '.join(found)}. If that "
        "is not what they mean, recode with derive, or list codes under data.na_values."
    )
    return [Notice("numeric_codes", message)] if found else []
