"""A stratum's usable rows, and what fills their holes."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from hetu_cli.cohort.filling import filled
from hetu_cli.cohort.imputing import imputed
from hetu_cli.cohort.sample import screen, take_sample
from hetu_cli.cohort.stratum import stratum_rows
from hetu_cli.language.evaluate import evaluate
from tests.cohort.forming import labelled, people, refused
from tests.cohorts import cohort_of

PLACE = np.arange(16)  # a's treated are rows 0, 4, 8 and 12, and its controls follow each


def lacking(*rows, values=PLACE + 1.0):
    return np.where(np.isin(np.arange(len(values)), rows), np.nan, values)


def screened(frame, index=0, predicted=False, **settings):
    cohort, study, outcome = cohort_of(frame, **settings)
    stratum = replace(stratum_rows(cohort, study, index), predicted=predicted)
    return stratum, study, screen(stratum, study, outcome)


def losses(*arguments, **settings):
    return list(map(astuple, screened(*arguments, **settings)[2].missing_values))


def test_a_hole_is_counted_by_arm_where_its_column_is_needed():
    frame = people(16, x=lacking(1, 4, 8), e=lacking(5) / 20, v=1.0 * (PLACE != 8))
    models = {"propensity": {"score": "e", "overall": "x"}, "covariates": ["x"]}
    assert losses(frame, **models) == [("e", 0, 1, "dropped")]
    assert losses(frame, None, **models) == [("x", 2, 1, "dropped")]
    assert take_sample(*screened(frame, None, **models)).scores is None
    assert losses(frame, predicted=True, covariates=["x"]) == [("x", 2, 1, "dropped")]
    assert losses(frame, propensity="x", sampling_weight="v") == [("x", 1, 1, "dropped")]
    assert refused(screened, frame, propensity="x", missing="error").startswith(
        '3 "x" is missing in 2 treated and 1 control rows of stratum "a", first in row 2 (and at'
    )


def test_na_in_a_column_of_words_is_missing_only_where_numbers_are_needed():
    frame = people(16, v=["NA", *["0.5"] * 4, "0.5", *[f"word {k}" for k in range(10)]])
    frame["s"] = np.where(PLACE < 6, "a", "b")
    assert losses(frame, sampling_weight="v") == [("v", 1, 0, "dropped")]
    assert losses(frame, propensity={"score": "v"}) == [("v", 1, 0, "dropped")]
    assert losses(frame, propensity="v") == []
    assert losses(people(16, c=[*"123456789012345", "x"]), 1, cluster="c") == []


def test_sampling_weights_average_one_over_people_and_zero_has_no_sign():
    frame = people(4, v=[1, 5, 1, 1], n=[3, 1, 1, 1], c=[0.0, -0.0, 1.5, 2])
    sample = take_sample(*screened(frame, sampling_weight="v", frequency_weight="n", cluster="c"))
    assert (sample.sampling_unit, *sample.units.sampling) == pytest.approx((2, 1.5, 2.5))
    assert len(set(sample.units.cluster)) == 1


def test_work_is_shared_only_between_outcomes_with_the_same_rows():
    frame = people(16, u=lacking(0), v=lacking(4), w=lacking(0) ** 2)
    cohort, study, _ = cohort_of(frame, list("uvw"))
    stratum = stratum_rows(cohort, study, 0)
    u, v, w = (take_sample(stratum, study, screen(stratum, study, o)).memo for o in study.outcomes)
    assert u is w and u is not v


def test_holes_are_filled_with_the_median_person_or_the_first_label():
    values = np.array([9, np.nan, 1, 4, 6])
    assert filled(values, np.isnan(values), None).tolist() == [9, 4, 1, 4, 6]
    assert filled(values, np.isnan(values), np.array([5.0, 7, 1, 1, 1]))[1] == 9
    column = replace(labelled(list("cba"), [2, 1, 3]), codes=np.array([0, 1, 2, -1]))
    assert filled(column, column.codes < 0, None).codes[-1] == 2
    assert filled(replace(column, dates=True), column.codes < 0, None).codes[-1] == 0
    assert filled(values[1:2], np.array([True]), None) > 0  # so that it has a logarithm


def test_a_term_still_sees_the_holes_that_were_filled():
    frame = people(16, x=lacking(4), z=PLACE + 1)
    formula = "I(z * is_missing(x) + is_missing(z + 1)) + x"
    sample = take_sample(*screened(frame, propensity=formula, missing="indicator"))
    term = sample.formula.terms[0][0].expression
    assert evaluate(term, sample.filled).tolist() == [0, 5, 0, 0, 0, 0, 0, 0]


def impute(frame, index, formula="x"):
    models = {"formula": formula, "overall": formula}
    cohort, study, outcome = cohort_of(frame, propensity=models, missing="impute")
    stratum = stratum_rows(cohort, study, index)
    stratum.memo["of rows with holes"] = None
    return imputed(stratum, cohort, index, study, outcome)


def test_pooled_strata_are_imputed_as_each_is_alone():
    frame = people(80, x=lacking(2, 6, 7, values=np.cos(np.arange(80))))
    pooled, alone = impute(frame, None), impute(frame, 1)
    assert pooled.imputed == alone.imputed == {"x": (2, 1)} and not alone.memo
    inside = np.isin(pooled.view.rows, alone.view.rows)
    assert pooled.view.numbers("x")[inside].tolist() == alone.view.numbers("x").tolist()


def test_what_cannot_be_imputed():
    message = refused(impute, people(16, x=lacking(*PLACE[PLACE % 4 > 1])), None)
    assert message.startswith('4 "x" is missing in every row of stratum "b", so')
    message = refused(impute, people(60, x=lacking(0, values=np.arange(60) / 2)), 0, "factor(x)")
    assert message.startswith('3 "x" has 29 different values in the 30 rows of stratum "a", so')
