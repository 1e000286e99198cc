"""A smooth first fit of the outcome: a lasso on bends in each column, and then on products.

Trees need very many steps to follow a slope or a product, and each step adds noise. So this takes
those out first. Each round offers the lasso the products that best match what is left; a later
round can multiply an earlier one's again.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import lars_path_gram

from hetu_cli.arrays import Bools, Floats, Ints, blocks

KNOTS, FEWEST_KNOTS, MOST_KNOTS = 100, 5, 60  # shared among the columns; and for each
ROUNDS = 3
PRODUCTS = 40  # offered in a round, and one more for every two bends that are factors
CURVES = 20  # of the fitted curves, how many of the strongest may be factors
_WORK = 6e7  # bends are factors too, while rows times factors squared stays under this
_WIDE = 200  # with more columns than this, each bends at its median alone
_STEPS = 250  # along the lasso's path
_BLOCK = 512  # rows at a time, so that the terms are never copied whole


@dataclass(frozen=True)
class _Bends:
    """Hinges max(x - knot, 0) and steps 1(x > knot)."""

    column: Ints
    knot: Floats
    is_step: Bools

    def terms(self, x: Floats) -> Floats:
        """A constant, the columns, and the bends."""
        terms = np.empty((1 + len(x) + len(self.knot), x.shape[1]))
        terms[0], terms[1 : 1 + len(x)] = 1.0, x
        bends = zip(terms[1 + len(x) :], self.column, self.knot, self.is_step, strict=True)
        for row, column, knot, is_step in bends:
            row[:] = x[column] > knot if is_step else np.maximum(x[column] - knot, 0)
        return terms


@dataclass(frozen=True)
class Lasso:
    bends: _Bends
    products: list[tuple[Floats, Floats]]  # each round's factors, as sums of the terms before it
    coefficients: Floats

    def predict(self, x: Floats) -> Floats:
        return np.concatenate([self._of_block(x[:, rows]) for rows in blocks(x.shape[1], 2048)])

    def _of_block(self, x: Floats) -> Floats:
        terms = self.bends.terms(x)
        for factors in self.products:
            terms = _with_products(terms, *factors)
        return self.coefficients @ terms


def fit_lasso(x: Floats, y: Floats, weight: Floats) -> Lasso:
    """x is (columns, rows), and the weights add up to 1."""
    bends, plain = _bends(x), 1 + len(x)
    size = plain + len(bends.knot)
    beta = _select(bends.terms(x), np.arange(1, size), y, weight)
    room = np.clip(int((_WORK / len(y)) ** 0.5) - plain - min(plain, CURVES), 0, len(bends.knot))
    is_factor = np.arange(size) < plain
    is_factor[np.linspace(plain, size - 1, room).astype(np.intp)] = True
    kept = is_factor | (beta != 0)
    own, count = np.flatnonzero(is_factor[kept])[1:], PRODUCTS + room // 2
    bends = _Bends(*(each[kept[plain:]] for each in (bends.column, bends.knot, bends.is_step)))
    terms, beta, products = bends.terms(x), beta[kept], []
    curve = np.concatenate([np.arange(plain), 1 + bends.column])  # the one that each term is in
    for _ in range(ROUNDS):
        left, right = _likeliest_products(terms, beta, curve, own, y, weight, count)
        if not len(left):
            break
        products.append((left, right))
        terms, new = _with_products(terms, left, right), len(terms) + np.arange(len(left))
        beta = _select(terms, np.concatenate([1 + np.flatnonzero(beta[1:]), new]), y, weight)
        curve = np.concatenate([curve, new])
    return Lasso(bends, products, beta)


def _bends(x: Floats) -> _Bends:
    found = []
    lows, highs = x.min(axis=1), x.max(axis=1)
    curved = np.flatnonzero(((lows[:, None] < x) & (x < highs[:, None])).any(axis=1))
    share = np.clip(KNOTS // max(len(curved), 1), FEWEST_KNOTS, MOST_KNOTS)
    count = 1 if len(curved) > _WIDE else share
    for column in curved:
        knots = np.unique(np.quantile(x[column], (np.arange(count) + 0.5) / count, method="lower"))
        found += [(column, knot, 0) for knot in knots if lows[column] < knot < highs[column]]
        found += [(column, knot, 1) for knot in knots if knot < highs[column]]
    places, knots, is_step = np.array(found).reshape(-1, 3).T
    return _Bends(places.astype(np.intp), knots, is_step.astype(bool))


def _with_products(terms: Floats, left: Floats, right: Floats) -> Floats:
    return np.concatenate([terms, (left @ terms) * (right @ terms)])


def _select(terms: Floats, among: Ints, y: Floats, weight: Floats) -> Floats:
    """The coefficients at the point of the lasso's path with the least Hannan-Quinn criterion."""
    root, beta = np.sqrt(weight), np.zeros(len(terms))
    means, beta[0] = (terms @ weight)[among], y @ weight
    target = (y - beta[0]) * root
    gram, cross = np.zeros((len(among), len(among))), np.zeros(len(among))
    for rows in blocks(len(y), _BLOCK):
        z = (terms[among, rows] - means[:, None]) * root[rows]
        gram += z @ z.T
        cross += z @ target[rows]
    sds, spread = np.sqrt(gram.diagonal()), float(np.linalg.norm(target))
    if spread <= 1e-12 * abs(beta[0]):
        return beta
    sds = np.where(sds > 1e-9, sds, np.inf)
    # A trace of ridge keeps the path defined where terms are collinear.
    gram, cross = gram / sds / sds[:, None] + 1e-6 * np.eye(len(z)), cross / sds / spread
    n = max(1 / float(weight @ weight), 16)
    steps = min(_STEPS, int(n) // 2)
    path = lars_path_gram(cross, gram, n_samples=1, method="lasso", max_iter=steps)[2]
    left = np.maximum(1 - 2 * cross @ path + ((gram @ path) * path).sum(axis=0), 1e-12)
    count = 1 + np.count_nonzero(path, axis=0)
    criterion = np.log(left) + 2 * np.log(np.log(n)) * count / (n - count - 1)
    beta[among] = path[:, criterion.argmin()] * spread / sds
    beta[0] -= beta[among] @ means
    return beta


def _likeliest_products(
    terms: Floats, beta: Floats, curve: Ints, own: Ints, y: Floats, weight: Floats, count: int
) -> tuple[Floats, Floats]:
    """Of any two of: the `own` terms, each column's curve, earlier products, and the whole fit."""
    curves = (curve == np.unique(curve[1:][beta[1:] != 0])[:, None]) * beta
    curves = curves[np.argsort(-(curves @ terms).std(axis=1), kind="stable")[:CURVES]]
    factors = np.vstack([curves, np.eye(len(terms))[own], beta])
    factors[:, 0] -= factors @ (terms @ weight)
    values = factors @ terms
    sds = np.sqrt(values**2 @ weight)
    varies = sds > 1e-9
    factors, values = factors[varies] / sds[varies, None], values[varies] / sds[varies, None]
    residual = y - beta @ terms
    match = (values * (residual * weight)) @ values.T
    means = (values * weight) @ values.T
    variance = (values**2 * weight) @ (values**2).T - means**2
    noise = float(residual**2 @ weight * (weight @ weight))
    z2 = np.triu(match**2 / np.maximum(variance, 1e-9) / max(noise, 1e-300)).ravel()
    best = np.argsort(-z2, kind="stable")[:count]
    left, right = np.divmod(best[z2[best] > 9], max(len(factors), 1))
    return factors[left], factors[right]
