"""The third stage: from estimates and their covariance to intervals and tests."""

from dataclasses import fields, replace

import numpy as np

from hetu_cli.config.combinations import why_no_regression
from hetu_cli.config.schema import Inference
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.pipeline.intervals import (
    NO_RATIO,
    pair_effects,
    pair_tests,
    risk_differences,
    stratum_effects,
    strongest_covariates,
)
from hetu_cli.results.design import Accounts, DesignResult
from hetu_cli.results.effects import (
    Censoring,
    Result,
    Trend,
    Unadjusted,
)
from hetu_cli.stats import inference
from hetu_cli.stats.inference import ChiSquareTest, GlobalTest
from hetu_cli.stats.reference import two_sided

_NO_VARIANCE = (
    "the differences between the strata's effects have no estimable variance: outcomes are "
    "constant, or there are too few clusters"
)


def infer(found: Estimates, design: DesignResult) -> Result:
    config, families, undefined = found.study.config, found.families, {}
    outcome, risks = found.outcome, risk_differences(found)
    censoring = None
    if outcome.event and outcome.horizon:
        censoring = Censoring(outcome.column, outcome.event, outcome.horizon)
    labels = [stratum.label for stratum in design.strata]
    unadjusted = overall = None
    if plain := families.get("unadjusted"):
        test = _global(plain, design.rows.analysed + design.rows.trimmed, config.test)
        unadjusted = Unadjusted(plain.exact, test, pair_tests(plain, labels, config.test))
    else:
        undefined["unadjusted"] = "propensity is none, so the main test is the unadjusted one"
    if not config.test.covariance:
        undefined["covariance"] = "test.covariance is false"
    if reason := why_no_regression(config, outcome):
        undefined["gail_simon"] = reason
    if found.overall and design.overall:
        overall = stratum_effects(design.overall, found.overall, 0)
    else:
        undefined["overall"] = "propensity.overall is not set"
    strata = [stratum_effects(each, found, place) for place, each in enumerate(design.strata)]
    accounts = {each.name: getattr(design, each.name) for each in fields(Accounts)}
    return Result(
        **accounts,
        strata=strata,
        overall=overall,
        exact=families["u"].exact,
        global_=u_test(found),
        pairwise=pair_effects(found, labels),
        covariance=families["u"].covariance if config.test.covariance else None,
        unadjusted=unadjusted,
        mean_test=mean_test(found),
        gail_simon=None if reason else gail_simon(found),
        undefined=undefined,
        df=families["u"].df,
        outcome_adjusted=found.adjusted,
        outcome_kind="censored" if censoring else "binary" if risks else "numeric",
        censoring=censoring,
        risk_difference_test=_equality(risks) if risks else None,
        positive=outcome.positive,
        trend=_trend(families["u"]),
        risk_ratio_test=_ratio_test(found, "risk_ratio"),
        odds_ratio_test=_ratio_test(found, "odds_ratio"),
        yardstick=strongest_covariates(found, labels),
    )


def with_adjusted_p(results: list[Result]) -> list[Result]:
    """Holm's adjustment of the global p-values. A result with none still counts among them."""
    tests = [result.global_ for result in results]
    p_values = np.array([test.p_value for test in tests if test.p_value is not None])
    adjusted = iter(inference.holm(p_values, len(tests)).tolist())
    return [
        result
        if test.p_value is None
        else replace(result, global_=replace(test, p_adjusted=next(adjusted)))
        for result, test in zip(results, tests, strict=True)
    ]


def u_test(found: Estimates) -> GlobalTest:
    return _global(found.families["u"], _analysed(found), found.study.config.test)


def mean_test(found: Estimates) -> ChiSquareTest:
    return _equality(found.families["mean_difference"])


def _equality(family: Family) -> ChiSquareTest:
    return inference.equality_test(
        family.values, np.asarray(family.covariance), family.df, _NO_VARIANCE
    )


def gail_simon(found: Estimates) -> ChiSquareTest:
    """H = Σ (τ_s - τ̄)² / s_s²: the test of equal effects, not the one of opposite signs."""
    slopes = found.families["regression"]
    reason = "the regression fits a stratum perfectly, which leaves no error variance"
    if not slopes.covariance.diagonal().all():
        return ChiSquareTest(None, len(slopes.values) - 1, None, reason)
    return inference.equality_test(slopes.values, np.asarray(slopes.covariance), slopes.df, reason)


def _ratio_test(found: Estimates, name: str) -> ChiSquareTest | None:
    """That the strata's log ratios are equal."""
    ratios = found.families.get(name)
    if ratios is None:
        return None
    if np.isnan(ratios.values).any():
        return ChiSquareTest(None, len(ratios.values) - 1, None, NO_RATIO[name])
    return _equality(ratios)


def _trend(u: Family) -> Trend | None:
    """z = Σ (U - ½) / √(1'V1), over all pairs in the strata's order."""
    if len(u.values) < 3:
        return None
    se = max(float(u.covariance.sum()), 0.0) ** 0.5
    if se <= inference.ROUNDING:
        return Trend(None, None, inference.NO_VARIATION)
    z = float((u.values - 0.5).sum()) / se
    return Trend(z, float(two_sided(np.array(z), u.df)))


def refuse_constant(found: Estimates) -> None:
    values = {value for each in found.strata if each.effects for value in each.effects.extremes}
    if len(values) == 1:
        raise DataError(
            f"the outcome {quoted(found.outcome.name)} is constant: it is {values.pop():g} in all "
            f"{counted(_analysed(found), 'analysed row')}.\nCheck the column and the filter."
        )


def _analysed(found: Estimates) -> int:
    return sum(s.description.shown.n_treated + s.description.shown.n_control for s in found.strata)


def _global(u: Family, size: int, test: Inference) -> GlobalTest:
    return inference.global_test(u.values, u.covariance, size, test.statistic, test.seed, u.df)
