"""The subgroup table's note, which says all that a reader needs who has only the table."""

from collections.abc import Iterator

from hetu_cli.errors import joined, listed
from hetu_cli.report.labels import titled
from hetu_cli.report.tables.comparisons import references_note
from hetu_cli.report.tables.design import balance_gap, smd_size
from hetu_cli.report.tables.effects import ADJUSTED
from hetu_cli.report.tables.model import reasons
from hetu_cli.report.text.measures import Measures
from hetu_cli.report.text.names import (
    arm_names,
    called,
    codes_note,
    in_words,
    is_weighted,
    main_test,
    population,
    populations_note,
)
from hetu_cli.report.text.numbers import capital, enumerated, sentences
from hetu_cli.results.design import Stratum
from hetu_cli.results.doubts import doubts_of_row
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result, fullest

DOUBT, NOT_ESTIMABLE = "†", "not estimable"
ESTIMABLE = 5  # the least effective size of an arm whose effect is shown


def is_enough(effective_size: float) -> bool:
    return effective_size >= ESTIMABLE - 1e-9


def is_estimable(stratum: Stratum) -> bool:
    return is_enough(min(stratum.ess_treated, stratum.ess_control))


def overall_of(result: Result) -> Stratum:
    """The model of all rows if the config has one, and otherwise the strata's average."""
    assert result.average is not None
    return result.overall or result.average


def note_of(report: Report, results: list[Result], measures: Measures, brief: bool) -> str:
    """A `brief` one explains only the units and the marks."""
    whole = () if brief else (*_design(report, results), *_columns(report, results, measures))
    return sentences(*whole, *_units(results, measures), *_marks(report, results, measures))


def _design(report: Report, results: list[Result]) -> Iterator[str]:
    first, method = results[0], report.method
    if arm_names(report, first)[1] != first.arms.control:
        treated = joined(list(dict.fromkeys(each.treated for each in results)), "or")
        yield f"Treated: {first.arms.column} = {treated}; controls: {first.arms.control}."
    covariates = [titled(report, name) for name in report.config.covariates]
    if method.propensity == "none":
        yield "No adjustment was made for confounding."
    else:
        named = enumerated(covariates) if len(covariates) <= 20 else f"{len(covariates)} covariates"
        source = f" from {named}" if named and method.propensity == "logit" else ""
        yield f"Propensity weights{source} make the arms stand for {population(report, results)}."
        yield populations_note(report)
    balance = [(row, r, s) for r in results for s in r.strata for row in s.balance]
    if balance:
        row, result, stratum = max(balance, key=lambda each: round(balance_gap(each[0]), 9))
        where = f" ({row.shown}, in {called(result, stratum.label)})"
        yield (
            f"The largest standardised difference{'' if method.propensity == 'none' else ' left'} "
            f"is {smd_size(row)}{where if abs(balance_gap(row)) >= 0.005 else ''}."
        )


def _columns(report: Report, results: list[Result], measures: Measures) -> Iterator[str]:
    if is_weighted(report):
        yield "Counts are unweighted."
    yield "Effective sizes are treated / controls."
    lead = fullest(results)
    by = joined(list(dict.fromkeys(each.stratified_by for each in lead)), "or")
    if lead[0].overall:
        yield "Overall is from one propensity model for all rows."
    else:
        yield f"Overall is the average of the subgroups by {by}."
    wald = f"; the Wald test is of equal {measures.shown.name}s" if measures.shown.test else ""
    test = main_test(report).removesuffix(" U test").lower()
    yield f"The {test} U test asks whether effects tend to be higher in any subgroup{wald}."
    if report.results[1:]:
        yield f"Holm is the U test's p, adjusted for {len(report.results)} tests."
    yield references_note(results)
    if any(each.outcome_adjusted for each in results):
        yield ADJUSTED


def _units(results: list[Result], measures: Measures) -> Iterator[str]:
    shown, kind, first = measures.shown, measures.kind, results[0]
    if shown.in_points:
        yield "Differences are in percentage points."
    if not (time := first.censoring):
        return
    horizons = list(dict.fromkeys(f"{r.censoring.horizon:,.10g}" for r in results if r.censoring))
    template = kind.mean if shown.of == "tested" else f"Each risk is the {kind.risk}."
    yield in_words(template, first, horizon=listed(horizons, quote=False).replace(", ", " or "))
    if shown.of == "hazards":
        used = "all follow-up" if time.horizon_chosen else "follow-up up to then"
        yield f"Hazard ratios {'are cause-specific, and ' if time.competing else ''}use {used}."
    yield codes_note(first)


def _marks(report: Report, results: list[Result], measures: Measures) -> Iterator[str]:
    rows = [(r, s, s.label) for r in results for s in r.strata]
    every = [*rows, *((r, overall_of(r), None) for r in fullest(results))]
    causes = dict.fromkeys(c for r, _, label in every for c in doubts_of_row(report, r, label))
    if causes:
        yield f"{DOUBT} May be wrong, because {joined(list(causes), 'or')}."
    if not all(is_estimable(stratum) for _, stratum, _ in every):
        yield f"{capital(NOT_ESTIMABLE)}: an arm's effective size is under {ESTIMABLE}."
        yield "Its rows still enter the overall row and the p-values."
    shown = measures.shown
    undefined = [shown.at(stratum).reason for _, stratum, _ in every if is_estimable(stratum)]
    tests = (r.tests[key] for r in results for key in ("u", shown.key) if key in r.tests)
    yield reasons([*undefined, *(each.reason for each in tests)])
