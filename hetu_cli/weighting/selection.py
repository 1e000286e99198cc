"""Choosing a propensity model's terms, and finding one that it lacks.

A term biases the test if it predicts both the treatment and the outcome. Selection keeps one
that is seen to predict either, since it matters even if it predicts the other only weakly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.memo import Memo, once
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.candidates import Covariates, Term, standardise
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.score_tests import (
    Regression,
    ScoreTests,
    clustered_log_p,
    of_outcome,
    of_treatment,
)

ENTRY = 0.1  # the chance of any false entry, in one forward pass
MISFIT = 0.05
HELPS = 1.645  # the signed score statistic above which a learner's prediction is kept
ONE_AT_A_TIME = 20_000  # with more rows, a fit is updated for several terms before it is redone


@dataclass(frozen=True)
class Response:
    """An outcome, and whether it has few enough ties for a Huber regression."""

    values: Floats
    robust: bool


def select_terms(
    covariates: Covariates, responses: Sequence[Response], units: Units, memo: Memo
) -> list[Term]:
    """Double selection: first among the covariates if they are many, then among their products.

    The outcomes of these rows share what does not depend on them through `memo`.
    """

    def union(base: list[Term], among: list[Term]) -> list[Term]:
        forward = partial(_forward, covariates, base, among, units)
        chosen = set(once(memo, ("treatment", len(among), *base), lambda: forward(_logits(units))))
        for each in responses:
            chosen.update(forward(partial(_outcome, each, units, memo)))
        return sorted(chosen)

    main: list[Term] = [(j,) for j, block in enumerate(covariates.blocks) if block]
    if sum(map(len, covariates.blocks)) > min(units.counts) / 10:
        main = union([], main)
    return main + union(main, covariates.products([term[0] for term in main], units.count))


def missing_terms(
    fit: Callable[[], Fit],
    q: Floats,
    covariates: Covariates,
    responses: Sequence[Response],
    units: Units,
    strata: int,
    memo: Memo,
) -> list[Term]:
    """The squares and products that predict both outcome and treatment, the clearest first.

    `q` is an orthonormal basis for the terms of `fit`, which is seldom needed.
    """
    among = covariates.products(range(len(covariates.blocks)), units.count)
    passed: set[Term] = set()
    for response in responses if among else ():
        tests = ScoreTests(
            of_outcome(response.values, response.robust, q, units, memo), covariates, among
        )
        log_p = tests.log_p()
        count = (len(among) - np.isnan(log_p).sum()) * len(responses)
        if count:
            passed.update(compress(tests.terms, log_p < np.log(MISFIT / count)))
    if not passed:
        return []
    model, level = of_treatment(fit(), units), np.log(MISFIT / (strata * len(passed)))
    tests = ScoreTests(model, covariates, sorted(passed))
    log_p = tests.log_p()
    found = [tests.terms[place] for place in _clearest_first(log_p) if log_p[place] < level]
    if not units.is_clustered:
        return found
    return [t for t in found if clustered_log_p(model, covariates, t, units.clusters[1]) < level]


def helpful_predictions(
    columns: list[Floats], predicted: Sequence[Floats], response: Response, units: Units
) -> list[bool]:
    """Which of the predicted log odds, control outcome and treated outcome add to these columns.

    Where there is nothing to learn, predictions are noise, and balancing that only costs power.
    """
    candidates = standardise([[each] for each in predicted], units.size)

    def helps(model: Regression, place: int) -> bool:
        if not candidates.blocks[place]:
            return False
        test = ScoreTests(model, candidates, [(place,)])
        return not np.isnan(test.log_p()[0]) and bool(test.u[0] > HELPS * test.spread[0, 0] ** 0.5)

    def separated(kept: list[bool]) -> int:
        try:
            fit = fit_likelihood([*columns, *compress(predicted, kept)], units)
        except NoFit:
            return units.size
        return int(np.isinf(fit.log_odds).sum())

    try:
        treatment, outcome = _logits(units)(columns), _outcome(response, units, None, columns)
    except (NoFit, np.linalg.LinAlgError):  # the stratum is refused when it is weighted
        return [False] * 3
    kept = [helps(treatment, 0), *[helps(outcome, 1) or helps(outcome, 2)] * 2]
    # The two outcomes may differ in just a few rows, which the difference then singles out.
    if kept[2] and (lost := separated(kept)) and lost > separated([*kept[:2], False]):
        kept[2] = False
    return kept


def _forward(
    covariates: Covariates,
    base: list[Term],
    among: list[Term],
    units: Units,
    fit: Callable[[list[Floats]], Regression],
) -> list[Term]:
    """Add the clearest candidate while its p is under ENTRY / m, up to a tenth as many as rows."""
    chosen: list[Term] = []
    fitted = 0  # how many of those the model is known to bear
    while len(chosen) < len(among):
        try:
            model = fit(covariates.columns(base + chosen))
        except (NoFit, np.linalg.LinAlgError):
            return chosen[:fitted]
        fitted, taken = len(chosen), set(chosen)
        others = [term for term in among if term not in taken]
        tests = ScoreTests(model, covariates, others, joint=units.count > ONE_AT_A_TIME)
        while len(covariates.factors(chosen)[0]) < units.count / 10:
            log_p = np.nan_to_num(tests.log_p())
            if log_p.min() >= np.log(ENTRY / len(among)):
                break
            best = _clearest_first(log_p)[0]
            chosen.append(tests.terms[best])
            if units.count <= ONE_AT_A_TIME:
                break
            tests.add(best)
        if len(chosen) == fitted:
            break
    return chosen


def _clearest_first(log_p: Floats) -> list[int]:
    """Terms that differ only by rounding, as when one covariate is another in other units, keep
    their order."""
    order = np.argsort(log_p)
    gaps = np.diff(log_p[order], prepend=log_p[order[0]])
    tier = np.cumsum(~(gaps <= 1e-10 * np.abs(log_p[order])))
    return order[np.lexsort((order, tier))].tolist()


def _logits(units: Units) -> Callable[[list[Floats]], Regression]:
    """Fits of the treatment, each of which starts from the last."""
    last = None

    def fit(columns: list[Floats]) -> Regression:
        nonlocal last
        last = fit_likelihood(columns, units, before=last)
        return of_treatment(last, units)

    return fit


def _outcome(
    response: Response, units: Units, memo: Memo | None, columns: list[Floats]
) -> Regression:
    q = orthonormalise(columns, units.size).q
    return of_outcome(response.values, response.robust, q, units, memo)
