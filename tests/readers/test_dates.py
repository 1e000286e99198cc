from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from hetu_cli.language.dates import literal_days
from hetu_cli.readers.arrow import from_texts
from hetu_cli.readers.text.dates import read_dates
from tests.readers.saving import STUDY
from tests.readers.tables import read, unreadable, values
from tests.studies import assert_close, refusal, report, result, tests_of, warnings_of

MOMENTS = pd.to_datetime(["2019-12-31 00:05:00", "2020-02-29 12:30:10", "2020-03-01 23:59:59"])


@pytest.fixture
def dated(saved):
    def dated(texts, **options):
        text = pd.DataFrame({"day": texts, "k": 1}).to_csv(index=False)
        return read(saved(text), "day", **options).columns["day"]

    return dated


@pytest.mark.parametrize(
    "spelling",
    "%Y-%m-%d|%Y/%m/%d|%d/%m/%Y|%m/%d/%Y|%m/%d/%y|%d.%m.%Y|%d.%m.%y|%d-%m-%Y|%d%b%Y|%d-%b-%y|"
    "%d %B %Y|%B %d, %Y|%A, %b %d %Y|%Y-%b-%d|%Y年%m月%d日".split("|"),
)
def test_spellings(dated, spelling):
    assert_read(dated, spelling, "")


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%m/%d/%Y", "%d%b%Y"])
@pytest.mark.parametrize("time", [" %H:%M:%S", " %I:%M:%S %p", ":%H:%M:%S", "T%H:%M:%S.000Z"])
def test_times_of_day(dated, spelling, time):
    assert_read(dated, spelling, time)


def assert_read(dated, spelling, time):
    meant = MOMENTS if time else MOMENTS.normalize()
    expected = [literal_days(str(moment)) for moment in meant]
    found = values(dated([*MOMENTS.strftime(spelling + time), "NA", "0000-00-00"]))
    assert found == [*expected, None, None]


def assert_means(meant, spelling=None):
    """`meant` has each text's moment, or None if it is no date."""

    def shown(days):
        moment = datetime(1970, 1, 1) + timedelta(seconds=round(days * 86_400, 3))
        return str(moment).removesuffix(" 00:00:00")

    found = read_dates(from_texts(list(meant)), spelling)
    moments = [None if np.isnan(days) else shown(days) for days in found.days]
    assert dict(zip(meant, moments, strict=True)) == meant
    assert found.is_date.tolist() == [moment is not None for moment in moments]


def test_the_months_in_six_languages():
    years = [
        "January February March April May June July August September October November December",
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "Jan. Feb. Mär. Apr. Mai Jun. Jul. Aug. Sept. Okt. Nov. Dez.",
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
        "dicembre",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "januari februari maart april mei juni juli augustus september oktober november december",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
    ]
    for_each = (pair for year in years for pair in enumerate(year.split(), 1))
    assert_means({f"3 {name} 2020": f"2020-{month:02}-03" for month, name in for_each})


def test_ordinals_weekdays_and_spaces():
    week = pd.date_range("2020-03-01", periods=7)
    assert_means(
        {f"{day:%a %d/%b/%Y}": f"{day:%Y-%m-%d}" for day in week}
        | {f"{day} March 2020": f"2020-03-0{day[0]}" for day in ("1st", "2nd", "3rd", "4th", "5.")}
        | dict.fromkeys(["13. 2. 2020", "2020.2.13", "13-02-20", "13-févr.-20"], "2020-02-13")
        | dict.fromkeys(
            ["13\xa0Feb  2020", "13 Feb, 2020", "Feb-13-20", "Feb 13,2020"], "2020-02-13"
        )
    )


def test_a_time_is_what_the_clock_showed():
    times = {
        "24:00": "2020-03-01",
        "12:15 am": "2020-02-29 00:15:00",
        "12:15 p.m.": "2020-02-29 12:15:00",
        "1:05\u202fPM": "2020-02-29 13:05:00",
        "10:30:15.25": "2020-02-29 10:30:15.250000",
    }
    zones = (f"10:30{zone}" for zone in ("+02:00", " -0500", "+01", " UTC", " GMT", "Z"))
    times |= dict.fromkeys(zones, "2020-02-29 10:30:00")
    times |= dict.fromkeys(["24:01", "24:00:01", "25:00", "13:00 pm", "10:60", "10:30:60"])
    assert_means({f"Feb 29, 2020, {time}": moment for time, moment in times.items()})
    assert_means({"2020-02-29T10:30:00+02:00": "2020-02-29 10:30:00"})


