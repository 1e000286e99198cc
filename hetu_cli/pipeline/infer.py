"""The third stage: from estimates and their covariance to tests, and a whole result."""

from dataclasses import replace

import numpy as np

from hetu_cli.config.combinations import why_no_regression
from hetu_cli.config.schema import Inference
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.pipeline.estimate.task import CRUDE_U, REGRESSION, Key, U
from hetu_cli.pipeline.intervals import average_of, pairs_of, strongest_covariates, with_effects
from hetu_cli.results.result import Result
from hetu_cli.scales.pairwise_u import all_pairs
from hetu_cli.scales.registry import SCALES
from hetu_cli.scales.scale import Scale
from hetu_cli.stats import inference
from hetu_cli.stats.inference import Test
from hetu_cli.stats.reference import two_sided

_NO_VARIANCE = (
    "the differences between the strata's effects have no estimable variance: outcomes are "
    "constant, or there are too few clusters"
)


def infer(found: Estimates, design: Result) -> Result:
    config, families, undefined = found.study.config, found.families, {}
    tests = {s.key: equality(found, s) for s in SCALES if s.test and Key(s.key) in families}
    tests["u"] = u_test(found)
    labels = [stratum.label for stratum in design.strata]
    if len(labels) > 2:
        tests["trend"] = _trend(families[U], labels, labels)
    if len(labels) > 2 and design.trend_along:
        tests["shown_trend"] = _trend(families[U], labels, design.trend_along)
    if crude := families.get(CRUDE_U):
        tests["crude_u"] = _global(crude, design.rows.analysed + design.rows.trimmed, config.test)
    else:
        undefined["unadjusted"] = "propensity is none, so the main test is the unadjusted one"
    if not config.test.covariance:
        undefined["covariance"] = "test.covariance is false"
    if reason := why_no_regression(config, found.outcome):
        undefined["gail_simon"] = reason
    else:
        tests["gail_simon"] = gail_simon(found)
    if found.overall and design.overall:
        design = replace(design, overall=with_effects([design.overall], found.overall)[0])
    else:
        undefined["overall"] = "propensity.overall is not set"
    strata = with_effects(design.strata, found)
    scale = found.kind.shown_scale(config.scale, design.outcome)
    return replace(
        design,
        scale=scale,
        strata=strata,
        average=average_of(strata, found),
        tests=tests,
        pairs=pairs_of(found, labels, scale),
        covariance=families[U].covariance if config.test.covariance else None,
        exact=families[U].exact,
        crude_exact=crude is None or crude.exact,
        df=families[U].df,
        outcome_adjusted=found.adjusted,
        yardstick=strongest_covariates(found, labels),
        undefined=undefined,
    )


def with_adjusted_p(results: list[Result]) -> list[Result]:
    """Holm's adjustment of the global p-values. A result with none still counts among them."""
    p_values = np.array([r.test.p_value for r in results if r.test.p_value is not None])
    adjusted = iter(inference.holm(p_values, len(results)).tolist())
    return [
        each
        if each.test.p_value is None
        else replace(each, tests=each.tests | {"u": replace(each.test, p_adjusted=next(adjusted))})
        for each in results
    ]


def u_test(found: Estimates) -> Test:
    return _global(found.families[U], _analysed(found), found.study.config.test)


def equality(found: Estimates, scale: Scale) -> Test:
    """That the strata's effects are equal on this scale."""
    family = found.families[Key(scale.key)]
    if np.isnan(family.values).any():
        return Test(None, None, scale.undefined, len(family.values) - 1)
    matrix = np.asarray(family.covariance)
    return inference.equality_test(family.values, matrix, family.df, _NO_VARIANCE)


def gail_simon(found: Estimates) -> Test:
    """H = Σ (τ_s - τ̄)² / s_s²: the test of equal effects, not the one of opposite signs."""
    slopes = found.families[REGRESSION]
    reason = "the regression fits a stratum perfectly, which leaves no error variance"
    if not slopes.covariance.diagonal().all():
        return Test(None, None, reason, len(slopes.values) - 1)
    return inference.equality_test(slopes.values, np.asarray(slopes.covariance), slopes.df, reason)


def _trend(u: Family, labels: list[str], order: list[str]) -> Test:
    """z = Σ (U - ½) / √(1'V1), over all pairs, each taken in this order."""
    first, second = np.array([order.index(each) for each in labels])[
        np.transpose(all_pairs(len(labels)))
    ]
    signs = np.where(first < second, 1.0, -1.0)
    se = max(float(signs @ (u.covariance @ signs)), 0.0) ** 0.5
    if se <= inference.ROUNDING:
        return Test(None, None, inference.NO_VARIATION)
    z = float(signs @ (u.values - 0.5)) / se
    return Test(z, float(two_sided(np.array(z), u.df)))


def refuse_constant(found: Estimates) -> None:
    values = {value for each in found.strata if each.effects for value in each.effects.extremes}
    if len(values) == 1:
        raise DataError(
            f"the outcome {quoted(found.outcome.name)} is constant: it is {values.pop():g} in all "
            f"{counted(_analysed(found), 'analysed row')}.\nCheck the column and the filter."
        )


def _analysed(found: Estimates) -> int:
    return sum(each.design.n_treated + each.design.n_control for each in found.strata)


def _global(u: Family, size: int, test: Inference) -> Test:
    return inference.global_test(u.values, u.covariance, size, test.statistic, test.seed, u.df)
