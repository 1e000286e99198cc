"""When two arms' curves are said to cross."""

import numpy as np
import pytest

from hetu_cli.stats.hazards import Hazards, curves_cross


def arm(*hazards):
    """These hazards at successive times, and then the end of follow-up."""
    masses = -np.diff(np.cumprod([1, *(1 - np.array(hazards)), 0]))
    return Hazards(np.arange(len(masses)), masses, np.append(masses[:-1], 0), 1.0)


@pytest.mark.parametrize(("size", "crossed"), [(62, False), (63, True)])
@pytest.mark.parametrize("way", [1, -1])
def test_each_curve_must_lie_above_by_two_and_a_half_errors(size, crossed, way):
    """At first the gap is 0.2 with a variance of 0.4 / size; the reversal is far clearer."""
    arms = [arm(0.3, 0, 0), arm(0.1, 0.6, 0.5)][::way]
    assert curves_cross(*arms, [size, size]) is crossed


def test_a_reversal_among_few_rows_or_none_is_no_crossing():
    early, late = arm(0.3, 0, 0, 0), arm(0, 0.3, 0.3, 0.3)
    assert curves_cross(early, late, [200, 200])
    assert not curves_cross(early, late, [200, 14])
    assert not curves_cross(early, arm(0.1, 0, 0, 0), [1e4, 1e4])
    assert not curves_cross(arm(0.1, 0, 0, 0), early, [1e4, 1e4])
    assert not curves_cross(arm(0.96, 0), arm(0.5, 0.9), [240, 1e4])
    assert not curves_cross(arm(0.9, 0), arm(0.5, 0.99), [99, 1e4])
    assert curves_cross(arm(0.9, 0), arm(0.5, 0.99), [101, 1e4])


@pytest.mark.parametrize(("size", "crossed"), [(124, False), (126, True)])
def test_a_later_gap_rests_on_the_rows_still_at_risk(size, crossed):
    """Half are censored first, which doubles the variance."""
    both = [arm(0.3, 0, 0), arm(0.1, 0.6, 0.5)]
    halved = [
        Hazards(np.arange(5), np.append(1, a.masses) / 2, np.append(0, a.events) / 2, 1.0)
        for a in both
    ]
    assert curves_cross(*halved, [size, size]) is crossed
