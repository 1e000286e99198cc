"""The default output: one scale, the user's words, and doubt where it applies."""

import re

import numpy as np
import pytest

import hetu_cli
from tests.report import reading
from tests.report.reading import assert_journal_p, assert_says, assert_shows
from tests.studies import CONFIG, make_frame, refusal

ENDS = "estimate", "ci_low", "ci_high"


def screen(frame, **settings):
    """The report, and its tables' cells by each row's label."""
    report = hetu_cli.analyze(CONFIG | settings, frame)
    rows = (re.split(r"  +", line.strip()) for line in repr(report).splitlines())
    return report, {label: cells for label, *cells in rows if cells}


def outcomes():
    frame = make_frame(250, "ab")
    days = np.ceil(20 * np.exp(frame.y / 3))
    return frame.assign(ill=1 * (frame.y > 1.5), days=days, died=1 * (frame.index % 5 > 0))


TIME = {"time": "days", "event": "died", "horizon": 40}


@pytest.mark.parametrize(
    ("outcome", "scale", "test", "arms"),
    [
        ("y", "mean_difference", "mean_test", "mean"),
        ("y", "median_difference", None, "mean"),
        ("ill", "risk_difference", "risk_difference_test", "risk"),
        ("ill", "odds_ratio", "odds_ratio_test", "risk"),
        (TIME, "mean_difference", "mean_test", "mean"),
        (TIME, "risk_ratio", "risk_ratio_test", "risk"),
        (TIME, "hazard_ratio", "hazard_ratio_test", "risk"),
    ],
)
def test_one_scale_sets_the_table_the_pair_and_the_answer(outcome, scale, test, arms):
    report, rows = screen(outcomes(), outcome=outcome, scale=scale)
    (result,), factor = report.to_dict()["results"], 100 if scale == "risk_difference" else 1
    for label, found in zip(
        ["a", "b", "Overall"], [*result["strata"], result["average"]], strict=True
    ):
        means = [arm[arms] * (100 if arms == "risk" else 1) for arm in found["arms"].values()]
        effect = [factor * found[scale][end] for end in ENDS] if found[scale] else []
        assert_shows(" ".join(rows[label]), *means, *effect, unit=0.1)
    p_values = [result[key]["p_value"] for key in ("global", test) if key]
    for cell, p in zip(rows["s"], p_values, strict=True):
        assert_journal_p(cell, p)
    (pair,), (first, second) = result["pairwise"], (s[scale]["estimate"] for s in result["strata"])
    assert_shows(
        rows["b vs a"][0], *(factor * pair["scale_contrast"][end] for end in ENDS), unit=0.1
    )
    if test:
        gap = second / first if "ratio" in scale else second - first
        assert [pair["scale_contrast"][k] for k in ("estimate", "p_value")] == pytest.approx(
            [gap, p_values[1]]
        )
        assert_says(" ".join(repr(report).split()), "s, p = #)", p_values[1])
    assert len(repr(report).splitlines()) <= 30 and max(map(len, repr(report).splitlines())) <= 80


def test_each_outcome_takes_the_first_scale_that_it_has():
    report, _ = screen(
        outcomes(), outcome=["y", "ill"], scale=["hazard_ratio", "risk_ratio", "mean_difference"]
    )
    assert re.findall(r"Mean difference|Risk \w+", repr(report)) == [
        "Mean difference",
        "Risk ratio",
    ]
    refusal(
        outcomes(),
        2,
        "risk_ratio",
        "mean_difference",
        '"y"',
        outcome=["y", "ill"],
        scale="risk_ratio",
    )


def test_overall_is_that_of_the_variable_with_the_most_rows():
    frame = make_frame().assign(old=lambda f: f.z > 40, s=lambda f: f.s.mask(f.index < 30))
    report, rows = screen(frame, stratum={"each": ["s", "old"]})
    assert_shows(
        rows["Overall"][-1].partition(" ")[0], report.results[1].average.mean_difference.estimate
    )
    assert "average of the subgroups by old." in reading.words_of(report).text


def test_doubt_marks_its_own_row_and_the_p_values_that_use_it():
    frame = make_frame(300)
    thin = frame.index[(frame.s == "b") & (frame.t == 1)]
    for kept, cell in [(20, r"\)†"), (4, "not estimable†")]:
        report, rows = screen(frame.drop(thin[kept:]), h="overlap")
        assert re.search(cell, rows["b"][-1])
        assert {label for label, cells in rows.items() if "†" in cells[-1]} == {
            "b",
            "s",
            "b vs a",
            "c vs b",
        }
        assert ("not estimable" in rows["b vs a"]) == (kept == 4)
        assert len(report.forest_plot().axes[0].lines) == 1 + 2 * (3 if kept == 20 else 2)


