"""From estimates and their covariance to intervals and p-values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from hetu_cli.arrays import Floats, blocks
from hetu_cli.stats.chi_square_sum import SMALLEST_P, upper_tail

Statistic = Literal["sum_squares", "max", "max_z"]
Adjustment = Literal["holm", "bonferroni", "bh", "simultaneous", "none"]

NO_VARIATION = "the estimated variance is zero: the outcomes compared are constant or never overlap"
ROUNDING = 1e-10  # an SE of a probability below this is rounding error


@dataclass(frozen=True)
class GlobalTest:
    """The test that every pairwise u is 0.5. mc_se is null unless the p-value was simulated."""

    method: Literal["sum_squares", "max", "max_z"]
    statistic: float | None
    p_value: float | None
    mc_se: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class ChiSquareTest:
    """A test that the strata share one mean effect."""

    statistic: float | None
    df: int
    p_value: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Wald:
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    reason: str | None


def critical_value(alpha: float) -> float:
    return float(-ndtri(alpha / 2))


def standard_errors(covariance: Floats, rounding: float = ROUNDING) -> Floats:
    se = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return np.where(se > rounding, se, 0.0)


def two_sided(z: Floats) -> Floats:
    return np.maximum(2 * ndtr(-np.abs(z)), SMALLEST_P)


def wald(estimate: float, se: float, alpha: float, probability: bool) -> Wald:
    """A z test of ½ with an interval inside [0, 1] for a probability; otherwise a z test of 0."""
    if not se:
        return Wald(None, None, None, NO_VARIATION)
    margin = critical_value(alpha) * se
    low, high, null = estimate - margin, estimate + margin, 0.0
    if probability:
        low, high, null = max(low, 0.0), min(high, 1.0), 0.5
    return Wald(low, high, float(two_sided(np.array((estimate - null) / se))), None)


def global_test(
    u: Floats, covariance: Floats, size: int, method: Statistic, seed: int
) -> GlobalTest:
    """Test that every U is ½. `covariance` is nearly singular, and is never inverted."""
    departure, se = np.abs(u - 0.5), standard_errors(covariance)
    varies = se > 0
    if method == "sum_squares":
        total = float(departure @ departure)
        if not varies.any():
            return GlobalTest(method, size * total, None, reason=NO_VARIATION)
        eigenvalues = np.linalg.eigvalsh(covariance)
        p_value = upper_tail(eigenvalues[eigenvalues > 1e-14 * eigenvalues[-1]], total)
        return GlobalTest(method, size * total, p_value)
    if method == "max":
        scale = np.full(len(u), size**-0.5)
    elif not varies.any() or (departure[~varies] > ROUNDING).any():
        return GlobalTest(method, None, None, reason=NO_VARIATION)
    else:
        scale = np.where(varies, se, 1.0)
    statistic = float((departure / scale).max())
    if not varies.any():
        return GlobalTest(method, statistic, None, reason=NO_VARIATION)
    scaled = (covariance / scale / scale[:, None])[np.ix_(varies, varies)]
    p_values, errors = _maximum_tail(scaled, np.array([statistic]), seed)
    return GlobalTest(method, statistic, float(p_values[0]), float(errors[0]))


def adjust_p_values(u: Floats, covariance: Floats, method: Adjustment, seed: int) -> Floats:
    """Adjusted pairwise p-values. A pair that has none gets NaN, and still counts in the family."""
    se = standard_errors(covariance)
    varies = se > 0
    z = np.abs(u[varies] - 0.5) / se[varies]
    p, count = two_sided(z), len(u)
    order, ranks = np.argsort(p), np.arange(len(p))
    if method == "bonferroni":
        p = p * count
    elif method == "holm":
        p[order] = np.maximum.accumulate(p[order] * (count - ranks))
    elif method == "bh":
        p[order] = np.minimum.accumulate((p[order] * count / (ranks + 1))[::-1])[::-1]
    elif method == "simultaneous" and len(p):
        correlation = covariance[np.ix_(varies, varies)] / se[varies] / se[varies, None]
        p = _maximum_tail(correlation, z, seed)[0]
    adjusted = np.full(count, np.nan)
    adjusted[varies] = np.minimum(p, 1.0)
    return adjusted


def equality_test(estimates: Floats, covariance: Floats, no_variance: str) -> ChiSquareTest:
    """The Wald test that all the estimates are equal."""
    df = len(estimates) - 1
    # Against the most precise estimate, the contrasts are as near independent as they can be.
    reference = int(np.argmin(covariance.diagonal()))
    contrasts = np.delete(np.eye(df + 1), reference, axis=0)
    contrasts[:, reference] = -1
    spread = contrasts @ covariance @ contrasts.T
    se = np.sqrt(np.maximum(spread.diagonal(), 0))
    if not se.all() or np.linalg.eigvalsh(spread / se / se[:, None])[0] < 1e-10:
        return ChiSquareTest(None, df, None, no_variance)
    z = contrasts @ estimates / se
    statistic = float(z @ np.linalg.solve(spread / se / se[:, None], z))
    return ChiSquareTest(statistic, df, max(float(chdtrc(df, statistic)), SMALLEST_P))


def _maximum_tail(covariance: Floats, levels: Floats, seed: int) -> tuple[Floats, Floats]:
    """P(max |Z_k| ≥ level) for Z ~ N(0, covariance), and its Monte Carlo error.

    The simulated value is held between two exact bounds, the largest single tail and their sum,
    so it is exact for one pair and stays informative beyond the reach of the draws.
    """
    count = len(covariance)
    sd = np.sqrt(covariance.diagonal())
    least = two_sided(levels / sd.max())
    if count == 1:
        return least, np.zeros(len(levels))
    most = np.array([two_sided(level / sd).sum() for level in levels])
    # Unlike the eigenvectors, the symmetric root does not flip sign under rounding.
    eigenvalues, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    draws = 100_000 if count <= 500 else 20_000
    rng = np.random.default_rng(seed)
    maxima = np.empty(draws)
    for block in blocks(draws, 2048):
        normal = rng.standard_normal((count, block.stop - block.start))
        maxima[block] = np.abs(root @ normal).max(axis=0)
    beyond = np.array([np.count_nonzero(maxima >= level) for level in levels])
    p = np.clip((beyond + 1) / (draws + 1), least, np.minimum(most, 1.0))
    return p, np.minimum(np.sqrt(p * (1 - p) / draws), most - least)
