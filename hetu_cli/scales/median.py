"""A stratum's median difference: the smallest d with P(D ≤ d) ≥ ½."""

from collections.abc import Callable

import numpy as np

from hetu_cli.scales.scale import Scale
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import Differences
from hetu_cli.stats.frame import Frame
from hetu_cli.stats.inference import NO_VARIATION, Estimate, standard_errors

MEDIAN_DIFFERENCE = Scale("median_difference", "median difference", None)
FLAT = 1e-12  # a cumulative weight this close to a level is at that level


def median_difference(stratum: Differences, critical: float, frame: Frame | None) -> Estimate:
    """Between the quantiles at ½ ± critical × SE, with the SE of P(D < d) + ½ P(D = d)."""

    def place(level: float) -> int:
        return int(np.searchsorted(stratum.cumulative[1:], level - FLAT))

    def at(level: float) -> float:
        value = float(stratum.values[place(level)])
        return 0.0 if abs(value) <= stratum.supports.tolerance else value

    kernel = np.zeros(len(stratum.values))
    kernel[: place(0.5)], kernel[place(0.5)] = 1.0, 0.5
    g = stratum.project(kernel) - kernel @ stratum.mass
    part = stratum.supports.part(g[:, None], np.zeros(1, dtype=np.intp))
    se = float(standard_errors(covariance([part], 1, frame))[0])
    return bracketed(at(0.5), se, critical, at)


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
