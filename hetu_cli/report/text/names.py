"""The names of things, and the lines that say what ran."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from hetu_cli.errors import listed
from hetu_cli.report.text.numbers import share
from hetu_cli.results.design import HEAVY_TRIMMING, Accounts, DesignResult, Learning, StratumDesign
from hetu_cli.results.effects import Pair, Result
from hetu_cli.results.reports import DesignReport, Report

Analysis = Report | DesignReport
Design = DesignResult | Result
_Stratum = TypeVar("_Stratum", bound=StratumDesign)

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
_CODE = re.compile(r"[-+\d.e]+|true|false|yes|no|y|n|q\d+", re.IGNORECASE)


def main_test(report: Report) -> str:
    return "Unadjusted U test" if report.method.propensity == "none" else "Adjusted U test"


def has_each(report: Analysis) -> bool:
    given = report.provenance.config["stratum"]
    return isinstance(given, dict) and "each" in given


def is_imputed(report: Analysis) -> bool:
    """`missing: impute` does nothing to complete data."""
    filled = any(result.imputation and result.imputation.filled for result in report.results)
    return filled or bool(report.provenance.config["imputation"]["column"])


def learnings(report: Analysis) -> dict[str, Learning]:
    """By outcome, since its subgroup variables share their learners."""
    return {result.outcome: result.learning for result in report.results if result.learning}


def outcomes(report: Analysis) -> list[str]:
    return list(dict.fromkeys(result.outcome for result in report.results))


def variables(report: Analysis) -> list[str]:
    """The subgroup variables in the config's order, with those that were not analysed."""
    names = {each.entry: each.stratified_by for each in report.not_analysed}
    names |= {each.entry: each.stratified_by for each in report.results}
    return [names[entry] for entry in sorted(names)]


def outcome_name(result: Result) -> str:
    """With the label that counts as an event, and for a time, its event and horizon."""
    if found := result.censoring:
        return f"{found.time} to {event_name(result)} (up to {horizon(result)})"
    named = result.positive is None or result.outcome.endswith(f" = {result.positive}")
    return result.outcome if named else f"{result.outcome} = {result.positive}"


def event_name(result: Result) -> str:
    assert result.censoring is not None
    return result.censoring.event + (f" = {result.positive}" if result.positive else "")


def horizon(result: Result) -> str:
    assert result.censoring is not None
    return f"{result.censoring.horizon:,.10g}"


def called(result: Accounts, label: str) -> str:
    """A stratum in a sentence. A code such as 0 or yes means nothing without its variable."""
    return f"{result.stratified_by} = {label}" if _CODE.fullmatch(label) else f'"{label}"'


def with_pooled(strata: Sequence[_Stratum], pooled: _Stratum | None) -> list[_Stratum]:
    """The strata, and then all of them pooled, under a label that none of them has."""
    if pooled is None:
        return list(strata)
    label, taken = pooled.label, {stratum.label for stratum in strata}
    while label in taken:
        label += " (pooled)"
    return [*strata, replace(pooled, label=label)]


def all_strata(result: Design) -> list[StratumDesign]:
    return with_pooled(result.strata, result.overall)


def clearest_first(pairs: Sequence[Pair]) -> list[Pair]:
    """By |U - ½| over its SE. A pair that never overlaps has no SE, and is clearest of all."""
    return sorted(pairs, key=lambda pair: -round(abs(pair.u - 0.5), 12) / (pair.se or 1e-9))


def rows_line(result: Design) -> str:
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


def trimming_rules(report: Analysis) -> list[str]:
    trimming = report.provenance.config["trimming"]
    rules = [OVERLAP_RULES[trimming["overlap"]]] if trimming["overlap"] != "none" else []
    if trimming["threshold"] == "optimal":
        rules.append("scores beyond the optimal threshold of Crump et al. (2009)")
    elif threshold := trimming["threshold"]:
        rules.append(f"scores outside {threshold:g} to {1 - threshold:g}")
    return rules


def population(report: Analysis, results: Sequence[Design] | None = None) -> str:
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
    threshold = report.provenance.config["trimming"]["threshold"]
    scores = "less extreme scores"
    if threshold and threshold != "optimal":
        scores = f"scores from {threshold:g} to {1 - threshold:g}"
    return f"{among}only {rows} with {scores}, as trimming took up to {share(lost)} of a stratum"


def strata_definition(report: Analysis, result: Accounts, most: int = 4) -> str:
    """How one result's strata were made."""
    given: Any = report.provenance.config["stratum"]
    given = given["each"][result.entry] if has_each(report) else given
    if isinstance(given, list):
        return f"by {' and '.join(given)}"
    if given["groups"]:
        groups = [f"{label} ({' '.join(rule.split())})" for label, rule in given["groups"].items()]
        return listed(groups, most=most, quote=False)
    if result.quantile_cuts is None:
        return f"by {given['column']}"
    tops = [f"Q{place} up to {cut:.6g}" for place, cut in enumerate(result.quantile_cuts, 1)]
    return f"by quantiles of {given['column']} ({listed(tops, max(most, 6), quote=False)})"


def definitions(report: Analysis, most: int = 4, only_cuts: bool = False) -> list[str]:
    """Those of the subgroup variables whose strata are not just a column's values."""
    firsts = {result.entry: result for result in reversed(report.results)}
    firsts = {k: r for k, r in firsts.items() if r.quantile_cuts or not only_cuts}
    found = [(firsts[k].stratified_by, strata_definition(report, firsts[k], most)) for k in firsts]
    return [
        f"{name}: {how}"
        for name, how in reversed(found)
        if how.replace(" and ", "/") != f"by {name}"
    ]


def adjusted_outcomes(report: Report) -> tuple[list[str], list[str]]:
    """Those that `adjust_outcome` adjusted, and those for which it was skipped."""
    names: tuple[dict[str, None], dict[str, None]] = {}, {}
    for result in report.results if report.method.adjust_outcome else ():
        alike = (r.outcome_adjusted for r in report.results if r.outcome == result.outcome)
        by = f" by {result.stratified_by}" if len(set(alike)) > 1 else ""
        names[not result.outcome_adjusted][result.outcome + by] = None
    return list(names[0]), list(names[1])


def titled(report: Report | DesignReport, name: str) -> str:
    """A column as a table or plot calls it: by its variable label, if the file has one."""
    return report.provenance.variable_labels.get(name, name)
