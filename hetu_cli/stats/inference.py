"""From estimates and their covariance to intervals and p-values."""

from collections.abc import Callable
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
class Estimate:
    """A number with its interval. Where one is missing, `reason` says why."""

    estimate: float  # NaN where it is undefined
    se: float  # on the link's scale
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None
    reason: str | None = None
    p_adjusted: float | None = None

    @property
    def is_defined(self) -> bool:
        return not np.isnan(self.estimate)


@dataclass(frozen=True)
class Test:
    statistic: float | None
    p_value: float | None
    reason: str | None = None
    df: int | None = None  # of a χ² or F test
    method: Statistic | None = None  # of a U test
    mc_se: float | None = None  # where the p-value was simulated
    p_adjusted: float | None = None  # by Holm's method, over all the report's results


@dataclass(frozen=True)
class Link:
    """Estimates are made, and are normal, on a link's scale."""

    back: Callable[[float], float]  # to the scale that is reported
    null: float = 0.0  # no effect, on the link's scale


def _exp(value: float) -> float:
    return float(np.exp(min(value, 700.0)))


def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


DIFFERENCE, LOG, PROBABILITY = Link(float), Link(_exp), Link(_clip, 0.5)


def standard_errors(covariance: Covariance, rounding: float = ROUNDING) -> Floats:
    se = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return np.where(se > rounding, se, 0.0)


def wald(value: float, se: float, link: Link, alpha: float, df: float | None) -> Estimate:
    """The interval of an estimate on its link's scale, and the test of no effect."""
    if not se:
        return Estimate(link.back(value), se, reason=NO_VARIATION)
    margin = critical_value(alpha, df) * se
    low, high = sorted(map(link.back, (value - margin, value + margin)))
    p_value = float(two_sided(np.array((value - link.null) / se), df))
    return Estimate(link.back(value), se, low, high, p_value)


def global_test(
    u: Floats,
    covariance: Covariance,
    size: int,
    method: Statistic,
    seed: int,
    df: float | None = None,
) -> Test:
    """Test that every U is ½. `covariance` is nearly singular, and is never inverted."""
    departure, se = np.abs(u - 0.5), standard_errors(covariance)
    varies = se > 0
    if method == "sum_squares":
        total = float(departure @ departure)
        if not varies.any():
            return Test(size * total, None, NO_VARIATION, method=method)
        p_value = mixture_tail(eigenvalues(covariance), total, df)
        return Test(size * total, p_value, method=method)
    if method == "max":
        scale = np.full(len(u), size**-0.5)
    elif not varies.any() or (departure[~varies] > ROUNDING).any():
        return Test(None, None, NO_VARIATION, method=method)
    else:
        scale = np.where(varies, se, 1.0)
    statistic = float((departure / scale).max())
    if not varies.any():
        return Test(statistic, None, NO_VARIATION, method=method)
    scaled = (np.asarray(covariance) / scale / scale[:, None])[np.ix_(varies, varies)]
    p_values, errors = maximum_tail(scaled, np.array([statistic]), seed, df)
    return Test(statistic, float(p_values[0]), method=method, mc_se=float(errors[0]))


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
) -> Test:
    """The Wald test that all the estimates are equal."""
    count = len(estimates) - 1
    # Against the most precise estimate, the contrasts are as near independent as they can be.
    reference = int(np.argmin(covariance.diagonal()))
    contrasts = np.delete(np.eye(count + 1), reference, axis=0)
    contrasts[:, reference] = -1
    spread = contrasts @ covariance @ contrasts.T
    se = np.sqrt(np.maximum(spread.diagonal(), 0))
    if not se.all() or np.linalg.eigvalsh(spread / se / se[:, None])[0] < 1e-10:
        return Test(None, None, no_variance, count)
    z = contrasts @ estimates / se
    statistic = float(z @ np.linalg.solve(spread / se / se[:, None], z))
    return Test(statistic, wald_tail(statistic, count, df), df=count)
