"""Rows that were not at risk for the same time, or from the same moment."""

import numpy as np

from hetu_cli.arrays import Floats, Ints, sums_by
from hetu_cli.cohort.conventions import Kind, is_called
from hetu_cli.cohort.meaning.evidence import (
    EXPOSURES,
    SMALL,
    Evidence,
    numbers,
    unlikely_z,
    z_of_gap,
)
from hetu_cli.cohort.outcomes import read_column
from hetu_cli.config.names import written
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import quoted
from hetu_cli.notices import Notice, notice

_LONGER = 1.05  # the ratio of mean times at risk from which they count as unequal


def late_entry(evidence: Evidence, outcome: Outcome) -> Notice | None:
    if not outcome.event:
        return None
    time, study = outcome.column, evidence.study
    own = study.steps_for(outcome.columns)[0]
    used = [name for name in study.file_columns if name not in [*own, *study.derive]]
    by_time = is_called(time, "exit", "age")
    used = [name for name in used if by_time or is_called(name, "entry", "age")]
    rows, columns = _amounts(evidence, used, "entry", by_arm=False)
    if not columns:
        return None
    view = evidence.view(outcome.columns, rows)
    times, events = view.numbers(time), read_column(view, outcome, outcome.event)
    for name in sorted(columns, key=lambda name: not is_called(name, "entry")):
        if not comes_before(columns[name], times):
            continue
        if _carries_on(columns[name], times[events == 0]):
            finding = f"Rows seem to run from {name} to {time}, but each was taken from 0."
            step = f"Keep each person's last row, without {name}; hetu has no method for pieces."
        elif by_time or is_called(name, "entry", "age"):
            finding = f"Rows seem to enter late, at {name}, but were taken as at risk from 0."
            step = (
                f"Use the time since entry, with derive: {{followed: {written(time)} - "
                f"{written(name)}}}; hetu has no method for late entry."
            )
        else:
            continue
        return notice("late_entry", "serious", finding, f"{step} Or set intended: [{name}].")
    return None


def comes_before(entries: Floats, times: Floats) -> bool:
    """In each row, though the two overlap so much that by chance it would often not."""
    known = ~np.isnan(entries + times)
    entries, times = entries[known], times[known]
    if len(times) < max(20, len(known) / 2) or entries.min() < 0:
        return False
    by_chance = np.searchsorted(np.sort(times), entries).mean()
    return bool(
        by_chance >= 10
        and (entries > times).sum() <= by_chance / 50
        and (entries < times).mean() > 0.95
    )


def _carries_on(entries: Floats, censored: Floats) -> bool:
    """Whether rows start at 0, or else each where another was censored."""
    starts, counts = np.unique(entries[entries > 0], return_counts=True)
    ends = np.sort(censored)
    matches = np.searchsorted(ends, starts, "right") - np.searchsorted(ends, starts)
    return bool((entries == 0).any() and np.minimum(counts, matches).sum() > 0.98 * counts.sum())


def unequal_follow_up(evidence: Evidence, outcome: Outcome) -> Notice | None:
    """A count grows with the time at risk, and a rate's spread shrinks: ranks see both."""
    study = evidence.study
    if outcome.event:
        return None
    sources = study.steps_for([outcome.column])[0]
    balanced = study.steps_for(study.config.covariates)[0]
    used = [name for name in study.file_columns if name not in balanced]
    used = [name for name in used if is_exposure(name) and [name] != sources]
    if not used and not any(map(is_exposure, evidence.called(*EXPOSURES))):
        return None
    values = read_column(evidence.view([outcome.column], evidence.some), outcome, outcome.column)
    if (values < 0).any() or not ((values == 0).any() or _are_whole(values)):
        return None
    rows, columns = _amounts(evidence, used, *EXPOSURES, by_arm=True)
    values = read_column(evidence.view([outcome.column], rows), outcome, outcome.column)
    for name in filter(is_exposure, columns):
        known = (columns[name] > 0) & ~np.isnan(values)
        times, own, group = columns[name][known], values[known], evidence.group[rows[known]]
        if len(own) < 20 or not _depends_on(own, times, group, outcome.column, name, sources):
            continue
        if own.max() == 1:  # the event itself may have ended follow-up
            times, group = times[own == 0], group[own == 0]
        if where := _where_unequal(times, group, evidence.labels):
            return notice(
                "unequal_follow_up",
                "serious",
                f"{name} {where}, which alone can shift {outcome.name}.",
                "Count events over a period that every row has, or use a time to the first; hetu "
                f"has no method for rates. If {name} is no time at risk, set intended: [{name}].",
            )
    return None


