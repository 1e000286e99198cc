"""Score tests of adding a term to a regression, for many terms at once.

With z̃ a candidate's columns less their regression on the model's terms, the statistic is u'M⁻¹u,
where u = Σ s_i z̃_i and M = Σ var(s_i) z̃_i z̃_i'. It is χ² on as many columns as z̃ has left.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by, weighted_gram
from hetu_cli.memo import Memo, once
from hetu_cli.stats.regression import regress
from hetu_cli.stats.tails import chi_square_tail, log_normal_tails
from hetu_cli.stats.units import Units
from hetu_cli.weighting.candidates import Covariates, Term
from hetu_cli.weighting.fit import Fit

SHORTLIST = 80  # columns that get an exact test, where there are too many for all to
_EXACT_WORK = 3e7  # rows × columns², up to which all do anyway
_ALIASED = 1e-8  # the share of a column's variance below which the model already has it


@dataclass(frozen=True)
class Regression:
    """A fitted regression as a score test sees it."""

    q: Floats  # (p, n): its terms
    score: Floats  # s_i
    curvature: Floats
    noise: Floats | float  # var(s_i) over the curvature
    memo: Memo | None = None  # shared by those of one set of covariates and one curvature


def of_treatment(fit: Fit, units: Units) -> Regression:
    return Regression(fit.basis.q, fit.score, fit.curvature, units.unit_weight)


def of_outcome(
    outcome: Floats, robust: bool, q: Floats, units: Units, memo: Memo | None = None
) -> Regression:
    """On the treatment and the basis `q`, with Huber's loss if `robust`."""
    x = np.vstack([q, units.treated])
    residuals = regress(outcome, x, units, robust, tolerance=0.01)[1]
    if np.abs(residuals).max() <= 1e-9 * np.abs(outcome - outcome[0]).mean():
        residuals = np.zeros(units.size)  # a perfect fit leaves only rounding error to explain
    sampling = units.times_sampling(np.ones(units.size))
    variance = sampling @ residuals**2 / sampling.sum() * units.count / max(units.count - len(x), 1)
    return Regression(x, sampling * residuals, sampling, variance * units.unit_weight, memo)


class ScoreTests:
    """The tests of some candidates. If they are `joint`, the covariances between candidates are
    found too, and the tests can then be updated as if one of them had been added."""

    def __init__(
        self, model: Regression, covariates: Covariates, terms: Sequence[Term], joint: bool = False
    ) -> None:
        self.terms = _shortlist(model, covariates, terms)
        left, right, self.owner = covariates.factors(self.terms)
        self.single = len(self.owner) == len(self.terms)  # whether each is one column
        self.joint = joint or not self.single
        weights = [model.curvature]
        if isinstance(model.noise, np.ndarray):
            weights.append(model.curvature * model.noise)
        p, size = len(model.q), len(model.q) + len(left)
        grams, u = np.zeros((len(weights), size, size)), np.zeros(size)
        for block in blocks(len(model.score), 1024):
            q, x = model.q[:, block], covariates.x[:, block]
            z = x[left]
            z *= x[right]
            u[:p] += q @ model.score[block]
            u[p:] += z @ model.score[block]
            for gram, own in zip(grams, weights, strict=True):
                gram[:p, :p] += weighted_gram(q, own[block])
                gram[:p, p:] += (q * own[block]) @ z.T
                if self.joint:
                    gram[p:, p:] += weighted_gram(z, own[block])
                else:
                    gram.flat[p * (size + 1) :: size + 1] += (z * z) @ own[block]
        grams[:, p:, :p] = grams[:, :p, p:].transpose(0, 2, 1)
        slopes = _solve(grams[0, :p, :p], grams[0, :p, p:])
        self.out = out = np.concatenate([-slopes.T, np.eye(len(left))], axis=1)
        self.whole, self.u = grams[0].diagonal()[p:], out @ u
        self.gram, *spread = out @ grams @ out.T
        self.spread = spread[0] if spread else self.gram * model.noise

    def columns(self, place: int) -> Ints:
        """Those of one of `terms`."""
        return np.flatnonzero(self.owner == place)

    def log_p(self) -> Floats:
        """For each of `terms`; NaN for one that the model already has."""
        if self.single:
            variance = self.spread.diagonal()
            new = (self.gram.diagonal() > _ALIASED * self.whole) & (variance > 0)
            return log_normal_tails(self.u / np.sqrt(np.where(new, variance, np.nan)))
        columns = map(self.columns, range(len(self.terms)))
        return np.array([self.test(own, self.spread[np.ix_(own, own)]) for own in columns])

    def test(self, own: Ints, spread: Floats) -> float:
        """log p of these columns, with this variance for their u."""
        free = self._free(own)
        if not free.shape[1] or not spread.any():
            return np.nan
        u = free.T @ self.u[own]
        statistic = max(float(u @ np.linalg.lstsq(free.T @ spread @ free, u)[0]), 0.0)
        p = chi_square_tail(statistic, len(u))
        return float(np.log(p)) if p > 1e-300 else -(statistic - len(u)) / 2

    def add(self, place: int) -> None:
        """Take a term out of the others. This is exact for least squares, and else near enough."""
        assert self.joint
        own = self.columns(place)
        free = self._free(own)
        sweep = np.eye(len(self.u))
        sweep[:, own] -= self.gram[:, own] @ free @ free.T
        self.u, self.gram = sweep @ self.u, sweep @ self.gram @ sweep.T
        self.spread = sweep @ self.spread @ sweep.T

    def _free(self, own: Ints) -> Floats:
        """Combinations of these columns that the model lacks, each of unit information."""
        scale = np.sqrt(self.whole[own]) + 1e-150
        values, vectors = np.linalg.eigh(self.gram[np.ix_(own, own)] / scale / scale[:, None])
        new = values > _ALIASED
        return vectors[:, new] / np.sqrt(values[new]) / scale[:, None]


