"""`formula: auto` and the look for a missing term, in the formula's own words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.outcomes import outcome_predictors
from hetu_cli.cohort.sample import screen, take_sample
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.cohort.view import View
from hetu_cli.config.names import written
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.language.design import build_design
from hetu_cli.language.formula import Factor, Formula, column_factor, parse_formula
from hetu_cli.language.tokens import MAX_LENGTH
from hetu_cli.memo import Memo, once
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.pipeline.design import refusals
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.weighting.basis import orthonormalise
from hetu_cli.weighting.candidates import Covariates, Term, standardise
from hetu_cli.weighting.fit import NoFit
from hetu_cli.weighting.likelihood import fit_likelihood
from hetu_cli.weighting.selection import Response, missing_terms, select_terms

MISFIT_ROWS = 20_000


def choose_formula(
    stratum: StratumRows, study: Study, outcome: Outcome, kind: OutcomeKind
) -> Formula:
    """Terms are chosen on the rows that have every covariate. The formula is then like any other,
    so that it gives the same result when it is pasted into a config."""
    screening = screen(stratum, study, outcome)
    sample, names = take_sample(stratum, study, screening), study.config.covariates
    refusals.check_arms(sample.units, stratum.place, screening.missing_values)
    assert sample.formula is not None
    memo: Memo = once(sample.memo, (sample.units.size, *names), dict)
    covariates = _covariates(sample.formula, names, sample.filled, stratum.place, memo)
    terms = select_terms(covariates, _responses(sample.observed, outcome, kind), sample.units, memo)
    spelt = list(map(written, names))
    texts = [_text(term, spelt) for term in terms]
    if len(" + ".join(texts)) > MAX_LENGTH and (len(names) - 1,) == terms[len(names) - 1]:
        texts = [".", *texts[len(names) :]]
    return parse_formula(" + ".join(texts) or "1", sample.formula.where, names)


def find_misfit(
    weighting: Weighting, outcome: Outcome, kind: OutcomeKind, strata: int, place: str
) -> list[str]:
    """Squares and products that the formula lacks, and that predict both treatment and outcome."""
    sample, scores = weighting.sample, weighting.scores
    if sample.formula is None or scores is None or scores.design is None or scores.fit is None:
        return []
    factors, first, columns = _first_order(sample.formula), scores.fit, scores.design.columns
    some = sample.units.some(MISFIT_ROWS)
    units, filled, observed = sample.units.keep(some), sample.filled, sample.observed
    if some is not None:
        filled = filled.keep(some)
        observed = filled if sample.observed is sample.filled else observed.keep(some)
    plain = replace(sample.formula, terms=tuple((factor,) for factor in factors))
    names = [factor.name for factor in factors]
    memo: Memo = once(sample.memo, (units.size, *names), dict)
    try:
        found = missing_terms(
            lambda: first if some is None else fit_likelihood(columns, units, some),
            weighting.terms() if some is None else orthonormalise(columns, units.size, some).q,
            _covariates(plain, names, filled, place, memo),
            _responses(observed, outcome, kind),
            units,
            strata,
            memo,
        )
    except (NoFit, np.linalg.LinAlgError):  # the model leaves nothing to test a term against
        return []
    names = [written(f.name) if f.name == f.expression.column else f.name for f in factors]
    return [_text(term, names) for term in found]


def _responses(view: View, outcome: Outcome, kind: OutcomeKind) -> list[Response]:
    values, *events = outcome_predictors(view, outcome)
    return [Response(values, kind.continuous), *(Response(each, False) for each in events)]


def _covariates(
    formula: Formula, names: Sequence[str], view: View, place: str, memo: Memo
) -> Covariates:
    """These terms of the formula. They are kept for the next outcome unless the rows are many."""

    def standardised() -> Covariates:
        design = build_design(formula, view, place)
        columns: dict[str, list[Floats]] = {}
        for term, column in zip(design.terms, design.columns, strict=True):
            columns.setdefault(term, []).append(column)
        return standardise([columns.get(name, []) for name in names], view.size)

    return once(memo if view.size <= MISFIT_ROWS else None, "covariates", standardised)


def _text(term: Term, names: Sequence[str]) -> str:
    if len(term) == 2 and term[0] == term[1]:
        return f"I({names[term[0]]}^2)"
    return ":".join(names[index] for index in term)


def _first_order(formula: Formula) -> list[Factor]:
    """Each column of the formula once: as it is, or as the formula has it, say as a logarithm."""
    found: dict[str, Factor] = {}
    for factor in formula.factors:
        names = factor.expression.names
        if len(names) != 1 or names[0].startswith(("is_missing(", "learned(")):
            continue
        if factor.kind not in ("plain", "factor") or factor.expression.calls("^", "*"):
            factor = column_factor(names[0], formula.where)
        if names[0] not in found or (factor.expression.column and factor in formula.factors):
            found[names[0]] = factor
    return list(found.values())
