"""One variance formula for every statistic (Dai, Shen and Stern, Theorem 1).

A statistic θ is a weighted mean of a kernel over one row from each arm involved. With g_i the
kernel's mean while row i is held fixed, that row's first-order effect on θ is

    η_i = r_i + (Σ_j r_j d_j)' b_i        r_i = a_i (g_i - θ)
    d_i = ∂ log w_i / ∂β                  b_i = H⁻¹ x_i v_i (T_i - e_i)

η is linear in g, and g depends on a row only through its support point. So the rows are totalled
by point once, and any number of statistics then need the totals alone: no array of rows by pairs
exists, and only totals travel between machines.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hetu_cli.arrays import Floats, Ints, blocks, weighted_gram
from hetu_cli.weighting.weights import Weights


@dataclass(frozen=True)
class ClusterTotals:
    ids: Ints  # (G,)
    own: sparse.csr_array  # (G, m)
    model: Floats  # (G, p)


@dataclass(frozen=True)
class ArmTotals:
    """Sums over one arm's rows, with η_i = own_i (g_i - θ) + c' model_i."""

    size: int
    own: Floats  # (m,) Σ own_i
    own_squares: Floats  # (m,)
    cross: Floats  # (p, m) Σ own_i model_i
    model: Floats  # (p,) Σ model_i
    model_squares: Floats  # (p, p)


@dataclass(frozen=True)
class Totals:
    """All that a covariance needs of a stratum with m points, the treated arm's first."""

    pull: Floats  # (p, m): c = pull @ (g - θ)
    arms: list[ArmTotals]
    clusters: ClusterTotals | None


@dataclass(frozen=True)
class Part:
    """One stratum's share in some of the statistics."""

    totals: Totals
    projection: Floats  # (m, k): g - θ
    statistics: Ints  # (k,): their places among all the statistics


class Influence:
    """The row-level terms of one stratum."""

    def __init__(self, weights: Weights, small_sample: bool) -> None:
        self.units = units = weights.units
        self.own = share = weights.share
        fit = weights.fit
        if fit is None or weights.slope is None:
            self.q, self.bread = np.empty((0, units.size)), np.empty((0, 0))
            self.score = self.sensitivity = np.zeros(units.size)
        else:
            self.q, self.bread = fit.basis.q, fit.bread
            self.score = fit.score
            self.sensitivity = share * weights.slope
        if small_sample:
            self._correct(weights)
        self.model_sums = [self.q[:, arm] @ self.score[arm] for arm in units.arms]
        self.model_squares = [
            weighted_gram(self.q[:, arm], self.score[arm] ** 2) for arm in units.arms
        ]

    def _correct(self, weights: Weights) -> None:
        """η_i = [r_i + (c'b_i - ½ r_i d_i'b_i) / √(1 - ℓ_i)] / √(1 - a_i), with leverage ℓ."""
        if weights.fit is not None:
            distance = np.empty(self.units.size)
            for block in blocks(self.units.size):
                q = self.q[:, block]
                distance[block] = ((self.bread @ q) * q).sum(axis=0)
            leverage = weights.fit.curvature * distance
            self.score = self.score / np.sqrt(np.maximum(1 - leverage, 1e-12))
            self.own = self.own - 0.5 * self.sensitivity * distance * self.score
        inflation = 1 / np.sqrt(np.maximum(1 - weights.share, 1e-12))
        self.own, self.score = self.own * inflation, self.score * inflation

    def by_point(self, points: Sequence[Ints], counts: Sequence[int]) -> Totals:
        """Totals for kernels that see a row through its point, numbered within its arm."""
        return self._total(self.own, self.sensitivity, points, counts)

    def by_row(self, projection: Floats) -> Totals:
        """Totals for one statistic whose g - θ is known row by row. Each arm is one point."""
        points = [np.zeros(arm.stop - arm.start, dtype=np.intp) for arm in self.units.arms]
        return self._total(self.own * projection, self.sensitivity * projection, points, [1, 1])

    def _total(
        self, own: Floats, sensitivity: Floats, points: Sequence[Ints], counts: Sequence[int]
    ) -> Totals:
        arms, pulls = [], []
        for which, arm in enumerate(self.units.arms):
            q, point, count = self.q[:, arm], points[which], counts[which]
            pulls.append(_sums(q, sensitivity[arm], point, count))
            arms.append(
                ArmTotals(
                    len(point),
                    np.bincount(point, own[arm], count).astype(float, copy=False),
                    np.bincount(point, own[arm] ** 2, count).astype(float, copy=False),
                    _sums(q, own[arm] * self.score[arm], point, count),
                    self.model_sums[which],
                    self.model_squares[which],
                )
            )
        clusters = None
        if self.units.cluster is not None:
            ids, cluster = np.unique(self.units.cluster, return_inverse=True)
            point = np.concatenate([points[0], points[1] + counts[0]])
            by_cluster = sparse.csr_array((own, (cluster, point)), shape=(len(ids), sum(counts)))
            model = _sums(self.q, self.score, cluster, len(ids)).T
            clusters = ClusterTotals(ids, by_cluster, model)
        return Totals(self.bread @ np.concatenate(pulls, axis=1), arms, clusters)


