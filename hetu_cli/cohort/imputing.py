"""`missing: impute`: one copy of a stratum's rows, with its covariates' holes filled."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.outcomes import outcome_predictors
from hetu_cli.cohort.sample import as_used, screen
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import StratumError, quoted
from hetu_cli.language.columns import Column, as_categories, is_missing, is_text, take
from hetu_cli.language.design import refuse_identifier
from hetu_cli.stats.imputation import Covariate, impute
from hetu_cli.stats.units import Units


def imputed(
    stratum: StratumRows, cohort: Cohort, index: int | None, study: Study, outcome: Outcome
) -> StratumRows:
    """The study's copy. All strata pooled are still imputed stratum by stratum, since imputing
    across them would pull their effects together."""
    view, formula = stratum.view, stratum.formula
    # A column that the formula only ever reads through is_missing() is the user's to handle.
    own = set(formula.names) - set(formula.needs) if formula else set()
    names = dict.fromkeys([*study.config.covariates, *(formula.names if formula else ())])
    used = [name for name in names if name not in own]
    # With no terms, only what cannot be imputed costs a row.
    bare = replace(stratum, formula=formula and replace(formula, terms=()))
    usable = screen(bare, study, outcome).usable
    holes = {name: is_missing(as_used(view, name, study)) & usable for name in used}
    if not any(gaps.any() for gaps in holes.values()):
        return stratum

    assert view.rows is not None
    places = cohort.group[view.rows] // 2
    sources, borrowed = {name: np.arange(view.size) for name in used}, set()
    for place in np.unique(places).tolist() if index is None else [index]:
        rows = usable & (places == place)
        if not any(gaps[rows].any() for gaps in holes.values()):
            continue
        chosen, part = np.flatnonzero(rows), view.keep(rows)
        units = Units(int(rows[: stratum.n_treated].sum()), len(chosen))
        where = f"stratum {quoted(cohort.overview.labels[place])}"
        variables = [_variable(part, name, study, holes[name][rows], where) for name in used]
        rng = np.random.default_rng([study.config.test.seed, study.copy, place])
        found, thin = impute(variables, _known(part, study, outcome), units.arms, rng)
        borrowed |= {used[each] for each in thin}
        for name, source in zip(used, found, strict=True):
            sources[name][chosen] = chosen[source]
    counts = {
        name: (int(gaps[: stratum.n_treated].sum()), int(gaps[stratum.n_treated :].sum()))
        for name, gaps in holes.items()
        if gaps.any()
    }
    filled: dict[str, Column] = {name: take(view.column(name), sources[name]) for name in counts}
    view = view.plus(filled)
    return replace(stratum, view=view, imputed=counts, borrowed=sorted(borrowed), memo={})


def _variable(view: View, name: str, study: Study, holes: Bools, where: str) -> Covariate:
    if holes.all():
        raise StratumError(
            f"{quoted(name)} is missing in every row of {where}, so there is nothing to impute it "
            "from.\nTake it out of the covariates, or merge that stratum with another."
        )
    if not (is_text(view.column(name)) or name in study.factor_columns):
        return Covariate(view.numbers(name)[None, :], holes)
    column = as_categories(view.column(name))
    levels = column.present()
    refuse_identifier(name, len(levels), view.size, where)
    return Covariate((column.codes == np.array(levels[1:])[:, None]).astype(float), holes)


def _known(view: View, study: Study, outcome: Outcome) -> Floats:
    """A sampling weight carries what the survey's design knows about a row."""
    weight = study.config.sampling_weight
    design = [np.log(view.numbers(weight))] if weight else []
    return np.array([*outcome_predictors(view, outcome), *design])
