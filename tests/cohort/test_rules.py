"""The rules behind the doubts about what rows mean, each just inside and just outside its limit."""

from dataclasses import replace

import numpy as np
import pytest

from hetu_cli.cohort.meaning import at_risk, design, losses, repeats, twins
from hetu_cli.cohort.meaning.evidence import numbers, unlikely_z, z_of_gap
from hetu_cli.cohort.suspects import likely_codes
from hetu_cli.language.columns import Categories

PLACE = np.arange(200)


def test_the_limit_for_chance_rises_with_the_strata():
    assert [unlikely_z(1), unlikely_z(20)] == pytest.approx([3.317, 4.122], abs=1e-3)
    assert z_of_gap(np.array([1.0, 1]), np.array([0.0, 0])) == 2
    assert z_of_gap(np.zeros(7), np.ones(2)) == pytest.approx(-3)  # √n, if nothing else varies
    assert z_of_gap(np.ones(1), np.zeros(9)) == z_of_gap(np.zeros(9), np.ones(1)) == 0


def test_dates_and_vast_values_are_no_measurements():
    column = Categories(np.array([1, 0]), ["2", "-1e60"], np.array([2, -1e60]))
    assert numbers(column) == pytest.approx([np.nan, 2], nan_ok=True)
    assert np.isnan(numbers(replace(column, dates=True))).all()


def test_an_entry_comes_before_its_time_in_most_rows_and_is_not_negative():
    entries, times = PLACE + 0.0, PLACE + 5.0
    assert at_risk.comes_before(entries, times)
    assert not at_risk.comes_before(entries - 1, times)
    assert not at_risk.comes_before(np.where(PLACE < 99, entries, np.nan), times)
    half = np.where(PLACE < 100, entries, np.nan)
    assert at_risk.comes_before(half, times) and at_risk.comes_before(entries, half + 5)
    for count, step, most in [(1, -1, True), (2, -1, False), (9, 0, True), (10, 0, False)]:
        assert at_risk.comes_before(entries, entries + np.where(count > PLACE, step, 5)) is most
    few = np.arange(21.0)[::-1]  # by chance, ten would be out of order
    assert at_risk.comes_before(few, few + 0.5) and not at_risk.comes_before(few[1:], few[1:] + 0.5)


@pytest.mark.parametrize(
    ("entries", "censored", "carried"),
    [
        ([0, 3, 5], [3, 5, 8], True),
        ([3, 5], [3, 5], False),
        ([0, 3, 3], [1, 3], False),
        ([0, 3, 4], [9, 3, 3], False),
        ([0, 30, 30], [30, 1, 30], True),
    ],
)
def test_pieces_start_at_zero_or_where_another_ends(entries, censored, carried):
    assert at_risk._carries_on(np.array(entries), np.array(censored)) is carried


TIMES = 1 + PLACE % 7 / 3.1


