"""Rules by which strata, copies and outcomes are put together."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import hetu_cli
from hetu_cli.pipeline.estimate import combine
from hetu_cli.pipeline.estimate.estimates import Family
from hetu_cli.pipeline.estimate.imputed import _added, _median
from hetu_cli.stats.inference import Estimate
from tests import oracle
from tests.report.reading import TRIAL, trial
from tests.studies import CONFIG, invoke, invoke_json, make_frame, report, result


def test_the_screen_seeks_only_the_clearest_pairs_shifts(study, monkeypatch):
    make_frame(30, "abcd").assign(y=lambda f: f.y - 2 * f.t * (f.s == "c")).to_csv(
        study.with_name("data.csv")
    )
    sought, shift = [], combine.estimate_shift
    monkeypatch.setattr(combine, "CLEAREST", 2)
    monkeypatch.setattr(combine, "estimate_shift", lambda *a: sought.append(a[2]) or shift(*a))
    pairs = invoke_json("test", study)["results"][0]["pairwise"]
    assert len(sought) == 6
    invoke("test", study)
    pairs.sort(key=lambda pair: -abs(pair["u"] - 0.5) / pair["se"])
    assert sought[6:] == [pair["se"] for pair in pairs[:2]]


def test_copies_have_their_least_freedom_and_are_exact_only_together():
    first, second = Family(np.ones(1), np.eye(1), 9.0), Family(np.ones(1), np.eye(1), 7.0, False)
    for both in [(first, second), (second, first)]:
        assert (_added(*both).df, _added(*both).exact) == (7, False)


def test_a_median_that_one_copy_cannot_bound_has_no_interval():
    copies = [Estimate(1.0, 0.5, 0.0, 2.0), Estimate(2.0, np.nan, reason="why")]
    found = _median(copies, None, 0.05)
    assert (found.estimate, found.ci_low, found.reason) == (1.5, None, "why")


@pytest.mark.parametrize(("own", "df"), [(None, 2 / (4 / 9) ** 2), (6.0, 6)])
def test_a_pooled_median_has_the_level_asked_for_and_no_more_freedom_than_a_copy(own, df):
    copies = [Estimate(value, se) for value, se in [(1.0, 1.0), (2.0, 2.0), (3.0, 0.0)]]
    found = _median(copies, own, 0.2)  # the variance is 5/3 within copies, and 4/3 between
    assert (found.ci_low, found.ci_high) == pytest.approx(stats.t.interval(0.8, df, 2, 3**0.5))


def test_table_one_balances_the_imputed_values(frame):
    frame["x"] = frame.x.mask((frame.index % 4 == 0) & (frame.y > 1))
    config = CONFIG | {"missing": "impute", "imputation": {"count": 2}, "propensity": "z"}
    found = hetu_cli.analyze(config, frame)
    strata, table = found.results[0].strata, found.table("baseline").set_index("covariate")
    for place, name in enumerate("xz"):
        after = [(s.share, s.balance[place].after) for s in strata]
        gap = sum(share * (own.mean_treated - own.mean_control) for share, own in after)
        spread = frame.groupby("t")[name].var().mean() ** 0.5
        assert table.smd_after[name] == pytest.approx(gap / spread)


@pytest.mark.parametrize("filled", [{"w": 9}, {"z": 4, "w": 9}])
def test_holes_that_only_the_overall_model_reads_are_counted(frame, filled):
    frame["w"] = frame.x.mask(frame.index < 9)
    frame["z"] = frame.z.mask(frame.index < filled.get("z", 0))
    settings = {"missing": "impute", "imputation": {"count": 2}, "covariates": "z"}
    (found,) = hetu_cli.fit(CONFIG | settings | {"propensity": {"overall": "w"}}, frame).results
    assert found.imputation.filled == filled


def test_complete_data_has_a_block_of_weights_for_each_copy(frame):
    config = CONFIG | {"missing": "impute", "imputation": {"count": 3}, "outcome": ["y", "z"]}
    weights = hetu_cli.fit(config | {"covariates": "x"}, frame).weights
    assert weights.groupby("imputation").size().to_dict() == {1: 240, 2: 240, 3: 240}
    assert "outcome" not in weights


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_rounding_error_in_a_mean_is_judged_in_the_outcomes_units(frame, unit):
    plain, scaled = result(frame), result(frame.assign(y=frame.y * unit))
    for own in (
        lambda f: f["pairwise"][0]["mean_contrast"],
        lambda f: f["average"]["mean_difference"],
    ):
        assert own(scaled)["p_value"] == pytest.approx(own(plain)["p_value"])
    assert scaled["average"]["mann_whitney"] == pytest.approx(plain["average"]["mann_whitney"])


def test_a_stratum_that_is_fitted_perfectly_ends_gail_simon_and_keeps_its_freedom():
    frame = trial({"a": ([2] * 5, [1] * 5), "b": ([1, 0, 5], [2, 0, 1]), "c": ([9, 8], [0, 1])})
    test = result(frame, **TRIAL)["gail_simon"]
    assert (test["p_value"], test["df"]) == (None, 2)
    found = result(frame.assign(y=frame.y > 1), **TRIAL)
    assert (found["risk_ratio_test"]["p_value"], found["risk_ratio_test"]["df"]) == (None, 2)
    assert found["strata"][0]["risk_ratio"]["estimate"] is None


def test_the_histogram_has_each_rows_first_score_and_fate(frame):
    found = hetu_cli.analyze(CONFIG | {"trimming": {"threshold": 0.3}}, frame)._report.results[0]
    rows = frame[frame.s == "a"]
    e = oracle.scores(oracle.design(rows), rows.t.to_numpy())
    for counts, arm in zip(found.strata[0].propensity.histograms, (1, 0), strict=True):
        for ours, kept in [(counts.kept, True), (counts.trimmed, False)]:
            own = e[(rows.t == arm) & ((np.abs(e - 0.5) <= 0.2) == kept)]
            assert ours == np.histogram(own, 40, (0, 1))[0].tolist()


def test_the_yardstick_tries_the_covariates_with_the_largest_wald_statistics(frame, monkeypatch):
    monkeypatch.setattr("hetu_cli.pipeline.design.yardstick._TRIED", 1)
    frame = frame.assign(one=1, w=-1e3 * np.sin(frame.index), x=-frame.x)
    strongest = {
        sm.Logit(rows.t, rows[["one", "w", "x", "z"]]).fit(disp=0).tvalues[1:].abs().idxmax()
        for _, rows in frame.groupby("s")
    }
    found = result(frame, covariates=["one", "w", "x", "z"], sensitivity=[2])["yardstick"]
    assert {each["covariate"] for each in found} == strongest


def test_keys_that_do_not_apply_are_null(frame):
    document = report(frame, stratum={"each": [{"column": "z", "quantiles": 2}]}, **TRIAL)
    assert document["provenance"]["quantile_cuts"] is document["method"]["fit"] is None
    assert document["results"][0]["strata"][0]["curves_cross"] is None


def test_reports_are_equal_where_their_contents_are(frame):
    first, second, third = (hetu_cli.fit(CONFIG, rows) for rows in (frame, frame, frame[1:]))
    assert first == second != third and first != "report"
