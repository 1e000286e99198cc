"""The sentences under a verdict: what the effects are, and where the evidence disagrees."""

from hetu_cli.errors import counted, joined
from hetu_cli.report.tables.sensitivity import robustness
from hetu_cli.report.text.measures import Measure, Measures
from hetu_cli.report.text.names import called, clearest_first, of_variable, population
from hetu_cli.report.text.numbers import p_equals, percent, probability, sentences
from hetu_cli.results.design import HEAVY_TRIMMING, Stratum
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Pair, Result

NOT_EQUAL = "This does not show that the effects are equal"


class Reading:
    """It speaks of the clearest pair, its higher stratum first."""

    def __init__(self, report: Report, result: Result, measures: Measures) -> None:
        self.report, self.result, self.measures = report, result, measures
        self.alpha = report.method.alpha
        self.pair: Pair = clearest_first(result.pairs)[0]
        labels = [stratum.label for stratum in result.strata]
        both = [result.strata[labels.index(name)] for name in (self.pair.first, self.pair.second)]
        self.strata: list[Stratum] = both if self.pair.u.estimate < 0.5 else both[::-1]
        self.higher, self.lower = (called(result, stratum.label) for stratum in self.strata)
        self.tested = result.test.p_value is not None
        self.found = self.rejects(result.test.p_value)
        # A pair whose effects never overlap has no SE, and so no p-value.
        self.certain = self.found and (self.rejects(self.pair.u.p_adjusted) or not self.pair.u.se)

    def text(self) -> str:
        return sentences(
            self.effects(),
            self.pairs_disagree(),
            self.still_allowed() if self.tested and not self.found else "",
            self.tests_disagree(),
            self.trend(),
            robustness(self.result, self.pair, self.certain) if self.found else "",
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
        measures, pair = self.measures, self.pair
        shown = [m for m in measures.printed if all(m.at(s).is_defined for s in self.strata)]
        shown = shown[::-1] if measures.median else shown
        lead = "In the clearest pair, the" if len(self.result.pairs) > 1 else "The"
        longer = f"; higher is {measures.kind.higher}" if measures.kind.higher else ""
        lead += f" effect (treated minus control{longer})"
        if float(probability(pair.u.estimate, pair.u.se)) == 0.5:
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
        text += (", judged by U" if against else "") + (
            f": {self.figures(agreeing)}." if agreeing else "."
        )
        if not against and self.lowers_more():
            hedge = "tends" if self.certain else "seems"
            text += f" That is, treatment {hedge} to {measures.kind.lowers} more for {self.lower}."
        for measure in against:
            why = measures.kind.why_not_u
            if measure.of == "hazards":
                why = "they compare rates of the event, while U compares gains in time"
            elif measure.of in measures.kind.opposed:
                why = "they are taken at the horizon alone, while U takes in the time before it"
            elif measure.unit == "ratio":
                why = why if measures.main in against else "the controls' risks differ"
            elif measure is measures.median:
                why = "U compares whole distributions, not only their middles"
            contrast = pair.contrast if measure is measures.main else None
            tested = f"; {self.p(contrast.p_value)}" if contrast and contrast.se else ""
            text += (
                f" The {measure.name}s point the other way ({self.both(measure)}{tested}): {why}."
            )
        return text

    def lowers_more(self) -> bool:
        """Whether the lower effect is the larger in size, which "higher" could be taken to deny."""
        for measure in filter(None, [self.measures.main, self.measures.median]):
            higher, lower = (measure.at(stratum).estimate for stratum in self.strata)
            if lower >= -abs(higher):
                return False
        return True

    def reverses(self, measure: Measure) -> bool:
        first, second = (measure.at(stratum) for stratum in self.strata)
        alike = measure.numbers(first)[0] == measure.numbers(second)[0]
        opposed = measure.of in self.measures.kind.opposed
        return not alike and (first.estimate < second.estimate) != opposed

    def both(self, measure: Measure) -> str:
        first, second = (measure.numbers(measure.at(stratum))[0] for stratum in self.strata)
        return f"{first} and {second}{measure.suffix}"

    def figures(self, measures: list[Measure]) -> str:
        first, *rest = measures
        more = "".join(f", and the {each.name}s {self.both(each)}" for each in rest)
        return f"the {first.name}s are {self.both(first)}{more}"

    def pairs_disagree(self) -> str:
        pairs, method = self.result.pairs, self.result.test.method
        if len(pairs) == 1 or not self.tested or self.pair.u.p_adjusted is None:
            return ""
        adjusted = "adjusted " if self.report.method.p_adjust != "none" else ""
        p = f"{adjusted}{self.p(self.pair.u.p_adjusted)}"
        if self.found == self.rejects(self.pair.u.p_adjusted):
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
        pair, measures = self.pair, self.measures
        shift = measures.median and pair.shift.ci_low != pair.shift.ci_high
        found = pair.shift if shift else pair.contrast
        if found.ci_low is None or found.ci_high is None:
            return None
        name = "typical effect" if shift else measures.main.name
        if pair.u.estimate < 0.5:
            return name, -found.ci_high, -found.ci_low
        return name, found.ci_low, found.ci_high

    def amount(self, value: float, with_unit: bool) -> str:
        main, way = self.measures.main, "lower" if value < 0 else "higher"
        return f"{main.number(abs(value))}{main.suffix if with_unit else ''} {way}"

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
        tests = {each.name: self.result.tests.get(each.key) for each in self.measures.each}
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
        return f"The {lead.format(each)} with the verdict: {self.measures.kind.why_not_u}."

    def scale_disagrees(self) -> str:
        """The same of the scale that is shown, for the screen."""
        shown, test = self.measures.shown, self.result.tests.get(self.measures.shown.key)
        if (
            not self.tested
            or not test
            or test.p_value is None
            or self.rejects(test.p_value) == self.found
        ):
            return ""
        by = of_variable(self.report, self.result, "by")
        return f"The Wald test of equal {shown.name}s{by} disagrees ({self.p(test.p_value)})."

    def trend(self) -> str:
        result, trend = self.result, self.result.tests.get("shown_trend")
        if not (trend and trend.statistic and self.rejects(trend.p_value)):
            return ""
        first, last = (called(result, result.trend_along[place]) for place in (0, -1))
        lead = "The effect" if self.found else "A test for trend does find that the effect"
        way = "rise" if trend.statistic > 0 else "fall"
        return f"{lead} tends to {way} from {first} to {last} (trend {self.p(trend.p_value)})."

    def who_is_left(self) -> str:
        if all(stratum.trimmed_share <= HEAVY_TRIMMING for stratum in self.result.strata):
            return ""
        return f"These results stand for {population(self.report, [self.result])}."
