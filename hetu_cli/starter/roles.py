"""Columns that are no covariates, though they could pass for one: judged by name and by values."""

import re
from collections.abc import Iterable

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.reading import IMPUTATION_COLUMNS
from hetu_cli.starter.survey import MOST_LEVELS, Profile

_SURELY_WEIGHT = re.compile(
    r"(^|_)((p|s|samp(le|ling)?|survey|svy|design|final|person|per|hh|ip|iptw?)_?(weights?|wgt|wt)|"
    r"wgt|wght|iptw|ipw|wt(mec|int)\w*)(_|\d|$)"
)
_WEIGHT = {"weight", "weights", "wt", "wts", "w"}
_COUNT = {"count", "counts", "n", "frequency"}
_TIME = set(
    "time futime stime survtime days weeks months years duration followup follow fu survival surv "
    "os pfs tte".split()
)
_EVENT = set(
    "event status fustat died death dead deceased censored censor cens relapse recurrence failure "
    "failed".split()
)
_EARLIER = set(
    "age since before prior previous history baseline per educ education school schooling "
    "experience marital married employment smoking insurance full part".split()
)
_HAPPENED = re.compile(
    r"(?i)(yes|dead|died|death|deceased|positive|case|event|present|success|fail|relapse)"
)


def imputation_column(profiles: Iterable[Profile]) -> str | None:
    found = (p.name for p in profiles if p.name in IMPUTATION_COLUMNS and p.distinct > 1)
    return next(found, None)


def count_column(candidates: list[Profile], profiles: list[Profile]) -> str | None:
    """`Freq`, as R and SAS call it; or `n` and the like, if no two rows are alike without it."""
    for profile in candidates:
        values, words = profile.levels.values, _words(profile.name)
        if profile.is_text or profile.distinct < 2 or not (values % 1 == 0).all():
            continue
        if values.min() >= 0 and len(words) == 1:
            others = [other for other in profiles if other is not profile]
            if words == ["freq"] or (words[0] in _COUNT and _are_cells(others)):
                return profile.name
    return None


def is_weight(profile: Profile) -> bool:
    """A body's weight is a confounder. It varies less than a survey's, and does not average 1."""
    words = _words(profile.name)
    if profile.is_text or profile.distinct < 2 or not (profile.levels.values >= 0).all():
        return False
    if _SURELY_WEIGHT.search("_".join(words)):
        return True
    if not _WEIGHT.issuperset(words) or not words or profile.distinct < 3:
        return False
    values = _numbers(profile)
    return bool(abs(np.nanmean(values) - 1) < 0.2 or np.nanstd(values) > 0.45 * np.nanmean(values))


def time_and_event(profiles: list[Profile], outcomes: list[str]) -> tuple[Profile, Profile] | None:
    """The likeliest pair: one that has a chosen outcome, then one whose names share a word."""
    times = [p for p in profiles if _is_called(p, _TIME) and p.distinct > 5 and _is_amount(p)]
    events = [p for p in profiles if _is_called(p, _EVENT) and p.distinct == 2]

    def likelihood(pair: tuple[Profile, Profile]) -> tuple[int, int]:
        shared = set(_words(pair[0].name)) & set(_words(pair[1].name))
        return sum(each.name in outcomes for each in pair), len(shared)

    return max(((time, event) for time in times for event in events), key=likelihood, default=None)


def horizon_for(time: Profile) -> float:
    """A round time at which a quarter of the rows are still followed."""
    values = _numbers(time)
    late = float(np.quantile(values[values > 0], 0.75))
    unit = 10.0 ** (np.floor(np.log10(late)) - 1)
    return float(f"{np.floor(late / unit) * unit:.2g}")


def positive_label(outcome: Profile) -> str | None:
    """For two labels that are not 0/1, true/false or yes/no: the one to count as 1."""
    levels = outcome.levels
    if outcome.distinct != 2 or set(levels.values.tolist()) == {0, 1}:
        return None
    if levels.numeric:
        return levels.labels[int(np.argmax(levels.values))]
    counts = np.bincount(levels.codes + 1, minlength=3)[1:]
    return min(
        levels.labels, key=lambda x: (not _HAPPENED.match(x), counts[levels.labels.index(x)])
    )


def gives_away(profile: Profile, outcome: Profile) -> bool:
    """Whether the column all but determines the outcome, as a cause of death does."""
    known = outcome.levels.codes >= 0
    if outcome.distinct == 2:
        first, second = (
            np.bincount(
                _by_rank(profile)[outcome.levels.codes == code], minlength=profile.distinct + 1
            )
            for code in (0, 1)
        )
        if min(first.sum(), second.sum()) < 10:
            return False
        shares = first / first.sum(), second / second.sum()
        if profile.is_text or profile.distinct <= MOST_LEVELS:
            return bool(np.minimum(*shares).sum() < 0.1)
        # The best single cut, with missing values below all others.
        return bool(np.abs(np.cumsum(shares[0] - shares[1])).max() > 0.9)
    known &= profile.levels.codes >= 0
    if profile.is_text or outcome.is_text or known.sum() < 30:
        return False
    ranks = [_midranks(_by_rank(each)[known]) for each in (profile, outcome)]
    return all(np.ptp(each) for each in ranks) and bool(
        abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) > 0.98
    )


def _by_rank(profile: Profile) -> np.ndarray:
    """Each row's place among the column's values, from 1; 0 where it is missing."""
    places = np.argsort(np.argsort(profile.levels.values, kind="stable")) + 1
    return np.append(places, 0)[profile.levels.codes]


def _midranks(places: np.ndarray) -> Floats:
    counts = np.bincount(places)
    return (np.cumsum(counts) - counts / 2)[places]


def _are_cells(profiles: list[Profile]) -> bool:
    if not profiles or any(profile.distinct > MOST_LEVELS for profile in profiles):
        return False
    rows = np.column_stack([profile.levels.codes for profile in profiles])
    return len(np.unique(rows, axis=0)) == len(rows)


def _is_called(profile: Profile, names: set[str]) -> bool:
    words = _words(profile.name)
    return not names.isdisjoint(words) and _EARLIER.isdisjoint(words)


def _is_amount(profile: Profile) -> bool:
    levels = profile.levels
    return levels.numeric and not levels.dates and bool((levels.values >= 0).all())


def _numbers(profile: Profile) -> Floats:
    return profile.levels.per_row(profile.levels.values)


def _words(name: str) -> list[str]:
    """`followUpDays` and `follow_up_days` alike."""
    return re.findall(r"[^\W_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())
