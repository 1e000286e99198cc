"""The parser of expressions, with R's precedence."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from hetu_cli.errors import counted, quoted, suggestion
from hetu_cli.language.tokens import MAX_DEPTH, Tokens

# The fewest and most arguments of each function.
Arities = Mapping[str, tuple[int, int]]

FUNCTIONS: Arities = {
    **dict.fromkeys(["log", "log1p", "log2", "log10", "exp", "sqrt", "abs"], (1, 1)),
    "min": (2, 1000),
    "max": (2, 1000),
    "round": (1, 2),
    "ifelse": (3, 3),
    "is_missing": (1, 1),
    "scale": (1, 1),
    "year": (1, 1),
    "month": (1, 1),
    "I": (1, 1),
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CONDITIONS = (*COMPARISONS, "in", "and", "or", "not", "is_missing")

_DAY = re.compile(r"\s*\d{4}-\d\d-\d\d")

_NOT, _COMPARE, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys([*COMPARISONS, "in"], _COMPARE)


@dataclass(frozen=True)
class Step:
    """A constant, a name, or an operation on the `arity` results before it."""

    kind: str  # number, text, name or apply
    value: str
    arity: int = 0


@dataclass(frozen=True)
class Expression:
    """Steps in postfix order, so that no length of expression can exhaust the stack."""

    steps: tuple[Step, ...]
    text: str = field(compare=False)
    where: str = field(compare=False)

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step.value for step in self.steps if step.kind == "name"))

    @property
    def column(self) -> str | None:
        """The name, if the expression is nothing but a name."""
        return self.names[0] if len(self.steps) == 1 and self.names else None

    @property
    def is_condition(self) -> bool:
        """Whether it gives true or false."""
        return self.steps[-1].kind == "apply" and self.steps[-1].value in _CONDITIONS

    def calls(self, *functions: str) -> bool:
        return any(step.kind == "apply" and step.value in functions for step in self.steps)

    def operands(self, *functions: str) -> list[list[Step]]:
        """The last step of each operand, for every use of these functions or operators."""
        stack: list[Step] = []
        found = []
        for step in self.steps:
            first = len(stack) - step.arity
            if step.kind == "apply" and step.value in functions:
                found.append(stack[first:])
            stack[first:] = [step]
        return found

    def labels_compared(self) -> list[tuple[str, str]]:
        """Each (column, text) that the expression tests for equality. A date is no label."""
        return [
            (name.value, text.value)
            for operands in self.operands("==", "!=", "in")
            for name in operands
            if name.kind == "name"
            for text in operands
            if text.kind == "text" and not _DAY.match(text.value)
        ]


def parse_expression(text: str, where: str, functions: Arities = FUNCTIONS) -> Expression:
    tokens = Tokens(text, where)
    expression = read_expression(tokens, functions)
    tokens.expect("end")
    return expression


def read_expression(
    tokens: Tokens, functions: Arities = FUNCTIONS, operand: bool = False
) -> Expression:
    """The next whole expression; with `operand`, just the next name or call."""
    first, parser = tokens.peek(), _Parser(tokens, functions)
    try:
        parser.expression(100 if operand else 0)
    except RecursionError:
        tokens.fail(f"it is nested too deep (the limit is {MAX_DEPTH})", "Move parts into derive.")
    return Expression(tuple(parser.steps), tokens.since(first), tokens.where)


class _Parser:
    def __init__(self, tokens: Tokens, functions: Arities) -> None:
        self.tokens, self.functions = tokens, functions
        self.steps: list[Step] = []

    def expression(self, weakest: int) -> None:
        """Parse operators that bind tighter than `weakest`."""
        tokens, compared, computed = self.tokens, False, False
        self.operand()
        while True:
            negated = tokens.peek().kind == "not" and tokens.peek(1).kind == "in"
            operator = tokens.peek(negated).kind
            binding = _BINDING.get(operator, 0)
            if binding <= weakest:
                return
            if compared and binding == _COMPARE:
                tokens.fail("comparisons cannot be chained", "Write a < b and b < c.")
            if computed and tokens.peek().value == "%in%":
                problem = "R applies %in% before + - * and /, which is seldom what is meant"
                tokens.fail(problem, "Add parentheses: (a + b) %in% c(1, 2).")
            compared, computed = binding == _COMPARE, operator in ("+", "-", "*", "/")
            tokens.position += 1 + negated
            if operator == "in":
                self.apply("in", 1 + self.members())
            elif operator == "^":
                with tokens.nested():
                    self.expression(_SIGN)
                self.apply("^", 2)
            else:
                self.expression(binding)
                self.apply(operator, 2)
            if negated:
                self.apply("not", 1)

    def operand(self) -> None:
        tokens, token = self.tokens, self.tokens.peek()
        if token.kind == "name" and tokens.peek(1).kind == "(":
            self.call()
        elif token.kind in ("number", "text", "name"):
            self.steps.append(Step(token.kind, tokens.take().value))
        elif tokens.accept("("):
            with tokens.nested():
                self.expression(0)
            tokens.expect(")")
        elif token.kind in ("-", "+", "not"):
            tokens.take()
            with tokens.nested():
                self.expression(_NOT if token.kind == "not" else _SIGN)
            if token.kind != "+":
                self.apply("not" if token.kind == "not" else "negative", 1)
        else:
            tokens.unexpected("a column, a number or text")

    def call(self) -> None:
        token = self.tokens.take()
        name = token.value
        if name not in self.functions:
            advice = suggestion(name, self.functions, "functions")
            self.tokens.fail(f"there is no function {quoted(name)}", advice, token)
        self.tokens.take()
        count, (fewest, most) = self.arguments(")"), self.functions[name]
        if not fewest <= count <= most:
            wanted = counted(fewest, "argument") + (" or more" if most > fewest + 1 else "")
            wanted = f"{fewest} or {most} arguments" if most == fewest + 1 else wanted
            problem = f"{name}() takes {wanted}, not {count}"
            self.tokens.fail(problem, "Every function but scale() works row by row.", token)
        if name != "I":
            self.apply(name, count)

    def members(self) -> int:
        closing = open_list(self.tokens)
        count = self.arguments(closing)
        if not count:
            self.tokens.fail("the list is empty", "List at least one value.")
        return count

    def arguments(self, closing: str) -> int:
        count = 0
        with self.tokens.nested():
            while not self.tokens.accept(closing):
                self.expression(0)
                count += 1
                if self.tokens.peek().kind != closing and not self.tokens.accept(","):
                    self.tokens.unexpected(f'"," or "{closing}"')
        return count

    def apply(self, operation: str, arity: int) -> None:
        self.steps.append(Step("apply", operation, arity))


def open_list(tokens: Tokens) -> str:
    """Take `[` or R's `c(`, and return what closes it."""
    if tokens.peek().value == "c" and tokens.peek(1).kind == "(":
        tokens.position += 2
        return ")"
    tokens.expect("[")
    return "]"
