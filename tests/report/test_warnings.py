"""Warnings as they are printed, and the serious ones in the verdict's own sentence."""

import re
from dataclasses import replace

import pytest

import hetu_cli
from hetu_cli.notices import notice
from hetu_cli.report.text.warnings import cautions
from tests.report import reading
from tests.report.reading import analysed, assert_says, said, with_pooled, words_of
from tests.report.varied import serious, varied
from tests.studies import CONFIG, invoke, make_frame

DOUBT = "the p-value may be wrong, because"


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


@pytest.fixture(scope="module")
def sound():
    """Two outcomes by two variables, with no warning at all."""
    frame = make_frame(rows=300).assign(w=lambda f: -f.y, old=lambda f: f.z > 40)
    settings = {"outcome": ["y", "w"], "stratum": {"each": ["s", "old"]}, "h": "overlap"}
    report = hetu_cli.analyze(CONFIG | settings, frame)
    assert not report.warnings
    return report


def warned(report, *given):
    return type(report)(replace(report._report, warnings=list(given)), {})


def given(code, severity, finding="Found.", advice="Do this.", **about):
    return replace(notice(code, severity, finding, advice), **about)


@pytest.mark.parametrize("view", ["terminal", "page"])
def test_every_warning_is_shown_with_its_stratum(clinic, view):
    warnings, text = clinic.report["warnings"], clinic.prose(view)
    assert len({warning["stratum"] for warning in warnings}) > 2
    for warning in warnings:
        finding = warning["message"].removesuffix(warning["advice"]).strip()
        about = "ll strata pooled" if warning["pooled"] else f'"{warning["stratum"]}"'
        about = f"{about}[^:]*: " if warning["stratum"] else ""
        assert re.search(about + re.escape(finding), text)
        assert warning["advice"] in text


def test_warnings_quote_their_own_stratums_numbers(clinic):
    said = {(w["code"], w["stratum"]): w["message"] for w in clinic.report["warnings"]}
    for stratum in with_pooled(clinic.result):
        lost = stratum["missing_treated"], stratum["missing_control"]
        assert_says(said["rows_dropped", stratum["label"]], "# treated and # control rows", *lost)
        bmi = stratum["balance"][-1]["after"]["smd"]
        assert_says(said["imbalance", stratum["label"]], "bmi (#)", bmi)
        for arm in ("treated", "control"):
            if stratum[f"ess_{arm}"] < 30:
                size = stratum[f"ess_{arm}"]
                assert_says(said["small_arm", stratum["label"]], f"# {arm}", size, unit=0.1)


def test_a_warning_about_one_outcome_names_it(frame):
    frame["w"] = frame.y.drop(frame.index[frame.s == "a"][:5])
    text, _ = analysed(frame.assign(y=frame.y.where(frame.index < 239)), outcome=["y", "w"])
    assert re.search(r'Stratum "a", w: \d treated and \d control rows', text)


def test_one_warning_in_several_strata_gives_its_advice_once():
    report = hetu_cli.analyze(CONFIG, make_frame(rows=40, strata="abc"))
    small = [each for each in report.warnings if each.code == "small_arm"]
    findings = [f'Stratum "{each.stratum}": {each.finding}' for each in small]
    assert len(findings) == 3
    assert f"[small_arm] (serious) - {' - '.join(findings)} {small[0].advice}" in said(report)
    page = words_of(report).text
    assert f"small_arm (serious) {' '.join(findings)} {small[0].advice}" in page
    assert said(report).count(small[0].advice) == page.count(small[0].advice) == 1


def test_the_same_finding_names_its_strata_together(sound):
    both = [given("x", "warning", stratum=label, stratified_by="s") for label in "ab"]
    assert repr(warned(sound, *both)).startswith('Warning [x] Strata "a" of s, "b" of s: Found. Do')


def test_warnings_that_are_not_shown_are_counted():
    text = " ".join(repr(hetu_cli.analyze(CONFIG, make_frame(rows=40, strata="abcde"))).split())
    assert text.count("The effective size is only") == 1
    assert "(4 more like it.) Set test.variance: small_sample." in text


def test_the_screen_gives_every_serious_code_and_names_the_rest(sound):
    many = [given(code, "serious") for code in "abcd"] + [given(code, "warning") for code in "ef"]
    lines = repr(warned(sound, *many)).splitlines()
    assert [line[9] for line in lines[:4]] == list("abcd")
    assert lines[4] == "Also: e, f (see --details)."


