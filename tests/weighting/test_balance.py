import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import BalanceTable, over_copies
from tests import oracle
from tests.studies import assert_close, make_frame, result


def variance(x, w, binary):
    return np.cov(x, aweights=w, ddof=0 if binary else 1).item()


def compared(x, t, w, denominator, binary):
    means = [np.average(x[arm], weights=w[arm]) for arm in (t, ~t)]
    spreads = [variance(x[arm], w[arm], binary) for arm in (t, ~t)]
    signed = pd.Series(np.where(t, w / w[t].sum(), -w / w[~t].sum()))
    return {
        "mean_treated": means[0],
        "mean_control": means[1],
        "sd_treated": spreads[0] ** 0.5,
        "sd_control": spreads[1] ** 0.5,
        "smd": (means[0] - means[1]) / denominator,
        "variance_ratio": spreads[0] / spreads[1],
        "ks": float(signed.groupby(x).sum().cumsum().abs().max()),
        "reason": None,
    }


@pytest.mark.parametrize("h", ["ate", "att", "atc", "entropy"])
@pytest.mark.parametrize(("size", "weighted"), [(150, False), (150, True), (20_000, False)])
def test_every_entry_against_its_definition(h, size, weighted):
    frame, rng = make_frame(size, "ab"), np.random.default_rng(0)
    frame = frame.assign(
        b=rng.integers(0, 2, len(frame)),
        g=rng.choice(list("pqr"), len(frame)),
        wild=rng.standard_cauchy(len(frame)) ** 3 * (rng.random(len(frame)) < 0.6),
        gappy=frame.x.mask(rng.random(len(frame)) < 0.2),
        v=rng.uniform(1, 4, len(frame)) if weighted else 1.0,
    )
    stratum = result(
        frame,
        covariates=["wild", "b", "g", "gappy"],
        propensity="x + z",
        h=h,
        trimming={"threshold": 0.25},
        sampling_weight="v" if weighted else None,
    )["strata"][0]
    names = [(row["covariate"], row["level"]) for row in stratum["balance"]]
    levels = [("g", level) for level in "pqr"]
    assert names == [
        ("wild", None),
        ("b", None),
        *levels,
        ("gappy", None),
        ("x", None),
        ("z", None),
    ]

    rows = frame[frame.s == "a"]
    design, t, v = oracle.design(rows), rows.t.to_numpy() == 1, rows.v.to_numpy()
    kept = np.abs(oracle.scores(design, t, v) - 0.5) <= 0.25
    e, w = oracle.scores(design[kept], t[kept], v[kept]), np.zeros(len(rows))
    w[kept] = v[kept] * oracle.H[h](e) / np.where(t[kept], e, 1 - e)
    assert stratum["ess_control"] == pytest.approx(w[~t].sum() ** 2 / (w[~t] ** 2).sum())
    assert stratum["max_weight_treated"] == pytest.approx(w[t].max() / w[t].sum())
    for row in stratum["balance"]:
        column = rows[row["covariate"]]
        x = (column == row["level"] if row["level"] else column).to_numpy(float)
        seen, binary = ~np.isnan(x), row["covariate"] in ("b", "g")
        x, arm, before, after = x[seen], t[seen], v[seen], w[seen]
        treated, control = (variance(x[own], before[own], binary) for own in (arm, ~arm))
        spreads = {"ate": (treated + control) / 2, "att": treated, "atc": control}
        denominator = spreads.get(h, variance(x, after, binary)) ** 0.5
        assert (row["smd_denominator"], row["missing"]) == (
            pytest.approx(denominator),
            (~seen).sum(),
        )
        assert_close(row["before"], compared(x, arm, before, denominator, binary), 1e-8)
        assert_close(row["after"], compared(x, arm, after, denominator, binary), 1e-8)


@pytest.mark.parametrize("offset", [0, 1e12])
def test_unweighted_ks_is_scipys(offset):
    frame = make_frame(30_000, "ab").assign(x=lambda f: np.sin(f.index) + offset)
    rows = frame[frame.s == "a"]
    for row in result(frame, propensity="none")["strata"][0]["balance"]:
        column = rows[row["covariate"]]
        expected = stats.ks_2samp(
            column[rows.t == 1], column[rows.t == 0], method="asymp"
        ).statistic
        assert row["before"]["ks"] == pytest.approx(expected, abs=1e-11)


def test_an_outlier_with_the_most_weight_costs_the_variance_no_digits():
    values, weights = np.random.default_rng(0).normal(size=200_000), np.ones(200_000)
    values[0] = 1e7
    row = BalanceTable(weights, weights, Units(150_000, 200_000), "pooled").numeric("x", values)
    assert row.before.sd_treated == pytest.approx(values[:150_000].std(ddof=1), rel=1e-12)


def test_what_is_undefined_is_null_with_a_reason(frame):
    frame = frame.assign(same=0.1, none=np.nan, one_arm=frame.x.where(frame.t == 1))
    found = result(frame, covariates=["same", "none", "one_arm"], propensity="x")
    assert found["rows"]["analysed"] == len(frame)
    for row in found["strata"][0]["balance"][:3]:
        assert row["after"]["smd"] is None
        assert row["after"]["reason"]


def row_of(values, after=(1, 1, 1, 1, 1, 1)):
    table = BalanceTable(np.ones(6), np.array(after, dtype=float), Units(3, 6), "pooled")
    return table.numeric("x", np.array(values, dtype=float))


def test_what_an_arm_cannot_show_is_null_with_a_reason():
    lone = row_of([1, np.nan, np.nan, 2, 3, 7])
    assert (lone.smd_denominator, lone.before.sd_treated, lone.before.smd) == (None,) * 3
    constant = row_of([1, 2, 6, 4, 4, 4]).after
    assert (constant.smd, constant.variance_ratio) == (pytest.approx(-1 / 3.5**0.5), None)
    assert "does not vary" in constant.reason
    weightless = row_of([1, 2, 6, 4, 5, np.nan], after=[1, 1, 1, 0, 0, 1])
    assert (weightless.before.reason, weightless.after.smd) == (None, None)
    assert "no weighted row" in weightless.after.reason


def test_rows_that_are_trimmed_do_not_make_a_constant_vary():
    assert row_of([0.7, 0.1, 0.1, 2, 3, 7], after=[0, 1, 2, 1, 1, 1]).after.sd_treated == 0


def test_a_third_value_far_down_makes_a_covariate_continuous():
    values = np.append(np.arange(199) % 2, 0.5)
    row = BalanceTable(np.ones(200), np.ones(200), Units(100, 200), "pooled").numeric("x", values)
    assert row.after.sd_control == pytest.approx(values[100:].std(ddof=1))


def test_copies_are_averaged_where_they_have_a_figure():
    rows = [row_of([1, 2, 6, 4, 4, 4], [9, 1, 1, 1, 1, 1]), row_of([1, 2, 6, 4, 4, 4])]
    found = over_copies(rows)
    assert found.after.smd == pytest.approx((rows[0].after.smd + rows[1].after.smd) / 2)
    assert (found.worst_smd, found.after.variance_ratio) == (rows[0].after.smd, None)
    assert found.after.reason == rows[0].after.reason
    assert over_copies([rows[0], row_of([1, 2, 6, 4, 4, 5])]).after.reason is None
