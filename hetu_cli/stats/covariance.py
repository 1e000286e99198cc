"""The covariance of any statistics, from their strata's totals of the influence η.

V = Σ over arms of n × (sample covariance of η)

With clusters, it is the covariance of η's totals over their `SamplingFrame`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks
from hetu_cli.stats.blocks import MANY, Blocks, Covariance
from hetu_cli.stats.frame import Piece, SamplingFrame

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class ArmTotals:
    """Sums by point over an arm's rows, whose η_i = Σ_l own_il φ_l[point_i] + c' model_i.

    There are m points, L terms in that sum, and p coefficients in the propensity model.
    """

    size: int
    own: Floats  # (L m,) Σ own_il
    own_squares: Floats  # (L, L, m)
    cross: Floats  # (p, L m) Σ own_il model_i
    model: Floats  # (p,) Σ model_i
    model_squares: Floats  # (p, p)


@dataclass(frozen=True)
class ClusterTotals:
    """The same by cluster, over both arms."""

    ids: Ints  # (G,) ascending
    own: "csr_array"  # (G, J)
    model: Floats  # (G, p)
    frame: SamplingFrame | None
    repeats: Floats | None  # (G,)


@dataclass(frozen=True)
class Totals:
    """All that a covariance needs of a stratum. J is the sum of its arms' L m."""

    pull: Floats  # (p, J): c = pull @ φ
    arms: list[ArmTotals]
    clusters: ClusterTotals | None


@dataclass(frozen=True)
class Part:
    """One stratum's share in k of the statistics."""

    totals: Totals
    residuals: Floats  # (J, k): the φ, the treated arm's first
    floors: list[Floats]  # each (k,): vectors whose outer products are added, for rare events
    places: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.intp))  # (k,) among them all


def covariance(parts: Sequence[Part], count: int, frame: SamplingFrame | None) -> Floats:
    """The covariance of `count` statistics."""
    if frame is None:
        return _in_strata(parts, count).dense()
    matrix = frame.covariance(_by_cluster(parts, count), count)
    for part in parts:
        for floor in part.floors:
            matrix[part.places[:, None], part.places] += np.outer(floor, floor)
    return matrix


def covariance_of_pairs(
    parts: Sequence[Part], count: int, frame: SamplingFrame | None
) -> Covariance:
    """The same, left in blocks if there are many pairs and no clusters to tie strata together."""
    in_blocks = count > MANY and frame is None
    return _in_strata(parts, count) if in_blocks else covariance(parts, count, frame)


def frame_of(strata: Sequence[Totals]) -> SamplingFrame | None:
    """The survey's frame; without survey strata, the clusters that these strata have."""
    found = [stratum.clusters for stratum in strata if stratum.clusters is not None]
    if not found or found[0].frame:
        return found[0].frame if found else None
    return SamplingFrame(
        np.array([float(len(np.unique(np.concatenate([each.ids for each in found]))))])
    )


def _in_strata(parts: Sequence[Part], count: int) -> Blocks:
    found = []
    for part in parts:
        c = part.totals.pull @ part.residuals
        treated, control = part.totals.arms
        split = len(treated.own)
        block = _in_arm(treated, part.residuals[:split], c)
        block += _in_arm(control, part.residuals[split:], c)
        found.append((part.places, sum((np.outer(each, each) for each in part.floors), block)))
    return Blocks(count, found)


def _in_arm(arm: ArmTotals, phi: Floats, c: Floats) -> Floats:
    terms = phi.reshape(*arm.own_squares.shape[1:], phi.shape[1])
    own = phi.T @ (arm.own_squares[..., None] * terms).sum(axis=1).reshape(phi.shape)
    # The two cross terms are each other's transpose, and `_scaled` makes the sum symmetric.
    squares = own + c.T @ (2 * arm.cross @ phi + arm.model_squares @ c)
    return _scaled(squares, arm.own @ phi + arm.model @ c, arm.size)


def _by_cluster(parts: Sequence[Part], count: int) -> Iterator[Piece]:
    """η's totals by cluster, for some clusters at a time."""
    found = [(part, part.totals.clusters) for part in parts if part.totals.clusters is not None]
    ids = np.unique(np.concatenate([totals.ids for _, totals in found]))
    for block in blocks(len(ids), max(256, 2**22 // count)):
        eta = np.zeros((block.stop - block.start, count))
        repeats = np.ones(len(eta))
        for part, totals in found:
            rows = slice(*np.searchsorted(totals.ids, [ids[block][0], ids[block][-1] + 1]))
            own = totals.own if rows.stop - rows.start == len(totals.ids) else totals.own[rows]
            c = part.totals.pull @ part.residuals
            places = np.searchsorted(ids[block], totals.ids[rows])
            eta[places[:, None], part.places] += own @ part.residuals + totals.model[rows] @ c
            if totals.repeats is not None:
                repeats[places] = totals.repeats[rows]
        yield ids[block], eta, repeats


def _scaled(squares: Floats, sums: Floats, size: int) -> Floats:
    """n × the sample covariance of n vectors, made exactly symmetric."""
    centred = (squares + squares.T) / 2 - sums[:, None] * sums / size
    return centred * (size / (size - 1))
