"""A small invented study, and ways to run it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import hetu_cli
from hetu_cli.cli import app
from hetu_cli.config.loader import load_analysis

ROOT = Path(__file__).parents[1]
HETU = [sys.executable, "-m", "hetu_cli"]
CONFIG = {"outcome": "y", "treatment": "t", "stratum": "s", "covariates": ["x", "z"]}


def make_frame(rows=80, strata="abc", seed=0):
    """`rows` in each stratum. x and z confound; the effect grows from stratum to stratum."""
    rng = np.random.default_rng(seed)
    size = rows * len(strata)
    place = rng.permutation(np.arange(size) % len(strata))
    x, z = rng.normal(size=size).round(3), rng.integers(20, 60, size)
    t = (rng.random(size) < 1 / (1 + np.exp(-0.7 * x - 0.02 * (z - 40)))).astype(int)
    y = (x + 0.02 * z + t * (1 + 0.4 * place) + rng.standard_t(5, size)).round(2)
    return pd.DataFrame({"y": y, "t": t, "s": np.array(list(strata))[place], "x": x, "z": z})


def small_frame(strata="ab", rows=24, seed=3):
    """Few enough rows to differentiate by, with sampling weights v and clusters c."""
    frame, rng = make_frame(rows, strata, seed), np.random.default_rng(1)
    size = len(frame)
    return frame.assign(y=frame.y.round(1), v=rng.uniform(0.5, 3, size), c=np.arange(size) % 12)


def study_of(*flags, **settings):
    return load_analysis(CONFIG | settings, flags, has_frame=True)


def report(data, **settings):
    """The report as a dict, from a DataFrame or a file."""
    if isinstance(data, pd.DataFrame):
        return hetu_cli.analyze(CONFIG | settings, data).to_dict()
    options = {"path": data} | settings.pop("options", {})
    return hetu_cli.analyze(CONFIG | settings | {"data": options}).to_dict()


def result(data, **settings):
    return report(data, **settings)["results"][0]


def error_of(call, *given, **settings):
    with pytest.raises(hetu_cli.HetuError) as caught:
        call(*given, **settings)
    return caught.value


def refusal(data, code, *words, **settings):
    """Assert that the analysis stops with this exit code, and a message with these words."""
    message = str(error := error_of(report, data, **settings))
    assert error.exit_code == code, message
    assert all(word in message for word in words), message


def warnings_of(document, code):
    return [warning for warning in document["warnings"] if warning["code"] == code]


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def tests_of(found):
    """What must not depend on units, spellings or the order of rows."""
    pairs = [[pair[key] for key in ("u", "se", "p_adjusted")] for pair in found["pairwise"]]
    effects = [[s["mann_whitney"]["u"], s["mann_whitney"]["se"]] for s in found["strata"]]
    return [found["global"]["p_value"], found["mean_test"]["p_value"], pairs, effects]


tests_of.__test__ = False


def assert_close(actual, expected, tolerance=1e-9, path="report"):
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys(), path
        for key in expected:
            assert_close(actual[key], expected[key], tolerance, f"{path}.{key}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for index, pair in enumerate(zip(actual, expected, strict=True)):
            assert_close(*pair, tolerance, f"{path}[{index}]")
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=tolerance, abs=tolerance / 100), path
    else:
        assert actual == expected, path


def invoke(*arguments, code=0, **options):
    """Run the command in this process."""
    run = CliRunner().invoke(app, list(map(str, arguments)), **options)
    assert run.exit_code == code, run.output
    return run


def invoke_json(*arguments):
    return json.loads(invoke(*arguments, "--json", "-").stdout, parse_constant=pytest.fail)


def spawn(*arguments, **options):
    """Run the command as a process of its own."""
    command = [*HETU, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
