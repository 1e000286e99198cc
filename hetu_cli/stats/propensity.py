"""A stratum's propensity model, including the limit that a fit tends to under separation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.basis import Basis, orthonormalise, weighted_gram
from hetu_cli.stats.logit import Maximum, maximise
from hetu_cli.stats.odds import probabilities
from hetu_cli.stats.units import Units

ROUNDS = 12
# Log odds of a row's own arm beyond which it may be separated, and not merely well predicted.
SUSPECT = 7.0


class NoFit(Exception):
    """The likelihood has no usable maximum."""

    def __init__(self, separated: int, rank: int, terms: Sequence[int] = ()) -> None:
        super().__init__(separated, rank, terms)
        self.separated = separated  # rows whose arm is predicted perfectly; 0 if it only stalled
        self.rank = rank
        self.terms = terms


@dataclass(frozen=True)
class PropensityFit:
    """A fitted logit. Separated rows have infinite log odds, and zeros in the basis."""

    basis: Basis
    beta: Floats
    log_odds: Floats
    inverse_information: Floats
    aliased: list[int]  # design columns that others determine
    unbounded: list[int]  # design columns that only the separated rows tell apart
    separated: int

    def residuals(self, units: Units) -> Floats:
        """T - e."""
        e, complement = probabilities(self.log_odds)
        return np.concatenate([complement[units.arms[0]], -e[units.arms[1]]])


def fit_propensity(
    columns: Sequence[Floats], units: Units, rows: Bools | None = None
) -> PropensityFit:
    """Fit `logit e = x'β` on the chosen rows of `columns`, which `units` describes."""
    basis = orthonormalise(columns, units.size, rows)
    everywhere, rank = basis.kept, len(basis.q)
    active, remaining = np.ones(units.size, dtype=bool), units
    start, stalled = None, 0
    while True:
        maximum = maximise(basis.q, remaining.treated, remaining.sampling, start)
        found = _separated(basis.q, remaining, maximum)
        if found is None and maximum.converged:
            break
        if found is None:
            start, stalled = maximum.beta, stalled + 1
            if stalled == ROUNDS:
                raise NoFit(0, rank)
            continue
        active[active] = ~found
        remaining, start = units.keep(active), None
        if not remaining.n_treated or not remaining.n_control:
            raise NoFit(units.size, rank)
        basis = orthonormalise(columns, remaining.size, _within(rows, active))

    separated = units.size - remaining.size
    unbounded = [index for index in everywhere if index not in basis.kept]
    if separated and min(units.n_treated, units.n_control) < rank:
        raise NoFit(separated, rank, unbounded)
    log_odds = maximum.beta @ basis.q
    if separated:
        q = np.zeros((len(basis.q), units.size))
        q[:, active] = basis.q
        basis = Basis(q, basis.kept, basis.to_design)
        log_odds = np.where(active, maximum.beta @ q, np.where(units.treated, np.inf, -np.inf))
    aliased = sorted(set(range(len(columns))) - set(everywhere))
    inverse = np.linalg.inv(maximum.information).astype(float)
    return PropensityFit(basis, maximum.beta, log_odds, inverse, aliased, unbounded, separated)


def coefficient_covariance(fit: PropensityFit, units: Units) -> Floats:
    """The covariance of β on the basis; a sandwich where weights or clusters call for one."""
    bread = fit.inverse_information
    weighted = units.sampling is not None and np.ptp(units.sampling) > 0
    if units.cluster is not None:
        ids, cluster = np.unique(units.cluster, return_inverse=True)
        if 1 < len(ids) < units.size:
            score = units.times_sampling(fit.residuals(units))
            totals = np.array([np.bincount(cluster, score * row) for row in fit.basis.q])
            return bread @ (totals @ totals.T) @ bread * len(ids) / (len(ids) - 1)
    if weighted:
        score = units.times_sampling(fit.residuals(units))
        return bread @ weighted_gram(fit.basis.q, score**2) @ bread
    return bread if units.sampling is None else bread * units.sampling[0]


def _within(rows: Bools | None, active: Bools) -> Bools:
    if rows is None:
        return active
    chosen = rows.copy()
    chosen[rows] = active
    return chosen


def _separated(q: Floats, units: Units, maximum: Maximum) -> Bools | None:
    """Rows that some direction of β fits ever better while leaving every other row as it is."""
    if maximum.converged and np.linalg.eigvalsh(maximum.information)[0] > 1e-8 * units.size:
        return None
    sign = 2 * units.treated - 1
    margin = sign * (maximum.beta @ q)
    if (margin > 1e-6).all():
        return np.ones(units.size, dtype=bool)
    suspect = margin > SUSPECT
    if not suspect.any():
        return None
    free = null_space(weighted_gram(q, (~suspect).astype(float)), rcond=1e-13)
    if not free.size:
        return None
    gains = (free.T @ q[:, suspect] * sign[suspect]).T
    gains[np.abs(gains) < 1e-8 * max(1.0, np.abs(gains).max())] = 0.0
    found = np.zeros(units.size, dtype=bool)
    found[suspect] = _improvable(gains, free.T @ maximum.beta)
    return found if found.any() else None


def _improvable(gains: Floats, hint: Floats) -> Bools:
    """Where `gains @ b` is positive, for a b that makes it nowhere negative."""
    gain = gains @ hint
    if gain.min() < 0:
        bounds = np.unique(gains.round(10), axis=0)
        program = linprog(-bounds.sum(axis=0), -bounds, np.zeros(len(bounds)), bounds=(-1, 1))
        gain = gains @ program.x if program.success else np.zeros(len(gains))
    return gain > 1e-6 * max(1.0, gain.max())
