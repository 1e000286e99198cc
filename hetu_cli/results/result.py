"""One outcome by one subgroup variable: its strata, its pairs and its tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from hetu_cli.cohort.arms import Arms
from hetu_cli.cohort.cohort import Dropped, Omitted
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.results.baseline import Baseline
from hetu_cli.results.design import Imputation, Learning, Rows, Stratum
from hetu_cli.results.sensitivity import Sensitivity, Yardstick
from hetu_cli.scales.means import MEAN_DIFFERENCE
from hetu_cli.scales.scale import Scale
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
    on_scale: Estimate  # the contrast on the scale that is shown: for a ratio, a ratio of ratios
    crude_u: Estimate | None
    sensitivity: Sensitivity | None


@dataclass(frozen=True)
class Censoring:
    """The outcome is the time to an event, cut at the horizon. Higher is longer survival."""

    time: str
    event: str
    horizon: float
    assumption: str = "censoring is independent of the time to the event, within stratum and arm"
    horizon_chosen: bool = False  # from the data; hazard ratios then use all follow-up
    competing: list[str] = field(default_factory=list)  # codes of the event column
    censored_codes: list[str] = field(default_factory=list)  # the rest, if `competing` was given


@dataclass(frozen=True, kw_only=True)
class Result:
    # What it is about.
    outcome: str
    arms: Arms
    arm: int  # the treated one's place in the config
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
    omitted: list[Omitted]
    shown: list[str]  # the labels of both, in the order for people
    trend_along: list[str]  # those analysed, if they have a declared order or are quantiles
    overall: Stratum | None
    baseline: list[Baseline] = field(default_factory=list)  # see `fullest`

    # What `hetu test` adds. Tests are "u", "crude_u", "trend", "shown_trend", "gail_simon", and
    # the scales' keys.
    scale: Scale = MEAN_DIFFERENCE  # the one to show
    average: Stratum | None = None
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
    def treated(self) -> str:
        return self.arms.treated

    @property
    def test(self) -> Test:
        """That every pair's U is ½."""
        return self.tests["u"]


def fullest(results: Sequence[Result]) -> list[Result]:
    """For each outcome and treated arm, the result whose average is shown and whose rows Table 1
    describes: that with the most rows, or the first of several."""
    alike = groupby(results, lambda each: (each.outcome, each.arm))
    return [max(own, key=lambda each: each.rows.analysed) for _, own in alike]


def distinct_baselines(results: Sequence[Result]) -> list[Result]:
    """Those that have a Table 1, unless an earlier outcome has the same."""
    found: list[Result] = []
    for each in results:
        if each.baseline and all((each.arm, each.baseline) != (r.arm, r.baseline) for r in found):
            found.append(each)
    return found
