"""The names of things, and the lines that say what ran."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hetu_cli.errors import joined, listed
from hetu_cli.report.text.numbers import share
from hetu_cli.results.design import HEAVY_TRIMMING, Learning, Stratum
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Pair, Result

TARGETS = {
    "ate": "everyone",
    "att": "the treated",
    "atc": "the controls",
    "overlap": "those who could get either treatment",
    "matching": "those whom pair matching would keep",
    "entropy": "the entropy-weighted population",
}
ADJUSTMENTS = {
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "bh": "Benjamini-Hochberg",
    "simultaneous": "simultaneous",
    "none": "none",
}
OVERLAP_RULES = {
    "controls": "controls scored below every treated row",
    "treated": "treated rows scored above every control",
    "both": "controls scored below every treated row and treated rows above every control",
}
_CODE = re.compile(r"[-+.]*\d[-+\d.e]*|[-+.]+|true|false|yes|no|y|n", re.IGNORECASE)


def main_test(report: Report) -> str:
    return "Unadjusted U test" if report.method.propensity == "none" else "Adjusted U test"


def is_weighted(report: Report) -> bool:
    return report.method.propensity != "none" or bool(report.method.sampling_weight)


def is_code(label: str) -> bool:
    """Whether it means nothing without its column, as 0 or yes."""
    return bool(_CODE.fullmatch(label))


def arm_names(report: Report, result: Result, own: bool = False) -> tuple[str, str]:
    """Codes such as 1 and 0 say nothing. Of several treated arms, the result's `own` is named."""
    treated, control = result.arms.treated, result.arms.control
    if is_code(control) or is_code(treated):
        return "Treated", "Controls"
    return "Treated" if report.has_arms and not own else treated, control


def comparison(treated: str, result: Result) -> str:
    """`low vs placebo`."""
    both = f"{treated} vs {result.arms.control}"
    return f"{result.arms.column} = {both}" if is_code(treated) else both


def of_arm(report: Report, treated: str | None) -> str:
    """` (low vs placebo)`, if there are other treated arms."""
    return f" ({comparison(treated, report.results[0])})" if treated and report.has_arms else ""


def variable_name(report: Report, result: Result) -> str:
    """With its treated arm, if there are others."""
    return result.stratified_by + of_arm(report, result.treated)


def of_variable(report: Report, result: Result, word: str = "of") -> str:
    """` of sex`, if the outcome has other results."""
    return f" {word} {variable_name(report, result)}" if report.has_each or report.has_arms else ""


def placed(report: Report, result: Result, label: str) -> str:
    """`sex: women`, if the outcome has other results."""
    return f"{variable_name(report, result)}: {label}" if of_variable(report, result) else label


def is_imputed(report: Report) -> bool:
    """`missing: impute` does nothing to complete data."""
    filled = any(result.imputation and result.imputation.filled for result in report.results)
    return filled or bool(report.config.imputation.column)


def learnings(report: Report) -> dict[str, Learning]:
    """By outcome and treated arm, since their subgroup variables share their learners."""
    return {r.outcome + of_arm(report, r.treated): r.learning for r in report.results if r.learning}


def outcomes(report: Report) -> list[str]:
    return list(dict.fromkeys(result.outcome for result in report.results))


def variables(report: Report) -> list[str]:
    """The subgroup variables in the config's order, with those that were not analysed."""
    names = {each.entry: each.stratified_by for each in report.not_analysed}
    names |= {each.entry: each.stratified_by for each in report.results}
    return [names[entry] for entry in sorted(names)]


def in_words(template: str, result: Result, **given: str) -> str:
    """One of the phrases of the result's kind of outcome."""
    words = {"outcome": result.outcome}
    if time := result.censoring:
        words |= {"time": time.time, "event": time.event, "horizon": f"{time.horizon:,.10g}"}
    return template.format(**words | given)


def codes_note(result: Result) -> str:
    """What became of the event column's other codes."""
    if not ((time := result.censoring) and (time.competing or time.censored_codes)):
        return ""
    competing, censored = (joined(each) or "none" for each in (time.competing, time.censored_codes))
    return f"Codes taken as competing events: {competing}; as censored: {censored}."


def populations_note(report: Report) -> str:
    """Only the controls are common to every comparison."""
    if not report.has_arms or report.method.h == "atc" or report.method.propensity == "none":
        return ""
    return "Each arm's comparison stands for a different population, drawn from its rows."


def called(result: Result, label: str) -> str:
    """A stratum in a sentence. A code such as 0 or yes means nothing without its variable."""
    return (
        f"{result.stratified_by} = {label}"
        if is_code(label) or result.quantile_cuts
        else f'"{label}"'
    )


