"""Dates as people write them. The whole column decides the order of day and month."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetu_cli.arrays import Bools, Floats
from hetu_cli.config.data import DATE_ORDERS, SERIAL
from hetu_cli.errors import quoted
from hetu_cli.language.dates import SECONDS_IN_A_DAY, days_of
from hetu_cli.readers.arrow import as_codes, as_floats, from_texts, matches, only

NO_DATE = r"^(0000-00-00|00[/.-]00[/.-]0000)([ T]00:00(:00(\.0+)?)?)?$"  # as databases write it

_PIVOT = 30  # as in Excel, 29 is 2029 and 30 is 1930
_SERIAL_EPOCH = 25_569
_MONTHS = [  # English, then German, French, Spanish, Italian and Dutch
    "january jan januar janvier janv enero ene gennaio gen januari",
    "february feb februar février févr febrero febbraio februari",
    "march mar märz mär mrz mars marzo maart mrt",
    "april apr avril avr abril abr aprile",
    "may mai mayo maggio mag mei",
    "june jun juni juin junio giugno giu",
    "july jul juli juillet juil julio luglio lug",
    "august aug août agosto ago augustus",
    "september sep sept septembre septiembre settembre set",
    "october oct oktober okt octobre octubre ottobre ott",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic dicembre",
]
_MONTH_OF = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split()}
_NAME = rf"(?P<name>{'|'.join(_MONTH_OF)})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_TIME = (
    r"(?:(?:[t:]|,? +)(?P<h>\d\d?):(?P<min>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))? ?"
    r"(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
# Where the text leaves the order open, the two fields before the year are called a and b.
_SHAPES = [
    r"(?P<y>\d{4})(?:[-/.]|年)(?P<m>\d\d?)(?:[-/.]|月)(?P<d>\d\d?)日?",
    r"(?P<a>\d\d?)(?:[-/]|\. ?)(?P<b>\d\d?)(?:[-/]|\. ?)(?P<y>\d{4})",
    r"(?P<a>\d\d?)/(?P<b>\d\d?)/(?P<y>\d\d)",
    r"(?P<a>\d\d)[-.](?P<b>\d\d)[-.](?P<y>\d\d)",
    rf"{_DAY}[-/ ]?{_NAME}(?:[-/ ]|, )?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}(?:[-/ ]|, ?){_YEAR}",
    rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
]
_PATTERNS = [rf"^{_WEEKDAY}{shape}{_TIME}$" for shape in _SHAPES]
_LIKELY = r"\d\D.*\d\d|\d\d\D.*\d"  # two numbers, one of them long enough for a year


@dataclass(frozen=True)
class Dates:
    days: Floats  # NaN where a text is no date, or may be either of two
    is_date: Bools
    doubt: str = ""  # what keeps the column from being read, and what to do about it


def read_dates(texts: Any, spelling: str | None) -> Dates | None:
    """A column's distinct texts as dates; None if none is. `spelling` is data.date_format."""
    stated = np.full(len(texts), np.nan)
    if spelling and spelling not in DATE_ORDERS:
        stated = _as_stated(texts, spelling)
        texts = only(texts, np.isnan(stated))
    found = _as_iso(texts) or _as_written(texts, _order_of(spelling))
    if np.isnan(stated).all():
        return found if found and found.is_date.any() else None
    if found is None or found.doubt:
        return Dates(stated, ~np.isnan(stated))
    return Dates(np.fmax(stated, found.days), found.is_date | ~np.isnan(stated))


def spells_numbers(spelling: str | None) -> bool:
    """Whether dates in this format look like numbers, as 20191231 does."""
    return spelling == SERIAL or bool(re.fullmatch("(%[Yymdj])+", spelling or ""))


def _order_of(spelling: str | None) -> str | None:
    if spelling is None or spelling in DATE_ORDERS:
        return spelling
    order = "".join(re.findall("%([dmyY])", spelling)).lower()
    return order if order in DATE_ORDERS else None


def _as_iso(texts: Any) -> Dates | None:
    """The commonest spelling, which Arrow reads by itself."""
    if not matches(texts.drop_null()[:1], r"^\d{4}-\d\d-\d\d").any():
        return None
    try:
        moments = pc.cast(pc.cast(texts, pa.timestamp("us")), pa.int64())
    except pa.ArrowInvalid:
        return None
    days = as_floats(moments) / (1e6 * SECONDS_IN_A_DAY)
    return Dates(days, ~np.isnan(days))


def _as_stated(texts: Any, spelling: str) -> Floats:
    if spelling == SERIAL:  # 2958465 is 9999-12-31, which marks an open end
        serials = as_floats(only(texts, matches(texts, r"^(\d{1,6}|2958465)(\.\d+)?$")))
        seconds = np.rint((serials - _SERIAL_EPOCH) * SECONDS_IN_A_DAY)
        return np.where(serials > 60, seconds / SECONDS_IN_A_DAY, np.nan)  # it has a 29 Feb 1900
    width = len(datetime(2000, 1, 1).strftime(spelling)) if spells_numbers(spelling) else 0

    def parsed(text: str | None) -> float:
        if text is None or (width and len(text) not in (width, width - 1)):
            return np.nan
        try:  # a number has lost the zero that it started with
            moment = datetime.strptime(text.zfill(width), spelling)
        except ValueError:
            return np.nan
        if "%y" in spelling:
            moment = moment.replace(year=int(_full_year(np.array(moment.year % 100))))
        is_likely = 1800 <= moment.year < 2200 or moment.date() == date.max
        return days_of(moment) if not width or is_likely else np.nan

    return np.array([parsed(text) for text in texts.to_pylist()], dtype=float)


