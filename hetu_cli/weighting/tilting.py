"""The tilting functions h(e), which choose the population that the weights stand for."""

from collections.abc import Callable

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.odds import expit, probabilities

# From log odds to h and to e(1 - e) h'(e) / h(e), the slope of log h in the log odds.
Tilt = Callable[[Floats], tuple[Floats, Floats]]

# Log odds at which a score is within rounding of 0 or 1.
_EDGE = 36.0


def _ate(log_odds: Floats) -> tuple[Floats, Floats]:
    return np.ones(len(log_odds)), np.zeros(len(log_odds))


def _atc(log_odds: Floats) -> tuple[Floats, Floats]:
    e, complement = probabilities(log_odds)
    return complement, -e


def _overlap(log_odds: Floats) -> tuple[Floats, Floats]:
    e, complement = probabilities(log_odds)
    return e * complement, complement - e


def _matching(log_odds: Floats) -> tuple[Floats, Floats]:
    e, complement = probabilities(log_odds)
    # On the kink, where a balanced cell lands, rounding must not choose the side.
    slope = np.select([log_odds < -1e-9, log_odds > 1e-9], [complement, -e], 0.0)
    return np.minimum(e, complement), slope


def _entropy(log_odds: Floats) -> tuple[Floats, Floats]:
    e, complement = probabilities(log_odds)
    h = -e * np.log(e + 1e-320) - complement * np.log(complement + 1e-320)
    change = -e * complement * np.clip(log_odds, -800, 800)
    return h, np.divide(change, h, out=np.zeros(len(h)), where=h > 0)


NAMED: dict[str, Tilt] = {
    "ate": _ate,
    "att": probabilities,
    "atc": _atc,
    "overlap": _overlap,
    "matching": _matching,
    "entropy": _entropy,
}


def tilt_of(h: Callable[[Floats], Floats], log_odds: Floats) -> tuple[Floats, Floats]:
    """Any function of e as a `Tilt`. Its slope is a central difference, good to about 1e-10."""
    step = 1e-5

    def at(where: Floats) -> Floats:
        return h(expit(where))

    inside = np.clip(log_odds, -_EDGE, _EDGE)
    values = at(log_odds)
    if np.isnan(values).any():  # 0 * log(0) and its like: take the limit
        values = np.where(np.isnan(values), at(inside), values)
    with np.errstate(all="ignore"):
        slope = np.log(at(inside + step) / at(inside - step)) / (2 * step)
    return values, np.where(np.isfinite(slope), slope, 0.0)
