"""Categories that were filled in, modelled so that it cannot matter which label filled them."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.language.columns import Categories, Column, Scope, is_text
from hetu_cli.language.formula import Factor, Formula, Term, column_factor, indicator_name


def terms_with_gaps(formula: Formula, scope: Scope) -> tuple[Term, ...]:
    """Beside `x:g`, add `x:is_missing(g)`: the rows that lack g are then a level of their own."""
    if not formula.filled:
        return formula.terms

    def forms(factor: Factor) -> list[Factor]:
        name, *others = factor.expression.names or [""]
        if others or name not in formula.filled:
            return [factor]
        if factor.kind != "factor" and not is_text(scope.column(name)):
            return [factor]
        return [factor, column_factor(indicator_name(name), formula.where)]

    terms = {frozenset(term): term for term in formula.terms}
    for term in formula.terms:
        for form in product(*map(forms, term)):
            terms.setdefault(frozenset(form), tuple(dict.fromkeys(form)))
    return tuple(terms.values())


@dataclass(frozen=True)
class Unlabelled:
    """A scope in which filled text equals no label, for terms such as `I(x * (g == "a"))`."""

    scope: Scope
    filled: tuple[str, ...]

    @property
    def size(self) -> int:
        return self.scope.size

    @property
    def repeats(self) -> Floats | None:
        return self.scope.repeats

    def column(self, name: str) -> Column:
        column = self.scope.column(name)
        if name not in self.filled or not isinstance(column, Categories) or column.numeric:
            return column
        gaps = self.scope.numbers(indicator_name(name)) == 1
        return replace(
            column,
            codes=np.where(gaps, len(column.labels), column.codes.astype(np.int32)),
            labels=[*column.labels, "(missing)"],
            values=np.append(column.values, np.nan),
        )

    def numbers(self, name: str) -> Floats:
        return self.scope.numbers(name)
