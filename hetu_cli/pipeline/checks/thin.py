"""Warnings about too little data: few rows, clusters or events, or an outcome with few values."""

from dataclasses import replace

from hetu_cli.errors import counted, listed
from hetu_cli.notices import Notice, Severity, notice
from hetu_cli.outcomes.detect import MOST_TIES
from hetu_cli.pipeline.checks.case import Case, StratumCase
from hetu_cli.results.design import SMALL_ARM
from hetu_cli.stats.clusters import degrees_of_freedom
from hetu_cli.stats.rare_events import FEW_EVENTS

TINY_ARM = 10  # below this, the small-sample variance is no longer enough
FEW_CLUSTERS = 40
FEW_CLUSTERS_IN_ARM = 10


def small_arm(case: StratumCase) -> Notice | None:
    sizes = {"treated": case.stratum.ess_treated, "control": case.stratum.ess_control}
    small = [f"{size:.1f} {arm}" for arm, size in sizes.items() if size < SMALL_ARM - 1e-9]
    if not small:
        return None
    remove = f"{case.merge} may remove this; no setting will, so report the effective sizes."
    severity: Severity = "serious"
    if not case.small_sample:
        advice = (
            f"P-values may be too small: set test.variance: small_sample to correct them. {remove}"
        )
    elif min(sizes.values()) < TINY_ARM - 1e-9:
        advice = f"Under {TINY_ARM}, even the corrected p-values may be too small. {remove}"
    else:
        severity, advice = "warning", f"The small-sample variance allows for that. {remove}"
    finding = f"The effective size is only {' and '.join(small)} rows (under {SMALL_ARM})."
    return notice("small_arm", severity, finding, advice, _step(case, f"{case.merge} may help."))


def _step(case: Case, otherwise: str) -> str:
    return otherwise if case.small_sample else "Set test.variance: small_sample."


def few_clusters(case: Case) -> Notice | None:
    count = case.result.clusters
    if count is None:
        return None
    if count < FEW_CLUSTERS:
        return _few_clusters(case, f"There are only {count} clusters (under {FEW_CLUSTERS}).")
    strata = [each.diagnostics.clusters for each in case.found.strata if each.diagnostics.clusters]
    df = degrees_of_freedom(strata)
    if df >= FEW_CLUSTERS_IN_ARM - 1 or min(each.fewest for each in strata) < FEW_CLUSTERS_IN_ARM:
        return None
    return _few_clusters(
        case,
        f"A few of the {count:,} clusters hold so much of the weight that they give only {df:.1f} "
        "degrees of freedom.",
    )


def few_clusters_in_arm(case: StratumCase) -> Notice | None:
    clusters = case.diagnostics.clusters
    if not clusters or (case.result.clusters or 0) < FEW_CLUSTERS:
        return None
    if clusters.fewest >= FEW_CLUSTERS_IN_ARM:
        return None
    return _few_clusters(case, f"One arm lies in only {clusters.fewest} clusters.")


def _few_clusters(case: Case, finding: str) -> Notice:
    report = (
        "No setting will remove this: report the number of clusters and the degrees of freedom."
    )
    step = _step(case, "Report their number.")
    if case.small_sample:
        advice = f"The small-sample variance and its degrees of freedom allow for that. {report}"
        return notice("few_clusters", "warning", finding, advice, step)
    advice = f"P-values may be too small: set test.variance: small_sample to correct them. {report}"
    return notice("few_clusters", "serious", finding, advice, step)


def lone_cluster(case: Case) -> Notice | None:
    if not (lone := case.found.overview.lone):
        return None
    return notice(
        "lone_cluster",
        "warning",
        f"{counted(len(lone), 'survey stratum has', 'survey strata have')} a single cluster: "
        f"{listed(lone)}.",
        "Each was centred at the grand mean, which tends to overstate the variance. To remove "
        "this, merge each with a similar survey stratum, with derive.",
    )


def few_events(case: StratumCase) -> Notice | None:
    effects = case.summary.effects
    if not (effects and effects.rare):
        return None
    sizes = {"treated": case.stratum.n_treated, "control": case.stratum.n_control}
    counts = [
        f"{others} of {sizes[arm]:,} {arm} rows {'differs' if others == 1 else 'differ'} from "
        f"{usual:g}"
        for arm, (usual, others) in effects.rare.items()
    ]
    return notice(
        "few_events",
        "serious",
        f"The outcome hardly varies: {', and '.join(counts)} (under {FEW_EVENTS}).",
        "The variance was raised to allow for that, but p-values and intervals are still rough. "
        f"{case.merge} may remove this; no setting will, so report the counts.",
        f"{case.merge} may help.",
    )


def adjustment_skipped(case: Case) -> Notice | None:
    if not (case.study.config.test.adjust_outcome and case.found.families) or case.found.adjusted:
        return None
    why = (
        f"two rows tie with a chance of over {MOST_TIES:.0%}, and adjusting would turn those ties "
        "into false differences"
    )
    skipped = notice(
        "adjustment_skipped",
        "note",
        f"The outcome was not adjusted: {case.found.kind.why_not_adjusted or why}.",
        "To remove this note, set test.adjust_outcome: false.",
    )
    return replace(skipped, from_preset="adjust_outcome" in case.study.preset.brought)
