"""A scale: one way to state an effect, with its kernel, its link and its words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from hetu_cli.arrays import Floats
from hetu_cli.stats.inference import DIFFERENCE, Link


@dataclass(frozen=True)
class Projection:
    """An estimate θ, and g - θ at each arm's points: what a row there would make of θ."""

    estimate: float  # NaN where it is undefined
    treated: Floats | None  # None for an arm that does not enter
    control: Floats | None


@dataclass(frozen=True)
class Scale:
    key: str  # in reports
    name: str  # in sentences
    # From the treated and the control distribution, on the link's scale. A median has none.
    kernel: Callable[[Any, Any], Projection] | None
    # The distributions that it reads. An outcome has the scale if its kind has those.
    of: str = "tested"
    unit: Literal["outcome", "points", "ratio", "probability"] = "outcome"
    link: Link = DIFFERENCE
    test: str | None = None  # the report's key for the test that the strata share one value
    undefined: str = ""  # why it may have no estimate
    linear: bool = False  # whether a mixture of strata has the mixture of their values
