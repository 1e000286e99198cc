"""The tables of one result: its arms, effects, pairs and tests."""

from collections.abc import Sequence
from dataclasses import replace

from hetu_cli.report.tables.model import Sheet, reasons
from hetu_cli.report.text.measures import Estimate, Measure, Scales
from hetu_cli.report.text.names import (
    ADJUSTMENTS,
    clearest_first,
    event_name,
    has_each,
    horizon,
    main_test,
    outcome_name,
    with_pooled,
)
from hetu_cli.report.text.numbers import (
    degrees,
    fixed,
    interval,
    p_value,
    percent,
    probability,
    sentences,
)
from hetu_cli.results.effects import ArmMean, MannWhitney, Pair, Result, Stratum
from hetu_cli.results.reports import Report

MOST_PAIRS = 28  # on a page
_RATIOS = "Ratios are treated over controls."
ADJUSTED = (
    "Differences are of the outcome less the covariates' part; arm means are of the outcome as "
    "given."
)


def all_effects(result: Result) -> list[Stratum]:
    return with_pooled(result.strata, result.overall)


def ci_header(report: Report) -> str:
    return f"{percent(1 - report.method.alpha)} CI"


def is_weighted(report: Report) -> bool:
    return report.method.propensity != "none" or bool(report.method.sampling_weight)


def arms_of(stratum: Stratum) -> list[tuple[ArmMean, int]]:
    """The treated and then the controls, each with its number of rows."""
    assert stratum.arms is not None
    return [(stratum.arms.treated, stratum.n_treated), (stratum.arms.control, stratum.n_control)]


def arm_cells(scales: Scales, stratum: Stratum) -> list[str]:
    """`events/N (risk)` or `mean (N)`, for each arm."""
    if risk := scales.risk:
        return [f"{a.events:,}/{n:,} ({risk.number(a.risk)}%)" for a, n in arms_of(stratum)]
    return [f"{scales.main.number(arm.mean)} ({size:,})" for arm, size in arms_of(stratum)]


def arms_note(report: Report, scales: Scales, with_differences: bool = True) -> str:
    weighted = "weighted " * is_weighted(report)
    if scales.risk:
        risk = "Kaplan-Meier risk at the horizon" if scales.kind == "censored" else "risk"
        points = " Risk differences are in percentage points." * with_differences
        return f"Arms show events/N ({weighted}{risk}).{points}"
    return f"Arms show the {weighted}mean (N)."


def result_sheets(report: Report, result: Result, scales: Scales) -> list[Sheet]:
    return [
        *effects_sheets(report, result, scales),
        pairs_sheet(report, result, scales, MOST_PAIRS),
        tests_sheet(report, result, scales),
    ]


def effects_sheets(report: Report, result: Result, scales: Scales) -> list[Sheet]:
    """Two, so that each fits a terminal."""
    make = {"numeric": _of_numbers, "binary": _of_events, "censored": _of_times}[scales.kind]
    return make(report, result, scales, f"in each stratum{_of(report, result)}")


def _of_numbers(report: Report, result: Result, scales: Scales, where: str) -> list[Sheet]:
    strata, ci = all_effects(result), ci_header(report)
    rows = [[s.label, *arm_cells(scales, s), *_as_probability(s.mann_whitney)] for s in strata]
    note = sentences(
        arms_note(report, scales),
        "Mann-Whitney above 0.5 means that treatment lowers the outcome.",
        reasons(stratum.mann_whitney.reason for stratum in strata),
    )
    headers = ["Stratum", "Treated", "Controls", "Mann-Whitney", ci]
    medians = sentences(
        "The median difference is that of a treated outcome less a control's.",
        scales.stepped and "Many outcomes tie, so it moves in whole steps.",
        result.outcome_adjusted and ADJUSTED,
    )
    name = outcome_name(result)
    return [
        Sheet(f"Outcome {name} {where}", headers, rows, note=note),
        _measures_sheet(f"Effect on {name} {where}", ci, strata, scales.measures, medians),
    ]


def _of_events(report: Report, result: Result, scales: Scales, where: str) -> list[Sheet]:
    strata, ci, name = all_effects(result), ci_header(report), outcome_name(result)
    risks = _measures_sheet(
        f"Outcome {name} {where}", ci, strata, [scales.main], arms_note(report, scales)
    )
    return [
        _after_arms(risks, [arm_cells(scales, stratum) for stratum in strata]),
        _measures_sheet(
            f"Relative effect on {name} {where}", ci, strata, scales.measures[1:], _RATIOS
        ),
    ]


def _of_times(report: Report, result: Result, scales: Scales, where: str) -> list[Sheet]:
    strata, ci, until = all_effects(result), ci_header(report), horizon(result)
    title = f"Restricted mean survival time (RMST) up to {until} {where}"
    times = _measures_sheet(title, ci, strata, [scales.main], rmst_note(result))
    means = [[scales.main.number(arm.mean) for arm, _ in arms_of(stratum)] for stratum in strata]
    title, note = f"Risk of {event_name(result)} by {until} {where}", arms_note(report, scales)
    risks = _measures_sheet(title, ci, strata, scales.measures[1:], sentences(note, _RATIOS))
    return [_after_arms(times, means), _after_arms(risks, [arm_cells(scales, s) for s in strata])]


def rmst_note(result: Result) -> str:
    assert result.censoring is not None
    return (
        f"The RMST is the mean of {result.censoring.time} without the event, up to "
        f"{horizon(result)}; a difference above 0 means longer survival with treatment."
    )


