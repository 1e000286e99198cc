"""Each stratum's estimates, and each pair's, with their intervals."""

from dataclasses import replace

import numpy as np

from hetu_cli.config.schema import Inference
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.pipeline.estimate.task import CRUDE_U, SHIFT, Key, U
from hetu_cli.results.design import Stratum
from hetu_cli.results.result import Pair
from hetu_cli.results.sensitivity import Bound, Sensitivity, Yardstick
from hetu_cli.scales.bounds import Bounds
from hetu_cli.scales.means import MEAN_DIFFERENCE
from hetu_cli.scales.pairwise_u import all_pairs
from hetu_cli.scales.registry import ESTIMATED
from hetu_cli.stats.inference import (
    DIFFERENCE,
    PROBABILITY,
    ROUNDING,
    Estimate,
    adjust_p_values,
    standard_errors,
    wald,
)

YARDSTICKS = 5


def with_effects(strata: list[Stratum], found: Estimates) -> list[Stratum]:
    return [
        replace(
            stratum,
            effects=_on_each_scale(found, place),
            events=summary.effects.events,
            survival=summary.effects.survival,
            percentiles=summary.effects.percentiles,
        )
        for place, (stratum, summary) in enumerate(zip(strata, found.strata, strict=True))
        if summary.effects
    ]


def _on_each_scale(found: Estimates, place: int) -> dict[str, Estimate]:
    rows, alpha = {}, found.study.config.test.alpha
    for scale in ESTIMATED.values():
        key = Key(scale.key)
        if key in found.medians:
            rows[scale.key] = found.medians[key][place]
        elif (family := found.families.get(key)) and np.isnan(family.values[place]):
            rows[scale.key] = Estimate(np.nan, np.nan, reason=scale.undefined)
        elif family:
            rounding = _rounding(found, [place]) if scale.unit == "outcome" else ROUNDING
            value, se = family.values[place], standard_errors(family.covariance, rounding)[place]
            rows[scale.key] = wald(float(value), float(se), scale.link, alpha, family.df)
    return rows


def pairs_of(found: Estimates, labels: list[str]) -> list[Pair]:
    test, means = found.study.config.test, found.families[Key(MEAN_DIFFERENCE.key)]
    values, matrix, pairs = means.values, np.asarray(means.covariance), []
    u, shifts = _u(found.families[U], test), found.medians[SHIFT]
    crude = _u(found.families[CRUDE_U], test) if CRUDE_U in found.families else None
    for k, (p, q) in enumerate(all_pairs(len(labels))):
        se = max(float(matrix[p, p] + matrix[q, q] - 2 * matrix[p, q]), 0.0) ** 0.5
        se = se if se > _rounding(found, [p, q]) else 0.0
        contrast = wald(float(values[q] - values[p]), se, DIFFERENCE, test.alpha, means.df)
        more = crude[k] if crude else None, _sensitivity(found.bounds[k]) if found.bounds else None
        pairs.append(Pair(labels[p], labels[q], u[k], shifts[k], contrast, *more))
    return pairs


def _u(u: Family, test: Inference) -> list[Estimate]:
    errors = standard_errors(u.covariance).tolist()
    adjusted = adjust_p_values(u.values, u.covariance, test.p_adjust, test.seed, u.df).tolist()
    return [
        replace(wald(value, se, PROBABILITY, test.alpha, u.df), p_adjusted=p if se else None)
        for value, se, p in zip(u.values.tolist(), errors, adjusted, strict=True)
    ]


def strongest_covariates(found: Estimates, labels: list[str]) -> list[Yardstick]:
    every = [
        Yardstick(name, gamma, label)
        for label, stratum in zip(labels, found.strata, strict=True)
        for name, gamma in (stratum.effects.yardstick.items() if stratum.effects else ())
    ]
    largest = {each.covariate: each for each in sorted(every, key=lambda each: each.gamma)}
    return sorted(largest.values(), key=lambda each: -each.gamma)[:YARDSTICKS]


def _sensitivity(found: Bounds) -> Sensitivity:
    ends = np.clip(found.u + np.array([-1, 1]) * found.critical * found.se, 0, 1)
    rows = zip(found.gammas, found.u.tolist(), ends.tolist(), strict=True)
    return Sensitivity(
        [Bound(gamma, *u, *ci) for gamma, u, ci in rows], *found.tipping or (None, None)
    )


def _rounding(found: Estimates, places: list[int]) -> float:
    """Rounding error in a mean's SE is relative to the outcome's range."""
    effects = filter(None, (found.strata[place].effects for place in places))
    return 1e-13 * max(each.extremes[1] - each.extremes[0] for each in effects)
