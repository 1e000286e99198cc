"""Reading the columns that a study uses."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hetu_cli.cohort.conventions import IMPUTATION_COLUMNS
from hetu_cli.cohort.counts import whole_weights, with_repeats
from hetu_cli.cohort.suspects import refuse_empty_columns, suspect_codes
from hetu_cli.cohort.view import view_of
from hetu_cli.config.study import Study, refuse_circular_roles
from hetu_cli.errors import ConfigError, DataError, listed, quoted
from hetu_cli.language.columns import Categories, as_categories, number_label
from hetu_cli.language.evaluate import evaluate_condition
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.others import other_columns
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request, Table


def read_study(study: Study, frame: Any = None, defer: bool = False) -> Table:
    """The columns that a study uses, from its file or from `frame`. Workers read with `defer`."""
    expressions = [*study.derive.values(), *study.filters, *study.conditions]
    texts = [(each.text, each.where) for each in expressions]
    texts += [(formula.text, formula.where) for formula in study.models.formulas]
    possible = dict.fromkeys(name for other in study.if_columns for name in other.file_columns)
    auto = [name for name in possible if name not in study.file_columns]
    request = Request(
        study.file_columns,
        _spelt_columns(study),
        texts,
        list(study.derive),
        defer=defer,
        optional=[*IMPUTATION_COLUMNS, *auto],
    )
    if study.data_path is None:
        from hetu_cli.readers.frames import read_frame  # it needs pandas, which files do not

        table = read_frame(frame, study.config.data, request)
    else:
        if defer:
            _refuse_stream(study.data_path)
        table = read_table(study.data_path, study.config.data, request)
    refuse_circular_roles(study, {n: s.strip() for n, s in table.detected.matched_columns.items()})
    if not table.size:
        raise DataError("the data has column names but no rows.\nCheck the step that wrote it.")
    notices = [*table.notices, *_stacked(table, study)]
    source = frame if study.data_path is None else study.data_path
    table = replace(table, others=other_columns(source, study.config.data, request, table))
    used = [*request.names, *(name for name in auto if name in table.columns)]
    table = replace(table, columns={name: table.columns[name] for name in used})
    if table.detected.format in ("stata", "spss", "sas", "r"):
        notices += _labels_set_aside(table, study)
    refuse_empty_columns(table, study)
    notices += [*suspect_codes(table, study), *whole_weights(table, study)]
    return with_repeats(replace(table, notices=notices), study)


def _spelt_columns(study: Study) -> set[str]:
    """The label columns, and those whose values an ifelse() hands on to them."""
    names = set(study.label_columns)
    for name, expression in reversed(study.derive.items()):
        if name in names and expression.column:
            names.add(expression.column)
        elif name in names and expression.steps[-1].value == "ifelse":
            branches = [step for steps in expression.operands("ifelse") for step in steps[1:]]
            names |= {step.value for step in branches if step.kind == "name"}
    for expression in study.expressions:  # two identifiers, which float64 might make equal
        pairs = expression.operands("==", "!=")
        names |= {s.value for pair in pairs if all(s.kind == "name" for s in pair) for s in pair}
    return names


def _refuse_stream(path: Path) -> None:
    is_own = path.as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/self/"))
    if is_own or (path.exists() and not path.is_file() and not path.is_dir()):
        raise ConfigError(
            f"with --scheduler the workers read the data, and {path} is a pipe that they cannot "
            "share.\nSave the data where they can see it, or leave out --scheduler."
        )


def _stacked(table: Table, study: Study) -> list[Notice]:
    """Copies of each person, taken for people, make every interval too narrow."""
    found = []
    for name in (name for name in IMPUTATION_COLUMNS if name in table.columns):
        if name in study.file_columns and not study.file_columns[name].startswith("filter"):
            continue
        view = view_of(table, study, [name], None, {})
        for condition in (each for each in study.filters if each.names == [name]):
            view = view.keep(evaluate_condition(condition, view)[0])
        if (copies := len(as_categories(view.column(name)).present())) > 1:
            finding = (
                f"The column {quoted(name)} numbers {copies:,} stacked copies of imputed data, but "
                "each row was taken for a person, so intervals and p-values are too small."
            )
            advice = f"Set imputation: {{column: {name}}}, or keep one copy with filter."
            found.append(notice("stacked_imputations", "serious", finding, advice))
    return found


def _labels_set_aside(table: Table, study: Study) -> list[Notice]:
    """1 = Yes, 2 = No reverses an effect, and 99 = Refused is no age."""
    terms = [name for formula in study.models.formulas for name in formula.names]
    named = {outcome.column for outcome in study.outcomes if outcome.positive}
    outcomes = [name for name in study.outcome_columns if name not in named]
    found = []
    for name in dict.fromkeys([*outcomes, *terms]):
        column = table.columns.get(name)
        if not isinstance(column, Categories) or name in {*study.derive, *study.factor_columns}:
            continue
        if not column.ordered:  # only value labels, and R's ordered factors, give an order
            continue
        pairs = zip(map(number_label, column.values.tolist()), column.labels, strict=True)
        codes = [f"{value} = {label}" for value, label in pairs if value not in (label, "nan")]
        as_numbers = column.numeric or name in outcomes
        if codes and as_numbers and set(column.values.tolist()) != {0, 1}:
            found.append(f"{name} ({listed(codes, most=8, quote=False)})")
    finding = f"Value labels were set aside, and the codes used as numbers: {'; '.join(found)}."
    advice = (
        "List codes that mean missing under data.na_values, or recode with derive. If the codes "
        "are what you mean, say so with derive: {NAME: NAME}."
    )
    return [notice("numeric_codes", "warning", finding, advice)] if found else []
