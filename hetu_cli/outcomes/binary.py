"""An outcome of 0 and 1, whose mean is a risk."""

from dataclasses import replace

from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.outcomes.arms import Values
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.stats.distribution import Arm
from hetu_cli.weighting.weights import Weights


def _read(values: Values, view: View, outcome: Outcome) -> Values:
    return replace(values, events=(values.levels.values == 1)[values.levels.index])


def _same(values: Values, arms: list[Arm], weights: Weights) -> list[Arm]:
    return arms


BINARY = OutcomeKind(
    name="binary",
    read=_read,
    derived={"risk": _same, "binary": _same},
    unshown=("mean_difference", "median_difference"),
    titles=("Outcome {outcome}", "Relative effect on {outcome}"),
    why_not_u="U also depends on how common the outcome is",
    raises="raises risk of {outcome}",
)
