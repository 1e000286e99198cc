"""The report as tables of formatted text, which the terminal and the page both lay out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hetu_cli.report.formats import (
    UNDEFINED,
    fixed,
    interval,
    measured,
    p_value,
    percent,
    probability,
)
from hetu_cli.report.wording import ADJUSTMENTS, clearest_first, main_test
from hetu_cli.results.design import DesignResult, StratumDesign
from hetu_cli.results.effects import MannWhitney, Pair, Result, Stratum
from hetu_cli.results.reports import DesignReport, Report
from hetu_cli.results.simulation import SimulationReport


@dataclass(frozen=True)
class Sheet:
    title: str
    headers: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many of the first columns are labels; the rest are numbers
    note: str = ""


def all_strata(result: DesignResult | Result) -> list[StratumDesign]:
    return [*result.strata, *filter(None, [result.overall])]


def all_effects(result: Result) -> list[Stratum]:
    return [*result.strata, *filter(None, [result.overall])]


def distinct_designs(report: Report | DesignReport) -> list[DesignResult | Result]:
    """The results whose rows, and so whose models and weights, differ from all before them."""
    seen: dict[str, DesignResult | Result] = {}
    for result in report.results:
        facts = [
            (s.ess_treated, s.ess_control, s.propensity, s.balance) for s in all_strata(result)
        ]
        seen.setdefault(repr((result.rows, facts)), result)
    return list(seen.values())


def design_sheet(result: DesignResult | Result) -> Sheet:
    rows = []
    for stratum in all_strata(result):
        model = stratum.propensity
        smds = [abs(row.after.smd) for row in stratum.balance if row.after.smd is not None]
        rows.append(
            [
                stratum.label,
                f"{stratum.n_treated:,}",
                f"{stratum.n_control:,}",
                f"{stratum.trimmed_treated:,} / {stratum.trimmed_control:,}",
                f"{stratum.ess_treated:,.0f} / {stratum.ess_control:,.0f}",
                str(len(model.coefficients) - 1) if model and model.coefficients else "-",
                fixed(max(smds, default=None)),
            ]
        )
    headers = ["Stratum", "Treated", "Controls", "Trimmed", "Effective", "Terms", "Max SMD"]
    note = (
        "Trimmed and effective sizes are treated / controls. Max SMD is the largest standardised "
        "difference after weighting; under 0.1 is good balance."
    )
    return Sheet("Design", headers, rows, note=note)


def effects_sheet(report: Report, result: Result) -> Sheet:
    ci, rows = _ci(report), []
    for stratum in all_effects(result):
        mean = stratum.mean_difference
        numbers = _in_units(mean.estimate, mean.ci_low, mean.ci_high)
        rows.append([stratum.label, *numbers, *_as_probability(stratum.mann_whitney)])
    note = "Mann-Whitney above 0.5 means that treatment lowers the outcome."
    note += _reasons(
        [s.mann_whitney.reason or s.mean_difference.reason for s in all_effects(result)]
    )
    headers = ["Stratum", "Mean difference", ci, "Mann-Whitney", ci]
    return Sheet(f"Effect on {result.outcome} in each stratum", headers, rows, note=note)


def compact_sheet(report: Report, result: Result) -> Sheet:
    """Sizes and mean differences in one table, for many strata."""
    design, effects = design_sheet(result), effects_sheet(report, result)
    rows = [[*one[:4], *other[1:3]] for one, other in zip(design.rows, effects.rows, strict=True)]
    headers = [*design.headers[:4], *effects.headers[1:3]]
    return replace(effects, headers=headers, rows=rows, note="Trimmed is treated / controls.")


def shown_pairs(result: Result, most: int | None) -> list[Pair]:
    if most is None or len(result.pairwise) <= most:
        return result.pairwise
    return clearest_first(result.pairwise)[:most]


def pairs_sheet(report: Report, result: Result, most: int | None) -> Sheet:
    pairs, ci, rows = shown_pairs(result, most), _ci(report), []
    for pair in pairs:
        shift = _in_units(pair.shift.estimate, pair.shift.ci_low, pair.shift.ci_high)
        rows.append(
            [pair.first, pair.second, *_as_probability(pair), p_value(pair.p_adjusted), *shift]
        )
    title, adjustment = "Pairs of strata", report.method.p_adjust
    if len(pairs) < len(result.pairwise):
        title = f"The {len(pairs)} clearest of {len(result.pairwise):,} pairs of strata"
    note = (
        "U above 0.5 means a higher effect in the second stratum; the shift is by how much, in "
        "the outcome's units."
    )
    if len(result.pairwise) > 1:
        adjusted = f"has the {ADJUSTMENTS[adjustment]} adjustment; intervals have none."
        note += f" p {'and intervals are not adjusted.' if adjustment == 'none' else adjusted}"
    if any(pair.shift.ci_low == pair.shift.estimate == pair.shift.ci_high for pair in pairs):
        note += " Many differences tie, so the shift moves in whole steps: rely on U."
    if not result.exact:
        note += " Neighbouring outcome values were merged, which moves U by under 5% of its SE."
    note += _reasons([pair.reason or pair.shift.reason for pair in pairs])
    return Sheet(title, ["First", "Second", "U", ci, "p", "Shift", ci], rows, 2, note)


def tests_sheet(report: Report, result: Result) -> Sheet:
    main = result.global_
    rows = [
        [f"{main_test(report)} ({main.method})", fixed(main.statistic), "", p_value(main.p_value)]
    ]
    reasons = [main.reason]
    if result.unadjusted:
        plain = result.unadjusted.global_
        name = "Unadjusted U test (ignores confounding)"
        rows.append([name, fixed(plain.statistic), "", p_value(plain.p_value)])
    named = {
        "Equal weighted mean differences (Wald)": result.mean_test,
        "Equal regression effects (Gail-Simon)": result.gail_simon,
    }
    for name, test in named.items():
        if test is not None:
            rows.append([name, fixed(test.statistic), str(test.df), p_value(test.p_value)])
            reasons.append(test.reason)
    note = f"The first p is simulated, with an error of {main.mc_se:.1g}." if main.mc_se else ""
    if result.gail_simon is None:
        note += f" No Gail-Simon test: {result.undefined['gail_simon']}."
    headers = ["Test", "Statistic", "df", "p"]
    return Sheet("Tests of equal effects", headers, rows, note=(note + _reasons(reasons)).strip())


def balance_sheet(stratum: StratumDesign) -> Sheet:
    rows = [
        [
            row.name,
            measured(row.after.mean_treated, row.smd_denominator),
            measured(row.after.mean_control, row.smd_denominator),
            fixed(row.before.smd),
            fixed(row.after.smd),
            fixed(row.after.variance_ratio),
            fixed(row.after.ks),
        ]
        for row in stratum.balance
    ]
    headers = ["Covariate", "Treated", "Controls", "SMD before", "SMD after", "Var. ratio", "KS"]
    note = "Means, variance ratios and KS are after trimming and weighting."
    return Sheet(f'Balance in "{stratum.label}"', headers, rows, note=note)


def model_sheet(stratum: StratumDesign) -> Sheet | None:
    model = stratum.propensity
    if model is None:
        return None
    rows = [[c.term, measured(c.estimate, c.se), measured(c.se, c.se)] for c in model.coefficients]
    treated, control = model.score_range.treated, model.score_range.control
    note = f"Formula: {model.formula}" if model.formula else f"Scores supplied in {model.score}"
    note += (
        f"; scores run from {treated.min:.3g} to {treated.max:.3g} in the treated and from "
        f"{control.min:.3g} to {control.max:.3g} in the controls."
    )
    note += f" The threshold was {model.threshold:.3g}." if model.threshold else ""
    headers = ["Term", "Log odds ratio", "SE"]
    return Sheet(f'Propensity model in "{stratum.label}"', headers, rows, note=note)


def detail_sheets(stratum: StratumDesign) -> list[Sheet]:
    return [
        *filter(None, [model_sheet(stratum)]),
        *[balance_sheet(stratum)] * bool(stratum.balance),
    ]


def simulation_sheet(report: SimulationReport) -> Sheet:
    """One line for each cell, and one column for each test."""
    names, parameters = list(report.cells[0].tests), _parameter_names(report)
    rows = []
    for cell in report.cells:
        rates = [
            UNDEFINED
            if test.rejection_rate is None
            else f"{test.rejection_rate:.3f} ({test.mc_se:.3f}){'*' * bool(test.failures)}"
            for test in cell.tests.values()
        ]
        rows.append([*(str(cell.parameters.get(name, "")) for name in parameters), *rates])
    failed = sum(test.failures for cell in report.cells for test in cell.tests.values())
    note = f"Share of {report.replications:,} replications that rejected, with its Monte Carlo SE. "
    note += "* Among those that did not fail." if failed else "No replication failed."
    return Sheet("Rejection rates", [*parameters, *names], rows, len(parameters), note)


def losses_sheets(report: SimulationReport) -> list[Sheet]:
    """Mean rows trimmed and failed replications, for the tests that have any."""
    parameters = _parameter_names(report)
    strata = list(report.provenance.config["strata"])
    trimmed, failed = [], []
    for cell in report.cells:
        for name, test in cell.tests.items():
            labels = [*(str(cell.parameters.get(key, "")) for key in parameters), name]
            if any(mean.treated or mean.control for mean in test.mean_trimmed):
                means = [f"{mean.treated:.1f} / {mean.control:.1f}" for mean in test.mean_trimmed]
                trimmed.append([*labels, *means])
            failed += [[*labels, why, f"{count:,}"] for why, count in test.failure_reasons.items()]
    headers = [*parameters, "Test"]
    sheets = [
        Sheet("Mean rows trimmed (treated / controls)", [*headers, *strata], trimmed, len(headers)),
        Sheet("Failed replications", [*headers, "Cause", "Count"], failed, len(headers) + 1),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def _parameter_names(report: SimulationReport) -> list[str]:
    return list(dict.fromkeys(name for cell in report.cells for name in cell.parameters))


def _ci(report: Report) -> str:
    return f"{percent(1 - report.method.alpha)} CI"


def _as_probability(test: MannWhitney | Pair) -> list[str]:
    u, low, high = (probability(value, test.se) for value in (test.u, test.ci_low, test.ci_high))
    return [u, interval(low, high)]


def _in_units(estimate: float, low: float | None, high: float | None) -> list[str]:
    width = None if low is None or high is None else high - low
    whole = all(value is not None and value.is_integer() for value in (estimate, low, high))
    if width is not None and (width <= 1e-9 * abs(estimate) or (whole and width < 100)):
        return [f"{estimate:,.9g}", interval(f"{low:,.9g}", f"{high:,.9g}")]
    return [measured(estimate, width), interval(measured(low, width), measured(high, width))]


def _reasons(reasons: Sequence[str | None]) -> str:
    return "".join(f" {UNDEFINED}: {reason}." for reason in dict.fromkeys(filter(None, reasons)))
