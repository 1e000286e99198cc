"""A table of counts gives the result of the table that it stands for."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tests.cohort.forming import read
from tests.studies import assert_close, codes, invoke, make_frame, refusal, report, result

COUNTS = {"frequency_weight": "n"}


@pytest.fixture(scope="module")
def table():
    frame, rng = make_frame(40), np.random.default_rng(2)
    size = len(frame)
    return frame.assign(
        n=rng.integers(0, 5, size),
        v=rng.uniform(0.5, 3, size),
        c=np.arange(size) % 14,
        layer=np.arange(size) % 2,
        e=1 / (1 + np.exp(frame.x)),
        g=rng.choice(list("pqr"), size),
        holed=frame.z.where(np.arange(size) % 7 > 0),
        days=rng.integers(1, 30, size),
        died=rng.random(size) < 0.7,
        rare=frame.y > 3.2,
        curved=frame.y + 3 * frame.x**2,
        bent=1 * (rng.logistic(size=size) < 2 * frame.x**2 - 1.5),
    )


SMALL = {"variance": "small_sample"}
SETTINGS = [
    {},
    {"h": "att", "trimming": {"overlap": "both", "threshold": "optimal"}, "test": SMALL},
    {"sampling_weight": "v", "propensity": {"fit": "balance", "overall": "x + g"}, "test": SMALL},
    {"cluster": "c", "test": SMALL, "h": "entropy", "sensitivity": 1.5},
    {"survey_stratum": "layer", "filter": "z > 24", "sampling_weight": "v", "test": SMALL},
    {"survey_stratum": "layer", "cluster": "c"},
    {"stratum": {"column": "x", "quantiles": 3}, "covariates": ["z", "g", "holed"]},
    {"stratum": {"groups": {"young": "z < 35", "old": "z > 40"}}, "propensity": "none"},
    {"missing": "indicator", "propensity": "x * holed"},
    {"propensity": "ns(x, 3) + poly(z, 2) + I(scale(z)^3)", "derive": {"y": "scale(y)"}},
    {"propensity": {"score": "e"}},
    {"outcome": "rare", "test": {"adjust_outcome": True}},
    {"outcome": {"time": "days", "event": "died", "horizon": 15}},
    {"outcome": "curved", "treatment": "bent"},
    {"outcome": "curved", "treatment": "bent", "preset": "robust"},
]


def findings(document):
    """Advice may differ, since counts cannot be imputed."""
    return [(w["stratum"], w["message"].removesuffix(w["advice"])) for w in document["warnings"]]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_counts_equal_the_expanded_table(table, settings):
    found = report(table, **settings, **COUNTS)
    expanded = report(table.loc[table.index.repeat(table.n)], **settings)
    assert_close(found["results"], expanded["results"], 1e-7)
    assert findings(found) == findings(expanded)


def test_a_two_by_two_table_in_each_stratum():
    cells = [(s, t, y) for s in "ab" for t in (0, 1) for y in (0, 1)]
    table = pd.DataFrame(cells, columns=list("sty")).assign(n=[300, 40, 250, 60, 90, 10, 18, 0])
    settings = {"covariates": [], "propensity": "none"}
    found = report(table, **settings, **COUNTS)
    assert_close(found["results"][0], result(table.loc[table.index.repeat(table.n)], **settings))
    assert codes(found) == {"few_events", "small_arm"}


def test_a_label_that_no_one_has_makes_no_stratum_or_arm(table):
    nobody = table[:2].assign(n=0, s=["z", "a"], t=[1, 2])
    assert_close(result(pd.concat([table, nobody]), **COUNTS), result(table, **COUNTS))


def test_memory_depends_on_the_rows_and_not_on_the_counts(table):
    tracemalloc.start()
    found = result(table.assign(n=table.n * 10**10), preset="robust", **COUNTS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["rows"]["analysed"] == table.n.sum() * 10**10
    assert peak < 30e6


def test_the_weights_file_keeps_a_line_for_each_row(study, table):
    table.to_csv(study.with_name("data.csv"))
    invoke("fit", study, "--set=frequency_weight=n", "--weights", study.with_name("w.csv"))
    weights = pd.read_csv(study.with_name("w.csv"))
    assert list(weights.reason.notna()) == list(table.n == 0)
    own_arm = np.where(table.t, weights.score, 1 - weights.score)
    assert list(weights.weight) == pytest.approx(list(np.nan_to_num(table.n / own_arm)))


@pytest.mark.parametrize("count", [-1, 2.5, np.nan, 6e14])
def test_counts_must_be_whole_and_not_negative(table, count):
    frame = table[:4].assign(n=[6e14, 0, 1, count])
    refusal(frame, 3, '"n"', f"has {count:g} in row 4.", "use sampling_weight", **COUNTS)


def test_whole_sampling_weights_get_a_note_that_asks_which_was_meant(table):
    (note,) = [w for w in report(table, sampling_weight="n")["warnings"] if w["severity"] == "note"]
    assert note["code"] == "whole_weights" and "weights in n are all whole" in note["message"]
    assert "frequency_weight: n" in note["advice"] and "derive: {n: n / 1e9}" in note["advice"]
    for settings in (COUNTS, {"survey_stratum": "layer"}, {"derive": {"n": "n / 1e9"}}):
        assert not read(table, sampling_weight="n", **settings)[0].notices
