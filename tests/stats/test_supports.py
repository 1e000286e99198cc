"""The sizes at which tables of differences are merged, and the gauge of a shortcut's error."""

from types import SimpleNamespace

import numpy as np
import pytest

from hetu_cli.stats.differences import on_grid, sort_differences
from hetu_cli.stats.distribution import Distribution, Floor
from hetu_cli.stats.merging import Bins, merge
from hetu_cli.stats.shortcut import _unevenness, is_close, quick_differences, shortcut
from hetu_cli.stats.supports import Supports, _bins_needed, affordable_differences, bins_of_arms
from tests.stats.strata import supports_of


def arm(size, spread=1.0, seed=0, **more):
    values = np.sort(np.random.default_rng([size, seed]).normal(0, spread, size))
    return Distribution(values, np.full(size, 1 / size), **more)


def test_the_differences_that_stay_exact_fall_with_the_pairs():
    sizes = [affordable_differences(strata) for strata in (2, 6, 9, 100)]
    assert sizes == [2**22, 2**22, 2**20, 2**14]
    assert [quick_differences(strata) for strata in (1, 2, 4, 33)] == [2**19, 2**19, 87381, 992]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("first", "needed", "counts"),
    [
        (arm(3000), [100, 300], [100, 300]),
        (arm(50), [100, 300], [None, 600]),  # it leaves its share of the table to the other
        (arm(115), [100, 300], [None, 300]),  # too few to gain
        (arm(3000, 0.054), [200, 100], [100, 200]),  # a quarter of the other's quartile range
        (arm(3000, 1e-9), [100, 100], [8, 1250]),
        (arm(3000, floor=Floor(0, 1, 0.1)), [100, 300], [None, 300]),
    ],
)
def test_the_arms_share_the_bins(first, needed, counts, way, monkeypatch):
    monkeypatch.setattr("hetu_cli.stats.supports.merge", lambda values, masses, count, *_: count)
    found = bins_of_arms([first, arm(5000)][::way], needed[::way])[::way]
    assert found == [each and pytest.approx(each, rel=0.05) for each in counts]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("sizes", "strata", "merged"),
    [
        ((300, 300), 2, [False, False, False]),
        ((400, 400), 4, [True, True, True]),
        ((40, 4000), 4, [False, True, True]),
        ((60, 1000), 9, [False, False, True]),
        ((60, 100), 40, [False, False, False]),
    ],
)
def test_what_a_shortcut_merges(sizes, strata, merged, way):
    """Each arm's points, and then the differences."""
    arms = [arm(size, seed=k) for k, size in enumerate(sizes)][::way]
    table = shortcut(Supports(*arms, 0.0, None), 200, strata, None)
    by_arm = [bins.is_merged.any() for bins in table.arm_bins] or [False, False]
    assert [*by_arm[::way], table.own_bins is not None] == merged
    assert (table.is_shortcut, table.exact) == (any(merged), not any(merged))
    means = [each.values @ each.masses for each in arms]
    assert table.values @ table.mass == pytest.approx(means[0] - means[1])


def test_a_much_heavier_value_keeps_its_neighbours_alone_if_guarded():
    values, weights = np.arange(5000.0), np.ones(5000)
    weights[[1500, 2500]] = 150, 400  # against 56 in a bin
    for guarded, alone in [(False, [1500, 2500]), (True, [1500, 2499, 2500, 2501])]:
        bins = merge(values, weights, 100, -1.0, guarded)
        assert [value for value in bins.values[~bins.is_merged] if 99 < value < 4900] == alone


BINS = Bins(np.array([0.0, 1, 4, 6]), np.array([0.1, 0.2, 0.3, 0.4]), np.array([0, 1, 1, 2, 3, 3]))


def test_a_bin_errs_only_where_it_merges_and_g_bends():
    assert _unevenness(BINS, 5 - 2 * BINS.values) == pytest.approx(0)
    assert _unevenness(BINS, BINS.values**2) == pytest.approx((0.2 * (1 - 4)) ** 2)


