"""Which rows a stratum keeps, given their propensity scores."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.stats.odds import expit
from hetu_cli.stats.units import Units

# Log odds this close are equal: rows with the same covariates must share one fate.
_SAME = 1e-9


@dataclass(frozen=True)
class TrimRules:
    overlap: Literal["none", "both", "controls", "treated"] = "none"
    threshold: float | Literal["optimal"] = 0.0


def trim(log_odds: Floats, units: Units, rules: TrimRules) -> tuple[Bools | None, float]:
    """The rows kept (None for all), and the threshold that was applied."""
    treated, control = units.arms
    threshold = rules.threshold
    if threshold == "optimal":
        threshold = optimal_threshold(log_odds, units.sampling)
    if threshold:
        kept = np.abs(log_odds) <= np.log1p(-threshold) - np.log(threshold) + _SAME
    else:
        kept = np.ones(units.size, dtype=bool)
    if rules.overlap in ("both", "controls"):
        kept[control] &= log_odds[control] >= log_odds[treated].min() - _SAME
    if rules.overlap in ("both", "treated"):
        kept[treated] &= log_odds[treated] <= log_odds[control].max() + _SAME
    return None if kept.all() else kept, threshold


def optimal_threshold(log_odds: Floats, sampling: Floats | None) -> float:
    """The γ of Crump et al. (2009); 0 when their rule trims nothing.

    With g = 1/(e(1 - e)), it keeps g ≤ λ for the largest λ among the g with λ ≤ 2 mean(g | g ≤ λ).
    """
    order = np.argsort(np.abs(log_odds))
    distance = np.abs(log_odds)[order]
    weights = np.ones(len(order)) if sampling is None else sampling[order]
    with np.errstate(over="ignore", invalid="ignore"):
        g = 2 + 2 * np.cosh(distance)
        admissible = np.isfinite(g) & (g <= 2 * np.cumsum(g * weights) / np.cumsum(weights))
    if admissible[-1] or not admissible.any():
        return 0.0
    return float(expit(-distance[admissible][-1:])[0])