def test_days_that_the_calendar_lacks(dated):
    wrong = ["2020-00-10", "2020-13-10", "2020-01-00", "2020-04-31", "1900-02-29", "0000-01-10"]
    assert_means({"2000-02-29": "2000-02-29"} | dict.fromkeys(wrong))
    assert read_dates(from_texts(wrong), None) is None
    zeros = ["00/00/0000", "00.00.0000 00:00", "00-00-0000", "0000-00-00T00:00:00.000"]
    assert dated(["2020-01-02", *zeros]).codes.tolist() == [0, -1, -1, -1, -1]


@pytest.mark.parametrize(
    ("spelling", "meant"),
    [
        (None, {"05/05/2020": "2020-05-05", "06/06/2020": "2020-06-06"}),
        (None, {"01/02/2020": "2020-01-02", "02/13/2020": "2020-02-13"}),
        (None, {"13-Jan-29": "2029-01-13"}),
        (None, {"13-Jan-30": "1930-01-13", "14-Jan-0029": "0029-01-14"}),
        ("dmy", {"13/01/31": "1931-01-13", "31/02/28": None}),
        ("%d/%m/%Y", {"1/2/2020": "2020-02-01", "03.04.2020": "2020-04-03", "soon": None}),
        ("%m/%d/%y", {"01/02/45": "1945-01-02", "03.04.2020": "2020-03-04"}),
        ("%d %b %Y", {"1 Feb 2020": "2020-02-01", "13/04/2020": "2020-04-13"}),
        ("%d %b %Y", {"1 Feb 2020": "2020-02-01", "03/04/2020": None}),
        ("%Y-%d-%m", {"2020-01-02": "2020-02-01"}),
        ("%d|%m|%Y", {"1|2|1750": "1750-02-01"}),
        (
            "%y%m%d",
            {"291220": "2029-12-20", "301220": "1930-12-20", "51220": "2005-12-20", "1220": None},
        ),
        ("%Y%m%d", {"17991231": None, "18000101": "1800-01-01", "99991231": "9999-12-31"}),
        ("%Y%j", {"2199365": "2199-12-31", "2200001": None}),
        ("excel", {"60": None, "61": "1900-03-01", "1234567": None, "2958465": "9999-12-31"}),
        ("excel", {"43831.333333": "2020-01-01 08:00:00"}),
    ],
)
def test_what_a_column_means_under_a_format(spelling, meant):
    assert_means(meant, spelling)


EITHER_END = (
    'dates such as "{}", whose year could be first or last.\n'
    "Set data.date_format to dmy, mdy or ymd."
)


@pytest.mark.parametrize(
    ("texts", "doubt"),
    [
        (
            "05/05/2020 01/02/2020",
            'dates such as "01/02/2020", whose day could be its month.\n'
            "Set data.date_format to dmy or mdy.",
        ),
        (
            "01/02/2020 02/14/2020 13/02/2020",
            '"13/02/2020" with the day first and "02/14/2020" with the month first.\n'
            "Correct the file, or set data.date_format to dmy or mdy to find the odd ones.",
        ),
        ("2020-01-02 99/06/15", EITHER_END.format("99/06/15")),
        ("13/02/20 14/02/20 45/06/15", EITHER_END.format("13/02/20")),
        ("13/01/28 14/01/31", EITHER_END.format("13/01/28")),
        (
            "13-Jan-28 13-Jan-31",
            "years of two digits on both sides of 30, whose century cannot be told.\n"
            "Save the file with years of four digits.",
        ),
    ],
)
def test_a_doubt_names_the_dates_that_cause_it(texts, doubt):
    found = read_dates(from_texts([*texts.split(), "soon"]), None)
    assert found.doubt == doubt
    assert found.is_date.tolist() == [True] * len(texts.split()) + [False]


