"""The short labelled lines that say what ran."""

from collections.abc import Sequence

from hetu_cli.errors import counted, joined, listed
from hetu_cli.report.text.names import (
    adjusted_outcomes,
    all_strata,
    definitions,
    is_imputed,
    learnings,
    placed,
    population,
    strata_definition,
    trimming_rules,
    variables,
)
from hetu_cli.report.text.numbers import enumerated, fixed, share
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Result

CENSORING = "assumed to be independent of the time to the event, within stratum and arm"


def settings(report: Report, details: bool = True) -> list[tuple[str, str]]:
    """What ran, as short labelled lines."""
    arms = report.provenance.treatment
    lines = [("Treated", f"{arms.column} = {treated_arms(report)} (controls: {arms.control})")]
    if report.has_each:
        named = f"by each of {enumerated(variables(report))}"
        lines.append(("Strata", "; ".join([named, *definitions(report, only_cuts=not details)])))
    else:
        lines.append(("Strata", strata_definition(report, report.results[0])))
    lines.append(("Weights", _weights(report)))
    if report.method.selects_terms:
        shown = "; effects are not estimated" if not report.has_effects else ""
        by = "auto and by learners" if learnings(report) else "auto"
        lines.append(("Terms", f"chosen by {by}, which read the outcome to do so{shown}"))
    if learnings(report):
        lines.append(("Learned", learning_line(report)))
    if rules := trimming_rules(report):
        lines.append(("Trimmed", "; ".join(rules)))
    if imputed := imputation_line(report):
        lines.append(("Imputed", imputed))
    if report.has_effects and any(result.censoring for result in report.results):
        lines.append(("Censored", CENSORING))
    if options := _options(report):
        lines.append(("Options", "; ".join(options)))
    if details and (labels := report.provenance.variable_labels):
        lines.append(("Columns", "; ".join(f"{name}: {label}" for name, label in labels.items())))
    return lines


def treated_arms(report: Report) -> str:
    """As the data has them."""
    labels = [label or "" for label in report.config.treatment.arms]
    return f"{joined(labels)} in turn" if report.has_arms else report.provenance.treatment.treated


def chosen_terms(report: Report, designs: Sequence[Result]) -> list[tuple[str, str]]:
    """The formulas that `auto` chose, if they are few."""
    chosen = [
        f"{placed(report, result, stratum.label)}: {stratum.propensity.formula}"
        for result in designs
        for stratum in all_strata(result)
        if stratum.propensity and stratum.propensity.selected
    ]
    if len(chosen) > 4 or sum(map(len, chosen)) > 600:
        chosen = ["--details lists each stratum's formula"]
    return [("" if place else "Chosen", line) for place, line in enumerate(chosen)]


def learning_line(report: Report) -> str:
    """How well the learners did for each outcome."""
    parts = [
        f"R² {fixed(found.r_squared)} for {outcome}, AUC {fixed(found.auc)} for the treatment"
        for outcome, found in learnings(report).items()
    ]
    return f"out of fold, {'; '.join(parts)}"


def imputation_line(report: Report) -> str:
    found = [result.imputation for result in report.results if result.imputation]
    if not found:
        return ""
    column = report.config.imputation.column
    if not is_imputed(report):
        return "nothing, since no covariate was missing"
    filled = max((each.filled for each in found), key=lambda cells: sum(cells.values()))
    cells = listed([f"{count:,} of {name}" for name, count in filled.items()], quote=False)
    most = "up to " if any(each.filled != filled for each in found) else ""
    shares = [each.variance_share for each in found if each.variance_share is not None]
    span = " to ".join(dict.fromkeys(share(f(shares)) for f in (min, max))) if shares else ""
    parts = [
        counted(found[0].count, "copy", "copies") + (f" stacked by {column}" if column else ""),
        f"{most}{counted(sum(filled.values()), 'value')} filled in each ({cells})" if cells else "",
        f"{span} of the variance of U is due to the missing values" if span else "",
        "counts are of one copy",
    ]
    return "; ".join(filter(None, parts))


def _weights(report: Report) -> str:
    method = report.method
    if method.propensity == "none":
        return "no propensity model"
    source = "a logit in each stratum" + (
        ", fitted to balance its terms" if method.fit == "balance" else ""
    )
    if method.propensity == "supplied":
        source = f"the scores in {report.config.propensity.score}"
    return f"{source}, to stand for {population(report)} (h: {method.h})"


def _options(report: Report) -> list[str]:
    method = report.method
    options = [
        f"preset {method.preset}" if method.preset != "paper" else "",
        f"clustered by {method.cluster}" if method.cluster else "",
        f"survey strata {method.survey_stratum}" if method.survey_stratum else "",
        f"sampling weights {method.sampling_weight}" if method.sampling_weight else "",
        f"each row repeated by its count in {method.frequency_weight}"
        if method.frequency_weight
        else "",
    ]
    if report.has_effects:
        adjusted, skipped = adjusted_outcomes(report)
        done, left = (joined(n) if adjusted and skipped else "outcome" for n in (adjusted, skipped))
        options += [
            "small-sample variance" if method.variance == "small_sample" else "",
            f"{done} adjusted for the propensity terms" if adjusted else "",
            f"{left} not adjusted (adjust_outcome was skipped)" if skipped else "",
        ]
    return [option for option in options if option]
