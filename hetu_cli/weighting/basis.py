"""An orthonormal basis for a design, so that the covariates' units cannot matter to a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.arrays import EPSILON, Bools, Floats, blocks

# A column is aliased when earlier ones leave less than this share of its SD unexplained.
ALIASED = 1e-9
# Above this share, the Gram matrix has enough digits left to stand in for a QR decomposition.
WELL_CONDITIONED = 1e-3


@dataclass(frozen=True)
class Basis:
    """The span of an intercept and k design columns, of which p - 1 are independent."""

    q: Floats  # (p, n): orthogonal rows of mean square 1, the constant first
    kept: list[int]  # the columns that earlier ones do not determine
    to_design: Floats  # (1 + k, p): coefficients on q -> on the intercept and the columns
    centres: Floats  # of the kept columns
    orthonormal: bool = True  # False once it is taken to rows that it was not made on

    def on_rows(self, columns: Sequence[Floats], rows: Bools) -> "Basis":
        """The same combinations of the columns, on other rows."""
        centred = np.empty((len(self.kept), np.count_nonzero(rows)))
        for row, index, centre in zip(centred, self.kept, self.centres, strict=True):
            np.subtract(columns[index][rows], centre, out=row)
        q = self.to_design[[index + 1 for index in self.kept]].T @ centred
        q[0] = self.q[0, 0]
        return replace(self, q=q, orthonormal=False)


def orthonormalise(columns: Sequence[Floats], size: int, rows: Bools | None = None) -> Basis:
    """The basis of `columns` on the chosen rows, which number `size`."""
    x, chosen_rows = (
        np.empty((len(columns) + 1, size)),
        None if rows is None else np.flatnonzero(rows),
    )
    x[0] = 1.0
    for row, column in zip(x[1:], columns, strict=True):
        row[:] = column if chosen_rows is None else column.take(chosen_rows)
    lows, highs = x[1:].min(axis=1), x[1:].max(axis=1)
    rounding = EPSILON * np.maximum(-lows, highs)
    varying = np.flatnonzero(highs - lows > np.maximum(4 * rounding, 1e-300)).tolist()
    for place, index in enumerate(varying):
        if place < index:
            x[place + 1] = x[index + 1]
    x = x[: len(varying) + 1]
    centres, spreads = x[1:].mean(axis=1), (highs - lows)[varying]
    for block in blocks(size):
        scaled = x[1:, block]
        scaled -= centres[:, None]
        scaled *= 1 / spreads[:, None]

    r, independent = _triangle(x, np.append(0.0, rounding[varying] / spreads))
    inverse = np.linalg.inv(r)
    among = slice(None) if len(r) == len(x) else independent
    for block in blocks(size, 2048):
        x[: len(r), block] = inverse.T @ x[among, block]

    chosen = [position - 1 for position in independent[1:]]
    kept = [varying[position] for position in chosen]
    slopes = inverse[1:] / spreads[chosen, None]
    to_design = np.zeros((len(columns) + 1, len(r)))
    to_design[0] = inverse[0] - centres[chosen] @ slopes
    to_design[[index + 1 for index in kept]] = slopes
    return Basis(x[: len(r)], kept, to_design, centres[chosen])


def _triangle(x: Floats, noise: Floats) -> tuple[Floats, list[int]]:
    """R of the QR decomposition of x'/√n on its independent columns, and which those are."""
    size = x.shape[1]
    gram = x @ x.T / size
    try:
        r = np.linalg.cholesky(gram).T
        if np.all(r.diagonal() > WELL_CONDITIONED * np.sqrt(gram.diagonal()) + 1e3 * noise.max()):
            return r, list(range(len(x)))
    except np.linalg.LinAlgError:
        pass
    r = np.empty((0, len(x)))
    for block in blocks(size):
        r = np.asarray(np.linalg.qr(np.vstack([r, x[:, block].T]), mode="r"))
    return _drop_aliased(r / np.sqrt(size), noise)


def _drop_aliased(columns: Floats, noise: Floats) -> tuple[Floats, list[int]]:
    """Gram-Schmidt in the formula's order, so that of two aliased terms the later one goes.

    `noise` is each column's rounding error. What is left of a column must exceed the error that
    it inherits from the columns that explain the rest of it.
    """
    from scipy.linalg import solve_triangular  # slow to import, and most designs never get here

    count = columns.shape[1]
    directions = np.zeros((count, len(columns)))
    r = np.zeros((count, count))
    kept: list[int] = []
    for index, column in enumerate(columns.T):
        rank = len(kept)
        earlier = directions[:rank]
        loadings = earlier @ column
        loadings += earlier @ (column - loadings @ earlier)
        rest = column - loadings @ earlier
        slopes = solve_triangular(r[:rank, :rank], loadings) if rank else loadings
        inherited = noise[index] + np.abs(slopes) @ noise[kept]
        length = np.linalg.norm(rest)
        if length > max(ALIASED * np.linalg.norm(column), inherited):
            directions[rank] = rest / length
            r[: rank + 1, rank] = *loadings, length
            kept.append(index)
    return r[: len(kept), : len(kept)], kept
