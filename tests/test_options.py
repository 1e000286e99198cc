"""Each option moves every statistic that it should, by the right amount, and no other."""

import numpy as np
import pytest
from scipy import stats

from tests import oracle
from tests.studies import make_frame, result

POOLED = {"propensity": {"overall": "x + z"}}


def survey(rows, strata, clusters):
    frame, rng = make_frame(rows, strata), np.random.default_rng(0)
    return frame.assign(
        y=(frame.y + rng.normal(0, 0.1, len(frame))).round(6),
        v=rng.uniform(0.5, 3, len(frame)),
        c=rng.integers(0, clusters, len(frame)),
        e=1 / (1 + np.exp(-0.7 * frame.x)),
    )


def statistics(found):
    """A result's numbers by name. What was not computed is empty."""
    strata, pairs, plain = found["strata"], found["pairwise"], found["unadjusted"]
    shifts = [pair["shift"] for pair in pairs]
    balance = [row for stratum in strata for row in stratum["balance"]]
    terms = [term for stratum in strata for term in stratum["propensity"]["coefficients"]]

    def take(items, *keys):
        return [item[key] for item in items if item for key in keys]

    numbers = {
        "rows": take(strata, "n_treated", "n_control"),
        "effective sizes": take(strata, "ess_treated", "ess_control"),
        "coefficients": take(terms, "estimate"),
        "coefficient se": take(terms, "se"),
        "balance before": take(take(balance, "before"), "mean_treated", "mean_control", "ks"),
        "balance after": take(take(balance, "after"), "smd", "ks"),
        "shift": take(shifts, "estimate"),
        "shift interval": take(shifts, "ci_low", "ci_high"),
        "adjusted p": take(pairs, "p_adjusted"),
        "global statistic": take([found["global"]], "statistic"),
        "global p": take([found["global"]], "p_value"),
        "mean test": take([found["mean_test"]], "statistic", "p_value"),
        "gail-simon": take([found["gail_simon"]], "statistic", "p_value"),
        "unadjusted adjusted p": take(plain["pairwise"], "p_adjusted"),
        "unadjusted global statistic": take([plain["global"]], "statistic"),
        "unadjusted global p": take([plain["global"]], "p_value"),
    }
    estimates = {
        "u": (pairs, "u"),
        "unadjusted u": (plain["pairwise"], "u"),
        "mann-whitney": (take(strata, "mann_whitney"), "u"),
        "mean": (take(strata, "mean_difference"), "estimate"),
        "pooled mann-whitney": (take([found["overall"]], "mann_whitney"), "u"),
        "pooled mean": (take([found["overall"]], "mean_difference"), "estimate"),
    }
    for name, (items, key) in estimates.items():
        numbers[name] = take(items, key)
        numbers[f"{name} se"] = take(items, "se")
        numbers[f"{name} p"] = take(items, "p_value")
        numbers[f"{name} interval"] = take(items, "ci_low", "ci_high")
    return numbers


def parts(names, *suffixes):
    return {f"{name} {suffix}".strip() for name in names for suffix in suffixes}


WEIGHTED = ["u", "mann-whitney", "mean", "pooled mann-whitney", "pooled mean"]
ERRORS = parts(WEIGHTED, "se", "p", "interval")
ERRORS |= {"shift interval", "adjusted p", "global p", "mean test"}
EFFECTS = ERRORS | {*WEIGHTED, "shift", "global statistic"}
WEIGHTS = EFFECTS | {"effective sizes", "balance after"}
MODEL = {"coefficients", "coefficient se"}
UNADJUSTED_ERRORS = parts(["unadjusted"], "u se", "u p", "u interval", "adjusted p", "global p")
UNADJUSTED = UNADJUSTED_ERRORS | {"unadjusted u", "unadjusted global statistic"}
MOVES = {
    "cluster": ({"cluster": "c"}, ERRORS | UNADJUSTED_ERRORS | {"coefficient se", "gail-simon"}),
    "sampling_weight": (
        {"sampling_weight": "v"},
        WEIGHTS | MODEL | UNADJUSTED | {"balance before", "gail-simon"},
    ),
    "small_sample": ({"test": {"variance": "small_sample"}}, ERRORS | UNADJUSTED_ERRORS),
    "adjust_outcome": ({"test": {"adjust_outcome": True}}, EFFECTS),
    **{h: ({"h": h}, WEIGHTS) for h in oracle.H if h != "ate"},
    "overlap trimming": ({"trimming": {"overlap": "both"}}, WEIGHTS | MODEL | {"rows"}),
    "threshold": ({"trimming": {"threshold": 0.25}}, WEIGHTS | MODEL | {"rows"}),
    "alpha": ({"test": {"alpha": 0.2}}, parts([*WEIGHTED, "shift", "unadjusted u"], "interval")),
    **{
        name: ({"test": {"p_adjust": name}}, {"adjusted p", "unadjusted adjusted p"})
        for name in ("bonferroni", "bh", "simultaneous", "none")
    },
    **{
        name: (
            {"test": {"statistic": name}},
            parts(["global", "unadjusted global"], "statistic", "p"),
        )
        for name in ("max", "max_z")
    },
    "supplied scores": ({"propensity": {"score": "e"}}, WEIGHTS | MODEL | {"gail-simon"}),
}


