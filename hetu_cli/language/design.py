"""From a formula and a stratum's rows to the columns of its design."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np

from hetu_cli.arrays import LARGEST, Floats, beyond_range, count_of
from hetu_cli.errors import ConfigError, DataError, counted, quoted
from hetu_cli.language import curves
from hetu_cli.language.columns import Categories, Scope, as_categories, is_logical, is_text
from hetu_cli.language.evaluate import evaluate, evaluate_numbers
from hetu_cli.language.expression import Expression
from hetu_cli.language.formula import MAX_COLUMNS, Factor, Formula, Term
from hetu_cli.language.gaps import Unlabelled, terms_with_gaps

# A column whose mean is this many SDs from zero loses digits when it is squared or multiplied.
_FAR = 30.0


@dataclass(frozen=True)
class DesignMatrix:
    """The columns beside the intercept."""

    names: list[str]
    terms: list[str]  # the term that each column belongs to
    columns: list[Floats]
    to_user: Floats | None  # coefficients on these columns -> on the formula's; None if the same
    levels: dict[str, list[str]]  # the levels that each categorical factor has here


@dataclass(frozen=True)
class _Monomial:
    """A design column as a constant times powers of atoms. An atom is named by its column."""

    name: str
    powers: Counter[Hashable]
    constant: float = 1.0

    def __mul__(self, other: "_Monomial") -> "_Monomial":
        name = f"{self.name}:{other.name}"
        return _Monomial(name, self.powers + other.powers, self.constant * other.constant)


def build_design(formula: Formula, scope: Scope, place: str) -> DesignMatrix:
    """`place` names the rows in errors, as in `stratum "urban"`."""
    formula = replace(formula, terms=terms_with_gaps(formula, scope))
    builder = _Builder(formula, scope, place)
    plan = [(term, builder.pieces(term)) for term in formula.terms]
    count = sum(prod(map(len, pieces)) for _, pieces in plan)
    if count > MAX_COLUMNS:
        raise ConfigError(
            f"{formula.where} gives {count:,} design columns in {place}; the limit is "
            f"{MAX_COLUMNS:,}.\nUse fewer interactions, or merge rare levels."
        )
    monomials, terms = [], []
    for term, pieces in plan:
        for combination in product(*pieces):
            monomials.append(reduce(_Monomial.__mul__, combination))
            terms.append(":".join(factor.name for factor in term))
    to_user = builder.centre(monomials)
    columns = [builder.compute(monomial) for monomial in monomials]
    levels = {f.name: [c.labels[code] for code in codes] for f, (c, codes) in builder.text.items()}
    return DesignMatrix([monomial.name for monomial in monomials], terms, columns, to_user, levels)


def refuse_identifier(name: str, levels: int, rows: int, place: str) -> None:
    """A column with a level for nearly every row would predict the treatment perfectly."""
    if levels > MAX_COLUMNS or (levels > 20 and levels > rows / 2):
        raise DataError(
            f"{quoted(name)} has {levels:,} different values in the {rows:,} rows of {place}, so "
            f"it looks like an identifier or free text (the limit is {MAX_COLUMNS:,} design "
            "columns).\nTake it out of the covariates and formulas. If it names groups of rows, "
            "use it as cluster."
        )


class _Builder:
    def __init__(self, formula: Formula, scope: Scope, place: str) -> None:
        self.scope, self.place, self.filled = scope, place, formula.filled
        self.present = {frozenset(term) for term in [(), *formula.terms]}
        self.atoms: dict[Hashable, Floats] = {}
        self.text: dict[Factor, tuple[Categories, list[int]]] = {}
        self.numeric: dict[Factor, list[_Monomial]] = {}
        for factor in formula.factors:
            self._read(factor)

    def _read(self, factor: Factor) -> None:
        expression = factor.expression
        powers = _as_monomial(factor.name, expression) if factor.kind == "plain" else None
        if powers is not None and not any(is_text(self.scope.column(n)) for n in expression.names):
            self.atoms |= {n: self.scope.numbers(n) for n in expression.names}
            self.numeric[factor] = [powers]
            return
        scope = Unlabelled(self.scope, self.filled) if len(expression.names) > 1 else self.scope
        if factor.kind in ("plain", "factor"):
            column = evaluate(expression, scope)
            if factor.kind == "factor" or is_text(column):
                self._read_levels(factor, as_categories(column))
                return
        values = column if factor.kind == "plain" and isinstance(column, np.ndarray) else None
        if values is None:
            values = evaluate_numbers(expression, scope)
        self._refuse_non_finite(factor.name, values)
        if factor.raw:
            atom = expression.column or factor
            self.atoms[atom] = values
            self.numeric[factor] = [
                _Monomial(f"{factor.name}[{power}]", Counter({atom: power}))
                for power in range(1, factor.degree + 1)
            ]
            return
        columns = [values]
        if factor.kind == "poly":
            columns = curves.orthogonal_polynomials(values, factor.degree, self.scope.repeats)
        elif factor.kind != "plain":
            columns = curves.spline(values, factor, self.scope.repeats)
        self.numeric[factor] = []
        for index, each in enumerate(columns, 1):
            self.atoms[factor, index] = each
            name = factor.name if factor.kind == "plain" else f"{factor.name}[{index}]"
            self.numeric[factor].append(_Monomial(name, Counter([(factor, index)])))

    def _read_levels(self, factor: Factor, column: Categories) -> None:
        self._refuse_non_finite(factor.name, column.per_row(np.zeros(len(column.labels))))
        codes = column.present()
        rows = count_of(column.codes >= 0, self.scope.repeats)
        refuse_identifier(factor.name, len(codes), rows, self.place)
        self.text[factor] = column, codes

    def pieces(self, term: Term) -> list[list[_Monomial]]:
        """The columns of each factor in a term.

        As in R, a factor leaves out its first level if the term without it is in the model,
        and true and false are a factor's levels.
        """
        pieces = []
        for factor in term:
            has_margin = frozenset(term) - {factor} in self.present
            if factor in self.numeric:
                both = not has_margin and self._is_logical(factor)
                pieces.append(self._false_and_true(factor) if both else self.numeric[factor])
                continue
            column, codes = self.text[factor]
            if has_margin and len(codes) > 1:
                codes = codes[1:]
            names = {code: f"{factor.name}[{column.labels[code]}]" for code in codes}
            pieces.append([_Monomial(names[code], Counter([(factor, code)])) for code in codes])
        return pieces

    def _is_logical(self, factor: Factor) -> bool:
        name = factor.expression.column if factor.kind == "plain" else None
        return factor.condition or (name is not None and is_logical(self.scope.column(name)))

    def _false_and_true(self, factor: Factor) -> list[_Monomial]:
        (true,) = self.numeric[factor]
        self.atoms[factor, "false"] = 1 - self.compute(true)
        false = _Monomial(f"{factor.name}[FALSE]", Counter([(factor, "false")]))
        return [false, replace(true, name=f"{factor.name}[TRUE]")]

    def centre(self, monomials: list[_Monomial]) -> Floats | None:
        """Centre far-off columns before they are multiplied, where the model's span is unchanged.

        The square of a number near 1e8 has no digits left for its curvature. If every power of a
        column comes with the power below, (x - c)^k spans what x^k does, and keeps its digits.
        """
        to_user = None
        everything = [_Monomial("", Counter()), *monomials]
        places = {frozenset(m.powers.items()): i for i, m in reversed(list(enumerate(everything)))}
        multiplied = [atom for m in monomials if m.powers.total() > 1 for atom in m.powers]
        for atom in dict.fromkeys(multiplied):
            values = self.atoms.get(atom)
            if values is None or not abs(values.mean()) > _FAR * values.std() > 0:
                continue
            change = _binomial(everything, places, atom, values.mean())
            if change is not None:
                self.atoms[atom] = values - values.mean()
                to_user = change if to_user is None else to_user @ change
        return to_user

    def compute(self, monomial: _Monomial) -> Floats:
        with np.errstate(all="ignore"):
            powers = [
                self._atom(atom) if power == 1 else self._atom(atom) ** power
                for atom, power in monomial.powers.items()
            ]
            column: Floats = reduce(np.multiply, powers)
            if monomial.constant != 1:
                column = column * monomial.constant
        if monomial.powers.total() > 1 or monomial.constant != 1:
            self._refuse_non_finite(monomial.name, column)
        return column

    def _atom(self, atom: Hashable) -> np.ndarray:
        if atom in self.atoms:
            return self.atoms[atom]
        assert isinstance(atom, tuple)
        factor, code = atom
        return (self.text[factor][0].codes == code).view(np.int8)

    def _refuse_non_finite(self, name: str, values: Floats) -> None:
        if np.isnan(values.min()) or beyond_range(values) is not None:
            count = int(np.count_nonzero(~(np.abs(values) <= LARGEST)))
            raise DataError(
                f"the term {name} is infinite or undefined in {counted(count, 'row')} of "
                f"{self.place}.\nChange the term (log1p(x) is defined at 0, log(x) is not), or "
                "leave those rows out with filter."
            )


def _binomial(
    monomials: list[_Monomial], places: dict[frozenset[Any], int], atom: Hashable, centre: float
) -> Floats | None:
    """Each centred column in terms of the uncentred; None if the model lacks a lower power."""
    change = np.eye(len(monomials))
    for place, monomial in enumerate(monomials):
        power = monomial.powers[atom]
        for fewer in range(1, power + 1):
            lower = places.get(frozenset((monomial.powers - Counter({atom: fewer})).items()))
            if lower is None or power * np.log10(abs(centre) + 1) > 100:
                return None
            scale = monomial.constant / monomials[lower].constant
            change[lower, place] += comb(power, fewer) * (-centre) ** fewer * scale
    return change


def _as_monomial(name: str, expression: Expression) -> _Monomial | None:
    """The expression as a constant times whole powers of columns, if that is what it is."""
    stack: list[tuple[float, Counter[Hashable]]] = []
    for step in expression.steps:
        if step.kind == "name":
            stack.append((1.0, Counter([step.value])))
        elif step.kind == "number":
            stack.append((float(step.value), Counter()))
        elif step.kind == "apply" and step.value in ("*", "/", "^"):
            (right, others), (left, powers) = stack.pop(), stack.pop()
            if step.value == "*":
                stack.append((left * right, powers + others))
            elif step.value == "/" and not others:
                stack.append((left / right, powers))
            elif not others and right.is_integer() and 0 < right * powers.total() <= 12:
                raised = Counter({atom: power * int(right) for atom, power in powers.items()})
                stack.append((left**right, raised))
            else:
                return None
        else:
            return None
        if not 1e-20 < stack[-1][0] < 1e20:
            return None
    constant, powers = stack[0]
    return _Monomial(name, powers, constant) if powers else None
