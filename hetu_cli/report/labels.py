"""A report as people read it: under the words of `labels`, with its strata in the order to show.

Every view for people starts from this. The JSON and the CSV files never do.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TypeVar, cast

from hetu_cli.cohort.arms import Arms
from hetu_cli.config.schema import Label
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.language.columns import fold
from hetu_cli.notices import Notice
from hetu_cli.report.text.names import is_code
from hetu_cli.results.baseline import Baseline
from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Document, NotAnalysed, Report
from hetu_cli.results.result import Result

_UNLABELLED = Label()
_Shown = TypeVar("_Shown", bound=Document)
_About = TypeVar("_About", Notice, NotAnalysed)


def for_people(report: _Shown) -> _Shown:
    return cast(_Shown, _for_people(report)) if isinstance(report, Report) else report


def _for_people(report: Report) -> Report:
    outcomes = _distinct({each.outcome: _outcome(report, each) for each in report.results})
    variables: dict[str, Subgrouping | None] = {f.stratified_by: None for f in report.not_analysed}
    variables |= {each.stratified_by: each.by for each in report.results}
    names = _distinct({name: _variable(report, name, by) for name, by in variables.items()})
    levels = {(each.stratified_by, each.treated): _levels(report, each) for each in report.results}

    def renamed(each: _About) -> _About:
        treated = each.treated and level(report, report.config.treatment.column, each.treated)
        outcome, by = (
            outcomes.get(each.outcome or "", each.outcome),
            names.get(each.stratified_by or ""),
        )
        return replace(each, outcome=outcome, stratified_by=by, treated=treated)  # type: ignore[arg-type]

    def notice(each: Notice) -> Notice:
        words = levels.get(
            (each.stratified_by or "", each.treated or report.results[0].treated), {}
        )
        return replace(
            renamed(each), stratum=each.stratum and words.get(each.stratum, each.stratum)
        )

    results = [
        replace(
            _relabelled(report, each, levels[each.stratified_by, each.treated]),
            outcome=outcomes[each.outcome],
            by=replace(each.by, name=names[each.stratified_by]),
        )
        for each in report.results
    ]
    failed = list(map(renamed, report.not_analysed))
    return replace(
        report, results=results, warnings=list(map(notice, report.warnings)), not_analysed=failed
    )


def titled(report: Report, name: str) -> str:
    """A column's words: the config's, else the file's, else its name."""
    given = report.config.labels.get(name, _UNLABELLED)
    return given.name or report.provenance.variable_labels.get(name, name)


def level(report: Report, name: str, label: str) -> str:
    return report.config.labels.get(name, _UNLABELLED).words(label)


def _rank(report: Report, name: str, label: str) -> float:
    """Levels that have words come first, in the order of those."""
    place = report.config.labels.get(name, _UNLABELLED).place(label)
    return math.inf if place is None else place


def _variable(report: Report, name: str, by: Subgrouping | None) -> str:
    """One that the config did not name is called after its columns."""
    columns = "/".join(by.names) if by else name
    if by is None or name in report.config.labels or not f"{name} (".startswith(f"{columns} ("):
        return titled(report, name)
    return "/".join(titled(report, each) for each in by.names) + name.removeprefix(columns)


def _distinct(words: Mapping[str, str]) -> dict[str, str]:
    """Words that two things would share are followed by each one's own name."""
    counts = Counter(words.values())
    return {
        k: f"{word} ({k})" if counts[word] > 1 and word != k else word for k, word in words.items()
    }


def _outcome(report: Report, result: Result) -> str:
    name, time = titled(report, result.outcome), result.censoring
    if time is None:
        if (positive := result.positive) is None or name.endswith(f" = {positive}"):
            return name
        plain = result.outcome in report.config.labels and fold(positive) in ("1", "true", "yes")
        return name if plain else f"{name} = {level(report, result.outcome, positive)}"
    if result.outcome in report.config.labels and time.event not in report.config.labels:
        return name
    until = "" if result.outcome == time.time else f" (up to {time.horizon:,.10g})"
    return f"time to {_event(report, result)}{until}"