@pytest.fixture(scope="module")
def study():
    return survey(rows=80, strata="abc", clusters=45)


@pytest.fixture(scope="module")
def by_default(study):
    return statistics(result(study, **POOLED))


@pytest.mark.parametrize("option", MOVES)
def test_an_option_moves_these_statistics_and_no_others(study, by_default, option):
    settings, expected = MOVES[option]
    found = statistics(result(study, **POOLED | settings))
    same = {name for name in found if found[name] == pytest.approx(by_default[name], 1e-9, 0)}
    assert found.keys() - same == expected


class Design:
    """A small study under some options, with hetu's result and the oracle's way to the same."""

    def __init__(self, weighted=False, clustered=False, h="ate", trimmed=False):
        self.weighted, self.clustered, self.h = weighted, clustered, h
        self.threshold = 0.25 if trimmed else 0
        self.frame = survey(rows=30, strata="ab", clusters=12)
        self.found = result(
            self.frame,
            h=h,
            cluster="c" if clustered else None,
            sampling_weight="v" if weighted else None,
            trimming={"threshold": self.threshold},
            test={"alpha": 0.2},
            **POOLED,
        )
        self.kept = self.trim(self.frame)

    def v(self, rows):
        return rows.v.to_numpy() if self.weighted else np.ones(len(rows))

    def scores(self, rows):
        return oracle.scores(oracle.design(rows), rows.t.to_numpy(), self.v(rows))

    def trim(self, frame):
        keep = np.empty(len(frame), dtype=bool)
        for own in frame.groupby("s").indices.values():
            keep[own] = abs(self.scores(frame.iloc[own]) - 0.5) <= 0.5 - self.threshold
        return frame[keep].reset_index(drop=True)

    def estimates(self, rows, **options):
        """`oracle.statistics` of these rows, and their covariance."""
        options = {"h": self.h, "v": self.v(rows)} | options
        eta = oracle.influence(rows, **options)
        covariance = oracle.covariance(rows, eta, rows.c if self.clustered else None)
        return oracle.statistics(rows, **options), covariance


DESIGNS = {
    "fitted": {},
    "clusters": {"clustered": True},
    "sampling weights": {"weighted": True, "h": "att"},
    "both, trimmed": {"weighted": True, "clustered": True, "h": "overlap", "trimmed": True},
}
Z = stats.norm.ppf([0.1, 0.9])


@pytest.fixture(scope="module", params=DESIGNS)
def design(request):
    return Design(**DESIGNS[request.param])


def assert_wald(found, estimate, variance, null):
    se = np.sqrt(variance)
    ends = np.clip(estimate + Z * se, 0, 1) if null else estimate + Z * se
    assert found["u" if null else "estimate"] == pytest.approx(estimate, rel=1e-9)
    assert [found["se"], found["ci_low"], found["ci_high"]] == pytest.approx([se, *ends], rel=1e-6)
    assert stats.norm.isf(found["p_value"] / 2) == pytest.approx(abs(estimate - null) / se, 1e-6)


