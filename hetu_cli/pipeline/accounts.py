"""The design of one outcome's analysis as the report has it, with every row accounted for."""

from collections.abc import Sequence
from dataclasses import replace

from hetu_cli.cohort.cohort import Dropped
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.stratum import Summary
from hetu_cli.results.design import Rows, Stratum
from hetu_cli.results.result import Censoring, Result


def design_result(found: Estimates) -> Result:
    overview, strata = found.overview, found.strata
    designs = [_titled(design, overview.titles) for design in _with_absent_levels(strata)]
    missing = sum(design.missing_treated + design.missing_control for design in designs)
    trimmed = sum(design.trimmed_treated + design.trimmed_control for design in designs)
    dropped = [
        *overview.dropped,
        Dropped(
            "sampling weight is zero", "unassigned", sum(s.diagnostics.weightless for s in strata)
        ),
        Dropped("missing a value that the analysis needs", "missing", missing),
        Dropped("trimmed on the propensity score", "trimmed", trimmed),
    ]
    totals = dict.fromkeys(["filtered", "missing", "unassigned", "trimmed"], 0)
    for entry in dropped:
        totals[entry.counted_as] += entry.count
    analysed = sum(design.n_treated + design.n_control for design in designs)
    outcome, overall, censoring = found.outcome, found.overall, None
    if outcome.event and outcome.horizon:
        censoring = Censoring(
            outcome.column,
            outcome.event,
            outcome.horizon,
            horizon_chosen=bool(outcome.horizon_set_by),
            competing=list(outcome.competing or ()),
            censored_codes=list(found.kind.censored_codes),
        )
    return Result(
        outcome=outcome.name,
        kind=found.kind,
        positive=outcome.positive,
        censoring=censoring,
        rows=Rows(read=overview.read, analysed=analysed, **totals),
        dropped=[entry for entry in dropped if entry.count],
        clusters=found.clusters,
        strata=designs,
        overall=_titled(overall.strata[0].design, overview.titles) if overall else None,
        by=found.study.strata,
        arms=overview.arms,
        arm=found.study.arm,
        shown=overview.shown,
        trend_along=[k for k in overview.shown if k in overview.labels and overview.has_trend],
        omitted=overview.omitted,
        entry=found.study.entry,
        ordered=overview.ordered,
        quantile_cuts=overview.cuts,
        imputation=found.imputation,
        learning=None if isinstance(found.learning, str) else found.learning,
    )


def _titled(design: Stratum, titles: dict[str, str]) -> Stratum:
    if not titles:
        return design
    balance = [replace(row, variable_label=titles.get(row.covariate)) for row in design.balance]
    return replace(design, balance=balance)


def _with_absent_levels(strata: Sequence[Summary]) -> list[Stratum]:
    """A level that other strata have and this one lacks counts among its dropped terms."""
    everywhere: dict[str, dict[str, None]] = {}
    for stratum in strata:
        for factor, levels in stratum.diagnostics.levels.items():
            everywhere.setdefault(factor, {}).update(dict.fromkeys(levels))
    designs = []
    for stratum in strata:
        design, model = stratum.design, stratum.design.propensity
        absent = [
            f"{factor}[{level}]"
            for factor, levels in stratum.diagnostics.levels.items()
            for level in sorted(everywhere[factor].keys() - set(levels))
        ]
        if absent and model is not None:
            model = replace(model, dropped_terms=[*model.dropped_terms, *absent])
        designs.append(replace(design, propensity=model))
    return designs
