"""Rubin's rules. With W the mean of M copies' covariances, and B the covariance between copies:

estimate = mean        V = W + (1 + 1/M) B        ν = (M - 1) (tr V / tr((1 + 1/M) B))²
"""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats


@dataclass(frozen=True)
class Pooled:
    values: Floats
    covariance: Floats
    df: float | None  # None where the copies agree
    share: float  # of tr V that lies between the copies


def pool(values: Floats, within: Floats, df: float | None) -> Pooled:
    """`values` has a row for each copy. `df` is what one copy has, which the pool cannot exceed."""
    count, moves = len(values), np.nan_to_num(values - values[0])
    moves -= moves.mean(axis=0)
    between = moves.T @ moves * (1 + 1 / count) / (count - 1)
    share = float(np.trace(between) / max(np.trace(within + between), 1e-300))
    if share < 1e-18:  # rounding error
        return Pooled(values.mean(axis=0), within, df, 0.0)
    return Pooled(
        values.mean(axis=0), within + between, min((count - 1) / share**2, df or np.inf), share
    )
