"""Warnings about a whole result."""

from collections.abc import Iterator
from dataclasses import replace

from hetu_cli.errors import counted
from hetu_cli.notices import Notice, notice
from hetu_cli.results.result import Result


def of_design(result: Result) -> Iterator[Notice]:
    for each in result.omitted:
        rows = counted(each.n_treated + each.n_control, "row")
        finding = f"It was set aside, with its {rows}: {each.reason}"
        advice = "Merge it with another stratum, or report that it was not tested."
        yield replace(notice("stratum_omitted", "warning", finding, advice), stratum=each.label)
    if (time := result.censoring) and time.horizon_chosen:
        yield notice(
            "horizon_chosen",
            "warning",
            f"The horizon is {time.horizon:.10g}, up to which every arm has 5 rows at risk.",
            "Fix it in advance, as the outcome's horizon. Hazard ratios now use all follow-up, and "
            "would then stop there.",
            "Fix it in advance, as the outcome's horizon.",
        )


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
