"""Merging neighbouring values of a large support into bins, each placed at its weighted mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints
from hetu_cli.stats.ties import run_starts


@dataclass(frozen=True)
class Bins:
    values: Floats
    weights: Floats
    index: Ints  # the bin of each value that went in

    @cached_property
    def is_merged(self) -> Bools:
        """Which bins hold more than one value."""
        return np.bincount(self.index) > 1


def merge(values: Floats, weights: Floats, bins: int, cut: float, guarded: bool = False) -> Bins:
    """About `bins` bins of cumulative weight F, in steps of arccos(1 - 2F): finer in the tails.

    A value heavier than a bin keeps one of its own, so that zeros and top-codes still tie.
    No bin straddles `cut`, a value at which another distribution may well be concentrated.
    If `guarded`, the two neighbours of a much heavier value stay alone as well.
    """
    running = cumulative = np.cumsum(weights)
    alone = np.empty(0, dtype=np.intp)
    if weights.max() > running[-1] / bins:
        heavy = weights > weights.sum() / bins
        heavy |= weights > weights[~heavy].sum() / bins
        alone, cumulative = np.flatnonzero(heavy), np.cumsum(np.where(heavy, 0.0, weights))
    # Equal steps would put two similar strata's bins side by side, and every bin would then err
    # in the same direction. Uneven steps make the errors cancel.
    steps = np.cumsum(np.random.default_rng(_seed(values, running)).uniform(0.5, 1.5, bins))
    shares = (1 - np.cos(np.pi * steps[:-1] / steps[-1])) / 2
    edges = [[0], np.searchsorted(cumulative, shares * cumulative[-1]), alone, alone + 1]
    edges.append(np.searchsorted(values, [cut, np.nextafter(cut, np.inf)]))
    if guarded:
        atoms = np.flatnonzero(weights > 4 * running[-1] / bins)
        edges += [np.maximum(atoms - 1, 0), atoms + 2]
    starts = _distinct(np.concatenate(edges))
    starts = _split_wide(values, running, starts[starts < len(values)], bins // 24)

    lengths = np.diff(starts, append=len(values))
    first = values[starts]
    totals = np.add.reduceat(weights, starts)
    beyond = np.repeat(first, lengths)
    np.subtract(values, beyond, out=beyond)
    beyond *= weights
    moments = np.add.reduceat(beyond, starts)
    means = first + np.divide(moments, totals, out=np.zeros(len(totals)), where=totals > 0)
    return Bins(means, totals, np.repeat(np.arange(len(starts)), lengths))


def _seed(values: Floats, running: Floats) -> list[int]:
    """Differs between samples, but not with the outcome's units or the order of rows or strata."""
    low, high = values[len(values) // 4], values[3 * len(values) // 4]
    ranks = np.searchsorted(values, low + (high - low) * np.sqrt([0.02, 0.13, 0.37, 0.71]))
    below = running[ranks[2] - 1] / running[-1] if ranks[2] else 0.0
    return [len(values), *ranks.tolist(), int(below * np.pi * 1e5)]


def _split_wide(values: Floats, running: Floats, starts: Ints, count: int) -> Ints:
    """Halve the bins that spread most weight over most range: those that straddle a gap."""
    middles = values[starts]
    spread = middles[3 * len(middles) // 4] - middles[len(middles) // 4]
    for _ in range(4):
        stops = np.append(starts[1:], len(values))
        widths = values[stops - 1] - values[starts]
        harm = np.diff(running[stops - 1], prepend=0.0) * np.minimum(widths, spread)
        if not harm.max() > 0:
            break
        # Rounded, and cut off centre, so that evenly spaced values leave no choice to rounding.
        rank = np.rint(harm / harm.max() * 1e6) - np.arange(len(harm)) / len(harm)
        worst = np.argpartition(-rank, min(count, len(rank) - 1))[:count]
        cuts = np.searchsorted(values, values[starts[worst]] + widths[worst] * np.sqrt(0.24))
        starts = _distinct(np.append(starts, cuts))
    return starts


def _distinct(places: Ints) -> Ints:
    """np.unique hashes, which takes many times as long as sorting what is nearly in order."""
    places = np.sort(places, kind="stable")
    return places[run_starts(places, 0)]
