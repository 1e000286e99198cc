"""Two more tables on the scale that is shown: the pairs, and crude effects beside the weighted."""

from hetu_cli.report.tables.comparisons import shown_pairs
from hetu_cli.report.tables.effects import ci_column
from hetu_cli.report.tables.model import Cell, Column, Row, Table, number, reasons, table
from hetu_cli.report.tables.subgroup_notes import DOUBT, NOT_ESTIMABLE, is_estimable, overall_of
from hetu_cli.report.tables.subgroups import OVERALL
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.names import ADJUSTMENTS, variable_name
from hetu_cli.report.text.numbers import journal_p
from hetu_cli.results.design import Stratum
from hetu_cli.results.doubts import doubts_of_row
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result, fullest

MOST_ON_SCREEN, CLEAREST = 6, 3  # pairs


def brief_pairs_table(report: Report, result: Result, measures: Measures) -> Table:
    pairs = shown_pairs(result, CLEAREST if len(result.pairs) > MOST_ON_SCREEN else None)
    shown, method, strata = measures.shown, report.method, {s.label: s for s in result.strata}
    rows: list[list[Cell]] = []
    for pair in pairs:
        both = pair.first, pair.second
        mark = DOUBT if any(doubts_of_row(report, result, label) for label in both) else ""
        gap: Cell = number(shown.in_full, pair.on_scale)
        gap = gap if all(is_estimable(strata[label]) for label in both) else NOT_ESTIMABLE
        p = number(journal_p, pair.u.p_adjusted, method.alpha, mark=mark)
        rows.append([f"{pair.second} vs {pair.first}", gap, p])
    name = "Ratio of effects" if shown.unit == "ratio" else "Difference in effect"
    adjusted = len(result.pairs) > 1 and method.p_adjust != "none"
    p_name = f"p (U test, {ADJUSTMENTS[method.p_adjust]})" if adjusted else "p (U test)"
    label = "Pair" if pairs is result.pairs else f"Clearest of {len(result.pairs):,} pairs"
    return table("", [label], [f"{name} ({ci_column(report).header})", p_name], rows)


def crude_table(report: Report, results: list[Result], measures: Measures) -> Table:
    shown, rows = measures.shown, []
    why: list[str | None] = []

    def cells(label: str, stratum: Stratum) -> list[Cell]:
        both = stratum.crude[shown.key], stratum.effects[shown.key]
        why.extend(each.reason for each in both)
        return [label, *(number(shown.in_full, each) for each in both)]

    for lead in fullest(results):
        label = f"{OVERALL} ({lead.treated})" if report.has_arms else OVERALL
        rows.append(Row(cells(label, overall_of(lead)), "overall"))
        for result in (each for each in results if each.arm == lead.arm):
            rows.append(Row([variable_name(report, result)], "heading"))
            rows += [Row(cells(stratum.label, stratum), "level") for stratum in result.strata]
    columns = [Column(f"{name} ({ci_column(report).header})") for name in ("Crude", "Weighted")]
    note = f"Crude effects have no propensity weights and no trimming. {reasons(why)}".strip()
    return table(
        f"Crude and weighted {shown.name}s for {results[0].outcome}",
        ["Subgroup"],
        columns,
        rows,
        note,
    )
