"""The fit that makes every term's weighted means equal in the two arms:

    score s_i = v_i w_i (2 T_i - 1)        curvature c_i = -s_i ∂ log w_i / ∂(log odds)

This is the just-identified covariate balancing propensity score. For `att` it is entropy balancing,
and for `overlap` the likelihood itself.
"""

from functools import partial

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.units import Units
from hetu_cli.weighting import newton
from hetu_cli.weighting.fit import Fit
from hetu_cli.weighting.tilting import NAMED, Tilt
from hetu_cli.weighting.weights import weight_and_slope

STEPS = 100


class NoBalance(Exception):
    """No scores of the model's form balance its terms."""


def fit_balance(start: Fit, units: Units, tilt: Tilt) -> Fit:
    """From the likelihood's fit. Its separated rows can stay only if they have no weight."""
    if tilt is NAMED["overlap"]:
        return start
    sign, free, q = units.sign, np.isfinite(start.log_odds), start.basis.q
    if weight_and_slope(start.log_odds[~free], sign[~free], tilt)[0].any():
        raise NoBalance
    equations = partial(_equations, sign, units.times_sampling(free.astype(float)), tilt)
    try:
        point, converged = newton.solve(q, equations, start.beta, STEPS)
        bread = np.linalg.inv(point.information).astype(float)
    except np.linalg.LinAlgError:
        raise NoBalance from None
    log_odds = point.beta @ q
    with np.errstate(all="ignore"):
        score, curvature = newton.on_all_rows(equations, log_odds)
    # Far from any solution, the steps can also stall where the weights have all but vanished.
    if not (converged and np.abs(point.gradient).max() < 1e-8 * np.abs(score).sum()):
        raise NoBalance
    log_odds[~free] = start.log_odds[~free]
    solution = point.beta, log_odds, score, curvature, bread
    return Fit(start.basis, *solution, start.aliased, start.unbounded, efficient=False)


def _equations(
    sign: Floats, sampling: Floats, tilt: Tilt, log_odds: Floats, rows: slice
) -> tuple[Floats, Floats, None]:
    weight, slope = weight_and_slope(log_odds, sign[rows], tilt)
    score = sampling[rows] * weight * sign[rows]
    return score, -score * slope, None
