"""`missing: indicator`: fill a covariate in, and give the model a term for where it was missing."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Bools, Floats, at_ranks, count_of
from hetu_cli.language.columns import Categories, Column
from hetu_cli.language.expression import Expression, Step
from hetu_cli.language.formula import Factor, Formula, indicator_name


def filled(column: Column, gaps: Bools, repeats: Floats | None) -> Column:
    """Fill with the median, or the first label, which the design then makes immaterial."""
    if gaps.all():
        return np.zeros(len(gaps)) if isinstance(column, Categories) else np.ones(len(gaps))

    def median(values: Floats) -> float:
        middle = (count_of(~gaps, repeats) - 1) // 2
        return at_ranks(values[~gaps], [middle], None if repeats is None else repeats[~gaps])[0]

    if not isinstance(column, Categories):
        return np.where(gaps, median(column), column)
    code = column.present()[0]
    if column.dates:
        code = int(np.argmax(column.values == median(column.per_row(column.values))))
    return replace(column, codes=np.where(gaps, code, column.codes))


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
