"""The tokens that expressions and formulas share, and errors that point at the user's text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

from hetu_cli.errors import ConfigError, quoted

MAX_LENGTH = 10_000
MAX_DEPTH = 100

_NAME = r"\.?[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
    | (?P<name>{_NAME})
    | (?P<backticks>`[^`]+`)
    | (?P<text>"[^"]*"|'[^']*'|“[^”]*”|‘[^’]*’)
    | (?P<symbol>\*\*|<=|>=|==|!=|&&|\|\||%in%|[-+*/^<>&|!()\[\],:~=]|\.(?![0-9]))""",
    re.VERBOSE,
)
_SYNONYMS = {"**": "^", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "%in%": "in"}
_WORDS = {"and", "or", "not", "in"}
_CONSTANTS = {"true": "1", "TRUE": "1", "True": "1", "false": "0", "FALSE": "0", "False": "0"}
_CONSTANTS |= {"NA": "nan"}
_DATE = re.compile(r"(19|20)\d\d-[01]?\d-[0-3]?\d\b|\d\d?/\d\d?/(19|20)\d\d\b")


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, text, end, or the symbol itself
    value: str
    start: int
    stop: int


class Tokens:
    """A cursor over the tokens of one config value. `where` names that value in errors."""

    def __init__(self, text: str, where: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ConfigError(
                f"{where} has {len(text):,} characters; the limit for an expression or formula is "
                f"{MAX_LENGTH:,}.\nMove parts of it into derive."
            )
        self.text, self.where = text, where
        self.all = [*self._scan(), Token("end", "", len(text), len(text))]
        self.position = self._depth = 0

    def _scan(self) -> Iterator[Token]:
        start = 0
        while start < len(self.text):
            match = _TOKEN.match(self.text, start)
            if match is None:
                problem = f"{quoted(self.text[start])} has no meaning here"
                advice = "Put backticks around a column name with odd characters or a digit first."
                if self.text[start] in "\"'`":
                    problem, advice = "this quote is never closed", "Add the closing quote."
                self.fail(problem, advice, Token("", "", start, start + 1))
            kind, value = match.lastgroup or "", match.group()
            long = kind == "number" and value.isdigit() and float(value) > 2**53
            if long or _DATE.match(self.text, start):
                problem = "this number has too many digits to be told from its neighbours"
                problem = problem if long else "without quotes, this date is arithmetic"
                advice = 'Put it in quotes, as in id == "12345678901234567" or day > "2020-07-31".'
                self.fail(problem, advice, Token("", "", start, start + 1))
            if kind == "symbol" or value in _WORDS:
                kind = _SYNONYMS.get(value, value)
            elif value in _CONSTANTS:
                kind, value = "number", _CONSTANTS[value]
            elif kind in ("backticks", "text"):
                kind, value = "name" if kind == "backticks" else kind, value[1:-1]
            if kind != "space":
                yield Token(kind, value, start, match.end())
            start = match.end()

    def peek(self, ahead: int = 0) -> Token:
        return self.all[min(self.position + ahead, len(self.all) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self.position += 1
        return token

    def accept(self, kind: str) -> bool:
        found = self.peek().kind == kind
        self.position += found
        return found

    def expect(self, kind: str) -> Token:
        if self.peek().kind != kind:
            self.unexpected("nothing more" if kind == "end" else quoted(kind))
        return self.take()

    def since(self, first: Token) -> str:
        """The text from `first` to the last token taken, on one line."""
        return " ".join(self.text[first.start : self.all[self.position - 1].stop].split())

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self.fail(f"it is nested over {MAX_DEPTH} deep, the limit", "Move parts into derive.")
        yield
        self._depth -= 1

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.peek()
        found = "the end" if token.kind == "end" else quoted(self.text[token.start : token.stop])
        advice = {
            "=": "Use == to compare.",
            "name": "Add an operator, or put backticks around a column name with spaces.",
            "end": "Complete it.",
        }.get(token.kind, "This is hetu's own small language, not Python or R: check the syntax.")
        self.fail(f"expected {wanted} but found {found}", advice)

    def fail(self, problem: str, advice: str, token: Token | None = None) -> NoReturn:
        start = (token or self.peek()).start
        left = max(0, start - 40)
        excerpt = re.sub(r"[\s\x00-\x1f]", " ", self.text[left : left + 70])
        pointer = " " * (start - left) + "^"
        raise ConfigError(f"{self.where}: {problem}.\n  {excerpt}\n  {pointer}\n{advice}")


def is_plain_name(name: str) -> bool:
    """Whether a column can be written without backticks."""
    return bool(re.fullmatch(_NAME, name)) and name not in _WORDS and name not in _CONSTANTS


def refuse_bare_names(text: str, where: str, columns: Iterable[str]) -> None:
    """`b-foo` reads as b minus foo. If a column has that name, the user meant the column."""
    odd = [name for name in columns if not is_plain_name(name) and re.search(r"[^\W\d]", name)]
    if not odd:
        return
    tokens = Tokens(text, where)
    stops = {token.stop for token in tokens.all}
    for name in (name for name in odd if name.lower() in text.lower()):
        for token in tokens.all:
            stop = token.start + len(name)
            spelt = text[token.start : stop].lower() == name.lower()
            if spelt and stop > token.stop and stop in stops:
                problem = f"{quoted(name)} is a column, but reads here as a calculation"
                tokens.fail(problem, f"Put it in backticks: `{name}`.", token)
