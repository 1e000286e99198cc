import numpy as np
import pytest
from scipy import stats

from tests import oracle
from tests.studies import codes, make_frame, report, result

OUTCOMES = {
    "continuous": lambda y: (y + np.sin(y.index) / 100).round(8),
    "tenths": lambda y: y.round(1),
    "five levels": lambda y: y.round().clip(0, 4),
    "mostly zero": lambda y: np.exp(y).round(4) * (y > 1.8),
    "heavy tails": lambda y: (y**7).round(6),
}


@pytest.mark.parametrize("kind", OUTCOMES)
@pytest.mark.parametrize(("rows", "weighted"), [(10, False), (18, True), (44, False), (44, True)])
def test_the_shift_and_its_interval_by_brute_force(kind, rows, weighted):
    frame = make_frame(rows, "ab", seed=5)
    frame["y"] = OUTCOMES[kind](frame.y)
    e = (1 / (1 + np.exp(-frame.x))).to_numpy() if weighted else np.full(len(frame), 0.5)
    settings = {"propensity": {"score": "e"}, "test": {"alpha": 0.2}}
    document = report(frame.assign(e=e), **settings)
    found = document["results"][0]["pairwise"][0]["shift"]

    y, t = frame.y.to_numpy(), frame.t.to_numpy()
    p, q = (
        oracle.differences(y[own], t[own], oracle.shares(t[own], e[own]))
        for own in (frame.s == "a", frame.s == "b")
    )
    gaps = np.subtract.outer(q[0], p[0]).ravel(), np.outer(q[1], p[1]).ravel()
    shift = oracle.weighted_quantile(*gaps, 0.5)
    assert found["estimate"] == pytest.approx(shift, abs=1e-7)

    centred = frame.assign(y=frame.y - shift * t * (frame.s == "b"))
    se = np.sqrt(oracle.covariance(centred, oracle.influence(centred, known=e))[0, 0])
    ends = [oracle.weighted_quantile(*gaps, 0.5 + z * se) for z in stats.norm.ppf([0.1, 0.9])]
    if "few_events" in codes(document):  # whose floor only widens it
        assert found["ci_low"] <= ends[0] + 1e-7 and ends[1] - 1e-7 <= found["ci_high"]
    else:
        assert [found["ci_low"], found["ci_high"]] == pytest.approx(ends, abs=1e-7)


@pytest.mark.parametrize("rows", [900, 12_000])
def test_taking_the_shift_off_brings_u_to_one_half(rows):
    frame = make_frame(rows, "ab")
    frame["y"] += np.random.default_rng(0).normal(0, 0.01, len(frame))
    shift = result(frame)["pairwise"][0]["shift"]["estimate"]
    pair = result(frame.assign(y=frame.y - shift * frame.t * (frame.s == "b")))["pairwise"][0]
    assert abs(pair["u"] - 0.5) < (1e-9 if rows < 1000 else 0.05 * pair["se"])


def test_an_interval_that_the_data_cannot_bound_is_null_with_a_reason():
    frame = make_frame(rows=30, strata="ab").groupby(["s", "t"]).head(2)
    shift = result(frame, propensity="none", test={"alpha": 1e-4})["pairwise"][0]["shift"]
    assert (shift["ci_low"], shift["ci_high"]) == (None, None)
    assert "too small" in shift["reason"]
