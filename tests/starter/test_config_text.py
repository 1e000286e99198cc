"""The config that `hetu init` writes: which column each line and each doubt names."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from hetu_cli.config.data import Data
from hetu_cli.errors import ConfigError, DataError
from hetu_cli.report.tables.model import text_of
from hetu_cli.starter import template
from hetu_cli.starter.template import Roles, columns_table, write_config
from hetu_cli.starter.yaml_lines import inline
from tests.starter.reading import proposed

PLACE = np.arange(120)
NOISE, OTHER = np.cos(PLACE * PLACE), np.sin(PLACE**3)
DAYS, DIED = PLACE * 7 % 50 + 1, (NOISE > 0.3).astype(int)
BASE = {"y": OTHER, "t": PLACE % 2, "s": PLACE // 40, "x": np.sin(PLACE)}


@pytest.fixture
def init(tmp_path, monkeypatch):
    """The config's text, and what is said aloud. The config is not tried out."""
    monkeypatch.setattr(template, "_try_out", lambda text: [])

    def init(columns, outcomes=("y",), strata=("s",), arms=(), options=()):
        pd.DataFrame(BASE | columns).to_csv(tmp_path / "data.csv", index=False)
        roles = Roles(list(outcomes), "t", list(strata), *arms)
        return write_config(tmp_path / "data.csv", Data(**dict(options)), roles)

    return init


def left_out(text):
    return dict(re.findall(r"(?m)^# Left out: (.+?) \((.*)\)$", text))


def test_a_plain_config_names_its_file_and_roles_in_the_datas_spelling(init, tmp_path):
    holed = np.where(PLACE < 3, np.nan, NOISE)
    text, said = init({"Age": holed, "w2": NOISE**3, "g": PLACE % 3}, ["Y", "w2"], ["S", "g"])
    lines = [line for line in text.split("\n\n# The rest")[0].splitlines() if line[:1] != "#"]
    assert lines == [
        f"data: {tmp_path.resolve()}/data.csv",
        "outcome: [y, w2]",
        "treatment: t",
        "stratum: [s, g]",
        "",
        "covariates:",
        "  - x",
    ]
    assert said == ['Left out: "Age". Put back any that is a confounder.']
    assert left_out(text) == {"Age": "it restates the outcome"}
    text, _ = init({"age": holed})
    assert "  - x\n  - age  # missing in 3 rows, which will be dropped\n" in text


def test_without_covariates_it_says_that_nothing_is_adjusted_for(init):
    text, said = init({"x": 1})
    assert "\ncovariates: []\n" in text
    assert said[-1] == "No column can be a covariate, so the test will not adjust for confounding."


def test_guesses_name_the_right_way_round_in_the_config_and_aloud(init):
    y, t = np.where(PLACE % 5, "fine", "worse"), np.where(PLACE % 2, "zinc", "sham")
    text, said = init({"y": y, "t": t})
    config = yaml.safe_load(text)
    assert config["treatment"] == {"column": "t", "treated": "zinc", "control": "sham"}
    assert config["outcome"] == {"column": "y", "positive": "worse"}
    assert [each.split(". That is a guess")[0] for each in said] == [
        '"zinc" is taken as treated and "sham" as control',
        'In y, "worse" is counted as 1 and "fine" as 0',
    ]
    assert all(f"CHECK: {each}" in text.replace("\n# ", " ") for each in said)


def test_of_three_arms_two_must_be_named(init):
    arms = {"t": np.resize(["a", "b", "c"], 120)}
    for named in [(), ("a", None), (None, "b")]:
        with pytest.raises(DataError, match='"t" has more than two arms: "a", "b", "c"'):
            init(arms, arms=named)
    config = yaml.safe_load(init(arms, arms=("c", "a"))[0])
    assert config["treatment"] == {"column": "t", "treated": "c", "control": "a"}


@pytest.mark.parametrize(
    ("outcomes", "strata", "words"),
    [
        (["y"], ["y"], "two roles"),
        (["t"], ["s"], "two roles"),
        (["y"], ["s", "t"], "two roles"),
        (["nothing"], ["s"], "--outcome"),
        (["y"], ["nothing"], "--stratum"),
    ],
)
def test_roles_that_cannot_be_filled(init, outcomes, strata, words):
    with pytest.raises(ConfigError, match=words):
        init({}, outcomes, strata)


