"""A stratum's propensity model, including the limit that a fit tends to under separation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.arrays import Bools, Floats, weighted_gram
from hetu_cli.stats.odds import probabilities
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import Basis, orthonormalise
from hetu_cli.weighting.newton import maximise, persevere
from hetu_cli.weighting.separation import examine

ROUNDS = 20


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
    columns: Sequence[Floats],
    units: Units,
    rows: Bools | None = None,
    before: PropensityFit | None = None,
) -> PropensityFit:
    """Fit `logit e = x'β` on the chosen rows of `columns`, which `units` describes.

    The fit `before` any row was left out only speeds the search.
    """
    guess = before.log_odds[rows] if before and before.basis.orthonormal else None
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _fit(columns, units, rows, guess)
    except (FloatingPointError, np.linalg.LinAlgError):  # values hundreds of digits apart
        raise NoFit(0, len(columns) + 1) from None


def _fit(
    columns: Sequence[Floats], units: Units, rows: Bools | None, guess: Floats | None
) -> PropensityFit:
    basis = orthonormalise(columns, units.size, rows)
    everywhere, rank = basis.kept, len(basis.q)
    active, remaining = np.ones(units.size, dtype=bool), units
    start, stalled = None, 0
    while True:
        problem = basis.q, remaining.treated, remaining.sampling
        maximum = maximise(*problem, guess) if start is None else persevere(*problem, start)
        if maximum.converged and np.linalg.eigvalsh(maximum.information)[0] > 1e-8 * units.size:
            break
        flat = stalled >= ROUNDS // 2 and stalled % 2 == 0
        look = examine(columns, _within(rows, active), remaining, basis, maximum.beta, flat)
        if look.separated.any():
            active[active] = ~look.separated
            remaining, guess, start, stalled = units.keep(active), None, None, 0
            if not remaining.n_treated or not remaining.n_control:
                raise NoFit(units.size, rank)
            basis = orthonormalise(columns, remaining.size, _within(rows, active))
        elif maximum.converged and start is not None:
            break
        elif (stalled := stalled + 1) == ROUNDS:
            raise NoFit(0, rank)
        else:
            basis, start = look.basis, look.beta

    separated = units.size - remaining.size
    unbounded = [index for index in everywhere if index not in basis.kept]
    if separated and min(units.n_treated, units.n_control) < rank:
        raise NoFit(separated, rank, unbounded)
    log_odds = maximum.beta @ basis.q
    if separated:
        q = np.zeros((len(basis.q), units.size))
        q[:, active] = basis.q
        basis = replace(basis, q=q, orthonormal=False)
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
