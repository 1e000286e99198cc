"""Balancing weights: h(e)/e for a treated row, h(e)/(1 - e) for a control."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.influence import Influence, Model
from hetu_cli.stats.odds import probabilities
from hetu_cli.stats.units import Units
from hetu_cli.weighting.fit import Fit
from hetu_cli.weighting.tilting import Tilt


@dataclass(frozen=True)
class Weights:
    """The weights of the rows that a stratum keeps."""

    units: Units
    raw: Floats
    kept: Bools | None = None  # which of the stratum's rows these are; None for all
    log_odds: Floats | None = None  # None without a propensity score
    fit: Fit | None = None  # None where the scores are taken as known
    slope: Floats | None = None  # ∂ log weight / ∂ log odds, where there is a fit

    @cached_property
    def share(self) -> Floats:
        """Each weight over its arm's total: the paper's a."""
        return np.concatenate([self.raw[arm] / self.raw[arm].sum() for arm in self.units.arms])

    @cached_property
    def effective_sizes(self) -> list[float]:
        return self.units.effective_sizes(self.share)

    @cached_property
    def heaviest(self) -> list[float]:
        """The largest share of each arm that one row, or one of its repeats, holds."""
        single = self.units.per_repeat(self.share)
        return [float(single[arm].max()) for arm in self.units.arms]

    def influence(self, small_sample: bool) -> Influence:
        fit, model = self.fit, None
        if fit is not None and self.slope is not None:
            model = Model(fit.basis.q, fit.bread, fit.score, fit.curvature, self.slope)
        return Influence(self.units, self.share, model, small_sample)

    def unseen(self, h: str) -> tuple[Floats, Floats]:
        """The share of each weight that stands for the other arm; and its slope in the log odds."""
        if h in ("att", "atc"):
            fixed = self.units.treated if h == "atc" else 1 - self.units.treated
            return fixed, np.zeros(self.units.size)
        assert self.log_odds is not None
        sign = self.units.sign
        own_arm, other_arm = probabilities(sign * self.log_odds)
        return other_arm, -sign * own_arm * other_arm

    def of_kept(self, values: np.ndarray) -> np.ndarray:
        """Cut an array over all the stratum's rows down to these."""
        return values if self.kept is None else values[self.kept]

    def on_all_rows(self, values: Floats) -> Floats:
        """Spread an array over these rows to all the stratum's, with zeros for the trimmed."""
        if self.kept is None:
            return values
        spread = np.zeros(len(self.kept))
        spread[self.kept] = values
        return spread


def unadjusted_weights(units: Units) -> Weights:
    """Equal weights, or the sampling weights alone."""
    return Weights(units, units.times_sampling(np.ones(units.size)))


def balancing_weights(
    log_odds: Floats, units: Units, tilt: Tilt, kept: Bools | None, fit: Fit | None
) -> Weights:
    """Weights from scores. Without a `fit`, the scores are taken as known."""
    weight, slope = weight_and_slope(log_odds, units.sign, tilt)
    return Weights(units, units.times_sampling(weight), kept, log_odds, fit, slope if fit else None)


def weight_and_slope(log_odds: Floats, sign: Floats, tilt: Tilt) -> tuple[Floats, Floats]:
    """w, and ∂ log w / ∂(log odds). `sign` is 2T - 1."""
    own_arm, other_arm = probabilities(sign * log_odds)
    h, slope = tilt(log_odds)
    with np.errstate(all="ignore"):
        return h / own_arm, slope - sign * other_arm
