"""Each row's stratum, the strata's order, and the rows that have none."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest

from hetu_cli.cohort.cohort import form_cohort
from hetu_cli.cohort.order import in_natural_order, is_ordered_factor, named_codes
from hetu_cli.cohort.survey import survey_design
from hetu_cli.cohort.thin import SET_ASIDE, without
from tests.cohort.forming import labelled, people, read, refused, said
from tests.cohorts import cohort_of

DATES = ["20/12/2019", "31/01/2020", "15/02/2020"]
RANKED = pd.Categorical(["low", "high", "mid"] * 2, ["low", "mid", "high"], ordered=True)


def strata_of(stratum, **columns):
    cohort = cohort_of(people(6, **columns), stratum=stratum)[0]
    return [cohort.overview.labels[k // 2] if k >= 0 else None for k in cohort.group]


def test_only_strata_that_occur_are_made():
    order = {"column": "u", "order": ["z", "unused", "A"]}
    assert strata_of(order, u=["a", "z", "NA"] * 2) == ["A", "z", None] * 2
    assert strata_of({"column": "u", "order": [3, 1]}, u=[1.0, 3] * 3) == ["1", "3"] * 3
    overview = cohort_of(people(4, u=[1.5, 2, 1.5, 1.5]), stratum=["s", "u"])[0].overview
    assert overview.labels == ["a/1.5", "a/2", "b/1.5"]
    assert len(cohort_of(people(100), stratum="y")[0].overview.labels) == 100


def test_a_missing_value_costs_no_row_that_meets_a_group_and_moves_no_cut():
    groups = {"groups": {"low": "y < 2", "high": "y > 3 or u > 0"}}
    assert strata_of(groups, u=np.nan) == ["low", "low", None, None, "high", "high"]
    halves = {"column": "u", "quantiles": 2}
    assert strata_of(halves, u=[np.nan, 4, 1, np.nan, 3, 2]) == [None, "Q2", "Q1", None, "Q2", "Q1"]


@pytest.mark.parametrize(
    ("stratum", "u", "shown", "ordered", "trend"),
    [
        ("u", [0.5, -1.5, -10.0] * 2, "-10 -1.5 0.5", True, False),
        ("u", DATES * 2, " ".join(DATES), False, False),  # whose labels are sorted as text
        ("u", RANKED, "low mid high", False, True),
        ({"each": ["u"]}, DATES * 2, " ".join(DATES), True, False),
        ({"each": ["u"]}, RANKED, "low mid high", True, True),
        (["u", "s"], RANKED, "low/a low/b mid/a mid/b high/a", False, False),
        ({"column": "u", "order": ["z", "a"]}, ["a", "z"] * 3, "z a", True, True),
        ({"column": "u", "quantiles": 2}, ["yes", "no"] * 3, "Q1 Q2", True, True),
    ],
)  # fmt: skip
def test_the_order_of_strata_and_whether_it_means_anything(stratum, u, shown, ordered, trend):
    found = cohort_of(people(6, u=u), stratum=stratum)[0].overview
    assert (found.shown, found.ordered, found.has_trend) == (shown.split(), ordered, trend)


def in_order(labels, *values, **kind):
    column = labelled(labels[::-1], *values, **kind)
    return [column.labels[code] for code in in_natural_order(column)] == labels


def test_natural_order():
    for below in ["<", "≤ ", "Under ", "below ", "less than $", "up to "]:
        assert in_order([f"{below}5", "5", "5-9", "10"]), below
    for above in [">", "≥ ", "Over ", "above ", "more than $"]:
        assert in_order(["5", "5-9", f"{above}5", "10"]), above
    assert in_order(["-10", "-2", "1.25", "1.5", "900 a", "1,200 a", "overall", "Undergraduate 1"])
    assert in_order(["5e-3", "1e-2"], [1e-2, 5e-3], numeric=True)
    assert in_order(["2", "10", "other"], [np.nan, 10, 2], numeric=True)
    assert in_order(["no", "Yes"], [0, 1])


@pytest.mark.parametrize(
    "labels",
    [
        ["(0,50]", "(50,100]", "(100,500]", "(500,1000]"],
        ["(-Inf,-5]", "[0,0]", "(0,500]", "(500,1e+03]", "(1e+03, Inf]"],
        ["[-inf, 0.0)", "[0.0, 0.5)", "[0.5, inf)", "Unknown"],
        ["0", "(0,100]", ">100"],
        ["($900, $1,200]", "($1,200, $15,000]"],
    ],
)
def test_intervals_are_in_the_order_of_their_ends(labels):
    assert in_order(labels)


def test_a_label_of_the_config_is_found_by_its_spelling_or_value():
    column = labelled(["0", "1", "1.0", "Died"], [0, 1, 1, 1])
    found = [named_codes(column, label).tolist() for label in ("died", "TRUE", "No", "other")]
    assert found == [[1, 2, 3], [1, 2, 3], [0], []]
    assert not is_ordered_factor(labelled(["1", "NA"], [1, np.nan], ranked=True))


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ({"stratum": {"groups": {"a": "y == 6", "b": "y < 2", "c": "y == 1 or y == 6"}}},
         '2 the groups "b" and "c" overlap: row 2 is in both.'),
        ({"stratum": {"column": "u", "quantiles": 3}},
         '3 "u" has too many tied values for 3 quantiles: only 2 would have rows.'),
        ({"stratum": {"column": "s", "order": ["a", "c"]}},
         """3 column "s" has "b", which the stratum's order does not list."""),
        ({"stratum": ["s", "y"]}, '3 "s", "y" gives 101 strata; the limit is 100.\nUse a coarser '
         "column, or cut a numeric one: stratum: {column: y, quantiles: 4}."),
        ({"stratum": "u", "filter": "y > 98"}, "3 there is no stratum, in 0 rows;"),
    ],
)  # fmt: skip
def test_strata_that_cannot_be_formed(settings, start):
    frame = people(101, u=[0, 1] * 49 + [np.nan] * 3)
    assert refused(cohort_of, frame, **settings).startswith(start)


