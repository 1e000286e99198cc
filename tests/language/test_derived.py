"""Derived columns of mixed kinds, and a design's own coefficients."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from hetu_cli.cohort.view import view_of
from hetu_cli.config.models import _matching_label
from hetu_cli.errors import DataError
from hetu_cli.language.columns import has_long_numbers, is_text, number_label
from hetu_cli.language.dates import as_dates
from hetu_cli.language.operators import standardised
from tests.cohorts import cohort_of, rows
from tests.readers.tables import values
from tests.studies import result

FRAME = rows(np.arange(4.0)).assign(
    k=np.arange(4.0),
    crp=["<5", "7", "8", None],
    word=["a", "b", "c", "d"],
    end=["open", "2020-01-03", "2020-01-04", "2020-01-05"],
    start=pd.to_datetime(["2020-01-01"] * 4),
)


def derived(text):
    cohort, study, _ = cohort_of(FRAME, derive={"d": text}, covariates="d")
    return view_of(cohort.table, study, ["d"], None, cohort.scaled).column("d")


@pytest.mark.parametrize(
    ("text", "expected", "text_left"),
    [
        ("ifelse(crp == '<5', 2.5, crp)", [2.5, 7, 8, None], False),
        ("ifelse(k > 5, 2.5, crp)", [None, 7, 8, None], False),
        ("ifelse(k < 1, word, k)", ["a", "1", "2", "3"], True),
        ("ifelse(k < 1, 'low', k)", ["low", "1", "2", "3"], True),
        ("ifelse(k - 1, 5, 6)", [5, 6, 5, 5], False),
        ("ifelse(k == 0, start, end) - start", [0, 2, 3, 4], False),
        ("ifelse(-k, end, start) - start", [0, 2, 3, 4], False),
    ],
)
def test_what_ifelse_gives(text, expected, text_left):
    column = derived(text)
    assert (values(column), is_text(column)) == (expected, text_left)


@pytest.mark.parametrize("text", ["ifelse(k - 1, end, start)", "ifelse(k, start, end)"])
def test_a_word_among_dates_is_refused_in_a_row_that_takes_it(text):
    with pytest.raises(DataError, match="open"):
        derived(f"{text} - start")


def test_scale_counts_repeats_and_leaves_a_constant_at_zero():
    found = standardised(np.array([1.0, 4, 9, np.nan]), np.array([2.0, 1, 0, 1]))
    assert found[:3] == pytest.approx(np.array([-1, 2, 7]) / 3**0.5)
    assert standardised(np.array([3.0, 3, 9]), np.array([1.0, 1, 0])).tolist() == [0, 0, 0]
    assert standardised(np.array([1.0, 3]), None) == pytest.approx([-(0.5**0.5), 0.5**0.5])


def test_coefficients_of_scaled_powers_are_in_the_formulas_own_units(frame):
    found = result(frame, propensity="I(z / 10) + I(z^2 / 100) + I(3 * z^3)")["strata"][0]
    fit = smf.logit("t ~ I(z / 10) + I(z**2 / 100) + I(3 * z**3)", frame[frame.s == "a"]).fit(
        disp=0
    )
    ours = [each["estimate"] for each in found["propensity"]["coefficients"]]
    assert ours == pytest.approx(fit.params.tolist(), rel=1e-6)


@pytest.mark.parametrize(
    ("key", "label"), [("a", "a"), ("B", "b"), ("1", "1.0"), ("Cc", None), ("q", None)]
)
def test_a_formulas_stratum_is_matched_loosely_where_that_is_not_ambiguous(key, label):
    assert _matching_label(key, ["A", "a", "b", "1.0", "cc", "CC"]) == label


@pytest.mark.parametrize(
    ("seconds", "label"),
    [(0, "1970-01-02"), (61, "1970-01-02 00:01:01"), (0.25, "1970-01-02 00:00:00.250")],
)
def test_dates_are_labelled_as_finely_as_any_needs(seconds, label):
    found = as_dates(np.array([0, 1 + seconds / 86_400, 1e7]))
    assert found.labels[1:] == [label, "day 10000000"]


def test_long_numbers_are_long_on_either_side_of_zero():
    assert has_long_numbers(np.array([-(2.0**53)]))
    assert not has_long_numbers(np.array([1 - 2.0**53]))
    assert number_label(-1e17) == "-1e+17"