def test_labels_change_words_and_order_but_nothing_that_scripts_read():
    frame = make_frame().assign(s=lambda f: f.s.map({"a": 0, "b": 1, "c": 2}))
    labels = {"y": "Pain", "t": {"name": "Surgery", "levels": {"1": "Keyhole", "0": "Open"}}}
    labels["s"] = {"name": "Site", "levels": {"2": "Colon", "0": "Appendix"}}
    (report, rows), (plain, before) = screen(frame, labels=labels), screen(frame)
    assert report.results == plain.results and report.warnings == plain.warnings
    assert report.table("subgroups").equals(plain.table("subgroups"))
    assert [rows[k] for k in ("Colon", "Appendix", "1")] == [before[k] for k in "201"]
    assert [k for k in rows if k in ("Colon", "Appendix", "1")] == ["Colon", "Appendix", "1"]
    assert rows["Colon vs Appendix"] == before["2 vs 0"]
    assert "Effect of Surgery on Pain, by Site" in repr(report) and rows["Subgroup"][:2] == [
        "Keyhole",
        "Open",
    ]
    assert 'Stratum "Appendix"' in reading.said(report)
    refusal(frame, 2, "twice", labels={"s": {"levels": {"0": "Same", "1": "Same"}}})


def test_quantiles_show_their_cuts():
    report, _ = screen(make_frame(), stratum={"column": "x", "quantiles": 3})
    rows = [
        row["Subgroup"]
        for row in dict(reading.page_tables(reading.words_of(report)))[
            "Effect of t on y, by x"
        ].rows
    ]
    low, high = report.results[0].quantile_cuts
    assert_says(" ".join(rows), "Q1 (up to #) Q2 (over # to #) Q3 (over #)", low, low, high, high)


def test_the_page_sets_crude_effects_beside_the_weighted():
    clinic = reading.clinic("test")
    table = clinic.table("page", "Crude and weighted mean differences for y")
    for row, found in zip(
        [table.rows[0], *table.rows[2:]],
        [clinic.result["overall"], *clinic.result["strata"]],
        strict=True,
    ):
        for name, own in [("Crude", found["crude"]), ("Weighted", found)]:
            assert_shows(row[f"{name} (90% CI)"], *(own["mean_difference"][end] for end in ENDS))


def test_the_note_states_the_worst_imbalance_left():
    clinic = reading.clinic("test")
    rows = [(abs(r["after"]["smd"]), r, s) for s in clinic.result["strata"] for r in s["balance"]]
    size, row, stratum = max(rows, key=lambda each: each[0])
    sentence = f'left is # ({reading.name_of(row)}, in "{stratum["label"]}").'
    assert_says(clinic.table("page", "Effect of arm on y, by s").note, sentence, size)


def test_the_answer_is_mixed_where_the_chosen_scale_and_u_disagree():
    frame = reading.risks(2000, a=(0.1, 0.05), b=(0.55, 0.5))
    for scale, lead in [("risk_ratio", "Mixed evidence"), ("risk_difference", "No evidence")]:
        assert f"{lead} at the 5% level" in repr(screen(frame, scale=scale, **reading.TRIAL)[0])


def test_variables_that_show_nothing_share_a_sentence_with_their_smallest_p():
    frame = make_frame(strata="a").assign(g=lambda f: f.index % 2, k=lambda f: f.index // 2 % 2)
    report, _ = screen(frame, stratum={"each": ["g", "k"]})
    p, name = min((each.global_.p_value, each.stratified_by) for each in report.results)
    assert_says(" ".join(repr(report).split()), f"by subgroup (smallest p = #, for {name})", p)


def test_words_for_an_outcome_keep_the_level_that_counts():
    frame = make_frame().assign(y=lambda f: np.where(f.y > 1, "alive", "dead"))
    labels = {"y": {"name": "Status", "levels": {"alive": "Living"}}}
    report, _ = screen(frame, outcome={"column": "y", "positive": "alive"}, labels=labels)
    assert "Effect of t on Status = Living, by s" in repr(report)


def test_crossed_strata_take_each_columns_words_and_order():
    frame = make_frame(200, "ab").assign(old=lambda f: 1 * (f.z > 40))
    labels = {"s": "Site", "old": {"name": "Age", "levels": {"1": "Old", "0": "Young"}}}
    (_, rows), (_, plain) = (
        screen(frame, stratum=["s", "old"], labels=own) for own in (labels, {})
    )
    assert list(rows)[-12:-7] == ["Site/Age", "a/Old", "a/Young", "b/Old", "b/Young"]
    assert rows["b/Young"] == plain["b/0"]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ({"sitee": "Site"}, '"sitee" is no column in use; "site" is'),
        ({"site": {"levels": {"1": "York"}}}, 'it has "a", "b", "c"'),
        ({"t": {"levels": {"drug": "Drug"}}}, 'under "t"'),
        ({"height": "Height", "site": {"levels": {"a": "York", "q": "Hull"}}}, None),
    ],
)
def test_labels_that_match_nothing_are_told_of(frame, labels, words):
    report, _ = screen(frame.assign(site=frame.s), stratum="site", labels=labels)
    given = [each.message for each in report.warnings if each.code == "unmatched_label"]
    assert [words in each for each in given] == ([True] if words else [])
