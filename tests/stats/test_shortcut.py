"""Tables merged only to save time, against the same analysis with `test.exact`."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy import SHAPES
from hetu_cli.stats import differences
from hetu_cli.stats.differences import on_grid
from tests.studies import assert_close, result, tests_of


def drawn(shape="normal", rows=640, strata=4, seed=0):
    rng = np.random.default_rng(seed)
    frames = []
    for s in range(strata):
        x = rng.normal(size=rows)
        t = rng.random(rows) < 1 / (1 + np.exp(-0.6 * x))
        y = SHAPES.get(shape, shape)(rng, t, x, s)
        frames.append(pd.DataFrame({"y": y, "t": t, "x": x, "s": f"s{s}"}))
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(
        ward=rng.integers(60, size=len(frame)),
        v=rng.uniform(0.5, 3, len(frame)),
        n=rng.integers(1, 4, len(frame)),
        died=rng.random(len(frame)) < 0.9,
        days=np.exp(frame.y.clip(-9, 9)),
        holed=frame.x.where(rng.random(len(frame)) < 0.9),
    )


def both(frame, test=None, **settings):
    settings = {"covariates": "x"} | settings
    return [result(frame, test={**(test or {}), "exact": e}, **settings) for e in (False, True)]


def assert_within_the_promise(quick, exact):
    assert exact["exact"] is True
    for ours, theirs in [(quick, exact), (quick["unadjusted"], exact["unadjusted"])]:
        for found, pair in zip(ours["pairwise"], theirs["pairwise"], strict=True):
            limit = 1e-12 if ours["exact"] else 0.005 * pair["se"]
            assert abs(found["u"] - pair["u"]) <= limit
            assert abs(found["se"] - pair["se"]) <= limit


@pytest.mark.long
@pytest.mark.parametrize("shape", SHAPES)
def test_u_and_its_se_move_by_under_half_a_percent_of_the_se(shape):
    assert_within_the_promise(*both(drawn(shape, rows=400, strata=7)))


OPTIONS = {
    "plain": {},
    "clusters": {"cluster": "ward", "test": {"variance": "small_sample"}},
    "sampling weights": {"sampling_weight": "v", "trimming": {"threshold": 0.2}},
    "counts": {"frequency_weight": "n", "h": "att"},
    "censored": {"outcome": {"time": "days", "event": "died", "horizon": 8}},
    "imputed": {"covariates": "holed", "missing": "impute", "imputation": {"count": 2}},
}


@pytest.mark.parametrize("option", OPTIONS)
def test_only_what_compares_strata_moves(option):
    quick, exact = both(drawn(rows=760), **OPTIONS[option])
    assert quick["exact"] is False
    assert_within_the_promise(quick, exact)
    assert_close(quick["strata"], exact["strata"], 1e-9)  # their medians too
    for found, pair in zip(quick["pairwise"], exact["pairwise"], strict=True):
        width = pair["shift"]["ci_high"] - pair["shift"]["ci_low"]
        for key in ("estimate", "ci_low", "ci_high"):
            assert found["shift"][key] == pytest.approx(pair["shift"][key], abs=0.002 * width)


def test_bounds_under_hidden_confounding_hardly_move():
    quick, exact = both(drawn(strata=3, rows=900), sensitivity=[2])
    assert quick["exact"] is False
    for found, pair in zip(quick["pairwise"], exact["pairwise"], strict=True):
        (ours,), (theirs,) = found["sensitivity"]["bounds"], pair["sensitivity"]["bounds"]
        assert_close(ours, theirs, 0.005 * pair["se"])


def test_a_shortcut_that_would_err_is_not_taken(monkeypatch):
    frame = drawn("one narrow stratum")
    quick, exact = both(frame)
    assert quick["exact"] is True
    assert_close(tests_of(quick), tests_of(exact), 1e-12)
    monkeypatch.setattr("hetu_cli.pipeline.estimate.combine.is_close", lambda *_: True)
    with pytest.raises(AssertionError):
        assert_within_the_promise(result(frame, covariates="x"), exact)


def test_nor_is_one_that_would_spoil_only_the_se(monkeypatch):
    monkeypatch.setattr("hetu_cli.pipeline.estimate.combine.BINS", (40,))
    monkeypatch.setattr("hetu_cli.stats.shortcut._unevenness", lambda *_: 0.0)
    frame = drawn(lambda rng, t, x, s: x + rng.normal(0, 0.05, len(t)))
    quick, exact = both(frame)
    assert_within_the_promise(quick, exact)
    monkeypatch.setattr("hetu_cli.pipeline.estimate.combine.is_close", lambda *_: True)
    quick = result(frame, covariates="x")
    assert quick["pairwise"][0]["se"] != pytest.approx(exact["pairwise"][0]["se"], rel=0.005)


@pytest.mark.parametrize(
    ("shape", "rows", "strata"),
    [
        ("normal", 800, 3),
        ("normal", 1400, 2),
        (lambda rng, t, x, s: rng.integers(1, 731, len(t)), 1500, 8),
        (lambda rng, t, x, s: rng.normal(27, 9, len(t)).round(1), 3000, 8),
    ],
)
def test_small_studies_and_few_values_stay_exact(shape, rows, strata):
    assert result(drawn(shape, rows, strata), covariates="x")["exact"] is True


def test_results_do_not_depend_on_order_or_units():
    frame = drawn()
    found = result(frame, covariates="x")
    other = result(frame[::-1].assign(y=lambda f: f.y / 3 + 5), covariates="x")
    assert found["exact"] is False
    assert_close(tests_of(other), tests_of(found), 1e-7)


@pytest.mark.parametrize("step", [1, 5, 0.1, 1 / 3])
def test_counting_steps_on_a_grid_gives_what_sorting_does(step, monkeypatch):
    frame = drawn(lambda rng, t, x, s: (rng.integers(300, size=len(t)) + 0.4 * t) * step, 300, 3)
    grids = []
    monkeypatch.setattr(differences, "on_grid", lambda *a: grids.append(on_grid(*a)) or grids[-1])
    counted = result(frame, covariates="x")
    assert len(grids) == 3 and all(grids)
    monkeypatch.setattr(differences, "on_grid", lambda *_: None)
    assert_close(counted, result(frame, covariates="x"), 1e-10)


def test_one_value_off_the_grid_is_no_grid():
    even = np.arange(100.0)
    assert on_grid(even, np.append(even, 100.37), 1e-9) is None
    assert on_grid(even, np.append(even, 1e6), 0) is None
