"""`missing: indicator`: fill a covariate in, and give the model a term for where it was missing."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Bools
from hetu_cli.language.columns import Categories, Column
from hetu_cli.language.expression import Expression, Step
from hetu_cli.language.formula import Factor, Formula, indicator_name


def filled(column: Column, gaps: Bools) -> Column:
    """Fill with the median, or the first label, which the design then makes immaterial."""
    if isinstance(column, Categories):
        first = next(iter(column.present()), None)
        if first is None:
            return np.zeros(len(gaps))
        if column.dates:
            codes = column.codes[~gaps]
            first = int(codes[np.argsort(column.values[codes])[(len(codes) - 1) // 2]])
        return replace(column, codes=np.where(gaps, first, column.codes))
    seen = column[~gaps]
    return np.where(gaps, np.quantile(seen, 0.5, method="lower") if len(seen) else 1.0, column)


def with_indicators(formula: Formula, names: list[str]) -> Formula:
    """Add a term for each filled column, and make the formula's own is_missing() use it."""
    added = {name: Step("name", indicator_name(name)) for name in names}

    def rewritten(factor: Factor) -> Factor:
        steps: list[Step] = []
        for step in factor.expression.steps:
            tests = step == Step("apply", "is_missing", 1) and steps[-1].kind == "name"
            if tests and steps[-1].value in added:
                steps[-1] = added[steps[-1].value]
            else:
                steps.append(step)
        return replace(factor, expression=replace(factor.expression, steps=tuple(steps)))

    terms = [tuple(map(rewritten, term)) for term in formula.terms]
    for step in added.values():
        terms.append((Factor(step.value, Expression((step,), step.value, formula.where)),))
    return replace(formula, terms=tuple(dict.fromkeys(terms)), filled=tuple(names))
