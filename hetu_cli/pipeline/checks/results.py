"""Warnings about a whole result."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches

from hetu_cli.config.schema import Label
from hetu_cli.errors import counted, listed, quoted
from hetu_cli.notices import Notice, notice
from hetu_cli.pipeline.checks.case import Case
from hetu_cli.results.result import Result


def horizon_chosen(case: Case) -> Notice | None:
    outcome, step = case.found.outcome, "Fix it in advance, as the outcome's horizon."
    if not outcome.horizon_set_by:
        return None
    return notice(
        "horizon_chosen",
        "warning",
        f"The horizon is {outcome.horizon:.10g}, about where stratum {outcome.horizon_set_by} runs "
        "short of rows at risk.",
        f"{step} Hazard ratios now use all follow-up, and would then stop there.",
        step,
    )


def labels_unmatched(case: Case) -> Notice | None:
    """Words for a column that is not used do no harm, unless they were meant for one that is."""
    study, arms, labels = case.study, case.result.arms, case.study.config.labels
    known = {*study.uses, *study.file_columns, *study.derive, case.result.stratified_by}
    found = [
        f"{quoted(name)} is no column in use; {quoted(close[0])} is."
        for name in labels
        if name not in known and (close := get_close_matches(name, known - set(labels), 1, 0.85))
    ]
    levels = {arms.column: [arms.treated, arms.control]} if not study.has_arms else {}
    levels[case.result.stratified_by] = case.result.shown
    for name, own in levels.items():
        given = labels.get(name, Label())
        if given.levels and all(given.place(label) is None for label in own):
            found.append(f"none of the levels under {quoted(name)} occurs: it has {listed(own)}.")
    finding, advice = (
        " ".join(f"In labels, {each}" for each in found),
        "Spell them as the data does.",
    )
    return notice("unmatched_label", "warning", finding, advice) if found else None


def of_design(result: Result) -> Iterator[Notice]:
    for each in result.omitted:
        rows = counted(each.n_treated + each.n_control, "row")
        finding = f"It was set aside, with its {rows}: {each.reason}"
        advice = "Merge it with another stratum, or report that it was not tested."
        yield replace(notice("stratum_omitted", "warning", finding, advice), stratum=each.label)


def of_effects(result: Result) -> Iterator[Notice]:
    if result.test.p_value is None:
        finding = f"There is no global p-value, because {result.test.reason}."
        advice = "No setting will remove this: check the outcome, and report the effects alone."
        yield notice("undefined_result", "warning", finding, advice)
    if result.overall and result.average:
        key = result.scale.key if result.scale.kernel else "mean_difference"
        own, average = result.overall.effects[key], result.average.effects[key]
        if (own.estimate < (average.ci_low or own.estimate)) or (
            own.estimate > (average.ci_high or own.estimate)
        ):
            given = notice(
                "overall_disagrees",
                "serious",
                f"One model for all rows gives {own.estimate:.4g}, outside the interval of the "
                f"strata's average ({average.ci_low:.4g} to {average.ci_high:.4g}).",
                "Remove propensity.overall to show the average, or give its formula the subgroup "
                "variable.",
            )
            yield replace(given, stratum=result.overall.label, pooled=True)
    for stratum in result.strata if result.scale.of == "hazards" else ():
        if stratum.curves_cross:
            finding = "The arms' curves cross, which one hazard ratio hides."
            advice = "Show the curves (--html), and use scale: mean_difference or risk_difference."
            yield replace(notice("curves_cross", "warning", finding, advice), stratum=stratum.label)