def _after_arms(sheet: Sheet, arms: Sequence[list[str]]) -> Sheet:
    """Beside the arms, the first measure needs no more name than this."""
    headers = ["Stratum", "Treated", "Controls", "Difference", *sheet.headers[2:]]
    rows = [[label, *own, *rest] for (label, *rest), own in zip(sheet.rows, arms, strict=True)]
    return replace(sheet, headers=headers, rows=rows)


def _measures_sheet(
    title: str, ci: str, strata: Sequence[Stratum], measures: Sequence[Measure], note: str
) -> Sheet:
    headers = ["Stratum", *(text for each in measures for text in (each.header, ci))]
    rows = [[s.label, *(cell for m in measures for cell in m.cells(m.of(s)))] for s in strata]
    why = reasons(each.of(stratum).reason for each in measures for stratum in strata)
    return Sheet(title, headers, rows, note=sentences(note, why))


def shown_pairs(result: Result, most: int | None) -> list[Pair]:
    if most is None or len(result.pairwise) <= most:
        return result.pairwise
    return clearest_first(result.pairwise)[:most]


def pair_differences(scales: Scales, pair: Pair) -> dict[str, Estimate]:
    """How much higher the second's effect is. On a coarse outcome the shift says nothing."""
    found: dict[str, Estimate] = {"Shift": pair.shift} if scales.median else {}
    return found | ({"Contrast": pair.mean_contrast} if pair.mean_contrast else {})


def pairs_sheet(report: Report, result: Result, scales: Scales, most: int | None) -> Sheet:
    pairs, ci, alpha = shown_pairs(result, most), ci_header(report), report.method.alpha
    rows, why = [], []
    for pair in pairs:
        differences = pair_differences(scales, pair).values()
        cells = [cell for each in differences for cell in scales.main.cells(each)]
        p = p_value(pair.p_adjusted, alpha)
        rows.append([pair.first, pair.second, *_as_probability(pair), p, *cells])
        why += [pair.reason, *(each.reason for each in differences)]
    headers = ["First", "Second", "U", ci, "p"]
    headers += [text for name in pair_differences(scales, pairs[0]) for text in (name, ci)]
    title, adjustment = "Pairs of strata", report.method.p_adjust
    if len(pairs) < len(result.pairwise):
        title = f"The {len(pairs)} clearest of {len(result.pairwise):,} pairs of strata"
    adjusted = f"p has the {ADJUSTMENTS[adjustment]} adjustment; intervals have none."
    note = sentences(
        "U above 0.5 means a higher effect in the second stratum"
        + ("; the shift is by how much, in the outcome's units." if scales.median else "."),
        f"The contrast is the second's {scales.main.name} less the first's"
        + (", in percentage points." if scales.main.in_points else "."),
        len(result.pairwise) > 1
        and ("p and intervals are not adjusted." if adjustment == "none" else adjusted),
        not result.exact
        and "Neighbouring outcome values were merged, which moves U by under 5% of its SE.",
        reasons(why),
    )
    return Sheet(title + _of(report, result), headers, rows, 2, note)


def tests_sheet(report: Report, result: Result, scales: Scales) -> Sheet:
    main, alpha = result.global_, report.method.alpha
    tests: list[tuple[str, float | None, object, float | None, str | None]] = [
        (f"{main_test(report)} ({main.method})", main.statistic, "", main.p_value, main.reason)
    ]
    if result.ordered and (trend := result.trend):
        name = "Trend along the strata's order"
        tests.append((name, trend.statistic, "", trend.p_value, trend.reason))
    if result.unadjusted:
        plain, name = result.unadjusted.global_, "Unadjusted U test (ignores confounding)"
        tests.append((name, plain.statistic, "", plain.p_value, plain.reason))
    weighted = "weighted " * is_weighted(report)
    named = {f"Equal {weighted}{m.name}s (Wald)": m.test(result) for m in scales.measures}
    named["Equal regression effects (Gail-Simon)"] = result.gail_simon
    tests += [(k, t.statistic, t.df, t.p_value, t.reason) for k, t in named.items() if t]
    rows = [[name, fixed(value), str(df), p_value(p, alpha)] for name, value, df, p, _ in tests]
    note = sentences(
        main.mc_se and f"The first p is simulated, with an error of {main.mc_se:.1g}.",
        references_note([result]),
        result.gail_simon is None and f"No Gail-Simon test: {result.undefined['gail_simon']}.",
        reasons(test[-1] for test in tests),
    )
    title = f"Tests of equal effects{f' by {result.stratified_by}' * has_each(report)}"
    return Sheet(title, ["Test", "Statistic", "df", "p"], rows, note=note)


def references_note(results: Sequence[Result]) -> str:
    """The degrees of freedom, where there are any."""
    found = sorted(result.df for result in results if result.df is not None)
    if not found:
        return ""
    span = " to ".join(dict.fromkeys(map(degrees, (found[0], found[-1]))))
    return (
        f"Tests and intervals use t and F references, with {span} degrees of freedom for the U "
        "test."
    )


def _of(report: Report, result: Result) -> str:
    return f" of {result.stratified_by}" * has_each(report)


def _as_probability(test: MannWhitney | Pair) -> list[str]:
    u, low, high = (probability(value, test.se) for value in (test.u, test.ci_low, test.ci_high))
    return [u, interval(low, high)]
