"""Every registered scale, under every kind of outcome and option, against the literal method.

A new scale fails here until `LITERAL` has its definition.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2

import hetu_cli
from hetu_cli.scales.registry import SCALES
from tests import oracle
from tests.studies import CONFIG, assert_close, result, small_frame

HORIZON = 11.5
TIME = {"time": "days", "event": "died", "horizon": HORIZON}
OUTCOMES = {
    "numeric": "y",
    "binary": "ill",
    "censored": TIME,
    "competing": TIME | {"event": "cause", "positive": 1, "competing": [2]},
}
OPTIONS = {
    "plain": {},
    "weights and clusters": {"h": "overlap", "sampling_weight": "v", "cluster": "c"},
    "balance": {"h": "att", "propensity": {"fit": "balance"}},
}


def study():
    frame = small_frame("ab", 34, seed=5)
    place = frame.groupby(["s", "t"]).cumcount()
    cause = np.array([1, 2, 1, 0, 1])[place % 5]
    days = np.where(place < 2, 20, 1 + (frame.index * 7) % 13)
    return frame.assign(ill=place % 3 % 2, days=days, cause=cause, died=1 * (cause > 0))


def distribution(kind, rows, a):
    """One arm's values and their masses; and its risk."""
    if kind in ("numeric", "binary"):
        y = rows[OUTCOMES[kind]]
        return y, a, a @ y
    cause, alive, masses = rows[OUTCOMES[kind]["event"]], 1.0, []
    for time in range(1, 12):
        at_risk, now = a[rows["days"] >= time].sum(), rows["days"] == time
        masses.append(alive * a[now & (cause == 1)].sum() / at_risk)
        alive *= 1 - a[now & (cause > 0)].sum() / at_risk
    return np.array([*range(1, 12), HORIZON]), np.array([*masses, 1 - sum(masses)]), sum(masses)


def cox(kind, rows, w):
    event = (rows[OUTCOMES[kind]["event"]] == 1) & (rows["days"] <= HORIZON)
    at_risk, t = (rows["days"] >= rows["days"][event, None]) * w, rows["t"]

    def score(beta):
        return w[event] @ (t[event] - at_risk @ (t * np.exp(beta)) / (at_risk @ np.exp(beta * t)))

    return brentq(score, -5, 5, xtol=1e-14)


def below(t, c):
    return t[1] @ (np.less.outer(t[0], c[0]) + np.equal.outer(t[0], c[0]) / 2) @ c[1]


TIMES = {"censored", "competing"}
# The kinds that have each scale, and its value on its link from the arms and Cox's estimate.
LITERAL = {
    "mann_whitney": (set(OUTCOMES), lambda t, c, _: below(t, c)),
    "mean_difference": (set(OUTCOMES), lambda t, c, _: t[0] @ t[1] - c[0] @ c[1]),
    "risk_difference": ({"binary", *TIMES}, lambda t, c, _: t[2] - c[2]),
    "risk_ratio": ({"binary", *TIMES}, lambda t, c, _: np.log(t[2] / c[2])),
    "odds_ratio": ({"binary"}, lambda t, c, _: np.log(t[2] / (1 - t[2]) * (1 - c[2]) / c[2])),
    "hazard_ratio": (TIMES, lambda t, c, beta: beta),
}
SMOOTH = [scale for scale in SCALES if scale.kernel]  # a median has a test of its own


def literal(kind, frame, v, h, fit, shares=None):
    """Each stratum's value on each scale, and then their average's; and the strata's shares."""
    columns, arms, sizes = {name: frame[name].to_numpy() for name in frame}, [], []
    x, t, w = oracle.design(frame), columns["t"], np.empty(len(frame))

    def of(rows):
        return {name: values[rows] for name, values in columns.items()}

    strata = [columns["s"] == label for label in "ab"]
    for own in strata:
        e = np.full(own.sum(), 0.5)
        if fit:
            given = x[own], t[own]
            e = (
                oracle.scores(*given, v[own])
                if fit == "likelihood"
                else oracle.balancing_scores(*given, h, v[own])
            )
        w[own] = v[own] * oracle.H[h](e) / np.where(t[own] == 1, e, 1 - e)
        sizes.append(v[own] @ oracle.H[h](e))
        both = (own & (t == arm) for arm in (1, 0))
        arms.append([distribution(kind, of(rows), w[rows] / w[rows].sum()) for rows in both])
    pi = np.array(sizes) / sum(sizes) if shares is None else shares
    mixed = [
        (np.append(a[0], b[0]), np.append(pi[0] * a[1], pi[1] * b[1]), pi @ [a[2], b[2]])
        for a, b in zip(*arms, strict=True)
    ]
    betas = [cox(kind, of(rows), w[rows]) if kind in TIMES else 0 for rows in [*strata, t >= 0]]
    kernels = [LITERAL[s.key][1] for s in SMOOTH if kind in LITERAL[s.key][0]]
    places = list(zip([*arms, mixed], betas, strict=True))
    return np.array([kernel(*both, beta) for kernel in kernels for both, beta in places]), pi


