"""Table 1."""

import numpy as np
import pandas as pd
import pytest

import hetu_cli
from hetu_cli.report.tables.baseline import baseline_tables
from hetu_cli.results.baseline import InArm
from hetu_cli.results.design import Imputation
from tests.report.reading import assert_shows, markdown_table
from tests.report.varied import cells, shown
from tests.studies import CONFIG, invoke, make_frame

TABLE = CONFIG | {"covariates": ["x", "cost", "g", "flag"], "propensity": "x + flag"}


@pytest.fixture
def people():
    frame, rng = make_frame(), np.random.default_rng(0)
    return frame.assign(
        cost=np.where(frame.index % 9, rng.lognormal(5, 1.5, 240), np.nan),
        g=rng.choice(["Site 10", "Site 2"], 240),
        flag=1 * (frame.z > 40),
        v=rng.uniform(0.5, 4, 240),
        n=1 + frame.index % 3,
    )


@pytest.mark.parametrize(
    "settings", [{}, {"h": "att", "sampling_weight": "v", "trimming": {"threshold": 0.25}}]
)
def test_its_figures_from_the_exported_weights(people, settings):
    found = hetu_cli.fit(TABLE | settings, people)
    table, weights = found.table("baseline").set_index("covariate"), found.weights
    rows = people.assign(w=weights.weight, e=weights.score, v=people.v if settings else 1)[
        weights.kept
    ]
    share = (rows.v * (rows.e if settings else 1)).groupby(rows.s).transform("sum")
    rows["a"] = share * rows.w / rows.groupby(["s", "t"]).w.transform("sum")
    for name in ("x", "cost"):
        row, means, variances = table.loc[name], {}, {}
        for arm, t in [("treated", 1), ("control", 0)]:
            own = rows[(rows.t == t) & rows[name].notna()]
            x, v = own[name].to_numpy(), own.v.to_numpy()
            means[t], variances[t] = (
                (np.average(x, weights=v), np.average(x, weights=own.a)),
                np.cov(x, aweights=v),
            )
            quartiles = np.percentile(x, [25, 50, 75])
            if settings:
                quartiles = [
                    min(c for c in x if v[x <= c].sum() >= q * v.sum()) for q in (0.25, 0.5, 0.75)
                ]
            expected = (
                len(own),
                sum(rows.t == t) - len(own),
                means[t][0],
                variances[t] ** 0.5,
                *quartiles,
            )
            keys = "count", "missing", "mean", "sd", "q1", "median", "q3"
            assert [row[f"{key}_{arm}"] for key in keys] == pytest.approx(expected)
        sd = variances[1] ** 0.5 if settings else ((variances[0] + variances[1]) / 2) ** 0.5
        assert [row.smd_before, row.smd_after] == pytest.approx(
            np.subtract(means[1], means[0]) / sd
        )
    assert list(table.loc["g"].level) == ["Site 2", "Site 10"]
    assert table.loc["g"].count_treated.iloc[0] == sum((rows.g == "Site 2") & (rows.t == 1))


def test_counts_give_their_expanded_table(people):
    counted = hetu_cli.analyze(TABLE | {"frequency_weight": "n"}, people).table("baseline")
    expanded = hetu_cli.analyze(TABLE, people.loc[people.index.repeat(people.n)]).table("baseline")
    pd.testing.assert_frame_equal(counted, expanded)


def test_under_imputation_it_describes_what_was_recorded(people):
    settings = {"missing": "impute", "imputation": {"count": 2}, "propensity": ".", "h": "overlap"}
    row = hetu_cli.fit(TABLE | settings, people).table("baseline").iloc[1]
    recorded = people.cost[people.t == 1]
    assert (row.missing_treated, row.mean_treated) == pytest.approx(
        (recorded.isna().sum(), recorded.mean())
    )
    assert abs(row.smd_after) < 1e-6 < abs(row.smd_before)


def test_its_cells_under_labels(people, tmp_path):
    labels = {
        "t": {"levels": {"1": "Keyhole", "0": "Open"}},
        "x": "Age",
        "flag": {"levels": {"1": "old"}},
        "g": {"levels": {"Site 10": "York"}},
    }
    found = hetu_cli.analyze(TABLE | {"labels": labels}, people)
    found.save(baseline=tmp_path / "one.md")
    rows = markdown_table((tmp_path / "one.md").read_text()).rows
    own, treated = found.table("baseline"), people[people.t == 1]
    expected = {
        "Age, mean (SD)": [treated.x.mean(), treated.x.std()],
        "cost, median (IQR)": treated.cost.quantile([0.5, 0.25, 0.75]),
        "Missing, n": [treated.cost.isna().sum()],
        "g, n (%)": [],
        "York": [sum(treated.g == "Site 10"), 100 * np.mean(treated.g == "Site 10")],
        "Site 2": [sum(treated.g == "Site 2"), 100 * np.mean(treated.g == "Site 2")],
        "flag: old, n (%)": [treated.flag.sum(), 100 * treated.flag.mean()],
    }
    assert [row["Characteristic"] for row in rows] == list(expected)
    for row, values in zip(rows, expected.values(), strict=True):
        assert_shows(row[f"Keyhole (N = {len(treated)})"], *values, unit=1)
    assert_shows(
        f"{rows[0]['SMD: Before']} {rows[0]['SMD: After']}", own.smd_before[0], own.smd_after[0]
    )


