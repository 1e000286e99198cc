"""The sentences under a verdict: what the effects are, and where the evidence disagrees."""

from hetu_cli.errors import counted
from hetu_cli.report.tables.sensitivity import robustness
from hetu_cli.report.text.measures import Estimate, Measure, Scales
from hetu_cli.report.text.names import called, clearest_first, population
from hetu_cli.report.text.numbers import joined, p_equals, percent, probability, sentences
from hetu_cli.results.design import HEAVY_TRIMMING
from hetu_cli.results.effects import Pair, Result, Stratum
from hetu_cli.results.reports import Report

NOT_EQUAL = "This does not show that the effects are equal"
# Why U and a test or an ordering of the weighted means can part.
_WHY_NOT_U = {
    "numeric": "U compares typical effects, while means also follow the tails",
    "binary": "U also depends on how common the outcome is",
    "censored": "U compares typical gains in time, while the RMST also follows their size",
}


class Reading:
    """It speaks of the clearest pair, its higher stratum first."""

    def __init__(self, report: Report, result: Result, scales: Scales) -> None:
        self.report, self.result, self.scales = report, result, scales
        self.alpha = report.method.alpha
        self.pair: Pair = clearest_first(result.pairwise)[0]
        labels = [stratum.label for stratum in result.strata]
        both = [result.strata[labels.index(name)] for name in (self.pair.first, self.pair.second)]
        self.strata: list[Stratum] = both if self.pair.u < 0.5 else both[::-1]
        self.higher, self.lower = (called(result, stratum.label) for stratum in self.strata)
        self.tested = result.global_.p_value is not None
        self.found = self.rejects(result.global_.p_value)
        # A pair whose effects never overlap has no SE, and so no p-value.
        self.certain = self.found and (self.rejects(self.pair.p_adjusted) or not self.pair.se)

    def text(self) -> str:
        return sentences(
            self.effects(),
            self.pairs_disagree(),
            self.tested and not self.found and self.still_allowed(),
            self.tests_disagree(),
            self.trend(),
            self.found and robustness(self.result, self.pair, self.certain),
            self.who_is_left(),
        )

    @property
    def is_quiet(self) -> bool:
        """Whether nothing was found, and there is nothing to explain."""
        more = self.pairs_disagree() or self.tests_disagree() or self.trend() or self.who_is_left()
        return self.tested and not self.found and not more and self.gap() is not None

    def rejects(self, p: float | None) -> bool:
        return p is not None and p <= self.alpha

    def p(self, p: float | None) -> str:
        return p_equals(p, self.alpha)

    def effects(self) -> str:
        """Which way U points, the effects that agree with it, and then those that do not."""
        scales, pair = self.scales, self.pair
        shown = [
            m for m in scales.printed if all(m.of(s).estimate is not None for s in self.strata)
        ]
        shown = shown[::-1] if scales.median else shown
        lead = "In the clearest pair, the" if len(self.result.pairwise) > 1 else "The"
        longer = "; higher is longer survival" * (scales.kind == "censored")
        lead += f" effect (treated minus control{longer})"
        if float(probability(pair.u, pair.se)) == 0.5:
            return (
                f"{lead} tends to be higher for neither "
                f"{self.higher} nor {self.lower}: {self.figures(shown)}."
            )
        against = [measure for measure in shown if self.reverses(measure)]
        agreeing = [measure for measure in shown if measure not in against]
        text = (
            f"{lead} {'tends to be' if self.certain else 'looks'} higher "
            f"for {self.higher} than for {self.lower}"
        )
        text += ", judged by U" * bool(against) + (
            f": {self.figures(agreeing)}." if agreeing else "."
        )
        if not against and self.lowers_more():
            verb = "shorten survival" if scales.kind == "censored" else "lower the outcome"
            hedge = "tends" if self.certain else "seems"
            text += f" That is, treatment {hedge} to {verb} more for {self.lower}."
        for measure in against:
            why = _WHY_NOT_U[scales.kind]
            if measure.opposes_u:
                why = "they are taken at the horizon alone, while U takes in the time before it"
            elif measure.is_ratio:
                why = why if scales.main in against else "the controls' risks differ"
            elif measure is scales.median:
                why = "U compares whole distributions, not only their middles"
            contrast = pair.mean_contrast if measure is scales.main else None
            tested = f"; {self.p(contrast.p_value)}" if contrast and contrast.se else ""
            text += (
                f" The {measure.name}s point the other way ({self.both(measure)}{tested}): {why}."
            )
        return text

    def lowers_more(self) -> bool:
        """Whether the lower effect is the larger in size, which "higher" could be taken to deny."""
        for measure in filter(None, [self.scales.main, self.scales.median]):
            higher, lower = (measure.of(stratum).estimate or 0 for stratum in self.strata)
            if lower >= -abs(higher):
                return False
        return True

    def reverses(self, measure: Measure) -> bool:
        first, second = (measure.of(stratum) for stratum in self.strata)
        alike = measure.numbers(first)[0] == measure.numbers(second)[0]
        return not alike and ((first.estimate or 0) < (second.estimate or 0)) != measure.opposes_u

    def both(self, measure: Measure) -> str:
        first, second = (measure.numbers(measure.of(stratum))[0] for stratum in self.strata)
        return f"{first} and {second}{measure.unit}"

    def figures(self, measures: list[Measure]) -> str:
        first, *rest = measures
        more = "".join(f", and the {each.name}s {self.both(each)}" for each in rest)
        return f"the {first.name}s are {self.both(first)}{more}"

    def pairs_disagree(self) -> str:
        pairs, method = self.result.pairwise, self.result.global_.method
        if len(pairs) == 1 or not self.tested or self.pair.p_adjusted is None:
            return ""
        adjusted = "adjusted " * (self.report.method.p_adjust != "none")
        p = f"{adjusted}{self.p(self.pair.p_adjusted)}"
        if self.found == self.rejects(self.pair.p_adjusted):
            return ""
        if self.found:
            how = "adds up the evidence of all" if method == "sum_squares" else "looks at all"
            return (
                f"No single pair differs at that level ({p} for this one): the global test {how} "
                f"{counted(len(pairs), 'pair')}, and does not say which differ."
            )
        why = "the global test can miss one clear pair among noisy ones"
        if not adjusted:
            why = f"that p-value does not allow for there being {counted(len(pairs), 'pair')}"
        elif method == "max_z":
            why = "the global test allows for the number of pairs in another way"
        return f"Yet this pair differs on its own ({p}): {why}."

    def gap(self) -> tuple[str, float, float] | None:
        """What is compared, and the interval for how much higher it is in the higher stratum."""
        pair, scales = self.pair, self.scales
        shift = scales.median and pair.shift.ci_low != pair.shift.ci_high
        found: Estimate | None = pair.shift if shift else pair.mean_contrast
        if found is None or found.ci_low is None or found.ci_high is None:
            return None
        name = "typical effect" if shift else scales.main.name
        if pair.u < 0.5:
            return name, -found.ci_high, -found.ci_low
        return name, found.ci_low, found.ci_high

    def amount(self, value: float, with_unit: bool) -> str:
        main, way = self.scales.main, "lower" if value < 0 else "higher"
        return f"{main.number(abs(value))}{main.unit * with_unit} {way}"

    def still_allowed(self) -> str:
        """What a large p-value has not ruled out."""
        if (gap := self.gap()) is None:
            return f"{NOT_EQUAL}."
        name, low, high = gap
        span = f"from {self.amount(low, True)} to {self.amount(high, False)}"
        if low > 0 or high < 0:  # the near end, of a pair picked as clearest, would overstate it
            span = f"up to {self.amount(max(low, high, key=abs), True)}"
        return (
            f"{NOT_EQUAL}: the {percent(1 - self.alpha)} interval still allows the {name} for "
            f"{self.higher} to be {span} than for {self.lower}."
        )

    def tests_disagree(self) -> str:
        """Whether each scale's own test gives the verdict's answer."""
        tests = {each.name: each.test(self.result) for each in self.scales.measures}
        found = {name: t.p_value for name, t in tests.items() if t and t.p_value is not None}
        rejected = {self.rejects(p) for p in found.values()}
        if len(rejected) > 1:
            each = joined([f"{self.p(p)} for equal {name}s" for name, p in found.items()])
            return (
                f"The answer depends on the scale: {each}. Effects can be equal on one scale and "
                "differ on another, so report the one that was planned."
            )
        if not self.tested or rejected != {not self.found}:
            return ""
        each = joined([f"{name}s ({self.p(p)})" for name, p in found.items()])
        lead = "tests of equal {} disagree" if len(found) > 1 else "test of equal {} disagrees"
        return f"The {lead.format(each)} with the verdict: {_WHY_NOT_U[self.scales.kind]}."

    def trend(self) -> str:
        result, trend = self.result, self.result.trend
        if not (result.ordered and trend and trend.statistic and self.rejects(trend.p_value)):
            return ""
        first, last = (called(result, result.strata[place].label) for place in (0, -1))
        lead = "The effect" if self.found else "A test for trend does find that the effect"
        way = "rise" if trend.statistic > 0 else "fall"
        return f"{lead} tends to {way} from {first} to {last} (trend {self.p(trend.p_value)})."

    def who_is_left(self) -> str:
        if all(stratum.trimmed_share <= HEAVY_TRIMMING for stratum in self.result.strata):
            return ""
        return f"These results stand for {population(self.report, [self.result])}."
