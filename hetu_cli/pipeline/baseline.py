"""Table 1: the analysed rows' covariates by arm, and their balance under the average's weights."""

from dataclasses import replace
from functools import partial

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, at_ranks, count_of
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.order import in_natural_order
from hetu_cli.cohort.view import view_of
from hetu_cli.config.study import Study
from hetu_cli.language.columns import as_categories, is_text
from hetu_cli.pipeline.design.describe import reference_of
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.results.baseline import Baseline, InArm
from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import Balance, BalanceTable

_QUARTILES = np.array([0.25, 0.5, 0.75])


def baseline_of(found: Estimates) -> list[Baseline]:
    rows, weights, treated = [], [], 0
    for arm in (0, 1):
        for summary, share in zip(found.strata, found.shares, strict=True):
            assert summary.rows is not None
            own = summary.rows.kept_in(arm)
            rows.append(summary.rows.rows[own])
            weights.append(share * (summary.rows.weight[own] / summary.rows.weight[own].sum()))
        treated = treated or sum(map(len, rows))
    balanced = (row.covariate for each in found.strata for row in each.design.balance)
    names = [name for name in dict.fromkeys(balanced) if not name.startswith("is_missing(")]
    given = names, np.concatenate(rows), np.concatenate(weights), treated
    described = found.cohort.fetch(partial(_describe, found.study, *given))
    return [_over_copies(each, found) for each in described] if found.imputation else described


def _describe(
    study: Study, names: list[str], rows: Ints, after: Floats, treated: int, cohort: Cohort
) -> list[Baseline]:
    """It reads a column at a time, which a worker can hold."""
    weight = study.config.sampling_weight
    view = view_of(cohort.table, study, filter(None, [weight]), rows, cohort.scaled)
    sampling = view.numbers(weight) if weight else None
    before = np.ones(len(rows)) * (1 if sampling is None else sampling / sampling.max())
    before *= 1 if view.repeats is None else view.repeats
    units = Units(treated, len(rows), repeats=view.repeats)
    table, found = (
        BalanceTable(before, after, units, reference_of(study, study.models.kind != "none")),
        [],
    )
    for name in names:
        view = view_of(cohort.table, study, [name], rows, cohort.scaled)
        if is_text(view.column(name)) or name in study.factor_columns:
            column = as_categories(view.column(name))
            levels = {code: column.labels[code] for code in in_natural_order(column)}
            for code, row in zip(
                levels, table.categorical(name, column.codes, levels), strict=False
            ):
                found.append(_row(row, units, column.codes == code, column.codes < 0))
        else:
            values = view.numbers(name)
            gaps = np.isnan(values)
            ones = values == 1 if (gaps | (values == 0) | (values == 1)).all() else None
            weighed = before if weight else None
            quartiles = [_quartiles(values, ~gaps, arm, units, weighed) for arm in units.arms]
            found.append(_row(table.numeric(name, values), units, ones, gaps, quartiles))
    return found


def _row(
    row: Balance,
    units: Units,
    ones: Bools | None,
    gaps: Bools,
    quartiles: list[list[float]] | None = None,
) -> Baseline:
    known, missing = units.count_by_arm(~gaps), units.count_by_arm(gaps)
    having = [None, None] if ones is None else units.count_by_arm(ones)
    means, sds = (
        (row.before.mean_treated, row.before.mean_control),
        (row.before.sd_treated, row.before.sd_control),
    )
    arms = [
        InArm(known[k], having[k], missing[k], means[k], sds[k], quartiles[k] if quartiles else [])
        for k in (0, 1)
    ]
    return Baseline(
        row.covariate, row.level, row.before.smd, row.after.smd, row.smd_denominator, arms
    )


def _quartiles(
    values: Floats, known: Bools, arm: slice, units: Units, weights: Floats | None
) -> list[float]:
    """Interpolated, as in R and pandas; under sampling weights, the inverse of the distribution."""
    own, known, repeats = values[arm][known[arm]], known[arm], units.repeats_in(arm)
    if not len(own):
        return []
    if weights is not None:
        return np.quantile(
            own, _QUARTILES, method="inverted_cdf", weights=weights[arm][known]
        ).tolist()
    places = _QUARTILES * (count_of(known, repeats) - 1)
    ranks = np.concatenate([np.floor(places), np.ceil(places)]).astype(np.intp)
    low, high = at_ranks(own, ranks, None if repeats is None else repeats[known]).reshape(2, -1)
    return (low + (high - low) * (places % 1)).tolist()


def _over_copies(row: Baseline, found: Estimates) -> Baseline:
    """Weights balance the imputed values, and not just those that were seen."""
    gap = sum(
        share * ((own.after.mean_treated or 0) - (own.after.mean_control or 0))
        for summary, share in zip(found.strata, found.shares.tolist(), strict=True)
        for own in summary.design.balance
        if (own.covariate, own.level) == (row.covariate, row.level)
    )
    return replace(row, smd_after=gap / row.smd_denominator if row.smd_denominator else None)
