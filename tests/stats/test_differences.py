"""A stratum's table of differences, and what is found from it, against the listed differences."""

from dataclasses import replace

import numpy as np
import pytest

from hetu_cli.scales.mann_whitney import mann_whitney
from hetu_cli.scales.pairwise_u import pairwise_u
from hetu_cli.stats.differences import count_at_most, sort_differences
from hetu_cli.stats.distribution import arm_of
from hetu_cli.stats.mixture import of_mixture
from hetu_cli.stats.ties import Levels
from tests.stats.strata import supports_of


@pytest.mark.parametrize("sizes", [(3, 5), (60, 90)])
@pytest.mark.parametrize("step", [1, 0.1])
def test_each_difference_has_the_mass_of_its_pairs(sizes, step):
    rng = np.random.default_rng(0)
    treated, control = (np.sort(rng.choice(2 * size, size, replace=False)) for size in sizes)
    v = rng.uniform(0.5, 3, sum(sizes))
    table = sort_differences(supports_of(step * treated + 7, step * control, sampling=v))
    a, b = (own / own.sum() for own in np.split(v, [sizes[0]]))
    listed = np.subtract.outer(treated, control)
    values, place = np.unique(listed.ravel(), return_inverse=True)
    assert table.values == pytest.approx(step * values + 7)
    assert table.mass == pytest.approx(np.bincount(place, np.outer(a, b).ravel()))
    held = [*(np.sin(listed) @ b), *(a @ np.sin(listed))]
    assert table.project(np.sin(values)) == pytest.approx(held)


@pytest.mark.parametrize(
    ("given", "exact"),
    [({}, True), ({"exact": False}, False), ({"cells": 200}, True), ({"cells": 199}, False)],
)
def test_a_table_is_exact_unless_its_arms_or_its_differences_were_merged(given, exact):
    supports = replace(supports_of(20 * np.arange(20), np.arange(20)), **given)
    table = sort_differences(supports)
    assert (table.exact, len(table.mass) < 400) == (exact, given == {"cells": 199})
    assert table.values @ table.mass == pytest.approx(190 - 9.5)


def test_tables_share_an_order_only_if_both_arms_and_the_tolerance_are_the_same():
    memo, first = {}, supports_of([0, 1], [0, 3])
    for supports, values in [
        (first, [-3, -2, 0, 1]),
        (supports_of([0, 2], [0, 3]), [-3, -1, 0, 2]),
        (supports_of([0, 1], [0, 1]), [-1, 0, 1]),
        (replace(first, tolerance=1.5), [-3, 0]),
    ]:
        assert sort_differences(supports, memo).values.tolist() == values


def test_pairs_share_a_search_only_if_both_tables_and_the_shift_are_the_same():
    memo = {}
    p, q, r = (sort_differences(supports_of(y, [0, 0])) for y in ([0, 2], [1, 3], [2, 5]))
    asked = [(p, q, 0), (p, r, 0), (q, r, 0), (p, q, 1)]
    assert [pairwise_u(*each, memo).u for each in asked] == pytest.approx([0.75, 0.875, 0.75, 0.5])


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("error", [1e-13, -1e-13])
def test_rounding_in_either_stratum_still_ties_with_the_others_whole_numbers(way, error):
    strata = [supports_of([1, 4], [0, 2]), supports_of([2 + error, 5], [0, 1 - error])][::way]
    p, q = [np.array([1, -1, 4, 2]), np.array([2, 1, 5, 4])][::way]
    found = pairwise_u(*map(sort_differences, strata)).u
    assert found == pytest.approx(np.mean(np.sign(q - p[:, None]) + 1) / 2)
    # Of the mixed arms' 16 pairs, 1 < 2 once, and 1 and 2 each tie once.
    assert of_mixture(mann_whitney, strata, np.full(2, 0.5))[0] == pytest.approx(2 / 16)


def test_arms_that_never_overlap_give_probabilities_within_zero_and_one():
    rng = np.random.default_rng(0)
    for _ in range(12):
        y, v = rng.random((2, 9)), rng.random(18)
        low, high = (supports_of(y[0] + gap, y[1], sampling=v) for gap in (-5, 5))
        p, q = sort_differences(low), sort_differences(high)
        assert 0 <= pairwise_u(q, p).u < 1e-12 and 1 - 1e-12 < pairwise_u(p, q).u <= 1
        assert 0 <= mann_whitney(high.treated, high.control).estimate < 1e-12
        assert 1 - 1e-12 < mann_whitney(low.treated, low.control).estimate <= 1


@pytest.mark.parametrize("size", [50, 9000])
def test_a_count_of_values_at_most_a_limit_takes_in_its_ties(size):
    rng = np.random.default_rng(0)
    ordered, limits = np.sort(rng.integers(90, size=700)), np.sort(rng.integers(99, size=size))
    expected = np.bincount(ordered, minlength=99).cumsum()[limits]
    assert (count_at_most(1.0 * ordered, 1.0 * limits) == expected).all()


def test_an_arm_can_have_points_at_which_no_row_stands():
    levels = Levels(np.array([1.0, 2, 4, 8]), np.arange(4), 0.0)
    arm = arm_of(levels, np.array([3, 1, 3]), np.array([0.5, 0.3, 0.2]), np.array([0]))
    wider = arm.with_point(5.0)
    assert (wider.distribution.values.tolist(), wider.point.tolist()) == ([1, 2, 5, 8], [3, 1, 3])
    assert wider.distribution.masses == pytest.approx([0, 0.3, 0, 0.7])
