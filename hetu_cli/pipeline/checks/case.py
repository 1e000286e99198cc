"""What a check looks at."""

from dataclasses import dataclass

from hetu_cli.config.study import Study
from hetu_cli.pipeline.design.diagnose import Diagnostics
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.stratum import Summary
from hetu_cli.results.design import Stratum
from hetu_cli.results.result import Result


@dataclass(frozen=True)
class Case:
    """One outcome's analysis."""

    result: Result
    found: Estimates

    @property
    def study(self) -> Study:
        return self.found.study

    @property
    def small_sample(self) -> bool:
        return self.study.config.test.variance == "small_sample"


@dataclass(frozen=True)
class StratumCase(Case):
    """One of its strata."""

    stratum: Stratum
    summary: Summary
    pooled: bool

    @property
    def diagnostics(self) -> Diagnostics:
        return self.summary.diagnostics

    @property
    def merge(self) -> str:
        """The step that gives it more rows."""
        return "More data" if self.pooled else "Merging strata"
