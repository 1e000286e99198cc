"""What each column of a data file looks like, and what role it could play."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hetu_cli.arrays import Bools, Floats, beyond_range
from hetu_cli.cohort.conventions import is_called
from hetu_cli.config.data import Data
from hetu_cli.language.columns import (
    Categories,
    Column,
    as_categories,
    has_long_numbers,
    is_missing,
)
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request, Table

MOST_LEVELS = 20

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}")


@dataclass(frozen=True)
class Profile:
    name: str
    column: Column
    levels: Categories
    is_text: bool
    missing: int
    unusable: str | None  # why it cannot be a covariate

    @property
    def distinct(self) -> int:
        return len(self.levels.labels)

    @property
    def repeats(self) -> bool:
        """Whether more than a few rows have another's value."""
        return self.distinct < 0.95 * (len(self.levels.codes) - self.missing)

    @property
    def kind(self) -> str:
        return "date" if self.levels.dates else "text" if self.is_text else "number"

    @property
    def roles(self) -> list[str]:
        if self.unusable:
            return []
        counts = np.bincount(self.levels.codes + 1)[1:]
        groups = self.distinct <= 12 and np.median(counts) >= 10
        numbers = not np.isnan(self.levels.values).any()
        possible = {
            "treatment": self.distinct == 2,
            "stratum": groups,
            "outcome": numbers or self.distinct == 2,
        }
        return [role for role, fits in possible.items() if fits]


def survey(
    path: Path, options: Data, roles: dict[str, str], labels: set[str]
) -> tuple[Table, dict[str, Profile]]:
    """Every column of a file. Those that have `roles` must be there, and be readable."""
    request = Request(roles, labels, others=True)
    table = read_table(path, options, request)
    profiles = {}
    for name, column in table.columns.items():
        assert isinstance(column, Categories | np.ndarray)
        levels, missing = as_categories(column), int(is_missing(column).sum())
        is_text = not levels.numeric
        why = _why_unusable(name, levels, table.size - missing, table.size)
        why = request.unreadable.get(name, why)
        profiles[name] = Profile(name, column, levels, is_text, missing, why)
    return table, profiles


def reveals(profile: Profile, treated: Bools, control: Bools) -> bool:
    """Whether the column all but gives both arms away, as a dose or a second coding does.

    One that only rules treatment out for some rows is a confounder, and must stay.
    """
    levels = profile.levels
    counts = [
        np.bincount(levels.codes[arm] + 1, minlength=profile.distinct + 1)[1:]
        for arm in (treated, control)
    ]
    if not all(count.any() for count in counts):
        return True
    shared = (counts[0] > 0) & (counts[1] > 0)
    if not profile.is_text:
        ranges = [levels.values[count > 0] for count in counts]
        low, high = max(own.min() for own in ranges), min(own.max() for own in ranges)
        shared = (low <= levels.values) & (levels.values <= high)
    return all(count[shared].sum() < 0.05 * count.sum() for count in counts)


def restates(profile: Profile, outcome: Profile) -> bool:
    """Whether the column is a function of the outcome, as its logarithm or a cut of it is."""
    both = (profile.levels.codes >= 0) & (outcome.levels.codes >= 0)
    own, values = profile.levels.codes[both], outcome.levels.per_row(outcome.levels.values)[both]
    order = np.argsort(values)
    steps, moves = np.diff(own[order].astype(np.intp)), np.diff(values[order]) > 0
    monotone = (steps >= 0).all() or (steps <= 0).all()
    return bool(len(own) >= 30 and monotone and steps.any() and not steps[~moves].any())


def are_whole(values: Floats) -> bool:
    return bool((np.isfinite(values) & (values == np.rint(values))).all())


def _why_unusable(name: str, levels: Categories, filled: int, size: int) -> str | None:
    distinct, values = len(levels.labels), levels.values
    if distinct < 2:
        return "constant" if distinct else "empty"
    if levels.dates:
        return "dates"
    if filled < size / 2:
        return "mostly missing"
    if levels.numeric and np.isnan(values).any():
        return (
            f"text among its numbers, such as {levels.labels[int(np.isnan(values).argmax())]:.20}"
        )
    if levels.numeric and beyond_range(values) is not None:
        return "infinite values"
    if levels.numeric:
        whole = are_whole(values)
        counter = distinct == filled >= 20 and np.ptp(values) < 2 * filled
        named = is_called(name, "identifier", "psu") and distinct > MOST_LEVELS
        return "an identifier" if whole and (counter or named or has_long_numbers(levels)) else None
    if all(_DATE.match(label) for label in levels.labels[:20]):
        return "dates"
    if distinct > MOST_LEVELS or distinct > filled / 2:
        if np.mean([" " in label for label in levels.labels[:200]]) > 0.5:
            return "free text"
        return "an identifier" if distinct > filled / 2 else f"{distinct} categories (a cluster?)"
    return None