@pytest.mark.parametrize(
    ("values", "name", "sources", "depends"),
    [
        *[
            (per * 1.012345 * (PLACE % 3) / TIMES, "followed", [], True)
            for per in (1, 12, 100, 365.25, 1000, 100_000)
        ],
        (0.94 / TIMES, "followed", [], False),
        (np.full(200, 0.75), "followed", ["followed"], True),
        ((PLACE % 3 + 0.7) / TIMES / 1.1371, "followed", [], False),
        ((PLACE % 3 + 0.7) / TIMES / 1.1371, "followed", ["followed"], True),
        (PLACE % 7, "days", [], True),
        (PLACE % 7 + 18, "days", [], False),  # too large for counts
        (PLACE % 7 + 18, "followed", [], True),
        (2 * (PLACE % 2), "days", [], False),
        (2 * (PLACE % 2), "person_years", [], True),  # too rare to be seen to grow
        (2 * (PLACE % 2), "followed", [], False),
        (PLACE % 2, "person_years", [], False),
    ],
)
def test_which_outcomes_depend_on_a_time(values, name, sources, depends):
    assert (
        bool(at_risk._depends_on(1.0 * values, TIMES, PLACE // 50, "y", name, sources)) is depends
    )


def test_counts_must_grow_with_time_within_arms_and_by_three_standard_errors():
    group = 1 * (PLACE >= 150)
    for times in (np.ones(200), 1.0 + group):
        assert not at_risk._depends_on(1.0 + 3 * group, times, group, "y", "followed", [])
    for size, top, grows in [(10, 2, True), (8, 2, False), (200, 1, False)]:
        assert at_risk.grows_with(top * (PLACE[:size] % 2), 1.0 + PLACE[:size] % 2) is grows


def test_times_must_differ_beyond_chance():
    for longer, differ in [(0.7, False), (0.8, True)]:  # z is 3.3 and 3.7; the limit is 3.5
        times = 2 + 2 * (PLACE % 2) + longer * (PLACE < 50)
        assert bool(at_risk._where_unequal(times, PLACE // 50, ["a", "b"])) is differ


@pytest.mark.parametrize(
    ("means", "where"),
    [
        ([1, 2, 2, 2], 'averages 1 in the treated of "a", and 2 in the controls'),
        ([1, 1, 2, 2], 'averages 1 in "a", and 2 elsewhere'),
        ([2, 2.08, 2, 2], ""),
        ([2, 2, 2.12, 2], 'averages 2.12 in the treated of "b", and 2 in the controls'),
    ],
)
def test_unequal_times_are_placed(means, where):
    assert at_risk._where_unequal(np.repeat(means, 50), PLACE // 50, ["a", "b"]) == where


@pytest.mark.parametrize(
    ("lost", "size", "uneven"),
    [((0, 12), 100, False), ((0, 13), 100, True), ((50, 73), 100, False), ((50, 74), 100, True)],
)
def test_losses_differ_beyond_chance(lost, size, uneven):
    gone, first = np.concatenate([np.arange(size) < each for each in lost]), size > PLACE
    assert bool(losses._uneven(gone, np.ones(200), 1, first, ~first)) is uneven
    assert not losses._uneven(PLACE < 9, np.full(200, 1e4), 1, first, ~first)  # under ten points


def test_a_covariates_loss_matters_only_if_it_takes_unusual_outcomes():
    lost, group = (PLACE >= 100) & (PLACE % 2 == 0), PLACE // 100
    for response, harm in [(1.0 * lost, True), (1.0 * group + PLACE % 3, False)]:
        assert bool(losses._by_arm(lost, np.ones(200), group, ["a"], response, True)) is harm
    lost, group = PLACE < 7, 1 * (PLACE >= 15)
    response = np.where(PLACE == 14, np.nan, lost)  # z is √14
    assert losses._by_arm(lost, np.ones(200), group, ["a"], response, True)


@pytest.mark.parametrize(("blank", "zeros", "only"), [(6, 0, True), (5, 0, False), (50, 1, False)])
def test_blanks_mean_censored_if_nothing_else_does(blank, zeros, only):
    events = np.repeat([np.nan, 0, 1], [blank + 9, zeros, 191 - blank - zeros])
    assert losses._only_events(events, np.where(PLACE < 9, np.nan, 1.0)) is only


@pytest.mark.parametrize(
    ("slope", "noise", "undone"), [(1, 1, True), (1, 4, False), (0.5, 0, False)]
)
def test_a_weight_undoes_the_odds_by_enough_and_beyond_chance(slope, noise, undone):
    odds, treated = 2 * np.cos(PLACE) + 5, PLACE < 100
    log_weights = slope * odds * ~treated + noise * np.sin(2.5 * PLACE)
    for unit in (1, 0.01, 100):
        assert design._undoes(unit * log_weights, unit * odds, treated) is undone


@pytest.mark.parametrize(("size", "undone"), [(20, True), (19, False)])
def test_ten_rows_an_arm_show_slopes_that_have_no_noise(size, undone):
    odds, treated = np.cos(PLACE[:size]), PLACE[:size] < 10
    assert design._undoes(np.where(treated, 3, 4) * odds, odds, treated) is undone


def test_rough_odds_are_least_squares_over_the_treatments_variance():
    x, treated = 50 + 9 * np.cos(PLACE), np.cos(PLACE) + np.sin(3 * PLACE) > 0.4
    slope = np.polyfit(x, treated, 1)[0] / treated.var()
    assert design._rough_odds([x, np.ones(200)], treated) == pytest.approx(slope * (x - x.mean()))


@pytest.mark.parametrize(
    ("sets", "peak"), [([0, 0, 28], False), ([0, 0, 29], True), ([0, 80, 84], False)]
)
def test_stacked_rows_show_as_a_peak(sets, peak):
    assert twins.beyond_chance(np.array(sets)) is peak


@pytest.mark.parametrize(
    ("pairs", "differ", "constant"), [(7, 0, None), (8, 0, True), (100, 4, True), (100, 6, False)]
)
def test_pairs_agree_far_more_than_any_two_rows(pairs, differ, constant):
    column, first = 1.0 * (PLACE // 2 % 2), 2 * PLACE[:pairs]
    column[first[:differ]] = 1 - column[first[:differ]]
    assert twins.constant_within(column, first, first + 1) is constant


def test_holes_and_a_value_that_nearly_all_have_show_nothing_about_pairs():
    column, first = 1.0 * (PLACE // 2 % 2), 2 * PLACE[:100]
    column[[*first[:20], *first[20:40] + 1]] = np.nan
    assert twins.constant_within(column, first, first + 1)
    assert twins.constant_within(1.0 * (PLACE < 2), first, first + 1) is None


@pytest.mark.parametrize(
    ("name", "ids", "named"),
    [
        ("code", PLACE // 2, True),
        ("patient_id", PLACE % 10, True),
        ("patient_id", PLACE % 9, False),
        ("site_id", np.where(PLACE < 60, -1, PLACE // 2), True),
        ("weight", PLACE // 2, False),
        ("dose_id", PLACE // 2, False),
        ("code", PLACE // 10, False),  # too few to be people, unless the name says so
        ("site_id", PLACE // 10, True),
        ("site_id", np.where(PLACE < 60, 0, PLACE // 2), False),
        ("site_id", np.where(PLACE < 18, PLACE // 2, PLACE), False),
    ],
)
def test_which_columns_name_units(name, ids, named):
    traits = [1.0 * (ids % 2), 1.0 * (ids % 3)]
    assert repeats._names_units(name, 1.0 * ids, ids, traits) is named


@pytest.mark.parametrize(
    ("traits", "named"), [("=x==", False), ("===x", True), ("===xx", False), ("===00", True)]
)
def test_an_unnamed_id_must_fix_the_arm_the_stratum_and_half_the_covariates(traits, named):
    ids, kinds = PLACE // 2, {"=": PLACE // 2 % 2, "x": PLACE % 2, "0": 0 * PLACE}
    assert repeats._names_units("k", 1.0 * ids, ids, [1.0 * kinds[k] for k in traits]) is named


def test_copies_have_the_same_strata_and_arms():
    copy, group, y = 2 * (PLACE // 100), PLACE % 4, 1.0 * (PLACE % 100)
    assert repeats._numbers_copies("imp", copy, group, 1.0 * PLACE)
    assert repeats._numbers_copies("k", copy, group, y)
    assert not repeats._numbers_copies("imp", copy, np.where(PLACE == 0, 1, group), y)
    assert repeats._numbers_copies("k", copy, group, np.where(y == 7, np.nan, y))
    assert not repeats._numbers_copies("imp", copy - 1, group, y)  # half have no number
    for size in (29, 30):
        row = PLACE[: 2 * size]
        assert repeats._numbers_copies("imp", row // size, 0 * row, 1.0 * row) is (size == 30)


@pytest.mark.parametrize(
    ("top", "extra", "codes"),
    [
        (900, [999] * 3, [999]),
        (900, [999] * 2, []),
        (660, [999], [999]),
        (920, [999] * 3, []),
        (80, [99] * 5, [99]),
        (80, [99] * 4, []),
        (70, [99] * 3, [99]),
        (70, [99] * 2, []),
        (2000, [-1] * 3, [-1]),
        (2000, [-1] * 2, []),
        (50, [998, 999], [998, 999]),
    ],
)
def test_a_code_must_stand_further_off_the_rarer_it_is(top, extra, codes):
    assert likely_codes(np.append(np.arange(top + 1.0), extra)) == codes


@pytest.mark.parametrize(
    ("ordinary", "extra", "codes"),
    [
        (np.r_[800:901], [999], [999]),
        (np.r_[-900:1], [-999] * 3, [-999]),
        (np.r_[0:51], [99, 999, -88, -99] * 5, [-99, -88, 99, 999]),
        (np.r_[-20:21], [-99, -999] * 3, [-999, -99]),
        (np.r_[0:51], [-3] * 3, []),
        (np.r_[0:501:10], [-4] * 3, [-4]),
        (np.r_[0:51] / 10, [-1] * 3, [-1]),
        (np.r_[0:1001], [-1] * 3, []),
        (np.r_[0:1002], [-1] * 3, [-1]),
        (np.r_[1:6], [8] * 5, []),
        (np.r_[1:6], [9] * 5, [9]),
        (np.r_[1:4], [9, 99] * 5, [99]),  # 9 is then one of its own values
        (np.r_[0:50_001] % 901, [0, 999, 999, 0, 999], [999]),
        (np.r_[0:50_001] % 2001, [0, -1, -1, 0, -1], [-1]),
    ],
)
def test_a_code_is_judged_by_the_span_and_the_step_of_the_other_values(ordinary, extra, codes):
    assert likely_codes(1.0 * np.append(ordinary, extra)) == codes


def test_which_numbers_are_customary_codes():
    codes = [7, 8, 9, 66, 77, 88, 96, 97, 98, 99, 777, 996, 88888888, 9999999999]
    codes += [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
    codes += [-1, -2, -3, -4, -5, -6, *(-code for code in codes)]
    tried = [*codes, 6, 10, 55, 95, 100, 1000, -10]
    assert [k for k in tried if likely_codes(np.r_[0:1:0.1, k, k, k])] == codes
