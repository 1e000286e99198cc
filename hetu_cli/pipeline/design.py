"""The first stage, in one stratum: score its rows, trim them, fit again and weight them."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.sample import Sample, Screening, take_sample
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.config.models import Models
from hetu_cli.config.study import Study
from hetu_cli.language.design import Design, build_design
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline import refusals
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.trimming import trim
from hetu_cli.weighting.weights import Weights, balancing_weights, unadjusted_weights


@dataclass(frozen=True)
class Scores:
    """Every row's propensity score before trimming, and the model if one was fitted."""

    log_odds: Floats
    design: Design | None = None
    fit: Fit | None = None


@dataclass(frozen=True)
class Weighting:
    """A stratum's design, row by row."""

    sample: Sample
    scores: Scores | None
    threshold: float  # at which scores were trimmed
    weights: Weights

    def terms(self) -> Floats:
        """A basis for the intercept and the propensity terms, on the rows before trimming."""
        scores, size = self.scores, self.sample.units.size
        if scores is None or scores.design is None or scores.fit is None:
            return np.ones((1, size))
        if not scores.fit.basis.orthonormal:
            return orthonormalise(scores.design.columns, size).q
        return scores.fit.basis.q


def design_stratum(
    stratum: StratumRows, study: Study, screening: Screening, memo: Memo | None = None
) -> Weighting:
    sample, place = take_sample(stratum, study, screening), stratum.place
    refusals.check_arms(sample.units, place, screening.missing_values)
    if sample.formula is not None:
        key = place, sample.formula.terms, study.config.sampling_weight, screening.usable.tobytes()
        scores: Scores | None = once(memo, key, lambda: _fitted(sample, place))
    elif sample.scores is not None:
        scores = Scores(np.log(sample.scores) - np.log1p(-sample.scores))
    else:
        scores = None
    threshold, weights = _weigh(scores, sample.units, study.models, place)
    refusals.check_clusters(weights.units, place)
    return Weighting(sample, scores, threshold, weights)


def _fitted(sample: Sample, place: str) -> Scores:
    assert sample.formula is not None
    design = build_design(sample.formula, sample.filled, place)
    fit = _fit(design, sample.units, place)
    return Scores(fit.log_odds, design, fit)


def _weigh(
    scores: Scores | None, units: Units, models: Models, place: str
) -> tuple[float, Weights]:
    if scores is None:
        return 0.0, unadjusted_weights(units)
    kept, threshold = trim(scores.log_odds, units, models.rules)
    left, fit, log_odds = units.keep(kept), scores.fit, scores.log_odds
    if kept is not None:
        refusals.check_trimmed(units, left, models, place)
        if scores.design is not None:
            fit = _fit(scores.design, left, f"{place}, once trimmed,", kept, fit)
        log_odds = fit.log_odds if fit else log_odds[kept]
    weights = balancing_weights(log_odds, left, models.tilt, kept, fit)
    refusals.check_weights(weights, models, place)
    return threshold, weights


def _fit(
    design: Design, units: Units, place: str, rows: Bools | None = None, before: Fit | None = None
) -> Fit:
    try:
        return fit_likelihood(design.columns, units, rows, before)
    except NoFit as failure:
        raise refusals.no_fit(failure, design.names, units, place) from None
