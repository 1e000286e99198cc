"""Frozen results. The terminal tables, the JSON, the CSVs and the page are views of them.

A number that is undefined is None, and the `reason` beside it says why.
"""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema
from pydantic_core.core_schema import any_schema

from hetu_cli.arrays import Floats
from hetu_cli.cohort.arms import Arms
from hetu_cli.cohort.cohort import Dropped
from hetu_cli.cohort.sample import MissingValues
from hetu_cli.notices import Notice
from hetu_cli.readers.table import Detected

SCHEMA_VERSION: Literal[1] = 1

_OPAQUE = GetPydanticSchema(lambda *_: any_schema())
_MATRIX = {"type": "array", "items": {"type": "array", "items": {"type": "number"}}}
_PLOT_ONLY = {"plot_only": True}


def plain(value: Any) -> Any:
    """A result as the dicts, lists, numbers and strings of strict JSON."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {key: plain(item) for key, item in json_items(value)}
    return value


def json_items(result: Any) -> list[tuple[str, Any]]:
    """A result's keys and values, without what is kept for plots alone."""
    shown = (item.name for item in fields(result) if not item.metadata.get("plot_only"))
    return [(name.rstrip("_"), getattr(result, name)) for name in shown]


@dataclass(frozen=True)
class Rows:
    """Where every row went. The last five add up to the first."""

    read: int
    filtered: int
    missing: int
    unassigned: int
    trimmed: int
    analysed: int


@dataclass(frozen=True)
class Coefficient:
    """A term's log odds ratio, in the units of the data."""

    term: str
    estimate: float
    se: float


@dataclass(frozen=True)
class Range:
    """The lowest and highest propensity score among an arm's analysed rows."""

    min: float
    max: float


@dataclass(frozen=True)
class ScoreRanges:
    """Score ranges by arm."""

    treated: Range
    control: Range


@dataclass(frozen=True)
class ScoreCounts:
    """One arm's rows in equal steps of the score that trimming looked at."""

    kept: list[int]
    trimmed: list[int]


@dataclass(frozen=True)
class Propensity:
    """A stratum's propensity model after any refit, or the column of scores that replaced it."""

    formula: str | None
    score: str | None
    coefficients: list[Coefficient]
    dropped_terms: list[str]
    separated_terms: list[str]
    separated_rows: int
    threshold: float
    score_range: ScoreRanges
    histograms: SkipJsonSchema[list[ScoreCounts]] = field(default_factory=list, metadata=_PLOT_ONLY)


@dataclass(frozen=True)
class Comparison:
    """One covariate in the two arms, under one set of weights."""

    mean_treated: float | None = None
    mean_control: float | None = None
    sd_treated: float | None = None
    sd_control: float | None = None
    smd: float | None = None
    variance_ratio: float | None = None
    ks: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Balance:
    """A covariate, or one level of it, before trimming and weighting and after."""

    covariate: str
    level: str | None
    missing: int
    smd_denominator: float | None
    before: Comparison
    after: Comparison

    @property
    def name(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}: {self.level}"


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
class StratumDesign:
    """What is known of a stratum before any outcome is looked at. Sizes are after trimming."""

    label: str
    n_treated: int
    n_control: int
    trimmed_treated: int
    trimmed_control: int
    missing_treated: int
    missing_control: int
    missing_values: list[MissingValues]
    ess_treated: float
    ess_control: float
    max_weight_treated: float
    max_weight_control: float
    propensity: Propensity | None
    balance: list[Balance]


@dataclass(frozen=True)
class Stratum(StratumDesign):
    """A stratum's design and its treatment effect."""

    mann_whitney: MannWhitney
    mean_difference: MeanDifference
    percentiles: SkipJsonSchema[list[list[float]]] = field(
        default_factory=list, metadata=_PLOT_ONLY
    )


@dataclass(frozen=True)
class Shift:
    """How much larger the effect is in the second stratum, in the outcome's units."""

    estimate: float
    ci_low: float | None
    ci_high: float | None
    reason: str | None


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

    shift: Shift


