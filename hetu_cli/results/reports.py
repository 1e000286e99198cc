"""The reports of `hetu test` and `hetu fit`, and what every report has."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic.json_schema import SkipJsonSchema

from hetu_cli.cohort.arms import Arms
from hetu_cli.config.schema import Analysis, Each, PresetName
from hetu_cli.notices import Notice
from hetu_cli.readers.table import Detected
from hetu_cli.results.json_form import VIEWS_ONLY
from hetu_cli.results.result import Result

SCHEMA_VERSION: Literal[1] = 1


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
    fit: Literal["likelihood", "balance"] | None = None  # None unless a model is fitted
    survey_stratum: str | None = None
    frequency_weight: str | None = None
    preset: PresetName = "paper"
    selects_terms: bool = False  # whether a formula is `auto` or `learned`, and reads the outcome


@dataclass(frozen=True)
class Provenance:
    """What it takes to get the same report again."""

    hetu: str
    libraries: dict[str, str]
    config: dict[str, Any]
    # Under Dask, the versions on workers of each library that differs from `libraries`.
    worker_libraries: dict[str, list[str]] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True)
class DataProvenance(Provenance):
    """What it takes to get the same report again, and how the data was understood."""

    data_sha256: str
    detected: Detected
    treatment: Arms
    quantile_cuts: list[float] | None  # the highest value in each stratum but the last
    variable_labels: dict[str, str] = field(default_factory=dict)  # where the file has them


@dataclass(frozen=True)
class NotAnalysed:
    """An entry of `stratum.each`, or a treated arm, that has no result for an outcome."""

    outcome: str
    stratified_by: str
    reason: str
    treated: str | None = None  # where there are several treated arms
    entry: SkipJsonSchema[int] = field(default=0, metadata=VIEWS_ONLY)  # in `stratum.each`
    arm: SkipJsonSchema[int] = field(default=0, metadata=VIEWS_ONLY)
    cause: SkipJsonSchema[str] = field(default="", metadata=VIEWS_ONLY)  # the reason's two parts
    advice: SkipJsonSchema[str] = field(default="", metadata=VIEWS_ONLY)


@dataclass(frozen=True)
class Document:
    """What every command's report has."""

    schema_version: Literal[1]
    warnings: list[Notice]


@dataclass(frozen=True)
class Report(Document):
    """The report of `hetu test`; or of `hetu fit`, whose results have no effects or tests."""

    command: Literal["test", "fit"]
    provenance: DataProvenance
    method: Method
    results: list[Result]
    not_analysed: list[NotAnalysed]
    config: Analysis

    def about(self, outcome: str) -> list[Result]:
        return [each for each in self.results if each.outcome == outcome]

    @property
    def has_effects(self) -> bool:
        return self.command == "test"

    @property
    def has_each(self) -> bool:
        return isinstance(self.config.stratum, Each)

    @property
    def has_arms(self) -> bool:
        return len(self.config.treatment.arms) > 1