def test_a_label_that_matches_nothing_is_named_and_may_explain_a_refusal():
    hint = 'No row has "c" in s, whose labels are "a", "b".'
    assert said(people(8), filter="s != 'c' and s != 'A ' or y < 9")[0].startswith(f"{hint} Corr")
    message = refused(cohort_of, people(8), filter="s == 'c'", sampling_weight="y")
    assert message == (
        f"""3 no row is left after filter, "s == 'c'".\nCheck the condition against the data. """
        f"{hint} Correct the spelling, or take the label out of the expression."
    )
    assert not said(people(8), derive={"s": "ifelse(s == s and y > 3, 'c', 'd')"}, filter="s!='e'")


def test_rows_in_other_arms_are_counted_apart_and_are_not_missing():
    frame = people(16, t=list("pqpqpqqrrrxxxxpq"))
    arms = {"column": "t", "treated": ["q", "r"], "control": "p"}
    cohort = cohort_of(frame, treatment=arms, filter="y > 0", missing="error")[0]
    assert list(map(astuple, cohort.overview.dropped)) == [
        ("filter: y > 0", "filtered", 1),
        ("in another treated arm", "unassigned", 3),
        ("in neither arm", "unassigned", 4),
    ]


def test_a_column_that_derive_replaces_loses_its_title():
    table, study = read(people(8), derive={"y": "y / 12"})
    cohort = form_cohort(replace(table, titles={"y": "Months", "s": "Site"}), study)
    assert cohort.overview.titles == {"s": "Site"} and cohort.table.others is None


def test_a_stratum_that_is_set_aside_takes_its_counts_with_it():
    cohort = cohort_of(people(7, s=list("aabbcca"), n=[1, 2, 3, 4, 5, 6, 0]), frequency_weight="n")
    for label, treated, control, group in [
        ("b", 3, 4, [0, 1, -2, -2, 2, 3, -1]),
        ("a", 1, 2, [-2, -2, 0, 1, 2, 3, -1]),
    ]:
        left = without({label: "thin"}, cohort[0])
        assert list(map(astuple, left.overview.omitted)) == [(label, treated, control, "thin")]
        assert astuple(left.overview.dropped[-1]) == (SET_ASIDE, "unassigned", treated + control)
        assert left.group.tolist() == group


def test_a_survey_counts_the_clusters_that_a_filter_removes_but_not_those_of_no_one():
    frame = people(8, layer=[0.5] * 5 + [2] * 3, c=[1, 2, 3, 2, 3, 1, 1, 2], n=[1] * 7 + [0])
    settings = {"filter": "y > 0", "frequency_weight": "n"}
    found = survey_design(*cohort_of(frame, cluster="c", survey_stratum="layer", **settings)[:2])
    assert (found.frame.sizes.tolist(), found.lone) == ([3, 1], ["2"])
    crossed = survey_design(*cohort_of(frame, cluster=["layer", "c"], **settings)[:2])
    assert crossed.cluster.tolist() == [-1, 0, 1, 0, 1, 2, 2, -1]
