"""A file that holds several imputed copies, one below another."""

import numpy as np
import pandas as pd
import pytest

from hetu_cli.cohort.copies import form_copies, split_copies
from tests.cohort.forming import people, read, refused, said

COPY = people(8, x=np.arange(8) / 2, g=list("pq") * 4, n=np.arange(1, 9))
SAME = "\nImputed copies must hold the same rows. "


def stacked(*copies, first=1, name="m"):
    return pd.concat([each.assign(**{name: k}) for k, each in enumerate(copies, first)])


def cohorts(frame, name="m", **settings):
    table, study = read(frame, imputation={"column": name}, covariates=["x", "g"], **settings)
    return form_copies(*split_copies(table, study), study)


@pytest.mark.parametrize(
    ("frame", "start"),
    [
        (COPY.assign(m=[1, 1, None] + [2] * 5), '"m" does not say which copy row 3 belongs to.'),
        (stacked(COPY, COPY, first=0), '"m" numbers 1 imputed copy;'),
        (stacked(COPY, first=0), '"m" numbers 0 imputed copies;'),
        (people(1000, x=0, g=0, m=range(1, 1001)), '"m" numbers too many;'),
        (stacked(COPY, COPY, COPY[1:]), f'copy 3 of "m" has 7 rows, and copy 1 has 8.{SAME}'),
        (stacked(COPY, COPY.replace("b", "c")), "imputed copies 1 and 2 differ in how many rows"),
        (stacked(COPY, COPY, COPY.assign(t=[None, *COPY.t[1:]])),
         f"imputed copies 1 and 3 differ in how many rows their strata and arms have.{SAME}"),
        (stacked(COPY, COPY.assign(t=COPY.t.mask(COPY.y == 2))), "missing t in row 11,"),
    ],
)  # fmt: skip
def test_copies_that_cannot_be_pooled(frame, start):
    missing = "error" if start.startswith("missing") else "drop"
    assert refused(cohorts, frame, missing=missing).startswith(f"3 {start}")


def test_the_cells_filled_are_the_originals_holes_less_those_that_are_left():
    original, copy = (COPY.assign(x=COPY.x.mask(COPY.y < holes)) for holes in (3, 1))
    frame = stacked(original, copy, copy, first=0)
    first, second = cohorts(frame, frequency_weight="n")
    assert (first.overview.filled, first.overview.read) == ({"x": 2 + 3}, 36)
    assert second.origin.tolist() == list(range(16, 24))


def test_copy_zero_is_doubted_only_if_its_values_differ():
    copy = COPY.assign(x=COPY.x.mask(COPY.y == 0))
    frame = stacked(copy[::-1], copy.sort_values("g"), copy, first=0)
    assert not cohorts(frame, derive={"k": "m"}, name="k")[0].overview.notices
    frame = stacked(COPY.assign(g="p"), COPY, COPY, first=0, name="copy no")
    (found,) = cohorts(frame, "copy no")[0].overview.notices
    assert "set derive: {copy no: `copy no` + 1}." in found.message


def test_the_first_copys_unused_columns_are_searched_for_all():
    copy = people(x=0.5, g="p", patient_id=np.arange(200) % 100)
    first, second = cohorts(stacked(copy.assign(patient_id=range(200)), copy, copy, first=0))
    (found,) = first.overview.notices
    assert found.message.startswith("100 of 200 rows repeat another's patient_id")
    assert not second.overview.notices


@pytest.mark.parametrize("name", [".imp", "_mi_m", "_Imputation_", "Imputation_"])
def test_copies_under_a_customary_name_are_noticed_once_unless_one_is_kept(name):
    frame = stacked(*[people(40, x=np.arange(40) / 2)] * 4, name=name)
    (message,) = said(frame, covariates=["x"], filter=["y >= 0", f"`{name}` > 1"])
    assert message.startswith(f'The column "{name}" numbers 3 stacked copies of imputed data')
    assert not said(frame, filter=f"`{name}` == 2")
