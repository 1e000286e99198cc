"""What estimands give: an estimate with its projections, or a median with its bounds."""

from collections.abc import Callable
from dataclasses import dataclass

from hetu_cli.arrays import Floats
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.inference import NO_VARIATION

FLAT = 1e-12  # a cumulative weight this close to a level is at that level


@dataclass(frozen=True)
class Projection:
    """An estimate θ, and g - θ at each arm's points: what a row there would make of θ."""

    estimate: float
    treated: Floats | None  # None for an arm that does not enter
    control: Floats | None


# From the treated and the control distribution.
Estimand = Callable[[Distribution, Distribution], Projection]


@dataclass(frozen=True)
class Quantile:
    """A median in the outcome's units, between the quantiles that bound it."""

    estimate: float
    ci_low: float | None
    ci_high: float | None
    reason: str | None


def bracketed(estimate: float, margin: float, at: Callable[[float], float]) -> Quantile:
    """Between the quantiles `at` ½ ± `margin`."""
    if not margin:
        return Quantile(estimate, None, None, NO_VARIATION)
    if margin >= 0.5 - 2 * FLAT:
        return Quantile(estimate, None, None, "the strata are too small to bound the median")
    return Quantile(estimate, at(0.5 - margin), at(0.5 + margin), None)
