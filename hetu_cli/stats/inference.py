"""From estimates and their covariance to intervals and p-values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.blocks import Covariance, eigenvalues
from hetu_cli.stats.reference import (
    critical_value,
    maximum_tail,
    mixture_tail,
    two_sided,
    wald_tail,
)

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
    p_adjusted: float | None = None  # by Holm's method, over all the report's results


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


def standard_errors(covariance: Covariance, rounding: float = ROUNDING) -> Floats:
    se = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return np.where(se > rounding, se, 0.0)


def wald(estimate: float, se: float, alpha: float, df: float | None, probability: bool) -> Wald:
    """A test of ½ with an interval inside [0, 1] for a probability; otherwise a test of 0."""
    if not se:
        return Wald(None, None, None, NO_VARIATION)
    margin = critical_value(alpha, df) * se
    low, high, null = estimate - margin, estimate + margin, 0.0
    if probability:
        low, high, null = max(low, 0.0), min(high, 1.0), 0.5
    return Wald(low, high, float(two_sided(np.array((estimate - null) / se), df)), None)


def global_test(
    u: Floats,
    covariance: Covariance,
    size: int,
    method: Statistic,
    seed: int,
    df: float | None = None,
) -> GlobalTest:
    """Test that every U is ½. `covariance` is nearly singular, and is never inverted."""
    departure, se = np.abs(u - 0.5), standard_errors(covariance)
    varies = se > 0
    if method == "sum_squares":
        total = float(departure @ departure)
        if not varies.any():
            return GlobalTest(method, size * total, None, reason=NO_VARIATION)
        p_value = mixture_tail(eigenvalues(covariance), total, df)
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
    scaled = (np.asarray(covariance) / scale / scale[:, None])[np.ix_(varies, varies)]
    p_values, errors = maximum_tail(scaled, np.array([statistic]), seed, df)
    return GlobalTest(method, statistic, float(p_values[0]), float(errors[0]))


def adjust_p_values(
    u: Floats, covariance: Covariance, method: Adjustment, seed: int, df: float | None
) -> Floats:
    """Adjusted pairwise p-values. A pair that has none gets NaN, and still counts in the family."""
    se = standard_errors(covariance)
    varies = se > 0
    z = np.abs(u[varies] - 0.5) / se[varies]
    p, count = two_sided(z, df), len(u)
    order, ranks = np.argsort(p), np.arange(len(p))
    if method == "bonferroni":
        p = p * count
    elif method == "holm":
        p = holm(p, count)
    elif method == "bh":
        p[order] = np.minimum.accumulate((p[order] * count / (ranks + 1))[::-1])[::-1]
    elif method == "simultaneous" and len(p):
        correlation = np.asarray(covariance)[np.ix_(varies, varies)] / se[varies] / se[varies, None]
        p = maximum_tail(correlation, z, seed, df)[0]
    adjusted = np.full(count, np.nan)
    adjusted[varies] = np.minimum(p, 1.0)
    return adjusted


def holm(p: Floats, count: int) -> Floats:
    """Holm's adjustment in a family of `count` tests, of which these have p-values."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * (count - np.arange(len(p))))
    return np.minimum(adjusted, 1.0)


def equality_test(
    estimates: Floats, covariance: Floats, df: float | None, no_variance: str
) -> ChiSquareTest:
    """The Wald test that all the estimates are equal."""
    count = len(estimates) - 1
    # Against the most precise estimate, the contrasts are as near independent as they can be.
    reference = int(np.argmin(covariance.diagonal()))
    contrasts = np.delete(np.eye(count + 1), reference, axis=0)
    contrasts[:, reference] = -1
    spread = contrasts @ covariance @ contrasts.T
    se = np.sqrt(np.maximum(spread.diagonal(), 0))
    if not se.all() or np.linalg.eigvalsh(spread / se / se[:, None])[0] < 1e-10:
        return ChiSquareTest(None, count, None, no_variance)
    z = contrasts @ estimates / se
    statistic = float(z @ np.linalg.solve(spread / se / se[:, None], z))
    return ChiSquareTest(statistic, count, wald_tail(statistic, count, df))
