"""Several rows for one person: visits, endpoints, imputed copies, or controls that are reused."""

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.conventions import is_called
from hetu_cli.cohort.meaning.evidence import ABOUT_ROWS, IDS, Evidence, codes, numbers
from hetu_cli.cohort.meaning.twins import beyond_chance, constant_within, pairs_of, twin_counts
from hetu_cli.config.names import written
from hetu_cli.errors import quoted
from hetu_cli.language.columns import Column, as_categories, fold
from hetu_cli.notices import Notice, notice

_MOST_COVARIATES = 12
_MANY = 0.05  # the share of rows that repeat another, from which the p-value is in doubt


def rows_repeat(evidence: Evidence) -> Notice | None:
    study, config = evidence.study, evidence.study.config
    if any(each.code == "stacked_imputations" for each in evidence.table.notices):
        return None
    twins = np.zeros(2, np.intp)
    if not config.clusters and not config.frequency_weight:
        twins = twin_counts(evidence)
    unlikely = beyond_chance(twins)
    rows, columns = evidence.others(*ABOUT_ROWS, whole=unlikely)
    roles = [*study.outcome_columns, config.treatment.column, *study.strata.names]
    roles = study.steps_for([*roles, *config.design_columns, config.imputation.column or ""])[0]
    used = [name for name in study.file_columns if name not in [*roles, *study.derive]]
    used = [name for name in used if is_called(name, "person", "copy", "parameter", "endpoint")]
    columns |= evidence.view([n for n in used if not evidence.is_intended(n)], rows).columns
    if columns and len(rows):
        found = _among(evidence, rows, columns, unlikely)
        if found:
            return found
    if not unlikely or evidence.is_intended(config.treatment.column, *evidence.unused):
        return None
    if (share := 1 - twins.sum() / (twins @ np.arange(len(twins)))) < 1 / 3:
        return None
    return notice(
        "repeated_rows",
        "serious",
        f"{share:.0%} of rows repeat another's arm, stratum and covariates, too evenly for "
        "chance, so intervals may be too narrow.",
        "Set cluster to a column that names each person, or keep one row each. If they are "
        f"different people, set intended: [{config.treatment.column}].",
    )


def _among(
    evidence: Evidence, rows: Ints, columns: dict[str, Column], unlikely: bool
) -> Notice | None:
    config, group = evidence.study.config, evidence.group[rows]
    view = evidence.view([*config.covariates[:_MOST_COVARIATES], *config.clusters], rows)
    covariates = [view.column(name) for name in config.covariates[:_MOST_COVARIATES]]
    traits = [(group % 2).astype(float), (group // 2).astype(float), *covariates]
    clusters = [codes(view.column(name)) for name in config.clusters]
    outcome = evidence.study.outcomes[0].column
    values = numbers(evidence.view([outcome], rows).column(outcome))
    coded = {name: codes(column) for name, column in columns.items()}
    for name, own in coded.items():
        if not config.imputation.column and _numbers_copies(name, own, group, values):
            return notice(
                "stacked_imputations",
                "serious",
                f"{name} seems to number {len(np.unique(own))} copies of the data, but each row "
                "was taken for a person, so intervals and p-values are too small.",
                f"Set imputation: {{column: {name}}}, or keep one copy with filter.",
            )
    ids = sorted(coded, key=lambda name: (not is_called(name, "person"), not is_called(name, *IDS)))
    ids = [name for name in ids if _names_units(name, columns[name], coded[name], traits)]
    for name in coded:
        if found := _endpoints(name, columns[name], [coded[each] for each in ids], unlikely):
            return found
    for name in ids:
        first, second = pairs_of(coded[name])
        together = clusters and all(
            (each[first] == each[second]).mean() > 0.99 for each in clusters
        )
        if not together:
            return _repeated(name, len(first), len(rows), len(rows) < len(evidence.rows))
    return None


def _repeated(name: str, repeats: int, rows: int, only_first: bool) -> Notice:
    return notice(
        "repeated_rows",
        "serious" if repeats >= _MANY * rows else "warning",
        f"{repeats:,} of {'the first ' if only_first else ''}{rows:,} rows repeat another's {name} "
        "but were taken as independent, so intervals may be too narrow.",
        f"Set cluster: {name}, or keep one row each with filter. If they are independent, set "
        f"intended: [{name}].",
    )


def _names_units(name: str, column: Column, ids: Ints, traits: list[Column]) -> bool:
    """Whether rows with one value are one person, or were treated as one. The less that the name
    says, the more the rows must have in common: the arm, the stratum, then the covariates."""
    first, second = pairs_of(ids)
    units = int((ids >= 0).sum()) - len(first)
    if units < 10 or not len(first) or (np.nan_to_num(numbers(column)) % 1).any():
        return False
    same = [constant_within(trait, first, second) for trait in traits]
    shared = [each for each in same if each is not None]
    if is_called(name, "person"):
        return any(shared)
    if not same[0] or len(first) < _MANY * len(ids):
        return False
    if is_called(name, "treatment") or np.bincount(ids + 1)[1:].max() > len(ids) / 4:
        return False
    if is_called(name, *IDS):
        return True
    if is_called(name, "weight", "maybe weight") or not 30 <= units >= len(ids) / 50:
        return False
    return bool(same[1]) and sum(shared) - 2 >= (len(shared) - 2) / 2


def _numbers_copies(name: str, copy: Ints, group: Ints, outcome: Floats) -> bool:
    """Each copy has the same strata and arms. Unless the name says so, the same outcomes too."""
    sizes = np.bincount(copy + 1)
    if sizes[0] or len(sizes := sizes[sizes > 0]) < 2 or np.ptp(sizes) or sizes[0] < 30:
        return False
    order = np.lexsort((outcome, group, copy)).reshape(len(sizes), -1)
    if (group[order] != group[order[0]]).any():
        return False
    values = np.nan_to_num(outcome[order])
    return is_called(name, "copy") or bool((values == values[0]).all())


def _endpoints(name: str, column: Column, ids: list[Ints], unlikely: bool) -> Notice | None:
    if not is_called(name, "parameter", "endpoint"):
        return None
    column = as_categories(column)
    present = column.present()
    within = (np.not_equal(*column.codes[list(pairs_of(each))]).mean() > 0.2 for each in ids)
    if len(present) < 2 or not (fold(name) == "paramcd" or unlikely or any(within)):
        return None
    label = column.labels[present[0]]
    label = label if column.numeric else quoted(label, 200)
    return notice(
        "stacked_endpoints",
        "serious",
        f"{name} names {len(present):,} endpoints, which were pooled as one outcome.",
        f"Keep one, as in filter: {written(name)} == {label}. "
        f"To pool them, set intended: [{name}].",
    )
