"""Which stratum each row belongs to."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Ints, at_ranks, count_of
from hetu_cli.cohort.order import in_natural_order, places_in_order
from hetu_cli.cohort.view import View
from hetu_cli.config.schema import MAX_STRATA
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.errors import ConfigError, DataError, listed, quoted
from hetu_cli.language.columns import Categories, as_categories, is_text, take
from hetu_cli.language.evaluate import evaluate_condition

UNKNOWN, NO_GROUP = -1, -2


def assign_strata(view: View, by: Subgrouping) -> tuple[Ints, list[str], list[float] | None]:
    """Each row's stratum, the strata's labels in their order, and the cuts between quantiles."""
    if by.groups:
        return _by_conditions(view, by), list(by.groups), None
    if by.quantiles:
        labels = [f"Q{number + 1}" for number in range(by.quantiles)]
        stratum, cuts = _by_quantiles(view, by.columns[0], by.quantiles)
        return stratum, labels, cuts
    if by.order:
        return *_in_order(view, by), None
    return *_by_labels(view, by.columns, by.declared), None


def _by_conditions(view: View, by: Subgrouping) -> Ints:
    stratum = np.full(view.size, NO_GROUP, dtype=np.int16)
    unsure = np.zeros(view.size, dtype=bool)
    for index, (label, condition) in enumerate(by.groups.items()):
        holds, unknown = evaluate_condition(condition, view)
        twice = holds & (stratum >= 0)
        if twice.any():
            other = stratum[twice][0]
            raise ConfigError(
                f"the groups {quoted(list(by.groups)[other])} and {quoted(label)} overlap: "
                f"{view.where(twice & (stratum == other))} is in both.\n"
                "Change stratum.groups so that no row meets two conditions."
            )
        stratum[holds] = index
        unsure |= unknown
    stratum[unsure & (stratum < 0)] = UNKNOWN
    return stratum


def _by_quantiles(view: View, name: str, count: int) -> tuple[Ints, list[float]]:
    """A value equal to a cut goes below it, as in R's cut and pandas' qcut."""
    values = view.numbers(name)
    known = view.keep(~np.isnan(values))
    last = count_of(~np.isnan(values), view.repeats) - 1
    ranks = [place * last // count for place in range(1, count)]
    cuts = at_ranks(known.numbers(name), ranks, known.repeats) if known.size else np.empty(0)
    stratum = np.where(np.isnan(values), UNKNOWN, np.searchsorted(cuts, values))
    filled = np.count_nonzero(np.bincount(stratum + 1)[1:])
    if filled < count:
        raise DataError(
            f"{quoted(name)} has too many tied values for {count} quantiles: only {filled} would "
            "have rows.\nAsk for fewer, or set the cuts yourself with stratum.groups."
        )
    return stratum, cuts.tolist()


def _in_order(view: View, by: Subgrouping) -> tuple[Ints, list[str]]:
    column = as_categories(view.column(by.columns[0]))
    places = places_in_order(column, by.order, by.columns[0], "stratum")
    stratum = np.append(places, UNKNOWN)[column.codes]
    used = np.unique(stratum[stratum >= 0])
    return np.where(stratum < 0, UNKNOWN, used.searchsorted(stratum)), [by.order[k] for k in used]


def _by_labels(view: View, names: list[str], declared: bool) -> tuple[Ints, list[str]]:
    columns = [as_categories(view.column(name)) for name in names]
    known = np.logical_and.reduce([column.codes >= 0 for column in columns])
    stratum, labels = np.zeros(np.count_nonzero(known), dtype=np.intp), [""]
    for place, column in enumerate(columns):
        column = replace(column, codes=column.codes[known])
        present = column.present(declared)
        rank = np.zeros(len(column.labels), dtype=np.intp)
        rank[present] = np.arange(len(present))
        crossed = stratum * len(present) + rank[column.codes]
        occurs = np.bincount(crossed) > 0
        found = np.flatnonzero(occurs)
        if len(found) > MAX_STRATA:
            raise DataError(
                f"{listed(names[: place + 1])} gives {len(found):,} strata; the limit is "
                f"{MAX_STRATA}.\nUse a coarser column, or cut a numeric one: stratum: "
                f"{{column: {names[place]}, quantiles: 4}}."
            )
        stratum = (occurs.cumsum() - 1).take(crossed)
        pairs = (divmod(code, len(present)) for code in found.tolist())
        labels = [
            labels[old] + "/" * bool(place) + column.labels[present[new]] for old, new in pairs
        ]
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise DataError(f"two strata would have the label {quoted(twice)}.\nRename one's values.")
    everyone = np.full(view.size, UNKNOWN, dtype=np.int16)
    everyone[known] = stratum
    return everyone, labels


def is_ordered(view: View, by: Subgrouping) -> bool:
    """Whether the strata run from low to high: quantiles, numbers, ranges of one column, or
    labels whose file gives them an order."""
    if by.groups:
        ranges = all(each.calls("<", "<=", ">", ">=") for each in by.groups.values())
        return ranges and len(by.names) == 1
    if by.quantiles or by.order or len(by.columns) > 1:
        return len(by.columns) == 1
    column = view.column(by.columns[0])
    if isinstance(column, Categories) and (column.ordered or column.dates):
        return by.declared
    return not is_text(column)


def has_trend(view: View, by: Subgrouping) -> bool:
    """Codes, with value labels or without, need not be in any order that means something."""
    if by.groups or by.quantiles or by.order:
        return is_ordered(view, by)
    column = view.column(by.columns[0])
    return len(by.columns) == 1 and isinstance(column, Categories) and column.ranked


def shown_order(view: View, by: Subgrouping, stratum: Ints, labels: list[str]) -> list[str]:
    """As the config or the file declares; otherwise in natural order."""
    if by.groups or by.quantiles or by.order:
        return labels
    row = np.zeros(len(labels) + 1, dtype=np.intp)  # one of each stratum, and one of none
    row[stratum] = np.arange(len(stratum))
    columns = [as_categories(take(view.column(name), row[:-1])) for name in by.columns]
    ranks = [list(map(in_natural_order(each).index, each.codes.tolist())) for each in columns]
    return [labels[place] for place in np.lexsort(ranks[::-1])]