@pytest.mark.parametrize("command", ["test", "fit"])
def test_the_flag_writes_it_and_needs_covariates(study, command):
    assert "z, mean (SD)" in invoke(command, study, "--baseline", "-").stdout
    bare = "--set=covariates=[]", "--set=propensity=none"
    assert "covariates" in invoke(command, study, "--baseline", "-", *bare, code=2).stderr


def test_the_arms_quartiles_share_their_decimals(frame, tmp_path):
    stay = np.resize([0.0, 1, 1, 2, 40], len(frame))
    data = frame.assign(stay=stay + 0.5 * frame.t)
    hetu_cli.analyze(CONFIG | {"covariates": "stay"}, data).save(baseline=tmp_path / "one.md")
    (row,) = markdown_table((tmp_path / "one.md").read_text()).rows
    name, treated, controls, *_ = row.values()
    assert name == "stay, median (IQR)"
    assert (treated.count("."), controls.count(".")) == (3, 3)


def measured(mean, sd, *quartiles, missing=0):
    return InArm(20 - missing, None, missing, mean, sd, list(map(float, quartiles)))


EVEN, UNKNOWN = measured(5, 2, 4, 5, 6), measured(None, None, missing=20)


@pytest.mark.parametrize(
    ("arms", "row"),
    [
        ([EVEN, measured(5.38, 2, 4, 5, 7)], "mean (SD)|5.0 (2.0)|5.4 (2.0)"),
        ([EVEN, measured(4.58, 2, 4, 5, 7)], "median (IQR)|5 (4 to 6)|5 (4 to 7)"),
        ([measured(6, 2, 4, 5, 7.5), UNKNOWN], "median (IQR)|5.0 (4.0 to 7.5)|n/a"),
        ([EVEN, UNKNOWN], "mean (SD)|5.0 (2.0)|n/a"),
        ([EVEN, measured(5, None, 5, 5, 5)], "mean (SD)|5.0 (2.0)|5.0 (n/a)"),
        ([EVEN, measured(61.26, 12.34, 50, 61, 70)], "mean (SD)|5.0 (2.0)|61.3 (12.3)"),
        ([EVEN, measured(612.6, 123.4, 500, 610, 700)], "mean (SD)|5 (2)|613 (123)"),
        ([InArm(20, 3, 0, 0.175, 0.4, []), InArm(0, 0, 20, None, None, [])], "n (%)|3 (17.5)|n/a"),
    ],
)
def test_how_a_number_is_summarised(arms, row):
    (table,) = baseline_tables(shown("two", {"baseline.0.arms": arms}))
    assert cells(table)[0][:3] == f"x, {row}".split("|")
    assert [column.header for column in table.columns[1:3]] == ["(N = 20)"] * 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method.sampling_weight": "v"}, "the other figures have the sampling weights."),
        ({"imputation": Imputation(3, {"x": 1})}, "Values are as recorded;"),
        ({"config.imputation.column": "k"}, "Values are the first imputed copy's;"),
        ({"baseline.1.arms.1.missing": 1}, "Percentages are of known values."),
        ({"method.h": "att"}, "to the treated, in units of the treated rows' SD."),
        ({"method.h": "atc"}, "to the controls, in units of the controls' SD."),
        ({"method.h": "overlap"}, "in units of the weighted SD."),
        ({"method.propensity": "none"}, "SMD: standardised mean difference."),
    ],
)
def test_its_note_says_what_the_figures_are(changes, words):
    found = [words in baseline_tables(shown("two", each))[0].note for each in (changes, {})]
    assert found == [True, False]


def test_without_weights_it_has_one_smd():
    changes = {"method.propensity": "none", "baseline.0.smd_before": 0.42}
    (table,) = baseline_tables(shown("two", changes))
    assert ([c.header for c in table.columns[3:]], cells(table)[0][3:]) == (["SMD"], ["0.42"])


def test_outcomes_share_it_unless_their_rows_differ():
    assert [each.title for each in baseline_tables(shown("outcomes"))] == ["Characteristics by t"]
    own = baseline_tables(shown("outcomes", {"2.baseline.0.arms.0.known": 7}))
    assert [each.title for each in own] == [
        f"Characteristics by t, in the analysis of {y}" for y in "yw"
    ]
