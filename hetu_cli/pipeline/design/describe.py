"""A stratum's design without its rows: sizes, model and balance."""

import numpy as np

from hetu_cli.arrays import Bools, Floats, count_of
from hetu_cli.cohort.sample import Screening
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.config.study import Study
from hetu_cli.language.columns import as_categories, is_text
from hetu_cli.language.design import DesignMatrix, refuse_identifier
from hetu_cli.language.formula import LEARNED
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.results.design import (
    Coefficient,
    Propensity,
    Range,
    ScoreCounts,
    ScoreRanges,
    Stratum,
)
from hetu_cli.stats.odds import expit
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import Balance, BalanceTable, Reference
from hetu_cli.weighting.diagnostics import trimmed_share
from hetu_cli.weighting.fit import Fit, coefficient_covariance
from hetu_cli.weighting.weights import unadjusted_weights

HISTOGRAM_BINS = 40


_REFERENCES: dict[str, Reference] = {"ate": "pooled", "att": "treated", "atc": "control"}


def describe(
    stratum: StratumRows, screening: Screening, weighting: Weighting, study: Study, details: bool
) -> Stratum:
    """Without `details`, the model and the balance table are left out."""
    weights = weighting.weights
    before, after = weighting.sample.units, weights.units
    missing = stratum.count_by_arm(screening.incomplete)
    return Stratum(
        label=stratum.label,
        n_treated=after.counts[0],
        n_control=after.counts[1],
        trimmed_treated=before.counts[0] - after.counts[0],
        trimmed_control=before.counts[1] - after.counts[1],
        missing_treated=missing[0],
        missing_control=missing[1],
        missing_values=screening.missing_values,
        ess_treated=weights.effective_sizes[0],
        ess_control=weights.effective_sizes[1],
        max_weight_treated=weights.heaviest[0],
        max_weight_control=weights.heaviest[1],
        propensity=_propensity(weighting, study, stratum) if details else None,
        balance=_balance(weighting, study, stratum.place) if details else [],
        trimmed_share=_trimmed_share(weighting, study) if details else 0.0,
    )


def _trimmed_share(weighting: Weighting, study: Study) -> float:
    scores, kept, models = weighting.scores, weighting.weights.kept, study.models
    if scores is None or kept is None:
        return 0.0
    return trimmed_share(scores.log_odds, weighting.sample.units, kept, models.h, models.tilt)


def reference_of(study: Study, weighted: bool) -> Reference:
    return _REFERENCES.get(study.models.h, "weighted") if weighted else "pooled"


def _balance(weighting: Weighting, study: Study, place: str) -> list[Balance]:
    """The covariates, then any other column in the stratum's formula.

    The learned outcomes are left out, since their means would show `hetu fit` the effect.
    """
    sample, weights = weighting.sample, weighting.weights
    names = [*study.config.covariates, *(sample.formula.names if sample.formula else ())]
    table = BalanceTable(
        unadjusted_weights(sample.units).raw,
        weights.on_all_rows(weights.raw),
        sample.units,
        reference_of(study, weighting.scores is not None),
    )
    rows, view = [], sample.observed
    for name in dict.fromkeys(name for name in names if name not in LEARNED.values()):
        if is_text(view.column(name)) or name in study.factor_columns:
            column = as_categories(view.column(name))
            present = column.present()
            refuse_identifier(name, len(present), sample.units.count, place)
            levels = {code: column.labels[code] for code in present}
            rows += table.categorical(name, column.codes, levels)
        else:
            rows.append(table.numeric(name, view.numbers(name)))
    return rows


def _propensity(weighting: Weighting, study: Study, stratum: StratumRows) -> Propensity | None:
    sample, scores, weights = weighting.sample, weighting.scores, weighting.weights
    if scores is None or weights.log_odds is None:
        return None
    by_arm = (weights.log_odds[arm] for arm in weights.units.arms)
    ranges = ScoreRanges(
        *(Range(*expit(np.array([arm.min(), arm.max()])).tolist()) for arm in by_arm)
    )
    common = weighting.threshold, ranges, _histograms(scores.log_odds, sample.units, weights.kept)
    design = scores.design
    if design is None or scores.fit is None or weights.fit is None or sample.formula is None:
        return Propensity(None, study.models.score, [], [], [], 0, *common)
    # Trimming often removes the separated rows; their term is then aliased in the refit.
    separated = np.isinf(scores.log_odds) | (weights.on_all_rows(np.isinf(weights.log_odds)) > 0)
    culprits = [
        design.terms[index] if design.columns[index][~separated].any() else design.names[index]
        for index in sorted({*scores.fit.unbounded, *weights.fit.unbounded})
    ]
    used = sample.formula.names
    return Propensity(
        sample.formula.text,
        None,
        _coefficients(design, weights.fit, weights.units),
        [design.names[index] for index in weights.fit.aliased],
        list(dict.fromkeys(culprits)),
        count_of(separated, sample.units.repeats),
        *common,
        selected=stratum.selected,
        left_out=[name for name in study.config.covariates if name not in used],
        learned=[key for key in LEARNED if LEARNED[key] in used] if stratum.predicted else None,
    )


def _coefficients(design: DesignMatrix, fit: Fit, units: Units) -> list[Coefficient]:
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
    counts = [
        np.bincount(bins[arm], units.repeats_in(arm), 2 * HISTOGRAM_BINS).astype(int).tolist()
        for arm in units.arms
    ]
    return [ScoreCounts(arm[:HISTOGRAM_BINS], arm[HISTOGRAM_BINS:]) for arm in counts]
