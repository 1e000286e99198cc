from dataclasses import replace

import numpy as np
import pytest

from hetu_cli.scales.median import bracketed, median_difference
from hetu_cli.stats.differences import sort_differences
from tests.report.reading import TRIAL, trial
from tests.stats.strata import supports_of
from tests.studies import result


def test_a_bracket_gives_the_error_that_its_ends_imply():
    found = bracketed(3.0, 0.1, 2.0, lambda level: 10 * level)
    assert (found.ci_low, found.ci_high, found.se) == pytest.approx((3, 7, 1))


@pytest.mark.parametrize(("se", "why"), [(0, "variance is zero"), (0.25, "too small")])
def test_a_bracket_of_no_width_or_of_all_is_none(se, why):
    found = bracketed(3.0, se, 2.0, np.sqrt)
    assert (found.estimate, found.ci_low, why in found.reason) == (3, None, True)


def test_a_median_is_the_lower_end_of_a_gap_and_rounding_is_no_effect():
    frame = trial(
        {"a": ([1.1] * 5 + [9.1] * 5, [0.1] * 7), "b": ([0.1 + 0.2] * 3, [0.3, 0.3, 1.7])}
    )
    strata = result(frame, **TRIAL)["strata"]
    assert [each["median_difference"]["estimate"] for each in strata] == [pytest.approx(1), 0]


@pytest.mark.parametrize("half", range(2, 16))
def test_half_the_weight_is_reached_however_its_sum_rounds(half):
    table = sort_differences(supports_of(np.arange(2 * half), [0, 0, 0]))
    assert median_difference(table, 1.0, None).estimate == half - 1


def test_a_median_within_the_tolerance_of_zero_is_zero():
    supports = replace(supports_of([-1, 0.001, 1], [0, 0]), tolerance=0.01)
    assert median_difference(sort_differences(supports), 1.0, None).estimate == 0