@dataclass(frozen=True)
class GlobalTest:
    """The test that every pairwise u is 0.5. mc_se is null unless the p-value was simulated."""

    method: Literal["sum_squares", "max", "max_z"]
    statistic: float | None
    p_value: float | None
    mc_se: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Unadjusted:
    """The U test without propensity weights, on the rows before trimming."""

    exact: bool
    global_: Annotated[GlobalTest, Field(alias="global")]
    pairwise: list[PairTest]


@dataclass(frozen=True)
class ChiSquareTest:
    """A test that the strata share one mean effect."""

    statistic: float | None
    df: int
    p_value: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Method:
    """What ran."""

    propensity: Literal["logit", "supplied", "none"]
    h: str
    variance: Literal["asymptotic", "small_sample"]
    adjust_outcome: bool
    p_adjust: str
    alpha: float
    cluster: str | None
    sampling_weight: str | None


@dataclass(frozen=True)
class _Accounts:
    outcome: str
    rows: Rows
    dropped: list[Dropped]
    clusters: int | None


@dataclass(frozen=True)
class DesignResult(_Accounts):
    """The design on the rows that have one outcome."""

    strata: list[StratumDesign]
    overall: StratumDesign | None


@dataclass(frozen=True)
class Result(_Accounts):
    """The analysis of one outcome. `undefined` says why a whole section is null."""

    exact: bool
    global_: Annotated[GlobalTest, Field(alias="global")]
    pairwise: list[Pair]
    covariance: Annotated[Floats, _OPAQUE, WithJsonSchema(_MATRIX)] = field(compare=False)
    strata: list[Stratum]
    overall: Stratum | None
    unadjusted: Unadjusted | None
    mean_test: ChiSquareTest
    gail_simon: ChiSquareTest | None
    undefined: dict[str, str]


@dataclass(frozen=True)
class Provenance:
    """What it takes to get the same report again."""

    hetu: str
    libraries: dict[str, str]
    config: dict[str, Any]


@dataclass(frozen=True)
class DataProvenance(Provenance):
    """What it takes to get the same report again, and how the data was understood."""

    data_sha256: str
    detected: Detected
    treatment: Arms
    quantile_cuts: list[float] | None  # the highest value in each stratum but the last


@dataclass(frozen=True, repr=False)
class Document:
    """What every command's report can do."""

    schema_version: Literal[1]
    warnings: list[Notice]

    def to_dict(self) -> dict[str, Any]:
        """The report as `--json` writes it."""
        document: dict[str, Any] = plain(self)
        return document

    def __repr__(self) -> str:
        from hetu_cli.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from hetu_cli.report.page import notebook_html

        return notebook_html(self)


@dataclass(frozen=True, repr=False)
class Report(Document):
    """The report of `hetu test`."""

    command: Literal["test"]
    provenance: DataProvenance
    method: Method
    results: list[Result]


@dataclass(frozen=True, repr=False)
class DesignReport(Document):
    """The report of `hetu fit`."""

    command: Literal["fit"]
    provenance: DataProvenance
    method: Method
    results: list[DesignResult]


@dataclass(frozen=True)
class MeanTrimmed:
    """Rows trimmed from a stratum, averaged over the replications that ran."""

    stratum: str
    treated: float
    control: float


@dataclass(frozen=True)
class Rejections:
    """One test in one cell. The rate is among replications that did not fail."""

    alpha: float
    rejection_rate: float | None
    mc_se: float | None
    failures: int
    failure_reasons: dict[str, int]
    mean_trimmed: list[MeanTrimmed]
    p_values: list[float | None]
    reason: str | None


@dataclass(frozen=True)
class Cell:
    """One combination of the grid's parameters."""

    parameters: dict[str, int | float | str]
    tests: dict[str, Rejections]


@dataclass(frozen=True, repr=False)
class SimulationReport(Document):
    """The report of `hetu simulate`."""

    command: Literal["simulate"]
    provenance: Provenance
    replications: int
    cells: list[Cell]
