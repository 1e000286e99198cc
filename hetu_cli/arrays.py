"""Array types, and passes over a design matrix in blocks that stay in cache."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)
LARGEST = 1e150  # Squares of anything larger overflow.


def blocks(stop: int, size: int = 8192) -> Iterator[slice]:
    """Consecutive slices that cover `range(stop)`."""
    return (slice(start, min(start + size, stop)) for start in range(0, stop, size))


def beyond_range(values: Floats) -> Bools | None:
    """Which values are infinite or too large to square; None, at little cost, if none is."""
    if not len(values):
        return None
    if np.fmax.reduce(values) > LARGEST or np.fmin.reduce(values) < -LARGEST:
        return np.abs(values) > LARGEST
    return None


def weighted_gram(q: Floats, weights: Floats) -> Floats:
    """Σ weights_i q_i q_i', without a copy of q."""
    if q.shape[1] > 8192:
        parts = (weighted_gram(q[:, block], weights[block]) for block in blocks(q.shape[1]))
        return sum(parts, np.zeros((len(q), len(q))))
    if len(q) > 16 and weights.min(initial=0) >= 0:  # a matrix by its own transpose: half the work
        scaled = q * np.sqrt(weights)
        return scaled @ scaled.T
    return (q * weights) @ q.T


def sums_by(group: Ints, values: Floats, count: int = 0) -> Floats:
    """The total of the values in each group, for at least `count` groups numbered from 0."""
    return np.bincount(group, values, count).astype(float, copy=False)


def some_of(size: int, count: int) -> Ints:
    """`count` of `range(size)`, ascending, and the same on every run. Even steps could fall in
    with a pattern in the rows' order."""
    if count >= size:
        return np.arange(size)
    return np.sort(np.random.default_rng(0).choice(size, count, replace=False, shuffle=False))


def count_of(rows: Bools, repeats: Floats | None) -> int:
    """How many these rows are, each counted as often as it is repeated."""
    return int(np.count_nonzero(rows) if repeats is None else repeats @ rows)


def at_ranks(values: Floats, ranks: "Ints | list[int]", repeats: Floats | None) -> Floats:
    """The values at these places, from 0, were each repeated and then all sorted."""
    if repeats is not None:
        order = np.argsort(values)
        return values[order[np.searchsorted(repeats[order].cumsum(), ranks, side="right")]]
    if len(ranks) > 8:
        return np.sort(values)[ranks]
    values, start = values.copy(), 0
    for rank in sorted(set(ranks)):  # numpy partitions at one rank far faster than at several
        values[start:].partition(rank - start)
        start = rank + 1
    return values[ranks]
