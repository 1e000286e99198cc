"""Runs of values that differ only by rounding."""

import numpy as np
import pytest

from hetu_cli.stats.ties import find_levels, run_starts
from hetu_cli.stats.units import Units


@pytest.mark.parametrize(
    ("values", "starts"),
    [
        ([0], [0]),
        ([0, 0.9, 5, 5.9, 9], [0, 5, 9]),
        ([0, 0.9, 1.8, 9], [0, 9]),
        ([0, 3, 5, 5.9, 6.8, 7.7], [0, 3, 5, 5.9, 6.8, 7.7]),
        ([0, 0.9, 0.9, 1.8, 2.7, 9, 9.9], [0, 0.9, 1.8, 2.7, 9]),
    ],
)
def test_near_values_tie_unless_their_chain_is_wide(values, starts):
    ordered = np.array(values, dtype=float)
    assert ordered[run_starts(ordered, 1.0)].tolist() == starts


def tolerance(values, treated=None):
    units = Units(treated or len(values) // 2, len(values))
    return find_levels(np.array(values, dtype=float), units).tolerance


def test_whole_numbers_need_no_tolerance_while_floats_hold_them_exactly():
    assert tolerance([-3, 0, 7, 2**51]) == 0
    assert tolerance([-(2**53), 0, 1, 7]) > 0 < tolerance([0, 1, 7, 2**53])
    assert tolerance([0, 0.123456789012, *range(1, 200)]) > 0  # a glance at some would miss it


@pytest.mark.parametrize("centre", [0, -1e9])
def test_the_tolerance_follows_the_typical_distance_from_the_median_and_its_size(centre):
    values = centre + np.pi * np.array([-1e6, -2, 0, 0, 1, 3])
    expected = 1e-10 * 2 * np.pi + 4 * np.finfo(float).eps * abs(centre)
    assert tolerance(values) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_single_precision_widens_it_only_on_a_grid(sign):
    thirds = np.float32(sign * np.tile(np.arange(1, 31), 2) / 3)
    assert tolerance(thirds) == pytest.approx(8 * np.finfo(np.float32).eps * 9, 1e-6, 0)
    assert tolerance(np.float32(np.random.default_rng(0).random(60))) < 1e-10
    assert tolerance(np.append(thirds, sign * 1e39)) < 1e-9


THIRDS = np.arange(1, 31) / 3


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("treated", "control", "is_grid"),
    [
        (THIRDS[:9] + 0.123, np.tile(THIRDS, 2), True),  # each arm has its own origin
        (THIRDS * 1000, THIRDS * 1000, True),
        (np.cumsum([2, 3] * 5) / 3, np.cumsum([3, 2] * 6) / 3, True),  # no gap is a single step
        (THIRDS, [*THIRDS, 100 * np.pi], True),  # a far outlier does not count
        (THIRDS, [*THIRDS, 10 * np.pi], False),
        (THIRDS, [*THIRDS, 20.1], False),
        (THIRDS / 10 + 1000, THIRDS / 10 + 1000, False),  # its steps are too near the rounding
        (THIRDS * 0.75, THIRDS * 0.75, False),  # quarters are exact
    ],
)
def test_which_single_precision_values_lie_on_a_grid(treated, control, is_grid, sign):
    values = np.float32(sign * np.concatenate([treated, control]))
    assert (tolerance(values, len(treated)) > 1e-6) == is_grid


@pytest.mark.parametrize("written", [str, "{:.8g}".format, "{:.9g}".format])
def test_single_precision_is_known_however_it_was_printed(written):
    single = np.float32(np.tile(THIRDS, 2))
    assert tolerance([float(written(each)) for each in single]) == pytest.approx(tolerance(single))
