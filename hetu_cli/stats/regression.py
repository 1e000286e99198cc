"""Regressions of the outcome on treatment and the propensity terms, within one stratum."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, weighted_gram
from hetu_cli.stats.units import Units

HUBER = 1.345  # 95% efficient under normal errors
_MAD_OF_NORMAL = 0.6744897501960817


@dataclass(frozen=True)
class Slope:
    """The treatment's coefficient and its classical variance, which is 0 for a perfect fit."""

    estimate: float
    variance: float


def least_squares(outcome: Floats, q: Floats, units: Units) -> Slope:
    """Regress on treatment and the basis `q`, by taking the basis out of both."""
    both = np.stack([units.treated, outcome - outcome.mean()])
    total = both[1] @ both[1]
    both -= np.linalg.solve(q @ q.T, q @ both.T).T @ q
    treated, rest = both
    information = treated @ treated
    estimate = treated @ rest / information
    rest -= estimate * treated
    squares, df = rest @ rest, units.size - len(q) - 1
    perfect = df < 1 or squares <= 1e-22 * total or np.ptp(outcome) == 0
    return Slope(float(estimate), 0.0 if perfect else float(squares / df / information))


def remove_covariates(outcome: Floats, q: Floats, units: Units) -> Floats:
    """The outcome less the covariates' part of its Huber regression, with its mean unchanged.

    Each step starts from residuals, so a linear combination of the terms added to the outcome is
    gone after the first.
    """
    x = np.vstack([q, units.treated])
    sampling = units.times_sampling(np.ones(units.size))
    weights, residuals = sampling, outcome - np.median(outcome)
    beta, least = np.zeros(len(x)), 0.0
    for _ in range(200):
        step = np.linalg.solve(weighted_gram(x, weights), x @ (weights * residuals))
        beta += step
        residuals = residuals - step @ x
        scale = _robust_scale(np.abs(residuals), units.sampling)
        least = least or 1e-14 * scale
        if scale <= least or np.abs(step).max() < 1e-10 * scale:
            break
        weights = sampling * HUBER * scale / np.maximum(np.abs(residuals), HUBER * scale)
    return outcome - beta[1:-1] @ q[1:]


def _robust_scale(sizes: Floats, sampling: Floats | None) -> float:
    """The MAD, kept from collapsing where most outcomes are one value."""
    if sampling is None:
        middle = np.median(sizes)
    else:
        order = np.argsort(sizes)
        share = np.cumsum(sampling[order]) / sampling.sum()
        middle = sizes[order[np.searchsorted(share, [0.5 - 1e-12, 0.5 + 1e-12])]].mean()
    high = int(0.98 * (len(sizes) - 1))
    return float(max(middle / _MAD_OF_NORMAL, 0.01 * np.partition(sizes, high)[high]))
