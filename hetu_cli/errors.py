"""The exception tree. A message names the cause and the next step; the class sets the exit code."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches


class HetuError(Exception):
    """Anything that stops a run for a reason the user can act on."""

    exit_code = 1

    @property
    def cause(self) -> str:
        """A message's first line."""
        return str(self).partition("\n")[0]

    @property
    def advice(self) -> str:
        return " ".join(str(self).split("\n")[1:])


class ResourceError(HetuError):
    """An output could not be written, or the scheduler could not be reached."""


class ConfigError(HetuError):
    """The command line or the config is wrong, including a column that the data lacks."""

    exit_code = 2


class DataError(HetuError):
    """The data cannot be read or used."""

    exit_code = 3


class StratumError(HetuError):
    """A stratum cannot be analysed."""

    exit_code = 4
    strata: Mapping[str, str] = {}  # if the others could be tested: why each of these cannot


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 row`, `2,500 rows`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def quoted(text: object, most: int = 60) -> str:
    """The user's text in quotes, shortened if it would swamp a message."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= most else f'"{shown[:most]}..."'


def listed(items: Sequence[object], most: int = 6, quote: bool = True) -> str:
    """`"a", "b" and 3 more`."""
    shown = ", ".join(quoted(item) if quote else str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def joined(items: Sequence[str], word: str = "and") -> str:
    """`a, b and c`."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def suggestion(name: str, valid: Iterable[str], kind: str) -> str:
    """A sentence naming the nearest valid names, or the first few of them if none is near."""
    folded = {option.casefold(): option for option in valid}
    close = get_close_matches(name.casefold()[:100], folded, n=3, cutoff=0.6)
    if close:
        return f"Did you mean {' or '.join(quoted(folded[match]) for match in close)}?"
    return f"The {kind} are {listed(list(folded.values()), most=16)}." if folded else ""
