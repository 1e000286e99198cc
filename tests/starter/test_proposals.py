"""What `hetu init` notices in the data, and says aloud."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from hetu_cli.config.data import Data
from hetu_cli.starter.template import Roles, columns_table, write_config
from tests.starter.reading import proposed
from tests.studies import invoke_json, warnings_of

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=240)


@pytest.fixture
def init(tmp_path):
    def init(frame, outcome="y", **options):
        frame.to_csv(tmp_path / "data.csv", index=False)
        roles = Roles([outcome], "t", ["s"])
        text, checks = write_config(tmp_path / "data.csv", Data(), roles, **options)
        return text, " ".join(checks)

    return init


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "study.yaml").write_text(text)
        return invoke_json("test", tmp_path / "study.yaml")

    return run


def test_sound_data_gets_no_proposal(init, frame):
    confounders = {
        "weight": 75 + 12 * NOISE,
        "years_smoking": frame.index % 30,
        "status": frame.index % 2,
        "n": frame.index % 7,
        "baseline": frame.y + NOISE,
    }
    text, checks = init(frame.assign(**confounders))
    assert (checks, "CHECK" in text) == ("", False)
    assert yaml.safe_load(text)["covariates"] == ["x", "z", *confounders]


def test_missing_codes_are_proposed(init, run, frame):
    text, checks = init(frame.assign(**{"z: 1": frame.z.mask(frame.index < 5, -99)}))
    assert "-99 in z: 1" in checks
    assert warnings_of(run(text), "suspect_codes")
    document = run(text.replace("# na_values:", "na_values:"))
    assert document["results"][0]["rows"]["missing"] == 5
    assert not warnings_of(document, "suspect_codes")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        (".imp", "imputation: {column: .imp}"),
        ("_mi_m", "imputation: {column: _mi_m}"),
        ("_Imputation_", "imputation: {column: _Imputation_}"),
        ("Freq", "frequency_weight: Freq"),
    ],
)
def test_rows_that_are_not_people(init, frame, name, line):
    text, checks = init(frame.assign(**{name: frame.index % 3 + 1}))
    assert f"\n# {line}\n" in text
    assert f'"{name}" seems' in checks
    assert yaml.safe_load(text)["covariates"] == ["x", "z"]


def test_proposed_imputations_run_once_uncommented(init, run, frame):
    stacked = pd.concat([frame.assign(**{".imp": k, "x": frame.x + NOISE / k}) for k in (3, 4)])
    text, _ = init(stacked)
    assert warnings_of(run(text), "stacked_imputations")
    document = run(text.replace("# imputation:", "imputation:"))
    assert document["results"][0]["imputation"]["count"] == 2
    assert not warnings_of(document, "stacked_imputations")


def test_a_table_of_counts(init, frame):
    cells = frame.assign(y=frame.y > 1, x=frame.x > 0).groupby(list("ytsx")).size()
    assert "# frequency_weight: n\n" in init(cells.reset_index(name="n"))[0]


@pytest.mark.parametrize(
    ("labels", "positive"), [(["Alive", "Dead"], "Dead"), ([1, 2], "2"), (["no", "yes"], None)]
)
def test_a_binary_outcome(init, run, frame, tmp_path, labels, positive):
    died = (frame.y + NOISE > 1).astype(int)
    text, checks = init(frame.assign(y=np.array(labels)[died]))
    assert yaml.safe_load(text)["outcome"] == (
        {"column": "y", "positive": positive} if positive else "y"
    )
    assert ("guess" in checks) == bool(positive)
    found = run(text)["results"][0]["pairwise"]
    assert "outcome" in columns_table(tmp_path / "data.csv", Data()).rows[0].cells[2]
    assert found == run(init(frame.assign(y=died))[0])["results"][0]["pairwise"]


def test_weights_dates_and_what_gives_the_outcome_away(init, frame):
    died = frame.y + NOISE > 1
    reasons = {
        "pweight": (50 + NOISE, "a weight"),
        "wt": (np.exp(NOISE), "a weight"),
        "seen": ([f"{k % 28 + 1}mar2020" for k in frame.index], "dates"),
        "cause": (np.where(died ^ (frame.index < 4), "heart", "none"), "it all but gives"),
        "score": (5 * died + NOISE, "it all but gives"),
    }
    columns = {name: values for name, (values, _) in reasons.items()}
    text, _ = init(frame.assign(y=died, **columns))
    assert yaml.safe_load(text)["covariates"] == ["x", "z"]
    for name, (_, reason) in reasons.items():
        assert f"# Left out: {name} ({reason}" in text
    assert "again (it all but gives" in init(frame.assign(again=frame.y + NOISE / 20))[0]


@pytest.mark.parametrize("outcome", ["died", "days"])
def test_a_time_and_its_event(init, run, frame, outcome):
    followed = frame.drop(columns="y").assign(days=frame.index * 7 % 500, died=NOISE > 0)
    text, checks = init(followed, outcome)
    horizon = int(re.search(r"\n# outcome: {time: days, event: died, horizon: (\d+)}\n", text)[1])
    assert 0.25 <= (followed.days >= horizon).mean() < 0.3
    assert "follow-up time" in checks
    censored = run(
        text.replace(f"outcome: {outcome}\n# CHECK", "# CHECK").replace("# outcome:", "outcome:")
    )
    assert censored["provenance"]["config"]["outcome"][0]["horizon"] == horizon
    assert yaml.safe_load(text)["covariates"] == ["x", "z"]


def test_the_robust_preset_is_not_overruled_by_defaults(init, run, frame):
    plain, robust = (yaml.safe_load(init(frame, preset=name)[0]) for name in ("paper", "robust"))
    del plain["h"], plain["propensity"]["formula"]
    del plain["test"]["variance"], plain["test"]["adjust_outcome"]
    assert robust == plain | {"preset": "robust"}
    method = run(init(frame, preset="robust")[0])["method"]
    assert (method["h"], method["variance"]) == ("overlap", "small_sample")


@pytest.mark.parametrize(
    "names",
    [
        ("SDMVPSU", "SDMVSTRA", "WTMEC2YR"),
        ("_PSU", "_STSTR", "_LLCPWT"),
        ("psu", "strata", "PWGTP"),
    ],
)
def test_a_surveys_design(init, run, frame, names):
    weights = np.exp(5 + NOISE / 2)
    design = dict(zip(names, [frame.index // 20 % 3, frame.index % 20, weights], strict=True))
    replicates = {f"r{k}": weights * (frame.index % 4 != k) * 4 / 3 for k in range(4)}
    text, _ = init(frame.assign(**design, **replicates))
    keys = dict(zip(["cluster", "survey_stratum", "sampling_weight"], names, strict=True))
    assert (proposed(text), yaml.safe_load(text)["covariates"]) == (keys, ["x", "z"])
    assert run(text + yaml.safe_dump(keys))["results"][0]["clusters"] == 60


@pytest.mark.parametrize(
    ("name", "values", "keys"),
    [
        ("CNSR", [1, 0], {"positive": 0}),
        ("censored", [True, False], {"positive": 0}),
        ("status", ["alive", "dead"], {"positive": "dead"}),
        ("status", [0, 1, 2], {"positive": 1, "competing": [2]}),
    ],
)
def test_an_events_codes(init, frame, name, values, keys):
    data = frame.assign(AVAL=frame.index * 7 % 500, **{name: np.resize(values, 240)})
    text, _ = init(data.drop(columns="y"), "AVAL")
    assert proposed(text) == {"outcome": {"time": "AVAL", "event": name, **keys, "horizon": 350}}
    assert yaml.safe_load(text)["covariates"] == ["x", "z"]


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"teacherid": np.arange(240) % 40}, {"cluster": "teacherid"}, "uncomment cluster"),
        ({"site_id": np.arange(240) % 6}, {}, "site_id"),
        ({"PARAMCD": ["OS", "PFS"] * 120}, {"filter": 'PARAMCD == "OS"'}, "several endpoints"),
        ({"imputation": np.arange(240) % 3 + 1}, {"imputation": {"column": "imputation"}}, "copy"),
        ({"pyears": np.exp(NOISE)}, {}, "no method for rates"),
        (
            {"distance": 1 / (1 + np.exp(NOISE)), "weights": 1, "subclass": np.arange(240) // 2},
            {"cluster": "subclass"},
            "a matching",
        ),
    ],
)
def test_columns_that_describe_the_study(init, frame, columns, keys, words):
    text, checks = init(frame.assign(**columns))
    assert (proposed(text), yaml.safe_load(text)["covariates"]) == (keys, ["x", "z"])
    assert words in checks


def test_a_time_of_entry_is_no_covariate(init, frame):
    data = frame.assign(tstart=frame.index % 50, tstop=lambda f: f.tstart + f.index % 31 + 1)
    text, checks = init(data.drop(columns="y").assign(event=NOISE > 0), "tstop")
    assert "late entry" in checks and yaml.safe_load(text)["covariates"] == ["x", "z"]


def test_confounders_with_such_names_stay(init, frame):
    names = ["distance", "pack_years", "opioid", "school", "strata", "age_entry", "children_alive"]
    text, checks = init(frame.assign(**{name: RNG.integers(25, size=240) for name in names}))
    assert (yaml.safe_load(text)["covariates"], checks) == (["x", "z", *names], "")


def test_the_event_is_told_from_a_baseline_status(init, frame):
    data = frame.assign(days=frame.index * 7 % 500, her2_status=frame.index % 2, died=NOISE > 0)
    data = data.assign(reason=np.where(data.died, "heart", "moved"), ecog_status=frame.index % 3)
    text, _ = init(data.drop(columns="y"), "days")
    assert proposed(text)["outcome"]["event"] == "died"
    assert yaml.safe_load(text)["covariates"] == ["x", "z", "her2_status", "ecog_status"]


def test_beside_sampling_units_a_steady_weight_is_a_surveys(init, frame):
    text, _ = init(frame.assign(psu=frame.index % 40, weight=75 + 12 * NOISE))
    assert proposed(text) == {"sampling_weight": "weight", "cluster": "psu"}
