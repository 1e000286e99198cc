"""Reference distributions. With ν degrees of freedom, each is divided by an independent χ²_ν/ν.

A `df` of None is the normal limit, which does without scipy.
"""

from math import lgamma
from statistics import NormalDist

import numpy as np

from hetu_cli.arrays import Floats, blocks
from hetu_cli.stats.chi_square_sum import SMALLEST_P, upper_tail
from hetu_cli.stats.tails import chi_square_tail, normal_tails

_AS_NORMAL = 1e12  # degrees of freedom beyond which they change no digit that matters


def critical_value(alpha: float, df: float | None) -> float:
    if df is None:
        return -NormalDist().inv_cdf(alpha / 2)
    from scipy.special import stdtrit

    return float(-stdtrit(df, alpha / 2))


def two_sided(z: Floats, df: float | None) -> Floats:
    if df is None:
        return np.maximum(normal_tails(z), SMALLEST_P)
    from scipy.special import stdtr

    return np.maximum(2 * stdtr(df, -np.abs(z)), SMALLEST_P)


def wald_tail(statistic: float, count: int, df: float | None) -> float:
    """χ² on `count` degrees of freedom, or `count` × F."""
    if df is None:
        return max(chi_square_tail(statistic, count), SMALLEST_P)
    from scipy.special import fdtrc

    return max(float(fdtrc(count, df, statistic / count)), SMALLEST_P)


def mixture_tail(weights: Floats, x: float, df: float | None) -> float:
    """P(Σ weights_k χ²₁ > x S), with S = χ²_ν/ν.

    The mean over S is a trapezoid sum in log S, where the integrand is smooth and has one peak.
    It walks out from near that peak until the terms no longer count.
    """
    if df is None or df > _AS_NORMAL or x == 0:
        return upper_tail(weights, x)
    count = weights.sum() ** 2 / (weights @ weights)  # of the χ² that the mixture is most like
    step = 0.6 / np.sqrt(max(df + count, 8) / 2)
    start = min(0.0, np.log((df + 1) / (df + x / weights.max())))
    half = df / 2
    # log(half^half e^-half / Γ(half)), by Stirling's series where its terms would cancel.
    scale = half * np.log(half) - half - lgamma(half)
    scale = scale if half < 1e4 else 0.5 * np.log(half / (2 * np.pi)) - 1 / (12 * half)

    def term(t: float) -> float:
        return np.exp(scale + half * (t - np.expm1(t))) * upper_tail(weights, x * np.exp(t))

    total = first = term(start)
    for direction in (step, -step):
        previous, t = first, start + direction
        while (value := term(t)) > previous or value > 1e-11 * total:
            total, previous, t = total + value, value, t + direction
    return min(max(float(total * step), SMALLEST_P), 1.0)


def maximum_tail(
    covariance: Floats, levels: Floats, seed: int, df: float | None
) -> tuple[Floats, Floats]:
    """P(max |Z_k| ≥ level) for Z ~ N(0, covariance), and its Monte Carlo error.

    The simulated value is held between two exact bounds, the largest single tail and their sum,
    so it is exact for one pair and stays informative beyond the reach of the draws.
    """
    count = len(covariance)
    sd = np.sqrt(covariance.diagonal())
    least = two_sided(levels / sd.max(), df)
    if count == 1:
        return least, np.zeros(len(levels))
    distinct, repeats = np.unique(sd, return_counts=True)  # few, where there is a level a pair
    most = np.array([two_sided(level / distinct, df) @ repeats for level in levels])
    # Unlike the eigenvectors, the symmetric root does not flip sign under rounding.
    eigenvalues, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    draws = 100_000 if count <= 500 else 20_000
    rng = np.random.default_rng(seed)
    maxima = np.empty(draws)
    for block in blocks(draws, 2048):
        normal = rng.standard_normal((count, block.stop - block.start))
        maxima[block] = np.abs(root @ normal).max(axis=0)
    if df is not None:
        maxima /= np.sqrt(rng.chisquare(df, draws) / df)
    beyond = np.array([np.count_nonzero(maxima >= level) for level in levels])
    p = np.clip((beyond + 1) / (draws + 1), least, np.minimum(most, 1.0))
    return p, np.minimum(np.sqrt(p * (1 - p) / draws), most - least)
