"""How much a few clusters can say: each one's share of its arm, and the degrees of freedom.

With A the share of an arm's weight that a cluster holds, in stratum s,

    c_g = A_treated² + A_control²        C_s = Σ c_g        ν_s = C_s² / Σ c_g² - 1
    ν = min((Σ C_s)² / Σ (C_s² / ν_s), G - 1)
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints, sums_by
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.units import Units


@dataclass(frozen=True)
class Clusters:
    """One stratum's."""

    ids: Ints
    fewest: int  # in either arm
    spread: float  # C_s
    df: float  # ν_s
    frame: SamplingFrame | None


def arm_shares(units: Units, share: Floats) -> list[Floats]:
    """A, for each arm and each of `units.clusters`."""
    ids, cluster = units.clusters
    return [sums_by(cluster[arm], share[arm], len(ids)) for arm in units.arms]


def clusters_of(units: Units, share: Floats) -> Clusters:
    ids, cluster = units.clusters
    treated, control = arm_shares(units, share)
    c = treated**2 + control**2
    fewest = min(int(np.count_nonzero(np.bincount(cluster[arm]))) for arm in units.arms)
    return Clusters(ids, fewest, float(c.sum()), float(c.sum() ** 2 / (c @ c) - 1), units.frame)


def count_clusters(strata: Sequence[Clusters]) -> int:
    return len(np.unique(np.concatenate([stratum.ids for stratum in strata])))


def degrees_of_freedom(strata: Sequence[Clusters]) -> float:
    total = sum(stratum.spread for stratum in strata)
    noise = sum(stratum.spread**2 / max(stratum.df, 1e-12) for stratum in strata)
    return float(min(total**2 / noise, count_clusters(strata) - 1))
