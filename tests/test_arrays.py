"""Passes over a design matrix."""

import numpy as np
import pytest

from hetu_cli.arrays import weighted_gram


@pytest.mark.parametrize("shape", [(0, 5), (3, 50), (20, 0), (20, 50), (20, 9000)])
@pytest.mark.parametrize("lowest", [0, -1])
def test_a_weighted_gram_is_its_sum(shape, lowest):
    rng = np.random.default_rng(0)
    q, weights = rng.normal(size=shape), rng.uniform(lowest, 1, shape[1])
    expected = np.einsum("ji,ki,i->jk", q, q, weights)
    np.testing.assert_allclose(weighted_gram(q, weights), expected, rtol=0, atol=1e-10)
