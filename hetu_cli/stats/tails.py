"""Normal and χ² tails from `math`. Importing scipy.special would add a tenth to a small run."""

import math

import numpy as np

from hetu_cli.arrays import Floats

_FAR = 35.0  # a little further out, the normal tail underflows


def normal_tails(z: Floats) -> Floats:
    """P(|Z| > |z|)."""
    tails = map(math.erfc, (np.abs(z).ravel() / math.sqrt(2)).tolist())
    return np.fromiter(tails, float, z.size).reshape(z.shape)


def log_normal_tails(z: Floats) -> Floats:
    """The logarithm of that; far out, from the asymptotic series of Mills' ratio."""
    near, far = np.minimum(np.abs(z), _FAR), np.maximum(np.abs(z), _FAR)
    series = np.polyval([105, -15, 3, -1, 1], far**-2)
    distant = np.log(series * math.sqrt(2 / math.pi) / far) - far**2 / 2
    return np.where(near < _FAR, np.log(normal_tails(near)), distant)


def chi_square_tail(x: float, df: int) -> float:
    """P(χ² > x). With h = x/2, going from df = 2a to 2a + 2 adds hᵃ e⁻ʰ / Γ(a + 1)."""
    h = float(x) / 2
    if h <= 0 or h == math.inf:
        return float(h <= 0)
    powers = (twice / 2 for twice in range(df % 2, df, 2))
    added = sum(math.exp(a * math.log(h) - h - math.lgamma(a + 1)) for a in powers)
    return min(added + (math.erfc(math.sqrt(h)) if df % 2 else 0.0), 1.0)
