"""The paper's algorithm, vectorised: 1000 N sampled kernels for each pair of strata."""

from itertools import combinations

import numpy as np

CHUNK = 2**16  # draws at a time, so that they stay in cache


def sampled_u(arms, rng, fraction=1.0):
    """U for each pair, and each row's mean kernel, from which the covariance follows.

    `arms` has ((y_t, w_t), (y_c, w_c)) for each stratum. Only `fraction` of the draws are made.
    """
    draws = int(1000 * sum(len(y) for stratum in arms for y, _ in stratum) * fraction)
    results = []
    for p, q in combinations(arms, 2):
        four = [*p, *q]
        chunk = max(CHUNK, 2 * max(len(y) for y, _ in four))
        kernel_sums = [np.zeros(len(y)) for y, _ in four]
        weight_sums = [np.zeros(len(y)) for y, _ in four]
        for start in range(0, draws, chunk):
            rows = [rng.integers(len(y), size=min(chunk, draws - start)) for y, _ in four]
            a, b, c, d = (y[chosen] for (y, _), chosen in zip(four, rows, strict=True))
            weight = four[0][1][rows[0]]
            for (_, w), chosen in zip(four[1:], rows[1:], strict=True):
                weight *= w[chosen]
            kernel = (np.sign((c - d) - (a - b)) + 1) * (weight / 2)
            for chosen, kernels, weights in zip(rows, kernel_sums, weight_sums, strict=True):
                kernels += np.bincount(chosen, kernel, len(kernels))
                weights += np.bincount(chosen, weight, len(weights))
        means = [k / np.maximum(w, 1e-300) for k, w in zip(kernel_sums, weight_sums, strict=True)]
        results.append((kernel_sums[0].sum() / weight_sums[0].sum(), means))
    return results
