"""Passes over arrays."""

import numpy as np
import pytest

from hetu_cli.arrays import at_ranks, weighted_gram


@pytest.mark.parametrize("shape", [(0, 5), (3, 50), (20, 0), (20, 50), (20, 9000)])
@pytest.mark.parametrize("lowest", [0, -1])
def test_a_weighted_gram_is_its_sum(shape, lowest):
    rng = np.random.default_rng(0)
    q, weights = rng.normal(size=shape), rng.uniform(lowest, 1, shape[1])
    expected = np.einsum("ji,ki,i->jk", q, q, weights)
    np.testing.assert_allclose(weighted_gram(q, weights), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("ranks", [[], [0], [999, 0], [499, 499, 500, 980], [*range(0, 1000, 50)]])
def test_values_at_ranks_are_those_of_a_sort(ranks):
    values = np.random.default_rng(0).normal(size=1000).round(2)
    given = values.copy()
    assert at_ranks(given, ranks, None).tolist() == [sorted(values)[rank] for rank in ranks]
    assert np.array_equal(given, values)
