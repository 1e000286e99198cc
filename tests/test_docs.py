"""The manual's commands and configs run, and its reference is complete."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hetu_cli.simulation.plan import load_plan
from tests.studies import ROOT, invoke

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(name):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / name).read_text())


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_pages_commands_run_in_order(page, tmp_path):
    steps = {
        "sh": "{}",
        "yaml": "cat > study.yaml <<'END'\n{}END\n",
        "python": "python - <<'END'\n{}END\n",
    }
    script = "".join(steps[kind].format(text) for kind, text in blocks(page) if kind in steps)
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert list(tmp_path.rglob("report.html"))


def test_the_readme_shows_real_output():
    printed = invoke("test", ROOT / "configs/nsw_cps.yaml").stdout.splitlines()
    assert set(dict(blocks("README.md"))["output"].splitlines()) <= set(printed)


def test_the_references_configs_run(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(dict(blocks("docs/config.md"))["yaml"])
    invoke("test", path, "--data", ROOT / "sample_data/nsw.csv")
    path.write_text(dict(blocks("docs/simulation.md"))["yaml"])
    assert len(load_plan(path).worlds) == 4


@pytest.mark.parametrize(
    ("kind", "pages"),
    [("config", ["config", "simulation", "data"]), ("report", ["report", "data"])],
)
def test_every_key_is_documented(kind, pages):
    text = " ".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    definitions = json.loads(invoke("schema", kind).stdout)["$defs"].values()
    keys = {key for definition in definitions for key in definition["properties"]}
    assert keys - set(re.findall(r"\w+", text)) == set()


def test_every_warning_code_is_documented():
    source = "".join(path.read_text() for path in (ROOT / "hetu_cli").rglob("*.py"))
    codes = set(re.findall(r'(?:Notice\(|yield \(?|append\(\()\s*"([a-z_]+)",', source))
    table = (ROOT / "docs/results.md").read_text().partition("## Warnings")[2]
    assert codes == set(re.findall(r"(?m)^\| `(\w+)`", table))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
