"""The parser of R-style formulas: from text to a list of terms, before any data is touched."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb
from typing import NoReturn

from hetu_cli.errors import quoted, suggestion
from hetu_cli.language.expression import FUNCTIONS, Expression, Step, open_list, read_expression
from hetu_cli.language.tokens import Token, Tokens

MAX_COLUMNS = 1_000
# The columns that `formula: learned` can add: each learner's prediction, and its term's name.
LEARNED = {each: f"learned({each})" for each in ("log_odds", "control_outcome", "treated_outcome")}

# The named arguments of each function that only a formula has, in their positional order.
_OPTIONS = {
    "factor": [],
    "C": [],
    "poly": ["degree", "raw"],
    "bs": ["df", "knots", "degree"],
    "ns": ["df", "knots"],
}


@dataclass(frozen=True)
class Factor:
    """What a term multiplies: an expression, as it is or as categories, polynomials or splines."""

    name: str = field(compare=False)
    expression: Expression
    kind: str = "plain"
    degree: int = 1
    df: int | None = None
    knots: tuple[float, ...] = ()
    raw: bool = False
    condition: bool = field(default=False, compare=False)  # R reads one as two categories

    @property
    def width(self) -> int:
        """Its columns, if it is numeric."""
        return self.df or self.degree + len(self.knots)

    @property
    def needs(self) -> list[str]:
        """The columns it cannot do without: those that it does not itself test with is_missing."""
        tested = {operands[0].value for operands in self.expression.operands("is_missing")}
        return [name for name in self.expression.names if name not in tested]


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    text: str
    where: str
    terms: tuple[Term, ...]
    response: str | None
    mentioned: tuple[str, ...]  # every column it names, even in a term that it takes away
    filled: tuple[str, ...] = ()  # the columns that were filled in, each beside an indicator

    @cached_property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for f in self.factors for name in f.expression.names))

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.needs))

    def plus(self, names: Sequence[str]) -> "Formula":
        """With a term for each of these columns."""
        added = [(column_factor(name, self.where),) for name in names]
        text = " + ".join([*([self.text] if self.terms else []), *names]) or "1"
        return replace(self, text=text, terms=(*self.terms, *added))


def column_factor(name: str, where: str) -> Factor:
    return Factor(name, Expression((Step("name", name),), name, where))


def indicator_name(column: str) -> str:
    """The column that says where a filled column was missing."""
    return f"is_missing({column})"


def parse_formula(text: str, where: str, covariates: Sequence[str] = ()) -> Formula:
    """`covariates` are what `.` stands for. The intercept is implied."""
    tokens, response = Tokens(text, where), None
    if tokens.peek().kind == "name" and tokens.peek(1).kind == "~":
        response = tokens.take().value
    tokens.accept("~")
    _refuse_random_effects(tokens)
    parser = _Parser(tokens, covariates)
    found = parser.sum()
    tokens.expect("end")
    factors = list(parser.factors)
    terms = [
        tuple(factors[bit] for bit in range(term.bit_length()) if term >> bit & 1)
        for term in sorted(found, key=int.bit_count)
        if term
    ]
    columns = 0
    for term in terms:
        width = 1
        for factor in term:
            width *= factor.width
        columns += width
    parser.limit(columns)
    mentioned = dict.fromkeys(name for factor in factors for name in factor.expression.names)
    return Formula(" ".join(text.split()), where, tuple(terms), response, tuple(mentioned))


def _refuse_random_effects(tokens: Tokens) -> None:
    """A bar outside every function's parentheses, as in `(1 | site)`."""
    in_call: list[bool] = []
    for before, token in zip([None, *tokens.all], tokens.all, strict=False):
        if token.kind == "(":
            in_call.append(before is not None and before.kind == "name")
        elif token.kind == ")":
            del in_call[-1:]
        elif token.kind == "or" and token.value != "or" and not any(in_call):
            advice = (
                "For rows that come in groups, take this term out and set cluster: COLUMN. For an "
                "intercept in each group, add factor(COLUMN)."
            )
            tokens.fail("the propensity model has no random effects", advice, token)


# An ordered set of terms. A term is a set of factors, as bits; 0 is the intercept.
_Terms = dict[int, None]


