"""Multiple imputation: the copies, and their pooling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hetu_cli.stats.imputation import Covariate, impute
from tests.studies import (
    assert_close,
    codes,
    invoke,
    invoke_json,
    make_frame,
    refusal,
    report,
    result,
    warnings_of,
)

STACKED = {"imputation": {"column": ".imp"}}
IMPUTE = {"missing": "impute", "imputation": {"count": 3}}


def holed(frame):
    g = pd.Series(np.resize(list("pqrpq"), len(frame))).mask(frame.index % 11 == 0)
    return frame.assign(x=frame.x.mask(frame.index % 6 == 0), g=g)


def stack(frame, count=4):
    """The original as copy 0, and copies whose holes hold noisy guesses."""
    rng, original = np.random.default_rng(0), holed(frame).drop(columns="g")
    copies = [original.fillna({"x": frame.x + rng.normal(size=len(frame))}) for _ in range(count)]
    return copies, pd.concat(
        [each.assign(**{".imp": k}) for k, each in enumerate([original, *copies])]
    )


def rubin(values, within):
    count, between = len(values), np.atleast_2d(np.cov(np.transpose(values)))
    total = np.mean(within, axis=0) + (1 + 1 / count) * between
    share = (1 + 1 / count) * np.trace(between) / np.trace(total)
    return np.mean(values, axis=0), total, (count - 1) / share**2, share


def test_stacked_copies_are_pooled_by_rubins_rules(frame):
    copies, stacked = stack(frame)
    found, each = result(stacked, **STACKED), [result(copy) for copy in copies]
    u, total, df, share = rubin(
        [[p["u"] for p in r["pairwise"]] for r in each], [r["covariance"] for r in each]
    )
    assert [pair["u"] for pair in found["pairwise"]] == pytest.approx(u)
    np.testing.assert_allclose(found["covariance"], total, rtol=1e-9)
    assert found["df"] == pytest.approx(df)
    assert found["pairwise"][0]["p_value"] == pytest.approx(
        2 * stats.t.sf(abs(u[0] - 0.5) / total[0, 0] ** 0.5, df)
    )
    assert found["imputation"] == {
        "count": 4,
        "filled": {"x": 40},
        "variance_share": pytest.approx(share),
    }
    assert found["rows"] == each[0]["rows"]

    means = [[s["mean_difference"] for s in r["strata"]] for r in each]
    values, total, df, _ = rubin(
        [[m["estimate"] for m in own] for own in means],
        [np.diag([m["se"] ** 2 for m in own]) for own in means],
    )
    mean = found["strata"][2]["mean_difference"]
    assert mean["ci_high"] == pytest.approx(values[2] + stats.t.ppf(0.975, df) * total[2, 2] ** 0.5)
    assert found["mean_test"]["p_value"] == pytest.approx(
        stats.f.sf(found["mean_test"]["statistic"] / 2, 2, df)
    )

    shifts = [r["pairwise"][0]["shift"] for r in each]
    variances = [
        [[((s["ci_high"] - s["ci_low"]) / 2 / stats.norm.ppf(0.975)) ** 2]] for s in shifts
    ]
    (value,), total, df, _ = rubin([[s["estimate"]] for s in shifts], variances)
    assert found["pairwise"][0]["shift"]["ci_low"] == pytest.approx(
        value - stats.t.ppf(0.975, df) * total.item() ** 0.5
    )

    smds, row = (
        [r["strata"][1]["balance"][0]["after"]["smd"] for r in each],
        found["strata"][1]["balance"][0],
    )
    assert (row["after"]["smd"], row["worst_smd"]) == (
        pytest.approx(np.mean(smds)),
        max(smds, key=abs),
    )


def test_ratios_are_pooled_on_the_log_scale_and_clusters_limit_the_freedom(frame):
    copies, stacked = stack(frame.assign(y=1 * (frame.y > 1.2), c=frame.index % 9))
    settings = {"cluster": "c", "test": {"variance": "small_sample"}}
    found, each = (
        result(stacked, **STACKED, **settings),
        [result(copy, **settings) for copy in copies],
    )
    ratios = [r["strata"][0]["risk_ratio"]["estimate"] for r in each]
    assert found["strata"][0]["risk_ratio"]["estimate"] == pytest.approx(stats.gmean(ratios))
    assert found["df"] == min(r["df"] for r in each)


@pytest.mark.parametrize("how", ["impute", "stack"])
def test_imputing_complete_data_gives_the_plain_result(frame, how):
    settings = {"sensitivity": 1.5, "propensity": {"overall": "."}, "trimming": {"overlap": "both"}}
    if how == "impute":
        found = result(frame, missing="impute", **settings)
    else:
        found = result(
            pd.concat(frame.assign(**{".imp": k}) for k in (1, 2, 3)), **STACKED, **settings
        )
    assert found["imputation"] == {
        "count": 20 if how == "impute" else 3,
        "filled": {},
        "variance_share": 0,
    }
    for row in (
        row for stratum in [*found["strata"], found["overall"]] for row in stratum["balance"]
    ):
        assert row["worst_smd"] == row["after"]["smd"]
        row["worst_smd"] = None
    assert_close(found | {"imputation": None}, result(frame, **settings))


def test_copies_that_do_not_match_are_refused(frame):
    stacked = stack(frame)[1]
    refusal(stacked[:-1], 3, "copy 4", "239 rows", "flong", **STACKED)
    refusal(stacked[(stacked[".imp"] == 0) | (stacked.index < 40)], 3, "has 40 rows", **STACKED)
    refusal(
        stacked,
        3,
        "copies 1 and 2 differ",
        stratum={"groups": {"low": "x < 0", "high": "x >= 0"}},
        **STACKED,
    )
    refusal(stacked[stacked[".imp"] < 2], 3, "1 imputed copy", **STACKED)
    refusal(stacked, 2, "already imputed", missing="impute", **STACKED)
    refusal(frame, 2, "Set missing: impute", imputation={"count": 5})


def test_imputation_is_repeatable_from_its_seed_and_keeps_every_row_with_an_outcome(study, frame):
    holed(frame).assign(y=frame.y.mask(frame.index == 1)).to_csv(study.with_name("data.csv"))
    flags = ["--set=covariates=[x, z, g]", "--set=missing=impute", "--set=imputation.count=3"]
    one, two = (invoke_json("test", study, *flags, "--workers", count) for count in (1, 2))
    assert (
        one
        == two
        != invoke_json("test", study, *flags, "--set=test.seed=1")
        | {"provenance": one["provenance"]}
    )
    found = one["results"][0]
    assert (found["rows"]["analysed"], found["imputation"]["filled"]) == (239, {"x": 40, "g": 22})

    invoke("fit", study, *flags, "--weights", study.with_name("w.csv"))
    weights = pd.read_csv(study.with_name("w.csv")).query("kept and stratum == 'a'")
    weights["y"] = frame.y.to_numpy()[weights.row - 1] * weights.weight
    means = (
        weights.groupby(["treated", "imputation"]).y.sum()
        / weights.groupby(["treated", "imputation"]).weight.sum()
    )
    assert (means[1] - means[0]).mean() == pytest.approx(
        found["strata"][0]["mean_difference"]["estimate"]
    )
    assert means[1].nunique() == 3


def test_stacked_weights_name_the_files_own_rows(study, frame):
    stacked = stack(frame, 2)[1]
    stacked.to_csv(study.with_name("data.csv"))
    invoke("fit", study, "--set=imputation.column=.imp", "--weights", study.with_name("w.csv"))
    weights = pd.read_csv(study.with_name("w.csv"))
    assert list(weights.row) == list(range(241, 721))
    assert list(weights.imputation) == list(stacked[".imp"][240:])


def test_holes_take_their_own_arms_values_with_the_right_relation_to_the_outcome():
    rng, size = np.random.default_rng(0), 30_000
    treated, y = np.arange(size) < size // 2, rng.normal(size=size)
    x = np.where(treated, y, -y) + rng.normal(size=size)
    level = np.digitize(y + rng.normal(size=size), [-0.5, 0.5])
    holes = rng.random((2, size)) < 1 / (1 + np.exp(1 - y))
    variables = [
        Covariate(np.where(holes[0], np.nan, x)[None], holes[0]),
        Covariate(1.0 * (level == [[1], [2]]), holes[1]),
    ]
    sources, borrowed = impute(
        variables, y[None], [slice(0, size // 2), slice(size // 2, size)], rng
    )
    assert borrowed == []
    for source, gaps in zip(sources, holes, strict=True):
        assert not gaps[source].any()
        assert (source[~gaps] == np.flatnonzero(~gaps)).all() and (treated[source] == treated).all()
    for arm, slope in ((treated, 1), (~treated, -1)):
        own = arm & holes[0]
        line = stats.linregress(y[own], x[sources[0]][own])
        assert line.slope == pytest.approx(slope, abs=0.07)
        assert np.std(x[sources[0]][own] - slope * y[own]) == pytest.approx(1, abs=0.05)
    shares = [np.bincount(each[holes[1]]) / holes[1].sum() for each in (level[sources[1]], level)]
    assert shares[0] == pytest.approx(shares[1], abs=0.03)


def test_rows_with_the_same_prediction_are_all_donors():
    rng = np.random.default_rng(0)
    x, y, holes = rng.normal(size=600), np.arange(600.0) % 2, np.arange(600) % 3 == 0
    (source,), _ = impute(
        [Covariate(x[None], holes)], y[None], [slice(0, 300), slice(300, 600)], rng
    )
    assert len(set(source[holes])) > 120


def test_copies_differ_by_the_uncertainty_of_the_imputation_model():
    rng = np.random.default_rng(0)
    y, holes = rng.normal(size=2000), np.arange(2000) % 50 > 0
    x = 0.5 * y + rng.normal(size=2000)
    draws = [
        impute([Covariate(x[None], holes)], y[None], [slice(0, 2000), slice(2000, 2000)], rng)[0][0]
        for _ in range(60)
    ]
    assert np.std([x[source].mean() for source in draws]) > 2 / np.sqrt(2000)


def test_a_thin_arm_borrows_from_its_stratum_and_says_so(frame):
    thin = frame.index[(frame.s == "b") & (frame.t == 1)]
    frame.loc[thin[6:], "x"] = np.nan
    (warning,) = warnings_of(report(frame, **IMPUTE), "imputation_borrowed")
    assert (warning["stratum"], "no setting will" in warning["advice"]) == ("b", True)
    refusal(
        frame.assign(x=frame.x.mask(frame.s == "b")), 4, '"x" is missing in every row', **IMPUTE
    )


@pytest.mark.parametrize(
    ("column", "lost", "suggested"), [("x", 4, False), ("x", 5, True), ("y", 20, False)]
)
def test_dropped_rows_suggest_imputation_beyond_five_percent(frame, column, lost, suggested):
    frame.loc[frame.index[frame.s == "a"][:lost], column] = np.nan
    (warning,) = warnings_of(report(frame), "rows_dropped")
    assert ("missing: impute" in warning["advice"]) == suggested
    assert ("rows_dropped" in codes(report(frame, **IMPUTE))) == (column == "y")


def test_all_strata_pooled_take_the_values_imputed_within_each():
    frame = holed(make_frame(100)).assign(e=0.5)
    found = result(frame, propensity={"formula": "1", "overall": "1"}, **IMPUTE)
    parts = [(s["n_treated"], s["balance"][0]["before"]["mean_treated"]) for s in found["strata"]]
    sizes, means = np.array(parts).T
    assert found["overall"]["balance"][0]["before"]["mean_treated"] == pytest.approx(
        np.average(means, weights=sizes)
    )


def test_imputation_uses_what_the_sampling_weights_know():
    frame = make_frame(200, "ab").assign(w=np.random.default_rng(0).normal(size=400))
    frame["v"] = np.exp(frame.w)
    settings = {"covariates": ["x", "w"], "sampling_weight": "v"}
    whole = result(frame, **settings)["strata"]
    filled = result(
        frame.assign(w=frame.w.mask(frame.v > frame.v.median() * (frame.index % 2 * 99 + 1))),
        **settings,
        **IMPUTE,
    )
    for ours, theirs in zip(filled["strata"], whole, strict=True):
        means = [each["balance"][1]["before"]["mean_treated"] for each in (ours, theirs)]
        assert means[0] == pytest.approx(means[1], abs=0.15)
