"""The tables of a design: sizes, models and balance."""

import math
from collections.abc import Sequence

from hetu_cli.errors import listed
from hetu_cli.report.tables.model import Cell, Row, Table, number, table
from hetu_cli.report.text.names import (
    all_strata,
    is_imputed,
    of_variable,
    outcomes,
    placed,
    variable_name,
)
from hetu_cli.report.text.numbers import UNDEFINED, count, fixed, measured
from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result
from hetu_cli.weighting.balance import IMBALANCE, Balance

_APART = " Apart: the arms differ in a covariate that has no spread to standardise by."
_OVER_COPIES = "Figures are means over the imputed copies, but for the worst copy's SMD after."


def distinct_designs(report: Report) -> dict[str, list[Result]]:
    """Each outcome's designs, one a subgroup variable, unless an earlier outcome has the same."""
    distinct: dict[str, list[Result]] = {}
    for outcome in outcomes(report):
        designs = report.about(outcome)
        if all(_facts(designs) != _facts(seen) for seen in distinct.values()):
            distinct[outcome] = designs
    return distinct


def _facts(designs: Sequence[Result]) -> list[object]:
    return [
        (result.entry, result.rows, s.ess_treated, s.ess_control, s.propensity, s.balance)
        for result in designs
        for s in all_strata(result)
    ]


def stratum_title(report: Report, result: Result, stratum: Stratum) -> str:
    return f'"{stratum.label}"{of_variable(report, result)}'


def design_table(report: Report, designs: Sequence[Result], most: int | None = None) -> Table:
    """Of more than `most` strata, those furthest from balance."""
    every = [(result, stratum) for result in designs for stratum in all_strata(result)]
    ranked = sorted(
        range(len(every)), key=lambda k: -max(map(balance_gap, every[k][1].balance), default=0)
    )
    rows: list[Row] = []
    headed, apart = set(), False
    for result, stratum in (every[place] for place in sorted(ranked[:most])):
        if of_variable(report, result) and (result.arm, result.entry) not in headed:
            headed.add((result.arm, result.entry))
            rows.append(Row([variable_name(report, result)], "heading"))
        rows.append(Row(_design_row(stratum), "level" if headed else "plain"))
        apart |= any(balance_gap(row) == math.inf for row in stratum.balance)
    title = "Design"
    if most is not None and most < len(every):
        title = f"Design of the {most} least balanced of {len(every)} strata"
    headers = ["Treated", "Controls", "Trimmed", "Effective", "Terms", "Max SMD"]
    note = (
        "Trimmed and effective sizes are treated / controls. Max SMD is the largest standardised "
        "difference after weighting; under 0.1 is good balance."
    )
    if is_imputed(report):
        note += " It is the mean over the imputed copies, and the rest is of the first copy."
    return table(title, ["Stratum"], headers, rows, note + (_APART if apart else ""))


def _design_row(stratum: Stratum) -> list[Cell]:
    model = stratum.propensity
    return [
        stratum.label,
        number(count, stratum.n_treated),
        number(count, stratum.n_control),
        number(count, stratum.trimmed_treated, stratum.trimmed_control),
        number(count, stratum.ess_treated, stratum.ess_control),
        number(count, len(model.coefficients) - 1) if model and model.coefficients else "-",
        number(smd_size, max(stratum.balance, key=balance_gap)) if stratum.balance else UNDEFINED,
    ]


def balance_gap(row: Balance) -> float:
    """Arms that differ with no spread to standardise by are further apart than any others."""
    if row.after.smd is None:
        return math.inf if row.is_off else -1.0
    return abs(row.after.smd)


def smd_size(row: Balance) -> str:
    if row.after.smd is None:
        return "apart" if row.is_off else fixed(None)
    return smd(abs(row.after.smd))


def smd(value: float | None) -> str:
    """One that is over the limit never reads as the limit."""
    decimals = 2
    while value and abs(value) > IMBALANCE >= round(abs(value), decimals) and decimals < 6:
        decimals += 1
    return fixed(value, decimals)


def worst_balance_table(report: Report, designs: Sequence[Result], most: int) -> Table | None:
    """The covariates furthest from balance, each in the stratum where it is furthest."""
    rows = [
        (row, placed(report, result, stratum.label))
        for result in designs
        for stratum in all_strata(result)
        for row in stratum.balance
    ]
    worst: dict[str, list[Cell]] = {}
    imputed = is_imputed(report)
    for row, where in sorted(rows, key=lambda both: -round(balance_gap(both[0]), 9)):
        after = number(smd_size, row) if row.after.smd is None else number(smd, row.after.smd)
        worst.setdefault(
            row.name,
            [row.shown, where, number(fixed, row.before.smd), after, *_worst(row, imputed)],
        )
    if not worst:
        return None
    title = "Balance of each covariate, where it is worst"
    if len(worst) > most:
        title = f"The {most} least balanced of {len(worst):,} covariates, where each is worst"
    headers = ["SMD before", "SMD after", *(["Worst copy"] if imputed else [])]
    shown, note = list(worst.values())[:most], _OVER_COPIES if imputed else ""
    return table(title, ["Covariate", "Stratum"], headers, shown, note)


def _worst(row: Balance, imputed: bool) -> list[Cell]:
    return [number(smd, row.worst_smd)] if imputed else []


def balance_table(stratum: Stratum, name: str, imputed: bool) -> Table:
    rows = [
        [
            row.shown,
            number(measured, row.after.mean_treated, row.smd_denominator),
            number(measured, row.after.mean_control, row.smd_denominator),
            number(fixed, row.before.smd),
            number(smd, row.after.smd),
            *_worst(row, imputed),
            number(fixed, row.after.variance_ratio),
            number(fixed, row.after.ks),
        ]
        for row in stratum.balance
    ]
    headers = ["Treated", "Controls", "SMD before", "SMD after"]
    headers += [*(["Worst copy"] if imputed else []), "Var. ratio", "KS"]
    note = "Means, variance ratios and KS are after trimming and weighting."
    note += f" {_OVER_COPIES}" if imputed else ""
    return table(f"Balance in {name}", ["Covariate"], headers, rows, note)


def model_table(stratum: Stratum, name: str, imputed: bool) -> Table | None:
    model = stratum.propensity
    if model is None:
        return None
    rows: list[list[Cell]] = [
        [c.term, number(measured, c.estimate, c.se), number(measured, c.se, c.se)]
        for c in model.coefficients
    ]
    treated, control = model.score_range.treated, model.score_range.control
    note = f"Formula: {model.formula}" if model.formula else f"Scores supplied in {model.score}"
    note += (
        f" (chosen by auto{' and by learners' if model.learned else ''})" if model.selected else ""
    )
    note += (
        f"; scores run from {treated.min:.3g} to {treated.max:.3g} in the treated and from "
        f"{control.min:.3g} to {control.max:.3g} in the controls."
    )
    note += f" The threshold was {model.threshold:.3g}." if model.threshold else ""
    if model.left_out:
        note += f" It has no term for {listed(model.left_out, 30, quote=False)}."
    note += " This is the first imputed copy's model." if imputed else ""
    return table(f"Propensity model in {name}", ["Term"], ["Log odds ratio", "SE"], rows, note)


def detail_tables(report: Report, result: Result, stratum: Stratum) -> list[Table]:
    name, imputed = stratum_title(report, result, stratum), is_imputed(report)
    balance = balance_table(stratum, name, imputed) if stratum.balance else None
    return list(filter(None, [model_table(stratum, name, imputed), balance]))
