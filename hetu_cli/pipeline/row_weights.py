"""One line for every row read: its stratum, score and weight, or why it has none."""

from typing import Any

import numpy as np
import pyarrow as pa

from hetu_cli.arrays import Ints
from hetu_cli.cohort.cohort import Overview
from hetu_cli.pipeline.stratum import FATES, Findings


def weights_table(group: Ints, overview: Overview, by_outcome: dict[str, list[Findings]]) -> Any:
    """Where outcomes are missing in different rows, each has its own block and says so."""
    blocks = {outcome: _block(group, overview, strata) for outcome, strata in by_outcome.items()}
    first = next(iter(blocks.values()))
    if all(block["reason"].equals(first["reason"]) for block in blocks.values()):
        return first
    return pa.concat_tables(
        block.append_column("outcome", pa.repeat(outcome, len(block)))
        for outcome, block in blocks.items()
    )


def _block(group: Ints, overview: Overview, strata: list[Findings]) -> Any:
    outside = group < 0
    fate = np.where(outside, len(FATES) - 1 - group, 0)
    score, weight = np.full(len(group), np.nan), np.zeros(len(group))
    for rows in filter(None, (stratum.row_weights for stratum in strata)):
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
