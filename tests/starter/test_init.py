import numpy as np
import pytest
import yaml

from tests.studies import ROOT, assert_close, invoke, invoke_json, result

ROLES = ["--outcome", "y", "--treatment", "t", "--stratum", "s"]


@pytest.fixture
def init(tmp_path, monkeypatch):
    """Write a config for a frame, save it in another folder, and run it."""
    monkeypatch.chdir(tmp_path)

    def init(frame, *flags, **options):
        frame.to_csv("my: data.csv", **options)
        run = invoke("init", "my: data.csv", *flags)
        (tmp_path / "far").mkdir(exist_ok=True)
        (tmp_path / "far/study.yaml").write_text(run.stdout)
        return run, invoke_json("test", tmp_path / "far/study.yaml")

    return init


def test_the_config_runs_anywhere_with_every_default(init, frame):
    run, document = init(frame, *ROLES)
    assert_close(document["results"][0], result(frame))
    assert "BEFORE treatment" in run.stdout
    assert yaml.safe_load(run.stdout).keys() == document["provenance"]["config"].keys()


def test_unusable_columns_are_left_out_with_the_reason(init, frame):
    number = frame.index.to_numpy()
    reasons = {
        "patient": (number + 1000, "an identifier"),
        "code": ([f"P{k}" for k in number], "an identifier"),
        "notes": ([f"seen on day {k}" for k in number], "free text"),
        "visit": ([f"2020-01-{k % 9 + 10}" for k in number], "dates"),
        "high": (frame.y > 2, "it restates the outcome"),
        "logged": (np.log(frame.y + 99), "it restates the outcome"),
        "one": (1, "constant"),
        "dose": (frame.t * (1 + number % 3), "it gives the treatment away"),
        "lab": (np.where(number == 3, "<5", number % 9), "text among its numbers"),
        "rare": (np.where(number < 9, number, np.nan), "mostly missing"),
    }
    odd = {"no": number % 2, "a: b #c": np.resize(list("pqr"), len(frame)), "007": np.sin(number)}
    run, document = init(
        frame.assign(**{name: values for name, (values, _) in reasons.items()}, **odd), *ROLES
    )
    assert document["provenance"]["config"]["covariates"] == ["x", "z", *odd]
    for name, (_, reason) in reasons.items():
        assert f"# Left out: {name} ({reason}" in run.stdout


def test_a_column_that_only_rules_treatment_out_is_a_confounder(init, frame):
    _, document = init(frame.assign(eligible=(frame.t == 1) | (frame.index % 3 == 0)), *ROLES)
    assert "eligible" in document["provenance"]["config"]["covariates"]


def test_awkward_lines_and_columns_do_not_stop_it(tmp_path, frame):
    whole = frame.assign(y=frame.y.round().astype(int), x=(9 * frame.x).astype(int), cost="4,785")
    path = tmp_path / "data.csv"
    path.write_text(
        "A1,A2,A3,A4,A5,A6,A7,A8\n" + whole.assign(w=1, W=2).to_csv(index=False).replace("W", "w")
    )
    run = invoke("init", path, *ROLES)
    assert yaml.safe_load(run.stdout)["covariates"] == ["x", "z"]
    assert "could be 4785 or 4.785" in run.stdout
    assert "w (several columns have this name)" in run.stdout
    assert 'Left out: "cost", "w"' in run.stderr


def test_a_guess_at_the_treated_arm_is_said_aloud(init, frame):
    coded = frame.assign(t=frame.t.map({1: "aspirin", 0: "placebo"}))
    run, document = init(coded, *ROLES)
    assert document["provenance"]["treatment"]["treated"] == "aspirin"
    assert "guess" in run.stderr
    assert "CHECK" in run.stdout
    run, document = init(coded, *ROLES, "--treated", "placebo")
    assert (document["provenance"]["treatment"]["treated"], "guess" in run.stderr) == (
        "placebo",
        False,
    )


def test_a_numeric_stratum_is_cut_and_reading_options_are_kept(init, frame):
    flags = ["--outcome", "Y", "--treatment", "t", "--stratum", "x", "--set", "data.delimiter=~"]
    _, document = init(frame[["y", "t", "x"]], *flags, sep="~")
    assert [stratum["label"] for stratum in document["results"][0]["strata"]] == ["Q1", "Q2"]
    assert document["provenance"]["quantile_cuts"] == [frame.x.quantile(0.5, "lower")]
    assert document["method"]["propensity"] == "none"


def test_a_config_that_cannot_run_says_so():
    roles = "--outcome re78 --treatment treat --stratum source".split()
    message = invoke("init", ROOT / "sample_data/nsw.csv", *roles).stderr
    assert 'will not run until you edit it, because stratum "cps" has 0 treated' in message


def test_without_flags_it_lists_the_candidates():
    lines = invoke("init", ROOT / "sample_data/nsw.csv").stdout.splitlines()
    rows = {line.split()[0]: line for line in lines}
    assert "treatment" in rows["treat"]
    assert "outcome" in rows["re78"]
    assert "--stratum" in invoke("init", "any.csv", *ROLES[:4], code=2).stderr


def test_the_example_does_not_overwrite_other_files(tmp_path):
    invoke("example", tmp_path)
    invoke("example", tmp_path)
    config = tmp_path / "configs/nsw_cps.yaml"
    assert invoke_json("test", config) == invoke_json("test", ROOT / "configs/nsw_cps.yaml")
    config.write_text("mine")
    invoke("example", tmp_path, code=2)
    assert config.read_text() == "mine"
