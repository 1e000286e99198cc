"""Bounds on U under hidden confounding."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from hetu_cli.scales.bounds import first_zero
from hetu_cli.stats.distribution import Arm, Distribution
from hetu_cli.stats.pushed import Pushable, pushable
from tests import oracle
from tests.studies import assert_close, make_frame, refusal, result, small_frame


def unseen(t, e, h):
    return {"att": 1 - t, "atc": t}.get(h, np.where(t == 1, 1 - e, e))


def by_programme(y, a, c, gamma, up):
    """The weights within the model that give the highest mean rank, or the lowest."""
    ranks = stats.rankdata(y) * (-1 if up else 1)
    found = linprog(a * c * ranks, A_eq=[a * c], b_eq=[a @ c], bounds=(1 / gamma, gamma))
    return a * (1 - c + c * found.x)


def by_sorting(y, a, c, gamma, up):
    order, pushed = np.argsort(-y if up else y), a * (1 - c + c / gamma)
    spare = a @ c * (1 - 1 / gamma)
    for row in order:
        extra = min(spare, a[row] * c[row] * (gamma - 1 / gamma))
        pushed[row], spare = pushed[row] + extra, spare - extra
    return pushed


def bounds(frame, v, h, fit, gamma, push):
    strata, y, found = list(oracle.by_stratum(frame, v, h, fit)), frame.y.to_numpy(), []
    for high in (False, True):
        tables = []
        for (own, t, e, a), up in zip(strata, (not high, high), strict=True):
            pushed = np.empty(len(t))
            for arm in (t == 1, t == 0):
                pushed[arm] = push(
                    y[own][arm], a[arm], unseen(t, e, h)[arm], gamma, up == t[arm][0]
                )
            tables.append(oracle.differences(y[own], t, pushed))
        found.append(oracle.four_fold_sum(*tables))
    return np.array(found)


@pytest.mark.parametrize(
    ("h", "fit", "clustered"),
    [
        ("ate", "likelihood", False),
        ("att", "balance", True),
        ("atc", "likelihood", False),
        ("overlap", "likelihood", False),
        ("ate", "balance", True),
    ],
)
def test_the_bounds_solve_the_programme_and_their_errors_are_its_derivatives(h, fit, clustered):
    frame = small_frame()
    v, settings = (
        frame.v.to_numpy(),
        {"cluster": "c" if clustered else None, "sampling_weight": "v"},
    )
    found = result(
        frame, h=h, propensity={"fit": fit}, sensitivity=1.6, test={"alpha": 0.5}, **settings
    )
    (ours,) = found["pairwise"][0]["sensitivity"]["bounds"]
    expected = bounds(frame, v, h, fit, 1.6, by_programme)
    assert [ours["u_low"], ours["u_high"]] == pytest.approx(expected, abs=1e-9)
    eta = oracle.derivatives(lambda v: bounds(frame, v, h, fit, 1.6, by_sorting), len(v), v)
    errors = np.sqrt(oracle.covariance(frame, eta, frame.c if clustered else None).diagonal())
    ends = expected + stats.norm.ppf([0.25, 0.75]) * errors
    assert [ours["ci_low"], ours["ci_high"]] == pytest.approx(ends, abs=1e-7)


def test_supplied_scores_do_not_move_with_the_rows():
    frame = small_frame().assign(e=lambda f: 1 / (1 + np.exp(-0.7 * f.x)))
    y, t, e = (frame[name].to_numpy() for name in "yte")

    def high(v):
        tables = []
        for own, up in ((frame.s == "a", False), (frame.s == "b", True)):
            a, pushed = np.zeros(len(y)), np.zeros(len(y))
            a[own] = oracle.shares(t[own], e[own], v=v[own])
            for k in (1, 0):
                arm = own & (t == k)
                pushed[arm] = by_sorting(y[arm], a[arm], unseen(t, e, "ate")[arm], 2, up == k)
            tables.append(oracle.differences(y[own], t[own], pushed[own]))
        return np.array([oracle.four_fold_sum(*tables)])

    found = result(frame, propensity={"score": "e"}, sensitivity=2, test={"alpha": 0.5})
    (ours,) = found["pairwise"][0]["sensitivity"]["bounds"]
    se = oracle.covariance(frame, oracle.derivatives(high, len(y))) ** 0.5
    assert ours["ci_high"] == pytest.approx(high(np.ones(len(y)))[0] + stats.norm.ppf(0.75) * se)
    assert found["yardstick"] == []


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"preset": "robust", "cluster": "z"},
        {"outcome": "rare", "h": "matching"},
        {"missing": "impute", "imputation": {"count": 3}},
    ],
)
def test_a_gamma_of_one_gives_the_plain_result(frame, settings):
    frame = frame.assign(rare=1 * (frame.y > 3), x=frame.x.mask(frame.index % 9 == 0))
    found, plain = result(frame, sensitivity=[1, 2], **settings), result(frame, **settings)
    for pair, alone in zip(found["pairwise"], plain["pairwise"], strict=True):
        first, second = pair["sensitivity"]["bounds"]
        assert list(first.values()) == pytest.approx(
            [1, pair["u"], pair["u"], pair["ci_low"], pair["ci_high"]]
        )
        assert second["u_low"] < pair["u"] < second["u_high"]
        assert_close(pair | {"sensitivity": None}, alone)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("missing", "digits"), [("drop", 1e-6), ("impute", 1e-3)])
def test_at_the_tipping_points_the_bounds_and_the_interval_reach_one_half(sign, missing, digits):
    frame = make_frame(120, "ab").assign(
        y=lambda f: sign * (f.y + 1.5 * f.t * (f.s == "b")).round(1)
    )
    frame["x"] = frame.x.mask(frame.index % 9 == 0)
    settings = {"missing": missing, "imputation": {"count": 3 if missing == "impute" else None}}
    found = result(frame, sensitivity=True, **settings)["pairwise"][0]["sensitivity"]
    gammas = [found["gamma_interval"], found["gamma_estimate"]]
    assert 1 < gammas[0] < gammas[1]
    interval, estimate = result(frame, sensitivity=gammas, **settings)["pairwise"][0][
        "sensitivity"
    ]["bounds"]
    side = "low" if sign > 0 else "high"
    assert [interval[f"ci_{side}"], estimate[f"u_{side}"]] == pytest.approx([0.5, 0.5], abs=digits)


def test_tipping_points_at_the_extremes(frame):
    pair = result(frame.assign(y=frame.x + frame.index % 7), sensitivity=True)["pairwise"][0]
    assert pair["ci_low"] < 0.5 < pair["ci_high"]
    assert pair["sensitivity"]["gamma_interval"] == 1
    apart = result(frame.assign(y=frame.y + 99 * frame.t * (frame.s == "b")), sensitivity=2)
    assert [
        apart["pairwise"][0]["sensitivity"][f"gamma_{key}"] for key in ("estimate", "interval")
    ] == [None, None]


def test_merged_bounds_stay_close_to_the_exact(monkeypatch):
    frame = make_frame(1500, "ab").assign(y=lambda f: f.y + np.sin(f.index) / 100)
    (exact,) = result(frame, sensitivity=3)["pairwise"]
    monkeypatch.setattr("hetu_cli.stats.supports.EXACT_DIFFERENCES", 2**14)
    merged = result(frame, sensitivity=3)
    assert not merged["exact"]
    (ours,), (theirs,) = (pair["sensitivity"]["bounds"] for pair in (*merged["pairwise"], exact))
    assert ours == pytest.approx(theirs, abs=0.05 * exact["se"])


def test_the_yardstick_is_the_change_in_odds_without_a_covariate(frame):
    def factor(rows, kept):
        scores = [
            oracle.scores(oracle.design(rows, terms), rows.t.to_numpy())
            for terms in (["x", "xx", "z"], kept)
        ]
        moves = np.abs(np.diff([np.log(e / (1 - e)) for e in scores], axis=0))
        return np.exp(np.sort(moves.ravel())[75])  # 76 of 80 rows are 95%

    strata = list(frame.assign(xx=frame.x**2).groupby("s"))
    found = result(frame, propensity="x + I(x^2) + z", sensitivity=2)["yardstick"]
    for ours, (name, kept) in zip(found, {"x": ["z"], "z": ["x", "xx"]}.items(), strict=True):
        gamma, label = max((factor(rows, kept), label) for label, rows in strata)
        assert ours == {"covariate": name, "gamma": pytest.approx(gamma), "stratum": label}


def test_a_yardstick_from_some_rows_is_near_that_from_all(monkeypatch):
    frame = make_frame(600, "ab").assign(y=lambda f: f.y.round())
    whole = result(frame, sensitivity=2)["yardstick"][0]
    monkeypatch.setattr("hetu_cli.pipeline.design.yardstick._ROWS", 500)
    some = result(frame, sensitivity=2)["yardstick"][0]
    assert some["covariate"] == whole["covariate"] == "x"
    assert whole["gamma"] != some["gamma"] == pytest.approx(whole["gamma"], rel=0.3)


def test_what_has_no_meaning_is_refused(frame):
    refusal(frame, 2, "sensitivity", "propensity is none", sensitivity=2, propensity="none")
    refusal(frame, 2, "sensitivity", "1", sensitivity=[0.5])
    assert result(frame, sensitivity=False)["pairwise"][0]["sensitivity"] is None


@pytest.mark.parametrize(
    ("gap", "found"),
    [
        (lambda gamma: 1e-14, 1),  # it rests on a half but for rounding
        (lambda gamma: (gamma - 2.2) * (gamma - 5) * (20 - gamma), 2.2),
        (lambda gamma: 1 / gamma, None),
    ],
)
def test_a_tipping_point_is_the_first_gamma_that_closes_the_gap(gap, found):
    assert first_zero(gap, [1.5, 3, 10, 100]) == pytest.approx(found)


@pytest.mark.parametrize(("up", "masses"), [(True, [0.35, 0.65, 0]), (False, [0.725, 0.275, 0])])
def test_pushing_moves_only_unseen_mass_and_none_to_an_empty_point(up, masses):
    """Of the 0.2 and 0.3 that are unseen, the farthest 0.1 is quadrupled and the rest quartered."""
    share = np.full(2, 0.5)
    arm = Arm(Distribution(np.arange(3.0), np.append(share, 0)), np.arange(2))
    found = pushable(arm, share, np.array([0.4, 0.6]), np.zeros(2)).distribution.pushed(4, up)
    assert found.masses == pytest.approx(masses)


@pytest.mark.parametrize("size", range(4, 44, 4))
def test_a_quantile_that_ends_a_point_is_that_point_however_the_sum_rounds(size):
    share = np.full(size, 1 / size)
    arm = Pushable(np.arange(size), share, 0.7 * share)
    assert [arm.pushed(3, up).cut + 1 for up in (False, True)] == [size // 4, 3 * size // 4]
