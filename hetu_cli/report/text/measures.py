"""An outcome's scales, with the digits that each has in every table, plot and sentence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.outcomes.numeric import NUMERIC
from hetu_cli.report.text import numbers
from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Report
from hetu_cli.scales.median import MEDIAN_DIFFERENCE
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.inference import Estimate

_NO_AVERAGE = Estimate(math.nan, math.nan, reason="medians have no average")


@dataclass(frozen=True)
class Measure(Scale):
    precision: float | None = None  # a typical interval's width, which sets the digits

    @property
    def header(self) -> str:
        return numbers.capital(self.name)

    @property
    def in_points(self) -> bool:
        return self.unit == "points"

    @property
    def suffix(self) -> str:
        return " percentage points" if self.in_points else ""

    def at(self, stratum: Stratum) -> Estimate:
        return stratum.effects.get(self.key, _NO_AVERAGE)

    def scaled(self, value: float) -> float:
        return 100 * value if self.in_points else value

    def number(self, value: float | None) -> str:
        if value is None or math.isnan(value):
            return numbers.UNDEFINED
        if self.unit == "ratio":
            return numbers.ratio(value, 3 if self.precision and self.precision < 0.1 else 2)
        if self.in_points:  # to a tenth of a point, unless the intervals are narrower than one
            width = 100 * (self.precision or 1)
            return numbers.measured(100 * value, 10 if width >= 1 else 10 * width)
        return numbers.measured(value, self.precision)

    def numbers(self, found: Estimate) -> list[str]:
        """The estimate and the ends of its interval. Whole steps get no decimals."""
        estimate, low, high = values = found.estimate, found.ci_low, found.ci_high
        if low is not None and high is not None and self.unit == "outcome":
            whole = all(value.is_integer() for value in (estimate, low, high)) and high - low < 100
            if whole or high - low <= 1e-9 * abs(estimate):
                return [f"{value:z,.9g}" for value in values]
        return [self.number(value) for value in values]

    def estimate(self, found: Estimate) -> str:
        return self.numbers(found)[0]

    def interval(self, found: Estimate) -> str:
        return numbers.interval(*self.numbers(found)[1:])

    def in_full(self, found: Estimate) -> str:
        """`1.2 (0.9 to 1.6)`."""
        shown = self.estimate(found)
        return f"{shown} ({self.interval(found)})" if found.is_defined else shown


@dataclass(frozen=True)
class Measures:
    kind: OutcomeKind
    each: list[Measure]
    shown: Measure  # in the subgroup table, the plot and the answer
    stepped: bool  # whether ties leave some median difference with an interval of no width

    @property
    def main(self) -> Measure:
        """The difference of the arms' weighted means."""
        return self.each[0]

    @property
    def median(self) -> Measure | None:
        """The scale that U follows, where it is fine enough to tell strata apart."""
        return next((each for each in self.printed if each.kernel is None), None)

    @property
    def risk(self) -> Measure | None:
        return next((each for each in self.each if each.in_points), None)

    @property
    def of_arms(self) -> Measure:
        """What each arm shows beside the effect: its risk, or its mean."""
        return self.risk if self.risk and self.shown.of != "tested" else self.main

    @property
    def printed(self) -> list[Measure]:
        """Those that the full answer gives."""
        first = self.each[:2] if self.shown in self.each[:2] else [self.main, self.shown]
        return [each for each in first if each.kernel or not self.stepped]


def measures_of(report: Report, outcome: str) -> Measures:
    results = report.about(outcome)
    strata = [stratum for result in results for stratum in result.strata]
    alike = len({result.kind.name for result in results}) == 1
    kind = results[0].kind if alike else NUMERIC  # binary in some variables' rows only
    each = [
        Measure(**vars(scale), precision=_typical_width([s.effects[scale.key] for s in strata]))
        for scale in kind.scales
    ]
    # A median is compared with the mean, and so shares its digits.
    each = [own if own.kernel else replace(own, precision=each[0].precision) for own in each]
    medians = [stratum.effects[MEDIAN_DIFFERENCE.key] for stratum in strata]
    shown = next((own for own in each if own.key == results[0].scale.key), each[0])
    return Measures(
        kind, each, shown, any(m.ci_low is not None and m.ci_low == m.ci_high for m in medians)
    )


def _typical_width(found: Sequence[Estimate]) -> float | None:
    """The narrowest interval still gets two digits."""
    ends = [(each.ci_low, each.ci_high) for each in found]
    widths = [high - low for low, high in ends if low is not None and high is not None]
    widths = [width for width in widths if width > 0]
    return min(median(widths), 10 * min(widths)) if widths else None
