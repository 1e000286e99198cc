"""Runs of values that differ only by rounding."""

import numpy as np
import pytest

from hetu_cli.stats.ties import run_starts


@pytest.mark.parametrize(
    ("values", "starts"),
    [
        ([0], [0]),
        ([0, 0.9, 5, 5.9, 9], [0, 5, 9]),
        ([0, 0.9, 1.8, 9], [0, 9]),
        ([0, 0.9, 0.9, 1.8, 2.7, 9, 9.9], [0, 0.9, 1.8, 2.7, 9]),
    ],
)
def test_near_values_tie_unless_their_chain_is_wide(values, starts):
    ordered = np.array(values, dtype=float)
    assert ordered[run_starts(ordered, 1.0)].tolist() == starts
