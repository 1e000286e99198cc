"""Each warning is given when it should be, stays quiet otherwise, and has advice that works."""

import numpy as np
import pytest

from tests.studies import codes, make_frame, report, result, warnings_of

NO_SETTING = "no setting will"


def logistic(x):
    return 1 / (1 + np.exp(-x))


def steep(frame, slope=3.5):
    noise = np.random.default_rng(0).logistic(size=len(frame))
    return frame.assign(t=1 * (noise < slope * frame.x), y=frame.y - frame.t)


def true_scores(frame):
    return logistic(0.7 * frame.x + 0.02 * (frame.z - 40))


def rare_level(frame):
    return frame.assign(g=1 * frame.index.isin(frame.index[frame.t == 0][:12]))


# A code, data and settings that provoke it, words of its advice, and the settings that follow them.
ADVICE = [
    (
        "rows_dropped",
        lambda f: f.assign(t=f.t.mask(f.index < 5)),
        {},
        "add a filter",
        {"filter": "not is_missing(t)"},
    ),
    (
        "rows_dropped",
        lambda f: f,
        {"stratum": {"groups": {"a": "z < 30", "b": "z > 40"}}},
        "add a filter",
        {"filter": "z < 30 or z > 40"},
    ),
    (
        "rows_dropped",
        lambda f: f.assign(y=f.y.mask(f.index < 5)),
        {"missing": "indicator"},
        "filter: not is_missing(y)",
        {"filter": "not is_missing(y)"},
    ),
    (
        "rows_dropped",
        lambda f: f.assign(x=f.x.mask(f.index < 150)),
        {},
        "missing: impute",
        {"missing": "impute", "imputation": {"count": 2}},
    ),
    (
        "heavy_trimming",
        lambda f: f,
        {"trimming": {"threshold": 0.35}},
        "remove trimming",
        {"trimming": None},
    ),
    (
        "stratum_uses_outcome",
        lambda f: f,
        {"stratum": {"column": "y", "quantiles": 2}},
        "Define stratum",
        {"stratum": "s"},
    ),
    ("aliased_terms", lambda f: f.assign(z=1), {}, "a formula without", {"propensity": "x"}),
    ("separation", rare_level, {"propensity": ". + g"}, "filter them out", {"filter": "g == 0"}),
    (
        "separation",
        rare_level,
        {"propensity": ". + g", "trimming": {"overlap": "both"}},
        "take the term out",
        {"propensity": "."},
    ),
    (
        "score_misfit",
        lambda f: f.assign(e=1 - true_scores(f)),
        {"propensity": {"score": "e"}},
        "derive 1 minus",
        {"derive": {"e": "1 - e"}},
    ),
    (
        "score_misfit",
        lambda f: f.assign(e=true_scores(f) / 3),
        {"propensity": {"score": "e"}},
        "give a propensity formula",
        {"propensity": "."},
    ),
    ("poor_overlap", steep, {}, "h: overlap", {"h": "overlap"}),
    ("extreme_weights", steep, {}, "h: overlap", {"h": "overlap"}),
    ("imbalance", steep, {}, "set h: overlap", {"h": "overlap"}),
    (
        "imbalance",
        lambda f: steep(f, 2),
        {},
        "propensity.fit: balance",
        {"propensity": {"fit": "balance"}},
    ),
    (
        "imbalance",
        lambda f: f,
        {"propensity": "z", "h": "overlap"},
        "For exact balance, add x to the formula.",
        {"propensity": "z + x"},
    ),
    (
        "imbalance",
        lambda f: f,
        {"propensity": "none"},
        "give a propensity formula",
        {"propensity": ".", "h": "overlap"},
    ),
    (
        "adjustment_skipped",
        lambda f: f.assign(y=f.y > 1),
        {"test": {"adjust_outcome": True}},
        "adjust_outcome: false",
        {"test": {"adjust_outcome": False}},
    ),
    (
        "preset_left_out",
        lambda f: f,
        {"preset": "robust", "propensity": "none"},
        "remove the preset",
        {"preset": None},
    ),
    (
        "lone_cluster",
        lambda f: f.assign(k=np.minimum(f.index, 1 + f.index % 3)),
        {"survey_stratum": "k"},
        "with derive",
        {"derive": {"k": "max(k, 1)"}},
    ),
]


