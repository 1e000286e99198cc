"""Chained predictive mean matching: each hole gets the value of a row whose prediction is near.

The regression's variance and coefficients are drawn from their posterior, so that the copies differ
as much as the data leave open.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints

DONORS = 5
SWEEPS = 5
SPARE_ROWS = 10  # that a regression needs beyond its columns
_DIRECTIONS = 3  # in which a category's predictions are matched


@dataclass(frozen=True)
class Covariate:
    """A covariate as columns of numbers: one, or an indicator for each level but the first."""

    columns: Floats  # (k, n); whatever stands in a hole is ignored
    holes: Bools


def impute(
    variables: Sequence[Covariate], known: Floats, arms: Sequence[slice], rng: np.random.Generator
) -> tuple[list[Ints], list[int]]:
    """For each variable, the row whose value each row takes. Then those that had to borrow.

    `known` has the outcome, then any other predictors, shape (p, n).
    Each arm is imputed from its own rows, since a
    common model would pull the arms together. One with too few borrows from the whole stratum.
    """
    size = known.shape[1]
    treated = np.arange(size) < arms[0].stop
    x = np.vstack([np.ones(size), known, *(each.columns for each in variables), treated])
    ends = 1 + len(known) + np.cumsum([0, *(len(each.columns) for each in variables)])
    sources = [np.arange(size) for _ in variables]
    incomplete = [place for place, each in enumerate(variables) if each.holes.any()]

    for place in incomplete:  # to start with, any row's value will do
        own, gaps = slice(ends[place], ends[place + 1]), variables[place].holes
        x[own, gaps] = x[own, rng.choice(np.flatnonzero(~gaps), gaps.sum())]
    x[1:] -= x[1:].mean(axis=1, keepdims=True)
    x[1:] /= np.maximum(np.abs(x[1:]).max(axis=1, keepdims=True), 1e-300)

    borrowed: set[int] = set()
    for place in incomplete * (SWEEPS if len(incomplete) > 1 else 1):
        own, seen = slice(ends[place], ends[place + 1]), ~variables[place].holes
        others = np.delete(np.arange(len(x)), own)
        for arm in arms:
            holes = arm.start + np.flatnonzero(~seen[arm])
            rows, terms = arm.start + np.flatnonzero(seen[arm]), others[:-1]
            if len(holes) and len(rows) < len(terms) + SPARE_ROWS:
                borrowed.add(place)
                rows, terms = np.flatnonzero(seen), others
                if len(rows) < len(terms) + SPARE_ROWS:  # the outcome and the treatment matter most
                    terms = np.array([0, 1, others[-1]])
            if len(holes):
                predictors = x[terms]
                donors = rows[
                    _match(predictors[:, rows].T, x[own, rows].T, predictors[:, holes].T, rng)
                ]
                sources[place][holes], x[own, holes] = donors, x[own, donors]
    return sources, sorted(borrowed)


def _match(x: Floats, y: Floats, wanted: Floats, rng: np.random.Generator) -> Ints:
    """For each row of `wanted`, one of the rows of x whose predictions of y are nearest."""
    if not y.shape[1]:
        return rng.integers(len(x), size=len(wanted))
    fitted, drawn = _posterior(x, y, rng)
    offered, sought = x @ fitted, wanted @ drawn
    if y.shape[1] > _DIRECTIONS:
        axes = np.linalg.eigh(np.cov(offered.T))[1][:, -_DIRECTIONS:]
        offered, sought = offered @ axes, sought @ axes
    offered = offered.round(10)
    order = np.lexsort(offered.T) if y.shape[1] > 1 else np.argsort(offered[:, 0])
    offered, count = offered[order], min(DONORS, len(x))
    chosen = _nearest(offered, sought, count)[
        np.arange(len(sought)), rng.integers(count, size=len(sought))
    ]
    # Rows with the same prediction are equally near. Else the same five would give to every hole.
    starts = np.flatnonzero(np.append(True, (offered[1:] != offered[:-1]).any(axis=1)))
    run = np.searchsorted(starts, chosen, side="right")
    return order[rng.integers(starts[run - 1], np.append(starts, len(x))[run])]


def _posterior(x: Floats, y: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Least squares coefficients for each column of y, and a draw from their posterior."""
    from statsmodels.regression.linear_model import OLS  # slow to import

    # Directions in which these rows do not vary are left out, as aliased terms would be.
    values, vectors = np.linalg.eigh(x.T @ x)
    kept = values > 1e-10 * values[-1]
    root = vectors[:, kept] / np.sqrt(values[kept])
    basis = x @ root
    fitted = np.reshape(OLS(y, basis, hasconst=True).fit(method="qr").params, (kept.sum(), -1))
    squares = ((y - basis @ fitted) ** 2).sum(axis=0)
    sd = np.sqrt(squares / rng.chisquare(max(len(x) - kept.sum(), 1), len(squares)))
    return root @ fitted, root @ (fitted + sd * rng.standard_normal(fitted.shape))


def _nearest(offered: Floats, sought: Floats, count: int) -> Ints:
    """The `count` nearest offers to each, which in one dimension lie around its place in order."""
    if offered.shape[1] > 1:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(offered).query(sought, count)[1].reshape(len(sought), count)
    width = min(2 * count, len(offered))
    first = np.searchsorted(offered[:, 0], sought[:, 0]) - count
    around = first.clip(0, len(offered) - width)[:, None] + np.arange(width)
    ranks = np.argsort(np.abs(offered[around, 0] - sought), axis=1, kind="stable")
    return np.take_along_axis(around, ranks[:, :count], axis=1)
