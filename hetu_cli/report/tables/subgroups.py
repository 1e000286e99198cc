"""The subgroup table that a paper prints: every variable's strata, effects and p-values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hetu_cli.errors import joined
from hetu_cli.report.tables.comparisons import references_note
from hetu_cli.report.tables.effects import ADJUSTED, arm_cells, arms_note, ci_column, estimate_cells
from hetu_cli.report.tables.model import Cell, Column, Row, Table, number, reasons, table
from hetu_cli.report.text.measures import Measures, measures_of
from hetu_cli.report.text.names import (
    all_strata,
    in_words,
    main_test,
    outcome_name,
    outcomes,
    population,
    titled,
)
from hetu_cli.report.text.numbers import p_equals, p_value, sentences
from hetu_cli.results.design import Stratum
from hetu_cli.results.doubts import doubts
from hetu_cli.results.reports import NotAnalysed, Report
from hetu_cli.results.result import Result

DOUBT = "†"


@dataclass(frozen=True)
class Pooled:
    """All strata together, where every subgroup variable gives the same."""

    stratum: Stratum


# A result stands for the row that heads its strata.
Line = Result | NotAnalysed | Stratum | Pooled


@dataclass(frozen=True)
class Subgroups:
    """One outcome's table."""

    report: Report
    results: list[Result]
    measures: Measures
    lines: list[Line]

    @property
    def outcome(self) -> str:
        return titled(self.report, outcome_name(self.results[0]))

    @property
    def title(self) -> str:
        by = (
            "subgroup"
            if self.report.has_each
            else titled(self.report, self.results[0].stratified_by)
        )
        treatment = titled(self.report, self.report.provenance.treatment.column)
        return f"Effect of {treatment} on {self.outcome}, by {by}"

    @property
    def strata(self) -> list[Stratum]:
        return [stratum for stratum in map(stratum_of, self.lines) if stratum]


def stratum_of(line: Line) -> Stratum | None:
    if isinstance(line, Pooled):
        return line.stratum
    return line if isinstance(line, Stratum) else None


def subgroup_tables(report: Report) -> list[Subgroups]:
    tables = []
    for outcome in outcomes(report):
        results = [result for result in report.results if result.outcome == outcome]
        failed = [each for each in report.not_analysed if each.outcome == outcome]
        measures = measures_of(report, outcome)
        tables.append(Subgroups(report, results, measures, list(_lines(results, failed, measures))))
    return tables


def _lines(results: list[Result], failed: list[NotAnalysed], measures: Measures) -> Iterator[Line]:
    pooled = [result.overall for result in results if result.overall]
    shared = len({tuple(map(str, _cells(measures, stratum)[:3])) for stratum in pooled}) == 1
    blocks: list[Result | NotAnalysed] = [*results, *failed]
    for block in sorted(blocks, key=lambda each: each.entry):
        yield block
        if isinstance(block, Result):
            yield from block.strata if shared else all_strata(block)
    if shared:
        yield Pooled(pooled[0])


def _cells(measures: Measures, stratum: Stratum) -> list[Cell]:
    effects = (number(measure.in_full, measure.at(stratum)) for measure in measures.printed)
    return [*arm_cells(measures, stratum), *effects]


def _row(line: Stratum | Pooled, cells: Callable[[Stratum], list[Cell]]) -> Row:
    if isinstance(line, Pooled):
        return Row(["All strata", *cells(line.stratum)], "heading")
    return Row([line.label, *cells(line)], "level")


