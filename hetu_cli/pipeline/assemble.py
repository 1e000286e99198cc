"""From the strata's findings to one outcome's result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetu_cli.cohort.cohort import Dropped, Overview
from hetu_cli.config.schema import Analysis, Inference
from hetu_cli.errors import DataError, counted, quoted
from hetu_cli.estimands.pairwise_u import Comparisons, compare_strata
from hetu_cli.estimands.shift import estimate_shift
from hetu_cli.pipeline.evidence import Evidence
from hetu_cli.pipeline.runner import Runner
from hetu_cli.pipeline.stratum import Findings
from hetu_cli.results.design import DesignResult, Rows, StratumDesign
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
from hetu_cli.stats.effects import Effect, effect_covariance
from hetu_cli.stats.inference import ChiSquareTest, GlobalTest
from hetu_cli.stats.regression import gail_simon


def design_result(
    outcome: str, overview: Overview, strata: Sequence[Findings], overall: Findings | None
) -> DesignResult:
    designs = _with_absent_levels(strata)
    missing = sum(design.missing_treated + design.missing_control for design in designs)
    trimmed = sum(design.trimmed_treated + design.trimmed_control for design in designs)
    dropped = [
        *overview.dropped,
        Dropped("sampling weight is zero", "unassigned", sum(s.weightless for s in strata)),
        Dropped("missing a value that the analysis needs", "missing", missing),
        Dropped("trimmed on the propensity score", "trimmed", trimmed),
    ]
    totals = dict.fromkeys(["filtered", "missing", "unassigned", "trimmed"], 0)
    for entry in dropped:
        totals[entry.counted_as] += entry.count
    analysed = sum(design.n_treated + design.n_control for design in designs)
    return DesignResult(
        outcome,
        Rows(read=overview.read, analysed=analysed, **totals),
        [entry for entry in dropped if entry.count],
        _count_clusters(strata),
        designs,
        overall.design if overall else None,
    )


def full_result(
    design: DesignResult,
    strata: Sequence[Findings],
    overall: Findings | None,
    config: Analysis,
    runner: Runner,
) -> Result:
    evidence = [stratum.evidence for stratum in strata if stratum.evidence]
    _refuse_constant(design, evidence)
    test, clusters = config.test, design.clusters
    labels = [stratum.label for stratum in design.strata]
    undefined = {}

    unadjusted = _unadjusted(evidence, labels, test, runner)
    if unadjusted is None:
        undefined["unadjusted"] = "propensity is none, so the main test is the unadjusted one"

    compared = compare_strata(
        [e.adjusted for e in evidence if e.adjusted], partial(runner.map, "Pairs")
    )
    tests = _pair_tests(compared, labels, test)

    def with_shift(place: int) -> Pair:
        first, second = (compared.strata[stratum] for stratum in compared.pairs[place])
        shift = estimate_shift(first, second, tests[place].se, test.alpha, clusters)
        return Pair(**vars(tests[place]), shift=shift)

    pairs = runner.map("Shifts", with_shift, range(len(tests)))

    if reason := config.why_no_regression:
        undefined["gail_simon"] = reason
    pooled = None
    if overall and overall.evidence:
        pooled = _stratum(overall.design, overall.evidence, test.alpha, _count_clusters([overall]))
    else:
        undefined["overall"] = "propensity.overall is not set"
    return Result(
        design.outcome,
        design.rows,
        design.dropped,
        clusters,
        compared.exact,
        global_test(compared, test),
        pairs,
        compared.covariance,
        [
            _stratum(*both, test.alpha, clusters)
            for both in zip(design.strata, evidence, strict=True)
        ],
        pooled,
        unadjusted,
        mean_test([each.mean_difference for each in evidence], clusters),
        None if reason else gail_simon([each.slope for each in evidence if each.slope]),
        undefined,
    )


def global_test(compared: Comparisons, test: Inference) -> GlobalTest:
    u, covariance = compared.u, compared.covariance
    return inference.global_test(u, covariance, compared.size, test.statistic, test.seed)


def mean_test(means: Sequence[Effect], clusters: int | None) -> ChiSquareTest:
    return inference.equality_test(
        np.array([mean.estimate for mean in means]),
        effect_covariance(means, clusters),
        "the differences between the strata's effects have no estimable variance: outcomes are "
        "constant, or there are too few clusters",
    )


def _unadjusted(
    evidence: list[Evidence], labels: list[str], test: Inference, runner: Runner
) -> Unadjusted | None:
    summaries = [each.unadjusted for each in evidence if each.unadjusted]
    if not summaries:
        return None
    compared = compare_strata(summaries, partial(runner.map, "Unadjusted test"))
    tests = _pair_tests(compared, labels, test)
    return Unadjusted(compared.exact, global_test(compared, test), tests)


def _pair_tests(compared: Comparisons, labels: list[str], test: Inference) -> list[PairTest]:
    errors = inference.standard_errors(compared.covariance).tolist()
    adjusted = inference.adjust_p_values(compared.u, compared.covariance, test.p_adjust, test.seed)
    return [
        PairTest(
            labels[first],
            labels[second],
            u,
            se,
            p_adjusted=p_adjusted if se else None,
            **vars(inference.wald(u, se, test.alpha, probability=True)),
        )
        for (first, second), u, se, p_adjusted in zip(
            compared.pairs, compared.u.tolist(), errors, adjusted.tolist(), strict=True
        )
    ]


def _stratum(design: StratumDesign, found: Evidence, alpha: float, clusters: int | None) -> Stratum:
    def summary(effect: Effect, probability: bool) -> tuple[Any, ...]:
        # Rounding error in a mean's SE is relative to the outcome's range.
        rounding = inference.ROUNDING if probability else 1e-13 * np.ptp(found.extremes)
        se = float(inference.standard_errors(effect_covariance([effect], clusters), rounding)[0])
        wald = inference.wald(effect.estimate, se, alpha, probability)
        return effect.estimate, se, *vars(wald).values()

    return Stratum(
        **vars(design),
        mann_whitney=MannWhitney(*summary(found.mann_whitney, True)),
        mean_difference=MeanDifference(*summary(found.mean_difference, False)),
        percentiles=found.percentiles,
    )


def _refuse_constant(design: DesignResult, evidence: list[Evidence]) -> None:
    values = {value for each in evidence for value in each.extremes}
    if len(values) == 1:
        raise DataError(
            f"the outcome {quoted(design.outcome)} is constant: it is {values.pop():g} in all "
            f"{counted(design.rows.analysed, 'analysed row')}.\nCheck the column and the filter."
        )


def _count_clusters(strata: Sequence[Findings]) -> int | None:
    ids = [arm for stratum in strata for arm in stratum.clusters or ()]
    return len(np.unique(np.concatenate(ids))) if ids else None


def _with_absent_levels(strata: Sequence[Findings]) -> list[StratumDesign]:
    """A level that other strata have and this one lacks counts among its dropped terms."""
    everywhere: dict[str, dict[str, None]] = {}
    for stratum in strata:
        for factor, levels in stratum.levels.items():
            everywhere.setdefault(factor, {}).update(dict.fromkeys(levels))
    designs = []
    for stratum in strata:
        design, model = stratum.design, stratum.design.propensity
        absent = [
            f"{factor}[{level}]"
            for factor, levels in stratum.levels.items()
            for level in sorted(everywhere[factor].keys() - set(levels))
        ]
        if absent and model is not None:
            model = replace(model, dropped_terms=[*model.dropped_terms, *absent])
        designs.append(replace(design, propensity=model))
    return designs
