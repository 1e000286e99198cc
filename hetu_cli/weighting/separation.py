"""Why a logit is slow to converge: separated rows, or outliers that distort the basis.

Both show as rows that the fit predicts almost perfectly.
"""

from collections.abc import Sequence

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import Basis, orthonormalise

# Log odds of a row's own arm beyond which it tells the fit almost nothing.
SUSPECT = 7.0
# Beyond this, rounding error outweighs it: its score is within 3e-7 of 0 or 1.
CERTAIN = 15.0


def examine(
    columns: Sequence[Floats], rows: Bools, units: Units, basis: Basis, beta: Floats, flat: bool
) -> Bools | tuple[Basis, Floats]:
    """The separated rows; or, if there are none, the basis and coefficients to go on from.

    A row is separated if some direction of β fits it ever better, and no row worse. Once the
    likelihood is `flat`, so is a row that is fitted to within rounding error and has a direction of
    β to itself and its like.
    """
    sign, log_odds = units.sign, beta @ basis.q
    if (sign * log_odds > 1e-6).all():
        return np.ones(units.size, dtype=bool)
    suspect = sign * log_odds > (CERTAIN if flat else SUSPECT)
    separated = np.zeros(units.size, dtype=bool)
    core_rows, suspect_rows = rows.copy(), rows.copy()
    core_rows[rows], suspect_rows[rows] = ~suspect, suspect
    size = int(np.count_nonzero(core_rows))
    core = orthonormalise(columns, size, core_rows)
    free = [index for index in basis.kept if index not in core.kept]
    if core.kept == basis.kept:
        return core.on_rows(columns, rows), core.q @ log_odds[~suspect] / size
    if free and suspect.any():
        # What is left of a column that the others determine on the core moves suspects alone.
        q = core.on_rows(columns, suspect_rows).q
        gains = np.empty((len(free), q.shape[1]))
        for gain, index in zip(gains, free, strict=True):
            inside = columns[index][core_rows]
            slopes = core.q @ (inside - inside.mean()) / size
            gain[:] = (columns[index][suspect_rows] - inside.mean() - slopes @ q) * sign[suspect]
            gain[np.abs(gain) < 1e-8 * np.abs(slopes) @ np.abs(q) + 1e-13 * abs(inside.mean())] = 0
        hint = (basis.to_design @ beta)[[index + 1 for index in free]]
        separated[suspect] = gains.any(axis=0) if flat else _improvable(gains.T, hint)
    return separated if separated.any() else (basis, beta)


def _improvable(gains: Floats, hint: Floats) -> Bools:
    """Where `gains @ b` is positive, for a b that makes it nowhere negative."""
    if (gains @ hint).min() >= 0:
        return gains @ hint > 1e-8 * np.abs(gains) @ np.abs(hint)
    for axis in (0, 1):
        gains = gains / np.maximum(np.abs(gains).max(axis=axis, keepdims=True), 1e-300)
    bounds = np.unique(gains.round(10), axis=0)
    from scipy.optimize import linprog  # slow to import, and seldom needed

    program = linprog(-bounds.sum(axis=0), -bounds, np.zeros(len(bounds)), bounds=(-1, 1))
    return gains @ program.x > 1e-6 if program.success else np.zeros(len(gains), dtype=bool)
