"""Measures of how far a stratum's scores and weights can be trusted."""

import numpy as np

from hetu_cli.arrays import Bools, Floats, sums_by, weighted_gram
from hetu_cli.stats.odds import probabilities
from hetu_cli.stats.tails import chi_square_tail
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.fit import NoFit
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.tilting import Tilt

EXTREME = 0.02  # a score this close to 0 or 1
MISFIT_P = 0.001
MISFIT_SIZE = 0.25  # the typical error in the log odds from which it matters

# The intercept and slope of a logit of treatment on supplied scores' log odds: 0 and 1 if they are
# right. Both are None where the scores separate the arms, and the slope where they are constant.
Calibration = tuple[float | None, float | None]

# The targets that are a set of rows, and their arms.
_ROWS = {"ate": (1.0, 1.0), "att": (1.0, 0.0), "atc": (0.0, 1.0)}


def trimmed_share(log_odds: Floats, units: Units, kept: Bools, h: str, tilt: Tilt) -> float:
    """How much of the target population trimming removed."""
    mass = units.times_sampling(_in_target(units, h) * (1.0 if h in _ROWS else tilt(log_odds)[0]))
    return float(np.nansum(mass[~kept]) / np.nansum(mass))


def extreme_share(log_odds: Floats, units: Units, h: str, tilt: Tilt) -> float:
    """How much of the target population has an extreme score, on a side where weights grow."""
    edge = float(np.log((1 - EXTREME) / EXTREME))
    at_low, at_half, at_high = tilt(np.array([-edge, 0.0, edge]))[0]
    low, high = (at / EXTREME > 4 * at_half / 0.5 for at in (at_low, at_high))
    if not (low or high):  # as under overlap weights, which then need no pass over the rows
        return 0.0
    mass = units.times_sampling(_in_target(units, h))
    return float(mass @ ((low & (log_odds < -edge)) | (high & (log_odds > edge))) / mass.sum())


def miscalibration(log_odds: Floats, units: Units) -> Calibration | None:
    """None unless the score test rejects 0 and 1, and the scores are wrong by enough to matter."""
    q = orthonormalise([log_odds], units.size).q
    e, complement = probabilities(log_odds)
    residuals = units.times_sampling(units.treated - e)
    spread = weighted_gram(q, units.times_sampling(e * complement) * units.unit_weight)
    if units.is_clustered:  # the larger of the two, since few clusters can show very little
        totals = np.array([sums_by(units.clusters[1], residuals * row) for row in q])
        totals -= totals.mean(axis=1, keepdims=True)
        spread = max(spread, totals @ totals.T, key=np.linalg.det)
    total = q @ residuals
    if chi_square_tail(float(total @ np.linalg.lstsq(spread, total)[0]), len(q)) >= MISFIT_P:
        return None
    try:
        fit = fit_likelihood([log_odds], units)
    except NoFit:
        return None, None
    if np.isinf(fit.log_odds).any():
        return None, None
    matter = units.times_sampling(e * complement + np.multiply(*probabilities(fit.log_odds)))
    if matter @ (fit.log_odds - log_odds) ** 2 < MISFIT_SIZE**2 * matter.sum():
        return None
    intercept, slope = (fit.basis.to_design @ fit.beta).tolist()
    return intercept, slope if fit.basis.kept else None


def _in_target(units: Units, h: str) -> Floats:
    return np.repeat(_ROWS.get(h, (1.0, 1.0)), [units.n_treated, units.n_control])
