"""An outcome as the analysis takes it, whichever way the config wrote it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hetu_cli.config import schema
from hetu_cli.errors import ConfigError, quoted


@dataclass(frozen=True)
class Outcome:
    name: str  # in reports
    column: str
    positive: str | None = None  # the label that counts as 1

    @property
    def columns(self) -> list[str]:
        return [self.column]


def parse_outcomes(given: Sequence[str | schema.Outcome], where: str) -> list[Outcome]:
    """An outcome is named after its column, and after what else it has if two share that."""
    outcomes = [
        Outcome(each, each)
        if isinstance(each, str)
        else Outcome(each.column, each.column, each.positive)
        for each in given
    ]
    for outcome, count in Counter(outcomes).items():
        if count > 1:
            raise ConfigError(f"{where} lists {quoted(outcome.name)} twice.\nKeep one.")
    shared = Counter(outcome.name for outcome in outcomes)
    return [replace(o, name=_longer_name(o)) if shared[o.name] > 1 else o for o in outcomes]


def _longer_name(outcome: Outcome) -> str:
    return f"{outcome.column} = {outcome.positive}" if outcome.positive else outcome.column
