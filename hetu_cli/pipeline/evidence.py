"""What one weighted stratum says about one outcome, reduced to summaries."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.config.schema import Inference, Settings
from hetu_cli.pipeline.weighting import Scores
from hetu_cli.stats import effects
from hetu_cli.stats.influence import Influence
from hetu_cli.stats.regression import Slope, least_squares, remove_covariates
from hetu_cli.stats.support import Summary, affordable_differences, summarise
from hetu_cli.stats.ties import Levels, find_levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.weights import Weights, unadjusted_weights


@dataclass(frozen=True)
class Evidence:
    mann_whitney: effects.Effect
    mean_difference: effects.Effect
    percentiles: list[list[float]]
    extremes: tuple[float, float]  # of the outcome as given, in the rows kept
    adjusted: Summary | None  # None for all strata pooled, which are compared with nothing
    unadjusted: Summary | None
    slope: Slope | None

    @property
    def spread(self) -> float:
        """The wider arm's interquartile range."""
        low, high = np.searchsorted(effects.PERCENTILES, [0.25, 0.75])
        return max(arm[high] - arm[low] for arm in self.percentiles)

    def is_too_coarse_beside(self, others: "list[Evidence]") -> bool:
        """A far narrower stratum meets just one or two bins, whose errors then cannot cancel."""
        merged = any(each and each.cells is not None for each in (self.adjusted, self.unadjusted))
        return merged and self.spread > 8 * min(other.spread for other in others)


def gather_evidence(
    outcome: Floats,
    units: Units,
    scores: Scores | None,
    weights: Weights,
    settings: Settings,
    strata: int | None,
    finer: bool,
) -> Evidence:
    """`strata` is how many are compared; None if this is all of them pooled."""
    given = find_levels(outcome, units)
    tested, levels = tested_outcome(outcome, given, units, scores, settings.test)
    small_sample = settings.test.variance == "small_sample"
    influence = Influence(weights, small_sample)
    mass = effects.level_weights(levels, weights)
    kept = weights.of_kept(outcome)
    adjusted = unadjusted = slope = None
    if strata is not None:
        affordable = affordable_differences(strata)
        adjusted = summarise(levels, weights, influence, affordable, finer=finer)
        if scores is not None:
            equal = unadjusted_weights(units)
            unadjusted = summarise(
                given, equal, Influence(equal, small_sample), affordable, finer=finer
            )
        if settings.why_no_regression is None:
            slope = regression_slope(outcome, units, scores)
    return Evidence(
        effects.mann_whitney(levels, mass, weights, influence),
        effects.mean_difference(tested, weights, influence),
        [effects.percentiles(levels, arm) for arm in mass],
        (float(kept.min()), float(kept.max())),
        adjusted,
        unadjusted,
        slope,
    )


def tested_outcome(
    outcome: Floats, levels: Levels, units: Units, scores: Scores | None, test: Inference
) -> tuple[Floats, Levels]:
    """The outcome as it is, or with `adjust_outcome` what the covariates leave of it."""
    if not test.adjust_outcome or scores is None:
        return outcome, levels
    adjusted = remove_covariates(outcome, _terms(units, scores), units)
    return adjusted, find_levels(adjusted, units)


def regression_slope(outcome: Floats, units: Units, scores: Scores | None) -> Slope:
    return least_squares(outcome, _terms(units, scores), units)


def _terms(units: Units, scores: Scores | None) -> Floats:
    """A basis for the intercept and the propensity terms, on all the stratum's rows."""
    if scores is None or scores.design is None or scores.fit is None:
        return np.ones((1, units.size))
    if not scores.fit.basis.orthonormal:
        return orthonormalise(scores.design.columns, units.size).q
    return scores.fit.basis.q