def is_exposure(name: str) -> bool:
    return is_called(name, *EXPOSURES) and not is_called(name, "earlier")


def _are_whole(values: Floats) -> bool:
    return not (np.abs(values - np.rint(values)) > 0).any()


def _depends_on(
    values: Floats, times: Floats, group: Ints, outcome: str, name: str, sources: list[str]
) -> bool:
    """Whether these are counts over those times, or such counts divided by them."""
    if not _are_whole(values):
        counts = (values * times)[values > 0]
        units = (counts / per for per in (1, 12, 100, 365.25, 1000, 100_000))
        return name in sources or any(
            np.mean((np.abs(each - np.rint(each)) < 0.05) & (each > 0.5)) > 0.9 for each in units
        )
    usual = (sums_by(group, times) / np.maximum(np.bincount(group), 1))[group]
    grows = grows_with(values, times / usual)  # within arms, since treatment may raise both
    if is_called(name, "duration"):  # a stay's cost grows with its days too
        return grows and np.median(values).item() <= 20
    is_rare = is_called(name, "exposure") and values.max() > 1 and (values == 0).mean() > 0.4
    return grows or bool(is_rare) or is_called(outcome, "count", "event")


def grows_with(counts: Floats, times: Floats) -> bool:
    more = counts > np.median(counts)
    return bool(counts.max() > 1) and z_of_gap(times[more], times[~more]) > 3


def _where_unequal(times: Floats, group: Ints, labels: list[str]) -> str:
    """Between a stratum's arms; or between strata, whose differences in counts it scales."""
    pairs = {}
    for place, label in enumerate(labels):
        arms = times[group == 2 * place], times[group == 2 * place + 1]
        pairs[f"in the treated of {quoted(label)}, and {{}} in the controls"] = arms
    for place, label in enumerate(labels):
        inside = group // 2 == place
        pairs[f"in {quoted(label)}, and {{}} elsewhere"] = times[inside], times[~inside]
    for where, pair in pairs.items():
        if abs(z_of_gap(*pair)) > unlikely_z(len(labels)):
            first, second = (float(each.mean()) for each in pair)
            if max(first, second) > _LONGER * min(first, second):
                return f"averages {first:.4g} {where.replace('{}', f'{second:.4g}')}"
    return ""


def _amounts(
    evidence: Evidence, used: list[str], *kinds: Kind, by_arm: bool
) -> tuple[Ints, dict[str, Floats]]:
    """Some rows, and on them these columns of the config's and the others."""
    rows, columns = evidence.others(*kinds)
    sizes = np.bincount(evidence.group[rows], minlength=2 * len(evidence.labels))
    if evidence.called(*kinds) and (not columns or (sizes.min() if by_arm else sizes.max()) < 10):
        rows, columns = evidence.others(*kinds, whole=True)  # the first rows show too little
    kept = np.searchsorted(rows, evidence.some) if len(rows) > SMALL else np.arange(len(rows))
    amounts = {name: numbers(column)[kept] for name, column in columns.items()}
    view = evidence.view([name for name in used if not evidence.is_intended(name)], rows[kept])
    return rows[kept], amounts | {name: numbers(column) for name, column in view.columns.items()}
