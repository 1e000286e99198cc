"""A stratum's median difference: the smallest d with P(D ≤ d) ≥ ½."""

import numpy as np

from hetu_cli.scales.scale import FLAT, Quantile, bracketed
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import Differences
from hetu_cli.stats.frame import Frame
from hetu_cli.stats.inference import standard_errors


def median_difference(stratum: Differences, critical: float, frame: Frame | None) -> Quantile:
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
    return bracketed(at(0.5), critical * se, at)
