from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hetu_cli.stats.units import Units
from hetu_cli.weighting.balance import Balance, BalanceTable, Comparison, over_copies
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


def test_the_worst_copy_is_the_farthest_either_way_of_those_that_have_a_figure():
    values = [[1, 2, 6, 1, 2, 3], [1, 2, 3, 4, 5, 9], [4, 5, 7, 1, 4, np.nan]]
    rows = [row_of(each, [1, 1, 1, 0, 0, 1]) for each in values]
    found, denominators = over_copies(rows), [2, 2, (41 / 12) ** 0.5]
    assert found.worst_smd == pytest.approx((2 - 9) / 2)
    assert found.smd_denominator == pytest.approx(np.mean(denominators))
    assert found.before.mean_treated == pytest.approx((3 + 2 + 16 / 3) / 3)
    assert (found.missing, over_copies(rows[2:]).missing) == (0, 1)
    assert (found.after.reason, over_copies(rows[2:]).worst_smd) == (rows[0].after.reason, None)


@pytest.mark.parametrize("reference", ["pooled", "treated", "control", "weighted"])
def test_counts_are_their_expanded_table(reference):
    rng, codes = np.random.default_rng(0), np.array([0, -1, 1, 0, 1, -1, 0, 1, 1])
    n, w, x = 1 + np.arange(9) % 4, rng.random(9), np.where(codes < 0, np.nan, rng.random(9))
    counted = BalanceTable(1.0 * n, n * w, Units(4, 9, 1.0 * n, repeats=1.0 * n), reference)
    expanded = BalanceTable(np.ones(21), w.repeat(n), Units(10, 21), reference)
    ours, theirs = (
        [table.numeric("x", x.repeat(k)), *table.categorical("g", codes.repeat(k), {1: "p"})]
        for table, k in [(counted, 1), (expanded, n)]
    )
    assert [row.missing for row in ours] == [4, 4]
    assert_close(list(map(asdict, ours)), list(map(asdict, theirs)))


def test_a_category_that_no_row_or_no_treated_row_has_keeps_its_rows():
    table = BalanceTable(np.ones(4), np.ones(4), Units(2, 4), "pooled")

    def rows(codes, labels):
        found = table.categorical("g", np.array(codes), labels)
        return [(row.name, row.missing, row.after.reason) for row in found]

    assert rows([-1] * 4, {}) == [("g", 4, "no row has this covariate")]
    assert rows([-1] * 4, {0: "p"}) == [("g: p", 4, "no row has this covariate")]
    assert rows([-1, -1, 0, 1], {0: "p"}) == [
        ("g: p", 2, "one arm has no weighted row with this covariate")
    ]


@pytest.mark.parametrize(
    ("smd", "ks", "is_off"),
    [
        (-0.11, 0, True),
        (0.1, 0.9, False),
        (None, 0.11, True),
        (None, 0.1, False),
        (None, None, False),
    ],
)
def test_a_row_is_off_by_its_difference_after_weighting_or_else_by_its_gap(smd, ks, is_off):
    row = Balance("x", None, 0, 1.0, Comparison(smd=9.0, ks=1.0), Comparison(smd=smd, ks=ks))
    assert row.is_off is is_off


def test_a_variables_label_stands_for_its_name_but_not_within_a_level():
    row = Balance("age", "middle age", 0, None, Comparison(), Comparison(), variable_label="Years")
    assert (row.name, row.shown) == ("age: middle age", "Years: middle age")
