"""How far hidden confounding of strength Γ could move a pair's U, and the Γ that takes it to ½.

U is monotone in each arm. It is highest with the second stratum's effect pushed up (its treated up,
its controls down) and the first's pushed down, and lowest the other way round.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.memo import Memo
from hetu_cli.scales.pairwise_u import pairwise_u, parts_of
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import Differences, with_masses
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.pushed import Pushable

STRONGEST = 1e6  # a Γ that stands for any at all
_DIGITS = 1e-8  # a tipping point's relative error


@dataclass(frozen=True)
class Bounds:
    """One pair's bounds. The arrays have a row for each Γ, with the low bound and then the high."""

    gammas: list[float]
    u: Floats
    se: Floats
    critical: float  # how many SEs the interval reaches
    # The least Γ at which the bounds reach ½, and at which the interval does. None if none does.
    tipping: tuple[float | None, float | None] | None = None


def pair_bounds(
    first: Differences,
    second: Differences,
    gammas: Sequence[float],
    critical: float,
    frame: SamplingFrame | None,
    tip: bool,
) -> Bounds:
    """The tipping points are sought only if `tip`."""
    memo: Memo = {}  # pushing moves masses and not points, so one search serves every Γ

    @cache
    def bound(gamma: float, high: bool) -> tuple[float, float]:
        p, q = _pushed(first, gamma, not high), _pushed(second, gamma, high)
        found = pairwise_u(p, q, 0.0, memo)
        variance = covariance(parts_of([p.supports, q.supports], [found]), 1, frame)[0, 0]
        return found.u, max(float(variance), 0.0) ** 0.5

    u, se = np.array([[bound(gamma, high) for high in (False, True)] for gamma in gammas]).T
    found = Bounds(list(gammas), u.T, se.T, critical)
    if not tip:
        return found
    high = bound(1.0, False)[0] < 0.5  # the bound that moves towards ½

    def gap(gamma: float, reach: float) -> float:
        u, se = bound(gamma, high)
        return (0.5 - u if high else u - 0.5) - reach * se

    steps = sorted({*gammas, 1.5, 3.0, 10.0, 1e2, 1e4, STRONGEST})
    tipping = (
        first_zero(lambda g: gap(g, 0), steps),
        first_zero(lambda g: gap(g, critical), steps),
    )
    return replace(found, tipping=tipping)


def first_zero(gap: Callable[[float], float], steps: Sequence[float]) -> float | None:
    """The least Γ from 1 at which `gap` is no longer positive, looked for between these steps."""
    from scipy.optimize import brentq  # slow to import

    def left(gamma: float) -> float:  # rounding must not keep a bound that rests on ½ short of it
        return gap(gamma) - 1e-12

    if left(1.0) <= 0:
        return 1.0
    for below, above in pairwise([1.0, *steps]):
        if left(above) <= 0:
            return float(brentq(left, below, above, rtol=_DIGITS))
    return None


def _pushed(stratum: Differences, gamma: float, up: bool) -> Differences:
    supports = stratum.supports
    assert isinstance(supports.treated, Pushable) and isinstance(supports.control, Pushable)
    treated, control = supports.treated.pushed(gamma, up), supports.control.pushed(gamma, not up)
    return with_masses(stratum, replace(supports, treated=treated, control=control))
