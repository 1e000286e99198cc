"""Estimates of every imputed copy, pooled into those of one analysis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetu_cli.cohort.cohort import Cohort
from hetu_cli.config.schema import DEFAULT_COPIES
from hetu_cli.config.study import Study
from hetu_cli.memo import Memo
from hetu_cli.pipeline.estimate.cohort import estimate
from hetu_cli.pipeline.estimate.estimates import Estimates, Family
from hetu_cli.pipeline.estimate.stratum import Summary
from hetu_cli.pipeline.estimate.task import Key, U, Wanted
from hetu_cli.pipeline.runner import Slot
from hetu_cli.results.design import Imputation
from hetu_cli.scales.bounds import Bounds, first_zero
from hetu_cli.stats.inference import Estimate
from hetu_cli.stats.pooling import pool
from hetu_cli.stats.reference import critical_value
from hetu_cli.weighting.balance import over_copies

# A pool's tipping points are interpolated between its bounds at these Γ.
GRID = [1.0, 1.1, 1.25, 1.5, 1.8, 2.2, 2.8, 3.6, 5.0, 8.0, 15.0, 40.0, 300.0, 1e6]


def estimate_pooled(
    copies: Sequence[Slot[Cohort]],
    study: Study,
    wanted: Wanted,
    lessons: Memo,
    memo: Memo | None = None,
) -> list[Estimates]:
    """As `estimate`. There are several `copies` if the file held them; else they are made here."""
    config = study.config
    if config.missing == "impute":
        copies = [copies[0]] * (config.imputation.count or DEFAULT_COPIES)
    if len(copies) == 1:
        return estimate(copies[0], study, wanted, lessons, memo)
    if config.sensitivity and "tipping" in wanted:
        config = config.model_copy(update={"sensitivity": sorted({*config.sensitivity, *GRID})})
    if "medians" in wanted:  # which pairs are clearest is known only once they are pooled
        wanted = wanted | {"every shift"}
    kept: list[list[Estimates]] = [[] for _ in study.outcomes]
    totals: list[dict[Key, Family]] = [{} for _ in study.outcomes]
    for number, copy in enumerate(copies):
        copy = replace(copy, label=f"Copy {number + 1} of {len(copies)}: ")
        found = estimate(copy, replace(study, config=config, copy=number), wanted, lessons)
        for own, within, each in zip(kept, totals, found, strict=True):
            within |= {key: _added(within.get(key), new) for key, new in each.families.items()}
            own.append(_lighter(each, is_first=not own))
        if config.missing == "impute" and not any(map(_filled, found)):
            break  # with no holes, every copy would be this one
        wanted = wanted - {"checks", "tipping", "yardstick", "baseline"}  # the first copy's serve
    return [_pooled(*both, study, len(copies)) for both in zip(kept, totals, strict=True)]


def _added(before: Family | None, new: Family) -> Family:
    """Only the sum of the copies' covariances is kept."""
    if before is None:
        return new
    total = np.asarray(before.covariance) + np.asarray(new.covariance)
    df = min(filter(None, [before.df, new.df]), default=None)
    return Family(new.values, total, df, before.exact and new.exact)


def _lighter(found: Estimates, is_first: bool) -> Estimates:
    families = {key: replace(own, covariance=np.empty(0)) for key, own in found.families.items()}
    strata = found.strata if is_first else [replace(each, effects=None) for each in found.strata]
    return replace(found, families=families, strata=strata)


def _pooled(
    made: list[Estimates], within: dict[Key, Family], study: Study, count: int
) -> Estimates:
    """Where just one copy was `made`, it stands for all `count`."""
    copies = made if len(made) > 1 else made * 2
    first, alpha, families, share = copies[0], study.config.test.alpha, {}, None
    for name, total in within.items():
        if all(name in each.families for each in copies):
            values = np.array([each.families[name].values for each in copies])
            found = pool(values, np.asarray(total.covariance) / len(made), total.df)
            families[name] = Family(found.values, found.covariance, found.df, total.exact)
            share = found.share if name == U else share
    df = {key.crude: each.df for key, each in reversed(within.items())}  # the least
    rows = [[s.rows for s in each.strata if s.rows] for each in made]
    medians = {key: zip(*(c.medians[key] for c in copies), strict=True) for key in first.medians}
    bounds = zip(*(each.bounds for each in copies), strict=True)
    return replace(
        first,
        study=study,
        strata=[_with_balance(own) for own in zip(*(c.strata for c in copies), strict=True)],
        families=families,
        medians={k: [_median(own, df[k.crude], alpha) for own in medians[k]] for k in medians},
        bounds=[_bounds(own, families[U].df, study) for own in bounds],
        imputation=Imputation(count, _filled(first) or first.overview.filled, share),
        stacked=[each.cohort for each in made],
        other_copies=rows[1:] or rows * (count - 1),
    )


def _filled(found: Estimates) -> dict[str, int]:
    cells: dict[str, int] = {}
    for stratum in found.strata:
        for entry in stratum.design.missing_values:
            if entry.action == "imputed":
                cells[entry.column] = cells.get(entry.column, 0) + entry.treated + entry.control
    return cells


def _median(copies: Sequence[Estimate], df: float | None, alpha: float) -> Estimate:
    values, se = np.array([(each.estimate, each.se) for each in copies]).T
    if reason := next(filter(None, (each.reason for each in copies)), None):
        return Estimate(
            float(values[0] if not np.ptp(values) else values.mean()), np.nan, reason=reason
        )
    if all(each == copies[0] for each in copies):
        return copies[0]
    found = pool(values[:, None], np.array([[np.mean(se**2)]]), df)
    value, error = float(found.values[0]), float(found.covariance[0, 0] ** 0.5)
    margin = critical_value(alpha, found.df) * error
    return Estimate(value, error, value - margin, value + margin)


def _bounds(copies: Sequence[Bounds], df: float | None, study: Study) -> Bounds:
    """With the degrees of freedom of the U themselves, so that Γ = 1 gives their intervals."""
    first, alpha = copies[0], study.config.test.alpha
    u, se = np.array([each.u for each in copies]), np.array([each.se for each in copies])
    values, critical = u.mean(axis=0), critical_value(alpha, df)
    errors = np.sqrt((se**2).mean(axis=0) + (1 + 1 / len(u)) * u.var(axis=0, ddof=1))
    tipping = first.tipping
    if tipping and np.ptp(u, axis=0).max() > 1e-12:
        from scipy.interpolate import PchipInterpolator  # slow to import

        side = int(values[0, 0] < 0.5)  # the bound that moves towards ½
        gap, reach = (
            np.abs(values[0, 0] - 0.5) - np.abs(values - values[0])[:, side],
            critical * errors,
        )
        curves = [PchipInterpolator(np.log(first.gammas), y) for y in (gap, gap - reach[:, side])]
        tipping = (
            first_zero(lambda gamma: float(curves[0](np.log(gamma))), first.gammas),
            first_zero(lambda gamma: float(curves[1](np.log(gamma))), first.gammas),
        )
    asked = [first.gammas.index(gamma) for gamma in study.config.sensitivity]
    return Bounds(study.config.sensitivity, values[asked], errors[asked], critical, tipping)


def _with_balance(copies: Sequence[Summary]) -> Summary:
    """The first copy's summary, with the balance table's mean and worst over them all."""
    first = copies[0]
    tables = [{row.name: row for row in each.design.balance} for each in copies]
    rows = [over_copies([table[name] for table in tables if name in table]) for name in tables[0]]
    return replace(first, design=replace(first.design, balance=rows))
