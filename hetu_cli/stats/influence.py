"""One variance formula for every statistic (Dai, Shen and Stern, Theorem 1).

A statistic θ is a weighted mean of a kernel over one row from each arm involved. With g_i the
kernel's mean while row i is held fixed, that row's first-order effect on θ is

    η_i = r_i + (Σ_j r_j d_j)' b_i        r_i = a_i (g_i - θ)
    d_i = ∂ log w_i / ∂β                  b_i = H⁻¹ q_i s_i

where s_i is the row's score in the propensity fit. η is linear in g, and g depends on a row only
through its support point. So the rows are totalled by point once, and any number of statistics then
need the totals alone: no array of rows by pairs exists, and only totals travel between machines.

A row that is repeated f times holds the sum of its repeats' η, so its square is divided by f.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by, weighted_gram
from hetu_cli.stats.clusters import arm_shares
from hetu_cli.stats.covariance import ArmTotals, ClusterTotals, Part, Totals
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.units import Units


@dataclass(frozen=True)
class Model:
    """All that the variance learns of a propensity fit with p coefficients, on n rows."""

    q: Floats  # (p, n): the design
    bread: Floats  # (p, p): H⁻¹
    score: Floats  # s_i
    curvature: Floats  # c_i, with H = Σ c_i q_i q_i'
    slope: Floats  # ∂ log w_i / ∂(log odds), so that d_i = slope_i q_i


@dataclass(frozen=True)
class _Term:
    """One term of an arm's r_i = Σ own_i φ[point_i], and the same for r_i × slope_i."""

    own: Floats
    pull: Floats


