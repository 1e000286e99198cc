"""A statistic of the strata's arms, mixed in given shares.

A row's influence is its stratum's share times its influence there, with g taken in the mixture.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.covariance import Part
from hetu_cli.stats.supports import Supports
from hetu_cli.stats.ties import run_starts


def of_mixture(
    kernel: Callable[[Any, Any], Any], strata: Sequence[Supports], shares: Floats
) -> tuple[float, list[Part]]:
    """The kernel's estimate, and each stratum's part in its variance."""
    arms = [[each.treated for each in strata], [each.control for each in strata]]
    points = [arm.finest.values for own in arms for arm in own]
    values, every = _union(points, max(each.tolerance for each in strata))
    places = every[: len(strata)], every[len(strata) :]
    mixed = [own[0].mixture(values, own, at, shares) for own, at in zip(arms, places, strict=True)]
    found, parts = kernel(*mixed), []
    for k, stratum in enumerate(strata):
        both = zip(arms, (found.treated, found.control), places, mixed, strict=True)
        g = [
            own[k].within(whole, g.T.take(at[k], axis=-1).T, shares[k])
            for own, g, at, whole in both
        ]
        parts.append(stratum.part(np.concatenate(g)[..., None], np.zeros(1, dtype=np.intp)))
    return found.estimate, parts


def _union(points: Sequence[Floats], tolerance: float) -> tuple[Floats, list[Ints]]:
    """The distinct values, and where each array's stand among them. One given twice counts once."""
    distinct = {id(each): each for each in points}
    every = np.concatenate(list(distinct.values()))
    order = np.argsort(every, kind="stable")  # which merges the sorted runs
    ordered, places = every[order], np.empty(len(every), dtype=np.intp)
    starts = run_starts(ordered, tolerance)
    places[order] = starts.cumsum() - 1
    ends = np.cumsum([len(each) for each in distinct.values()])[:-1]
    found = dict(zip(distinct, np.split(places, ends), strict=True))
    return ordered[starts], [found[id(each)] for each in points]
