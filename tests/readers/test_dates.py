import numpy as np
import pandas as pd
import pytest

from hetu_cli.language.dates import literal_days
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


def test_other_languages_and_ordinals(dated):
    column = dated(["31. Dez 19", "1st March 2020", "2-févr.-20", "3 ago 2020"])
    meant = ["2019-12-31", "2020-03-01", "2020-02-02", "2020-08-03"]
    assert values(column) == list(map(literal_days, meant))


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


def test_centuries(dated):
    assert values(dated(["13-Jan-45"])) == [literal_days("1945-01-13")]
    assert "century" in dated(["13-Jan-28", "13-Jan-31"]).doubt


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
