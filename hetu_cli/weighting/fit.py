"""A fitted propensity model, whichever equations it solves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, sums_by, weighted_gram
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.units import Units
from hetu_cli.weighting.basis import Basis


class NoFit(Exception):
    """The equations have no usable solution."""

    def __init__(self, separated: int, rank: int, terms: Sequence[int] = ()) -> None:
        super().__init__(separated, rank, terms)
        self.separated = separated  # rows whose arm is predicted perfectly; 0 if it only stalled
        self.rank = rank
        self.terms = terms


@dataclass(frozen=True)
class Fit:
    """The solution of Σ s_i q_i = 0. Separated rows have infinite log odds, and zeros for q_i."""

    basis: Basis
    beta: Floats
    log_odds: Floats
    score: Floats  # s_i
    curvature: Floats  # c_i = -∂s_i/∂(log odds)
    bread: Floats  # H⁻¹, with H = Σ c_i q_i q_i'
    aliased: list[int]  # design columns that others determine
    unbounded: list[int]  # design columns that only the separated rows tell apart
    efficient: bool = True  # whether H is also the variance of Σ s_i q_i, as for a likelihood


def coefficient_covariance(fit: Fit, units: Units) -> Floats:
    """The covariance of β on the basis: H⁻¹, or a sandwich where that does not hold."""
    if units.cluster is not None:
        ids, cluster = units.clusters
        if units.frame or 1 < len(ids) < units.count:
            totals = np.array([sums_by(cluster, fit.score * row) for row in fit.basis.q])
            frame = units.frame or SamplingFrame(np.array([float(len(ids))]))
            return (
                fit.bread
                @ frame.covariance([(ids, totals.T, units.repeats_by_cluster)], len(totals))
                @ fit.bread
            )
    if not fit.efficient or np.ptp(units.unit_weight) > 1e-12:
        return fit.bread @ weighted_gram(fit.basis.q, units.per_repeat(fit.score**2)) @ fit.bread
    return fit.bread * np.max(units.unit_weight)