@pytest.fixture(scope="module")
def sound():
    return make_frame(rows=300)


@pytest.mark.parametrize(
    ("code", "change", "settings", "words", "followed"), ADVICE, ids=[each[0] for each in ADVICE]
)
def test_following_the_advice_removes_the_warning(sound, code, change, settings, words, followed):
    warning = warnings_of(report(change(sound), **settings), code)[0]
    assert words in warning["advice"]
    assert warning["message"].endswith(warning["advice"])
    assert code not in codes(report(change(sound), **settings | followed))


@pytest.mark.parametrize(
    ("code", "change", "settings"),
    [
        ("few_events", lambda f: f.assign(y=1 * (f.y > 6)), {}),
        ("small_arm", lambda f: f[:150], {}),
        ("few_clusters", lambda f: f.assign(c=f.index % 20), {"cluster": "c"}),
        (
            "extreme_weights",
            lambda f: f.assign(v=1.5 + 99 * (f.index == 0)),
            {"sampling_weight": "v"},
        ),
        ("extreme_weights", lambda f: f[:60], {"h": "overlap"}),
        ("undefined_result", lambda f: f.assign(y=f.y + 99 * f.t * f.s.map(ord)), {}),
    ],
)
def test_where_no_setting_helps_the_advice_says_so_and_what_to_report(
    sound, code, change, settings
):
    advice = warnings_of(report(change(sound), **settings), code)[0]["advice"].lower()
    assert NO_SETTING in advice and "report" in advice
    assert "h: overlap" not in advice


@pytest.mark.parametrize(
    ("code", "settings"), [("small_arm", {"h": "overlap"}), ("few_clusters", {"cluster": "c"})]
)
def test_the_small_sample_variance_is_advised_once_and_lowers_the_severity(sound, code, settings):
    frame = sound.groupby(["s", "t"]).head(25).assign(c=lambda f: f.index % 20)
    before = warnings_of(report(frame, **settings), code)[0]
    after = warnings_of(report(frame, test={"variance": "small_sample"}, **settings), code)[0]
    assert [(w["severity"], "set test.variance" in w["advice"]) for w in (before, after)] == [
        ("serious", True),
        ("warning", False),
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {"h": "overlap"},
        {"preset": "robust"},
        {"propensity": {"fit": "balance"}, "cluster": "c", "trimming": {"overlap": "both"}},
    ],
)
def test_a_sound_design_has_no_warning(sound, settings):
    assert report(sound.assign(c=sound.index % 60), **settings)["warnings"] == []


def test_the_gravest_come_first_and_each_once_for_a_stratum(sound):
    warnings = report(sound[:150].assign(k=1), covariates=["x", "z", "k"], propensity="z + k")[
        "warnings"
    ]
    assert list(dict.fromkeys(w["severity"] for w in warnings)) == ["serious", "warning", "note"]
    assert (
        sorted(warnings, key=lambda w: ["serious", "warning", "note"].index(w["severity"]))
        == warnings
    )
    assert len({(w["code"], w["stratum"]) for w in warnings}) == len(warnings)


def test_thresholds_are_those_documented():
    frame = make_frame(rows=400, strata="ab")
    for rows, small in [(29, True), (30, False)]:
        document = report(frame.groupby(["s", "t"]).head(rows), propensity="none")
        assert bool(warnings_of(document, "small_arm")) == small
    for clusters, few in [(39, True), (40, False)]:
        document = report(frame.assign(c=frame.index % clusters), cluster="c")
        assert bool(warnings_of(document, "few_clusters")) == few


def with_extreme_scores(frame, arm, count, score):
    """Stratum a has 100 rows in each arm, and `count` of this arm have this score."""
    frame = frame.groupby(["s", "t"]).head(100).assign(e=0.5)
    frame.loc[frame.index[(frame.s == "a") & (frame.t == arm)][:count], "e"] = score
    return frame


