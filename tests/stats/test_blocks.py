"""Large covariances, kept or summed in pieces, against the whole matrix."""

from itertools import combinations

import numpy as np
import pytest

from hetu_cli.arrays import blocks
from hetu_cli.stats.blocks import MANY, Blocks, eigenvalues
from hetu_cli.stats.covariance import covariance_of_pairs
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.influence import _by_point
from tests.stats.strata import supports_of
from tests.studies import assert_close, result, small_frame


def of_pairs(strata, noise):
    """As near the null: each stratum's block is almost of rank one."""
    rng, pairs, found = np.random.default_rng(0), list(combinations(range(strata), 2)), []
    for own in range(strata):
        places = np.array([k for k, pair in enumerate(pairs) if own in pair])
        root = np.column_stack([np.ones(strata - 1), noise * rng.normal(size=(strata - 1, 9))])
        found.append((places, root @ root.T))
    return Blocks(len(pairs), found)


def test_blocks_act_as_their_sum():
    matrix, x = of_pairs(5, 0.5), np.arange(20.0).reshape(10, 2)
    whole = np.zeros((10, 10))
    for places, block in matrix.blocks:
        whole[np.ix_(places, places)] += block
    assert np.array(list(matrix)) == pytest.approx(whole)
    assert matrix @ x == pytest.approx(whole @ x)
    assert matrix.diagonal() == pytest.approx(whole.diagonal())
    assert matrix.sum_of_squares() == pytest.approx((whole**2).sum())


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize(("strata", "noise"), [(6, 0), (25, 0.1), (27, 0)])
def test_few_eigenvalues_are_all_found(strata, noise, unit):
    matrix = unit * of_pairs(strata, noise).dense()
    values = np.linalg.eigvalsh(matrix)
    assert eigenvalues(matrix) == pytest.approx(values[values > 1e-9 * unit], rel=1e-6, abs=0)


@pytest.mark.parametrize("form", [Blocks.dense, lambda matrix: matrix])
def test_many_eigenvalues_keep_their_sum_their_squares_and_their_largest(form):
    matrix = of_pairs(27, 0.1)
    small = Blocks(len(matrix), [(places, 1e-6 * block) for places, block in matrix.blocks])
    found, values = 1e6 * eigenvalues(form(small)), np.linalg.eigvalsh(matrix.dense())
    assert len(set(found)) == 1 + 3 * 27
    assert found[-27:] == pytest.approx(values[-27:])
    assert found[:-27].sum() == pytest.approx(values[:-27].sum())
    assert found[:-27] @ found[:-27] == pytest.approx(values[:-27] @ values[:-27], rel=0.01)


def test_only_many_pairs_are_left_in_blocks():
    assert isinstance(covariance_of_pairs([], MANY, None), np.ndarray)
    assert isinstance(covariance_of_pairs([], MANY + 1, None), Blocks)


def test_clusters_tie_many_pairs_of_different_strata_together():
    stratum = supports_of([1, 2, 1], [3, 3, 4], cluster=np.array([0, 1, 2, 0, 1, 2]))
    parts = [stratum.part(np.array([[-1.0], [2], [0], [0]]), np.array([k])) for k in (0, MANY)]
    found = covariance_of_pairs(parts, MANY + 1, SamplingFrame(np.array([3.0])))
    assert found[0, MANY] == pytest.approx(3 * np.var([-1 / 3, 2 / 3, -1 / 3], ddof=1))


@pytest.mark.parametrize("design", [{}, {"survey_stratum": "layer"}])
def test_clusters_can_be_totalled_a_few_at_a_time(monkeypatch, design):
    frame = small_frame("abc").assign(layer=lambda f: f.c % 3)
    whole = result(frame, cluster="c", **design)
    monkeypatch.setattr("hetu_cli.stats.covariance.blocks", lambda count, _: blocks(count, 5))
    assert_close(result(frame, cluster="c", **design), whole)


def test_a_cluster_that_stands_for_several_is_those():
    totals, repeats = np.array([[1.0, 4], [-2, 0], [5, 1]]), np.array([2, 1, 3])
    piece = np.arange(3), totals * repeats[:, None], repeats
    found = SamplingFrame(np.array([6.0])).covariance([piece], 2)
    assert found == pytest.approx(6 * np.cov(totals.repeat(repeats, axis=0).T))


@pytest.mark.parametrize(("terms", "rows"), [(0, 50), (3, 50), (2, 70_000)])
def test_totals_by_point(terms, rows):
    rng = np.random.default_rng(0)
    q, scale, point = rng.normal(size=(terms, rows)), rng.random(rows), rng.integers(4, size=rows)
    assert _by_point(q, scale, point, 5) == pytest.approx((q * scale) @ np.eye(5)[point])
