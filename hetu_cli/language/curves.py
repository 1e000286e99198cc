"""The columns of poly(), bs() and ns(), which span what R's functions of those names span."""

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.language.formula import Factor


def orthogonal_polynomials(x: Floats, degree: int) -> list[Floats]:
    """Columns of unit length. Degrees that the data cannot support come out as zeros."""
    x = (x - x.mean()) / (np.ptp(x) or 1.0)
    columns = [np.full(len(x), len(x) ** -0.5)]
    for _ in range(degree):
        column = x * columns[-1]
        length = np.linalg.norm(column)
        for earlier in columns + columns:  # the second pass takes out the first's rounding error
            column -= (column @ earlier) * earlier
        left = np.linalg.norm(column)
        columns.append(column / left if left > 1e-10 * length else np.zeros(len(x)))
    return columns[1:]


def spline(x: Floats, factor: Factor) -> list[Floats]:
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
        inner = np.quantile(x, np.linspace(0, 1, factor.df - factor.degree + 2)[1:-1])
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
