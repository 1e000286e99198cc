"""Large supports against exact values, which whole-number outcomes give by convolution."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy import worst_errors
from benchmarks.lattice import Stratum, exact_pair
from hetu_cli.stats.merging import merge
from tests.studies import assert_close, make_frame, result, tests_of


@pytest.mark.long
def test_over_a_million_rows_of_a_heavy_tailed_zero_inflated_outcome():
    rng, rows, size = np.random.default_rng(0), 1_200_000, 2**20
    s, x = rng.integers(2, size=rows), rng.normal(size=rows)
    t = rng.random(rows) < 1 / (1 + np.exp(-0.5 * x))
    y = rng.lognormal(8 + 0.2 * x + 0.1 * t, 1.5) * (rng.random(rows) < 0.6)
    y = np.minimum(y, size - 1).astype(int)
    found = result(pd.DataFrame({"y": y, "t": t, "s": s, "x": x}), covariates="x")
    design = np.column_stack([np.ones(rows), x])
    u, se = exact_pair(*(Stratum(y[s == k], t[s == k], size, design[s == k]) for k in (0, 1)))
    assert found["exact"] is False
    assert abs(found["pairwise"][0]["u"] - u) < 0.05 * se
    assert found["pairwise"][0]["se"] == pytest.approx(se, rel=0.005)


@pytest.mark.long
@pytest.mark.parametrize("shape", ["Cauchy", "heaped", "five clumps", "one narrow stratum"])
def test_awkward_shapes(shape):
    in_u, in_se = worst_errors(shape, 30_000, 4, seed=1)
    assert in_u < 0.05
    assert in_se < 0.005


@pytest.mark.parametrize(("per_arm", "exact"), [(2048, True), (2049, False)])
def test_if_asked_supports_stay_exact_up_to_four_million_differences(per_arm, exact):
    rng, size = np.random.default_rng(0), 2**16
    t = np.arange(2 * per_arm) % 2 == 0
    large, small = rng.permutation(size)[: len(t)], rng.integers(size, size=60)
    frame = pd.DataFrame(
        {"y": [*large, *small], "t": [*t, *t[:60]], "s": ["a"] * len(t) + list("bcdef") * 12}
    )
    found = result(frame, propensity="none", covariates=[], test={"exact": True})
    u, se = exact_pair(Stratum(large, t, size), Stratum(small[::5], t[:60:5], size))
    assert found["exact"] is exact
    assert abs(found["pairwise"][0]["u"] - u) < (1e-11 if exact else 0.05 * se)


@pytest.mark.long
def test_more_bins_where_the_model_explains_the_outcome(monkeypatch):
    frame = make_frame(rows=4400, strata="ab")
    frame["y"] = frame.x + np.random.default_rng(0).normal(0, 0.01, len(frame))
    settings = {"propensity": "ns(x, 6)", "h": "overlap", "test": {"exact": True}}
    merged = result(frame, **settings)
    monkeypatch.setattr("hetu_cli.stats.supports.EXACT_DIFFERENCES", 2**23)
    exact = result(frame, **settings)
    assert (merged["exact"], exact["exact"]) == (False, True)
    (ours,), (pair,) = merged["pairwise"], exact["pairwise"]
    assert abs(ours["u"] - pair["u"]) < 0.05 * pair["se"]
    assert ours["se"] == pytest.approx(pair["se"], rel=0.005)


def test_merged_results_do_not_depend_on_order_or_units():
    frame = make_frame(rows=6000, strata="ab")
    frame["y"] += np.random.default_rng(0).normal(0, 0.01, len(frame))
    found = result(frame)
    assert found["exact"] is False
    assert_close(
        tests_of(result(frame[::-1].assign(y=lambda f: f.y / 3 + 5))), tests_of(found), 1e-7
    )


def test_heavy_values_keep_their_bins_and_the_mean_is_kept():
    values, weights = np.arange(10_000.0) / 7, np.ones(10_000)
    weights[[0, 4321, 9999]] = 500
    bins = merge(values, weights, 200, cut=100.01)
    assert {values[0], values[4321], values[9999]} <= set(bins.values)
    assert bins.values @ bins.weights == pytest.approx(values @ weights)
    assert np.bincount(bins.index, weights) == pytest.approx(bins.weights)
    assert len(bins.values) < 250


def test_a_stratum_beside_a_far_narrower_one_gets_finer_bins(monkeypatch):
    def bins(scale):
        counts = []
        monkeypatch.setattr(
            "hetu_cli.stats.supports.merge",
            lambda v, w, count, *rest: counts.append(count) or merge(v, w, count, *rest),
        )
        frame = make_frame(rows=600, strata="ab").assign(y=lambda f: f.y + np.sin(f.index) / 99)
        result(frame.assign(y=frame.y * np.where(frame.s == "a", 1, scale)), propensity="none")
        return counts

    monkeypatch.setattr("hetu_cli.stats.supports.EXACT_DIFFERENCES", 2**14)
    monkeypatch.setattr(
        "hetu_cli.stats.supports._bins_needed", lambda size, gain: int(30 * gain**0.25)
    )
    assert sorted(bins(1 / 6)) == [30] * 4
    assert sorted(bins(1 / 12)) == [30] * 4 + [60] * 2


def test_no_bin_straddles_a_gap_or_the_cut_and_the_weights_units_do_not_matter():
    rng = np.random.default_rng(0)
    values, weights = np.sort(rng.random(3000) + 9 * rng.integers(5, size=3000)), rng.random(3000)
    bins = merge(values, weights, 200, cut=9.5)
    side = values // 9 + (values > 9.5)
    assert (np.diff(bins.index)[np.diff(side) > 0] == 1).all()
    assert (merge(values, 1024 * weights, 200, cut=9.5).index == bins.index).all()


def test_a_bin_of_no_weight_stands_at_its_first_value():
    bins = merge(np.arange(9.0), np.array([0.0, 0, 9, 1, 1, 1, 1, 1, 1]), 4, cut=-1.0)
    assert (bins.values[:2].tolist(), bins.weights[:2].tolist()) == ([0, 2], [0, 9])