def clustered_log_p(model: Regression, covariates: Covariates, term: Term, cluster: Ints) -> float:
    """One term's test, with the variance of its totals by cluster."""
    tests = ScoreTests(model, covariates, [term])
    rest = tests.out @ np.vstack([model.q, *covariates.columns([term])])
    totals = np.array([sums_by(cluster, row * model.score) for row in rest])
    return tests.test(tests.columns(0), totals @ totals.T)


def _solve(gram: Floats, cross: Floats) -> Floats:
    """By elimination; or, where the terms are all but aliased, by the far slower SVD."""
    with suppress(np.linalg.LinAlgError):
        if np.linalg.cholesky(gram).diagonal().min() ** 2 > 1e-6 * gram.diagonal().max():
            return np.linalg.solve(gram, cross).astype(float)
    return np.linalg.lstsq(gram, cross)[0].astype(float)


def _shortlist(model: Regression, covariates: Covariates, terms: Sequence[Term]) -> list[Term]:
    """The likeliest of very many terms.

    They are ranked with only the intercept and their own two factors taken out. For every product
    at once, that needs just four products of matrices.
    """
    left, right, owner = covariates.factors(terms)
    size = len(model.score)
    if len(owner) <= SHORTLIST or size * len(owner) ** 2 <= _EXACT_WORK:
        return list(terms)
    is_used = np.bincount(np.concatenate([[0], left, right])) > 0
    used, places = np.flatnonzero(is_used), is_used.cumsum() - 1
    j, k = places[left], places[right]
    u = np.zeros((len(used), len(used)))
    for block in blocks(size, 2048):
        x = covariates.x[used, block]
        u += (x * model.score[block]) @ x.T
    variances = partial(_product_variances, covariates.x, used, model.curvature)
    rest = once(model.memo, ("variances", used.tobytes()), variances)
    widths = np.bincount(owner)
    ranked = np.argsort(-sums_by(owner, u[j, k] ** 2 / rest[j, k]) / np.sqrt(widths), kind="stable")
    count = 1 + int(np.searchsorted(widths[ranked].cumsum(), SHORTLIST))
    return [terms[place] for place in sorted(ranked[:count])]


def _product_variances(every: Floats, used: Ints, weights: Floats) -> Floats:
    """At (j, k), the sum of squares of x_j x_k less its regression on 1, x_j and x_k.

    x is the `used` rows, the ones first. At (j, 0), a main effect, only the 1 is taken out.
    """
    size = len(weights)
    second, third, fourth = np.zeros((3, len(used), len(used)))
    for block in list(blocks(size, 512))[:: size // 40_000 + 1]:  # some rows do for a variance
        x = every[used, block]
        scaled = x * np.sqrt(weights[block])
        squares = x * scaled
        second += scaled @ scaled.T
        third += squares @ scaled.T
        fourth += squares @ squares.T
    ridge = 1e-9 * second[0, 0]
    total, sums = second[0, 0] + ridge, second[:, :1]
    # Take out the 1, then x_j, then what is left of x_k.
    between, with_j = second - sums * sums.T / total, third - second * sums / total
    variance = between.diagonal()[:, None] + ridge
    slope = between / variance
    explained = second**2 / total + with_j**2 / variance
    explained += (with_j.T - slope * with_j) ** 2 / (variance.T - slope * between)
    explained[:, 0] = second[:, 0] ** 2 / second[0, 0]
    return np.maximum(fourth - explained, 1e-6 * fourth + 1e-300)
