"""The tables of a design: sizes, models and balance."""

from collections.abc import Sequence

from hetu_cli.errors import listed
from hetu_cli.report.tables.model import Sheet
from hetu_cli.report.text.names import Analysis, Design, all_strata, has_each, is_imputed
from hetu_cli.report.text.numbers import fixed, measured
from hetu_cli.results.design import StratumDesign
from hetu_cli.weighting.balance import IMBALANCE, Balance

_APART = " Apart: the arms differ in a covariate that has no spread to standardise by."
_OVER_COPIES = "Figures are means over the imputed copies, but for the worst copy's SMD after."


def distinct_designs(report: Analysis) -> dict[str, list[Design]]:
    """Each outcome's designs, one a subgroup variable, unless an earlier outcome has the same."""
    by_outcome: dict[str, list[Design]] = {}
    for result in report.results:
        by_outcome.setdefault(result.outcome, []).append(result)
    distinct: dict[str, list[Design]] = {}
    for outcome, designs in by_outcome.items():
        if all(_facts(designs) != _facts(seen) for seen in distinct.values()):
            distinct[outcome] = designs
    return distinct


def _facts(designs: Sequence[Design]) -> list[object]:
    return [
        (result.entry, result.rows, s.ess_treated, s.ess_control, s.propensity, s.balance)
        for result in designs
        for s in all_strata(result)
    ]


def stratum_title(report: Analysis, result: Design, stratum: StratumDesign) -> str:
    return f'"{stratum.label}"' + f" of {result.stratified_by}" * has_each(report)


def design_sheet(report: Analysis, designs: Sequence[Design], most: int | None = None) -> Sheet:
    """Of more than `most` strata, those furthest from balance."""
    every = [(result, stratum) for result in designs for stratum in all_strata(result)]
    ranked = sorted(
        range(len(every)), key=lambda k: -max(map(_gap, every[k][1].balance), default=0)
    )
    rows: list[list[str]] = []
    headings: dict[int, int] = {}
    for result, stratum in (every[place] for place in sorted(ranked[:most])):
        if has_each(report) and result.entry not in headings:
            headings[result.entry] = len(rows)
            rows.append([result.stratified_by])
        rows.append(_design_row(stratum))
    title = "Design"
    if most is not None and most < len(every):
        title = f"Design of the {most} least balanced of {len(every)} strata"
    headers = ["Stratum", "Treated", "Controls", "Trimmed", "Effective", "Terms", "Max SMD"]
    note = (
        "Trimmed and effective sizes are treated / controls. Max SMD is the largest standardised "
        "difference after weighting; under 0.1 is good balance."
    )
    if is_imputed(report):
        note += " It is the mean over the imputed copies, and the rest is of the first copy."
    note += _APART * any(row[-1] == "apart" for row in rows if len(row) > 1)
    return Sheet(title, headers, rows, note=note, headings=frozenset(headings.values()))


def _design_row(stratum: StratumDesign) -> list[str]:
    model = stratum.propensity
    return [
        stratum.label,
        f"{stratum.n_treated:,}",
        f"{stratum.n_control:,}",
        f"{stratum.trimmed_treated:,} / {stratum.trimmed_control:,}",
        f"{stratum.ess_treated:,.0f} / {stratum.ess_control:,.0f}",
        str(len(model.coefficients) - 1) if model and model.coefficients else "-",
        _size(max(stratum.balance, key=_gap)) if stratum.balance else fixed(None),
    ]


def _gap(row: Balance) -> float:
    """Arms that differ with no spread to standardise by are further apart than any others."""
    if row.after.smd is None:
        return float("inf") if row.is_off else -1.0
    return abs(row.after.smd)


def _size(row: Balance) -> str:
    if row.after.smd is None:
        return "apart" if row.is_off else fixed(None)
    return _smd(abs(row.after.smd))


def _smd(value: float | None) -> str:
    """One that is over the limit never reads as the limit."""
    decimals = 2
    while value and abs(value) > IMBALANCE >= round(abs(value), decimals) and decimals < 6:
        decimals += 1
    return fixed(value, decimals)


def worst_balance_sheet(report: Analysis, designs: Sequence[Design], most: int) -> Sheet | None:
    """The covariates furthest from balance, each in the stratum where it is furthest."""
    rows = [
        (row, f"{result.stratified_by}: " * has_each(report) + stratum.label)
        for result in designs
        for stratum in all_strata(result)
        for row in stratum.balance
    ]
    worst: dict[str, list[str]] = {}
    imputed = is_imputed(report)
    for row, where in sorted(rows, key=lambda both: -round(_gap(both[0]), 9)):
        after = _size(row) if row.after.smd is None else _smd(row.after.smd)
        worst.setdefault(
            row.name, [row.shown, where, fixed(row.before.smd), after, *_worst(row, imputed)]
        )
    if not worst:
        return None
    title = "Balance of each covariate, where it is worst"
    if len(worst) > most:
        title = f"The {most} least balanced of {len(worst):,} covariates, where each is worst"
    headers = ["Covariate", "Stratum", "SMD before", "SMD after", *["Worst copy"] * imputed]
    return Sheet(title, headers, list(worst.values())[:most], 2, _OVER_COPIES * imputed)


def _worst(row: Balance, imputed: bool) -> list[str]:
    return [_smd(row.worst_smd)] * imputed


def balance_sheet(stratum: StratumDesign, name: str, imputed: bool) -> Sheet:
    rows = [
        [
            row.shown,
            measured(row.after.mean_treated, row.smd_denominator),
            measured(row.after.mean_control, row.smd_denominator),
            fixed(row.before.smd),
            _smd(row.after.smd),
            *_worst(row, imputed),
            fixed(row.after.variance_ratio),
            fixed(row.after.ks),
        ]
        for row in stratum.balance
    ]
    headers = ["Covariate", "Treated", "Controls", "SMD before", "SMD after"]
    headers += [*["Worst copy"] * imputed, "Var. ratio", "KS"]
    note = "Means, variance ratios and KS are after trimming and weighting."
    note += f" {_OVER_COPIES}" * imputed
    return Sheet(f"Balance in {name}", headers, rows, note=note)


def model_sheet(stratum: StratumDesign, name: str, imputed: bool) -> Sheet | None:
    model = stratum.propensity
    if model is None:
        return None
    rows = [[c.term, measured(c.estimate, c.se), measured(c.se, c.se)] for c in model.coefficients]
    treated, control = model.score_range.treated, model.score_range.control
    note = f"Formula: {model.formula}" if model.formula else f"Scores supplied in {model.score}"
    note += f" (chosen by auto{' and by learners' * bool(model.learned)})" * model.selected
    note += (
        f"; scores run from {treated.min:.3g} to {treated.max:.3g} in the treated and from "
        f"{control.min:.3g} to {control.max:.3g} in the controls."
    )
    note += f" The threshold was {model.threshold:.3g}." if model.threshold else ""
    if model.left_out:
        note += f" It has no term for {listed(model.left_out, 30, quote=False)}."
    note += " This is the first imputed copy's model." * imputed
    headers = ["Term", "Log odds ratio", "SE"]
    return Sheet(f"Propensity model in {name}", headers, rows, note=note)


def detail_sheets(report: Analysis, result: Design, stratum: StratumDesign) -> list[Sheet]:
    name, imputed = stratum_title(report, result, stratum), is_imputed(report)
    balance = balance_sheet(stratum, name, imputed) if stratum.balance else None
    return [sheet for sheet in (model_sheet(stratum, name, imputed), balance) if sheet]
