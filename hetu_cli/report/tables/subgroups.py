"""The subgroup table that a paper prints: every variable's strata, effects and p-values."""

from collections.abc import Iterator
from dataclasses import dataclass

from hetu_cli.report.tables.effects import (
    ADJUSTED,
    all_effects,
    arm_cells,
    arms_note,
    ci_header,
    references_note,
    rmst_note,
)
from hetu_cli.report.tables.model import Sheet, reasons
from hetu_cli.report.text.measures import Scales, scales_of
from hetu_cli.report.text.names import (
    has_each,
    main_test,
    outcome_name,
    outcomes,
    population,
    titled,
)
from hetu_cli.report.text.numbers import UNDEFINED, joined, p_equals, p_value, sentences
from hetu_cli.report.text.warnings import doubts
from hetu_cli.results.effects import Result, Stratum
from hetu_cli.results.reports import NotAnalysed, Report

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
    scales: Scales
    lines: list[Line]

    @property
    def outcome(self) -> str:
        return titled(self.report, outcome_name(self.results[0]))

    @property
    def title(self) -> str:
        by = (
            "subgroup"
            if has_each(self.report)
            else titled(self.report, self.results[0].stratified_by)
        )
        treatment = titled(self.report, self.report.provenance.treatment.column)
        return f"Effect of {treatment} on {self.outcome}, by {by}"

    @property
    def headings(self) -> frozenset[int]:
        return frozenset(k for k, line in enumerate(self.lines) if not isinstance(line, Stratum))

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
        scales = scales_of(report, outcome)
        tables.append(Subgroups(report, results, scales, list(_lines(results, failed, scales))))
    return tables


def _lines(results: list[Result], failed: list[NotAnalysed], scales: Scales) -> Iterator[Line]:
    pooled = [result.overall for result in results if result.overall]
    shared = len({tuple(_cells(scales, stratum)[:3]) for stratum in pooled}) == 1
    blocks: list[Result | NotAnalysed] = [*results, *failed]
    for block in sorted(blocks, key=lambda each: each.entry):
        yield block
        if isinstance(block, Result):
            yield from block.strata if shared else all_effects(block)
    if shared:
        yield Pooled(pooled[0])


def _cells(scales: Scales, stratum: Stratum) -> list[str]:
    effects = (measure.cells(measure.of(stratum)) for measure in scales.printed)
    shown = [one if one == UNDEFINED else f"{one} ({ends})" for one, ends in effects]
    return [*arm_cells(scales, stratum), *shown]


def manuscript_sheet(table: Subgroups) -> Sheet:
    """For the page, a manuscript and the forest plot. It has one row for each of the lines."""
    report, scales, alpha = table.report, table.scales, table.report.method.alpha
    several = len(report.results) > 1
    rows = []
    for line in table.lines:
        if isinstance(line, NotAnalysed):
            rows.append([titled(report, line.stratified_by), f"Not analysed: {_cause(line)}"])
        elif isinstance(line, Result):
            tests = [measure.test(line) for measure in scales.printed]
            own = ["" if t is None else p_equals(t.p_value, alpha) for t in tests]
            p_values = [line.global_.p_value, *[line.global_.p_adjusted] * several]
            shown = [p_value(p, alpha) + DOUBT * bool(doubts(report, line)) for p in p_values]
            rows.append([titled(report, line.stratified_by), "", "", *own, *shown])
        else:
            stratum = line.stratum if isinstance(line, Pooled) else line
            label = "All strata" if isinstance(line, Pooled) else stratum.label
            rows.append([label, *_cells(scales, stratum), "", *[""] * several])
    headers = ["Subgroup", "Treated", "Controls"]
    headers += [f"{measure.header} ({ci_header(report)})" for measure in scales.printed]
    headers += ["p (U test)", *["Holm p"] * several]
    own_tests = joined([f"{m.name}s" for m in scales.printed if m.test(table.results[0])], "or")
    tests_note = (
        f"On a variable's row, p (U test) is for interaction, by the {_test_name(report)}; a p "
        f"above the {own_tests} is the Wald test that those are equal."
    )
    return Sheet(table.title, headers, rows, 1, _note(table, tests_note), table.headings)


def terminal_sheet(table: Subgroups) -> Sheet:
    """Narrower: one effect, with the p-values in each variable's heading."""
    report, main, alpha = table.report, table.scales.main, table.report.method.alpha
    rows = []
    for line in table.lines:
        if isinstance(line, NotAnalysed):
            rows.append([f"{line.stratified_by}: not analysed, because {_cause(line)}"])
        elif isinstance(line, Result):
            test, mark = line.global_, DOUBT * bool(doubts(report, line))
            holm = f", Holm {p_equals(test.p_adjusted, alpha)}" * (len(report.results) > 1)
            rows.append([f"{line.stratified_by} ({p_equals(test.p_value, alpha)}{holm}){mark}"])
        else:
            stratum = line.stratum if isinstance(line, Pooled) else line
            label = "All strata" if isinstance(line, Pooled) else stratum.label
            rows.append([label, *arm_cells(table.scales, stratum), *main.cells(main.of(stratum))])
    difference = "RMST diff." if table.scales.kind == "censored" else "Difference"
    headers = ["Subgroup", "Treated", "Controls", difference, ci_header(report)]
    note = _note(table, f"Each p is for interaction, by the {_test_name(report)}.", brief=True)
    return Sheet(table.title, headers, rows, 1, note, table.headings)


def _test_name(report: Report) -> str:
    return main_test(report).lower().replace(" u ", " U ")


def _cause(failed: NotAnalysed) -> str:
    """Without the advice that follows it."""
    return failed.reason.partition(". ")[0].removesuffix(".") + "."


def _note(table: Subgroups, tests: str, brief: bool = False) -> str:
    """Unless `brief`, it says all that a reader needs who has only the table."""
    report, results, arms = table.report, table.results, table.report.provenance.treatment
    doubted: dict[str, list[str]] = {}
    for result in results:
        doubted.setdefault(doubts(report, result), []).append(result.stratified_by)
    doubted.pop("", None)
    why = [
        cause if len(doubted) == 1 else f"{cause} ({', '.join(names)})"
        for cause, names in doubted.items()
    ]
    measures = table.scales.printed[: 1 if brief else None]
    undefined = [measure.of(stratum).reason for measure in measures for stratum in table.strata]
    return sentences(
        not brief and f"Treated: {arms.column} = {arms.treated}; controls: {arms.control}.",
        arms_note(report, table.scales, with_differences=not (brief and results[0].censoring)),
        brief and table.scales.kind == "numeric" and "The difference is that of the means.",
        results[0].censoring and rmst_note(results[0]),
        not brief
        and report.method.propensity != "none"
        and f"Propensity weights make the arms stand for {population(report, results)}.",
        any(result.outcome_adjusted for result in results) and ADJUSTED,
        tests,
        len(report.results) > 1 and f"Holm p allows for {len(report.results)} such tests.",
        references_note(results),
        why and f"{DOUBT}The p-value may be wrong, because {'; '.join(why)}.",
        reasons([*undefined, *(result.global_.reason for result in results)]),
    )