def _event(report: Report, result: Result) -> str:
    assert result.censoring is not None
    name, positive = result.censoring.event, result.positive
    if positive is None:
        return titled(report, name)
    words = level(report, name, positive)
    return (
        words if words != positive or not is_code(words) else f"{titled(report, name)} = {positive}"
    )


def _levels(report: Report, result: Result) -> dict[str, str]:
    """Each stratum's words, in the order to show them."""
    by = result.by
    names = [by.name] if by.name in report.config.labels or not by.columns else by.columns

    def parts(label: str) -> list[tuple[str, str]]:
        """A crossed stratum has a level of each column."""
        own = label.split("/") if names[1:] else [label]
        return list(zip(names, own, strict=True)) if len(own) == len(names) else [(by.name, label)]

    def ranks(label: str) -> list[tuple[float, int]]:
        given = [(_rank(report, *part), part) for part in parts(label)]
        return [(rank, seen.index(part)) for rank, part in given]

    seen = [part for label in result.shown for part in parts(label)]
    shown = sorted(result.shown, key=ranks) if report.config.labels.keys() & names else result.shown
    words = {label: "/".join(level(report, *part) for part in parts(label)) for label in shown}
    for place, (label, span) in enumerate(
        zip(result.shown, _spans(result.quantile_cuts), strict=False), 1
    ):
        if words[label] == f"Q{place}":
            words[label] += f" ({span})"
    return _distinct(words)


def _spans(cuts: list[float] | None) -> list[str]:
    """With three digits, or as many as tell the cuts apart. Whole numbers are never rounded."""
    if not cuts:
        return []
    for digits in range(max(3, *(len(f"{abs(cut):.0f}") for cut in cuts)), 18):
        ends = [f"{cut:,.{digits}g}" for cut in cuts]
        if len(set(ends)) == len(ends):
            break
    between = (f"over {low} to {high}" for low, high in pairwise(ends))
    return [f"up to {ends[0]}", *between, f"over {ends[-1]}"]


def _relabelled(report: Report, result: Result, words: dict[str, str]) -> Result:
    order, arms, time = list(words), result.arms, result.censoring

    def stratum(each: Stratum, label: str) -> Stratum:
        balance = [
            replace(
                row,
                variable_label=titled(report, row.covariate),
                level=row.level and level(report, row.covariate, row.level),
            )
            for row in each.balance
        ]
        return replace(each, label=label, balance=balance)

    pairs = sorted(
        result.pairs, key=lambda each: sorted(map(order.index, (each.first, each.second)))
    )
    return replace(
        result,
        arms=Arms(
            titled(report, arms.column),
            *(level(report, arms.column, a) for a in (arms.treated, arms.control)),
        ),
        censoring=time
        and replace(
            time,
            time=titled(report, time.time),
            event=_event(report, result),
            competing=[level(report, time.event, code) for code in time.competing],
            censored_codes=[level(report, time.event, code) for code in time.censored_codes],
        ),
        strata=[
            stratum(s, words[s.label])
            for s in sorted(result.strata, key=lambda s: order.index(s.label))
        ],
        overall=result.overall and stratum(result.overall, result.overall.label),
        omitted=[replace(each, label=words[each.label]) for each in result.omitted],
        shown=list(words.values()),
        trend_along=[words[label] for label in result.trend_along],
        pairs=[replace(each, first=words[each.first], second=words[each.second]) for each in pairs],
        yardstick=[
            replace(each, covariate=titled(report, each.covariate), stratum=words[each.stratum])
            for each in result.yardstick
        ],
        baseline=_baseline(report, result.baseline),
    )


def _baseline(report: Report, rows: list[Baseline]) -> list[Baseline]:
    names, found = _distinct({row.covariate: titled(report, row.covariate) for row in rows}), []
    for name, words in names.items():
        own = {row.level or "": row for row in rows if row.covariate == name}
        if "" in own and own[""].arms[0].having is not None and level(report, name, "1") != "1":
            words += f": {level(report, name, '1')}"  # its one row counts the ones
        for row in map(own.__getitem__, sorted(own, key=partial(_rank, report, name))):
            found.append(
                replace(row, covariate=words, level=row.level and level(report, name, row.level))
            )
    return found
