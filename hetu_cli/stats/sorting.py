"""Sorting with the permutation, which is where exact U spends most of its time."""

import numpy as np

from hetu_cli.arrays import Floats, Ints


def sort_with_order(values: Floats) -> tuple[Floats, Ints]:
    """The values ascending, and where each came from.

    Two radix passes put them in order to float32 precision, and a merge sort of what is then all
    but sorted finishes the job. This costs about the same on every processor; numpy's argsort is
    a little faster on some and three times slower on others.
    """
    if len(values) < 2000:
        order = np.argsort(values)
        return values.take(order), order
    some = np.sort(values[:: len(values) // 15])
    with np.errstate(over="ignore"):
        key = (values - some[len(some) // 2]).astype("<f4").view("<i4")
    key ^= (key >> 31) | np.int32(-(2**31))  # a float's bits, ordered as an unsigned integer
    halves = key.view("<u2")
    order = np.argsort(halves[::2], kind="stable")
    order = order.take(np.argsort(halves[1::2].take(order), kind="stable"))
    ordered = values.take(order)
    if (ordered[1:] < ordered[:-1]).any():
        finish = np.argsort(ordered, kind="stable")
        return ordered.take(finish), order.take(finish)
    return ordered, order
