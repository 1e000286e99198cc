"""What the second stage gives: labelled estimates, with covariance and degrees of freedom."""

from dataclasses import dataclass, field

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.cohort import Cohort, Overview
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.pipeline.design.row_fates import RowFates
from hetu_cli.pipeline.estimate.stratum import Summary
from hetu_cli.pipeline.estimate.task import Key
from hetu_cli.pipeline.runner import Slot
from hetu_cli.results.design import Imputation, Learning
from hetu_cli.scales.bounds import Bounds
from hetu_cli.stats.blocks import Covariance
from hetu_cli.stats.inference import Estimate


@dataclass(frozen=True)
class Family:
    """Estimates of one kind: one for each stratum, or for each of `all_pairs`."""

    values: Floats
    covariance: Covariance
    df: float | None = None  # None for the normal limit
    exact: bool = True  # False where supports were merged


@dataclass(frozen=True)
class Estimates:
    """What the strata of one subgroup variable say about one outcome."""

    study: Study
    cohort: Slot[Cohort]
    overview: Overview
    outcome: Outcome
    kind: OutcomeKind
    strata: list[Summary]
    clusters: int | None
    # By name: each estimand, "u", "unadjusted" and "regression", where wanted and defined.
    families: dict[Key, Family] = field(default_factory=dict)
    medians: dict[Key, list[Estimate]] = field(default_factory=dict)  # shifts among them
    bounds: list[Bounds] = field(default_factory=list)  # on each pair's U
    adjusted: bool = False  # whether the covariates' part was taken out of the outcome
    overall: "Estimates | None" = None  # all strata pooled, as one
    imputation: Imputation | None = None
    learning: Learning | str | None = None  # or why there was too little to learn from
    stacked: list[Slot[Cohort]] = field(default_factory=list)  # each copy's cohort
    other_copies: list[list[RowFates]] = field(default_factory=list)  # their rows, by stratum

    @property
    def shares(self) -> Floats:
        """Each stratum's share in their average."""
        masses = np.array([each.diagnostics.mass for each in self.strata])
        return masses / masses.sum()
