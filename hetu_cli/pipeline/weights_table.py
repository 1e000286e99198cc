"""One line for every row read: its stratum, score and weight, or why it has none."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from hetu_cli.arrays import Ints
from hetu_cli.cohort.cohort import Overview
from hetu_cli.pipeline.estimate import Estimates
from hetu_cli.pipeline.row_weights import FATES, RowWeights


def weights_table(groups: Mapping[int, Ints], estimates: Sequence[Estimates]) -> pa.Table:
    """A block of lines for each subgroup variable, whose `Cohort.group` is in `groups`.

    Where outcomes differ in their rows or weights, each has its own blocks and says so.
    """
    blocks = [
        _block(groups[each.study.entry], each.overview, [s.rows for s in each.strata if s.rows])
        for each in estimates
    ]
    firsts: dict[int, pa.Table] = {}
    for each, block in zip(estimates, blocks, strict=True):
        firsts.setdefault(each.study.entry, block)
    by_outcome = not all(
        block.equals(firsts[each.study.entry])
        for each, block in zip(estimates, blocks, strict=True)
    )
    labelled = []
    for each, block in zip(estimates, blocks, strict=True):
        if not (by_outcome or block is firsts[each.study.entry]):
            continue
        if by_outcome:
            block = block.append_column("outcome", pa.repeat(each.outcome.name, len(block)))
        if each.study.has_each:
            block = block.append_column(
                "stratified_by", pa.repeat(each.study.strata.name, len(block))
            )
        labelled.append(block)
    return pa.concat_tables(labelled)


def _block(group: Ints, overview: Overview, strata: list[RowWeights]) -> pa.Table:
    outside = group < 0
    fate = np.where(outside, len(FATES) - 1 - group, 0)
    score, weight = np.full(len(group), np.nan), np.zeros(len(group))
    for rows in strata:
        fate[rows.rows], score[rows.rows], weight[rows.rows] = rows.fate, rows.score, rows.weight
    reasons = pa.array([*FATES, *(entry.reason for entry in overview.dropped)])
    return pa.table(
        {
            "row": np.arange(1, len(group) + 1),
            "stratum": pa.array(overview.labels).take(pa.array(group // 2, mask=outside)),
            "treated": pa.array(1 - group % 2, mask=outside),
            "score": pa.array(score, from_pandas=True),
            "weight": weight,
            "kept": fate == 0,
            "reason": reasons.take(pa.array(fate, mask=fate == 0)),
        }
    )
