"""Ratios of the arms' risks, on the log scale, for an outcome of 0 and 1.

A ratio is undefined, and NaN, where a risk is 0, or for odds 1.
"""

import numpy as np

from hetu_cli.scales.scale import Projection, Scale
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.inference import LOG


def log_risk_ratio(treated: Distribution, control: Distribution) -> Projection:
    """g = ±y / p."""
    (p_t, _), (p_c, _) = _risk(treated), _risk(control)
    if not (p_t and p_c):
        return _undefined(treated)
    g_t, g_c = treated.values / p_t - 1, 1 - control.values / p_c
    return Projection(float(np.log(p_t / p_c)), g_t, g_c)


def log_odds_ratio(treated: Distribution, control: Distribution) -> Projection:
    """g = ±y / (p (1 - p))."""
    (p_t, q_t), (p_c, q_c) = _risk(treated), _risk(control)
    if not (p_t and q_t and p_c and q_c):
        return _undefined(treated)
    g_t, g_c = (treated.values - p_t) / (p_t * q_t), (p_c - control.values) / (p_c * q_c)
    return Projection(float(np.log(p_t / q_t) - np.log(p_c / q_c)), g_t, g_c)


def _risk(arm: Distribution) -> tuple[float, float]:
    """p and 1 - p, each exactly zero if no weight is there."""
    return float(arm.masses @ arm.values), float(arm.masses @ (1 - arm.values))


def _undefined(treated: Distribution) -> Projection:
    return Projection(np.nan, np.zeros(treated.size), None)


RISK_RATIO = Scale(
    "risk_ratio",
    "risk ratio",
    log_risk_ratio,
    "risk",
    "ratio",
    LOG,
    "risk_ratio_test",
    "an arm has no events, so its risk is 0",
)
ODDS_RATIO = Scale(
    "odds_ratio",
    "odds ratio",
    log_odds_ratio,
    "binary",
    "ratio",
    LOG,
    "odds_ratio_test",
    "an arm's risk is 0 or 1",
)
