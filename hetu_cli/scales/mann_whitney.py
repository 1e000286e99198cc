"""P(Y_t < Y_c) + ½ P(Y_t = Y_c). Above ½, treatment lowers the outcome."""

import numpy as np

from hetu_cli.arrays import sums_by
from hetu_cli.scales.scale import Projection, Scale
from hetu_cli.stats.differences import count_at_most
from hetu_cli.stats.distribution import Distribution
from hetu_cli.stats.inference import PROBABILITY


def mann_whitney(treated: Distribution, control: Distribution) -> Projection:
    # How many controls' points are at most each treated point, and how many are below it.
    through = count_at_most(control.values, treated.values)
    sides = through, through - (control.values.take(through - 1) == treated.values)
    controls = np.concatenate([[0.0], control.masses.cumsum()])
    controls_above = 1 - (controls.take(sides[0]) + controls.take(sides[1])) / (2 * controls[-1])
    u = float(treated.masses @ controls_above)
    below = np.add(*(sums_by(side, treated.masses, control.size + 1) for side in sides)).cumsum()
    return Projection(min(max(u, 0.0), 1.0), controls_above - u, below[:-1] / below[-1] - u)


MANN_WHITNEY = Scale(
    "mann_whitney", "Mann-Whitney", mann_whitney, unit="probability", link=PROBABILITY
)
