"""One line for every row read: its stratum, score and weight, or why it has none."""

from collections.abc import Sequence
from itertools import cycle
from operator import attrgetter

import numpy as np
import pyarrow as pa

from hetu_cli.arrays import Ints
from hetu_cli.cohort.cohort import Overview
from hetu_cli.pipeline.design.row_fates import FATES, RowFates
from hetu_cli.pipeline.estimate.estimates import Estimates


def weights_table(estimates: Sequence[Estimates]) -> pa.Table:
    """A block of lines for each job and imputed copy, which last columns name.

    Where outcomes differ in their rows or weights, each has its own blocks too.
    """
    tables = [(each, (each.study.arm, each.study.entry), _copies(each)) for each in estimates]
    firsts = {job: table for _, job, table in reversed(tables)}
    by_outcome = not all(table.equals(firsts[job]) for _, job, table in tables)
    labelled = []
    for each, job, table in tables:
        if by_outcome:
            table = _with(table, "outcome", each.outcome.name)
        elif table is not firsts[job]:
            continue
        if each.study.has_each:
            table = _with(table, "stratified_by", each.study.strata.name)
        if each.study.has_arms:
            table = _with(table, "treated_arm", each.overview.arms.treated)
        labelled.append(table)
    return pa.concat_tables(labelled)


def _copies(found: Estimates) -> pa.Table:
    rows = [slot.fetch(attrgetter("group", "origin")) for slot in found.stacked or [found.cohort]]
    copies = [[stratum.rows for stratum in found.strata if stratum.rows], *found.other_copies]
    blocks = [_block(*own, found.overview, strata) for own, strata in zip(cycle(rows), copies)]
    if not found.imputation:
        return blocks[0]
    return pa.concat_tables(_with(b, "imputation", number) for number, b in enumerate(blocks, 1))


def _with(table: pa.Table, name: str, value: str | int) -> pa.Table:
    return table.append_column(name, pa.repeat(value, len(table)))


def _block(
    group: Ints, origin: Ints | None, overview: Overview, strata: list[RowFates]
) -> pa.Table:
    outside = group < 0
    fate = np.where(outside, len(FATES) - 1 - group, 0)
    score, weight = np.full(len(group), np.nan), np.zeros(len(group))
    for rows in strata:
        fate[rows.rows], score[rows.rows], weight[rows.rows] = rows.fate, rows.score, rows.weight
    reasons = pa.array([*FATES, *(entry.reason for entry in overview.dropped)])
    return pa.table(
        {
            "row": 1 + (np.arange(len(group)) if origin is None else origin),
            "stratum": pa.array(overview.labels).take(pa.array(group // 2, mask=outside)),
            "treated": pa.array(1 - group % 2, mask=outside),
            "score": pa.array(score, from_pandas=True),
            "weight": weight,
            "kept": fate == 0,
            "reason": reasons.take(pa.array(fate, mask=fate == 0)),
        }
    )