@pytest.mark.parametrize(
    ("g", "least"),
    [
        ([1, 2, 1, 1], 0.2**2 / 0.002**2),  # a kink moves U
        (1 + BINS.values, 2 * 4**2 / 48 / 0.004),  # a slope is lost from its variance
    ],
)
def test_a_shortcut_is_close_if_the_variance_dwarfs_its_errors(g, least):
    totals = SimpleNamespace(arms=[SimpleNamespace(own_squares=np.ones((1, 1, 6)))])
    supports = SimpleNamespace(treated=SimpleNamespace(size=6), totals=totals)
    table = SimpleNamespace(own_bins=None, arm_bins=[BINS], supports=supports)
    for share in (0.99, 1.01):
        assert is_close([table], [np.take(g, BINS.index)], share * least) is (share > 1)


def test_a_grid_may_start_anywhere_but_must_be_short():
    treated, control = np.array([2.5, 3, 4.5]), np.array([-1.2, -0.2, 0.3])
    assert [each.tolist() for each in on_grid(treated, control, 1e-9)] == [[0, 1, 4], [0, 2, 3]]
    for error in (-5e-10, 5e-10):
        assert on_grid(treated, control + np.array([0, 0, error]), 1e-9) is None
    assert on_grid(treated, control, 0.07) is None  # a step must be far more than a tie
    assert on_grid(treated[:1], control[:1], 0) is None
    for steps in (2048, 2049):
        assert (on_grid(np.array([0, 0.5, steps / 2]), control, 1e-9) is None) == (steps > 2048)


@pytest.mark.parametrize(
    ("size", "gain", "bins"),
    [(1000, 1, 200), (30_000, 1, 341), (30_000, 8, 683), (30_000, 1e6, 2048), (2e7, 8, 2985)],
)
def test_bins_are_eleven_cube_roots_of_the_size_raised_by_the_gain(size, gain, bins):
    assert _bins_needed(size, gain) == bins


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("sizes", "finer", "cells", "exact"),
    [
        ((8, 2048), False, None, True),
        ((8, 2049), False, 4526, True),
        ((120, 140), False, 2000, True),
        ((100, 1000), False, 3162, False),
        ((100, 1000), True, 12_649, False),
    ],
)
def test_a_table_too_large_to_hold_gets_a_hundred_cells_a_root_of_the_size(
    sizes, finer, cells, exact, way
):
    arms = [arm(size).values for size in sizes][::way]
    found = supports_of(*arms, strata=100, finer=finer)
    assert (found.cells, found.exact) == (cells, exact)
    assert ([found.treated.size, found.control.size][::way] == list(sizes)) == exact


@pytest.mark.parametrize("sign", [1, -1])
def test_clusters_that_explain_the_outcome_bring_more_cells_and_none_bring_fewer(sign):
    common, *own = np.random.default_rng(0).normal(size=(3, 500))
    arms = [common + own[0] / 3, sign * common + own[1] / 3]
    treated, control = (y.argsort().argsort() - 249.5 for y in arms)
    gain = 2 * (treated @ treated) / (500 * np.var(treated - control, ddof=1))
    found = supports_of(*arms, strata=100, cluster=np.arange(1000) % 500)
    assert found.cells == int(100 * (500 * max(gain, 1)) ** 0.5)


@pytest.mark.parametrize("way", [1, -1])
def test_a_shortcut_merges_arms_of_which_one_is_on_a_grid_and_guards_its_heavy_value(way):
    even, masses = np.arange(1500.0) / 500, np.where(np.arange(1500) == 700, 500.0, 1)
    arms = [Distribution(even, masses / masses.sum()), arm(1500)][::way]
    bins = shortcut(Supports(*arms, 1e-10, None), 200, 4, None).arm_bins[::way][0]
    assert bins.is_merged[bins.index[[690, 699, 700, 701]]].tolist() == [True, False, False, False]


def test_merged_arms_make_a_shortcut_but_a_table_too_large_to_hold_takes_none():
    few = Supports(arm(6), arm(6), 0.0, None)
    table = sort_differences(few, None, (BINS, BINS))
    assert (table.is_shortcut, table.exact) == (True, False)
    table = shortcut(Supports(arm(300), arm(301), 0.0, None, 2000), 200, 9, None)
    assert (table.is_shortcut, table.exact) == (False, False)
