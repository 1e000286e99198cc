"""The ways of finding a propensity model's coefficients, by their names in `propensity.fit`."""

from collections.abc import Callable

from hetu_cli.stats.units import Units
from hetu_cli.weighting.balancing import fit_balance
from hetu_cli.weighting.fit import Fit
from hetu_cli.weighting.tilting import Tilt

# Trimming always looks at the likelihood's scores. So a Fitter is handed that fit, which holds
# the design of the rows kept, and gives the fit from which the weights are made.
Fitter = Callable[[Fit, Units, Tilt], Fit]


def _as_it_is(start: Fit, units: Units, tilt: Tilt) -> Fit:
    return start


FITTERS: dict[str, Fitter] = {"likelihood": _as_it_is, "balance": fit_balance}
