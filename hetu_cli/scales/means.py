"""The arms' weighted means."""

from functools import partial

from hetu_cli.arrays import Floats
from hetu_cli.scales.scale import Projection, Scale
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.inference import PROBABILITY


def mean_difference(treated: Distribution, control: Distribution) -> Projection:
    """The mean of Y_t - Y_c."""
    (first, beyond_first, g_t), (second, beyond_second, g_c) = _mean(treated), _mean(control)
    return Projection((first - second) + (beyond_first - beyond_second), g_t, -g_c)


def treated_mean(treated: Distribution, control: Distribution) -> Projection:
    origin, beyond, g = _mean(treated)
    return Projection(origin + beyond, g, None)


def control_mean(treated: Distribution, control: Distribution) -> Projection:
    origin, beyond, g = _mean(control)
    return Projection(origin + beyond, None, g)


def _mean(arm: Distribution) -> tuple[float, float, Floats]:
    """One of the arm's values, how far the mean lies beyond it, and each value less the mean.

    Measured from one of its own values, a constant arm has a variance of exactly zero.
    """
    origin = arm.values[arm.masses.argmax()]
    centred = arm.values - origin
    beyond = arm.masses @ centred
    return float(origin), float(beyond), centred - beyond


_Linear = partial(Scale, linear=True)
MEAN_DIFFERENCE = _Linear("mean_difference", "mean difference", mean_difference, test="mean_test")
RISK_DIFFERENCE = _Linear(
    "risk_difference",
    "risk difference",
    mean_difference,
    "risk",
    "points",
    test="risk_difference_test",
)
OF_ARMS = [
    _Linear("treated_mean", "mean", treated_mean, "given"),
    _Linear("control_mean", "mean", control_mean, "given"),
    _Linear("treated_risk", "risk", treated_mean, "risk", "points", PROBABILITY),
    _Linear("control_risk", "risk", control_mean, "risk", "points", PROBABILITY),
]
