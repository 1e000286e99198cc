"""One outcome's effects and tests."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema
from pydantic_core.core_schema import any_schema

from hetu_cli.results.design import Accounts, StratumDesign
from hetu_cli.results.json_form import VIEWS_ONLY
from hetu_cli.results.sensitivity import Sensitivity, Yardstick
from hetu_cli.scales.scale import Quantile
from hetu_cli.stats.blocks import Covariance
from hetu_cli.stats.inference import ChiSquareTest, GlobalTest

PERCENTILES = np.linspace(0.005, 0.995, 199)  # at which an arm's distribution is kept for plots

_OPAQUE = GetPydanticSchema(lambda *_: any_schema())


_MATRIX = {"type": ["array", "null"], "items": {"type": "array", "items": {"type": "number"}}}


@dataclass(frozen=True)
class MannWhitney:
    """P(treated outcome < control outcome), ties halved. Above 0.5, treatment lowers it."""

    u: float
    se: float
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    reason: str | None


@dataclass(frozen=True)
class MeanDifference:
    """The weighted mean outcome of the treated minus that of the controls."""

    estimate: float
    se: float
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    reason: str | None


@dataclass(frozen=True)
class ArmMean:
    """An arm's weighted mean of the outcome as given: for a time, the restricted mean."""

    mean: float
    se: float
    events: int | None  # unweighted; None unless the outcome is binary or censored
    risk: float | None = None  # the mean of a binary outcome; of a censored one, at the horizon


@dataclass(frozen=True)
class ArmMeans:
    treated: ArmMean
    control: ArmMean


@dataclass(frozen=True)
class Ratio:
    """Treated over controls. Its interval and test are Wald's, on the log scale."""

    estimate: float | None
    log_se: float | None
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    reason: str | None


@dataclass(frozen=True)
class Curve:
    """An arm's weighted survival from each time on, and its unweighted numbers at risk."""

    times: list[float]
    survival: list[float]
    marks: list[float]
    at_risk: list[int]  # at each mark


@dataclass(frozen=True)
class Stratum(StratumDesign):
    """A stratum's design and its treatment effect."""

    mann_whitney: MannWhitney
    mean_difference: MeanDifference
    arms: ArmMeans | None = None
    median_difference: Quantile | None = None  # of a treated outcome less a control's
    risk_difference: MeanDifference | None = None  # these two need a binary or censored outcome
    risk_ratio: Ratio | None = None
    odds_ratio: Ratio | None = None  # this, a binary one
    survival: SkipJsonSchema[list[Curve]] = field(default_factory=list, metadata=VIEWS_ONLY)
    percentiles: SkipJsonSchema[list[list[float]]] = field(
        default_factory=list, metadata=VIEWS_ONLY
    )


@dataclass(frozen=True)
class PairTest:
    """Two strata compared. Above 0.5, u says that the effect is larger in the second."""

    first: str
    second: str
    u: float
    se: float
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    p_adjusted: float | None
    reason: str | None


@dataclass(frozen=True)
class Pair(PairTest):
    """A pair's test and its shift."""

    shift: Quantile  # how much larger the effect is in the second, in the outcome's units
    mean_contrast: MeanDifference | None = None  # the second's mean difference less the first's
    sensitivity: Sensitivity | None = None


@dataclass(frozen=True)
class Trend:
    """The z test that effects rise (above 0) or fall along the strata's order."""

    statistic: float | None
    p_value: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Censoring:
    """The outcome is the time to an event, cut at the horizon. Higher is longer survival."""

    time: str
    event: str
    horizon: float
    assumption: str = "censoring is independent of the time to the event, within stratum and arm"


@dataclass(frozen=True)
class Unadjusted:
    """The U test without propensity weights, on the rows before trimming."""

    exact: bool
    global_: Annotated[GlobalTest, Field(alias="global")]
    pairwise: list[PairTest]


@dataclass(frozen=True)
class Result(Accounts):
    """The analysis of one outcome. `undefined` says why a whole section is null."""

    exact: bool
    global_: Annotated[GlobalTest, Field(alias="global")]
    pairwise: list[Pair]
    covariance: Annotated[Covariance | None, _OPAQUE, WithJsonSchema(_MATRIX)] = field(
        compare=False
    )
    strata: list[Stratum]
    overall: Stratum | None
    unadjusted: Unadjusted | None
    mean_test: ChiSquareTest
    gail_simon: ChiSquareTest | None
    undefined: dict[str, str]
    df: float | None = None  # ν of the U tests; None for the normal limit
    outcome_adjusted: bool = False  # `adjust_outcome` is skipped for an outcome with many ties
    outcome_kind: Literal["numeric", "binary", "censored"] = "numeric"
    positive: str | None = None  # the label that counts as an event, if the config names one
    censoring: Censoring | None = None
    trend: Trend | None = None
    risk_difference_test: ChiSquareTest | None = None
    risk_ratio_test: ChiSquareTest | None = None
    odds_ratio_test: ChiSquareTest | None = None
    yardstick: list[Yardstick] = field(default_factory=list)  # with `sensitivity`; strongest first
