"""A weighted stratum as the report shows it: sizes, model and balance."""

import numpy as np
from scipy.special import expit

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.sample import Sample
from hetu_cli.config.study import Study
from hetu_cli.language.columns import as_categories, is_text
from hetu_cli.language.design import Design, refuse_identifier
from hetu_cli.pipeline.weighting import Scores, Weighted
from hetu_cli.results.design import (
    Coefficient,
    Propensity,
    Range,
    ScoreCounts,
    ScoreRanges,
    StratumDesign,
)
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import Balance, Reference, Weightings
from hetu_cli.weighting.fit import Fit, coefficient_covariance
from hetu_cli.weighting.weights import unadjusted_weights

HISTOGRAM_BINS = 40

_REFERENCES: dict[str, Reference] = {"ate": "pooled", "att": "treated", "atc": "control"}


def describe_stratum(
    label: str,
    sample: Sample,
    missing: tuple[int, int],
    scores: Scores | None,
    weighted: Weighted,
    balance: list[Balance],
    score_column: str | None,
) -> StratumDesign:
    """`missing` is how many treated and control rows were incomplete."""
    weights, units = weighted.weights, weighted.weights.units
    return StratumDesign(
        label,
        units.n_treated,
        units.n_control,
        sample.units.n_treated - units.n_treated,
        sample.units.n_control - units.n_control,
        missing[0],
        missing[1],
        [],
        weights.effective_sizes[0],
        weights.effective_sizes[1],
        float(weights.share[units.arms[0]].max()),
        float(weights.share[units.arms[1]].max()),
        _propensity(sample, scores, weighted, score_column) if scores else None,
        balance,
    )


def balance_table(sample: Sample, weighted: Weighted, study: Study, place: str) -> list[Balance]:
    """The covariates, then any other column in the stratum's formula."""
    names = [*study.config.covariates, *(sample.formula.names if sample.formula else ())]
    weights, view = weighted.weights, sample.observed
    reference = _REFERENCES.get(study.models.h, "weighted")
    weightings = Weightings(
        unadjusted_weights(sample.units).raw,
        weights.on_all_rows(weights.raw),
        sample.units.n_treated,
        "pooled" if weighted.log_odds is None else reference,
    )
    table, factors = [], study.factor_columns
    for name in dict.fromkeys(names):
        if is_text(view.column(name)) or name in factors:
            column = as_categories(view.column(name))
            present = column.present()
            refuse_identifier(name, len(present), view.size, place)
            levels = {code: column.labels[code] for code in present}
            table += weightings.categorical(name, column.codes, levels)
        else:
            table.append(weightings.numeric(name, view.numbers(name)))
    return table


def _propensity(
    sample: Sample, scores: Scores, weighted: Weighted, score_column: str | None
) -> Propensity:
    weights, design = weighted.weights, scores.design
    assert weighted.log_odds is not None
    extremes = [[f(weighted.log_odds[arm]) for f in (np.min, np.max)] for arm in weights.units.arms]
    ranges = ScoreRanges(*(Range(*expit(np.array(ends)).tolist()) for ends in extremes))
    histograms = _histograms(scores.log_odds, sample.units, weights.kept)
    if design is None or scores.fit is None or weights.fit is None or sample.formula is None:
        return Propensity(None, score_column, [], [], [], 0, weighted.threshold, ranges, histograms)
    # Trimming often removes the separated rows; their term is then aliased in the refit.
    separated = np.isinf(scores.log_odds) | (weights.on_all_rows(np.isinf(weighted.log_odds)) > 0)
    unbounded = sorted({*scores.fit.unbounded, *weights.fit.unbounded})
    culprits = [
        design.terms[index] if design.columns[index][~separated].any() else design.names[index]
        for index in unbounded
    ]
    return Propensity(
        sample.formula.text,
        None,
        _coefficients(design, weights.fit, weights.units),
        [design.names[index] for index in weights.fit.aliased],
        list(dict.fromkeys(culprits)),
        int(separated.sum()),
        weighted.threshold,
        ranges,
        histograms,
    )


def _coefficients(design: Design, fit: Fit, units: Units) -> list[Coefficient]:
    change = fit.basis.to_design if design.to_user is None else design.to_user @ fit.basis.to_design
    scale = np.abs(change).max(axis=1)  # taken out, so that extreme units cannot overflow a square
    shown = np.flatnonzero(scale)
    change = change[shown] / scale[shown, None]
    variances = ((change @ coefficient_covariance(fit, units)) * change).sum(axis=1)
    estimates = (change @ fit.beta * scale[shown]).tolist()
    errors = (np.sqrt(np.maximum(variances, 0)) * scale[shown]).tolist()
    names = ["(Intercept)", *design.names]
    return [Coefficient(names[i], b, se) for i, b, se in zip(shown, estimates, errors, strict=True)]


def _histograms(log_odds: Floats, units: Units, kept: Bools | None) -> list[ScoreCounts]:
    bins = (expit(log_odds) * (HISTOGRAM_BINS - 1e-9)).astype(np.intp)
    if kept is not None:
        bins[~kept] += HISTOGRAM_BINS
    counts = [np.bincount(bins[arm], minlength=2 * HISTOGRAM_BINS).tolist() for arm in units.arms]
    return [ScoreCounts(arm[:HISTOGRAM_BINS], arm[HISTOGRAM_BINS:]) for arm in counts]