def test_a_quiet_run_gives_every_warning_in_full(study):
    make_frame(rows=40, strata="abcde").to_csv(study.with_name("data.csv"))
    assert " ".join(invoke("test", study, "-q").stderr.split()).count("size is only") == 5


def test_serious_warnings_come_first_and_notes_fold_into_a_line(sound):
    notes = [given(code, "note", "A harmless thing.") for code in ("first", "second")]
    report = warned(sound, *notes, given("mild", "warning"), given("grave", "serious"))
    assert repr(report).splitlines()[:3] == [
        "Warning [grave] (serious) Found. Do this.",
        "Warning [mild] Found. Do this.",
        "Notes: first, second (handled; nothing to do).",
    ]
    assert "harmless" not in repr(report)
    assert words_of(report).texts("code") == ["grave", "mild", "first", "second"]


def test_details_give_notes_in_full(study, frame):
    frame.assign(z=1).to_csv(study.with_name("data.csv"))
    assert "Dropped from the model" not in invoke("fit", study).stderr
    assert "Note [aliased_terms]" in invoke("fit", study, "--details").stderr


@pytest.mark.parametrize(
    ("about", "doubted"),
    [
        ({}, {"y s", "y old", "w s", "w old"}),
        ({"outcome": "w"}, {"w s", "w old"}),
        ({"outcome": "y", "stratified_by": "old", "stratum": "True"}, {"y old"}),
        ({"outcome": "y", "stratified_by": "s", "stratum": "overall", "pooled": True}, set()),
        ({"severity": "warning"}, set()),
    ],
)
def test_a_verdict_carries_the_serious_warnings_about_it_and_no_others(sound, about, doubted):
    report = warned(sound, replace(given("poor_overlap", "serious"), **about))
    page = words_of(report)
    for text in (said(report), " ".join(page.texts("strong"))):
        verdicts = re.findall(r"on (\w) differs by (\w+)((?:[^.]|\.\d)*)\.", text)
        carried = {
            f"{y} {s}" for y, s, rest in verdicts if f"{DOUBT} the arms overlap poorly" in rest
        }
        assert carried == doubted
    methods = next(s for s in page.all("section") if s.texts("h2") == ["Methods"]).text
    named = re.findall(r"The p-values(.*) may be wrong, because the arms overlap poorly\.", methods)
    expected = [{(y, s) for y, s in map(str.split, doubted) if len(doubted) < 4}] if doubted else []
    assert [set(re.findall(r"(\w) by (\w+)", each)) for each in named] == expected
    table = report.table("subgroups").dropna(subset="doubts")
    assert set(table.outcome + " " + table.stratified_by) == doubted
    marked = re.findall(r"(?m)^(s|old) .*†", repr(report))
    assert sorted(marked) == sorted(each.split()[1] for each in doubted)


def test_a_serious_warning_with_no_words_of_its_own_still_reaches_the_verdict(sound):
    assert f"{DOUBT} there is a novel warning." in said(warned(sound, given("novel", "serious")))


def of_arm(treated, by, stratum=None, **more):
    return serious(treated=treated, stratified_by=by, stratum=stratum, **more)


EVERY = [of_arm(arm, by) for arm in ("low", "high") for by in "sg"]
POOLED = [serious(stratified_by=by, pooled=True) for by in "sg"]


@pytest.mark.parametrize(
    ("name", "changes", "warnings", "where"),
    [
        ("arms", {}, EVERY, ""),
        ("arms", {}, EVERY[1:3], "By g (low), by s (high): "),
        ("arms", {"config.stratum": ["s"]}, [of_arm("low", "s", "a")], 'Stratum "a" of s (low): '),
        ("outcomes", {}, POOLED, "All strata pooled (by s and g): "),
        ("three", {}, POOLED[:1], "All strata pooled: "),
        ("outcomes", {}, [serious(stratified_by="g", outcome="w")], "By g, w: "),
        ("outcomes", {}, [serious(stratified_by="g")], "By g: "),
        (
            "outcomes",
            {},
            [serious("not_analysed", stratified_by=by) for by in "jk"],
            "By j, by k: ",
        ),
    ],
)
def test_a_finding_says_where_it_holds_unless_that_is_everywhere(name, changes, warnings, where):
    (caution,) = cautions(varied(name, changes, {"warnings": warnings}))
    assert caution.findings == [f"{where}Found."]
