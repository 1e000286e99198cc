"""How much hidden confounding a finding could bear: one sentence, and the tables behind it."""

from collections.abc import Sequence

from hetu_cli.report.tables.effects import ci_header, shown_pairs
from hetu_cli.report.tables.model import Sheet
from hetu_cli.report.text.names import has_each
from hetu_cli.report.text.numbers import fixed, interval, probability, sentences
from hetu_cli.results.effects import Pair, Result
from hetu_cli.results.reports import Report

MOST_PAIRS = 6  # whose bounds a page shows


def gamma_text(gamma: float | None) -> str:
    """One that is above 1 never reads as 1."""
    if gamma is None:
        return "none"
    decimals = 2 if gamma < 10 else 0
    while gamma > 1 and round(gamma, decimals) == 1 and decimals < 8:
        decimals += 1
    return fixed(gamma, decimals)


def robustness(result: Result, pair: Pair, differs: bool) -> str:
    """The sentence under a finding, about its clearest pair, which may not differ on its own."""
    found = pair.sensitivity
    if found is None:
        return ""
    if found.gamma_interval == 1 or not differs:
        return "That pair's difference is compatible with chance even with no hidden confounding."
    if found.gamma_interval is None:
        return "No hidden confounder, however strong, could explain the difference away."
    text = (
        "A hidden confounder that changed the odds of treatment "
        f"{gamma_text(found.gamma_interval)}-fold could make this difference compatible with chance"
    )
    if found.gamma_estimate is not None:
        text += f", and {gamma_text(found.gamma_estimate)}-fold could erase it"
    if result.yardstick:
        top = result.yardstick[0]
        moved = gamma_text(top.gamma)
        text += f"; for scale, leaving out {top.covariate} changes them up to {moved}-fold"
    return f"{text}."


def bounded_pairs(result: Result, most: int | None) -> list[Pair]:
    return [pair for pair in shown_pairs(result, most) if pair.sensitivity]


def sensitivity_sheets(report: Report, result: Result, most: int | None) -> list[Sheet]:
    """Of the `most` clearest pairs. There are none unless the config has `sensitivity`."""
    pairs = bounded_pairs(result, most)
    if not pairs:
        return []
    which = f" by {result.stratified_by}" * has_each(report)
    if len(pairs) < len(result.pairwise):
        count = f"{len(pairs)} " * (len(pairs) > 1)
        which += f", in the {count}clearest of {len(result.pairwise):,} pairs"
    sheets = [_bounds(report, pairs, which), _tipping(result, pairs, which)]
    return sheets + [_yardstick(report, result)] * bool(result.yardstick)


def _bounds(report: Report, pairs: Sequence[Pair], which: str) -> Sheet:
    rows = []
    for pair in pairs:
        for bound in pair.sensitivity.bounds if pair.sensitivity else ():
            ends = (bound.u_low, bound.u_high), (bound.ci_low, bound.ci_high)
            spans = [interval(*(probability(end, pair.se) for end in both)) for both in ends]
            rows.append([pair.first, pair.second, f"{bound.gamma:g}", *spans])
    note = (
        "Gamma is the most by which something unmeasured may multiply or divide any row's odds of "
        "treatment. Where an interval holds 0.5, the effects could be equal."
    )
    headers = ["First", "Second", "Gamma", "Bounds on U", ci_header(report)]
    return Sheet(f"U under hidden confounding{which}", headers, rows, 2, note)


def _tipping(result: Result, pairs: Sequence[Pair], which: str) -> Sheet:
    rows = [
        [pair.first, pair.second, gamma_text(own.gamma_interval), gamma_text(own.gamma_estimate)]
        for pair in pairs
        if (own := pair.sensitivity)
    ]
    note = sentences(
        "The least Gamma at which the interval, or the bounds themselves, reach 0.5.",
        any("none" in row[2:] for row in rows) and "None: no Gamma is enough.",
        len(result.pairwise) > 1 and "Intervals are not adjusted for the number of pairs.",
    )
    return Sheet(f"Tipping points{which}", ["First", "Second", "Interval", "Bounds"], rows, 2, note)


def _yardstick(report: Report, result: Result) -> Sheet:
    rows = [[each.covariate, each.stratum, gamma_text(each.gamma)] for each in result.yardstick]
    note = (
        "Leaving the covariate out of the model changes the odds of treatment by up to this "
        "factor, for 95% of the rows of the stratum where it matters most."
    )
    title = f"Measured covariates as a yardstick{f' by {result.stratified_by}' * has_each(report)}"
    return Sheet(title, ["Covariate", "Stratum", "Gamma"], rows, 2, note)