def _as_written(texts: Any, order: str | None) -> Dates | None:
    some = texts.drop_null()[:200]
    if not matches(some, _LIKELY).any() or np.isnan(_fields(some)["y"]).all():
        return None
    part = _fields(texts)
    short, open_order = part["short"] == 1, ~np.isnan(part["a"])
    year = np.where(short, _full_year(part["y"]), part["y"])
    plain = _days(year, part["m"], part["d"])
    first_year = np.where(short, _full_year(part["a"]), np.nan)
    readings = {
        "dmy": _days(year, part["b"], part["a"]),
        "mdy": _days(year, part["a"], part["b"]),
        "ymd": _days(first_year, part["b"], part["y"]),
    }
    doubt = ""
    if order is None:
        order, doubt = _evident_order(readings, texts)
    days = np.where(open_order, readings[order], plain)
    days = (days * SECONDS_IN_A_DAY + _seconds_of_day(part)) / SECONDS_IN_A_DAY
    years = (part["a"] if order == "ymd" else part["y"])[short & ~np.isnan(days)] - _PIVOT
    if not doubt and ((years >= -5) & (years < 0)).any() and ((years >= 0) & (years < 5)).any():
        doubt = (
            f"years of two digits on both sides of {_PIVOT}, whose century cannot be told.\n"
            "Save the file with years of four digits."
        )
    if doubt:
        is_date = np.logical_or.reduce([~np.isnan(each) for each in [plain, *readings.values()]])
        return Dates(np.full(len(texts), np.nan), is_date, doubt)
    return Dates(days, ~np.isnan(days))


def _fields(texts: Any) -> dict[str, Floats]:
    """The numbers in each text, by their names in the patterns; NaN where it has none."""
    texts = pc.replace_substring_regex(pc.utf8_lower(texts), r"[\s\x{a0}\x{202f}]+", " ")
    part = {key: np.full(len(texts), np.nan) for key in "y m d a b h min s pm short".split()}
    for pattern in _PATTERNS:
        if np.isnan(part["y"]).sum() == texts.null_count:
            break
        fits = matches(texts, pattern) & np.isnan(part["y"])
        if not fits.any():
            continue
        groups = pc.extract_regex(only(texts, fits), pattern)
        for field, values in zip(groups.type, groups.flatten(), strict=True):
            key = field.name
            if key == "name":
                places = pc.index_in(values, pc.cast(from_texts(list(_MONTH_OF)), values.type))
                key, numbers = "m", np.array(list(_MONTH_OF.values()), float)[as_codes(places)]
            elif key == "half":
                key, numbers = "pm", np.where(matches(values, "."), matches(values, "p"), np.nan)
            else:
                numbers = as_floats(only(values, matches(values, ".")))
            part[key][fits] = numbers[fits]
            if key == "y":
                part["short"][fits] = matches(values, "^..$")[fits]
    return part


def _evident_order(readings: dict[str, Floats], texts: Any) -> tuple[str, str]:
    """The order that the column shows, and the reason if it shows none."""
    dmy, mdy, ymd = readings.values()
    only_dmy, only_mdy = np.isnan(mdy) & ~np.isnan(dmy), np.isnan(dmy) & ~np.isnan(mdy)
    order = "mdy" if only_mdy.any() else "dmy"

    def example(which: Bools) -> str:
        return quoted(texts[int(which.argmax())].as_py())

    advice = "Set data.date_format to dmy or mdy."
    if only_dmy.any() and only_mdy.any():
        return order, (
            f"{example(only_dmy)} with the day first and {example(only_mdy)} with the month first."
            "\nCorrect the file, or set data.date_format to dmy or mdy to find the odd ones."
        )
    year_last, year_first = ~np.isnan(readings[order]), ~np.isnan(ymd)
    if year_first.any() and year_first.sum() >= year_last.sum():
        # Days taken for years would scatter the dates over three decades.
        span = np.ptp(readings[order][year_last]) if year_last.any() else np.inf
        if year_first.sum() > year_last.sum() or np.ptp(ymd[year_first]) < span:
            return order, (
                f"dates such as {example(year_first)}, whose year could be first or last.\n"
                "Set data.date_format to dmy, mdy or ymd."
            )
    differ = np.abs(dmy - mdy) > 0
    if differ.any() and not only_dmy.any() and not only_mdy.any():
        return order, f"dates such as {example(differ)}, whose day could be its month.\n{advice}"
    return order, ""


def _full_year(year: Floats) -> Floats:
    return year + np.where(year < _PIVOT, 2000, 1900)


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    """NaN where the calendar has no such day."""
    real = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        each.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for each in (months, months + 1)
    )
    return np.where(real & (first + day <= following), first + day - 1, np.nan)


def _seconds_of_day(part: dict[str, Floats]) -> Floats:
    hour, minute, second = (np.nan_to_num(part[key]) for key in ("h", "min", "s"))
    on_a_dial = ~np.isnan(part["pm"])
    real = np.where(on_a_dial, hour <= 12, hour + minute / 60 + second / 3600 <= 24)
    hour = np.where(on_a_dial, hour % 12 + 12 * part["pm"], hour)
    return np.where(real, 3600 * hour + 60 * minute + second, np.nan)
