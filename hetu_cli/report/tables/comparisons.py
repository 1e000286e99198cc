"""The tables that compare one result's strata: its pairs and its tests."""

from collections.abc import Sequence

from hetu_cli.report.tables.effects import ci_column, estimate_cells, probability_cells
from hetu_cli.report.tables.model import Cell, Column, Table, number, reasons, table
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.names import (
    ADJUSTMENTS,
    clearest_first,
    is_weighted,
    main_test,
    of_variable,
)
from hetu_cli.report.text.numbers import degrees, fixed, p_value, sentences
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Pair, Result
from hetu_cli.stats.inference import Estimate

MOST_PAIRS = 28  # on a page


def shown_pairs(result: Result, most: int | None) -> list[Pair]:
    if most is None or len(result.pairs) <= most:
        return result.pairs
    return clearest_first(result.pairs)[:most]


def pair_differences(measures: Measures, pair: Pair) -> dict[str, Estimate]:
    """How much higher the second's effect is. On a coarse outcome the shift says nothing."""
    return ({"Shift": pair.shift} if measures.median else {}) | {"Contrast": pair.contrast}


def pairs_table(report: Report, result: Result, measures: Measures, most: int | None) -> Table:
    pairs, ci, alpha = shown_pairs(result, most), ci_column(report), report.method.alpha
    main, rows, why = measures.main, [], []
    for pair in pairs:
        differences = pair_differences(measures, pair).values()
        cells = [cell for each in differences for cell in estimate_cells(main, each)]
        p = number(p_value, pair.u.p_adjusted, alpha)
        rows.append([pair.first, pair.second, *probability_cells(pair.u), p, *cells])
        why += [pair.u.reason, *(each.reason for each in differences)]
    columns = [each for name in pair_differences(measures, pairs[0]) for each in (Column(name), ci)]
    title, adjustment = "Pairs of strata", report.method.p_adjust
    if len(pairs) < len(result.pairs):
        title = f"The {len(pairs)} clearest of {len(result.pairs):,} pairs of strata"
    adjusted = f"p has the {ADJUSTMENTS[adjustment]} adjustment; intervals have none."
    adjusted = "p and intervals are not adjusted." if adjustment == "none" else adjusted
    merged = "Neighbouring outcome values were merged, which moves U by under 5% of its SE."
    note = sentences(
        "U above 0.5 means a higher effect in the second stratum"
        + ("; the shift is by how much, in the outcome's units." if measures.median else "."),
        f"The contrast is the second's {main.name} less the first's"
        + (", in percentage points." if main.in_points else "."),
        adjusted if len(result.pairs) > 1 else "",
        "" if result.exact else merged,
        reasons(why),
    )
    title += of_variable(report, result)
    return table(title, ["First", "Second"], ["U", ci, "p", *columns], rows, note)


def tests_table(report: Report, result: Result, measures: Measures) -> Table:
    main, weighted = result.test, "weighted " if is_weighted(report) else ""
    names = {
        "u": f"{main_test(report)} ({main.method})",
        "shown_trend": "Trend along the strata's order",
        "crude_u": "Unadjusted U test (ignores confounding)",
        **{each.key: f"Equal {weighted}{each.name}s (Wald)" for each in measures.each},
        "gail_simon": "Equal regression effects (Gail-Simon)",
    }
    tests = {name: result.tests[key] for key, name in names.items() if key in result.tests}
    rows: list[list[Cell]] = [
        [
            name,
            number(fixed, t.statistic),
            number(str, t.df or ""),
            number(p_value, t.p_value, report.method.alpha),
        ]
        for name, t in tests.items()
    ]
    why_not = result.undefined.get("gail_simon")
    note = sentences(
        f"The first p is simulated, with an error of {main.mc_se:.1g}." if main.mc_se else "",
        references_note([result]),
        f"No Gail-Simon test: {why_not}." if why_not else "",
        reasons(test.reason for test in tests.values()),
    )
    title = f"Tests of equal effects{of_variable(report, result, 'by')}"
    return table(title, ["Test"], ["Statistic", "df", "p"], rows, note)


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
