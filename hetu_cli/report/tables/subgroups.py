"""The subgroup table: overall, and then each variable's p-values and strata, on one scale."""

from collections.abc import Iterator
from dataclasses import replace

from hetu_cli.report.tables.effects import ci_column, of_arms
from hetu_cli.report.tables.model import Cell, Column, Plotted, Row, Table, number, table
from hetu_cli.report.tables.subgroup_notes import (
    DOUBT,
    ESTIMABLE,
    NOT_ESTIMABLE,
    is_enough,
    is_estimable,
    note_of,
    overall_of,
)
from hetu_cli.report.text.measures import Measure, Measures, measures_of
from hetu_cli.report.text.names import arm_names, comparison, in_words, is_weighted, outcomes
from hetu_cli.report.text.numbers import capital, count, journal_p
from hetu_cli.results.design import Stratum
from hetu_cli.results.doubts import doubts, doubts_of_row
from hetu_cli.results.reports import NotAnalysed, Report
from hetu_cli.results.result import Result, fullest

OVERALL = "Overall"
_LONGEST_ARMS = 18  # both names together, on a terminal


def subgroup_tables(report: Report) -> list[Table]:
    return [subgroup_table(report, outcome) for outcome in outcomes(report)]


def subgroup_table(report: Report, outcome: str, brief: bool = False) -> Table:
    """A `brief` one fits a terminal: it has no counts, and leans on the lines above it."""
    results = report.about(outcome)
    measures, first = measures_of(report, outcome), results[0]
    shown, arms = measures.shown, arm_names(report, first)
    if brief and len("".join(arms)) > _LONGEST_ARMS:
        arms = "Treated", "Controls"
    p_names = [
        "U test",
        *(["Holm"] if report.results[1:] else []),
        *(["Wald"] if shown.test else []),
    ]
    counts = [Column(arm, "Events/N" if measures.risk else "N") for arm in arms]
    columns = [
        *([] if brief else [*counts, Column("size", "Effective")]),
        *(
            Column(arm, _arms_header(report, first, measures), follows=bool(k))
            for k, arm in enumerate(arms)
        ),
        Column(f"({ci_column(report).header})", shown.header),
    ]
    axis = Plotted(len(columns), _axis_label(first, measures), shown.unit == "ratio")
    columns += [
        Column(name, "p for interaction", follows=bool(k)) for k, name in enumerate(p_names)
    ]
    rows = [
        row
        if row.remark or row.kind == "section"
        else replace(row, cells=[*row.cells, *[""] * (1 + len(columns) - len(row.cells))])
        for row in _rows(report, results, measures, axis.column, brief)
    ]
    by = "subgroup" if report.has_each else first.stratified_by
    title = f"Effect of {first.arms.column} on {outcome}, by {by}"
    note = note_of(report, results, measures, brief)
    return replace(table(title, ["Subgroup"], columns, rows, note), axis=axis)


def _rows(
    report: Report, results: list[Result], measures: Measures, width: int, brief: bool
) -> Iterator[Row]:
    """`width` columns stand between the label and the p-values."""
    failed = [each for each in report.not_analysed if each.outcome == results[0].outcome]
    blocks: list[Result | NotAnalysed] = [*results, *failed]
    leading, arm = {each.arm: each for each in fullest(results)}, None
    horizons = {each.censoring.horizon for each in results if each.censoring}
    for block in sorted(blocks, key=lambda each: (each.arm, each.entry)):
        if block.arm != arm and report.has_arms:
            time = block.censoring if isinstance(block, Result) and len(horizons) > 1 else None
            until = f" (horizon {time.horizon:,.10g})" if time else ""
            yield Row([comparison(block.treated or "", results[0]) + until], "section")
        if block.arm != arm and (lead := leading.get(block.arm)):
            overall = replace(overall_of(lead), label=OVERALL)
            yield replace(
                _row(overall, doubts_of_row(report, lead, None), measures, brief), kind="overall"
            )
        arm = block.arm
        if isinstance(block, NotAnalysed):
            yield Row([block.stratified_by], "heading", "not analysed")
            continue
        yield Row(
            [block.stratified_by, *[""] * width, *_p_values(report, block, measures.shown)],
            "heading",
        )
        rows = {
            s.label: _row(s, doubts_of_row(report, block, s.label), measures, brief)
            for s in block.strata
        }
        for each in block.omitted:
            remark = f"set aside (N = {each.n_treated:,} and {each.n_control:,})"
            rows[each.label] = Row([each.label], "level", remark)
        yield from map(rows.__getitem__, block.shown)


def _row(stratum: Stratum, doubt: list[str], measures: Measures, brief: bool) -> Row:
    shown, mark = measures.shown, DOUBT if doubt else ""
    cells: list[Cell] = [stratum.label, *([] if brief else _counts(stratum, shown))]
    if not is_estimable(stratum):
        return Row([*cells, "", "", NOT_ESTIMABLE + mark], "level")
    found, of_arm = shown.at(stratum), measures.of_arms
    cells += [
        number(of_arm.number, each)
        for each in of_arms(stratum, "risk" if of_arm.in_points else "mean")
    ]
    low, high = (
        None if end is None else shown.scaled(end) for end in (found.ci_low, found.ci_high)
    )
    point = (shown.scaled(found.estimate), low, high) if found.is_defined else None
    return Row([*cells, number(shown.in_full, found, mark=mark)], "level", point=point)


def _counts(stratum: Stratum, shown: Measure) -> list[Cell]:
    sizes = stratum.n_treated, stratum.n_control
    events = stratum.all_events if shown.of == "hazards" and stratum.all_events else stratum.events
    both = (number("{:,}/{:,}".format, k, n) for k, n in zip(events, sizes, strict=False))
    effective = number(_effective, stratum.ess_treated, stratum.ess_control)
    return [*(both if events else (number(count, n) for n in sizes)), effective]


def _effective(*sizes: float) -> str:
    """One that is just under 5 never reads as 5."""
    shown = (each if is_enough(each) else min(each, ESTIMABLE - 0.1) for each in sizes)
    return " / ".join(f"{each:.1f}" if each < 9.95 else count(each) for each in shown)


def _p_values(report: Report, result: Result, shown: Measure) -> list[Cell]:
    p_values = [result.test.p_value, result.test.p_adjusted][: len(report.results)]
    p_values += [result.tests[shown.key].p_value] if shown.test else []
    mark = DOUBT if doubts(report, result) else ""
    return [number(journal_p, p, report.method.alpha, mark=mark) for p in p_values]


def _arms_header(report: Report, result: Result, measures: Measures) -> str:
    what = "risk, %" if measures.of_arms.in_points else measures.kind.mean_name
    return f"Weighted {what}" if is_weighted(report) else capital(what)


def _axis_label(result: Result, measures: Measures) -> str:
    shown, kind = measures.shown, measures.kind
    raises = kind.raises if shown.of not in kind.opposed else "raises risk of {event}"
    name = f"{shown.header},{shown.suffix}" if shown.suffix else shown.header
    return f"{name}\n(above {int(shown.unit == 'ratio')}: treatment {in_words(raises, result)})"
