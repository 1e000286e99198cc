"""The figures of a subgroup table."""

import numpy as np
import pytest
import statsmodels.stats.contingency_tables as tables
from scipy import stats

from hetu_cli.scales.registry import ESTIMATED
from tests import oracle
from tests.studies import assert_close, make_frame, refusal, result, small_frame


def wald(values, covariance):
    contrasts = np.diff(np.eye(len(values)), axis=0)
    gaps = contrasts @ values
    return gaps @ np.linalg.solve(contrasts @ covariance @ contrasts.T, gaps)


@pytest.mark.parametrize("clustered", [False, True])
def test_risks_ratios_and_contrasts_against_numerical_derivatives(clustered):
    frame = small_frame("abc", 44).assign(y=lambda f: f.index // 3 % 2 * 1.0)
    y, v = frame.y.to_numpy(), frame.v.to_numpy()

    def estimates(v):
        strata = oracle.by_stratum(frame, v, "att")
        p, q = np.array([[a[t == k] @ y[own][t == k] for k in (1, 0)] for own, t, _, a in strata]).T
        return np.concatenate(
            [p, q, np.log(p / q), np.log(p / (1 - p) * (1 - q) / q), [p[2] - q[2] - p[0] + q[0]]]
        )

    values = estimates(v)
    matrix = oracle.covariance(
        frame, oracle.derivatives(estimates, len(y), v), frame.c if clustered else None
    )
    found = result(frame, h="att", sampling_weight="v", cluster="c" if clustered else None)
    ours = [
        (s["arms"][arm]["mean"], s["arms"][arm]["se"])
        for arm in ("treated", "control")
        for s in found["strata"]
    ]
    ours += [
        (np.log(s[key]["estimate"]), s[key]["log_se"])
        for key in ("risk_ratio", "odds_ratio")
        for s in found["strata"]
    ]
    ours += [tuple(found["pairwise"][1]["mean_contrast"][key] for key in ("estimate", "se"))]
    np.testing.assert_allclose(np.array(ours).T, [values, np.sqrt(matrix.diagonal())], rtol=1e-6)
    for key, own in {"risk_ratio_test": slice(6, 9), "odds_ratio_test": slice(9, 12)}.items():
        statistic = wald(values[own], matrix[own, own])
        assert [found[key]["statistic"], found[key]["p_value"]] == pytest.approx(
            [statistic, stats.chi2.sf(statistic, 2)], 1e-6
        )
    assert found["risk_difference_test"] == found["mean_test"]


def test_unweighted_ratios_are_those_of_the_two_by_two_table():
    frame = make_frame(3000, "ab").assign(y=lambda f: f.y > 2)
    stratum, rows = result(frame, propensity="none")["strata"][1], frame[frame.s == "b"]
    counts = [[sum((rows.t == t) & (rows.y == y)) for y in (1, 0)] for t in (1, 0)]
    table = tables.Table2x2(counts)
    assert [arm["events"] for arm in stratum["arms"].values()] == [row[0] for row in counts]
    theirs = {
        "risk_ratio": [table.riskratio, *table.riskratio_confint()],
        "odds_ratio": [table.oddsratio, *table.oddsratio_confint()],
    }
    for key, expected in theirs.items():  # they divide by n, and hetu by n - 1
        assert [stratum[key][end] for end in ("estimate", "ci_low", "ci_high")] == pytest.approx(
            expected, 1e-4
        )


@pytest.mark.parametrize(
    ("value", "undefined"), [(0, {"risk_ratio", "odds_ratio"}), (1, {"odds_ratio"})]
)
def test_a_ratio_with_a_risk_of_zero_or_one_is_null_with_a_reason(frame, value, undefined):
    found = result(
        frame.assign(y=(1 * (frame.y > 1)).mask((frame.s == "b") & (frame.t == 0), value))
    )
    for key in ("risk_ratio", "odds_ratio"):
        ratio, test = found["strata"][1][key], found[f"{key}_test"]
        assert (ratio["estimate"] is None, test["p_value"] is None) == (key in undefined,) * 2
        assert (bool(ratio["reason"]), bool(test["reason"])) == (key in undefined,) * 2
        assert found["strata"][0][key]["ci_low"] > 0


def test_the_median_difference_and_its_interval_by_brute_force():
    frame = small_frame(rows=30)
    y, v = frame.y.to_numpy(), frame.v.to_numpy()
    found = result(frame, sampling_weight="v", cluster="c", test={"alpha": 0.2})

    def differences(v):
        return [oracle.differences(y[own], t, a) for own, t, _, a in oracle.by_stratum(frame, v)]

    def quantile(d, mass, level):
        return min(value for value in d if mass[d <= value].sum() >= level)

    medians = [quantile(*each, 0.5) for each in differences(v)]

    def below(v):
        return np.array(
            [
                mass @ ((d < m) + (d == m) / 2)
                for (d, mass), m in zip(differences(v), medians, strict=True)
            ]
        )

    errors = np.sqrt(
        oracle.covariance(frame, oracle.derivatives(below, len(y), v), frame.c).diagonal()
    )
    for stratum, table, se in zip(found["strata"], differences(v), errors, strict=True):
        expected = [quantile(*table, 0.5 + z * se) for z in stats.norm.ppf([0.5, 0.1, 0.9])]
        assert [
            stratum["median_difference"][key] for key in ("estimate", "ci_low", "ci_high")
        ] == pytest.approx(expected)


def test_the_trend_follows_the_strata_in_order(frame):
    found = result(frame)
    z = sum(pair["u"] - 0.5 for pair in found["pairwise"]) / np.sum(found["covariance"]) ** 0.5
    assert z > 0
    assert [found["trend"]["statistic"], found["trend"]["p_value"]] == pytest.approx(
        [z, 2 * stats.norm.sf(z)]
    )
    backwards = result(frame.assign(s=frame.s.map({"a": 3, "b": 2, "c": 1})))
    assert backwards["trend"]["statistic"] == pytest.approx(-z)
    assert (found["ordered"], backwards["ordered"]) == (False, True)
    assert result(frame[frame.s != "c"])["trend"] is None


def test_arm_means_are_of_the_outcome_as_given(frame):
    plain, adjusted = (
        result(frame, test={"adjust_outcome": on})["strata"][0] for on in (False, True)
    )
    assert_close(adjusted["arms"], plain["arms"])
    assert adjusted["mean_difference"]["estimate"] != plain["mean_difference"]["estimate"]
    assert (plain["arms"]["treated"]["events"], plain["risk_ratio"]) == (None, None)


@pytest.mark.parametrize(
    ("labels", "positive"),
    [(("Alive", "Died"), "died"), ((2, 1), 1), ((True, False), "false"), (("y", "n"), "no")],
)
def test_any_two_labels_make_a_binary_outcome(frame, labels, positive):
    event = 1 * (frame.y > 1)
    found = result(
        frame.assign(y=event.map(dict(enumerate(labels)))),
        outcome={"column": "y", "positive": positive},
    )
    assert found["outcome_kind"] == "binary"
    assert_close(found | {"positive": None}, result(frame.assign(y=event)))


def test_labels_that_make_no_binary_outcome(frame):
    frame["y"] = np.resize(["Yes", "No", "No", "NA", "Yes", "Unsure"], len(frame))
    outcome = {"column": "y", "positive": "Yes"}
    refusal(frame, 3, "more than two labels", "Unsure", "data.na_values", outcome=outcome)
    refusal(frame, 2, '"Yess"', 'Did you mean "Yes"', outcome=outcome | {"positive": "Yess"})
    assert result(frame, outcome=outcome, filter='y != "Unsure"')["rows"]["missing"] == 40


@pytest.mark.parametrize("arm", ["treated", "control"])
def test_an_arms_risk_stays_within_zero_and_one_but_its_mean_need_not(arm):
    risk, mean = (ESTIMATED[f"{arm}_{kind}"].link.back for kind in ("risk", "mean"))
    assert [risk(-0.2), risk(1.3), mean(-0.2), mean(1.3)] == [0, 1, -0.2, 1.3]
