"""Each stratum's estimates, and each pair's, with their intervals."""

import numpy as np

from hetu_cli.config.schema import Inference
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.results.design import StratumDesign
from hetu_cli.results.effects import (
    ArmMean,
    ArmMeans,
    MannWhitney,
    MeanDifference,
    Pair,
    PairTest,
    Ratio,
    Stratum,
)
from hetu_cli.results.sensitivity import Bound, Sensitivity, Yardstick
from hetu_cli.scales.bounds import Bounds
from hetu_cli.scales.pairwise_u import all_pairs
from hetu_cli.stats.inference import ROUNDING, adjust_p_values, standard_errors, wald
from hetu_cli.stats.units import ARMS

YARDSTICKS = 5
NO_RATIO = {
    "risk_ratio": "an arm has no events, so its risk is 0",
    "odds_ratio": "an arm's risk is 0 or 1",
}


def stratum_effects(design: StratumDesign, found: Estimates, place: int) -> Stratum:
    effects, families, alpha = (
        found.strata[place].effects,
        found.families,
        found.study.config.test.alpha,
    )
    assert effects is not None
    rounding = _rounding(found, [place])
    u, se = _one(families["mann_whitney"], place, ROUNDING)
    risks = risk_differences(found)

    def risk(arm: str) -> float | None:
        family = families.get(f"{arm}_risk", families[f"{arm}_mean"])
        return min(max(float(family.values[place]), 0.0), 1.0) if risks else None

    arms = [
        ArmMean(*_one(families[f"{arm}_mean"], place, rounding), effects.events.get(arm), risk(arm))
        for arm in ARMS
    ]
    means = families["mean_difference"]
    return Stratum(
        **vars(design),
        mann_whitney=MannWhitney(
            u, se, **vars(wald(u, se, alpha, families["mann_whitney"].df, True))
        ),
        mean_difference=_difference(*_one(means, place, rounding), alpha, means.df),
        arms=ArmMeans(*arms),
        median_difference=found.medians[place],
        risk_difference=_difference(*_one(risks, place, 1e-13), alpha, risks.df) if risks else None,
        survival=effects.survival,
        risk_ratio=_ratio(found, "risk_ratio", place),
        odds_ratio=_ratio(found, "odds_ratio", place),
        percentiles=effects.percentiles,
    )


def risk_differences(found: Estimates) -> Family | None:
    """A binary outcome's are its mean differences."""
    binary = "odds_ratio" in found.families
    return found.families.get("mean_difference" if binary else "risk_difference")


def pair_effects(found: Estimates, labels: list[str]) -> list[Pair]:
    test, means = found.study.config.test, found.families["mean_difference"]
    values, matrix, pairs = means.values, np.asarray(means.covariance), []
    tests = pair_tests(found.families["u"], labels, test)
    for place, (p, q) in enumerate(all_pairs(len(labels))):
        se = max(float(matrix[p, p] + matrix[q, q] - 2 * matrix[p, q]), 0.0) ** 0.5
        se = se if se > _rounding(found, [p, q]) else 0.0
        contrast = _difference(float(values[q] - values[p]), se, test.alpha, means.df)
        bounds = _sensitivity(found.bounds[place]) if found.bounds else None
        shift = found.shifts[place]
        pairs.append(
            Pair(**vars(tests[place]), shift=shift, mean_contrast=contrast, sensitivity=bounds)
        )
    return pairs


def pair_tests(u: Family, labels: list[str], test: Inference) -> list[PairTest]:
    errors = standard_errors(u.covariance).tolist()
    adjusted = adjust_p_values(u.values, u.covariance, test.p_adjust, test.seed, u.df)
    return [
        PairTest(
            labels[first],
            labels[second],
            value,
            se,
            p_adjusted=p_adjusted if se else None,
            **vars(wald(value, se, test.alpha, u.df, probability=True)),
        )
        for (first, second), value, se, p_adjusted in zip(
            all_pairs(len(labels)), u.values.tolist(), errors, adjusted.tolist(), strict=True
        )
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


def _one(family: Family, place: int, rounding: float) -> tuple[float, float]:
    """An estimate and its SE."""
    return float(family.values[place]), float(standard_errors(family.covariance, rounding)[place])


def _rounding(found: Estimates, places: list[int]) -> float:
    """Rounding error in a mean's SE is relative to the outcome's range."""
    effects = filter(None, (found.strata[place].effects for place in places))
    return 1e-13 * max(each.extremes[1] - each.extremes[0] for each in effects)


def _difference(value: float, se: float, alpha: float, df: float | None) -> MeanDifference:
    return MeanDifference(value, se, **vars(wald(value, se, alpha, df, probability=False)))


def _ratio(found: Estimates, name: str, place: int) -> Ratio | None:
    if name not in found.families:
        return None
    family = found.families[name]
    value, se = _one(family, place, ROUNDING)
    if np.isnan(value):
        return Ratio(None, None, None, None, None, NO_RATIO[name])
    test = wald(value, se, found.study.config.test.alpha, family.df, probability=False)
    low, high = (None if end is None else _exp(end) for end in (test.ci_low, test.ci_high))
    return Ratio(_exp(value), se, low, high, test.p_value, test.reason)


def _exp(value: float) -> float:
    return float(np.exp(min(value, 700.0)))
