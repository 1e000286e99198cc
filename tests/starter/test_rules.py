"""The rules by which `hetu init` gives a column its role, each on both sides of its limit."""

import numpy as np
import pytest

from hetu_cli.errors import ConfigError, DataError
from hetu_cli.language.columns import Categories, as_categories
from hetu_cli.starter import design, roles, template
from hetu_cli.starter.survey import Profile, restates, reveals

PLACE = np.arange(200.0)
NOISE = np.cos(PLACE * PLACE)
ARM = (PLACE % 2).astype(int)


def column(values, name="x"):
    if np.asarray(values).dtype.kind == "U":
        labels, codes = np.unique(values, return_inverse=True)
        text = Categories(codes, labels.tolist(), np.full(len(labels), np.nan))
        return Profile(name, text, text, True, 0, None)
    values = np.array(values, dtype=float)
    return Profile(name, values, as_categories(values), False, int(np.isnan(values).sum()), None)


@pytest.mark.parametrize(
    ("values", "is_score"),
    [
        (PLACE / 199, True),
        (PLACE / 198, False),
        (PLACE / 200 - 0.01, False),
        (PLACE % 5 / 5, False),
    ],
)
def test_a_score_is_a_chance_with_many_values(values, is_score):
    assert design.is_score(column(values, "ps"), ARM) is is_score


@pytest.mark.parametrize(
    ("columns", "found"),
    [
        ({"weights": [1], "distance": [0.2, 1]}, True),
        ({"weights": [1], "distance": [0.2, 3]}, False),
        ({"weights": [1], "subclass": [1]}, True),
        ({"weights": [1]}, False),
        ({"subclass": [1], "distance": [0.2]}, False),
    ],
)
def test_matchits_columns(columns, found):
    assert design._is_matchit([column(v, name) for name, v in columns.items()]) is found


def test_replicates_are_four_or_more_that_follow_the_weight():
    weight = column(PLACE + 1, "weight")
    given = [1.1 * PLACE, np.where(PLACE == 3, np.nan, PLACE), 2 * PLACE, PLACE[::-1]]
    others = [column(values, f"r{k}") for k, values in enumerate(given)]
    assert design._replicates(others, weight) == ["r0", "r1"]
    assert design._replicates(others[:3], weight) == []


@pytest.mark.parametrize(
    ("values", "name"), [([0, 3], "Freq"), ([-1, 3], None), ([1, 2.5], None), ([3, 3], None)]
)
def test_counts_are_whole_and_vary(values, name):
    assert roles.count_column([column(values, "Freq")], []) == name


@pytest.mark.parametrize(
    ("name", "values", "found"),
    [
        ("svywt", [1, 2], True),
        ("svywt", [2, 2], False),
        ("svywt", [-1, 2], False),
        ("weight", [0.9, 1, 1.1], True),
        ("weight", [0.9, 1.1], False),
        ("weight", [0.2, 0.25, 0.3], False),
        ("weight", [60, 70, 80], False),
        ("weight", [20, 70, 300], True),
    ],
)
def test_a_surveys_weight_and_a_bodys(name, values, found):
    assert roles.is_weight(column(values, name)) is found


