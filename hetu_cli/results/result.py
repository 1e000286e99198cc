"""One outcome by one subgroup variable: its strata, its pairs and its tests."""

from dataclasses import dataclass, field

from hetu_cli.cohort.cohort import Dropped
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.results.design import Imputation, Learning, Rows, Stratum
from hetu_cli.results.sensitivity import Sensitivity, Yardstick
from hetu_cli.stats.blocks import Covariance
from hetu_cli.stats.inference import Estimate, Test


@dataclass(frozen=True)
class Pair:
    """Each estimate is higher where the second stratum's effect is."""

    first: str
    second: str
    u: Estimate
    shift: Estimate  # in the outcome's units
    contrast: Estimate  # of the mean differences
    crude_u: Estimate | None
    sensitivity: Sensitivity | None


@dataclass(frozen=True)
class Censoring:
    """The outcome is the time to an event, cut at the horizon. Higher is longer survival."""

    time: str
    event: str
    horizon: float
    assumption: str = "censoring is independent of the time to the event, within stratum and arm"


@dataclass(frozen=True, kw_only=True)
class Result:
    # What it is about.
    outcome: str
    by: Subgrouping
    entry: int  # the place of that in `stratum.each`
    kind: OutcomeKind
    positive: str | None = None  # the label that counts as an event, if the config names one
    censoring: Censoring | None = None

    # The design.
    rows: Rows
    dropped: list[Dropped]
    clusters: int | None
    ordered: bool = False  # whether its strata run from low to high
    quantile_cuts: list[float] | None = None  # the highest value in each stratum but the last
    imputation: Imputation | None = None
    learning: Learning | None = None
    strata: list[Stratum]
    overall: Stratum | None

    # What `hetu test` adds. Tests are "u", "crude_u", "trend", "gail_simon", and scales' keys.
    tests: dict[str, Test] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)
    covariance: Covariance | None = field(default=None, compare=False)  # of the pairs' U
    exact: bool = True
    crude_exact: bool = True
    df: float | None = None  # ν of the U tests; None for the normal limit
    outcome_adjusted: bool = False
    yardstick: list[Yardstick] = field(default_factory=list)  # with `sensitivity`; strongest first
    undefined: dict[str, str] = field(default_factory=dict)  # why a whole section is null

    @property
    def stratified_by(self) -> str:
        return self.by.name

    @property
    def test(self) -> Test:
        """That every pair's U is ½."""
        return self.tests["u"]
