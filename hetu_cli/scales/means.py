"""The arms' weighted means."""

from hetu_cli.arrays import Floats
from hetu_cli.scales.scale import Projection
from hetu_cli.stats.distribution import Distribution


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
