"""The Kolmogorov-Smirnov statistic: the largest gap between two arms' weighted distributions."""

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, sums_by

_SORT_BELOW = 4096


def largest_gaps(values: Floats, signed: Floats, n_treated: int, span: float) -> list[float]:
    """The statistic under each weighting, exactly. `span` is the range of the values.

    `signed` has a row of shares for each weighting. The controls' are negative, so that a running
    total is the gap between the arms.

    Sorting many rows would take most of the balance table's time. Instead they fall into narrow
    buckets. The gap is known at each bucket's edge and bounded inside it, so only the few buckets
    that could beat the best edge are sorted.
    """
    count = 2 * min(len(values) // 16, 2**14) + 3
    bucket = _buckets(values, count, span) if len(values) >= _SORT_BELOW else None
    if bucket is None:
        rows = np.argsort(values)
        return _sorted_gaps(values[rows], signed.take(rows, axis=1).cumsum(axis=1)).tolist()

    arms, nets, bests = (slice(0, n_treated), slice(n_treated, None)), [], []
    open_ = np.zeros(count, dtype=bool)
    for own in signed:
        treated, control = (sums_by(bucket[arm], own[arm], count) for arm in arms)
        nets.append(treated + control)
        edges = nets[-1].cumsum()
        bests.append(float(np.abs(edges).max()))
        open_ |= np.abs(edges - nets[-1] / 2) + (treated - control) / 2 > bests[-1]
    rows = np.flatnonzero(open_.take(bucket))
    rows = rows[np.argsort(values[rows])]
    closed = (np.array(nets) * ~open_).cumsum(axis=1).take(bucket[rows], axis=1)
    running = signed.take(rows, axis=1).cumsum(axis=1) + closed
    return np.maximum(bests, _sorted_gaps(values[rows], running)).tolist()


def _buckets(values: Floats, count: int, span: float) -> Ints | None:
    """Monotone in the values even after rounding, and even enough for heavy tails."""
    some = np.sort(values[:: len(values) // 512])
    middle, scale = some[len(some) // 2], some[-len(some) // 10] - some[len(some) // 10] or span
    if scale < 1e-150:
        return None
    half, bucket = (count - 3) / 2, np.empty(len(values), dtype=np.intp)
    for block in blocks(len(values), 2**14):
        centred = values[block] - middle
        position = scale * half / (np.abs(centred) + scale) - half
        bucket[block] = np.copysign(position, centred) + (half + 1.5)
    return bucket


def _sorted_gaps(ordered: Floats, running: Floats) -> Floats:
    """Each row's largest running total at the end of a tie."""
    ends = np.ones(len(ordered), dtype=bool)
    np.greater(ordered[1:], ordered[:-1], out=ends[:-1])
    return (np.abs(running) * ends).max(axis=1, initial=0.0)
