"""What a report shows, in order, at each level of detail. The terminal, the notebook and the page
all lay out this one outline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum

from hetu_cli.errors import joined
from hetu_cli.report.blocks import (
    Answer,
    Block,
    Facts,
    Flow,
    Folded,
    Items,
    Prose,
    Section,
    Warnings,
)
from hetu_cli.report.labels import for_people
from hetu_cli.report.tables.baseline import baseline_tables
from hetu_cli.report.tables.comparisons import MOST_PAIRS, pairs_table, tests_table
from hetu_cli.report.tables.design import (
    design_table,
    detail_tables,
    distinct_designs,
    stratum_title,
    worst_balance_table,
)
from hetu_cli.report.tables.effects import effects_tables
from hetu_cli.report.tables.on_scale import brief_pairs_table, crude_table
from hetu_cli.report.tables.sensitivity import MOST_BOUNDED, sensitivity_tables
from hetu_cli.report.tables.simulation import simulation_tables
from hetu_cli.report.tables.subgroups import subgroup_table
from hetu_cli.report.text.answer import answers, brief_answer, design_answer, question
from hetu_cli.report.text.assumptions import assumptions
from hetu_cli.report.text.measures import Measures, measures_of
from hetu_cli.report.text.methods import methods_paragraph
from hetu_cli.report.text.names import all_strata, of_variable, outcomes, rows_line, variable_name
from hetu_cli.report.text.settings import chosen_terms, settings
from hetu_cli.report.text.warnings import cautions
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.result import Result
from hetu_cli.results.simulation import SimulationReport

MOST_DESIGN_ROWS, MOST_COVARIATES = 12, 5  # on the screen of `hetu fit`


class Level(IntEnum):
    SCREEN, DETAILS, PAGE = range(3)


def outline(report: Document, level: Level) -> Iterator[Section]:
    report = for_people(report)
    assert isinstance(report, Report | SimulationReport)
    warnings = Section("", [Warnings(cautions(report))])
    if isinstance(report, SimulationReport):
        yield warnings
        yield Section(
            "How often each test rejects",
            [*_drawn(level, "rates", report), *simulation_tables(report)],
        )
        yield Section("P-values against the uniform distribution", _drawn(level, "qq", report))
    elif level is Level.SCREEN:
        yield warnings
        yield from _screen(report) if report.has_effects else _design_screen(report)
    else:
        yield from _findings(report, level) if report.has_effects else _design_answers(report)
        yield warnings
        rows = [
            line for o, own in distinct_designs(report).items() for line in _rows(report, own, o)
        ]
        yield Section("", [Facts([*settings(report), *rows])])
        yield from _effects(report, level) if report.has_effects else ()
        yield from _designs(report, level)
    if level is Level.PAGE:
        if isinstance(report, Report):
            yield Section("Assumptions", [Items(assumptions(report))])
        text, references = methods_paragraph(report)
        yield Section("Methods", [Prose(text), Items(references, is_note=True)])


def _drawn(level: Level, name: str, *given: object) -> list[Block]:
    """Only the page has plots, so only it imports them."""
    if level is not Level.PAGE:
        return []
    from hetu_cli.report import illustrations

    return getattr(illustrations, name)(*given)


def _screen(report: Report) -> Iterator[Section]:
    for outcome in outcomes(report):
        results = report.about(outcome)
        measures, table = measures_of(report, outcome), subgroup_table(report, outcome, brief=True)
        blocks: list[Block] = [
            Prose(question(report, results, table.title)),
            brief_answer(report, results, measures),
        ]
        blocks.append(replace(table, title="", note=""))
        if len(results) == 1 and not report.has_each:
            blocks.append(brief_pairs_table(report, results[0], measures))
        yield Section("", [*blocks, Prose(table.note, is_note=True)])
    yield Section(
        "", [Prose("--details adds every model, scale, pair, test and warning.", is_note=True)]
    )


def _design_screen(report: Report) -> Iterator[Section]:
    yield Section("", [Facts(settings(report, details=False))])
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        facts = Facts([*_rows(report, designs, outcome), *chosen_terms(report, designs)])
        tables = (
            design_table(report, designs, MOST_DESIGN_ROWS),
            worst_balance_table(report, designs, MOST_COVARIATES),
        )
        yield Section("", [facts, *filter(None, tables), Answer(design_answer(designs))])
    yield Section(
        "", [Prose("--details adds every stratum's model and balance table.", is_note=True)]
    )


def _design_answers(report: Report) -> Iterator[Section]:
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        rows = "; or ".join(dict.fromkeys(map(rows_line, designs)))
        reading = f"Rows{_which(distinct, outcome)}: {rows}. Effects were not estimated."
        yield Section("", [Answer(design_answer(designs), reading)])


def _findings(report: Report, level: Level) -> Iterator[Section]:
    yield Section("", [*answers(report)])
    for outcome in outcomes(report):
        table = subgroup_table(report, outcome, brief=level is not Level.PAGE)
        yield Section(table.title, _drawn(level, "forest", report, table) or [table])


def _effects(report: Report, level: Level) -> Iterator[Section]:
    for outcome in outcomes(report):
        results, measures = report.about(outcome), measures_of(report, outcome)
        if report.method.propensity != "none":
            yield Section(
                f"Crude and weighted effects on {outcome}", [crude_table(report, results, measures)]
            )
        for result in results:
            yield from _result(report, result, measures, level)


def _result(report: Report, result: Result, measures: Measures, level: Level) -> Iterator[Section]:
    name, on_page = result.outcome + of_variable(report, result, "by"), level is Level.PAGE
    yield Section(
        f"Results for {name}",
        [tests_table(report, result, measures), *effects_tables(report, result, measures)],
    )
    pairs = pairs_table(report, result, measures, MOST_PAIRS if on_page else None)
    yield Section(
        f"{name}: the strata compared", [*_drawn(level, "pairs", report, result, measures), pairs]
    )
    bounds = sensitivity_tables(report, result, MOST_BOUNDED if on_page else None)
    yield Section(f"{name}: hidden confounding", [*_drawn(level, "bounds", result), *bounds])
    what = result.kind.curves or "weighted distributions"
    yield Section(f"{name}: {what} by arm", _drawn(level, "outcomes", report, result, measures))


def _designs(report: Report, level: Level) -> Iterator[Section]:
    yield Section("Table 1", [*baseline_tables(report)])
    distinct = distinct_designs(report)
    for outcome, designs in distinct.items():
        which = _which(distinct, outcome)
        rows = _flows(report, designs) if level is Level.PAGE else ()
        yield Section(
            f"From rows read to rows analysed{which}", [*rows, design_table(report, designs)]
        )
        yield Section(f"Covariate balance{which}", _drawn(level, "balance", report, designs))
        yield Section(
            f"Overlap of propensity scores{which}", _drawn(level, "overlap", report, designs)
        )
        folded: list[Block] = [
            Folded(stratum_title(report, result, stratum), tables)
            for result in designs
            for stratum in all_strata(result)
            if (tables := detail_tables(report, result, stratum))
        ]
        yield Section(f"Models and balance tables{which}", folded)


def _which(distinct: dict[str, list[Result]], outcome: str) -> str:
    return f" (for {outcome})" if len(distinct) > 1 else ""


def _rows(report: Report, designs: Sequence[Result], outcome: str) -> list[tuple[str, str]]:
    which = _which(distinct_designs(report), outcome)
    lines = [(rows_line(flow.result), flow.caption) for flow in _flows(report, designs)]
    return [
        ("" if k else "Rows", f"{line} ({by}){which}" if by else line + which)
        for k, (line, by) in enumerate(lines)
    ]


def _flows(report: Report, designs: Sequence[Result]) -> Iterator[Flow]:
    """One for all the subgroup variables that lose the same rows."""
    alike: dict[object, list[Result]] = {}
    for result in designs:
        alike.setdefault((result.rows, result.clusters, *result.dropped), []).append(result)
    for own in alike.values():
        names = joined([variable_name(report, result) for result in own])
        yield Flow(f"by {names}" if len(alike) > 1 else "", own[0])
