"""How much hidden confounding a finding could bear: one sentence, and the tables behind it."""

from collections.abc import Sequence

from hetu_cli.report.tables.comparisons import shown_pairs
from hetu_cli.report.tables.effects import ci_column, probability_span
from hetu_cli.report.tables.model import Cell, Column, Table, number, table
from hetu_cli.report.text.names import of_variable
from hetu_cli.report.text.numbers import fixed, sentences
from hetu_cli.results.reports import Report
from hetu_cli.results.result import Pair, Result

MOST_BOUNDED = 6  # pairs whose bounds a page shows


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


def sensitivity_tables(report: Report, result: Result, most: int | None) -> list[Table]:
    """Of the `most` clearest pairs. There are none unless the config has `sensitivity`."""
    pairs = bounded_pairs(result, most)
    if not pairs:
        return []
    which = of_variable(report, result, "by")
    if len(pairs) < len(result.pairs):
        count = f"{len(pairs)} " if len(pairs) > 1 else ""
        which += f", in the {count}clearest of {len(result.pairs):,} pairs"
    tables = [_bounds(report, pairs, which), _tipping(result, pairs, which)]
    return [*tables, _yardstick(report, result)] if result.yardstick else tables


def _bounds(report: Report, pairs: Sequence[Pair], which: str) -> Table:
    rows = []
    for pair in pairs:
        for bound in pair.sensitivity.bounds if pair.sensitivity else ():
            ends = (bound.u_low, bound.u_high), (bound.ci_low, bound.ci_high)
            spans = [probability_span(pair.u.se, *both) for both in ends]
            rows.append([pair.first, pair.second, number("{:g}".format, bound.gamma), *spans])
    note = (
        "Gamma is the most by which something unmeasured may multiply or divide any row's odds of "
        "treatment. Where an interval holds 0.5, the effects could be equal."
    )
    headers = [Column("Gamma"), Column("Bounds on U"), ci_column(report)]
    return table(f"U under hidden confounding{which}", ["First", "Second"], headers, rows, note)


def _tipping(result: Result, pairs: Sequence[Pair], which: str) -> Table:
    tips = [(p, (own.gamma_interval, own.gamma_estimate)) for p in pairs if (own := p.sensitivity)]
    rows: list[list[Cell]] = [
        [p.first, p.second, *(number(gamma_text, each) for each in both)] for p, both in tips
    ]
    note = sentences(
        "The least Gamma at which the interval, or the bounds themselves, reach 0.5.",
        "None: no Gamma is enough." if any(None in both for _, both in tips) else "",
        "Intervals are not adjusted for the number of pairs." if len(result.pairs) > 1 else "",
    )
    return table(f"Tipping points{which}", ["First", "Second"], ["Interval", "Bounds"], rows, note)


def _yardstick(report: Report, result: Result) -> Table:
    rows: list[list[Cell]] = [
        [each.covariate, each.stratum, number(gamma_text, each.gamma)] for each in result.yardstick
    ]
    note = (
        "Leaving the covariate out of the model changes the odds of treatment by up to this "
        "factor, for 95% of the rows of the stratum where it matters most."
    )
    title = f"Measured covariates as a yardstick{of_variable(report, result, 'by')}"
    return table(title, ["Covariate", "Stratum"], ["Gamma"], rows, note)
