"""Boosted trees, grown in every fold at once so that all stop where the held-out loss is least."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from threadpoolctl import ThreadpoolController

from hetu_cli.arrays import Bools, Floats

LEAVES, LEAF_ROWS, RATE, BINS = 6, 10, 0.2, 63
_SIZES = [12, 30, 75, 150, 300]  # of the ensembles tried in turn
_WORTHWHILE = 0.005  # the share of the loss that the last round's trees must have saved

# Runs a task on each item, perhaps at the same time, and gives the answers in order.
Each = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass(frozen=True)
class Trees:
    model: Any
    count: int  # how many of its trees are used

    def predict(self, x: Floats) -> Floats:
        """A number for each row of x, which is (columns, rows): log odds, from a classifier."""
        if not self.count:
            return np.zeros(x.shape[1])
        with one_thread("openmp"):
            return next(islice(_stages(self.model, x), self.count - 1, None))


def boost(
    x: Floats,
    folds: Sequence[tuple[Bools, Floats]],
    weight: Floats | None,
    each: Each,
    binary: bool = False,
    count: int | None = None,
) -> list[Trees]:
    """Trees for each fold, which has the rows to learn from and a target for all the rows.

    A `count` fixes the number of trees.
    """
    kind = HistGradientBoostingClassifier if binary else HistGradientBoostingRegressor
    settings = {"max_leaf_nodes": LEAVES, "min_samples_leaf": LEAF_ROWS, "max_bins": BINS}
    models = [
        kind(learning_rate=RATE, early_stopping=False, warm_start=True, random_state=0, **settings)
        for _ in folds
    ]
    before = 0
    for size in _SIZES if count is None else [max(count, 1)]:
        grow = partial(_grow, x, weight, size, binary)
        loss = np.sum(each(grow, list(zip(models, folds, strict=True))), axis=0)
        best = int(loss.argmin())
        if best < 0.75 * size or loss[best] > (1 - _WORTHWHILE) * loss[before]:
            break
        before = size
    return [Trees(model, best if count is None else count) for model in models]


def _grow(
    x: Floats,
    weight: Floats | None,
    size: int,
    binary: bool,
    job: tuple[Any, tuple[Bools, Floats]],
) -> list[float]:
    """The held-out rows' loss with each number of trees, from none to `size`."""
    model, (seen, y) = job
    held, share = y[~seen], 1.0 if weight is None else weight[~seen]

    def loss(fit: Floats | float) -> float:
        each = np.logaddexp(0, fit) - held * fit if binary else (held - fit) ** 2
        return float((each * share).sum())

    own = None if weight is None else weight[seen]
    mean = np.average(y[seen], weights=own)
    with one_thread("openmp"):
        model.set_params(max_iter=size).fit(x[:, seen].T, y[seen], sample_weight=own)
        stages = _stages(model, x[:, ~seen])
        return [loss(np.log(mean / (1 - mean)) if binary else 0.0), *map(loss, stages)]


def _stages(model: Any, x: Floats) -> Iterator[Floats]:
    staged = getattr(model, "staged_decision_function", model.staged_predict)
    return map(np.ravel, staged(np.ascontiguousarray(x.T)))


def one_thread(kind: str) -> Any:
    """So that the number of cores cannot change a sum. OpenMP's limit is for each thread."""
    return _libraries(kind).limit(limits=1)


@cache
def _libraries(kind: str) -> Any:
    return ThreadpoolController().select(user_api=kind)