def test_a_duration_is_a_time_at_risk_only_for_a_count_that_grows_with_it():
    days = column(np.where(PLACE == 7, np.nan, PLACE + 1), "days")
    assert roles.time_at_risk([days], [column(PLACE // 70)]) == "days"
    for other in (PLACE // 100 * 2, PLACE // 70 / 2, PLACE % 3):
        assert roles.time_at_risk([days], [column(other)]) is None


@pytest.mark.parametrize(
    ("values", "outcome", "found"),
    [
        (-PLACE, PLACE < 100, True),
        (PLACE, PLACE < 10, True),
        (PLACE, PLACE < 9, False),
        (PLACE, PLACE >= 9, False),
        (np.where(PLACE % 9, PLACE, np.nan), PLACE, True),
        (PLACE % 4, PLACE % 2, True),
        (PLACE, PLACE % 2, False),
        (-PLACE[:30], PLACE[:30] + NOISE[:30], True),
        (-PLACE[:29], PLACE[:29], False),
        (PLACE + 50 * NOISE, PLACE, False),
        (0 * PLACE, PLACE, False),
    ],
)
def test_a_column_that_gives_the_outcome_away(values, outcome, found):
    assert roles.gives_away(column(values), column(outcome)) is found


@pytest.mark.parametrize(
    ("values", "found"),
    [
        (np.where(ARM, "a", "b"), True),
        (np.where(ARM & (PLACE < 150), "a", "b"), False),
        (np.where(ARM, np.nan, PLACE), True),
        (np.where(ARM | (PLACE < 8), 0, PLACE), False),
    ],
)
def test_a_column_that_gives_both_arms_away(values, found):
    assert reveals(column(values), ARM == 0, ARM == 1) is found


def test_a_function_of_the_outcome_restates_it():
    outcome = column(PLACE[:30] // 2)
    assert restates(column(PLACE[:30] // 10), outcome) and restates(
        column(-outcome.column), outcome
    )
    assert not restates(column(PLACE[:30]), outcome)


@pytest.mark.parametrize(
    ("labels", "named", "error", "words"),
    [
        ("abc", ["a", None], DataError, "Name two with --treated"),
        ("abc", ["a", "q"], ConfigError, "treatment.control"),
        ("ab", ["q", None], ConfigError, "treatment.treated"),
        ("ab", [None, "q"], ConfigError, "treatment.control"),
        ("a", [None, None], DataError, "has only"),
    ],
)
def test_a_treatment_that_cannot_be_guessed(labels, named, error, words):
    with pytest.raises(error, match=words):
        template._treatment(column(list(labels)), template.Roles(["y"], "t", ["s"], *named))


@pytest.mark.parametrize(
    ("values", "line"),
    [
        (PLACE // 50, "stratum: x"),
        (PLACE // 40, "stratum: x"),
        (np.minimum(PLACE, 3), "stratum: x"),
        (PLACE, "stratum: {column: x, quantiles: 2}"),
        (np.arange(320.0)[::-1], "stratum: {column: x, quantiles: 4}"),
        (np.arange(320.0) + np.arange(320) % 2 * 60, "stratum: {column: x, quantiles: 2}"),
        (np.arange(30.0) % 5, "stratum: {column: x, quantiles: 2}"),
        (np.append(np.arange(240.0), [np.nan] * 200), "stratum: {column: x, quantiles: 3}"),
    ],
)
def test_a_numeric_stratum_is_cut_as_finely_as_its_arms_allow(values, line):
    assert template._stratum([column(values)], {"x": "x"}, np.arange(len(values)) % 2)[-1] == line


@pytest.mark.parametrize(
    ("name", "values", "keys"),
    [
        (
            "status",
            ["censored", "transplant", "dead"],
            {"positive": "dead", "competing": ["transplant"]},
        ),
        ("status", ["alive", "gone"], {"positive": "gone"}),
        ("cause", ["cancer", "death"], {"positive": "death"}),
        (
            "cause",
            ["cancer", "heart", "relapse"],
            {"positive": "relapse", "competing": ["cancer", "heart"]},
        ),
        ("cnsr", [0, 1, 2], {"positive": 0, "competing": []}),
        ("died", [0, 1], {}),
    ],
)
def test_which_code_is_the_event_and_which_compete(name, values, keys):
    assert roles.event_codes(column(values, name)) == keys


@pytest.mark.parametrize(("labels", "rarer"), [("aab", "b"), ("abb", "a")])
def test_without_a_telling_word_the_rarer_label_counts_as_1(labels, rarer):
    assert roles.positive_label(column(list(labels))) == rarer


def test_a_time_is_paired_with_the_event_that_shares_its_name():
    times = [column(PLACE, name) for name in ("os_months", "pfs_months")]
    events = [column(ARM, name) for name in ("os_event", "pfs_event")]
    for chosen in ("pfs_months", "pfs_event"):
        pair = roles.time_and_event([*times, *events], [chosen])
        assert [each.name for each in pair] == ["pfs_months", "pfs_event"]


@pytest.mark.parametrize(("repeated", "name"), [(False, "n"), (True, None)])
def test_n_counts_only_in_a_table_whose_cells_differ(repeated, name):
    count, cell = column([5, 6, 7], "n"), column([0, 1, 1 if repeated else 2])
    assert roles.count_column([count], [count, cell]) == name
    assert roles.count_column([column([5, 6, 7], "age")], [cell]) is None


@pytest.mark.parametrize(
    ("name", "values", "found"),
    [
        (".imp", [0, 1, 1], True),
        (".imp", [1, 1], False),
        ("imp", [1, 2], True),
        ("imp", [1, 2, 2], False),
    ],
)
def test_a_plain_name_numbers_copies_only_if_they_are_of_one_size(name, values, found):
    assert roles.imputation_column([column(values, name)]) == (name if found else None)


@pytest.mark.parametrize(
    ("time", "event", "codes", "outcome", "found"),
    [
        ("days", "died", 2, "y", True),
        ("days", "smoker", 2, "days", False),
        ("days", "prior_event", 2, "days", False),
        ("start_time", "died", 2, "y", False),
        ("days", "status", 5, "days", True),
        ("days", "status", 6, "days", False),
        ("days", "status", 3, "y", False),
        ("days", "relapse", 3, "days", False),
        ("cost", "died", 2, "cost", False),
        ("cost", "censored", 2, "cost", True),
        ("cost", "censored", 2, "y", False),
    ],
)
def test_what_passes_for_a_time_and_its_event(time, event, codes, outcome, found):
    pair = roles.time_and_event([column(PLACE, time), column(PLACE % codes, event)], [outcome])
    assert (pair is not None) is found
