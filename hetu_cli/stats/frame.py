"""The clusters that were sampled, by survey stratum, and the covariance of totals over them.

    V = Σ_k G_k × (sample covariance of survey stratum k's totals by cluster)

A cluster with no row in the analysis has a total of zero. A lone one is centred at the grand mean.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints

# Some clusters in order, their totals, and how many like clusters each stands for (None for one).
Piece = tuple[Ints, Floats, Floats | None]


@dataclass(frozen=True)
class SamplingFrame:
    sizes: Floats  # G_k. Without survey strata, there is one
    ends: Ints | None = None  # survey stratum k has the clusters numbered below ends[k]
    of_rows: bool = False  # whether each row is a cluster of its own

    @property
    def df(self) -> float:
        return float(self.sizes.sum() - len(self.sizes))

    def covariance(self, pieces: Iterable[Piece], count: int) -> Floats:
        """Of `count` statistics."""
        sizes, lone = self.sizes, self.sizes == 1
        scale = np.where(lone, 1.0, sizes / np.maximum(sizes - 1, 1))
        squares, sums = np.zeros((count, count)), np.zeros((len(sizes), count))
        for ids, totals, repeats in pieces:
            layer = 0 * ids if self.ends is None else np.searchsorted(self.ends, ids, side="right")
            squares += (totals.T * (scale[layer] / (1 if repeats is None else repeats))) @ totals
            starts = np.flatnonzero(np.diff(layer, prepend=-1))
            sums[layer[starts]] += np.add.reduceat(totals, starts)
        means = np.where(lone[:, None], sums.sum(axis=0) / sizes.sum(), sums / sizes[:, None])
        # Σ (t - mean)(t - mean)' = Σ t t' - 2 sum mean' + G mean mean', once it is made symmetric.
        matrix = squares - (means.T * scale) @ (2 * sums - sizes[:, None] * means)
        return (matrix + matrix.T) / 2