@pytest.mark.parametrize(
    ("h", "arm", "count", "share"),
    [
        ("ate", 0, 40, 0.2),
        ("ate", 1, 42, 0.21),
        ("att", 0, 90, 0),
        ("att", 1, 21, 0.21),
        ("atc", 0, 21, 0.21),
        ("overlap", 0, 90, 90 * 0.0099 / (90 * 0.0099 + 110 / 4)),
    ],
)
def test_heavy_trimming_is_of_the_target_population(sound, h, arm, count, share):
    frame = with_extreme_scores(sound, arm, count, 0.01)
    document = report(frame, propensity={"score": "e"}, h=h, trimming={"threshold": 0.1})
    assert document["results"][0]["strata"][0]["trimmed_share"] == pytest.approx(share)
    assert ("heavy_trimming" in codes(document)) == (share > 0.2)


@pytest.mark.parametrize(
    ("h", "arm", "count", "score", "poor"),
    [
        ("ate", 0, 10, 0.019, False),
        ("ate", 0, 11, 0.019, True),
        ("ate", 1, 11, 0.981, True),
        ("ate", 1, 50, 0.979, False),
        ("att", 0, 50, 0.01, False),
        ("att", 1, 6, 0.99, True),
        ("atc", 1, 50, 0.99, False),
        ("atc", 0, 6, 0.01, True),
        ("1 + e", 0, 11, 0.01, True),
        *((h, 0, 50, 0.01, False) for h in ("overlap", "matching", "entropy", "e * (1 - e)", "e")),
    ],
)
def test_poor_overlap_is_where_this_h_gives_large_weights(sound, h, arm, count, score, poor):
    frame, settings = (
        with_extreme_scores(sound, arm, count, score),
        {"propensity": {"score": "e"}, "h": h},
    )
    assert ("poor_overlap" in codes(report(frame, **settings))) == poor
    assert "poor_overlap" not in codes(report(frame, trimming={"threshold": 0.02}, **settings))


@pytest.mark.parametrize(
    ("rows", "scores", "words"),
    [
        (300, true_scores, None),
        (30_000, lambda f: logistic(0.8 * f.x + 0.02 * (f.z - 40)), None),  # sure, but slight
        (300, lambda f: logistic(2.5 * f.x), "slope 0."),
        (300, lambda f: 0.2, "constant"),
        (300, lambda f: 0.1 + 0.8 * f.t, "perfectly"),
    ],
)
def test_scores_misfit_only_by_enough_to_matter(rows, scores, words):
    frame = make_frame(rows, "ab").assign(e=scores, y=lambda f: f.y.round())
    warnings = warnings_of(report(frame, propensity={"score": "e"}), "score_misfit")
    assert [words in warning["message"] for warning in warnings] == ([True, True] if words else [])


@pytest.mark.parametrize(
    ("derive", "outcome", "cut", "circular"),
    [
        ({"gain": "y - 3"}, "y", "gain", True),
        ({"one": "y * 2", "two": "one + z"}, "y", "two", True),
        ({"w": "exp(y)"}, "w", "y", True),
        ({"change": "y - before"}, "change", "before", False),
        ({"change": "y - x"}, "change", "x", False),
        ({"change": "y - x"}, "change", "y", True),
    ],
)
def test_strata_cut_from_the_outcome_but_not_from_its_baseline(
    sound, derive, outcome, cut, circular
):
    settings = {"derive": derive, "outcome": outcome, "stratum": {"column": cut, "quantiles": 2}}
    assert (
        "stratum_uses_outcome" in codes(report(sound.assign(before=sound.z / 9), **settings))
    ) == circular


@pytest.mark.parametrize(("h", "constant"), [("att", 1), ("atc", 0)])
def test_a_covariate_that_is_constant_in_one_arm_takes_the_pooled_sd(sound, h, constant):
    frame = sound.assign(insured=np.where(sound.t == constant, 1, sound.index % 2))
    document = report(frame, covariates="insured", propensity="x + z", h=h)
    row = document["results"][0]["strata"][0]["balance"][0]
    assert row["smd_denominator"] == pytest.approx(
        frame[(frame.s == "a") & (frame.t != constant)].insured.std(ddof=0) / 2**0.5
    )
    assert len(warnings_of(document, "imbalance")) == 3


def test_arms_that_share_no_value_are_imbalanced(sound):
    settings = {"covariates": "site", "propensity": "x"}
    assert (
        result(sound.assign(site=sound.t), **settings)["strata"][0]["balance"][0]["after"]["smd"]
        is None
    )
    (warning, *_) = warnings_of(report(sound.assign(site=sound.t), **settings), "imbalance")
    assert "no weighting will remove" in warning["advice"]
