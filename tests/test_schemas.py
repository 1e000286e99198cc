import json

import numpy as np
import pandas as pd
import pytest
import yaml
from jsonschema import Draft202012Validator

from hetu_cli.simulation import plan
from tests.studies import ROOT, invoke, invoke_json

CONFIGS = sorted((ROOT / "configs").rglob("*.yaml"))


@pytest.fixture(scope="module")
def schemas():
    found = {kind: json.loads(invoke("schema", kind).stdout) for kind in ("config", "report")}
    for schema in found.values():
        Draft202012Validator.check_schema(schema)
    return {kind: Draft202012Validator(schema) for kind, schema in found.items()}


def invented_families(path):
    """The only-child data may not be shipped, so its config is run on rows of the same shape."""
    rng = np.random.default_rng(0)
    spans = {"age": (20, 33), "fage": (45, 70), "mage": (45, 65), "fincome": (0, 90_000)}
    spans |= dict.fromkeys(["onechild", "urban", "gender", "han", "divorce"], (0, 2))
    spans |= dict.fromkeys(["feduy", "meduy", "confidence", "anxiety", "desperation"], (1, 6))
    pd.DataFrame({name: rng.integers(*span, 900) for name, span in spans.items()}).to_csv(path)
    return ["--data", path]


@pytest.mark.long
@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_every_shipped_config_and_its_reports(schemas, tmp_path, monkeypatch, path):
    schemas["config"].validate(yaml.safe_load(path.read_text()))
    runs = [["simulate", path, "--replications=1", "--workers=1"]]
    monkeypatch.setattr("hetu_cli.learning.boosting._SIZES", [2])  # which changes no key
    cells = plan._cells
    monkeypatch.setattr(plan, "_cells", lambda *given: list(cells(*given))[:1])
    if path.parent.name != "simulation":
        data = invented_families(tmp_path / "data.csv") if path.stem == "only_child" else []
        runs = [[command, path, *data] for command in ("test", "fit")]
    for arguments in runs:
        document = invoke_json(*arguments)
        schemas["report"].validate(document)
        schemas["config"].validate(document["provenance"]["config"])


def test_what_init_writes_is_valid(schemas):
    roles = "--outcome re78 --treatment treat --stratum marr".split()
    schemas["config"].validate(
        yaml.safe_load(invoke("init", ROOT / "sample_data/nsw.csv", *roles).stdout)
    )


def test_the_schemas_reject_what_is_wrong(schemas, study):
    config, document = yaml.safe_load(study.read_text()), invoke_json("test", study)
    assert schemas["config"].is_valid(config | {"test": None, "propensity": None})
    for change in [{"triming": {}}, {"test": {"alfa": 1}}, {"missing": "guess"}, {"outcome": None}]:
        assert not schemas["config"].is_valid(config | change)
    document["results"][0]["pairwise"][0]["u"] = "high"
    assert not schemas["report"].is_valid(document)
    del document["results"][0]["pairwise"]
    assert not schemas["report"].is_valid(document)
    assert not schemas["report"].is_valid({})


def test_a_key_keeps_its_description_and_default(schemas):
    schema = schemas["config"].schema
    alpha = schema["$defs"]["Inference"]["properties"]["alpha"]
    assert (alpha["default"], alpha["anyOf"][-1]) == (0.05, {"type": "null"})
    assert schema["properties"]["covariates"]["description"]
