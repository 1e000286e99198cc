"""A stratum's rows and clusters: how they are counted, kept and sampled."""

import numpy as np
import pytest

from hetu_cli.stats.clusters import Clusters, clusters_of, count_clusters, degrees_of_freedom
from hetu_cli.stats.covariance import frame_of
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.units import Units
from tests.stats.strata import supports_of


def test_the_rows_kept_have_their_own_weights_clusters_and_repeats():
    frame, repeats = SamplingFrame(np.array([4.0, 5])), np.array([1.0, 2, 3, 4, 5])
    units = Units(2, 5, repeats * [2, 3, 5, 7, 11], np.array([8, 6, 6, 1, 0]), frame, repeats)
    rows = np.array([False, True, True, False, True])
    kept = units.keep(rows)
    assert (kept.n_treated, kept.n_control, kept.counts, kept.count) == (1, 2, (2, 8), 10)
    assert (kept.unit_weight.tolist(), kept.cluster.tolist()) == ([3, 5, 11], [6, 6, 0])
    assert kept.frame is frame and kept.frame.df == 7
    assert units.count_by_arm(~rows) == [1, 4]


@pytest.mark.parametrize(
    ("treated", "control", "drawn"),
    [(10, 90, [10, 30]), (90, 10, [30, 10]), (30, 70, [20, 20]), (50, 50, [20, 20])],
)
def test_a_sample_of_rows_is_up_to_half_from_the_smaller_arm(treated, control, drawn):
    units = Units(treated, treated + control)
    assert units.count_by_arm(units.some(40)) == drawn
    assert units.some(100) is None


@pytest.mark.parametrize(
    ("of_rows", "repeats", "expected"),
    [(True, [2.0, 3, 5], [3, 5, 2]), (True, None, None), (False, [2.0, 3, 5], None)],
)
def test_repeats_are_clusters_only_where_each_row_is_one(of_rows, repeats, expected):
    frame, repeats = SamplingFrame(np.array([10.0]), None, of_rows), repeats and np.array(repeats)
    found = Units(1, 3, repeats, np.array([7, 0, 4]), frame, repeats).repeats_by_cluster
    assert (None if found is None else found.tolist()) == expected


@pytest.mark.parametrize("way", [1, -1])
def test_a_stratums_clusters_are_counted_in_the_arm_that_has_fewer(way):
    """The clusters hold (3/4, 0), (1/4, 1/2), (0, 1/4) and (0, 1/4) of the arms."""
    cluster = np.array([9, 9, 9, 5, 5, 5, 7, 2])[::way]
    found = clusters_of(Units(4, 8, cluster=cluster), np.full(8, 0.25))
    assert (found.ids.tolist(), found.fewest) == ([2, 5, 7, 9], 2)
    assert (found.spread, found.df) == pytest.approx((1, 16**2 / (81 + 25 + 1 + 1) - 1))


@pytest.mark.parametrize(("freedoms", "df"), [((1, 2), 3), ((4, 4), 5), ((0, 4), 0)])
def test_a_cluster_in_two_strata_counts_once_towards_their_freedom(freedoms, df):
    strata = [Clusters(np.arange(4) + 2 * k, 2, 1 + k, own, None) for k, own in enumerate(freedoms)]
    assert count_clusters(strata) == 6
    assert degrees_of_freedom(strata) == pytest.approx(df, abs=1e-9)


def test_the_frame_is_the_surveys_or_else_every_cluster_once():
    def totals(*cluster, **design):
        return supports_of([1, 2], [3, 4], cluster=np.array(cluster), **design).totals

    survey = SamplingFrame(np.array([9.0]))
    assert frame_of([totals(0, 1, 2, 2), totals(1, 2, 5, 7)]).sizes.tolist() == [5]
    assert frame_of([totals(0, 1, 2, 2, frame=survey)]) is survey
    assert frame_of([supports_of([1, 2], [3, 4]).totals]) is None
