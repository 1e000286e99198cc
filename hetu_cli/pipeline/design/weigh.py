"""The first stage, in one stratum: score its rows, trim them, fit again and weight them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.sample import Sample, Screening, take_sample
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.config.models import Models
from hetu_cli.config.study import Study
from hetu_cli.errors import StratumError
from hetu_cli.language.design import DesignMatrix, build_design
from hetu_cli.language.formula import LEARNED
from hetu_cli.memo import Memo, once
from hetu_cli.pipeline.design import refusals
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balancing import NoBalance
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.fit import Fit, NoFit
from hetu_cli.weighting.fitters import FITTERS
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.trimming import trim
from hetu_cli.weighting.weights import Weights, balancing_weights, unadjusted_weights


@dataclass(frozen=True)
class Scores:
    """Every row's propensity score before trimming, and the model if one was fitted."""

    log_odds: Floats
    design: DesignMatrix | None = None
    fit: Fit | None = None


@dataclass(frozen=True)
class Weighting:
    """A stratum's design, row by row."""

    sample: Sample
    weights: Weights
    scores: Scores | None = None
    threshold: float = 0.0  # at which scores were trimmed
    refitted: Floats | None = None  # the likelihood's log odds, or those supplied, of the rows kept
    # Under `formula: learned`, what could still be balanced, if not every term could.
    balanced: Literal["all", "learned", "none"] = "all"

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
    if scores is None:
        weighting = Weighting(sample, unadjusted_weights(sample.units))
    else:
        weighting = _weigh(sample, scores, study.models, place)
    refusals.check_clusters(weighting.weights.units, place)
    return weighting


def design_learned(stratum: StratumRows, study: Study, screening: Screening) -> Weighting:
    """The user chose no term, so where they cannot all be balanced, ask less and do not refuse."""
    assert stratum.formula is not None
    with suppress(refusals.Unbalanced):
        return design_stratum(stratum, study, screening)
    if stratum.predicted:
        three = replace(stratum.formula, terms=()).plus(list(LEARNED.values()))
        with suppress(StratumError):
            weighting = design_stratum(replace(stratum, formula=three), study, screening)
            return replace(weighting, balanced="learned")
    plain = replace(study, models=replace(study.models, fitter=FITTERS["likelihood"]))
    return replace(design_stratum(stratum, plain, screening), balanced="none")


def _fitted(sample: Sample, place: str) -> Scores:
    assert sample.formula is not None
    design = build_design(sample.formula, sample.filled, place)
    fit = _fit(design, sample.units, place)
    return Scores(fit.log_odds, design, fit)


def _weigh(sample: Sample, scores: Scores, models: Models, place: str) -> Weighting:
    units = sample.units
    kept, threshold = trim(scores.log_odds, units, models.rules)
    left, fit, refitted = units.keep(kept), scores.fit, scores.log_odds
    if kept is not None:
        refusals.check_trimmed(units, left, models, place)
        if scores.design is not None:
            fit = _fit(scores.design, left, f"{place}, once trimmed,", kept, fit)
        refitted = fit.log_odds if fit else refitted[kept]
    try:
        fit = fit and models.fitter(fit, left, models.tilt)
    except NoBalance:
        raise refusals.no_balance(models, place) from None
    weights = balancing_weights(fit.log_odds if fit else refitted, left, models.tilt, kept, fit)
    refusals.check_weights(weights, models, place)
    return Weighting(sample, weights, scores, threshold, refitted)


def _fit(
    design: DesignMatrix,
    units: Units,
    place: str,
    rows: Bools | None = None,
    before: Fit | None = None,
) -> Fit:
    try:
        return fit_likelihood(design.columns, units, rows, before)
    except NoFit as failure:
        raise refusals.no_fit(failure, design.names, units, place) from None
