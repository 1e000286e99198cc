"""The strata's average: each arm's distribution is theirs, mixed in shares π ∝ Σ v h(e)."""

from collections.abc import Sequence

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.pipeline.estimate.effects import Effects
from hetu_cli.pipeline.estimate.estimates import Family
from hetu_cli.pipeline.estimate.task import Key
from hetu_cli.scales.registry import ESTIMATED
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.covariance import covariance, frame_of
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.mixture import of_mixture


def averages(
    families: dict[Key, Family], strata: Sequence[Effects], shares: Floats, crude: bool
) -> dict[Key, Family]:
    """A family of one estimate for each scale that the strata have."""
    found = {}
    for key, family in families.items():
        if key.crude != crude or (scale := ESTIMATED.get(key.scale)) is None:
            continue
        if scale.linear:
            value, variance = _mean(family, shares)
        elif key in strata[0].supports:
            assert scale.kernel is not None
            value, parts = of_mixture(scale.kernel, [s.supports[key] for s in strata], shares)
            variance = covariance(parts, 1, frame_of([part.totals for part in parts]))[0, 0]
        else:
            names = "treated_risk", "control_risk", "risk_difference"
            value, variance = _of_risks(
                scale, *(_mean(families[Key(n, crude)], shares) for n in names)
            )
        found[key._replace(average=True)] = Family(
            np.array([value]), np.array([[variance]]), family.df
        )
    return found


def _mean(family: Family, shares: Floats) -> tuple[float, float]:
    """Measured from one of the values, equal values give that value exactly."""
    first = family.values[0]
    return float(first + shares @ (family.values - first)), float(
        shares @ (family.covariance @ shares)
    )


def _of_risks(
    scale: Scale,
    treated: tuple[float, float],
    control: tuple[float, float],
    gap: tuple[float, float],
) -> tuple[float, float]:
    """By the delta method, from the mixed risks and their difference, each with its variance."""
    assert scale.kernel is not None
    arms = (Distribution(np.array([0.0, 1.0]), np.array([1 - p, p])) for p, _ in (treated, control))
    found = scale.kernel(*arms)
    a, b = (0.0 if g is None else g[1] - g[0] for g in (found.treated, found.control))
    twice_covariance = treated[1] + control[1] - gap[1]
    return found.estimate, a**2 * treated[1] + b**2 * control[1] + a * b * twice_covariance
