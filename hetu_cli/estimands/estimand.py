"""The shape of a stratum's own estimands. They need no table of differences, and are exact."""

from collections.abc import Callable
from dataclasses import dataclass

from hetu_cli.arrays import Floats
from hetu_cli.stats.distribution import Distribution


@dataclass(frozen=True)
class Projection:
    """An estimate θ, and g - θ at each arm's points: what a row there would make of θ."""

    estimate: float
    treated: Floats
    control: Floats


# From the treated and the control distribution.
Estimand = Callable[[Distribution, Distribution], Projection]
