"""P(Y_t < Y_c) + ½ P(Y_t = Y_c). Above ½, treatment lowers the outcome."""

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.scales.scale import Projection, Scale
from hetu_cli.stats.differences import count_at_most
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.inference import PROBABILITY


def mann_whitney(treated: Distribution, control: Distribution) -> Projection:
    controls_above = 1 - _mass_below(control, treated.values)
    u = float(treated.masses @ controls_above)
    treated_below = _mass_below(treated, control.values)
    return Projection(min(max(u, 0.0), 1.0), controls_above - u, treated_below - u)


def _mass_below(arm: Distribution, values: Floats) -> Floats:
    """With half of any mass at the value itself."""
    through = count_at_most(arm.values, values)
    cumulative = np.concatenate([[0.0], arm.masses.cumsum()])
    tied = arm.values.take(through - 1) == values
    return (cumulative.take(through) + cumulative.take(through - tied)) / (2 * cumulative[-1])


MANN_WHITNEY = Scale(
    "mann_whitney", "Mann-Whitney", mann_whitney, unit="probability", link=PROBABILITY
)
