"""The sentences that say what ran and what it found."""

from collections import defaultdict
from collections.abc import Sequence

from hetu_cli.errors import listed
from hetu_cli.notices import Notice
from hetu_cli.report import formats
from hetu_cli.results.design import DesignResult
from hetu_cli.results.effects import Pair, Result
from hetu_cli.results.reports import DesignReport, Report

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


def main_test(report: Report) -> str:
    return "Unadjusted U test" if report.method.propensity == "none" else "Adjusted U test"


def clearest_first(pairs: Sequence[Pair]) -> list[Pair]:
    """By |U - ½| over its SE. A pair that never overlaps has no SE, and is clearest of all."""
    return sorted(pairs, key=lambda pair: -round(abs(pair.u - 0.5), 12) / (pair.se or 1e-9))


def verdict(report: Report, result: Result) -> str:
    """The answer, in one sentence."""
    test, alpha = result.global_, report.method.alpha
    effect = f"the effect of {report.provenance.treatment.column} on {result.outcome}"
    if test.p_value is None:
        return f"Whether {effect} differs between strata cannot be tested: {test.reason}."
    shown = formats.p_value(test.p_value).replace("<", "< ")
    figure = f"p {shown}" if "<" in shown else f"p = {shown}"
    evidence = "Evidence" if test.p_value <= alpha else "No evidence"
    level = formats.percent(alpha)
    return f"{evidence} at the {level} level that {effect} differs between strata ({figure})."


def reading(report: Report, result: Result) -> str:
    """Which way the clearest pair points, and what a large p-value does not show."""
    pair, p = clearest_first(result.pairwise)[0], result.global_.p_value
    u = formats.probability(pair.u, pair.se)
    lead = "U" if len(result.pairwise) == 1 else "The clearest pair's U"
    significant = p is not None and p <= report.method.alpha
    if float(u) == 0.5:
        text = f"{lead} is {u}, which points neither way."
    else:
        side, larger, smaller = "above", pair.second, pair.first
        if pair.u < 0.5:
            side, larger, smaller = "below", pair.first, pair.second
        text = (
            f"{lead} is {u}, {side} 0.5: the effect (treated minus control) "
            f'{"tends to be" if significant else "looks"} higher in "{larger}" than in "{smaller}"'
        )
        certain = pair.p_adjusted is not None and pair.p_adjusted <= report.method.alpha
        text += "." if certain or p is None else ", but that could be chance."
    if p is not None and not significant:
        text += " This does not show that the effects are equal."
    return text


def rows_line(result: DesignResult | Result) -> str:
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


def trimming_rules(report: Report | DesignReport) -> list[str]:
    trimming = report.provenance.config["trimming"]
    rules = [OVERLAP_RULES[trimming["overlap"]]] if trimming["overlap"] != "none" else []
    if trimming["threshold"] == "optimal":
        rules.append("scores beyond the optimal threshold of Crump et al. (2009)")
    elif threshold := trimming["threshold"]:
        rules.append(f"scores outside {threshold:g} to {1 - threshold:g}")
    return rules


def strata_definition(report: Report | DesignReport) -> str:
    given, cuts = report.provenance.config["stratum"], report.provenance.quantile_cuts
    if "each" in given and isinstance(given, dict):
        return "by each of " + ", ".join(dict.fromkeys(r.stratified_by for r in report.results))
    if isinstance(given, list):
        return f"by {' and '.join(given)}"
    if given["groups"]:
        groups = [f"{label} ({' '.join(rule.split())})" for label, rule in given["groups"].items()]
        return listed(groups, most=4, quote=False)
    if cuts is None:
        return f"by {given['column']}"
    tops = [f"Q{place} up to {cut:.6g}" for place, cut in enumerate(cuts, 1)]
    return f"by quantiles of {given['column']} ({listed(tops, quote=False)})"


def settings(report: Report | DesignReport) -> list[tuple[str, str]]:
    """What ran, as short labelled lines."""
    method, arms = report.method, report.provenance.treatment
    lines = [("Treated", f"{arms.column} = {arms.treated} (controls: {arms.control})")]
    lines.append(("Strata", strata_definition(report)))
    source = {
        "logit": "a logit in each stratum",
        "supplied": f"the scores in {report.provenance.config['propensity']['score']}",
    }.get(method.propensity)
    target = f", to stand for {TARGETS[method.h]}" if method.h in TARGETS else ""
    lines.append(
        ("Weights", f"{source}{target} (h: {method.h})" if source else "no propensity model")
    )
    if rules := trimming_rules(report):
        lines.append(("Trimmed", "; ".join(rules)))
    tests = isinstance(report, Report)
    options = [
        method.cluster and f"clustered by {method.cluster}",
        method.sampling_weight and f"sampling weights {method.sampling_weight}",
        tests and method.variance == "small_sample" and "small-sample variance",
        tests and method.adjust_outcome and "outcome adjusted for the propensity terms",
    ]
    if any(options):
        lines.append(("Options", "; ".join(option for option in options if option)))
    return lines


def grouped_warnings(warnings: Sequence[Notice]) -> dict[str, list[str]]:
    """Messages by code. One that holds for every outcome is given once, without naming them."""
    outcomes: dict[tuple[str, str | None, str], list[str]] = defaultdict(list)
    for notice in warnings:
        outcomes[notice.code, notice.stratum, notice.message] += filter(None, [notice.outcome])
    everyone = {name for names in outcomes.values() for name in names}
    grouped: dict[str, list[str]] = defaultdict(list)
    for (code, stratum, message), names in outcomes.items():
        about = [f'Stratum "{stratum}"'] if stratum is not None else []
        about += [listed(names, quote=False)] if 0 < len(names) < len(everyone) else []
        grouped[code].append(f"{', '.join(about)}: {message}" if about else message)
    return grouped
