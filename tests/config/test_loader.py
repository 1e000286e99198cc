import pytest
import yaml

import hetu_cli
from hetu_cli.config.loader import load_analysis
from hetu_cli.errors import ConfigError
from tests.studies import CONFIG, assert_close, invoke, invoke_json, refusal, result

BASE = "data: data.csv\noutcome: y\ntreatment: t\nstratum: s\ncovariates: [x, z]\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *settings):
        (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_analysis(tmp_path / "c.yaml", settings)

    return load


def test_scalars_mean_what_the_user_meant(load):
    config = load(
        "data: {path: d.csv, na_values: [NULL, -99, ~]}\noutcome: 010\ncovariates: [on, 1.10]\n"
        "treatment: {column: t, treated: yes}\ntrimming: {threshold: 1e-3}\n"
        "stratum: {groups: {NO: x > 0, 010: x < 0, null: x == 0}}\n"
        "test: {seed: 010, adjust_outcome: yes}\n"
        "cluster:\npropensity: ~ `on`\n"
    ).config
    assert (config.outcome, config.covariates) == (["010"], ["on", "1.10"])
    assert (config.treatment.treated, config.trimming.threshold) == ("yes", 0.001)
    assert list(config.stratum.groups) == ["NO", "010", "null"]
    assert (config.test.seed, config.test.adjust_outcome, config.cluster) == (10, True, None)
    assert config.data.na_values == ["NULL", "-99", "~"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_newlines(load, encoding, newline):
    text = BASE + "derive:\n  âge: >\n    z +\n    1\n"
    assert load(text.replace("\n", newline).encode(encoding)).config == load(text).config


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("outcome: z", ['"outcome"', "twice", "line 2", "line 6"]),
        ("triming: {}", ["triming", "line 6", '"trimming"']),
        ("test:\n  alfa: 0.1", ["test.alfa", "line 7", '"alpha"']),
        ("test: {p_adjust: sidak}", ["holm", '"sidak"']),
        ("trimming: {threshold: 5%}", ["trimming.threshold", "optimal"]),
        ("filter: [max(x, z) > 0]", ["line 6", "a comma ends", "quotes"]),
        ("filter: !is_missing(x)", ["line 6", "quotes"]),
        ("filter: ! x > 0", ["line 6", "quotes"]),
        ("filter: !!python/object/apply:os.getcwd []", ["Tags are not allowed"]),
        ("test:\n\talpha: 0.1", ["line 7", "tab"]),
        ('output: {json: "C:\\Users\\r.json"}', ["forward slashes"]),
        ("---\nh: att", ["several"]),
        ("propensity: none\ntrimming: {overlap: both}", ["propensity is none"]),
        ("propensity: {score: e}\ntest: {adjust_outcome: true}", ["supplied scores"]),
        ("derive: " + "[" * 21 + "]" * 21, ["20 deep"]),
        ("# " + "x" * 2**20, ["1 MB"]),
    ],
    ids=lambda each: str(each)[:24],
)
def test_mistakes_are_named(load, extra, words):
    with pytest.raises(ConfigError) as caught:
        load(BASE + extra)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize("key", ["data", *CONFIG])
def test_required_keys(load, key):
    with pytest.raises(ConfigError, match=key):
        load("".join(line for line in BASE.splitlines(True) if not line.startswith(key)))


def test_a_formula_for_no_stratum_is_refused_with_its_line(study):
    study.write_text(study.read_text() + "propensity:\n  by_stratum:\n    bb: x\n")
    message = invoke("test", study, code=2).stderr
    assert "line 8" in message
    assert 'Did you mean "b"' in message


def test_a_stratum_needs_some_formula(frame):
    refusal(frame, 2, '"b"', "no propensity", covariates=[], propensity={"by_stratum": {"a": "x"}})


def test_set_overrides_keys_and_expands_shorthands(load):
    settings = [
        "data.delimiter=;",
        "treatment.treated=1",
        "covariates=[x]",
        "filter=s == 'a'",
        "h=att",
    ]
    config = load(BASE, *settings, "propensity.by_stratum.1.5=x + z", "h=").config
    assert (config.data.path, config.data.delimiter) == ("data.csv", ";")
    assert (config.treatment.column, config.treatment.treated) == ("t", "1")
    assert (config.covariates, config.filter, config.h) == (["x"], ["s == 'a'"], "ate")
    assert config.propensity.by_stratum == {"1.5": "x + z"}
    for setting in ("h", "test.alfa=1"):
        with pytest.raises(ConfigError, match="--set"):
            load(BASE, setting)


def test_paths_start_at_the_config_or_for_flags_at_the_current_folder(study, monkeypatch):
    elsewhere = study.parent / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    study.write_text(study.read_text() + "output: {json: out/r.json}\n")
    invoke("test", study, "--tables", "tables")
    assert (study.parent / "out/r.json").exists()
    assert (elsewhere / "tables/global.csv").exists()
    (study.parent / "data.csv").rename("moved.csv")
    invoke("test", study, "--data", "moved.csv")
    invoke("test", study, "--set", "data=moved.csv")
    assert "does not exist" in invoke("test", study, code=3).stderr


def test_the_recorded_config_runs_again(study):
    first = invoke_json("test", study, "--set", "trimming.threshold=optimal")
    study.write_text(yaml.safe_dump(first["provenance"]["config"]))
    assert invoke_json("test", study) == first


def test_analyze_takes_a_path_or_a_mapping_and_a_frame(study, frame):
    expected = invoke_json("test", study)
    assert hetu_cli.analyze(study).to_dict() == expected
    assert_close(hetu_cli.analyze(str(study), frame).to_dict()["results"], expected["results"])
    typed = result(frame, treatment={"column": "t", "treated": 1}, test={"alpha": 0.05}, h=1)
    assert_close(typed["global"], expected["results"][0]["global"])
    loop = {}
    loop["derive"] = loop
    for config, data in [(loop, frame), (3, frame), (CONFIG, [1, 2]), (CONFIG, None)]:
        with pytest.raises(hetu_cli.HetuError):
            hetu_cli.analyze(config, data)


def test_a_flag_that_labels_a_level_keeps_the_columns_label():
    given = CONFIG | {"labels": {"s": "Site"}}
    label = load_analysis(given, ["labels.s.levels.a=North"], has_frame=True).config.labels["s"]
    assert (label.name, label.levels) == ("Site", {"a": "North"})


@pytest.mark.parametrize("name", ["<30", "floats"])
def test_an_error_names_a_group_whatever_it_is_called(name):
    groups = {name: ["z < 30"], "rest": "z >= 30"}
    with pytest.raises(ConfigError, match=f"stratum.groups.{name} must be text"):
        load_analysis(CONFIG | {"stratum": {"groups": groups}}, has_frame=True)