class _Parser:
    def __init__(self, tokens: Tokens, covariates: Sequence[str]) -> None:
        self.tokens, self.covariates = tokens, covariates
        self.factors: dict[Factor, int] = {}
        self.products = 0

    def sum(self) -> _Terms:
        terms = {} if self.tokens.peek().kind == "-" else self.crossed()
        while self.tokens.peek().kind in ("+", "-"):
            sign, other = self.tokens.take(), self.crossed()
            if sign.kind == "+":
                terms = terms | other
            elif 0 in other:
                self.no_intercept(sign)
            else:
                terms = {term: None for term in terms if term not in other}
            self.limit(len(terms) - (0 in terms))
        if self.tokens.peek().kind not in (")", "end", "name", "~"):
            advice = "Wrap a calculation or comparison in I(), as in I(a / b) or I(age > 40)."
            self.tokens.fail(f"{quoted(self.tokens.peek().value)} cannot join terms", advice)
        return terms

    def crossed(self) -> _Terms:
        terms = self.interaction()
        while self.tokens.accept("*"):
            other = self.interaction()
            terms = terms | other | self.product(terms, other)
            self.limit(len(terms) - (0 in terms))
        return terms

    def interaction(self) -> _Terms:
        terms = self.power()
        while self.tokens.accept(":"):
            terms = self.product(terms, self.power())
        return terms

    def power(self) -> _Terms:
        first, base = self.tokens.peek(), self.atom()
        if not self.tokens.accept("^"):
            return base
        exponent = self.tokens.take()
        if len(base) < 2:
            text = self.tokens.since(first)
            problem = f"in a formula, {text} crosses a term with itself and is no power"
            self.tokens.fail(problem, f"For the power, write I({text}).", first)
        order = min(self.whole(exponent, "the order of interactions", 10**9), len(base))
        self.limit(sum(comb(len(base), size) for size in range(1, order + 1)) - (0 in base))
        terms = newest = base
        for _ in range(order - 1):
            newest = {term: None for term in self.product(newest, base) if term not in terms}
            terms = terms | newest
        return terms

    def product(self, left: _Terms, right: _Terms) -> _Terms:
        self.products += len(left) * len(right)
        if self.products > 2_000_000:
            self.limit(self.products)
        terms = {first | second: None for first in left for second in right}
        self.limit(len(terms) - (0 in terms))
        return terms

    def atom(self) -> _Terms:
        tokens, token = self.tokens, self.tokens.peek()
        if tokens.accept("("):
            with tokens.nested():
                terms = self.sum()
            tokens.expect(")")
            return terms
        if tokens.accept("."):
            if not self.covariates:
                problem = '"." stands for the covariates, and none are listed'
                tokens.fail(problem, "List covariates, or write the terms out.", token)
            self.limit(len(self.covariates))
            return {self.bit(column_factor(name, tokens.where)): None for name in self.covariates}
        if token.kind == "number":
            if float(tokens.take().value) == 0:
                self.no_intercept(token)
            if float(token.value) != 1:
                tokens.fail("a number is not a term", "Wrap arithmetic in I(), as I(2 * x).", token)
            return {0: None}
        if token.kind != "name":
            tokens.unexpected("a term")
        return {self.bit(self.factor()): None}

    def factor(self) -> Factor:
        tokens, token = self.tokens, self.tokens.peek()
        if tokens.peek(1).kind != "(":
            return column_factor(tokens.take().value, tokens.where)
        if token.value in FUNCTIONS:
            expression = read_expression(tokens, operand=True)
            return Factor(expression.text, expression, condition=expression.is_condition)
        if token.value not in _OPTIONS:
            advice = suggestion(token.value, [*_OPTIONS, *FUNCTIONS], "functions")
            tokens.fail(f"there is no function {quoted(token.value)}", advice)
        tokens.position += 2
        expression, options = read_expression(tokens), self.options(token.value)
        tokens.expect(")")
        name, kind = tokens.since(token), token.value
        if kind in ("factor", "C"):
            return Factor(name, expression, "factor")

        def whole(option: str) -> int | None:
            given = options.get(option)
            return (given and self.whole(given[0], option, 10**9)) or None

        degree, df = whole("degree") or (3 if kind == "bs" else 1), whole("df")
        knots = tuple(float(knot.value) for knot in options.get("knots", []))
        if df and (knots or df < degree):
            problem = f"{kind}() takes either knots, or a df of at least {degree}"
            tokens.fail(problem, f"Write, for example, {kind}(x, df = 4).", token)
        raw = "raw" in options and float(options["raw"][0].value) != 0
        return Factor(name, expression, kind, degree, df, knots, raw)

    def options(self, function: str) -> dict[str, list[Token]]:
        """Arguments after the first. Each is a number, but `knots` may be a list of them."""
        tokens, known = self.tokens, _OPTIONS[function]
        options: dict[str, list[Token]] = {}
        while tokens.accept(","):
            token, name = tokens.peek(), "".join(known[len(options) :][:1])
            if token.kind == "name" and tokens.peek(1).kind == "=":
                name = token.value
                tokens.position += 2
            if name not in known or name in options:
                advice = f"It takes a column{', then ' if known else ''}{', '.join(known)}."
                tokens.fail(f"{function}() cannot take this argument", advice, token)
            if name == "knots" and tokens.peek().kind not in ("number", "-"):
                closing, options[name] = open_list(tokens), [self.number()]
                while tokens.accept(","):
                    options[name].append(self.number())
                tokens.expect(closing)
            else:
                options[name] = [self.number()]
        return options

    def number(self) -> Token:
        sign = "-" if self.tokens.accept("-") else ""
        if self.tokens.peek().kind != "number":
            self.tokens.unexpected("a number")
        token = self.tokens.take()
        return Token("number", sign + token.value, token.start, token.stop)

    def whole(self, token: Token, what: str, most: int) -> int:
        value = float(token.value) if token.kind == "number" else 0.0
        if not (1 <= value <= most and value.is_integer()):
            self.tokens.fail(f"{what} must be a whole number from 1", "Correct it.", token)
        return int(value)

    def bit(self, factor: Factor) -> int:
        return 1 << self.factors.setdefault(factor, len(self.factors))

    def no_intercept(self, token: Token) -> NoReturn:
        self.tokens.fail("the intercept cannot be removed", "Take out the 0 or the -1.", token)

    def limit(self, count: int) -> None:
        if count > MAX_COLUMNS:
            size = f"{count:,} or more" if count < 10**15 else "over 10^15"
            problem = f"it would have {size} design columns; the limit is {MAX_COLUMNS:,}"
            self.tokens.fail(problem, "Use fewer terms, or a lower order of interactions.")
