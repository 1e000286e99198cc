from tests.studies import make_frame, report, warnings_of


def test_a_sound_design_has_no_warning():
    assert report(make_frame(rows=300), h="overlap")["warnings"] == []


def test_each_warning_is_given_once_for_a_stratum_and_says_what_to_do():
    frame = make_frame(rows=45).assign(c=lambda f: f.index % 20, w=lambda f: f.t + f.x)
    frame["v"] = 1 + 30 * (frame.index == frame.index[frame.s == "b"][0])
    document = report(frame, covariates=["w"], propensity="z", cluster="c", sampling_weight="v")
    keys = [(warning["code"], warning["stratum"]) for warning in document["warnings"]]
    assert len(keys) == len(set(keys))
    advice = {
        "small_arm": "small_sample",
        "imbalance": "Add terms",
        "extreme_weights": "trimming.threshold",
        "few_clusters": "only 20 clusters",
    }
    for code, words in advice.items():
        assert words in warnings_of(document, code)[0]["message"]
    assert ("extreme_weights", "b") in keys


def test_thresholds_are_those_documented():
    frame = make_frame(rows=400, strata="ab")
    for rows, small in [(29, True), (30, False)]:
        document = report(frame.groupby(["s", "t"]).head(rows), propensity="none")
        assert bool(warnings_of(document, "small_arm")) == small
    for clusters, few in [(39, True), (40, False)]:
        document = report(frame.assign(c=frame.index % clusters), cluster="c")
        assert bool(warnings_of(document, "few_clusters")) == few


def test_an_undefined_answer_is_a_warning(frame):
    assert warnings_of(report(frame.assign(y=frame.t * (frame.s == "b"))), "undefined_result")
