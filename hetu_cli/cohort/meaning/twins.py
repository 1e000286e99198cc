"""Rows that are alike, and whether chance would make them so."""

import numpy as np

from hetu_cli.arrays import Ints, blocks
from hetu_cli.cohort.meaning.evidence import SMALL, Evidence
from hetu_cli.language.columns import Categories, Column, is_missing

_MOST_COLUMNS = 8
_ODD = np.uint64(0x9E3779B97F4A7C15)


def twin_counts(evidence: Evidence) -> Ints:
    """At k, how many sets of k rows share an arm, a stratum and the covariates."""
    rows = evidence.rows
    keys = evidence.group[rows].astype(np.uint64)
    for name in evidence.study.config.covariates[:_MOST_COLUMNS]:
        column = evidence.view([name], rows).column(name)
        values = column.codes if isinstance(column, Categories) else column
        for block in blocks(len(keys), 2**14):
            mixed = (keys[block] * _ODD ^ (values[block] + 0.0).view(np.uint64)) * _ODD
            keys[block] = mixed ^ mixed >> np.uint64(32)
        if len(rows) > SMALL:  # twins have one key, so they stay or go together
            kept = np.flatnonzero(keys * _ODD < np.uint64(2**61))
            rows, keys = (rows[kept], keys[kept]) if len(kept) > SMALL / 20 else (rows, keys)
        if len(rows) < 2 * SMALL and np.diff(np.sort(keys)).all():
            break
    return np.bincount(np.unique(keys, return_counts=True)[1], minlength=2)


def beyond_chance(sets: Ints) -> bool:
    """Independent rows give sets of Poisson sizes, whatever each one's mean. Then the counts have
    no peak: n(k)² ≤ n(k - 1) n(k + 1) (k + 1) / k. Rows that were stacked k times have one."""
    counts = np.append(sets, 0).astype(float)
    return bool((counts[2:-1] ** 2 > 8 * (counts[1:-2] + 10) * (counts[3:] + 10)).any())


def pairs_of(ids: Ints) -> tuple[Ints, Ints]:
    """Each row that repeats an id, and the one before it."""
    order = np.argsort(ids, kind="stable")
    again = np.flatnonzero((np.diff(ids[order]) == 0) & (ids[order[1:]] >= 0))
    return order[again], order[again + 1]


def constant_within(column: Column, first: Ints, second: Ints) -> bool | None:
    """Whether the pairs agree far more than any two rows; None if too few could show it."""
    values = column.codes if isinstance(column, Categories) else column
    known = ~is_missing(column)
    both = known[first] & known[second]
    counts = np.unique(values[known][:SMALL], return_counts=True)[1]
    by_chance = both.sum() * (1 - ((counts / max(counts.sum(), 1)) ** 2).sum())
    if by_chance < 4:
        return None
    return bool((values[first] != values[second])[both].sum() < 0.1 * by_chance)
