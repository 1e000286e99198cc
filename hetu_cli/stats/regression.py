"""Regressions of the outcome on treatment and the propensity terms, within one stratum."""

import numpy as np

from hetu_cli.arrays import Floats, at_ranks, blocks, weighted_gram
from hetu_cli.stats.units import Units

HUBER = 1.345  # 95% efficient under normal errors
_MAD_OF_NORMAL = 0.6744897501960817


def least_squares(outcome: Floats, q: Floats, units: Units) -> tuple[float, float]:
    """The treatment's coefficient and its classical variance, which is 0 for a perfect fit.

    The orthonormal basis `q` is first taken out of both treatment and outcome.
    """
    both = np.stack([units.treated, outcome - outcome.mean()])
    gram = units.size * np.eye(len(q))
    if units.repeats is not None:
        both, q = both * np.sqrt(units.repeats), q * np.sqrt(units.repeats)
        gram = q @ q.T
    total, parts = both[1] @ both[1], list(blocks(units.size))
    for _ in range(2):  # the second pass takes out the rounding error of the basis
        cross = sum(np.array([q[:, part] @ each for each in both[:, part]]) for part in parts)
        slopes = np.linalg.solve(gram, np.transpose(cross)).T
        if np.abs(slopes[0]).max() < 1e-13:
            break
        for part in parts:
            both[:, part] -= slopes @ q[:, part]
    treated, rest = both
    information = treated @ treated
    estimate = treated @ rest / information
    rest -= estimate * treated
    squares, df = rest @ rest, units.count - len(q) - 1
    perfect = df < 1 or squares <= 1e-22 * total or np.ptp(outcome) == 0
    return float(estimate), 0.0 if perfect else float(squares / df / information)


def remove_covariates(outcome: Floats, q: Floats, units: Units) -> Floats:
    """The outcome less the covariates' part of its Huber regression, with its mean unchanged."""
    beta, _ = regress(outcome, np.vstack([q, units.treated]), units)
    part = beta[1:-1] @ q[1:]
    return outcome - (
        part if units.sampling is None else part - np.average(part, weights=units.sampling)
    )


def regress(
    outcome: Floats, x: Floats, units: Units, robust: bool = True, tolerance: float = 1e-10
) -> tuple[Floats, Floats]:
    """Coefficients on the rows of x, and residuals: clipped at Huber's bound if `robust`.

    The intercept is from the outcome's median. Each step starts from residuals, so a combination
    of the terms added to the outcome is gone after the first. The scale is estimated again at each.
    """
    sampling = units.times_sampling(np.ones(units.size))
    median = at_ranks(outcome, [(units.size - 1) // 2, units.size // 2], None).mean()
    weights, residuals = sampling, outcome - median
    beta, least = np.zeros(len(x)), 0.0
    for _ in range(200):
        step = np.linalg.solve(weighted_gram(x, weights), x @ (weights * residuals))
        beta += step
        residuals = residuals - step @ x
        if not robust:
            return beta, residuals
        sizes = np.abs(residuals)
        scale = _robust_scale(sizes, units)
        least = least or 1e-14 * scale
        if scale <= least or np.abs(step).max() < tolerance * scale:
            break
        weights = sampling * (HUBER * scale) / np.maximum(sizes, HUBER * scale)
    return beta, np.clip(residuals, -HUBER * scale, HUBER * scale)


def _robust_scale(sizes: Floats, units: Units) -> float:
    """The MAD, kept from collapsing where most outcomes are one value."""
    last = units.count - 1
    low, high, far = at_ranks(sizes, [last // 2, (last + 1) // 2, int(0.98 * last)], units.repeats)
    if units.sampling is not None:
        order = np.argsort(sizes)
        share = np.cumsum(units.sampling[order]) / units.sampling.sum()
        low, high = sizes[order[np.searchsorted(share, [0.5 - 1e-12, 0.5 + 1e-12])]]
    return float(max((low + high) / 2 / _MAD_OF_NORMAL, 0.01 * far))