@pytest.mark.parametrize("name", ["dose", "dose {mg}"])
def test_a_stratum_that_is_mostly_at_its_top_is_cut_below_that(init, name):
    text, _ = init({name: np.minimum(PLACE, 30.5)}, strata=[name])
    rules = {"lower": f"`{name}` < 30.5", "top": f"`{name}` >= 30.5"}
    assert yaml.safe_load(text)["stratum"] == {"groups": rules}


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.nan, "empty"),
        (np.where(PLACE < 60, NOISE, np.nan), None),
        (np.where(PLACE < 59, NOISE, np.nan), "mostly missing"),
        (np.where(PLACE, NOISE, np.inf), "infinite values"),
        (PLACE * 37 % 120 * 2, "an identifier"),
        (PLACE * 37 % 120 * 3, None),
        ([f"k{k % 20}" for k in PLACE // 2], None),
        ([f"k{k % 21}" for k in PLACE // 2], "21 categories (a cluster?)"),
        ([f"k{k % 61}" for k in PLACE], "an identifier"),
        ([f"{k % 9 + 1}/13/13 or so" for k in PLACE], "dates"),
    ],
)
def test_why_a_column_cannot_be_a_covariate(init, values, reason):
    assert left_out(init({"c": values})[0]).get("c") == reason


@pytest.mark.parametrize(
    ("columns", "outcome", "keys", "reasons", "words"),
    [
        (
            {"ps": (NOISE + 1.1) / 2.2, "risk": (NOISE + 1.1) / 2.2},
            "y",
            {},
            {"ps": "a propensity score; to use it, name it under propensity.score"},
            "Left out",
        ),
        (
            {"ps": (NOISE + 1.1) / 2.2, "pair": PLACE // 2},
            "y",
            {"cluster": "pair"},
            {"ps": "a propensity score; to use it, name it under propensity.score"}
            | {"pair": "it names groups of rows"},
            "The file seems to come from a matching.",
        ),
        (
            {"distance": 3 + NOISE, "weights": np.exp(NOISE), "subclass": PLACE // 20},
            "y",
            {"cluster": "subclass"},
            dict.fromkeys(["distance", "weights", "subclass"], "the output of a matching"),
            "The file seems to come from a matching.",
        ),
        (
            {"iptw": 2 + NOISE},
            "y",
            {},
            {"iptw": "a weight; if it is a survey's, name it under sampling_weight"},
            "Left out",
        ),
        (
            {"wt": np.exp(NOISE), "svywt": 2 + NOISE, "strata": PLACE % 7},
            "y",
            {"sampling_weight": "svywt", "survey_stratum": "strata"},
            {"wt": "a weight; if it is a survey's, name it under sampling_weight"}
            | {"svywt": "a weight", "strata": "a survey's strata"},
            '"svywt" seems to be a survey\'s weight. If so, uncomment sampling_weight; otherwise '
            'the result stands for the sample alone. "strata" seems to hold a survey\'s strata.',
        ),
        (
            {f"repwt{k}": 2 + NOISE for k in range(4)} | {"pweight": 2 + NOISE},
            "y",
            {"sampling_weight": "pweight"},
            {f"repwt{k}": "a replicate weight" for k in range(4)} | {"pweight": "a weight"},
            "sample alone. hetu has no use for replicate weights.",
        ),
        (
            {"psu": PLACE % 9, "stratum": PLACE % 7},
            "y",
            {"survey_stratum": "stratum", "cluster": "psu"},
            {"psu": "it names groups of rows", "stratum": "a survey's strata"},
            'Rows share values of "psu".',
        ),
        (
            {"patient": PLACE // 4, "etype": PLACE // 2 % 2 + 1},
            "y",
            {"filter": "etype == 1", "cluster": "patient"},
            {"patient": "it names groups of rows", "etype": "it names the endpoint"},
            '"etype" seems to name several endpoints.',
        ),
        (
            {"days": DAYS, "died": DIED, "alive": 1 - DIED, "cause of exit": 3 * DIED + PLACE % 3},
            "days",
            {"outcome": {"time": "days", "event": "died", "horizon": 37}},
            {"died": "an event during follow-up", "alive": "it marks censoring"}
            | {"cause of exit": "it gives the event away"},
            '"days" and "died" seem to be a follow-up time and its event.',
        ),
        (
            {"age_exit": DAYS + 40, "age_entry": DAYS + 39 - PLACE % 9, "status": DIED + 1},
            "age_exit",
            {"outcome": {"time": "age_exit", "event": "status", "positive": 2, "horizon": 77}},
            {"age_entry": "the start of follow-up", "status": "an event during follow-up"},
            'That "2" marks the event is a guess. "age_entry" seems to be when each row\'s',
        ),
        (
            {"months": DAYS, "visits": DAYS // 9 + PLACE % 7},
            "visits",
            {},
            {"months": "a time at risk"},
            '"months" seems to be a time at risk.',
        ),
    ],
)
def test_what_is_proposed_and_which_columns_it_takes(init, columns, outcome, keys, reasons, words):
    text, said = init(columns, [outcome])
    assert (repr(proposed(text)), left_out(text)) == (repr(keys), reasons)
    assert "# : " not in text
    assert words in " ".join(said)


@pytest.mark.parametrize(
    "columns",
    [
        {"etype": PLACE // 2 % 2},  # with no person who has two rows
        {"pair": PLACE // 6, "patient": PLACE // 6, "site_id": PLACE // 60},  # too few for groups
        {"school": PLACE // 4, "hospital": PLACE // 3 / 2},
        {"imp": PLACE % 7, "n_children": PLACE % 3},
        {"days": PLACE % 5, "died": DIED},
        {"pyears": NOISE, "risk": (OTHER[::-1] + 1) / 2, "n visits": PLACE % 3},
        {"months": DAYS, "status": PLACE % 3, "flag": DIED},
    ],
)
def test_look_alikes_stay_covariates(init, columns):
    text, said = init(columns)
    assert (yaml.safe_load(text)["covariates"], said) == (["x", *columns], [])


def test_proposed_missing_codes_join_those_already_given(init):
    coded = {"x": np.where(PLACE < 5, -99, NOISE), "v": np.where(PLACE < 5, "?", PLACE % 7)}
    text, _ = init(coded, options={"na_values": {"v": ["?"]}})
    assert '\n  na_values: {v: ["?"]}\n  # CHECK: Values far' in text
    assert re.findall(r"(?m)^  # (na_values: .*)", text) == ['na_values: {x: [-99], v: ["?"]}']


def test_the_list_of_columns(tmp_path):
    columns = {"arm": np.resize(["a", "b"], 120), "g": PLACE % 12, "h": PLACE % 13, "one": 1}
    columns |= {"rare": np.where(PLACE < 9, np.nan, np.minimum(PLACE, 12)), "on": "2020-01-02"}
    pd.DataFrame(columns).to_csv(tmp_path / "my data.csv", index=False)
    table = columns_table(tmp_path / "my data.csv", Data())
    assert [list(map(text_of, row.cells)) for row in table.rows] == [
        ["arm", "text", "treatment, stratum, outcome", "2", "0"],
        ["g", "number", "stratum, outcome", "12", "0"],
        ["h", "number", "outcome", "13", "0"],
        ["one", "number", "(constant)", "1", "0"],
        ["rare", "number", "outcome", "4", "9"],
        ["on", "date", "(constant)", "1", "0"],
    ]
    assert table.title == "my data.csv: 120 rows"
    assert f"hetu init '{tmp_path}/my data.csv' --outcome" in table.note


@pytest.mark.parametrize("text", ["No", "ON", ".NaN", "1e3", "a, b", "é", "a\u2028b", "null"])
def test_a_name_comes_back_from_any_yaml_reader(text):
    assert yaml.safe_load(inline({text: [text, 2]})) == {text: [text, 2]}
