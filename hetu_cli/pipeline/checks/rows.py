"""Warnings about which rows are analysed, and in which stratum."""

from hetu_cli.cohort.arms import IN_ANOTHER_ARM
from hetu_cli.cohort.thin import SET_ASIDE
from hetu_cli.config.names import written
from hetu_cli.config.study import Study
from hetu_cli.errors import counted, listed
from hetu_cli.language.columns import fold
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks.case import Case, StratumCase
from hetu_cli.results.design import HEAVY_TRIMMING

IMPUTE_FROM = 0.05

_TARGETS = {"ate": "the rows", "att": "the treated", "atc": "the controls"}


def rows_left_out(case: Case) -> Notice | None:
    """Those with no arm, stratum or weight. The rest are reported stratum by stratum."""
    design = case.result
    within = any(stratum.missing_treated + stratum.missing_control for stratum in design.strata)
    lost = [entry for entry in design.dropped if entry.counted_as in ("missing", "unassigned")]
    lost = [entry for entry in lost if entry.reason not in (IN_ANOTHER_ARM, SET_ASIDE)]
    if not (lost := lost[:-1] if within else lost):
        return None
    causes = "; ".join(f"{entry.count:,} {entry.reason}" for entry in lost)
    return notice(
        "rows_dropped",
        "warning",
        f"{counted(sum(entry.count for entry in lost), 'row')} left out ({causes}).",
        "If that is meant, add a filter that leaves them out, and report how many.",
    )


def rows_incomplete(case: StratumCase) -> Notice | None:
    stratum = case.stratum
    if not (stratum.missing_treated or stratum.missing_control):
        return None
    names = [entry.column for entry in stratum.missing_values if entry.action == "dropped"]
    rule = " and ".join(f"not is_missing({written(name)})" for name in names)
    advice = f"To leave the rows out on purpose, add to filter: {rule}"
    if _covariates_cost(case) > IMPUTE_FROM and case.study.config.can_impute:
        advice = f"Set missing: impute to keep those that lack only a covariate. {advice}"
    return notice(
        "rows_dropped",
        "warning",
        f"{stratum.missing_treated:,} treated and {stratum.missing_control:,} control rows were "
        f"dropped for a missing {listed(names, quote=False)}.",
        f"Find out why values are missing. {advice}",
    )


def _covariates_cost(case: StratumCase) -> float:
    """The share of a stratum's rows that were dropped for a missing covariate alone."""
    each = case.stratum
    rows = each.n_treated + each.n_control + each.trimmed_treated + each.trimmed_control
    return case.diagnostics.imputable / (rows + each.missing_treated + each.missing_control)


def imputation_borrowed(case: StratumCase) -> Notice | None:
    if not (names := case.diagnostics.borrowed):
        return None
    return notice(
        "imputation_borrowed",
        "warning",
        f"An arm has too few values of {listed(names, quote=False)} to impute from, so the whole "
        "stratum was used, with treatment as a predictor.",
        f"{case.merge} may remove this; no setting will, so report it.",
    )


def heavy_trimming(case: StratumCase) -> Notice | None:
    if case.stratum.trimmed_share <= HEAVY_TRIMMING:
        return None
    h = case.study.models.h
    instead = "" if h == "overlap" else " (h: overlap needs none)"
    return notice(
        "heavy_trimming",
        "warning",
        f"Trimming removed {case.stratum.trimmed_share:.0%} of "
        f"{_TARGETS.get(h, 'the target population')}.",
        "The results stand only for those who are left, whose scores are less extreme. Report "
        f"that, or remove trimming{instead}.",
    )


def stratum_uses_outcome(case: Case) -> Notice | None:
    """A baseline value may go into both a change score and the strata. The later value may not."""
    study, outcome = case.study, case.found.outcome
    used = _sources(study, study.strata.names)
    measured_before = _sources(study, [*study.config.covariates, study.config.treatment.column])

    def is_used(column: str) -> bool:
        later = {
            each for each in _sources(study, [column]) if each[0] == "column"
        } - measured_before
        return ("derived", column) in used or bool(later and later <= used)

    if not any(map(is_used, outcome.columns)):
        return None
    return notice(
        "stratum_uses_outcome",
        "serious",
        f"The strata are cut from the outcome, {outcome.name}, so treatment itself moves rows "
        "between them and the effects within them are biased.",
        "Define stratum by something that was measured before treatment.",
    )


def _sources(study: Study, names: list[str]) -> set[tuple[str, str]]:
    columns, derived = study.steps_for(names)
    return {("column", fold(name)) for name in columns} | {("derived", name) for name in derived}
