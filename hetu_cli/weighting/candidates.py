"""Terms that a model might gain: covariates, their squares and their products."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks

# A candidate's covariates: (j,) for a main effect, (j, k) for a product, (j, j) for a square.
Term = tuple[int, ...]

WIDEST = 100  # columns in a product of categories


@dataclass(frozen=True)
class Covariates:
    """Standardised columns, in a block for each covariate. A category has several."""

    x: Floats  # (1 + columns, n): row 0 is ones, so that a main effect is a product too
    blocks: list[list[int]]  # consecutive rows of x; none for a covariate that is constant
    curved: list[bool]  # whether its square is anything new

    def products(self, among: Sequence[int], rows: int) -> list[Term]:
        widest, widths = min(WIDEST, max(1, rows // 10)), list(map(len, self.blocks))
        return [
            (j, k)
            for j, k in combinations_with_replacement(sorted(among), 2)
            if (j != k or self.curved[j]) and 0 < widths[j] * widths[k] <= widest
        ]

    def factors(self, terms: Sequence[Term]) -> tuple[Ints, Ints, Ints]:
        """For each column of the terms: the two rows of x that it multiplies, and its term."""
        # A main effect's second factor is the row of ones, which stands last here.
        starts = np.array([*(block[0] if block else 0 for block in self.blocks), 0])
        widths = np.array([*map(len, self.blocks), 1])
        j = np.array([term[0] for term in terms], dtype=np.intp)
        k = np.array([term[1] if len(term) > 1 else -1 for term in terms], dtype=np.intp)
        owner = np.repeat(np.arange(len(terms)), widths[j] * widths[k])
        within = np.arange(len(owner)) - owner.searchsorted(owner)
        left, right = np.divmod(within, widths[k][owner])
        return starts[j][owner] + left, starts[k][owner] + right, owner

    def columns(self, terms: Sequence[Term]) -> list[Floats]:
        left, right, _ = self.factors(terms)
        return [self.x[j] * self.x[k] if k else self.x[j] for j, k in zip(left, right, strict=True)]


def standardise(covariates: Sequence[Sequence[Floats]], size: int) -> Covariates:
    """`covariates` has each one's design columns."""
    x = np.empty((1 + sum(map(len, covariates)), size))
    x[0], count = 1.0, 1
    places: list[list[int]] = []
    curved = []
    for columns in covariates:
        places.append([])
        for column in columns:
            low, high = float(column.min()), float(column.max())
            if high - low > 1e-14 * max(-low, high):
                np.subtract(column, column.mean(), out=x[count])
                x[count] /= high - low
                x[count] /= np.sqrt(x[count] @ x[count] / size)
                places[-1].append(count)
                count += 1
        curved.append(len(columns) == 1 and _has_three_values(columns[0], low, high))
    return Covariates(x[:count], places, curved)


def _has_three_values(column: Floats, low: float, high: float) -> bool:
    return any(((column[b] > low) & (column[b] < high)).any() for b in blocks(len(column)))