def test_the_shift_and_its_interval(design):
    def differences(rows):
        t = rows.t.to_numpy()
        shares = oracle.shares(t, design.scores(rows), design.h, design.v(rows))
        return oracle.differences(rows.y.to_numpy(), t, shares)

    kept, found = design.kept, design.found["pairwise"][0]["shift"]
    p, q = (differences(rows) for _, rows in kept.groupby("s"))
    gaps = np.subtract.outer(q[0], p[0]).ravel(), np.outer(q[1], p[1]).ravel()
    shift = oracle.weighted_quantile(*gaps, 0.5)
    _, covariance = design.estimates(kept.assign(y=kept.y - shift * kept.t * (kept.s == "b")))
    ends = [oracle.weighted_quantile(*gaps, 0.5 + z * np.sqrt(covariance[0, 0])) for z in Z]
    assert [found["estimate"], found["ci_low"], found["ci_high"]] == pytest.approx(
        [shift, *ends], abs=1e-7
    )


def test_the_pooled_effects(design):
    (u, mean), covariance = design.estimates(design.trim(design.frame.assign(s="all")))
    assert_wald(design.found["overall"]["mann_whitney"], u, covariance[0, 0], 0.5)
    assert_wald(design.found["overall"]["mean_difference"], mean, covariance[1, 1], 0)


def test_the_unadjusted_test_keeps_every_row_and_the_survey_design(design):
    rows, found = design.frame, design.found["unadjusted"]
    (u, *_), covariance = design.estimates(rows, known=np.full(len(rows), 0.5))
    assert_wald(found["pairwise"][0], u, covariance[0, 0], 0.5)
    assert found["global"]["statistic"] == pytest.approx(len(rows) * (u - 0.5) ** 2, rel=1e-9)
    assert found["global"]["p_value"] == pytest.approx(found["pairwise"][0]["p_value"], rel=1e-6)


def test_the_effects_the_mean_test_and_the_global_test(design):
    found, (values, covariance) = design.found, design.estimates(design.kept)
    ours = [each[key] for key in ("mann_whitney", "mean_difference") for each in found["strata"]]
    nulls = [0.5, 0.5, 0.5, 0, 0]
    for each in zip(found["pairwise"] + ours, values, covariance.diagonal(), nulls, strict=True):
        assert_wald(*each)
    contrast = np.array([0, 0, 0, -1, 1])
    wald = (contrast @ values) ** 2 / (contrast @ covariance @ contrast)
    assert found["mean_test"]["statistic"] == pytest.approx(wald, rel=1e-6)
    assert found["mean_test"]["p_value"] == pytest.approx(stats.chi2.sf(wald, 1), rel=1e-6)
    squares = len(design.kept) * (values[0] - 0.5) ** 2
    assert found["global"]["statistic"] == pytest.approx(squares, rel=1e-9)


def test_sizes_count_rows_and_not_weights(design):
    found, kept = design.found, design.kept
    assert (found["rows"]["analysed"], found["rows"]["trimmed"]) == (len(kept), 60 - len(kept))
    assert (found["rows"]["trimmed"] > 0) == (design.threshold > 0)
    assert found["clusters"] == (kept.c.nunique() if design.clustered else None)
    for stratum, (label, rows) in zip(found["strata"], kept.groupby("s"), strict=True):
        t, given = rows.t.to_numpy(), design.frame.t[design.frame.s == label]
        shares = oracle.shares(t, design.scores(rows), design.h, design.v(rows))
        for arm, code in {"treated": 1, "control": 0}.items():
            own = shares[t == code]
            assert stratum[f"n_{arm}"] == len(own)
            assert stratum[f"trimmed_{arm}"] == sum(given == code) - len(own)
            assert stratum[f"ess_{arm}"] == pytest.approx(1 / (own @ own), rel=1e-9)
            assert stratum[f"max_weight_{arm}"] == pytest.approx(own.max(), rel=1e-9)


def test_rows_without_a_cluster_or_a_weight_are_counted_and_left_out(study):
    holed = study.assign(c=study.c.where(study.index >= 3))
    holed.loc[3:7, "v"], holed.loc[8:14, "v"] = np.nan, 0
    settings = POOLED | {"cluster": "c", "sampling_weight": "v"}
    found = result(holed, **settings)
    counts = {"read": 240, "filtered": 0, "missing": 8, "unassigned": 7, "analysed": 225}
    assert {key: found["rows"][key] for key in counts} == counts
    for name, numbers in statistics(result(study[15:], **settings)).items():
        assert statistics(found)[name] == pytest.approx(numbers, rel=1e-9), name
