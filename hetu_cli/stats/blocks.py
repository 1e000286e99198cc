"""The covariance of thousands of pairs, kept as one small block for each stratum.

Two pairs covary only if they share a stratum, so with S strata all but 4/S of V is zeros. And close
to the null, only about S - 1 of its eigenvalues matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetu_cli.arrays import Floats, Ints

MANY = 300  # statistics, beyond which V is neither written out nor fully decomposed
_POWERS = 4


@dataclass(frozen=True)
class Blocks:
    """The sum of matrices that each cover some rows and the same columns. No two share two rows."""

    size: int
    blocks: list[tuple[Ints, Floats]]

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Floats]:
        for owners in self._owners:
            row = np.zeros(self.size)
            for places, values in owners:
                row[places] += values
            yield row

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return self.dense()

    def __matmul__(self, x: Floats) -> Floats:
        product = np.zeros(x.shape)
        for places, block in self.blocks:
            product[places] += block @ x[places]
        return product

    def dense(self) -> Floats:
        matrix = np.zeros((self.size, self.size))
        for places, block in self.blocks:
            matrix[places[:, None], places] += block
        return matrix

    def diagonal(self) -> Floats:
        diagonal = np.zeros(self.size)
        for places, block in self.blocks:
            diagonal[places] += block.diagonal()
        return diagonal

    def sum_of_squares(self) -> float:
        off = sum(np.vdot(b, b) - b.diagonal() @ b.diagonal() for _, b in self.blocks)
        return float(off + self.diagonal() @ self.diagonal())

    @cached_property
    def _owners(self) -> list[list[tuple[Ints, Floats]]]:
        owners: list[list[tuple[Ints, Floats]]] = [[] for _ in range(self.size)]
        for places, block in self.blocks:
            for place, values in zip(places.tolist(), block, strict=True):
                owners[place].append((places, values))
        return owners


Covariance = Floats | Blocks


def eigenvalues(matrix: Covariance) -> Floats:
    """The positive ones. Of very many, the largest 3 S are found by subspace iteration, and equal
    ones with the same sum and sum of squares stand for the rest."""
    size = len(matrix)
    if size <= MANY:
        values = np.linalg.eigvalsh(matrix)
        return values[values > 1e-14 * values[-1]]
    trace = matrix.diagonal().sum()
    squares = matrix.sum_of_squares() if isinstance(matrix, Blocks) else np.vdot(matrix, matrix)
    basis = np.random.default_rng(0).standard_normal((size, 3 * int((2 * size) ** 0.5 + 1)))
    for _ in range(_POWERS):
        basis = _orthonormal(matrix @ basis)
    values = np.linalg.eigvalsh(basis.T @ (matrix @ basis))
    values = values[values > 1e-14 * values[-1]]
    rest, rest_squares = trace - values.sum(), squares - values @ values
    if rest <= 1e-10 * trace:
        return values
    count = int(np.clip(round(rest**2 / max(rest_squares, rest**2 / size)), 1, size))
    return np.concatenate([np.full(count, rest / count), values])


def _orthonormal(columns: Floats) -> Floats:
    """Through their Gram matrix, which is far quicker than QR. What it cannot resolve is too small
    to matter, and joins the rest."""
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > 1e-10 * values[-1]
    return columns @ (vectors[:, kept] / np.sqrt(values[kept]))
