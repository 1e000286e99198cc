"""A stratum's usable rows for one outcome, with missing values settled and counted."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints
from hetu_cli.cohort.filling import filled, with_indicators
from hetu_cli.cohort.outcomes import read_column, refuse_values
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, quoted
from hetu_cli.language.columns import Categories, Column, is_missing, is_text
from hetu_cli.language.formula import Formula
from hetu_cli.memo import Memo, once
from hetu_cli.stats.units import Units


@dataclass(frozen=True)
class MissingValues:
    """How many of a stratum's rows lack one column, and what was done about them."""

    column: str
    treated: int
    control: int
    action: Literal["dropped", "filled", "imputed"]


@dataclass(frozen=True)
class Screening:
    """Which of a stratum's rows can be used."""

    incomplete: Bools
    beyond_repair: Bools  # those incomplete in more than a covariate
    weightless: Bools
    missing_values: list[MissingValues]

    @property
    def usable(self) -> Bools:
        return ~(self.incomplete | self.weightless)


@dataclass(frozen=True)
class Sample:
    observed: View  # the usable rows as they are, for the outcome and the balance table
    filled: View  # the same with covariates filled in, for the model
    formula: Formula | None  # with a term for each filled covariate
    units: Units
    scores: Floats | None
    sampling_unit: float  # what the sampling weights were divided by, to average 1
    memo: Memo  # shared by the outcomes that have these rows


def screen(stratum: StratumRows, study: Study, outcome: Outcome) -> Screening:
    """Only the columns that this stratum's model uses can cost it a row."""
    config, view, formula = study.config, stratum.view, stratum.formula
    score = study.models.score if formula is None else None
    required = [*outcome.columns, *filter(None, [*config.design_columns, score])]
    weightless = np.zeros(view.size, dtype=bool)
    if config.sampling_weight:
        weights = view.numbers(config.sampling_weight)
        refuse_values(view, config.sampling_weight, weights, weights < 0, "must not be negative")
        weightless = weights == 0

    incomplete, beyond_repair = np.zeros((2, view.size), dtype=bool)
    counts = [MissingValues(name, *cells, "imputed") for name, cells in stratum.imputed.items()]
    learned_from = config.covariates if stratum.predicted else []
    for name in dict.fromkeys([*required, *(formula.needs if formula else ()), *learned_from]):
        if name in outcome.columns:
            gaps = np.isnan(read_column(view, outcome, name))
        else:
            gaps = is_missing(as_used(view, name, study, name in (config.sampling_weight, score)))
        if not gaps.any() or not (gaps := gaps & ~weightless).any():
            continue
        treated, control = stratum.count_by_arm(gaps)
        if config.missing == "error":
            raise DataError(
                f"{quoted(name)} is missing in {treated:,} treated and {control:,} control rows of "
                f"{stratum.place}, first in {view.where(gaps)}, and missing is set to error.\n"
                "Fill the values in, or set missing to drop or impute."
            )
        fill = config.missing == "indicator" and name not in required
        counts.append(MissingValues(name, treated, control, "filled" if fill else "dropped"))
        if not fill:
            incomplete |= gaps
        if name in required:
            beyond_repair |= gaps
    return Screening(incomplete, beyond_repair, weightless, counts)


def take_sample(stratum: StratumRows, study: Study, screening: Screening) -> Sample:
    usable, config, formula = screening.usable, study.config, stratum.formula
    observed = stratum.view.keep(usable)
    sampling = scores = cluster = frame = None
    unit, repeats = 1.0, observed.repeats
    if config.sampling_weight and observed.size:
        sampling = observed.numbers(config.sampling_weight)
        unit = float(np.average(sampling, weights=repeats))
        sampling = sampling / unit
    if repeats is not None:
        sampling = repeats if sampling is None else sampling * repeats
    if stratum.survey:
        cluster, frame = stratum.survey.cluster[observed.rows], stratum.survey.frame
    elif config.clusters:
        cluster = _cluster_ids(observed.column(config.clusters[0]))
    if study.models.score and formula is None:
        scores = observed.numbers(study.models.score)
        outside = (scores <= 0) | (scores >= 1)
        refuse_values(
            observed, study.models.score, scores, outside, "must lie strictly between 0 and 1"
        )
    units = Units(
        int(usable[: stratum.n_treated].sum()), observed.size, sampling, cluster, frame, repeats
    )
    memo: Memo = once(stratum.memo, np.packbits(usable).tobytes(), dict)

    fills: dict[str, Column] = {}
    indicators: dict[str, Column] = {}
    for name in (entry.column for entry in screening.missing_values if entry.action == "filled"):
        column = as_used(observed, name, study)
        if (gaps := is_missing(column)).any():
            fills[name] = filled(column, gaps, repeats)
            indicators[f"is_missing({name})"] = gaps.astype(float)
    if formula is None or not fills:
        return Sample(observed, observed, formula, units, scores, unit, memo)
    observed, formula = observed.plus(indicators), with_indicators(formula, list(fills))
    return Sample(observed, observed.plus(fills), formula, units, scores, unit, memo)


def as_used(view: View, name: str, study: Study, as_numbers: bool = False) -> Column:
    """A column of numbers that was read as labels may still hold a label that means missing."""
    column = view.column(name)
    labelled = is_text(column) or name in study.label_columns
    return view.numbers(name) if as_numbers or not labelled else column


def _cluster_ids(column: Column) -> Ints:
    """Numbers that are equal, in any stratum, exactly where the clusters are."""
    if isinstance(column, Categories):
        return column.codes.astype(np.int64)
    return (column + 0.0).view(np.int64)
