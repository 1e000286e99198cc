"""One stratum's supports, straight from its two arms' outcomes."""

import numpy as np

from hetu_cli.stats.distribution import arm_of
from hetu_cli.stats.supports import reduce_arms
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import unadjusted_weights


def supports_of(treated, control, strata=2, finer=False, **design):
    y = np.concatenate([treated, control]).astype(float)
    units = Units(len(treated), len(y), **design)
    weights, levels = unadjusted_weights(units), find_levels(y, units)
    arms = [arm_of(levels, levels.index[rows], weights.share[rows]) for rows in units.arms]
    return reduce_arms(arms, weights.influence(False), levels.tolerance, strata, finer)
