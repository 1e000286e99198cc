"""The shift: the weighted median of D_q - D_p."""

from hetu_cli.scales.median import bracketed
from hetu_cli.scales.pairwise_u import pairwise_u, parts_of
from hetu_cli.stats.covariance import covariance
from hetu_cli.stats.differences import Differences, pair_tolerance
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.inference import Estimate, standard_errors
from hetu_cli.stats.quantiles import Quantiles


def estimate_shift(
    first: Differences, second: Differences, se: float, critical: float, frame: SamplingFrame | None
) -> Estimate:
    """The Δ that brings U to ½, between the quantiles at ½ ± critical × SE, with U's SE at Δ.

    `se` is that of U with no shift. It says how precise a search of merged supports need be.
    """
    near_enough = 0.0 if first.exact and second.exact else 0.002 * se
    quantiles = Quantiles(first, second, pair_tolerance(first, second), near_enough)
    estimate = quantiles.at(0.5)
    parts = parts_of([first.supports, second.supports], [pairwise_u(first, second, estimate)])
    se_there = float(standard_errors(covariance(parts, 1, frame))[0])
    return bracketed(estimate, se_there, critical, quantiles.at)
