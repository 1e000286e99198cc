"""What a caller asks of the pipeline."""

from collections.abc import Set
from dataclasses import dataclass, field
from typing import Literal, get_args

from hetu_cli.cohort.kinds import Kind
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.memo import Memo
from hetu_cli.pipeline.design.learned import Learnt

Piece = Literal[
    "design",  # models and balance
    "weights",  # every row's
    "checks",  # what those warnings need that read the outcome
    "u",
    "unadjusted",
    "estimands",  # each stratum's own
    "medians",  # and the clearest pairs' shifts
    "every shift",
    "regression",
    "bounds",  # under hidden confounding, if the study asks for them
    "tipping",
    "yardstick",
]
Wanted = Set[Piece]
FOR_TEST: Wanted = set(get_args(Piece)) - {"weights"}


@dataclass(frozen=True)
class Task:
    """What every stratum is asked for."""

    study: Study
    wanted: Wanted
    kinds: dict[Outcome, Kind]  # of each outcome
    learned: dict[Outcome, Learnt | str] = field(default_factory=dict)  # or why nothing was
    finer: bool = False  # bins, should supports be merged
    memo: Memo | None = None

    def adjusts(self, outcome: Outcome) -> bool:
        """On a tied outcome, adjusting would turn ties into differences between covariates."""
        wanted = self.study.config.test.adjust_outcome and not outcome.event
        return wanted and self.kinds[outcome].continuous
