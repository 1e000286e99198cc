"""A stratum's median difference: the smallest d with P(D ≤ d) ≥ ½."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.scales.pairwise_u import locate, masses_beyond
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import Differences, Ladder, cumulated
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.inference import NO_VARIATION, Estimate, standard_errors
from hetu_cli.stats.quantiles import FLAT, Quantiles
from hetu_cli.stats.supports import Supports

MEDIAN_DIFFERENCE = Scale("median_difference", "median difference", None)
_Median = tuple[Callable[[float], float], Floats]  # D's quantile function; the median's g - θ


def median_difference(
    stratum: Differences, critical: float, frame: SamplingFrame | None
) -> Estimate:
    """Between the quantiles at ½ ± critical × SE, with the SE of P(D < d) + ½ P(D = d)."""
    at, g = _from_arms(stratum.supports) if stratum.is_shortcut else _from_table(stratum)
    part = stratum.supports.part(g[:, None], np.zeros(1, dtype=np.intp))
    se = float(standard_errors(covariance([part], 1, frame))[0])
    return bracketed(at(0.5), se, critical, at)


def _from_table(stratum: Differences) -> _Median:
    def place(level: float) -> int:
        return int(np.searchsorted(stratum.cumulative[1:], level - FLAT))

    def at(level: float) -> float:
        value = float(stratum.values[place(level)])
        return 0.0 if abs(value) <= stratum.supports.tolerance else value

    kernel = np.zeros(len(stratum.values))
    kernel[: place(0.5)], kernel[place(0.5)] = 1.0, 0.5
    return at, stratum.project(kernel) - kernel @ stratum.mass


def _from_arms(supports: Supports) -> _Median:
    """Exact, where the table is not."""
    arms, tolerance = (supports.treated, supports.control), supports.tolerance
    treated, control = (Ladder(arm.values, arm.masses, cumulated(arm.masses)) for arm in arms)
    at = cache(partial(Quantiles(control, treated, tolerance).at, middle=False))
    places = locate(treated.values - at(0.5), control.values, tolerance)
    above, below = masses_beyond(treated, control, *places)
    return at, np.concatenate([above, below]) - above @ treated.mass


def bracketed(
    estimate: float, se: float, critical: float, at: Callable[[float], float]
) -> Estimate:
    """Between the quantiles `at` ½ ± critical × `se`. Its own SE is the one that those imply."""
    margin = critical * se
    if not margin:
        return Estimate(estimate, 0.0, reason=NO_VARIATION)
    if margin >= 0.5 - 2 * FLAT:
        return Estimate(estimate, np.nan, reason="the strata are too small to bound the median")
    low, high = at(0.5 - margin), at(0.5 + margin)
    return Estimate(estimate, (high - low) / (2 * critical), low, high)
