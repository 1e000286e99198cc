"""What must not move a result: order, units, and how floats happen to round."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.studies import assert_close, make_frame, result, tests_of

SEEDS = range(4)
TRIMMED = {"trimming": {"overlap": "both"}, "h": "att"}


def u_of(frame):
    found = result(frame, propensity="none", covariates=[])
    return [p["u"] for p in found["pairwise"]] + [s["mann_whitney"]["u"] for s in found["strata"]]


@cache
def as_drawn(seed, rows=80, propensity=None):
    settings = TRIMMED | {"propensity": propensity} if propensity else {}
    return result(make_frame(rows, seed=seed), **settings)


@cache
def in_whole_numbers(seed):
    frame = make_frame(rows=40, seed=seed)
    frame = frame.assign(y=(2 * frame.y).round() + 12)
    return frame, u_of(frame)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_rows(seed):
    frame = make_frame(seed=seed)
    shuffled = frame.sample(frac=1, random_state=seed)
    assert_close(result(shuffled, **TRIMMED), result(frame, **TRIMMED))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("settings", [TRIMMED, {"propensity": "none"}])
def test_swapping_strata_mirrors_the_pair(seed, settings):
    frame = make_frame(strata="ab", seed=seed)
    before = result(frame, **settings)
    after = result(frame.assign(s=frame.s.map({"a": "b", "b": "a"})), **settings)
    one, other = before["pairwise"][0], after["pairwise"][0]
    assert (other["u"], other["se"]) == pytest.approx((1 - one["u"], one["se"]), rel=1e-10)
    mirrored = [-one["shift"][key] for key in ("estimate", "ci_high", "ci_low")]
    assert [other["shift"][key] for key in ("estimate", "ci_low", "ci_high")] == pytest.approx(
        mirrored
    )
    assert_close(after["global"], before["global"])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("scale", "offset"), [(10, 0), (0.1, 0), (1 / 3, 7.7), (1e-9, 0), (1, 1e6)]
)
def test_the_units_of_the_outcome(seed, scale, offset):
    frame = make_frame(seed=seed)
    moved, found = result(frame.assign(y=frame.y * scale + offset)), as_drawn(seed)
    assert_close(tests_of(moved), tests_of(found), 1e-7)
    for one, other in zip(moved["pairwise"], found["pairwise"], strict=True):
        assert one["shift"]["ci_low"] / scale == pytest.approx(other["shift"]["ci_low"], abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("scale", "offset"), [(1e8, 0), (1e-8, 0), (1, 1e8), (-3, 2000)])
def test_the_units_of_a_covariate_with_its_powers(seed, scale, offset):
    frame = make_frame(rows=150, seed=seed)
    settings = TRIMMED | {"propensity": "x * z + I(z^2) + I(z^3 / 100)"}
    moved = result(frame.assign(z=frame.z * scale + offset), **settings)
    assert_close(tests_of(moved), tests_of(as_drawn(seed, 150, settings["propensity"])), 1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "written",
    [
        lambda k: k / 10,
        lambda k: k * 0.1,
        lambda k: k / 3,
        lambda k: k / 3 + 1e5,
        lambda k: k / 10 + 1e9,
        lambda k: (k / 10 + 1000) - 1000,
        lambda k: (70.3 + k.index % 9 + k / 10) - (70.3 + k.index % 9),
        lambda k: (k / 3).map(lambda value: float(f"{value:.15g}")),
        lambda k: (k / 10).astype("float32"),
        lambda k: (k / 3).astype("float32"),
        lambda k: (k / 3).astype("float32").astype(float),
        lambda k: (k / 3).astype("float32").astype(str),
        lambda k: (k / 7).astype("float32") * np.float32(np.pi),
    ],
)
def test_ties_are_ties_in_the_users_numbers(seed, written):
    frame, expected = in_whole_numbers(seed)
    assert_close(u_of(frame.assign(y=written(frame.y))), expected, 1e-12)


@pytest.mark.parametrize("scale", [1, 0.1, 1 / 3, 1e-4])
def test_a_huge_value_does_not_merge_the_small_ones(frame, scale):
    whole = (2 * frame.y).round()
    first = frame.groupby(["s", "t"]).head(1).query("s == 'a' and t == 1").index
    expected = u_of(frame.assign(y=whole.mask(frame.index.isin(first), 1000)))
    huge = (whole * scale).mask(frame.index.isin(first), 1e12)
    assert_close(u_of(frame.assign(y=huge)), expected, 1e-12)


def test_values_that_are_merely_close_do_not_tie():
    y = [1, 2, 0, 0, 1 + 1e-8, 2 + 1e-8, 0, 0]
    frame = pd.DataFrame({"y": y, "t": [1, 1, 0, 0] * 2, "s": list("aaaabbbb")})
    assert u_of(frame)[0] == pytest.approx(0.75)


def test_equal_risk_differences_need_not_give_one_half():
    counts = {("a", 0): 1, ("a", 1): 3, ("b", 0): 4, ("b", 1): 6}
    rows = [(int(row < events), t, s) for (s, t), events in counts.items() for row in range(10)]
    frame = pd.DataFrame(rows, columns=["y", "t", "s"])
    literal = oracle.statistics(frame, terms=())[0]
    assert u_of(frame)[0] == pytest.approx(literal) == pytest.approx(0.509, abs=5e-4)
