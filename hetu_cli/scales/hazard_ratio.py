"""Cox's hazard ratio, with the treatment as its only term and Breslow's ties.

With d_k the weight of events at time k, R_k = e^β R¹_k + R⁰_k from each arm's weight at risk, and
p_k = e^β R¹_k / R_k, β solves Σ w_i δ_i (T_i - p_k(i)) = 0, and

    r_i = w_i [δ_i (T_i - p_k(i)) - e^(β T_i) Σ_{k ≤ k(i)} (T_i - p_k) d_k / R_k] / I
    I = Σ_k d_k p_k (1 - p_k)
"""

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.scales.scale import Projection, Scale
from hetu_cli.stats.hazards import Hazards
from hetu_cli.stats.inference import LOG


def log_hazard_ratio(treated: Hazards, control: Hazards) -> Projection:
    """The arms have the same times. Only events while both are at risk say anything."""
    both = min(np.count_nonzero(arm.at_risk) for arm in (treated, control))
    (at,) = (treated.events[:both] + control.events[:both]).nonzero()
    sizes = treated.total / control.total, 1.0  # only their ratio matters
    d1, d0 = treated.events[at] * sizes[0], control.events[at]
    r1, r0 = treated.at_risk[at] * sizes[0], control.at_risk[at]
    g = np.zeros((2, 2, treated.size))
    if not (d1.any() and d0.any()):
        return Projection(np.nan, g[0].T, g[1].T)
    d, odds, observed = d1 + d0, r1 / r0, float(d0.sum())
    starts = np.arange(0, len(d), len(d) // 1000 + 1)  # runs of times give a close first guess
    totals = np.add.reduceat(d, starts)
    guess, _ = _solve(totals, np.add.reduceat(d * odds, starts) / totals, observed, 0.0)
    beta, q = _solve(d, odds, observed, guess)
    expected = d * q
    information = expected @ (1 - q)
    rate = expected / r0  # d / R
    for own, size, gap, ratio in zip(g, sizes, (q, q - 1), (np.exp(beta), 1), strict=True):
        gap = gap * (size / information)
        own[1][at], own[0][at] = gap, gap * rate * -ratio
        np.cumsum(own[0], out=own[0])
    return Projection(beta, g[0].T, g[1].T)


def _solve(d: Floats, odds: Floats, observed: float, beta: float) -> tuple[float, Floats]:
    """The β at which the controls are expected to have their `observed` events; and 1 - p."""
    for _ in range(200):
        q = 1 / (1 + np.exp(beta) * odds)
        step = float((d @ q - observed) / (d @ (q - q * q)))
        beta += min(max(step, -1.0), 1.0)
        if abs(step) < 1e-9:
            break
    return beta, q


HAZARD_RATIO = Scale(
    "hazard_ratio",
    "hazard ratio",
    log_hazard_ratio,
    "hazards",
    "ratio",
    LOG,
    "hazard_ratio_test",
    "an arm has no events while the other is at risk",
)
