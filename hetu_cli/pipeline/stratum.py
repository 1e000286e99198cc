"""All the work on one stratum's rows. It runs in a thread or on a worker, and returns summaries."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import expit

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.sample import Sample, Screening, screen, take_sample
from hetu_cli.cohort.view import View, view_of
from hetu_cli.config.study import Study
from hetu_cli.errors import quoted
from hetu_cli.language.design import build_design
from hetu_cli.language.formula import Formula
from hetu_cli.pipeline.describe import balance_table, describe_stratum
from hetu_cli.pipeline.evidence import Evidence, gather_evidence
from hetu_cli.pipeline.weighting import (
    Scores,
    Weighted,
    check_arms,
    fitted_scores,
    supplied_scores,
    weigh,
)
from hetu_cli.results.design import StratumDesign

OVERALL = "overall"
FATES = ["", "trimmed", "missing value", "sampling weight is zero"]

Goal = Literal["test", "design", "weights"]


@dataclass(frozen=True)
class RowWeights:
    """Every row of a stratum, for `hetu fit --weights`."""

    rows: Ints
    fate: Ints  # places in FATES
    score: Floats
    weight: Floats


@dataclass(frozen=True)
class Findings:
    """One stratum, for one outcome."""

    design: StratumDesign
    weightless: int
    levels: dict[str, list[str]]
    clusters: list[Ints] | None  # those of each arm
    evidence: Evidence | None = None
    row_weights: RowWeights | None = None


@dataclass(frozen=True)
class _Prepared:
    screening: Screening
    sample: Sample
    scores: Scores | None
    weighted: Weighted
    findings: Findings


def analyse_stratum(
    cohort: Cohort,
    job: tuple[int | None, Formula | None],
    study: Study,
    goal: Goal,
    finer: bool = False,
) -> list[Findings]:
    """Findings for each outcome. A job is a stratum (None for all pooled) and its formula."""
    index, formula = job
    config, labels = study.config, cohort.overview.labels
    label = OVERALL if index is None else labels[index]
    place = "all strata pooled" if index is None else f"stratum {quoted(label)}"
    rows, n_treated = cohort.rows_of(index)
    names = [*config.outcome, *config.covariates, *(formula.names if formula else ())]
    names += filter(None, [config.cluster, config.sampling_weight, study.models.score])
    view = view_of(cohort.table, study, dict.fromkeys(names), rows, cohort.scaled)

    found, last = [], None
    for outcome in config.outcome:
        screening = screen(view, n_treated, study, formula, outcome, place)
        if last is None or not np.array_equal(screening.incomplete, last.screening.incomplete):
            last = None  # frees the previous outcome's arrays first
            last = _prepare(view, n_treated, study, formula, screening, label, place)
        design = replace(last.findings.design, missing_values=screening.missing_values)
        findings = replace(last.findings, design=design)
        if goal == "test":
            evidence = gather_evidence(
                last.sample.observed.numbers(outcome),
                last.sample.units,
                last.scores,
                last.weighted.weights,
                config,
                None if index is None else len(labels),
                finer,
            )
            findings = replace(findings, evidence=evidence)
        elif goal == "weights" and index is not None:
            findings = replace(findings, row_weights=_row_weights(rows, last))
        found.append(findings)
    return found


def _prepare(
    view: View,
    n_treated: int,
    study: Study,
    formula: Formula | None,
    screening: Screening,
    label: str,
    place: str,
) -> _Prepared:
    sample = take_sample(view, n_treated, study, formula, screening)
    units = sample.units
    check_arms(units, place, screening.missing_values)
    scores = None
    if sample.formula is not None:
        scores = fitted_scores(build_design(sample.formula, sample.filled, place), units, place)
    elif sample.scores is not None:
        scores = supplied_scores(sample.scores)
    weighted = weigh(scores, units, study.models, place)

    incomplete = screening.incomplete
    missing = int(incomplete[:n_treated].sum()), int(incomplete[n_treated:].sum())
    balance = balance_table(sample, weighted, study, place)
    design = describe_stratum(label, sample, missing, scores, weighted, balance, study.models.score)
    left = weighted.weights.units
    findings = Findings(
        design,
        int(screening.weightless.sum()),
        scores.design.levels if scores and scores.design else {},
        None if left.cluster is None else [np.unique(left.cluster[arm]) for arm in left.arms],
    )
    return _Prepared(screening, sample, scores, weighted, findings)


def _row_weights(rows: Ints, prepared: _Prepared) -> RowWeights:
    """A trimmed row shows the score it was trimmed on; a row that is kept, the refitted one."""
    screening, weighted = prepared.screening, prepared.weighted
    usable = np.flatnonzero(screening.usable)
    kept = weighted.weights.of_kept(usable)
    fate = np.select([screening.incomplete, screening.weightless], [2, 3], 1).astype(np.int8)
    fate[kept] = 0
    score, weight = np.full(len(rows), np.nan), np.zeros(len(rows))
    weight[kept] = weighted.weights.raw * prepared.sample.sampling_unit
    if prepared.scores is not None and weighted.log_odds is not None:
        score[usable] = expit(prepared.scores.log_odds)
        score[kept] = expit(weighted.log_odds)
    return RowWeights(rows, fate, score, weight)
