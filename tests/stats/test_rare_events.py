"""The floor under the variance of an arm in which almost nothing happens."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hetu_cli.stats.rare_events import nearest_other, rare_events, typical_event
from tests import oracle
from tests.studies import assert_close, codes, make_frame, report, result, tests_of, warnings_of

TRIAL = {"covariates": [], "propensity": "none"}


def trial(events=0, size=18):
    cells = [("a", 1, 45, 400), ("a", 0, 44, 400), ("b", 1, events, size), ("b", 0, 33, 300)]
    rows = [(s, t, int(row < count)) for s, t, count, n in cells for row in range(n)]
    return pd.DataFrame(rows, columns=["s", "t", "y"])


def shortfall(p, n):
    q = (n * p + 1) / (n + 2)
    return max(0, q * (1 - q) - p * (1 - p)) / n


@pytest.mark.parametrize("events", [0, 1, 4, 5])
def test_means_and_ratios_gain_the_floor_below_five_events(events):
    document, p = report(trial(events), **TRIAL), events / 18
    stratum = document["results"][0]["strata"][1]
    variance = p * (1 - p) / 17 + (shortfall(p, 18) if events < 5 else 0)
    controls = 0.11 * 0.89 / 299
    assert stratum["arms"]["treated"]["se"] ** 2 == pytest.approx(variance)
    assert stratum["mean_difference"]["se"] ** 2 == pytest.approx(variance + controls)
    assert stratum["mann_whitney"]["se"] ** 2 == pytest.approx((variance + controls) / 4)
    if events:
        ratio = variance / p**2 + controls / 0.11**2
        assert stratum["risk_ratio"]["log_se"] ** 2 == pytest.approx(ratio)
    assert ("few_events" in codes(document)) == (events < 5)


@pytest.mark.parametrize("coding", [(0, 1), (1, 0), (0, 5), (0.7, 0.3), (-2, -1)])
def test_no_events_and_no_failures_are_alike_in_any_coding(coding):
    frame = trial()
    document = report(frame.assign(y=np.take(coding, frame.y)), **TRIAL)
    found, plain = document["results"][0], result(frame, **TRIAL)
    for test in ("global", "mean_test"):
        assert found[test]["p_value"] == pytest.approx(plain[test]["p_value"])
        assert found[test]["p_value"] > 0.02
    (warning,) = warnings_of(document, "few_events")
    assert f"0 of 18 treated rows differ from {coding[0]}" in warning["message"]
    assert (warning["stratum"], warning["severity"]) == ("b", "serious")


def test_a_stratum_without_events_takes_its_step_from_the_others():
    frame = trial().assign(y=lambda f: 3 * f.y * (f.s == "a"))
    stratum = result(frame, **TRIAL)["strata"][1]
    assert stratum["mean_difference"]["se"] ** 2 == pytest.approx(
        9 * (shortfall(0, 18) + shortfall(0, 300))
    )


@pytest.mark.parametrize("clustered", [False, True])
def test_u_gains_the_floor_under_a_fitted_model(clustered):
    frame = make_frame(24, seed=3).assign(
        y=lambda f: f.y.round().clip(0, 3), c=lambda f: f.index % 9
    )
    arm = frame.index[(frame.s == "b") & (frame.t == 1)]
    frame.loc[arm, "y"] = [3] + [1] * (len(arm) - 1)  # 2 is commoner than 0, and so is the step
    frame.loc[frame.y == 0, "y"] = -1 - frame.index[frame.y == 0] % 4
    frame.loc[frame.y == 3, "y"] = 3 + frame.index[frame.y == 3] % 4
    document = report(frame, cluster="c" if clustered else None)
    assert [warning["stratum"] for warning in warnings_of(document, "few_events")] == ["b"]

    def with_arm_at(value):
        return oracle.statistics(frame.assign(y=frame.y.mask(frame.index.isin(arm), value)))[:3]

    _, t, _, a = list(oracle.by_stratum(frame, np.ones(len(frame))))[1]
    step, a = with_arm_at(2) - with_arm_at(1), a[t == 1]
    expected = oracle.covariance(
        frame, oracle.influence(frame)[:, :3], frame.c if clustered else None
    )
    expected += shortfall(a[0], 1 / (a @ a)) * np.outer(step, step)
    np.testing.assert_allclose(document["results"][0]["covariance"], expected, atol=1e-9)


def test_the_floor_widens_the_intervals_of_medians_and_shifts():
    frame = trial(0, 6).assign(y=lambda f: f.y.mask((f.t == 0) | (f.s == "a"), f.index % 50 / 10))
    found = result(frame.assign(y=frame.y.mask(frame.y.between(0.05, 4), frame.y + 5)), **TRIAL)
    stratum, controls = found["strata"][1], frame.query("s == 'b' and t == 0").y
    values = np.sort(-controls.mask(controls.between(0.05, 4), controls + 5))

    def below(event):  # P(D < d) + ½ P(D = d) at the median, for a treated row at this value
        d = stratum["median_difference"]["estimate"]
        return np.isclose(event + values, d) / 2 + (event + values < d - 1e-9)

    variance = below(0).var(ddof=1) / 300 + shortfall(0, 6) * (below(4.1) - below(0)).mean() ** 2
    levels = 0.5 + stats.norm.ppf([0.025, 0.975]) * variance**0.5
    ends = [stratum["median_difference"][key] for key in ("ci_low", "ci_high")]
    assert ends == pytest.approx(np.quantile(values, levels, method="inverted_cdf"))


@pytest.mark.parametrize(("zeros", "adjusted"), [(76, True), (77, False)])
def test_ties_are_counted_among_pairs_of_different_rows(frame, zeros, adjusted):
    y = np.where(frame.index < zeros, 0, frame.index)
    assert (np.mean([a == b for a, b in combinations(y, 2)]) <= 0.1) == adjusted
    assert result(frame.assign(y=y), test={"adjust_outcome": True})["outcome_adjusted"] is adjusted


@pytest.mark.parametrize(("levels", "adjusted"), [(2, False), (9, False), (11, True)])
def test_an_outcome_is_adjusted_only_if_few_rows_tie(frame, levels, adjusted):
    frame["y"] = frame.y.rank(method="first").sub(1) * levels // len(frame)
    document = report(frame, test={"adjust_outcome": True})
    found = document["results"][0]
    assert (found["outcome_adjusted"], "adjustment_skipped" in codes(document)) == (
        adjusted,
        not adjusted,
    )
    if adjusted:
        assert found["global"]["p_value"] != pytest.approx(result(frame)["global"]["p_value"], 0.01)
    else:
        assert_close(tests_of(found), tests_of(result(frame)))


def test_ties_are_counted_over_all_strata_of_a_large_study():
    frame = make_frame(12_000, "ab")
    frame["y"] = frame.y.round(1).mask(
        frame.index % 2 == 1, 0
    )  # every other row, as a sample would skip
    assert not result(frame, test={"adjust_outcome": True})["outcome_adjusted"]


@pytest.mark.parametrize(
    ("first", "later", "loss"), [(10, 10, 90), (90, 90, 10), (10, 90, 100 / 3**0.5)]
)
def test_a_restricted_mean_without_events_steps_to_a_typical_event(first, later, loss):
    frame = trial().assign(days=lambda f: np.where(f.y == 1, later, 200))
    frame.loc[0, "days"] = first
    outcome = {"time": "days", "event": "y", "horizon": 100}
    difference = result(frame, outcome=outcome, **TRIAL)["strata"][1]["mean_difference"]
    controls = (100 - later) ** 2 * 0.11 * 0.89 / 299
    assert difference["se"] ** 2 == pytest.approx(loss**2 * shortfall(0, 18) + controls)


def test_of_two_nearest_values_the_commoner_is_the_step_and_then_the_higher():
    values = np.array([-4.0, 0, 1, 2])
    assert nearest_other(1, values, np.array([9, 3, 9, 2]), 0) == 0
    assert nearest_other(1, values, np.array([9, 2, 9, 2]), 0) == 2
    assert nearest_other(0.2, np.array([0.1, 0.2, 0.3]), np.array([3, 9, 2]), 0) == 0.1
    assert nearest_other(1, np.array([1, 1 + 1e-12]), np.ones(2), 1e-12) is None
    assert typical_event(1, np.array([1 - 1e-12, 1]), np.ones(2), 1e-12) is None


@pytest.mark.parametrize(
    ("index", "repeats", "found"),
    [
        ([0, 1, 3, 4, *[2] * 9], None, (2, 4)),
        ([0, 1, 3, 4, 4, *[2] * 9], None, None),
        ([0, 0, 1, 1, 1], None, (1, 2)),
        ([0, 0, 2, 1, 1, 1], None, None),  # the commonest has only half
        ([0, 1, 1], [9, 1, 3], (0, 4)),
        ([0, 1, 1], [9, 2, 3], None),
    ],
)
def test_events_are_rare_if_under_five_rows_and_under_half_differ(index, repeats, found):
    assert rare_events(np.array(index), repeats and np.array(repeats)) == found
