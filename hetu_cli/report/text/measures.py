"""The scales on which an outcome's effect is shown, and the digits that each is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from statistics import median
from typing import Protocol

from hetu_cli.report.text import numbers as formats
from hetu_cli.results.effects import Result, Stratum
from hetu_cli.results.reports import Report
from hetu_cli.stats.inference import ChiSquareTest


class Estimate(Protocol):
    @property
    def estimate(self) -> float | None: ...
    @property
    def ci_low(self) -> float | None: ...
    @property
    def ci_high(self) -> float | None: ...
    @property
    def reason(self) -> str | None: ...


@dataclass(frozen=True)
class Measure:
    """One way to state a stratum's effect."""

    name: str
    of: Callable[[Stratum], Estimate]
    test: Callable[[Result], ChiSquareTest | None] = lambda _: None  # that strata share it
    in_points: bool = False  # a difference of risks, shown in percentage points
    is_ratio: bool = False
    opposes_u: bool = False  # a longer survival is a lower risk
    precision: float | None = None  # a typical interval's width, which sets the digits

    @property
    def header(self) -> str:
        return formats.capital(self.name)

    @property
    def unit(self) -> str:
        return " percentage points" if self.in_points else ""

    def scaled(self, value: float) -> float:
        return 100 * value if self.in_points else value

    def number(self, value: float | None) -> str:
        if value is None:
            return formats.UNDEFINED
        if self.is_ratio:
            return formats.ratio(value, 3 if self.precision and self.precision < 0.1 else 2)
        if self.in_points:  # to a tenth of a point, unless the intervals are narrower than one
            width = 100 * (self.precision or 1)
            return formats.measured(100 * value, 10 if width >= 1 else 10 * width)
        return formats.measured(value, self.precision)

    def numbers(self, found: Estimate) -> list[str]:
        """The estimate and the ends of its interval. Whole steps get no decimals."""
        values = [found.estimate, found.ci_low, found.ci_high]
        known = [value for value in values if value is not None]
        if len(known) == 3 and not (self.in_points or self.is_ratio):
            estimate, low, high = known
            whole = all(value.is_integer() for value in known) and high - low < 100
            if whole or high - low <= 1e-9 * abs(estimate):
                return [f"{value:z,.9g}" for value in known]
        return [self.number(value) for value in values]

    def cells(self, found: Estimate) -> list[str]:
        estimate, low, high = self.numbers(found)
        return [estimate, formats.interval(low, high)]


_DIFFERENCE, _MEAN_TEST = attrgetter("mean_difference"), attrgetter("mean_test")
_MEAN = Measure("mean difference", _DIFFERENCE, _MEAN_TEST)
_MEDIAN = Measure("median difference", attrgetter("median_difference"))
_RISK = Measure("risk difference", _DIFFERENCE, _MEAN_TEST, in_points=True)
_RISK_RATIO, _ODDS_RATIO = (
    Measure(key.replace("_", " "), attrgetter(key), attrgetter(f"{key}_test"), is_ratio=True)
    for key in ("risk_ratio", "odds_ratio")
)
_AT_HORIZON = replace(
    _RISK, of=attrgetter("risk_difference"), test=attrgetter("risk_difference_test")
)
_BY_KIND = {
    "numeric": [_MEAN, _MEDIAN],
    "binary": [_RISK, _RISK_RATIO, _ODDS_RATIO],
    "censored": [
        replace(_MEAN, name="RMST difference"),
        *(replace(each, opposes_u=True) for each in (_AT_HORIZON, _RISK_RATIO)),
    ],
}


@dataclass(frozen=True)
class Scales:
    """An outcome's measures. They have the same digits in every table, plot and sentence."""

    kind: str
    measures: list[Measure]
    stepped: bool  # whether ties leave some median difference with an interval of no width

    @property
    def main(self) -> Measure:
        """The difference of the arms' weighted means."""
        return self.measures[0]

    @property
    def median(self) -> Measure | None:
        """The scale that U follows, where it is fine enough to tell strata apart."""
        return self.measures[1] if self.kind == "numeric" and not self.stepped else None

    @property
    def risk(self) -> Measure | None:
        return next((each for each in self.measures if each.in_points), None)

    @property
    def printed(self) -> list[Measure]:
        """Those of the subgroup table and the forest plot."""
        return self.measures[: 1 if self.kind == "numeric" and self.stepped else 2]


def scales_of(report: Report, outcome: str) -> Scales:
    results = [result for result in report.results if result.outcome == outcome]
    strata = [stratum for result in results for stratum in result.strata]
    kinds = {result.outcome_kind for result in results}
    kind = kinds.pop() if len(kinds) == 1 else "numeric"  # binary in some variables' rows only
    measures = [
        replace(each, precision=_typical_width([each.of(stratum) for stratum in strata]))
        for each in _BY_KIND[kind]
    ]
    if kind == "numeric":  # the two are compared, so they share their digits
        measures[1] = replace(measures[1], precision=measures[0].precision)
    medians = [stratum.median_difference for stratum in strata]
    stepped = any(m is None or (m.ci_low is not None and m.ci_low == m.ci_high) for m in medians)
    return Scales(kind, measures, stepped)


def _typical_width(found: Sequence[Estimate]) -> float | None:
    """The narrowest interval still gets two digits."""
    ends = [(each.ci_low, each.ci_high) for each in found]
    widths = [high - low for low, high in ends if low is not None and high is not None]
    widths = [width for width in widths if width > 0]
    return min(median(widths), 10 * min(widths)) if widths else None
