"""Each of a stratum's rows: its score and weight, or why it has none."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.sample import Screening
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.stats.odds import expit

FATES = ["", "trimmed", "missing value", "sampling weight is zero"]


@dataclass(frozen=True)
class RowFates:
    """Every row of a stratum, for `hetu fit --weights` and Table 1."""

    rows: Ints
    fate: Ints  # places in FATES
    score: Floats
    weight: Floats
    n_treated: int  # which come first

    def kept_in(self, arm: int) -> Ints:
        kept = np.flatnonzero(self.fate == 0)
        return kept[(kept >= self.n_treated) == arm]


def row_fates(stratum: StratumRows, screening: Screening, weighting: Weighting) -> RowFates:
    """A trimmed row shows the score it was trimmed on; a row that is kept, the refitted one."""
    weights, rows = weighting.weights, stratum.view.rows
    assert rows is not None
    usable = np.flatnonzero(screening.usable)
    kept = weights.of_kept(usable)
    fate = np.select([screening.incomplete, screening.weightless], [2, 3], 1).astype(np.int8)
    fate[kept] = 0
    score, weight = np.full(len(rows), np.nan), np.zeros(len(rows))
    weight[kept] = weights.raw * weighting.sample.sampling_unit
    if weighting.scores is not None and weights.log_odds is not None:
        score[usable], score[kept] = expit(weighting.scores.log_odds), expit(weights.log_odds)
    return RowFates(rows, fate, score, weight, stratum.n_treated)
