"""The third stage: from estimates and their covariance to intervals and tests."""

import numpy as np

from hetu_cli.config.schema import Analysis, Inference
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.estimands.pairwise_u import all_pairs
from hetu_cli.pipeline.estimate import Estimates, Family
from hetu_cli.results.design import DesignResult, StratumDesign
from hetu_cli.results.effects import (
    MannWhitney,
    MeanDifference,
    Pair,
    PairTest,
    Result,
    Stratum,
    Unadjusted,
)
from hetu_cli.stats import inference
from hetu_cli.stats.inference import ChiSquareTest, GlobalTest


def infer(found: Estimates, design: DesignResult, config: Analysis) -> Result:
    refuse_constant(found)
    test, families, undefined = config.test, found.families, {}
    labels = [stratum.label for stratum in design.strata]
    unadjusted = overall = None
    if plain := families.get("unadjusted"):
        size = design.rows.analysed + design.rows.trimmed
        unadjusted = Unadjusted(
            plain.exact, _global(plain, size, test), _pairs(plain, labels, test)
        )
    else:
        undefined["unadjusted"] = "propensity is none, so the main test is the unadjusted one"
    if reason := config.why_no_regression:
        undefined["gail_simon"] = reason
    if found.overall and design.overall:
        overall = _stratum(design.overall, found.overall, 0, test.alpha)
    else:
        undefined["overall"] = "propensity.overall is not set"
    pairs = zip(_pairs(families["u"], labels, test), found.shifts, strict=True)
    return Result(
        outcome=design.outcome,
        rows=design.rows,
        dropped=design.dropped,
        clusters=design.clusters,
        exact=families["u"].exact,
        global_=u_test(found, test),
        pairwise=[Pair(**vars(pair), shift=shift) for pair, shift in pairs],
        covariance=families["u"].covariance,
        strata=[_stratum(s, found, place, test.alpha) for place, s in enumerate(design.strata)],
        overall=overall,
        unadjusted=unadjusted,
        mean_test=mean_test(found),
        gail_simon=None if reason else gail_simon(found),
        undefined=undefined,
        df=families["u"].df,
        outcome_adjusted=found.adjusted,
    )


def u_test(found: Estimates, test: Inference) -> GlobalTest:
    return _global(found.families["u"], _analysed(found), test)


def mean_test(found: Estimates) -> ChiSquareTest:
    means = found.families["mean_difference"]
    return inference.equality_test(
        means.values,
        means.covariance,
        means.df,
        "the differences between the strata's effects have no estimable variance: outcomes are "
        "constant, or there are too few clusters",
    )


def gail_simon(found: Estimates) -> ChiSquareTest:
    """H = Σ (τ_s - τ̄)² / s_s²: the test of equal effects, not the one of opposite signs."""
    slopes = found.families["regression"]
    reason = "the regression fits a stratum perfectly, which leaves no error variance"
    if not slopes.covariance.diagonal().all():
        return ChiSquareTest(None, len(slopes.values) - 1, None, reason)
    return inference.equality_test(slopes.values, slopes.covariance, slopes.df, reason)


def refuse_constant(found: Estimates) -> None:
    values = {value for each in found.strata if each.effects for value in each.effects.extremes}
    if len(values) == 1:
        raise DataError(
            f"the outcome {quoted(found.outcome)} is constant: it is {values.pop():g} in all "
            f"{counted(_analysed(found), 'analysed row')}.\nCheck the column and the filter."
        )


def _analysed(found: Estimates) -> int:
    return sum(s.description.shown.n_treated + s.description.shown.n_control for s in found.strata)


def _global(u: Family, size: int, test: Inference) -> GlobalTest:
    return inference.global_test(u.values, u.covariance, size, test.statistic, test.seed, u.df)


def _pairs(u: Family, labels: list[str], test: Inference) -> list[PairTest]:
    errors = inference.standard_errors(u.covariance).tolist()
    adjusted = inference.adjust_p_values(u.values, u.covariance, test.p_adjust, test.seed, u.df)
    return [
        PairTest(
            labels[first],
            labels[second],
            value,
            se,
            p_adjusted=p_adjusted if se else None,
            **vars(inference.wald(value, se, test.alpha, u.df, probability=True)),
        )
        for (first, second), value, se, p_adjusted in zip(
            all_pairs(len(labels)), u.values.tolist(), errors, adjusted.tolist(), strict=True
        )
    ]


def _stratum(design: StratumDesign, found: Estimates, place: int, alpha: float) -> Stratum:
    effects = found.strata[place].effects
    assert effects is not None

    def tested(name: str, probability: bool) -> tuple[float, float, inference.Wald]:
        family = found.families[name]
        # Rounding error in a mean's SE is relative to the outcome's range.
        rounding = inference.ROUNDING if probability else 1e-13 * np.ptp(effects.extremes)
        value = float(family.values[place])
        se = float(inference.standard_errors(family.covariance, rounding)[place])
        return value, se, inference.wald(value, se, alpha, family.df, probability)

    u, u_se, u_test = tested("mann_whitney", True)
    mean, mean_se, mean_test = tested("mean_difference", False)
    return Stratum(
        **vars(design),
        mann_whitney=MannWhitney(u, u_se, **vars(u_test)),
        mean_difference=MeanDifference(mean, mean_se, **vars(mean_test)),
        percentiles=effects.percentiles,
    )