def on_link(found):
    if "log_se" in found:
        return np.log(found["estimate"]), found["log_se"]
    return found.get("u", found.get("estimate")), found["se"]


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("kind", OUTCOMES)
def test_every_scale_of_each_stratum_and_of_their_average(kind, option):
    frame, settings = study(), OPTIONS[option]
    v = frame.v.to_numpy() if "sampling_weight" in settings else np.ones(len(frame))
    method = settings.get("h", "ate"), settings.get("propensity", {}).get("fit", "likelihood")
    values, shares = literal(kind, frame, v, *method)
    eta = oracle.derivatives(lambda v: literal(kind, frame, v, *method, shares)[0], len(frame), v)
    matrix = oracle.covariance(frame, eta, frame.c if "cluster" in settings else None)

    found = result(frame, outcome=OUTCOMES[kind], **settings)
    own = [scale for scale in SMOOTH if kind in LITERAL[scale.key][0]]
    rows = [*found["strata"], found["average"]]
    assert [s.key for s in SMOOTH if rows[0][s.key]] == [s.key for s in own]
    ours = np.array([on_link(row[scale.key]) for scale in own for row in rows]).T
    np.testing.assert_allclose(ours, [values, np.sqrt(matrix.diagonal())], rtol=2e-6, atol=1e-9)
    assert [stratum["share"] for stratum in found["strata"]] == pytest.approx(shares)
    for place, scale in enumerate(own):
        if scale.test:
            gap = np.zeros(len(values))
            gap[3 * place : 3 * place + 2] = -1, 1
            p_value = chi2.sf((gap @ values) ** 2 / (gap @ matrix @ gap), 1)
            assert found[scale.test]["p_value"] == pytest.approx(p_value, 1e-5)

    crude = [on_link(row["crude"][scale.key])[0] for scale in own for row in rows]
    np.testing.assert_allclose(crude, literal(kind, frame, v, "ate", None)[0], atol=1e-9)


def effects(found):
    rows = [*found["strata"], found["average"]]
    return [[row[key] for key in ("arms", "crude", *(s.key for s in SCALES))] for row in rows]


@pytest.mark.parametrize("kind", OUTCOMES)
def test_counts_are_their_expanded_table_on_every_scale(kind):
    frame = study().assign(n=lambda f: 1 + f.index % 3)
    settings = {"outcome": OUTCOMES[kind], "test": {"variance": "small_sample"}}
    expanded = result(frame.loc[frame.index.repeat(frame.n)], **settings)
    assert_close(effects(result(frame, frequency_weight="n", **settings)), effects(expanded), 1e-7)


@pytest.mark.parametrize("kind", OUTCOMES)
def test_imputed_copies_are_pooled_by_rubins_rules_on_every_scale(kind):
    frame = study()
    copies = [frame.assign(x=frame.x + k * (frame.index % 6 == 0), copy=k) for k in (1, 2)]
    pooled = result(pd.concat(copies), outcome=OUTCOMES[kind], imputation={"column": "copy"})
    alone = [result(each, outcome=OUTCOMES[kind])["average"] for each in copies]
    for scale in (each for each in SMOOTH if alone[0][each.key]):
        values, se = np.array([on_link(each[scale.key]) for each in alone]).T
        expected = values.mean(), np.sqrt(np.mean(se**2) + 1.5 * values.var(ddof=1))
        assert on_link(pooled["average"][scale.key]) == pytest.approx(expected)


def test_crude_effects_are_those_of_no_propensity_model_before_trimming():
    settings = {"outcome": TIME, "sampling_weight": "v", "cluster": "c", "survey_stratum": "s"}
    settings["test"] = {"variance": "small_sample"}
    weighted = result(study(), trimming={"overlap": "controls"}, **settings)
    plain = result(study(), propensity="none", **settings)
    assert weighted["rows"]["trimmed"]
    for ours, theirs in zip(
        *([*f["strata"], f["average"]] for f in (weighted, plain)), strict=True
    ):
        assert_close(ours["crude"], {key: theirs[key] for key in ours["crude"]})
        assert theirs["crude"] == {key: theirs[key] for key in ours["crude"]}


def test_the_averages_sizes_are_those_of_its_rows():
    frame, config = (
        study(),
        CONFIG | {"outcome": "ill", "h": "att", "trimming": {"threshold": 0.15}},
    )
    found, weights = hetu_cli.analyze(config, frame).results[0], hetu_cli.fit(config, frame).weights
    rows = frame.assign(w=weights.weight)[weights.kept]
    share = rows.s.map({each.label: each.share for each in found.strata})
    a = share * rows.w / rows.groupby(["s", "t"]).w.transform("sum")
    for arm, t in [("treated", 1), ("control", 0)]:
        own, average = rows.t == t, found.average
        assert getattr(average, f"ess_{arm}") == pytest.approx(1 / sum(a[own] ** 2))
        assert getattr(average, f"n_{arm}") == own.sum()
        assert getattr(average.arms, arm).events == rows.ill[own].sum()
        assert getattr(average.crude.arms, arm).events == frame.ill[frame.t == t].sum()
        assert getattr(average.arms, arm).mean == pytest.approx(a[own] @ rows.ill[own])
