"""The Python functions give what the commands give."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import hetu_cli
from tests.report import reading
from tests.studies import CONFIG, invoke, invoke_json


@pytest.fixture
def plan(tmp_path):
    path = tmp_path / "plan.yaml"
    path.write_text(json.dumps(reading.PLANNING | {"replications": 3}))
    return path


@pytest.mark.parametrize(
    ("command", "function"), [("test", "analyze"), ("fit", "fit"), ("simulate", "simulate")]
)
def test_a_function_gives_its_commands_report_page_and_tables(
    study, plan, command, function, monkeypatch
):
    monkeypatch.setattr("hetu_cli.run.local.available_cores", lambda: 2)
    config, folder = plan if command == "simulate" else study, study.parent
    report = getattr(hetu_cli, function)(config)
    flags = "--workers=1", "--tables", folder / "shell", "--html", folder / "page.html"
    assert report.to_dict() == invoke_json(command, config, *flags)
    assert report.to_html() == (folder / "page.html").read_text("utf-8")
    report.save(tables=folder / "python", json=folder / "report.json", html=folder / "saved.html")
    assert (folder / "saved.html").read_bytes() == (folder / "page.html").read_bytes()
    assert json.loads((folder / "report.json").read_text()) == report.to_dict()
    assert {path.stem for path in (folder / "shell").iterdir()} == set(report.table_names)
    for name in report.table_names:
        path = folder / f"shell/{name}.csv"
        assert path.read_bytes() == (folder / f"python/{name}.csv").read_bytes()
        written, table = pd.read_csv(path, engine="pyarrow"), report.table(name)
        written = written.astype(
            {"treated": str} if written.get("treated") is not None and name != "trimmed" else {}
        )
        assert list(table) == list(written)
        for column in written.dropna(axis=1, how="all"):
            assert table[column].dropna().tolist() == written[column].dropna().tolist()
    assert repr(report).endswith(invoke(command, config, "--workers=1").stdout)
    assert "<table>" in report._repr_html_()
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


def test_a_table_keeps_labels_exactly_and_a_wrong_name_gets_the_right_one(frame):
    report = hetu_cli.analyze(CONFIG, frame.assign(s="=" + frame.s))
    assert isinstance(report.results[0].covariance, np.ndarray)
    assert list(report.table("subgroups").stratum) == ["=a", "=b", "=c"]
    with pytest.raises(hetu_cli.HetuError, match='Did you mean "subgroups"'):
        report.table("subgroup")


@pytest.mark.parametrize("function", [hetu_cli.analyze, hetu_cli.fit])
def test_saving_spares_the_data_and_the_config_from_any_folder(study, function, monkeypatch):
    monkeypatch.chdir(study.parent)
    report = function(study.name)
    monkeypatch.chdir(study.parents[1])
    for path in (study, study.with_name("data.csv")):
        with pytest.raises(hetu_cli.HetuError, match="would overwrite"):
            report.save(json=path)
    report.save(baseline=study.with_name("table1.md"))
    assert "| x" in study.with_name("table1.md").read_text("utf-8")


@pytest.mark.parametrize("index", ["names", "repeated", "levels"])
def test_weights_are_on_the_index_of_the_frame(frame, index):
    frame.loc[5, "y"] = np.nan
    frame.index = {
        "names": pd.Index([f"id{999 - k}" for k in frame.index], name="id"),
        "repeated": frame.index % 7,
        "levels": pd.MultiIndex.from_arrays([frame.z, frame.index[::-1]]),
    }[index]
    config = CONFIG | {"filter": "z < 55", "trimming": {"threshold": 0.2}}
    weights = hetu_cli.fit(config, frame).weights
    pd.testing.assert_index_equal(weights.index, frame.index)
    assert not weights.kept[((frame.z >= 55) | frame.y.isna()).to_numpy()].any()
    rows = frame.assign(weight=weights.weight)[weights.kept.to_numpy()]
    for stratum in hetu_cli.analyze(config, frame).results[0].strata:
        arms = (rows[(rows.s == stratum.label) & (rows.t == arm)] for arm in (1, 0))
        treated, control = (np.average(arm.y, weights=arm.weight) for arm in arms)
        assert treated - control == pytest.approx(stratum.mean_difference.estimate)


def test_each_block_of_weights_is_on_the_index(frame):
    frame = frame.assign(old=frame.z > 40, w=frame.y.where(frame.index > 9)).set_index(-frame.index)
    config = CONFIG | {"outcome": ["y", "w"], "stratum": {"each": ["s", "old"]}}
    blocks = hetu_cli.fit(config, frame).weights.groupby(["outcome", "stratified_by"])
    assert len(blocks) == 4
    for (outcome, by), block in blocks:
        alone = hetu_cli.fit(CONFIG | {"outcome": outcome, "stratum": by}, frame).weights
        pd.testing.assert_series_equal(block.weight, alone.weight)


def test_weights_from_a_file_line_up_with_it_as_pandas_reads_it(study, frame):
    weights = hetu_cli.fit(study).weights
    assert (weights.treated == frame.t).all()


def test_simulate_starts_no_process_and_so_needs_no_main_guard(plan, monkeypatch):
    monkeypatch.setattr("multiprocessing.process.BaseProcess.start", pytest.fail)
    report = hetu_cli.simulate(plan, replications=2)
    assert [len(cell.tests["plain"].p_values) for cell in report.cells] == [2, 2]


def test_bad_input_raises_the_public_error(plan):
    assert set(hetu_cli.__all__) == {"HetuError", "__version__", "analyze", "fit", "simulate"}
    with pytest.raises(hetu_cli.HetuError, match="replications"):
        hetu_cli.simulate(plan, replications=0)
    with pytest.raises(hetu_cli.HetuError, match="simulation config"):
        hetu_cli.fit(plan)
