"""The columns of poly(), bs() and ns(), which span what R's functions of those names span."""

import numpy as np

from hetu_cli.arrays import Floats, at_ranks
from hetu_cli.language.formula import Factor


def orthogonal_polynomials(x: Floats, degree: int, repeats: Floats | None) -> list[Floats]:
    """Columns of unit length. Degrees that the data cannot support come out as zeros."""
    weights = np.ones(len(x)) if repeats is None else repeats
    x = (x - np.average(x, weights=repeats)) / (np.ptp(x) or 1.0)
    columns = [np.full(len(x), weights.sum() ** -0.5)]
    for _ in range(degree):
        column = x * columns[-1]
        length = np.sqrt(weights @ column**2)
        for earlier in columns + columns:  # the second pass takes out the first's rounding error
            column -= (weights @ (column * earlier)) * earlier
        left = np.sqrt(weights @ column**2)
        columns.append(column / left if left > 1e-10 * length else np.zeros(len(x)))
    return columns[1:]


def spline(x: Floats, factor: Factor, repeats: Floats | None) -> list[Floats]:
    """B-splines less the first. Unless knots are given, they sit at even quantiles of x.

    As in R, knots that tie lower the smoothness there. One at or beyond an end of x adds nothing,
    and gives a column of zeros, which the fit reports as aliased.
    """
    from scipy.interpolate import BSpline  # slow to import, and most formulas have no spline

    low, span = x.min(), np.ptp(x)
    if not span:
        return [np.zeros(len(x))]
    x = (x - low) / span
    if factor.df:
        inner = _quantiles(x, np.linspace(0, 1, factor.df - factor.degree + 2)[1:-1], repeats)
    else:
        inner = (np.array(factor.knots) - low) / span
    degree = factor.degree if factor.kind == "bs" else 3
    inner, ties = np.unique(inner[(inner > 0) & (inner < 1)], return_counts=True)
    inner = np.repeat(inner, np.minimum(ties, degree + 1))
    knots = np.concatenate([np.zeros(degree + 1), inner, np.ones(degree + 1)])
    coefficients = np.eye(len(knots) - degree - 1)[:, 1:]
    if factor.kind == "ns":  # keep the combinations that are straight at both ends
        curvature = BSpline(knots, coefficients, degree)([0.0, 1.0], nu=2)
        coefficients = coefficients @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
    columns = [BSpline(knots, column, degree)(x) for column in coefficients.T]
    return columns + [np.zeros(len(x))] * (factor.width - len(columns))


def _quantiles(x: Floats, levels: Floats, repeats: Floats | None) -> Floats:
    """Interpolated between rows, as R does by default."""
    if not len(levels):
        return levels
    places = levels * ((len(x) if repeats is None else repeats.sum()) - 1)
    below, above = (at_ranks(x, f(places).astype(np.intp), repeats) for f in (np.floor, np.ceil))
    return below + (places % 1) * (above - below)
