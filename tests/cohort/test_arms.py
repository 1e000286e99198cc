"""Who is taken for treated, and when hetu asks instead."""

import numpy as np
import pytest

from hetu_cli.cohort.arms import CONTROL, OTHER, TREATED, UNKNOWN, assign_arms
from hetu_cli.config.schema import Treatment
from tests.cohort.forming import labelled, refused

LETTERS = {TREATED: "T", CONTROL: "C", UNKNOWN: "?", OTHER: "-"}


def arms_of(labels, values=(0, 1), column="Smoker", **setting):
    arm, _ = assign_arms(labelled(labels, values), Treatment(column=column, **setting))
    return "".join(LETTERS[each] for each in arm)


def test_value_labels_that_put_the_treated_at_zero_are_asked_about():
    controls = (
        "No drug,Not given,Non-user,Never took,Without drug,Didn't take,Did not take,Untreated,"
        "Unexposed,Controls,Ctrl,Matching placebo,Sham,Usual care,Standard care,Comparison,"
        "Comparator,Reference,Wait-list,Waitlist,Kontrollgruppe,Témoin"
    )
    treated = "Treated,New treatment,Intervention,Experimental,Exposed,Yes,Yes daily,SMOKER"
    pairs = [("Drug", each) for each in controls.split(",")]
    pairs += [(each, "Other") for each in treated.split(",")]
    for zero, one in [*pairs, ("Insured", "Uninsured"), ("Active", "Inactive")]:
        assert "does not say who was treated" in refused(arms_of, [zero, one]), (zero, one)
        assert arms_of([one, zero]) == "CT", (one, zero)


def test_value_labels_that_do_not_contradict_the_codes_are_trusted():
    assert arms_of(["Treatment as usual", "Drug"]) == arms_of(["Placebo", "Standard dose"]) == "CT"
    assert arms_of(["Treatment A", "Treatment B"]) == arms_of(["Drug", "Notified"]) == "CT"
    assert arms_of(["Drug", "Sham"], column="SHAM") == arms_of(["Treated before", "Yes"]) == "CT"


@pytest.mark.parametrize(
    ("labels", "values", "setting", "arms"),
    [
        (["Yes", "No"], [0, 1], {}, "TC"),
        (["YES", "No", "NA"], [1, 2, np.nan], {}, "TC?"),
        (["yes", "no", "n"], np.nan, {"treated": "yes"}, "TCC"),
        (["drug", "NA"], np.nan, {"treated": "drug"}, "TC"),
        (["2", "2.0", "3", "3.0"], [2, 2, 3, 3], {"control": "2"}, "CCTT"),
        (["0", "1"], [0, 1], {"treated": "FALSE"}, "TC"),
        (["Treated", "Control"], [0, 1], {"treated": "0"}, "TC"),
        (["low", "high", "none"], [1, 2, 3], {"treated": "2", "control": "None"}, "-TC"),
    ],
)
def test_an_arm_is_found_by_its_label_its_code_or_its_meaning(labels, values, setting, arms):
    assert arms_of(labels, values, **setting) == arms


@pytest.mark.parametrize(
    ("labels", "setting", "start"),
    [
        ("a b", {}, '2 the treatment "Smoker" holds "a", "b", which does not say who was treated.'
         "\nName the treated arm: treatment: {column: Smoker, treated: LABEL}."),
        ("a", {}, '3 the treatment "Smoker" has only "a" in the rows that pass the filter.\n'),
        ("y yes", {}, '3 the treatment "Smoker" has only "y", "yes" in the rows that pass the '
         "filter, so there are no control rows."),
        ("a b c", {}, '3 the treatment "Smoker" has more than two arms: "a", "b", "c".\nName'),
        ("a b c", {"control": "a"}, '3 the treatment "Smoker" has more than two arms: "a", "b", '
         '"c".\nGive both'),
        ("a b", {"control": "q"}, '2 treatment.control is "q", which column "Smoker" does not have'
         ' in the rows that pass the filter.\nThe labels are "a", "b".'),
    ],
)  # fmt: skip
def test_a_refusal_names_the_column_and_its_labels(labels, setting, start):
    assert refused(arms_of, labels.split(), np.nan, **setting).startswith(start)


def test_yes_stands_for_one_only_where_one_plainly_means_yes():
    for labels, values in [(["Treated", "Control"], [0, 1]), (["1", "2"], [1, 2])]:
        assert 'treated is "Yes", which' in refused(arms_of, labels, values, treated="Yes")
