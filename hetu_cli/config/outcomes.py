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
    positive: str | None = None  # the label that counts as an event
    event: str | None = None  # with this, `column` is a censored time
    horizon: float | None = None
    competing: tuple[str, ...] | None = None
    order: tuple[str, ...] = ()
    horizon_set_by: str = ""  # the stratum whose follow-up set it, the config having none

    @property
    def columns(self) -> list[str]:
        return [self.column, *filter(None, [self.event])]

    @property
    def labelled(self) -> str | None:
        """The column that has the `positive` label, or the `order`."""
        return (self.event or self.column) if self.positive or self.order else None


def parse_outcomes(given: Sequence[str | schema.Outcome], where: str) -> list[Outcome]:
    """An outcome is named after its column, and after what else it has if two share that."""
    outcomes = list(map(_parse, given))
    for outcome, count in Counter(outcomes).items():
        if count > 1:
            raise ConfigError(f"{where} lists {quoted(outcome.name)} twice.\nKeep one.")
    shared = Counter(outcome.name for outcome in outcomes)
    outcomes = [replace(o, name=_longer_name(o)) if shared[o.name] > 1 else o for o in outcomes]
    for name, count in Counter(outcome.name for outcome in outcomes).items():
        if count > 1:
            raise ConfigError(
                f"{where} has two outcomes called {quoted(name)}.\nCopy the column with derive."
            )
    return outcomes


def _parse(given: str | schema.Outcome) -> Outcome:
    if isinstance(given, str):
        return Outcome(given, given)
    column = given.column or given.time or ""
    competing = None if given.competing is None else tuple(given.competing)
    more = given.horizon, competing, tuple(given.order or ())
    return Outcome(column, column, given.positive, given.event, *more)


def _longer_name(outcome: Outcome) -> str:
    label = f" = {outcome.positive}" if outcome.positive else ""
    if outcome.event:
        until = f", up to {outcome.horizon:.10g}" if outcome.horizon else ""
        return f"{outcome.column} to {outcome.event}{label}{until}"
    return outcome.column + label