@pytest.mark.parametrize(
    ("texts", "words", "spelling", "first"),
    [
        (["01/02/2020", "03/04/2020"], "data.date_format", "mdy", "2020-01-02"),
        (["01/02/2020", "03/04/2020"], "data.date_format", "%d/%m/%Y", "2020-02-01"),
        (["13/02/2020", "02/13/2020", "14/02/2020"], "month first", {"DAY": "dmy"}, "2020-02-13"),
        (["19/06/15", "19/07/28", "20/01/03"], "first or last", "ymd", "2019-06-15"),
    ],
)
def test_an_order_that_the_column_leaves_open(dated, texts, words, spelling, first):
    assert words in dated(texts).doubt
    assert np.isnan(dated(texts).values).all()
    assert values(dated(texts, date_format=spelling))[0] == literal_days(first)


def test_dates_that_look_like_numbers(saved):
    path = saved("day,cost\n1022020,20200201\n13022020,7\n")
    columns = read(path, date_format="%d%m%Y").columns
    assert values(columns["day"]) == [literal_days("2020-02-01"), literal_days("2020-02-13")]
    assert values(columns["cost"]) == [20200201, 7]
    unreadable(
        path,
        "data.date_format",
        'Did you mean "day"',
        code=2,
        names=["day"],
        date_format={"dya": "dmy"},
    )
    for wrong in ("excel", "day first", "%d/%m"):
        refusal(path, 2, "data.date_format", options={"date_format": wrong})


@pytest.mark.parametrize(
    "texts", [["1.2.10", "1.3.11"], ["Mayo 12", "Mar 3"], ["2020-01", "2020-02"]]
)
def test_what_is_no_date_stays_text(dated, texts):
    assert values(dated(texts)) == texts


def test_a_doubt_matters_only_where_the_dates_are_used():
    frame = STUDY.assign(day=np.resize(["01/02/2020", "1/2/2020", "03/01/2020"], 90))
    refusal(frame, 3, '"day"', "data.date_format", covariates="day")
    assert len(result(frame, stratum="day")["strata"]) == 3


def test_a_day_that_does_not_exist_is_named():
    frame = STUDY.assign(day=STUDY.day.dt.strftime("%d/%m/%Y").replace("05/12/2019", "31/02/2020"))
    refusal(frame, 3, '"31/02/2020"', "not a date", "row 5", filter='day > "2019-12-02"')


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ('day != "2019-12-05"', 89),
        ('day not in ["2019-12-05 00:00", "2031-01-01"]', 89),
        ('day >= "2019-12-04T00:00:01"', 86),
        ('day >= "2019-12"', 90),
        ('day + 3 > "2019-12-05"', 88),
        ('day - "2019-12-01" >= 4', 86),
        ('max(day, "2019-12-03") != "2019-12-03"', 87),
        ('ifelse(t == 1, day, "2020-01-01") > "2019-12-04"', 88),
        ("year(day) == 2019 or month(day) == 1", 62),
    ],
)
def test_conditions(condition, kept):
    frame = STUDY.assign(day=STUDY.day.dt.strftime("%d%b%Y"), s=np.resize(list("aabb"), 90))
    document = report(frame, filter=condition)
    assert document["results"][0]["rows"]["analysed"] == kept
    assert not warnings_of(document, "unmatched_label")


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("day > 2019", "year()"),
        ('day > "2019-13-45"', "not a date"),
        ("year(z) > 1", "data.date_format"),
        ('z > "2019-12-05"', "data.date_format"),
        ('s != "2019-12-05"', "data.date_format"),
    ],
)
def test_a_date_compares_only_with_a_date(condition, words):
    refusal(STUDY, 2, words, filter=condition)


def test_dates_are_days_in_covariates_and_differences():
    hours = STUDY.z // 4  # with ties, which rounding errors would break
    start = STUDY.day + pd.to_timedelta(STUDY.index * 997, "s")
    stays = STUDY.assign(start=start, end=start + pd.to_timedelta(hours, "h"))
    found = result(stays, derive={"y": "end - start"}, covariates=["x", "day"])
    by_hand = result(STUDY.assign(y=hours / 24, day=STUDY.index), covariates=["x", "day"])
    assert_close(tests_of(found), tests_of(by_hand))
