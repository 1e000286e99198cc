"""The upper tail of Σ λ_k χ²₁, by numerical inversion of its moment generating function.

    P(Q > x) = 1/(2πi) ∫ exp(K(s) - s x) ds / s        K(s) = -½ Σ log(1 - 2 λ_k s)

The contour is a hyperbola through the integrand's saddle point. There the integrand is as large as
the answer and barely oscillates, so the relative error stays near 1e-10 however small p is.
"""

import numpy as np

from hetu_cli.arrays import Floats

SMALLEST_P = 1e-300
_STEP = 0.08
_BEND = 0.5
_GRID = np.linspace(0, 1, 32)


def upper_tail(weights: Floats, x: float) -> float:
    """P(Σ weights_k χ²₁ > x), for positive weights."""
    largest = weights.max()
    weights, x = weights / largest, x / largest
    if x < 1e-30:
        return 1.0
    if x > 1500 + 4 * weights.sum():
        return SMALLEST_P

    # Left of the pole at 0, the same integral gives minus the lower tail.
    upper = x >= weights.sum()
    saddle = _saddle(weights, x, upper)
    width = (2 * ((weights / (1 - 2 * weights * saddle)) ** 2).sum() + saddle**-2) ** -0.5

    t = np.arange(0, np.arccosh(2 + 60 / (x * width * _BEND)) + 1, _STEP)
    s = saddle + width * (_BEND * (np.cosh(t) - 1) + 1j * np.sinh(t))
    velocity = width * (_BEND * np.sinh(t) + 1j * np.cosh(t))
    # In real parts, which is several times faster than a complex logarithm.
    real, imaginary = 1 - 2 * weights[:, None] * s.real, -2 * weights[:, None] * s.imag
    size, angle = (
        np.log(real**2 + imaginary**2).sum(axis=0),
        np.arctan2(imaginary, real).sum(axis=0),
    )
    exponent = -size / 4 - 0.5j * angle - s * x
    terms = (np.exp(exponent) * velocity / s).imag
    integral = float((terms.sum() - terms[0] / 2) * _STEP / np.pi)
    return min(max(integral if upper else 1 + integral, SMALLEST_P), 1.0)


def _saddle(weights: Floats, x: float, upper: bool) -> float:
    """Where K'(s) - x - 1/s rises through zero. Any point near it gives the same integral."""
    low, high = (-20.0, 27.0) if upper else (-np.log(len(weights) + 2), np.log(2))
    for _ in range(3):  # each pass narrows the bracket 31-fold, on a scale that suits the poles
        grid = low + (high - low) * _GRID
        s = 0.5 / (1 + np.exp(-grid)) if upper else -np.exp(-grid) / x
        slopes = weights @ (1 / (1 - 2 * weights[:, None] * s)) - x - 1 / s
        above = min(max(int(np.count_nonzero(slopes < 0)), 1), len(grid) - 1)
        low, high = grid[above - 1], grid[above]
    return float(s[above])
