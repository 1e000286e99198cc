"""The report of `hetu simulate`."""

from dataclasses import dataclass, field
from typing import Literal

from hetu_cli.results.reports import Document, Provenance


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
    # The share of those replications that got each warning, and that got any serious one.
    warning_rates: dict[str, float] = field(default_factory=dict)
    serious_rate: float | None = None


@dataclass(frozen=True)
class Cell:
    """One combination of the grid's parameters."""

    parameters: dict[str, int | float | str]
    tests: dict[str, Rejections]


@dataclass(frozen=True)
class SimulationReport(Document):
    """The report of `hetu simulate`."""

    command: Literal["simulate"]
    provenance: Provenance
    replications: int
    cells: list[Cell]
