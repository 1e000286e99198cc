"""How much hidden confounding a finding could bear."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bound:
    """A pair's U, if something unmeasured changes the odds of treatment up to gamma-fold."""

    gamma: float
    u_low: float
    u_high: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Sensitivity:
    """A tipping point is 1 if it takes no hidden confounding, and null if none is enough."""

    bounds: list[Bound]
    gamma_estimate: float | None  # the least at which the bounds reach 0.5
    gamma_interval: float | None  # the least at which their interval does


@dataclass(frozen=True)
class Yardstick:
    """Leaving this covariate out changes the odds of treatment by up to `gamma`-fold, for 95% of
    the rows of the stratum where it matters most."""

    covariate: str
    gamma: float
    stratum: str