def covariance(parts: Sequence[Part], count: int, clusters: int | None) -> Floats:
    """The covariance of `count` statistics.

    It is Σ over arms of n × (sample covariance of η), or with G `clusters` in the whole analysis,
    G × (sample covariance of η's totals by cluster).
    """
    if clusters is not None:
        return _between_clusters(parts, count, clusters)
    matrix = np.zeros((count, count))
    for part in parts:
        c = part.totals.pull @ part.projection
        split = len(part.totals.arms[0].own)
        block = np.zeros((len(part.statistics), len(part.statistics)))
        projections = part.projection[:split], part.projection[split:]
        for arm, g in zip(part.totals.arms, projections, strict=True):
            cross = c.T @ (arm.cross @ g)
            squares = (g.T * arm.own_squares) @ g + cross + cross.T + c.T @ arm.model_squares @ c
            block += _scaled(squares, arm.own @ g + arm.model @ c, arm.size)
        matrix[part.statistics[:, None], part.statistics] += block
    return matrix


def count_clusters(totals: Sequence[Totals]) -> int | None:
    ids = [stratum.clusters.ids for stratum in totals if stratum.clusters is not None]
    return len(np.unique(np.concatenate(ids))) if ids else None


def _between_clusters(parts: Sequence[Part], count: int, clusters: int) -> Floats:
    found = [(part, part.totals.clusters) for part in parts if part.totals.clusters is not None]
    ids = np.unique(np.concatenate([totals.ids for _, totals in found]))
    squares, sums = np.zeros((count, count)), np.zeros(count)
    for block in blocks(len(ids), max(256, 2**22 // count)):
        eta = np.zeros((block.stop - block.start, count))
        for part, totals in found:
            rows = slice(*np.searchsorted(totals.ids, [ids[block][0], ids[block][-1] + 1]))
            own = totals.own if rows.stop - rows.start == len(totals.ids) else totals.own[rows]
            c = part.totals.pull @ part.projection
            places = np.searchsorted(ids[block], totals.ids[rows])
            eta[places[:, None], part.statistics] += own @ part.projection + totals.model[rows] @ c
        squares += eta.T @ eta
        sums += eta.sum(axis=0)
    return _scaled(squares, sums, clusters)


def _scaled(squares: Floats, sums: Floats, size: int) -> Floats:
    """n × the sample covariance of n vectors, made exactly symmetric."""
    centred = (squares + squares.T) / 2 - sums[:, None] * sums / size
    return centred * (size / (size - 1))


def _sums(q: Floats, scale: Floats, point: Ints, count: int) -> Floats:
    """Σ scale_i q_i by point, shape (p, count)."""
    if count == 1:
        return (q @ scale)[:, None]
    sums = np.zeros((len(q), count))
    for block in blocks(len(point) if len(q) else 0, max(2**16, 4 * count)):
        for total, row in zip(sums, q, strict=True):
            total += np.bincount(point[block], row[block] * scale[block], count)
    return sums
