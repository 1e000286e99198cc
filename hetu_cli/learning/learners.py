"""Rows and folds in, three columns out: the log odds of treatment, and the outcome without and
with it. A row's predictions come from the learners that saw every fold but its own."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from sklearn.metrics import roc_auc_score

from hetu_cli.arrays import Bools, Floats, Ints, blocks
from hetu_cli.learning.boosting import Each, Trees, boost, one_thread
from hetu_cli.learning.lasso import Lasso, fit_lasso

FENCE = 3  # interquartile ranges beyond a quartile, at which the outcome is clipped


@dataclass(frozen=True)
class _Smooth:
    """The lasso of the outcome, in units that put the rows it saw between 0 and 1."""

    lasso: Lasso
    low: float
    span: float

    def predict(self, x: Floats) -> Floats:
        return self.lasso.predict(x).clip(0, 1)  # a product can run far off beyond those rows


@dataclass(frozen=True)
class Learners:
    """Each list has an entry for each fold."""

    treatment: list[Trees]
    smooth: list[_Smooth]
    rest: list[Trees]  # of what the lasso leaves

    def predict(self, x: Floats, fold: Ints) -> Floats:
        """(3, rows), from x of (columns, rows). A row in no fold gets zeros."""
        found = np.zeros((3, len(fold)))
        for own, smooth in enumerate(self.smooth):
            places = np.flatnonzero(fold == own)
            for rows in (places[block] for block in blocks(len(places), 16_384)):
                both = np.vstack([x[:, rows], np.zeros(len(rows))])
                found[0, rows] = self.treatment[own].predict(both[:-1])
                for arm in (0, 1):
                    both[-1] = arm
                    rest = self.rest[own].predict(both)
                    found[1 + arm, rows] = smooth.low + smooth.span * (smooth.predict(both) + rest)
        return found


def learn(
    x: Floats,
    treated: Floats,
    outcome: Floats,
    weight: Floats | None,
    fold: Ints,
    each: Each,
    trees: int | None = None,
) -> Learners:
    """x is (columns, rows), and folds are numbered from 0. `trees` fixes the number of trees."""
    seen = [fold != own for own in range(int(fold.max()) + 1)]
    both = np.vstack([x, treated])
    weight = None if weight is None else weight / weight.mean()
    # The lasso's path warns of each collinear term that it passes over.
    with warnings.catch_warnings(record=True, action="always"), one_thread("blas"):
        treatment = boost(x, [(rows, treated) for rows in seen], weight, each, True, trees)
        smooth, left = zip(*each(partial(_smooth, both, outcome, weight), seen), strict=True)
        rest = boost(both, list(zip(seen, left, strict=True)), weight, each, False, trees)
    return Learners(treatment, list(smooth), rest)


def skill(
    predicted: Floats, treated: Floats, outcome: Floats, weight: Floats | None
) -> tuple[float | None, float]:
    """R² of the clipped outcome, which a constant one lacks, and the AUC of the treatment."""
    y = _clipped(outcome, outcome)
    error = np.average((y - np.where(treated, predicted[2], predicted[1])) ** 2, weights=weight)
    total = np.average((y - np.average(y, weights=weight)) ** 2, weights=weight)
    auc = float(roc_auc_score(treated, predicted[0], sample_weight=weight))
    return float(1 - error / total) if np.ptp(y) else None, auc


def _smooth(
    x: Floats, outcome: Floats, weight: Floats | None, seen: Bools
) -> tuple[_Smooth, Floats]:
    """The fit to these rows, and what it leaves of every row."""
    y = _clipped(outcome, outcome[seen])
    low, span = float(y[seen].min()), float(np.ptp(y[seen])) or 1.0
    y = (y - low) / span
    share = np.ones(np.count_nonzero(seen)) if weight is None else weight[seen]
    smooth = _Smooth(fit_lasso(x[:, seen], y[seen], share / share.sum()), low, span)
    return smooth, y - smooth.predict(x)


def _clipped(outcome: Floats, seen: Floats) -> Floats:
    low, high = np.quantile(seen, [0.25, 0.75])
    reach = FENCE * (high - low) if high > low else np.inf
    return outcome.clip(low - reach, high + reach)
