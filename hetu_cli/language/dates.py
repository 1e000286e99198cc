"""A date is a number of days since 1970-01-01, with the time of day as its fraction."""

import re
from datetime import datetime, timedelta

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.language.columns import Categories, number_label

SECONDS_IN_A_DAY = 86_400
ISO_LITERAL = re.compile(r"\s*\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?)?\s*")

_FIRST, _LAST = -719_162, 2_932_897  # the years 1 to 9999
_EPOCH = datetime(1970, 1, 1)


def days_of(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _EPOCH) / timedelta(days=1)


def literal_days(text: str) -> float | None:
    """What quoted text means beside a date. A month alone comes just before its first day."""
    if not ISO_LITERAL.fullmatch(text):
        return None
    text = text.strip()
    try:
        if len(text) == len("2020-07"):
            return days_of(datetime.fromisoformat(f"{text}-01")) - 1e-7
        return days_of(datetime.fromisoformat(text))
    except ValueError:
        return None


def to_millisecond(days: Floats) -> Floats:
    """Without the rounding error that would part two equal lengths of time."""
    return np.rint(days * (1000.0 * SECONDS_IN_A_DAY)) / (1000.0 * SECONDS_IN_A_DAY)


def calendar_part(days: Floats, part: str) -> Floats:
    """Each date's year, or its month from 1."""
    days = _in_calendar(days)
    real = _is_real(days)
    whole = np.floor(np.where(real, days, 0)).astype(np.int64).astype("datetime64[D]")
    months = whole.astype("datetime64[M]").astype(np.int64)
    return np.where(real, months // 12 + 1970 if part == "year" else months % 12 + 1, np.nan)


def as_dates(days: Floats) -> Categories:
    """A column of dates, labelled as ISO 8601 has them. A day in no year keeps its number."""
    days = _in_calendar(days)
    distinct = np.unique(days[~np.isnan(days)])
    codes = np.where(np.isnan(days), -1, np.searchsorted(distinct, days))
    real = _is_real(distinct)
    moments = np.rint(np.where(real, distinct, 0) * (1000.0 * SECONDS_IN_A_DAY)).astype(np.int64)
    unit = "ms" if (moments % 1000).any() else "s"
    unit = unit if (moments % (1000 * SECONDS_IN_A_DAY)).any() else "D"
    spelt = np.datetime_as_string(moments.astype("datetime64[ms]").astype(f"datetime64[{unit}]"))
    labels = [text.replace("T", " ") for text in spelt.tolist()]
    for place in np.flatnonzero(~real):
        labels[place] = f"day {number_label(float(distinct[place]))}"
    return Categories(codes, labels, np.where(real, distinct, np.nan), True, dates=True)


def _in_calendar(days: Floats) -> Floats:
    """The last moment of 9999 marks an open end. Rounding or a zone may push it out of the year."""
    inside = np.clip(days, _FIRST, _LAST - 1 / SECONDS_IN_A_DAY)
    return np.where(np.abs(days - inside) < 1, inside, days)


def _is_real(days: Floats) -> np.ndarray:
    return (days >= _FIRST) & (days < _LAST)