def all_strata(result: Result) -> list[Stratum]:
    """The strata, and then all of them as one, under a label that none of them has."""
    if result.overall is None:
        return result.strata
    label, taken = result.overall.label, {stratum.label for stratum in result.strata}
    while label in taken:
        label += " (pooled)"
    return [*result.strata, replace(result.overall, label=label)]


def clearest_first(pairs: Sequence[Pair]) -> list[Pair]:
    """By |U - ½| over its SE. A pair that never overlaps has no SE, and is clearest of all."""
    return sorted(
        pairs, key=lambda pair: -round(abs(pair.u.estimate - 0.5), 12) / (pair.u.se or 1e-9)
    )


def rows_line(result: Result) -> str:
    rows = result.rows
    parts = [
        (rows.filtered, "filtered out"),
        (rows.missing, "missing a value"),
        (rows.unassigned, "unassigned"),
        (rows.trimmed, "trimmed"),
    ]
    lost = "".join(f", {count:,} {words}" for count, words in parts if count)
    clusters = f" in {result.clusters:,} clusters" if result.clusters else ""
    return f"{rows.read:,} read{lost}, {rows.analysed:,} analysed{clusters}"


def trimming_rules(report: Report) -> list[str]:
    trimming = report.config.trimming
    rules = [OVERLAP_RULES[trimming.overlap]] if trimming.overlap != "none" else []
    if trimming.threshold == "optimal":
        rules.append("scores beyond the optimal threshold of Crump et al. (2009)")
    elif threshold := trimming.threshold:
        rules.append(f"scores outside {threshold:g} to {1 - threshold:g}")
    return rules


def population(report: Report, results: Sequence[Result] | None = None) -> str:
    """Whom the weighted rows stand for, once trimming has had its say."""
    h, strata = report.method.h, [s for r in results or report.results for s in all_strata(r)]
    lost = max(stratum.trimmed_share for stratum in strata)
    target = TARGETS.get(h, "the population that h defines")
    if not lost:
        return target
    rows = {"att": "the treated", "atc": "the controls"}.get(h, "the rows")
    among = "" if h in ("ate", "att", "atc") else f"{target}, among "
    if lost <= HEAVY_TRIMMING:
        return f"{among}{rows} left after trimming, which took up to {share(lost)} of a stratum"
    threshold = report.config.trimming.threshold
    scores = "less extreme scores"
    if threshold and threshold != "optimal":
        scores = f"scores from {threshold:g} to {1 - threshold:g}"
    return f"{among}only {rows} with {scores}, as trimming took up to {share(lost)} of a stratum"


def strata_definition(report: Report, result: Result, most: int = 4) -> str:
    """How its subgroup variable's strata were made. Each treated arm may have its own quantiles."""
    own = {r.treated: _definition(r, most) for r in report.results if r.entry == result.entry}
    if len(set(own.values())) == 1:
        return own[result.treated]
    return joined([f"{how} for {comparison(arm, result)}" for arm, how in own.items()])


def _definition(result: Result, most: int) -> str:
    by = result.by
    if by.groups:
        groups = [f"{name} ({' '.join(rule.text.split())})" for name, rule in by.groups.items()]
        return listed(groups, most=most, quote=False)
    if result.quantile_cuts is None:
        return f"by {' and '.join(by.columns)}"
    tops = [f"Q{place} up to {cut:.6g}" for place, cut in enumerate(result.quantile_cuts, 1)]
    return f"by quantiles of {by.columns[0]} ({listed(tops, max(most, 6), quote=False)})"


def definitions(report: Report, most: int = 4, only_cuts: bool = False) -> list[str]:
    """Those of the subgroup variables whose strata are not just a column's values."""
    firsts = {result.entry: result for result in reversed(report.results)}
    own = (
        r
        for r in map(firsts.__getitem__, sorted(firsts))
        if r.quantile_cuts or (r.by.groups and not only_cuts)
    )
    return [f"{r.stratified_by}: {strata_definition(report, r, most)}" for r in own]


def adjusted_outcomes(report: Report) -> tuple[list[str], list[str]]:
    """Those that `adjust_outcome` adjusted, and those for which it was skipped."""
    names: tuple[dict[str, None], dict[str, None]] = {}, {}
    for result in report.results if report.method.adjust_outcome else ():
        alike = (r.outcome_adjusted for r in report.about(result.outcome))
        by = f" by {variable_name(report, result)}" if len(set(alike)) > 1 else ""
        names[not result.outcome_adjusted][result.outcome + by] = None
    return list(names[0]), list(names[1])
