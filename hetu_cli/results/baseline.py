"""Table 1. It has sampling weights and counts, but no propensity weights."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InArm:
    known: int
    having: int | None  # rows with the level, or with a 1; None unless there are just 0s and 1s
    missing: int
    mean: float | None
    sd: float | None
    quartiles: list[float]  # none for a level


@dataclass(frozen=True)
class Baseline:
    """A numeric covariate, or one level of another."""

    covariate: str
    level: str | None
    smd_before: float | None
    smd_after: float | None
    smd_denominator: float | None
    arms: list[InArm]  # the treated, and the controls
