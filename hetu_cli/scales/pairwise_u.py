"""U between two strata, with D a treated outcome minus a control outcome:

    U(p, q) = P(D_p < D_q) + ½ P(D_p = D_q)

The paper samples this four-fold sum. With each stratum's differences sorted, it is a merge.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.memo import Memo, once
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.differences import Differences, Ladder, count_at_most, pair_tolerance
from hetu_cli.stats.supports import Supports


@dataclass(frozen=True)
class PairwiseU:
    u: float
    first: Floats  # g - U at the first stratum's points
    second: Floats


def pairwise_u(
    first: Differences, second: Differences, shift: float = 0.0, memo: Memo | None = None
) -> PairwiseU:
    """U of two strata once `shift` is taken off the second's effect, and its projections."""
    places = once(
        memo,
        (first.ordering, second.ordering, shift),
        lambda: locate(first.values + shift, second.values, pair_tolerance(first, second)),
    )
    above, below = masses_beyond(first, second, *places)
    u = float(above @ first.mass)
    return PairwiseU(min(max(u, 0.0), 1.0), first.project(above) - u, second.project(below) - u)


def masses_beyond(
    first: Ladder, second: Ladder, through: Ints, tied: Ints, under: Ints
) -> tuple[Floats, Floats]:
    """The second's mass above each value of the first, and the first's below each of the second,
    with ties halved, from what `locate` found."""
    # One search serves both directions: what is above a value of p has that value below it.
    size = len(second.values) + 1
    above = 1 - second.cumulative.take(through)
    arrivals = np.bincount(through, first.mass, size)
    if len(tied):
        above[tied] += (second.cumulative[through[tied]] - second.cumulative[under]) / 2
        half = first.mass[tied] / 2
        arrivals += np.bincount(under, half, size) - np.bincount(through[tied], half, size)
    return above, arrivals[:-1].cumsum(dtype=float)


def all_pairs(strata: int) -> list[tuple[int, int]]:
    """(0, 1), (0, 2) ... (1, 2) ...: the order of every list of pairs."""
    return list(combinations(range(strata), 2))


def parts_of(strata: Sequence[Supports], found: Sequence[PairwiseU]) -> list[Part]:
    """Each stratum's share in the U of `all_pairs`."""
    columns: list[dict[int, Floats]] = [{} for _ in strata]
    for place, (first, second) in enumerate(all_pairs(len(strata))):
        columns[first][place], columns[second][place] = found[place].first, found[place].second
    return [
        stratum.part(np.array(list(own.values())).T, np.array(list(own)))
        for stratum, own in zip(strata, columns, strict=True)
    ]


def locate(values: Floats, among: Floats, tolerance: float) -> tuple[Ints, Ints, Ints]:
    """How many of `among` lie below or tie with each value; which values tie; and for those, how
    many lie strictly below."""
    through = count_at_most(among, values + tolerance)
    (tied,) = (among.take(through - 1) >= values - tolerance).nonzero()
    tied = tied[through[tied] > 0]
    return through, tied, among.searchsorted(values[tied] - tolerance, side="left")
