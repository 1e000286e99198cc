"""The two promises: a released config gives the same numbers, and a report only ever gains keys."""

import csv
import json
import re
from contextlib import suppress
from functools import cache

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.studies import ROOT, invoke

RELEASED = ROOT / "tests/released"
STUDIES = dict.fromkeys(["nsw", "survey", "small", "scores", "trial"], "test")
STUDIES |= {"design": "fit", "power": "simulate"}
SECOND = ["imputed", "censored", "robust", "counts", "bounds", "merged"]
STUDIES |= {f"second/{name}": "test" for name in SECOND} | {"second/designs": "simulate"}
TABLES = sorted(path.relative_to(RELEASED).as_posix() for path in RELEASED.glob("*/*.csv"))

RUNNING = "--set --json --html --tables --quiet -q --strict --workers --scheduler"
FLAGS = {
    "": "--version --install-completion --show-completion",
    "test": f"{RUNNING} --data --details -d",
    "fit": f"{RUNNING} --data --details -d --weights",
    "simulate": f"{RUNNING} --replications",
    "init": "--outcome --treatment --stratum --treated --control --set",
    "example": "",
    "schema": "",
}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives a folder laid out like the released one, once today's code has run a study into it."""
    folder = tmp_path_factory.mktemp("today")

    @cache
    def after(name):
        flags = ["--json", folder / name / "report.json", "--tables", folder / name]
        flags += ["--weights", folder / name / "weights.csv"] if STUDIES[name] == "fit" else []
        flags += ["--set=test.exact=true"] if name == "second/merged" else []  # see CHANGELOG.md
        invoke(STUDIES[name], RELEASED / f"{name}.yaml", "--quiet", *flags)
        return folder

    return after


@pytest.fixture(scope="module")
def schemas():
    kinds = "config", "report"
    return {kind: Draft202012Validator(json.loads(invoke("schema", kind).stdout)) for kind in kinds}


def read_report(folder, name):
    return json.loads((folder / name / "report.json").read_text(encoding="utf-8"))


def read_table(path):
    def parsed(cell):
        with suppress(ValueError):
            return float(cell)
        return cell or None

    with path.open(encoding="utf-8-sig") as file:
        return [{key: parsed(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def assert_kept(new, old, path):
    """All of `old` is in `new`, which may have more keys and may word its reasons differently."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), path
        for key in old:
            assert_kept(new[key], old[key], f"{path}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for place, both in enumerate(zip(new, old, strict=True)):
            assert_kept(*both, f"{path}[{place}]")
    elif isinstance(old, float):
        floor = 0 if re.search(r"p_value|p_adjusted", path) else 1e-12  # exact balance is round-off
        assert new == pytest.approx(old, rel=1e-9, abs=floor), path
    elif isinstance(old, str) and (path.endswith("reason") or ".undefined." in path):
        assert isinstance(new, str) and new, path
    else:
        assert (new, type(new)) == (old, type(old)), path


@pytest.mark.parametrize("name", STUDIES)
def test_a_report_keeps_every_key_and_value(today, name):
    new, old = read_report(today(name), name), read_report(RELEASED, name)
    for versions in ("hetu", "libraries"):
        assert type(new["provenance"][versions]) is type(old["provenance"].pop(versions))
    del old["warnings"]
    assert_kept(new, old, name)


@pytest.mark.parametrize("name", STUDIES)
def test_released_warnings_are_still_given(today, name):
    def given(folder):
        warnings = read_report(folder, name)["warnings"]
        assert all(warning["message"] for warning in warnings)
        return {(warning["code"], warning["outcome"], warning["stratum"]) for warning in warnings}

    assert given(RELEASED) <= given(today(name))


@pytest.mark.parametrize("table", TABLES)
def test_a_table_keeps_every_column_and_value(today, table):
    written = today(table.split("/")[0])
    new, old = read_table(written / table), read_table(RELEASED / table)
    if table.endswith("global.csv"):
        new = [row for row in new if row["test"] in {each["test"] for each in old}]
    assert_kept(new, old, table)

    def header(folder):
        return set((folder / table).read_text(encoding="utf-8-sig").splitlines()[0].split(","))

    assert header(RELEASED) <= header(written)


@pytest.mark.parametrize("name", STUDIES)
def test_released_configs_and_reports_fit_todays_schemas(schemas, name):
    report = read_report(RELEASED, name)
    schemas["report"].validate(report)
    schemas["config"].validate(report["provenance"]["config"])
    schemas["config"].validate(yaml.safe_load((RELEASED / f"{name}.yaml").read_text()))


@pytest.mark.parametrize("command", FLAGS)
def test_every_released_command_and_flag_exists(command):
    usage = invoke(*command.split(), "-h", env={"COLUMNS": "200"}).stdout
    plain = re.sub(r"\x1b\[[\d;]*m", "", usage)
    listed = re.findall(r"^\W*? (--[\w-]+)(?: +(-\w)\b)?", plain, re.MULTILINE)
    assert {"--help", *FLAGS[command].split()} <= {flag for both in listed for flag in both}


def test_the_second_releases_tables_gain_no_row_and_columns_only_at_the_right(today):
    for name, (count, header) in json.loads((RELEASED / "columns.json").read_text()).items():
        lines = (today(name.split("/")[0]) / name).read_text(encoding="utf-8-sig").splitlines()
        assert len(lines) == count and f"{lines[0]},".startswith(f"{header},"), name
