"""The tables of one result's strata: their arms and their effects."""

from collections.abc import Sequence

from hetu_cli.errors import joined
from hetu_cli.report.tables.model import Cell, Column, Table, number, reasons, table
from hetu_cli.report.text.measures import Measure, Measures
from hetu_cli.report.text.names import (
    all_strata,
    called,
    codes_note,
    in_words,
    is_weighted,
    of_variable,
)
from hetu_cli.report.text.numbers import interval, percent, probability, sentences
from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result
from hetu_cli.scales.mann_whitney import MANN_WHITNEY
from hetu_cli.stats.inference import Estimate
from hetu_cli.stats.units import ARMS

ADJUSTED = (
    "Differences are of the outcome less the covariates' part; arm means are of the outcome as "
    "given."
)
_ARMS = ["Treated", "Controls"]


def ci_column(report: Report) -> Column:
    return Column(f"{percent(1 - report.method.alpha)} CI", follows=True)


def estimate_cells(measure: Measure, found: Estimate) -> list[Cell]:
    return [number(measure.estimate, found), number(measure.interval, found)]


def probability_cells(found: Estimate) -> list[Cell]:
    return [
        number(probability, found.estimate, found.se),
        probability_span(found.se, found.ci_low, found.ci_high),
    ]


def probability_span(se: float, *ends: float | None) -> Cell:
    return number(lambda *both: interval(*(probability(end, se) for end in both)), *ends)


def arm_cells(measures: Measures, stratum: Stratum) -> list[Cell]:
    """`events/N (risk)` or `mean (N)`, for each arm."""
    sizes, main = (stratum.n_treated, stratum.n_control), measures.main
    if risk := measures.risk:
        arms = zip(stratum.events, sizes, of_arms(stratum, "risk"), strict=True)
        return [number(lambda k, n, p: f"{k:,}/{n:,} ({risk.number(p)}%)", *arm) for arm in arms]
    means = zip(of_arms(stratum, "mean"), sizes, strict=True)
    return [number(lambda mean, n: f"{main.number(mean)} ({n:,})", *arm) for arm in means]


def of_arms(stratum: Stratum, what: str) -> list[float]:
    return [stratum.effects[f"{arm}_{what}"].estimate for arm in ARMS]


def arms_note(report: Report, result: Result, measures: Measures) -> str:
    weighted = "weighted " if is_weighted(report) else ""
    if not measures.risk:
        return f"Arms show the {weighted}mean (N)."
    risk = in_words(measures.kind.risk, result)
    return f"Arms show events/N ({weighted}{risk}). Risk differences are in percentage points."


def effects_tables(report: Report, result: Result, measures: Measures) -> list[Table]:
    """Two, so that each fits a terminal."""
    strata, ci, kind = all_strata(result), ci_column(report), measures.kind
    where = f" in each stratum{of_variable(report, result)}"
    first, second = (in_words(title, result) + where for title in kind.titles)
    arms, note = [arm_cells(measures, s) for s in strata], arms_note(report, result, measures)
    if not measures.risk:
        ranks = [stratum.effects[MANN_WHITNEY.key] for stratum in strata]
        rows = [
            [s.label, *a, *probability_cells(u)]
            for s, a, u in zip(strata, arms, ranks, strict=True)
        ]
        lowers = "Mann-Whitney above 0.5 means that treatment lowers the outcome."
        note = sentences(note, lowers, reasons(each.reason for each in ranks))
        medians = sentences(
            "The median difference is that of a treated outcome less a control's.",
            "Many outcomes tie, so it moves in whole steps." if measures.stepped else "",
            ADJUSTED if result.outcome_adjusted else "",
        )
        return [
            table(first, ["Stratum"], [*_ARMS, MANN_WHITNEY.name, ci], rows, note),
            _on_scales(second, ci, strata, measures.each, medians),
        ]
    (main, *rest), ratios = measures.each, "Ratios are treated over controls."
    if main is measures.risk:
        return [
            _on_scales(first, ci, strata, [main], note, arms),
            _on_scales(second, ci, strata, rest, ratios),
        ]
    means: list[list[Cell]] = [[number(main.number, m) for m in of_arms(s, "mean")] for s in strata]
    return [
        _on_scales(first, ci, strata, [main], in_words(kind.mean, result), means),
        _on_scales(
            second,
            ci,
            strata,
            rest,
            sentences(note, ratios, _crossing(result), codes_note(result)),
            arms,
        ),
    ]


def _crossing(result: Result) -> str:
    crossed = [called(result, stratum.label) for stratum in result.strata if stratum.curves_cross]
    return (
        f"The curves cross in {joined(crossed)}, which one hazard ratio hides." if crossed else ""
    )


def _on_scales(
    title: str,
    ci: Column,
    strata: Sequence[Stratum],
    shown: Sequence[Measure],
    note: str,
    arms: Sequence[list[Cell]] = (),
) -> Table:
    """Beside the `arms`, the first measure needs no more name than "Difference"."""
    columns: list[str | Column] = [
        each for measure in shown for each in (Column(measure.header), ci)
    ]
    rows = [
        [
            s.label,
            *(arms[k] if arms else ()),
            *(c for m in shown for c in estimate_cells(m, m.at(s))),
        ]
        for k, s in enumerate(strata)
    ]
    why = reasons(measure.at(stratum).reason for measure in shown for stratum in strata)
    columns = [*_ARMS, "Difference", *columns[1:]] if arms else columns
    return table(title, ["Stratum"], columns, rows, sentences(note, why))
