"""The warnings about a design: one for each code and stratum, each saying what to do."""

from collections.abc import Iterator

from hetu_cli.config.schema import Analysis
from hetu_cli.errors import counted, listed
from hetu_cli.notices import Notice
from hetu_cli.pipeline.estimate import Estimates
from hetu_cli.results.design import DesignResult, StratumDesign
from hetu_cli.results.effects import Result

HEAVIEST_ROW = 0.10
SMALL_ARM = 30
IMBALANCE = 0.10
FEW_CLUSTERS = 40
FEW_CLUSTERS_IN_ARM = 10

_Found = Iterator[tuple[str, str]]


def design_notices(result: DesignResult, estimates: Estimates, config: Analysis) -> list[Notice]:
    strata = estimates.strata + (estimates.overall.strata if estimates.overall else [])
    notices = [Notice(code, text, result.outcome) for code, text in _whole_study(result)]
    designs = [*result.strata, *filter(None, [result.overall])]
    enough_clusters = (result.clusters or 0) >= FEW_CLUSTERS
    for design, stratum in zip(designs, (each.description for each in strata), strict=True):
        found = [*_missing(design), *_model(design), *_weights(design, config), *_balance(design)]
        fewest = stratum.clusters.fewest if stratum.clusters else 0
        if enough_clusters and fewest < FEW_CLUSTERS_IN_ARM:
            text = (
                f"One arm lies in only {fewest} clusters, so this stratum's standard errors may be "
                "too small. Merge it with another stratum."
            )
            found.append(("few_clusters", text))
        notices += [Notice(code, text, result.outcome, design.label) for code, text in found]
    return notices


def result_notices(result: Result) -> Iterator[Notice]:
    if result.global_.p_value is None:
        text = f"There is no global p-value, because {result.global_.reason}. Check the outcome."
        yield Notice("undefined_result", text, result.outcome)


def _whole_study(result: DesignResult) -> _Found:
    within = sum(stratum.missing_treated + stratum.missing_control for stratum in result.strata)
    lost = [entry for entry in result.dropped if entry.counted_as in ("missing", "unassigned")]
    if lost := lost[:-1] if within else lost:  # the last is reported stratum by stratum
        causes = "; ".join(f"{entry.count:,} {entry.reason}" for entry in lost)
        total = counted(sum(entry.count for entry in lost), "row")
        yield "rows_dropped", f"{total} left out ({causes}). If that is meant, say so with filter."
    if result.clusters is not None and result.clusters < FEW_CLUSTERS:
        yield (
            "few_clusters",
            f"There are only {result.clusters} clusters (under {FEW_CLUSTERS}), so p-values may "
            "be too small. Treat borderline results with caution, and check the level at your "
            "sizes with hetu simulate.",
        )


def _missing(stratum: StratumDesign) -> _Found:
    if stratum.missing_treated or stratum.missing_control:
        names = [entry.column for entry in stratum.missing_values if entry.action == "dropped"]
        yield (
            "rows_dropped",
            f"{stratum.missing_treated:,} treated and {stratum.missing_control:,} control rows "
            f"were dropped for a missing {listed(names, quote=False)}. Check why values are "
            "missing; missing: indicator keeps rows that lack only a covariate.",
        )


def _model(stratum: StratumDesign) -> _Found:
    model = stratum.propensity
    if model and model.dropped_terms:
        yield (
            "aliased_terms",
            f"Dropped from the model: {listed(model.dropped_terms, quote=False)} (constant, absent "
            "or determined by other terms in these rows). The scores are unaffected; to silence "
            "this, give the stratum a formula without them.",
        )
    if model and model.separated_rows:
        yield (
            "separation",
            f"{listed(model.separated_terms, quote=False) or 'The model'} predicts the arm of "
            f"{counted(model.separated_rows, 'row')} perfectly, so their scores are 0 or 1 and the "
            "other arm has no row like them. Merge rare levels, drop the term, or trim.",
        )


def _weights(stratum: StratumDesign, config: Analysis) -> _Found:
    sizes = {"treated": stratum.n_treated, "control": stratum.n_control}
    shares = {"treated": stratum.max_weight_treated, "control": stratum.max_weight_control}
    # Equal weights in an arm of under ten rows are a small arm, not an extreme weight.
    heavy = [
        f"{share:.0%} of the {arm} weight"
        for arm, share in shares.items()
        if share > max(HEAVIEST_ROW, 1 / sizes[arm]) + 1e-9
    ]
    if heavy:
        advice = "Trim with trimming.threshold, or use h: overlap."
        yield (
            "extreme_weights",
            f"One row holds {', and one '.join(heavy)}, so the result leans on it. "
            f"{advice if stratum.propensity else 'Check its sampling weight.'}",
        )
    effective = {"treated": stratum.ess_treated, "control": stratum.ess_control}
    small = [f"{size:.1f} {arm}" for arm, size in effective.items() if size < SMALL_ARM - 1e-9]
    if small:
        advice = "Set test.variance: small_sample, or merge strata."
        if config.test.variance == "small_sample":
            advice = "The small_sample variance is in use; merging strata would help further."
        yield (
            "small_arm",
            f"The effective size is only {' and '.join(small)} rows (under {SMALL_ARM}), so "
            f"p-values may be too small. {advice}",
        )


def _balance(stratum: StratumDesign) -> _Found:
    rows = [(row.after.smd, row.name) for row in stratum.balance if row.after.smd is not None]
    rows.sort(key=lambda row: -round(abs(row[0]), 9))
    off = [
        f"{name} ({smd:+.{2 + (abs(smd) < 0.105)}f})" for smd, name in rows if abs(smd) > IMBALANCE
    ]
    # Without an SD there is no standardised difference, but a gap in the distributions still shows.
    off += [
        f"{row.name} (KS {row.after.ks:.2f})"
        for row in stratum.balance
        if row.after.smd is None and (row.after.ks or 0) > IMBALANCE
    ]
    if off:
        model = stratum.propensity
        advice = "Add terms for them to the formula, or use h: overlap."
        if model is None:
            advice = "Unless treatment was randomised, give a propensity formula."
        elif model.formula is None:
            advice = "Revise the model that made the scores."
        yield (
            "imbalance",
            f"Standardised differences over {IMBALANCE} {'remain' if model else 'exist'} in "
            f"{listed(off, most=4, quote=False)}. {advice}",
        )
