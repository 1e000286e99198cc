"""The words of `labels` reach every name that a view shows, and keep those apart."""

import pytest

from hetu_cli.config.schema import Label
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.results.reports import NotAnalysed
from hetu_cli.results.result import Omitted
from tests.report.varied import serious, shown


def labels(**given):
    """A name, or words for levels."""
    own = {k: Label(name=v) if isinstance(v, str) else Label(levels=v) for k, v in given.items()}
    return {"config.labels": own}


def strata(*names):
    return {f"strata.{k}.label": name for k, name in enumerate(names)} | {
        "shown": list(names),
        "pairs": [],
        "yardstick": [],
    }


def test_strata_and_pairs_follow_the_order_of_the_labels():
    thin = {"omitted": [Omitted("d", 1, 9, "thin")], "shown": list("abcd")}
    (found,) = shown("three", thin, labels(s={"c": "Cork", "d": "Derry", "b": "Bath"})).results
    assert found.shown == ["Cork", "Derry", "Bath", "a"]
    assert [each.label for each in found.strata + found.omitted] == ["Cork", "Bath", "a", "Derry"]
    pairs = [(each.first, each.second) for each in found.pairs]
    assert pairs == [("Bath", "Cork"), ("a", "Cork"), ("a", "Bath")]


def test_things_that_would_share_their_words_keep_their_names_too():
    given = labels(y="Pain", w="Pain", s="Site", g="Site", x="Age", z="Age")
    first, *_, last = shown("outcomes", given).results
    assert (first.outcome, last.outcome) == ("Pain (y)", "Pain (w)")
    assert (first.stratified_by, last.stratified_by) == ("Site (s)", "Site (g)")
    assert [row.covariate for row in first.baseline] == ["Age (x)", "Age (z)"]
    assert shown("three", labels(s={"a": "b"})).results[0].shown == ["b (a)", "b", "c"]


@pytest.mark.parametrize(
    ("by", "own", "given", "name", "words"),
    [
        (Subgrouping("s (2)", ["s"]), "a b", {"s": "Site"}, "Site (2)", "a b"),
        (Subgrouping("s/g", ["s", "g"]), "a/F b/M", {"s/g": "Both"}, "Both", "a/F b/M"),
        (Subgrouping("band", ["s"]), "a b", {"band": {"b": "B"}}, "band", "B a"),
        (Subgrouping("s", ["s"]), "a/b c", {"s": {"a/b": "Either"}}, "s", "Either c"),
        (
            Subgrouping("s/g", ["s", "g"]),
            "a/b/F c/M",
            {"g": {"F": "f", "M": "m"}},
            "s/g",
            "a/b/F c/m",
        ),
        (Subgrouping("group"), "a b", {}, "group", "a b"),
    ],
)
def test_a_variables_own_labels_come_before_its_columns(by, own, given, name, words):
    (found,) = shown("two", strata(*own.split()), {"by": by}, labels(**given)).results
    assert (found.stratified_by, found.shown) == (name, words.split())


def test_a_quantile_that_has_words_needs_no_span():
    report = shown(
        "three", strata("Q1", "Q2", "Q3"), {"quantile_cuts": [2, 5]}, labels(s={"Q3": "Top"})
    )
    assert report.results[0].shown == ["Top", "Q1 (up to 2)", "Q2 (over 2 to 5)"]


def test_warnings_and_failures_take_the_words_of_their_own_arm():
    given = [serious(stratified_by="g", treated="high", stratum=each) for each in ("F", None)]
    changes = {"warnings": given, "not_analysed": [NotAnalysed("y", "s", "thin", "low")]}
    changes["results"] = lambda results: [results[0], results[3]]
    report = shown("arms", changes, labels(arm={"high": "20 mg", "low": "5 mg"}, g={"F": "Women"}))
    assert [(w.treated, w.stratum) for w in report.warnings] == [
        ("20 mg", "Women"),
        ("20 mg", None),
    ]
    assert report.not_analysed[0].treated == "5 mg"


def test_levels_of_covariates_have_words_in_every_table():
    changes = {
        "strata.*.balance.0.level": "0",
        "baseline.0.level": "0",
        "baseline.1.arms.*.having": 3,
    }
    changes["overall"] = shown("two", changes).results[0].strata[0]
    (found,) = shown("two", changes, labels(x={"0": "never"}, z="Old")).results
    for stratum in (found.strata[1], found.overall):
        assert [row.shown for row in stratum.balance] == ["x: never", "Old"]
    assert [(row.covariate, row.level) for row in found.baseline] == [("x", "never"), ("Old", None)]


def test_a_time_and_its_codes_have_words():
    codes = {"positive": "1", "censoring.competing": ["2"], "censoring.censored_codes": ["0"]}
    given = labels(days="Days", died={"1": "30", "2": "transplant", "0": "alive"})
    time = shown("censored", codes, given).results[0].censoring
    assert (time.time, time.event) == ("Days", "30")
    assert (time.competing, time.censored_codes) == (["transplant"], ["alive"])


@pytest.mark.parametrize(
    ("study", "changes", "name"),
    [
        *(("binary", labels(ill="Death") | {"positive": k}, "Death") for k in ("1", "TRUE", "Yes")),
        ("binary", {"outcome": "ill = 0", "positive": "0"}, "ill = 0"),
        (
            "censored",
            {"outcome": "days (2)", "censoring.horizon": 1500},
            "time to died (up to 1,500)",
        ),
    ],
)
def test_an_outcomes_name_says_no_more_than_it_must(study, changes, name):
    assert shown(study, changes).results[0].outcome == name
