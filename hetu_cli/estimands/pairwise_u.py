"""Every pair of strata compared: the vector of U statistics and its covariance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.stats.differences import Differences, Memo, pairwise_u, sort_differences
from hetu_cli.stats.influence import Part, count_clusters, covariance
from hetu_cli.stats.support import Summary

# Applies a function to each item, in order; a thread pool's map will do.
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Any]


@dataclass(frozen=True)
class Comparisons:
    strata: list[Differences]
    pairs: list[tuple[int, int]]  # (0, 1), (0, 2) ... (1, 2) ...
    u: Floats
    covariance: Floats
    size: int
    clusters: int | None

    @property
    def exact(self) -> bool:
        return all(stratum.exact for stratum in self.strata)


def compare_strata(
    summaries: Sequence[Summary], each: Map = map, memo: Memo | None = None
) -> Comparisons:
    strata: list[Differences] = list(each(lambda one: sort_differences(one, memo), summaries))
    pairs = list(combinations(range(len(strata)), 2))
    found = list(each(lambda pair: pairwise_u(strata[pair[0]], strata[pair[1]], 0.0, memo), pairs))

    columns: list[dict[int, Floats]] = [{} for _ in strata]
    for place, ((first, second), pair) in enumerate(zip(pairs, found, strict=True)):
        columns[first][place], columns[second][place] = pair.first, pair.second
    parts = [
        Part(summary.totals, np.array(list(own.values())).T, np.array(list(own)))
        for summary, own in zip(summaries, columns, strict=True)
    ]
    clusters = count_clusters([summary.totals for summary in summaries])
    return Comparisons(
        strata,
        pairs,
        np.array([pair.u for pair in found]),
        covariance(parts, len(pairs), clusters),
        sum(summary.size for summary in summaries),
        clusters,
    )
