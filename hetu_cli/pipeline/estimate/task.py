"""What a caller asks of the pipeline."""

from collections.abc import Set
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.memo import Memo
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.pipeline.design.learned import Learnt

Piece = Literal[
    "design",  # models and balance
    "weights",  # every row's
    "checks",  # what those warnings need that read the outcome
    "u",
    "crude",  # the same pieces with no propensity weights
    "scales",  # each stratum's own
    "average",
    "baseline",  # the first copy's rows and weights, for Table 1
    "medians",  # and the clearest pairs' shifts
    "every shift",
    "regression",
    "bounds",  # under hidden confounding, if the study asks for them
    "tipping",
    "yardstick",
]
Wanted = Set[Piece]
FOR_TEST: Wanted = set(get_args(Piece)) - {"weights"}
OF_DESIGN: Wanted = {"design", "weights", "baseline"}  # those that read no outcome


class Key(NamedTuple):
    """Names a family of estimates: one for each stratum, or for each pair."""

    scale: str
    crude: bool = False  # without propensity weights, on the rows before trimming
    average: bool = False  # of the strata, and so a family of one


U, CRUDE_U, SHIFT, REGRESSION = Key("u"), Key("u", crude=True), Key("shift"), Key("regression")


@dataclass(frozen=True)
class Task:
    """What every stratum is asked for."""

    study: Study
    wanted: Wanted
    kinds: dict[Outcome, OutcomeKind]  # of each outcome
    learned: dict[Outcome, Learnt | str] = field(default_factory=dict)  # or why nothing was
    finer: bool = False  # bins, should supports be merged
    memo: Memo | None = None

    def adjusts(self, outcome: Outcome) -> bool:
        return self.study.config.test.adjust_outcome and self.kinds[outcome].can_adjust
