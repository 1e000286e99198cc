"""The manual's commands and configs run, and its reference is complete."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from hetu_cli.simulation.plan import load_plan
from tests.studies import ROOT, invoke

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BRIEFLY = ["--workers=1", "--replications=2"]
RECIPES = dict(
    re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/recipes.md").read_text())
)


def blocks(name):
    return fenced((ROOT / name).read_text())


def fenced(text):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("sample_data", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def follow(steps):
    """Do as a reader would, but in this process. Returns the lines that the commands printed."""
    printed, names = [], {}
    for kind, text in steps:
        if kind == "yaml":
            Path("study.yaml").write_text(text)
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            printed += [line for command in text.splitlines() for line in shell(command)]
    return printed


def shell(command):
    command, _, target = command.partition(" > ")
    program, *arguments = shlex.split(command)
    if program == "cd":
        os.chdir(*arguments)
        return []
    assert program == "hetu"
    shown = invoke(*arguments, *BRIEFLY * (arguments[0] == "simulate")).stdout
    if target:
        Path(target).write_text(shown)
    return shown.splitlines()


def assert_excerpt(steps, printed):
    assert dict(steps)["output"] in "\n".join([*printed, ""])


@pytest.mark.parametrize(
    ("page", "files"),
    [
        ("README.md", ["report.html", "forest.pdf", "subgroups.docx", "table1.docx"]),
        ("docs/tutorial.md", ["nsw/report.html", "nsw/weights.csv", "nsw/power.html"]),
        ("docs/python.md", ["report.json", "subgroups.md"]),
    ],
)
def test_a_pages_commands_run_in_order(checkout, page, files):
    follow(blocks(page))
    assert all((checkout / name).stat().st_size for name in files)


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_prints_what_it_shows_and_states_its_assumptions(checkout, name):
    steps = fenced(RECIPES[name])
    assert_excerpt(steps, follow(steps))
    assert "**Assumes**" in RECIPES[name]


def test_the_readme_shows_real_output():
    printed = invoke("test", ROOT / "configs/nsw.yaml").stdout.splitlines()
    assert_excerpt(blocks("README.md"), printed)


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
    codes = set(re.findall(r'(?:[Nn]otice\(|yield \(?|append\(\()\s*"([a-z_]+)",', source))
    table = (ROOT / "docs/warnings.md").read_text()
    assert codes == set(re.findall(r"(?m)^\| `(\w+)`", table))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
