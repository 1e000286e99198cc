"""The logit of treatment by maximum likelihood, with sampling weights v:

    score s_i = v_i (T_i - e_i)        curvature c_i = v_i e_i (1 - e_i)

Under separation the likelihood has no maximum, but the fit has a limit: the separated rows' scores
go to 0 or 1, and the other rows are fitted as if they were alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.units import Units
from hetu_cli.weighting import newton
from hetu_cli.weighting.basis import Basis, orthonormalise
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.separation import examine

STEPS = 14  # enough for an ordinary design; after so many, look for what holds the fit up
ROUNDS = 20  # of such looks
WARM_START_ROWS = 60_000


def fit_likelihood(
    columns: Sequence[Floats], units: Units, rows: Bools | None = None, before: Fit | None = None
) -> Fit:
    """Fit `logit e = x'β` on the chosen rows of `columns`, which `units` describes.

    The fit `before` any row was left out, or any column added, only speeds the search.
    """
    guess = None
    if before and before.basis.orthonormal:
        guess = before.log_odds if rows is None else before.log_odds[rows]
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _fit(columns, units, rows, guess)
    except (FloatingPointError, np.linalg.LinAlgError):  # values hundreds of digits apart
        raise NoFit(0, len(columns) + 1) from None


def _equations(
    sign: Floats, sampling: Floats | None, log_odds: Floats, rows: slice
) -> tuple[Floats, Floats, float]:
    """Scores, curvatures and the log likelihood. `sign` is 2T - 1."""
    margin = sign[rows] * log_odds  # the log odds of the row's own arm
    odds = np.exp(-np.abs(margin))  # of the less likely arm
    likelier = 1 / (1 + odds)
    score = sign[rows] * likelier * np.maximum(odds, margin <= 0)
    curvature = odds * likelier * likelier
    if sampling is None:  # logarithms are slow, and 512 factors of ½ or more cannot underflow
        products = np.multiply.reduceat(likelier, np.arange(0, len(likelier), 512))
        return score, curvature, float(np.minimum(margin, 0).sum() + np.log(products).sum())
    terms = np.minimum(margin, 0) + np.log(likelier)
    return score * sampling[rows], curvature * sampling[rows], float(terms @ sampling[rows])


def _fit(columns: Sequence[Floats], units: Units, rows: Bools | None, guess: Floats | None) -> Fit:
    """Seek the maximum. While separated rows stand in its way, set them aside and start again."""
    basis = orthonormalise(columns, units.size, rows)
    independent, rank = basis.kept, len(basis.q)
    free = np.ones(units.size, dtype=bool)  # the rows that are not separated
    rest, place = units, rows
    while True:
        found = _maximum(columns, place, rest, basis, guess)
        if not isinstance(found, np.ndarray):
            basis, maximum = found
            break
        free[free] = ~found
        rest, place, guess = units.keep(free), _within(rows, free), None
        if not rest.n_treated or not rest.n_control:
            raise NoFit(units.count, rank)
        basis = orthonormalise(columns, rest.size, place)

    unbounded = [index for index in independent if index not in basis.kept]
    if rest.size < units.size:
        if min(units.counts) < rank:
            raise NoFit(units.count - rest.count, rank, unbounded)
        q = np.zeros((len(basis.q), units.size))
        q[:, free] = basis.q
        basis = replace(basis, q=q, orthonormal=False)
    sign, log_odds = units.sign, maximum.beta @ basis.q
    if rest.size < units.size:
        log_odds[~free] = sign[~free] * np.inf
    score, curvature = newton.on_all_rows(partial(_equations, sign, units.sampling), log_odds)
    aliased = sorted(set(range(len(columns))) - set(independent))
    bread = np.linalg.inv(maximum.information).astype(float)
    return Fit(basis, maximum.beta, log_odds, score, curvature, bread, aliased, unbounded)


def _maximum(
    columns: Sequence[Floats], rows: Bools | None, units: Units, basis: Basis, guess: Floats | None
) -> tuple[Basis, newton.Point] | Bools:
    """The maximum and the basis that it was found on; or the separated rows, if there are any.

    Outliers can also hold a fit up, by distorting the basis. `examine` then gives a better one.
    """
    equations = partial(_equations, units.sign, units.sampling)
    beta = _first_guess(basis.q, units) if guess is None else basis.q @ guess / units.size
    for done in range(ROUNDS):
        point, converged = newton.solve(basis.q, equations, beta, STEPS)
        if converged and np.linalg.eigvalsh(point.information)[0] > 1e-8 * units.count:
            return basis, point
        flat = done >= ROUNDS // 2 and done % 2 == 0
        chosen = np.ones(units.size, dtype=bool) if rows is None else rows
        look = examine(columns, chosen, units, basis, point.beta, flat)
        if isinstance(look, np.ndarray):
            return look
        if converged and done:
            return basis, point
        basis, beta = look
    raise NoFit(0, len(basis.q))


def _first_guess(q: Floats, units: Units) -> Floats:
    """A first Newton step from zero; for many rows, the fit to a thirteenth of them."""
    start = q @ units.sign * (2 / units.size)
    if units.size < WARM_START_ROWS:
        return start
    some = np.zeros(units.size, dtype=bool)
    some[::13] = True
    part = units.keep(some)
    equations = partial(_equations, part.sign, part.sampling)
    point, converged = newton.solve(np.ascontiguousarray(q[:, ::13]), equations, start, STEPS)
    # A level that the subsample barely holds would start the full fit far from home.
    return point.beta if converged and np.linalg.eigvalsh(point.information)[0] > 5 else start


def _within(rows: Bools | None, free: Bools) -> Bools:
    if rows is None:
        return free.copy()
    chosen = rows.copy()
    chosen[rows] = free
    return chosen