class Influence:
    """The row-level terms of one stratum. Without a `model`, the weights are known and η = r."""

    def __init__(
        self, units: Units, share: Floats, model: Model | None, small_sample: bool
    ) -> None:
        self.units, self.share, self.own = units, share, share
        if model is None:
            self.q, self.bread = np.empty((0, units.size)), np.empty((0, 0))
            self.score = self.pull = np.zeros(units.size)
        else:
            self.q, self.bread, self.score = model.q, model.bread, model.score
            self.pull = share * model.slope
        if small_sample:
            self._correct(model)
        self._sums = [self.q[:, arm] @ self.score[arm] for arm in units.arms]
        squares = units.per_repeat(self.score**2)
        self._squares = [weighted_gram(self.q[:, arm], squares[arm]) for arm in units.arms]
        self._clusters = None
        if units.cluster is not None:
            ids, cluster = units.clusters
            self._clusters = ids, cluster, _by_point(self.q, self.score, cluster, len(ids)).T

    def _correct(self, model: Model | None) -> None:
        """η_i = [r_i + (c'b_i - ½ r_i d_i'b_i) / √(1 - ℓ_i)] / √(1 - A_i).

        ℓ is the row's leverage, and A the share of its arm that it holds, or that its cluster does.
        """
        if model is not None:
            distance = np.empty(self.units.size)
            for block in blocks(self.units.size):
                q = self.q[:, block]
                distance[block] = ((self.bread @ q) * q).sum(axis=0)
            distance = self.units.per_repeat(distance)
            self.score = self.score / np.sqrt(np.maximum(1 - model.curvature * distance, 1e-12))
            self.own = self.own - 0.5 * self.pull * distance * self.score
        units = self.units
        held = units.per_repeat(self.share)
        if units.is_clustered:
            shares = zip(arm_shares(units, self.share), units.arms, strict=True)
            held = np.concatenate([own[units.clusters[1][arm]] for own, arm in shares])
        inflation = 1 / np.sqrt(np.maximum(1 - held, 1e-12))
        self.own, self.score = self.own * inflation, self.score * inflation

    def by_point(self, arms: Sequence[Arm]) -> Totals:
        """Totals that serve any statistic of these arms' distributions."""
        terms = []
        for arm, rows in zip(arms, self.units.arms, strict=True):
            own, pull = self.own[rows], self.pull[rows]
            terms.append([_Term(own, pull)])
            for loading in arm.loadings:
                moves = 0.0 if arm.loading_slope is None else self.share[rows] * arm.loading_slope
                terms[-1].append(_Term(own * loading, pull * loading + moves))
        return self._total(terms, [(arm.point, arm.distribution.size) for arm in arms])

    def of(self, arms: Sequence[Arm], projections: Sequence[Floats | None]) -> Part:
        """The part of one statistic, given its g - θ in each arm. It does not grow with points."""
        terms: list[list[_Term]] = []
        floors = []
        for arm, g, rows in zip(arms, projections, self.units.arms, strict=True):
            if g is None:
                terms.append([])
                continue
            floors += arm.distribution.floor_of(g)
            r, *rest = (phi.take(arm.point) for phi in arm.distribution.residuals(g))
            for loading, phi in zip(arm.loadings, rest, strict=True):
                r += loading * phi
            terms.append([_Term(self.own[rows] * r, self.pull[rows] * r)])
        return Part(self._total(terms, [(None, 1)] * 2), np.ones((sum(map(len, terms)), 1)), floors)

    def _total(self, terms: list[list[_Term]], points: list[tuple[Ints | None, int]]) -> Totals:
        """`points` has each arm's points by row, and how many there are."""
        arms, pulls = [], []
        for which, rows in enumerate(self.units.arms):
            q, score, at, own = self.q[:, rows], self.score[rows], points[which], terms[which]
            pulls += [_by_point(q, term.pull, *at) for term in own]
            single = [self.units.per_repeat(term.own, rows) for term in own]
            squares = np.array([[_products(term.own, b, *at) for term in own] for b in single])
            cross = [_by_point(q, each * score, *at) for each in single]
            arms.append(
                ArmTotals(
                    self.units.counts[which],
                    np.array([_sums(term.own, *at) for term in own]).ravel(),
                    squares.reshape(len(own), len(own), at[1]),
                    np.concatenate(cross or [np.empty((len(q), 0))], axis=1),
                    self._sums[which],
                    self._squares[which],
                )
            )
        return Totals(
            self.bread @ np.concatenate(pulls, axis=1), arms, self._by_cluster(terms, points)
        )

    def _by_cluster(
        self, terms: list[list[_Term]], points: list[tuple[Ints | None, int]]
    ) -> ClusterTotals | None:
        if self._clusters is None:
            return None
        from scipy import sparse  # slow to import, and only clusters need it

        ids, cluster, model = self._clusters
        entries, width = [], 0
        for rows, own, (point, count) in zip(self.units.arms, terms, points, strict=True):
            column = np.zeros(rows.stop - rows.start, dtype=np.intp) if point is None else point
            for term in own:
                entries.append((term.own, cluster[rows], column + width))
                width += count
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        return ClusterTotals(
            ids,
            sparse.csr_array((values, places), (len(ids), width)),
            model,
            self.units.frame,
            self.units.repeats_by_cluster,
        )


def _sums(values: Floats, point: Ints | None, count: int) -> Floats:
    if point is None:
        return values.sum(keepdims=True)
    return sums_by(point, values, count)


def _products(first: Floats, second: Floats, point: Ints | None, count: int) -> Floats:
    return np.array([first @ second]) if point is None else sums_by(point, first * second, count)


def _by_point(q: Floats, scale: Floats, point: Ints | None, count: int) -> Floats:
    """Σ scale_i q_i by point, shape (p, count). With no `point`, all rows are at one."""
    if point is None:
        return (q @ scale)[:, None]
    if 0 < q.size <= 2**16:  # one call is quicker than one for each coefficient
        places = point + count * np.arange(len(q))[:, None]
        return _sums((q * scale).ravel(), places.ravel(), len(q) * count).reshape(-1, count)
    sums = np.zeros((len(q), count))
    for block in blocks(len(point) if len(q) else 0, max(2**16, 4 * count)):
        for total, row in zip(sums, q, strict=True):
            total += np.bincount(point[block], row[block] * scale[block], count)
    return sums
