"""Score tests of adding a term to a regression, for many terms at once.

With z̃ a candidate's columns less their regression on the model's terms, the statistic is u'M⁻¹u,
where u = Σ s_i z̃_i and M = Σ var(s_i) z̃_i z̃_i'. It is χ² on as many columns as z̃ has left.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by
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


def of_treatment(fit: Fit, units: Units) -> Regression:
    return Regression(fit.basis.q, fit.score, fit.curvature, units.unit_weight)


def of_outcome(outcome: Floats, robust: bool, q: Floats, units: Units) -> Regression:
    """On the treatment and the basis `q`, with Huber's loss if `robust`."""
    x = np.vstack([q, units.treated])
    residuals = regress(outcome, x, units, robust, tolerance=0.01)[1]
    if np.abs(residuals).max() <= 1e-9 * np.abs(outcome - outcome[0]).mean():
        residuals = np.zeros(units.size)  # a perfect fit leaves only rounding error to explain
    sampling = units.times_sampling(np.ones(units.size))
    variance = sampling @ residuals**2 / sampling.sum() * units.count / max(units.count - len(x), 1)
    return Regression(x, sampling * residuals, sampling, variance * units.unit_weight)


class ScoreTests:
    """The tests of some candidates, which can be updated as if one of them had been added."""

    def __init__(self, model: Regression, covariates: Covariates, terms: Sequence[Term]) -> None:
        self.terms = _shortlist(model, covariates, terms)
        left, right, owner = covariates.factors(self.terms)
        self.columns = np.split(np.arange(len(owner)), np.flatnonzero(np.diff(owner)) + 1)
        p, size = len(model.q), len(model.q) + len(owner)
        weighted = isinstance(model.noise, np.ndarray)
        gram, spread, u = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
        for block in blocks(len(model.score), 2048):
            x = covariates.x[:, block]
            both = np.concatenate([model.q[:, block], x[left] * x[right]])
            scaled = both * model.curvature[block]
            gram += scaled @ both.T
            u += both @ model.score[block]
            if isinstance(model.noise, np.ndarray):
                spread += (scaled * model.noise[block]) @ both.T
        slopes = np.linalg.lstsq(gram[:p, :p], gram[:p, p:])[0]
        self.out = out = np.concatenate([-slopes.T, np.eye(len(owner))], axis=1)
        self.whole, self.u, self.gram = gram.diagonal()[p:], out @ u, out @ gram @ out.T
        self.spread = out @ spread @ out.T if weighted else self.gram * model.noise

    def log_p(self) -> Floats:
        """For each of `terms`; NaN for one that the model already has."""
        if all(len(own) == 1 for own in self.columns):
            variance = self.spread.diagonal()
            new = (self.gram.diagonal() > _ALIASED * self.whole) & (variance > 0)
            z = np.abs(self.u) / np.sqrt(np.where(new, variance, np.nan))
            return log_normal_tails(z)
        return np.array([self.test(own, self.spread[np.ix_(own, own)]) for own in self.columns])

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
        own = self.columns[place]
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
    return tests.test(tests.columns[0], totals @ totals.T)


def _shortlist(model: Regression, covariates: Covariates, terms: Sequence[Term]) -> list[Term]:
    """The likeliest of very many terms.

    They are ranked with only the intercept and their own two factors taken out. For every product
    at once, that needs just four products of matrices.
    """
    left, right, owner = covariates.factors(terms)
    size = len(model.score)
    if len(owner) <= SHORTLIST or size * len(owner) ** 2 <= _EXACT_WORK:
        return list(terms)
    used, places = np.unique(np.concatenate([[0], left, right]), return_inverse=True)
    j, k = places[1:].reshape(2, -1)
    u, second, third, fourth = np.zeros((4, len(used), len(used)))
    for block in blocks(size, 2048):
        x = covariates.x[used, block]
        u += (x * model.score[block]) @ x.T
    for block in list(blocks(size, 512))[:: size // 40_000 + 1]:  # some rows do for a variance
        x, weights = covariates.x[used, block], model.curvature[block]
        second += (x * weights) @ x.T
        third += (x * x * weights) @ x.T
        fourth += (x * x * weights) @ (x * x).T
    three = np.stack([0 * j, j, k], axis=1)
    gram = second[three[:, :, None], three[:, None, :]] + 1e-9 * second[0, 0] * np.eye(3)
    cross = np.stack([second[j, k], third[j, k], third[k, j]], axis=1)
    explained = (cross * np.linalg.solve(gram, cross[..., None])[..., 0]).sum(axis=1)
    explained = np.where(k == 0, second[j, 0] ** 2 / second[0, 0], explained)
    rest = np.maximum(fourth[j, k] - explained, 1e-6 * fourth[j, k] + 1e-300)
    widths = np.bincount(owner)
    ranked = np.argsort(-sums_by(owner, u[j, k] ** 2 / rest) / np.sqrt(widths), kind="stable")
    count = 1 + int(np.searchsorted(widths[ranked].cumsum(), SHORTLIST))
    return [terms[place] for place in sorted(ranked[:count])]
