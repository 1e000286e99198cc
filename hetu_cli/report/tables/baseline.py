"""Table 1: the covariates by arm, with standardised differences before and after weighting."""

from collections.abc import Iterator
from itertools import groupby

from hetu_cli.report.tables.design import smd
from hetu_cli.report.tables.model import Cell, Column, Row, Table, number, table
from hetu_cli.report.text.names import arm_names, comparison, is_imputed, of_variable, population
from hetu_cli.report.text.numbers import UNDEFINED, count, measured, sentences
from hetu_cli.results.baseline import Baseline, InArm
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result, distinct_baselines

SKEWED = 0.2  # SDs between the mean and the median, beyond which quartiles are shown


def baseline_tables(report: Report) -> list[Table]:
    results = distinct_baselines(report.results)
    by_outcome = len({each.outcome for each in results}) > 1
    return [_table(report, each, by_outcome) for each in results]


def _table(report: Report, result: Result, by_outcome: bool) -> Table:
    weighted = report.method.propensity != "none"
    rows: list[Row] = []
    for name, own in groupby(result.baseline, lambda row: row.covariate):
        rows += _rows(name, list(own), weighted)
    sizes = (arm.known + arm.missing for arm in result.baseline[0].arms)
    names = arm_names(report, result, own=True)
    columns = [Column(f"(N = {size:,})", name) for name, size in zip(names, sizes, strict=True)]
    columns += (
        [Column(when, "SMD") for when in ("Before", "After")] if weighted else [Column("SMD")]
    )
    title = f"Characteristics by {result.arms.column}"
    title += f", {comparison(result.treated, result)}" if report.has_arms else ""
    title += f", in the analysis of {result.outcome}" if by_outcome else ""
    return table(title, ["Characteristic"], columns, rows, _note(report, result))


def _rows(name: str, own: list[Baseline], weighted: bool) -> Iterator[Row]:
    def smds(row: Baseline) -> list[Cell]:
        return [number(smd, each) for each in (row.smd_before, row.smd_after)[: 1 + weighted]]

    first, blank = own[0], [""] * (1 + weighted)
    if first.level is not None:
        yield Row([f"{name}, n (%)", "", "", *blank])
        yield from (
            Row([r.level or "", *(number(_share, a) for a in r.arms), *smds(r)], "level")
            for r in own
        )
    else:
        what, cells = _summary(first.arms)
        yield Row([f"{name}, {what}", *cells, *smds(first)])
    if any(arm.missing for arm in first.arms):
        yield Row(
            ["Missing, n", *(number(count, arm.missing) for arm in first.arms), *blank], "level"
        )


def _summary(arms: list[InArm]) -> tuple[str, list[Cell]]:
    """What describes a numeric covariate, and its cells, which share their decimals."""
    if arms[0].having is not None:
        return "n (%)", [number(_share, arm) for arm in arms]
    spread = max(arm.sd or 0 for arm in arms)
    if not any(map(_is_skewed, arms)):
        return "mean (SD)", [number(_mean, arm, spread) for arm in arms]
    whole = all(each.is_integer() for arm in arms for each in arm.quartiles)
    return "median (IQR)", [number(_quartiles, arm, spread, whole) for arm in arms]


def _is_skewed(arm: InArm) -> bool:
    return bool(arm.sd and abs((arm.mean or 0) - arm.quartiles[1]) > SKEWED * arm.sd)


def _share(arm: InArm) -> str:
    return UNDEFINED if arm.mean is None else f"{arm.having:,} ({100 * arm.mean:.1f})"


def _digits(value: float | None, spread: float) -> str:
    """To the second digit of the SD, or its third if that is from 10 to 100."""
    return measured(value, spread * (1 if 10 <= spread < 100 else 10))


def _mean(arm: InArm, spread: float) -> str:
    return (
        UNDEFINED
        if arm.mean is None
        else f"{_digits(arm.mean, spread)} ({_digits(arm.sd, spread)})"
    )


def _quartiles(arm: InArm, spread: float, whole: bool) -> str:
    if not arm.quartiles:
        return UNDEFINED
    low, median, high = (count(each) if whole else _digits(each, spread) for each in arm.quartiles)
    return f"{median} ({low} to {high})"


def _note(report: Report, result: Result) -> str:
    method, rows = report.method, result.baseline
    weighted = f"before and after weighting to {population(report, [result])}"
    spread = {"ate": "pooled", "att": "treated rows'", "atc": "controls'"}.get(method.h, "weighted")
    weighted += f", in units of the {spread} SD"
    sampled = "Counts are unweighted; the other figures have the sampling weights."
    imputed = "Values are as recorded; SMDs after weighting are over the imputed copies."
    if report.config.imputation.column:
        imputed = "Values are the first imputed copy's; SMDs after weighting are over all copies."
    return sentences(
        f"Rows are those of the analysis{of_variable(report, result, 'by')}, with no propensity "
        "weights.",
        sampled if method.sampling_weight else "",
        "Percentages are of known values." if any(a.missing for r in rows for a in r.arms) else "",
        imputed if is_imputed(report) else "",
        "SMD: standardised mean "
        f"difference{'' if method.propensity == 'none' else f', {weighted}'}.",
    )
