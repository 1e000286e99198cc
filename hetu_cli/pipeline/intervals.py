"""Each stratum's estimates, and each pair's, with their intervals."""

from dataclasses import replace
from typing import Any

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
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.inference import (
    PROBABILITY,
    ROUNDING,
    Estimate,
    adjust_p_values,
    standard_errors,
    wald,
)
from hetu_cli.stats.units import ARMS

YARDSTICKS = 5


def with_effects(strata: list[Stratum], found: Estimates) -> list[Stratum]:
    return [
        replace(
            stratum,
            effects=_on_each_scale(found, place, crude=False),
            crude=_on_each_scale(found, place, crude=True),
            share=float(found.shares[place]),
            events=summary.effects.events,
            crude_events=summary.effects.crude_events,
            all_events=summary.effects.all_events,
            survival=summary.effects.survival,
            curves_cross=summary.effects.curves_cross if summary.effects.survival else None,
            percentiles=summary.effects.percentiles,
        )
        for place, (stratum, summary) in enumerate(zip(strata, found.strata, strict=True))
        if summary.effects
    ]


def average_of(strata: list[Stratum], found: Estimates) -> Stratum:
    """It has sizes and effects, and no model of its own."""

    def total(name: str) -> Any:
        return np.sum([getattr(each, name) for each in strata], axis=0).tolist()

    sizes: dict[str, Any] = {}
    for arm in ARMS:
        sizes |= {f"{what}_{arm}": total(f"{what}_{arm}") for what in ("n", "trimmed", "missing")}
        sizes[f"ess_{arm}"] = 1 / sum(s.share**2 / getattr(s, f"ess_{arm}") for s in strata)
        sizes[f"max_weight_{arm}"] = max(s.share * getattr(s, f"max_weight_{arm}") for s in strata)
    return Stratum(
        "average",
        **sizes,
        missing_values=[],
        propensity=None,
        balance=[],
        effects=_on_each_scale(found, None, crude=False),
        crude=_on_each_scale(found, None, crude=True),
        events=total("events"),
        crude_events=total("crude_events"),
        all_events=total("all_events"),
    )


def _on_each_scale(found: Estimates, place: int | None, crude: bool) -> dict[str, Estimate]:
    """A `place` of None is the average. With no propensity model, every effect is crude."""
    rows, alpha, at = {}, found.study.config.test.alpha, place or 0
    crude = crude and any(key.crude for key in found.families)
    rounding = _rounding(found, list(range(len(found.strata))) if place is None else [place])
    for scale in ESTIMATED.values():
        key = Key(scale.key, crude, average=place is None)
        if key in found.medians:
            rows[scale.key] = found.medians[key][at]
        elif family := found.families.get(key):
            least = rounding if scale.unit == "outcome" else ROUNDING
            value, se = family.values[at], standard_errors(family.covariance, least)[at]
            rows[scale.key] = _interval(float(value), float(se), scale, alpha, family.df)
    return rows


def pairs_of(found: Estimates, labels: list[str], scale: Scale) -> list[Pair]:
    test, shifts = found.study.config.test, found.medians[SHIFT]
    u, contrasts = _u(found.families[U], test), _contrasts(found, MEAN_DIFFERENCE)
    shown = shifts if scale.kernel is None else contrasts
    if scale.kernel and scale.key != MEAN_DIFFERENCE.key:
        shown = _contrasts(found, scale)
    crude = _u(found.families[CRUDE_U], test) if CRUDE_U in found.families else None
    return [
        Pair(
            labels[p],
            labels[q],
            u[k],
            shifts[k],
            contrasts[k],
            shown[k],
            crude[k] if crude else None,
            _sensitivity(found.bounds[k]) if found.bounds else None,
        )
        for k, (p, q) in enumerate(all_pairs(len(labels)))
    ]


def _contrasts(found: Estimates, scale: Scale) -> list[Estimate]:
    """Each pair's second less its first, on the link's scale."""
    family, alpha, contrasts = found.families[Key(scale.key)], found.study.config.test.alpha, []
    values, matrix = family.values, np.asarray(family.covariance)
    for p, q in all_pairs(len(values)):
        se = max(float(matrix[p, p] + matrix[q, q] - 2 * matrix[p, q]), 0.0) ** 0.5
        se = se if se > (_rounding(found, [p, q]) if scale.unit == "outcome" else ROUNDING) else 0.0
        gap = float(values[q] - values[p])
        contrasts.append(_interval(gap, se, scale, alpha, family.df))
    return contrasts


def _interval(value: float, se: float, scale: Scale, alpha: float, df: float | None) -> Estimate:
    if np.isnan(value):
        return Estimate(np.nan, np.nan, reason=scale.undefined)
    return wald(value, se, scale.link, alpha, df)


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
