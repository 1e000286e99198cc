import json

import numpy as np
import pandas as pd
import pytest

from tests.studies import invoke, invoke_json

SETTINGS = ["--set", "trimming.overlap=both", "--set", "filter=z > 22", "--set", "h=att"]


@pytest.fixture
def frame(frame):
    return frame.assign(y=frame.y.mask(frame.index % 31 == 0), w=frame.y, v=5 + frame.index % 4)


@pytest.mark.parametrize("name", ["weights.csv", "weights.parquet"])
@pytest.mark.parametrize("extra", [[], ["--set", "sampling_weight=v"]])
def test_exported_weights_give_the_reports_mean_differences(study, frame, name, extra):
    path = study.with_name(name)
    invoke("fit", study, *SETTINGS, *extra, "--weights", path)
    weights = pd.read_csv(path) if name.endswith("csv") else pd.read_parquet(path)
    assert list(weights.row) == list(range(1, len(frame) + 1))
    kept = frame.join(weights).query("kept")
    means = (kept.y * kept.weight).groupby([kept.stratum, kept.t]).sum()
    means /= kept.groupby(["stratum", "t"]).weight.sum()
    found = invoke_json("test", study, *SETTINGS, *extra)["results"][0]
    for stratum in found["strata"]:
        difference = means[stratum["label"], 1] - means[stratum["label"], 0]
        assert difference == pytest.approx(stratum["mean_difference"]["estimate"], rel=1e-12)
    odds = np.where(kept.treated, 1, kept.score / (1 - kept.score))
    assert list(kept.weight) == pytest.approx(list(odds * (kept.v if extra else 1)))
    assert weights.reason.value_counts().to_dict() == {
        "filter: z > 22": found["rows"]["filtered"],
        "missing value": found["rows"]["missing"],
        "trimmed": found["rows"]["trimmed"],
    }


def test_outcomes_with_different_rows_get_a_block_each(study, frame):
    invoke("fit", study, "--set", "outcome=[y, w]", "--weights", study.with_name("w.csv"))
    kept = pd.read_csv(study.with_name("w.csv")).groupby("outcome").kept.sum()
    assert kept.to_dict() == {"y": frame.y.count(), "w": len(frame)}


def test_fit_shows_the_design_of_test_and_nothing_of_the_outcome(study, frame):
    def everything():
        page, report = study.with_name("fit.html"), study.with_name("fit.json")
        shown = invoke("fit", study, "--details", "--html", page, "--json", report).stdout
        document = json.loads(report.read_text())
        digest = document["provenance"]["data_sha256"]
        return shown, page.read_text().replace(digest, ""), document["results"]

    before, tested = everything(), invoke_json("test", study)["results"][0]
    for design, stratum in zip(before[2][0]["strata"], tested["strata"], strict=True):
        assert design.items() < stratum.items()
    frame.assign(y=frame.y**2 + 100).to_csv(study.with_name("data.csv"), index=False)
    assert everything() == before


def test_fit_leaves_the_configs_outputs_alone(study):
    invoke("fit", study, "--set", f"output.json={study.with_name('result.json')}")
    assert not study.with_name("result.json").exists()