def manuscript_table(shown: Subgroups) -> Table:
    """For the page, a manuscript and the forest plot. It has one row for each of the lines."""
    report, measures, alpha = shown.report, shown.measures, shown.report.method.alpha
    p_columns = [Column("p", "(U test)"), Column("Holm p", in_plot="Holm\np")][
        : len(report.results)
    ]
    rows = []
    for line in shown.lines:
        if isinstance(line, NotAnalysed):
            remark = f"Not analysed: {line.cause}"
            rows.append(Row([titled(report, line.stratified_by)], "heading", remark))
        elif isinstance(line, Result):
            tests = [line.tests.get(measure.key) for measure in measures.printed]
            own: list[Cell] = [number(p_equals, t.p_value, alpha) if t else "" for t in tests]
            p_values = [line.test.p_value, line.test.p_adjusted][: len(p_columns)]
            own += [
                number(p_value, p, alpha, mark=DOUBT if doubts(report, line) else "")
                for p in p_values
            ]
            rows.append(Row([titled(report, line.stratified_by), "", "", *own], "heading"))
        else:
            rows.append(_row(line, lambda s: [*_cells(measures, s), *[""] * len(p_columns)]))
    arms = "events/N (risk)" if measures.risk else "mean (N)"
    columns = [Column(arm, in_plot=f"{arm}\n{arms}") for arm in ("Treated", "Controls")]
    columns += [Column(measure.header, f"({ci_column(report)})") for measure in measures.printed]
    own_tests = joined([f"{m.name}s" for m in measures.printed if m.test], "or")
    tests_note = (
        f"On a variable's row, p (U test) is for interaction, by the {_test_name(report)}; a p "
        f"above the {own_tests} is the Wald test that those are equal."
    )
    return table(shown.title, ["Subgroup"], columns + p_columns, rows, _note(shown, tests_note))


def terminal_table(shown: Subgroups) -> Table:
    """Narrower: one effect, with the p-values in each variable's heading."""
    report, main, alpha = shown.report, shown.measures.main, shown.report.method.alpha
    rows = []
    for line in shown.lines:
        if isinstance(line, NotAnalysed):
            rows.append(
                Row([f"{line.stratified_by}: not analysed, because {line.cause}"], "heading")
            )
        elif isinstance(line, Result):
            test, mark = line.test, DOUBT if doubts(report, line) else ""
            holm = f", Holm {p_equals(test.p_adjusted, alpha)}" if len(report.results) > 1 else ""
            rows.append(
                Row(
                    [f"{line.stratified_by} ({p_equals(test.p_value, alpha)}{holm}){mark}"],
                    "heading",
                )
            )
        else:
            rows.append(
                _row(
                    line,
                    lambda s: [*arm_cells(shown.measures, s), *estimate_cells(main, main.at(s))],
                )
            )
    difference = "RMST diff." if shown.measures.kind.renamed else "Difference"
    note = _note(shown, f"Each p is for interaction, by the {_test_name(report)}.", brief=True)
    return table(
        shown.title,
        ["Subgroup"],
        ["Treated", "Controls", difference, ci_column(report)],
        rows,
        note,
    )


def _test_name(report: Report) -> str:
    return main_test(report).lower().replace(" u ", " U ")


def _note(shown: Subgroups, tests: str, brief: bool = False) -> str:
    """Unless `brief`, it says all that a reader needs who has only the table."""
    report, results, arms = shown.report, shown.results, shown.report.provenance.treatment
    doubted: dict[str, list[str]] = {}
    for result in results:
        doubted.setdefault(doubts(report, result), []).append(result.stratified_by)
    doubted.pop("", None)
    why = [
        cause if len(doubted) == 1 else f"{cause} ({', '.join(names)})"
        for cause, names in doubted.items()
    ]
    measures = shown.measures.printed[: 1 if brief else None]
    undefined = [measure.at(stratum).reason for measure in measures for stratum in shown.strata]
    return sentences(
        f"Treated: {arms.column} = {arms.treated}; controls: {arms.control}." if not brief else "",
        arms_note(report, shown.measures, with_differences=not (brief and results[0].censoring)),
        "The difference is that of the means." if brief and not shown.measures.risk else "",
        in_words(shown.measures.kind.mean, results[0]),
        f"Propensity weights make the arms stand for {population(report, results)}."
        if not brief and report.method.propensity != "none"
        else "",
        ADJUSTED if any(result.outcome_adjusted for result in results) else "",
        tests,
        f"Holm p allows for {len(report.results)} such tests." if len(report.results) > 1 else "",
        references_note(results),
        f"{DOUBT}The p-value may be wrong, because {'; '.join(why)}." if why else "",
        reasons([*undefined, *(result.test.reason for result in results)]),
    )
