"""One line for every row read: its stratum, score and weight, or why it has none."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import expit

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.cohort import Overview
from hetu_cli.cohort.sample import Screening
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.pipeline.design import Weighting

FATES = ["", "trimmed", "missing value", "sampling weight is zero"]


@dataclass(frozen=True)
class RowWeights:
    """Every row of a stratum, for `hetu fit --weights`."""

    rows: Ints
    fate: Ints  # places in FATES
    score: Floats
    weight: Floats


def row_weights(stratum: StratumRows, screening: Screening, weighting: Weighting) -> RowWeights:
    """A trimmed row shows the score it was trimmed on; a row that is kept, the refitted one."""
    weights, rows = weighting.weights, stratum.view.rows
    assert rows is not None
    usable = np.flatnonzero(screening.usable)
    kept = weights.of_kept(usable)
    fate = np.select([screening.incomplete, screening.weightless], [2, 3], 1).astype(np.int8)
    fate[kept] = 0
    score, weight = np.full(len(rows), np.nan), np.zeros(len(rows))
    weight[kept] = weights.raw * weighting.sample.sampling_unit
    if weighting.scores is not None:
        score[usable], score[kept] = expit(weighting.scores.log_odds), expit(weights.log_odds)
    return RowWeights(rows, fate, score, weight)


def weights_table(
    group: Ints, overview: Overview, by_outcome: dict[str, list[RowWeights]]
) -> pa.Table:
    """Where outcomes are missing in different rows, each has its own block and says so."""
    blocks = {outcome: _block(group, overview, strata) for outcome, strata in by_outcome.items()}
    first = next(iter(blocks.values()))
    if all(block["reason"].equals(first["reason"]) for block in blocks.values()):
        return first
    return pa.concat_tables(
        block.append_column("outcome", pa.repeat(outcome, len(block)))
        for outcome, block in blocks.items()
    )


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
