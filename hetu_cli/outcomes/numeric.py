"""An outcome of any numbers."""

from hetu_cli.outcomes.kind import OutcomeKind

NUMERIC = OutcomeKind(
    name="numeric",
    titles=("Outcome {outcome}", "Effect on {outcome}"),
    why_not_u="U compares typical effects, while means also follow the tails",
)
