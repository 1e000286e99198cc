"""Clusters and sampling weights that do not do what their keys are for."""

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.conventions import is_called
from hetu_cli.cohort.meaning.evidence import SMALL, Evidence, codes, numbers
from hetu_cli.errors import joined
from hetu_cli.notices import Notice, notice


def crossed_clusters(evidence: Evidence) -> Notice | None:
    """A list of columns names each cluster by all of them. It does not cluster by each."""
    names = evidence.study.config.clusters
    if len(names) < 2 or evidence.is_intended(*names) or evidence.table.repeats is not None:
        return None
    # The first rows clear most long tables at little cost.
    for rows in (evidence.rows[: SMALL // 2], evidence.rows):
        crossed, counts = np.zeros(len(rows), np.intp), {}
        for name, column in evidence.view(names, rows).columns.items():
            own = codes(column) + 1
            crossed = np.unique(crossed * (own.max() + 1) + own, return_inverse=True)[1]
            counts[name] = np.count_nonzero(np.bincount(own))
        total = int(crossed.max()) + 1
        repeating = [name for name in names if counts[name] < 0.9 * total]
        if total < 0.9 * len(rows) or not repeating:
            return None
    best = max(repeating, key=lambda n: (counts[n] >= 30, is_called(n, "person"), -counts[n]))
    return notice(
        "crossed_clusters",
        "serious",
        f"{joined(names)} cross to clusters of about one row, so intervals may be too narrow.",
        f"Name one column, as in cluster: {best}; hetu does not cluster two ways. "
        f"If single rows are right, set intended: [{best}].",
    )


def weighted_twice(evidence: Evidence) -> Notice | None:
    config, models, rows = evidence.study.config, evidence.study.models, evidence.some
    name = config.sampling_weight
    if not name or evidence.is_intended(name) or not (models.score or models.formulas):
        return None
    view = evidence.view([name, *([models.score] if models.score else config.covariates)], rows)
    weights, treated = view.numbers(name), evidence.group[rows] % 2 == 0
    if models.score:
        scores = view.numbers(models.score)
        scores = np.where((scores > 0) & (scores < 1), scores, np.nan)
        odds = np.log(scores / (1 - scores))
    else:
        odds = _rough_odds([numbers(view.column(each)) for each in config.covariates], treated)
    known = (weights > 0) & ~np.isnan(odds)
    undone = _undoes(np.log(weights[known]), odds[known], treated[known])
    if not undone and not is_called(name, "treatment weight"):
        return None
    # A model that is fitted to the weighted rows finds little left to do; a given score cannot.
    return notice(
        "weighted_twice",
        "serious" if models.score else "warning",
        f"{name} looks like a propensity weight, and was multiplied by hetu's own.",
        f"Remove sampling_weight. If {name} is a survey's weight, set intended: [{name}].",
    )


def _rough_odds(covariates: list[Floats], treated: Bools) -> Floats:
    """The log odds of treatment, less their mean, by least squares on the numeric covariates."""
    usable = [each for each in covariates[:50] if np.fmax.reduce(each) > np.fmin.reduce(each)]
    if not usable or treated.all() or not treated.any():
        return np.zeros(len(treated))
    x = np.nan_to_num([(each - np.nanmean(each)) / (np.nanstd(each) or 1) for each in usable])
    return np.linalg.lstsq(x @ x.T, x @ treated, rcond=None)[0] @ x / treated.var()


def _undoes(log_weights: Floats, odds: Floats, treated: Bools) -> bool:
    """For any target, log w(control) - log w(treated) is the log odds. A survey's has no arms."""
    slopes, variance = [], 0.0
    for arm in (~treated, treated):
        if arm.sum() < 10 or np.ptp(odds[arm]) < 1e-6:
            return False
        x, y = odds[arm] - odds[arm].mean(), log_weights[arm] - log_weights[arm].mean()
        slopes.append(x @ y / (x @ x))
        variance += ((x * (y - slopes[-1] * x)) ** 2).sum() / (x @ x) ** 2
    return bool(slopes[0] - slopes[1] > max(0.6, 5 * variance**0.5))
