"""Fit, trim, refit and weight one stratum; or say why it cannot be done."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.sample import MissingValues
from hetu_cli.config.models import Models
from hetu_cli.errors import StratumError, counted, listed
from hetu_cli.language.design import Design
from hetu_cli.stats.units import Units
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.trimming import trim
from hetu_cli.weighting.weights import Weights, balancing_weights, unadjusted_weights

ARMS = ("treated", "control")


@dataclass(frozen=True)
class Scores:
    """Every row's propensity score before trimming, and the model if one was fitted."""

    log_odds: Floats
    design: Design | None = None
    fit: Fit | None = None


@dataclass(frozen=True)
class Weighted:
    weights: Weights
    log_odds: Floats | None  # of the rows kept, after any refit
    threshold: float


def check_arms(units: Units, place: str, missing: Sequence[MissingValues] = ()) -> None:
    for arm, count in zip(ARMS, (units.n_treated, units.n_control), strict=True):
        if count < 2:
            advice = "Merge it with another stratum, or leave it out with filter."
            dropped = [entry for entry in missing if entry.action == "dropped"]
            if lost := [f"{e.column} ({e.treated + e.control:,})" for e in dropped]:
                advice = (
                    f"Rows were dropped for a missing {listed(lost, quote=False)}. For a "
                    f"covariate, use missing: indicator or a formula without it. {advice}"
                )
            raise StratumError(
                f"{place} has {units.n_treated:,} treated and {units.n_control:,} control rows; at "
                f"least 2 {arm} rows are needed.\n{advice}"
            )


def fitted_scores(design: Design, units: Units, place: str) -> Scores:
    fit = _fit(design, units, place)
    return Scores(fit.log_odds, design, fit)


def supplied_scores(scores: Floats) -> Scores:
    return Scores(np.log(scores) - np.log1p(-scores))


def weigh(scores: Scores | None, units: Units, models: Models, place: str) -> Weighted:
    if scores is None:
        weighted = Weighted(unadjusted_weights(units), None, 0.0)
    else:
        weighted = _trim_and_weigh(scores, units, models, place)
    _check_clusters(weighted.weights.units, place)
    return weighted


def _trim_and_weigh(scores: Scores, units: Units, models: Models, place: str) -> Weighted:
    kept, threshold = trim(scores.log_odds, units, models.rules)
    left, fit, log_odds = units.keep(kept), scores.fit, scores.log_odds
    if kept is not None:
        _check_trimmed(units, left, models, place)
        if scores.design is None:
            log_odds = log_odds[kept]
        else:
            fit = _fit(scores.design, left, f"{place}, once trimmed,", kept, fit)
            log_odds = fit.log_odds
    weights = balancing_weights(log_odds, left, models.tilt, kept, fit)
    for arm, rows in zip(ARMS, left.arms, strict=True):
        raw = weights.raw[rows]
        if not (0 <= raw.min() <= raw.max() < 1e150) or np.count_nonzero(raw) < 2:
            raise StratumError(
                f"h: {models.h} gives the {arm} rows of {place} weights that are infinite, "
                "negative or nearly all zero.\nTrim extreme scores with trimming.threshold, or "
                "use h: overlap."
            )
    return Weighted(weights, log_odds, threshold)


def _check_trimmed(before: Units, after: Units, models: Models, place: str) -> None:
    sizes = (before.n_treated, after.n_treated), (before.n_control, after.n_control)
    for arm, (had, has) in zip(ARMS, sizes, strict=True):
        if has < 2:
            threshold = models.rules.threshold
            loosen = f"Lower trimming.threshold (now {threshold})" if threshold else "Trim less"
            raise StratumError(
                f"{place} has {counted(has, f'{arm} row')} left after trimming ({had:,} before); "
                f"at least 2 are needed.\n{loosen}, or use h: overlap, which needs no trimming."
            )


def _check_clusters(units: Units, place: str) -> None:
    if units.cluster is None:
        return
    for arm, rows in zip(ARMS, units.arms, strict=True):
        if units.cluster[rows].min() == units.cluster[rows].max():
            raise StratumError(
                f"the {arm} rows of {place} all lie in 1 cluster, so their variation between "
                "clusters is unknown; at least 2 are needed.\nUse a finer cluster column, or "
                "merge strata."
            )


def _fit(
    design: Design,
    units: Units,
    place: str,
    rows: Bools | None = None,
    before: Fit | None = None,
) -> Fit:
    try:
        return fit_likelihood(design.columns, units, rows, before)
    except NoFit as failure:
        sizes = f"{units.n_treated:,} treated and {units.n_control:,} control rows"
        sizes += f", {counted(failure.rank, 'model column')}"
        if not failure.separated:
            cause = "does not converge"
        elif failure.separated == units.size:
            cause = "has complete separation: it tells treated from controls perfectly"
        else:
            terms = listed([design.names[index] for index in failure.terms], quote=False)
            cause = (
                f"has separation: it predicts the arm of {counted(failure.separated, 'row')} "
                f"perfectly (through {terms}), and the smaller arm has fewer rows than the model "
                "has columns"
            )
        raise StratumError(
            f"the propensity model of {place} {cause} ({sizes}).\nGive it fewer terms in "
            "propensity.by_stratum, merge it with another stratum, or leave it out with filter."
        ) from None
