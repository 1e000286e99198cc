"""Whole views of a few studies, against copies that were read and approved.

Other tests check cells and sentences against the numbers. These show any change in wording or
layout. If one is meant, run `make approved` and read the diff.
"""

import os
import re
from functools import cache

import pytest

import hetu_cli
from tests.report.reading import parse_html
from tests.studies import ROOT, invoke

FOLDER = ROOT / "tests/report/approved"
STUDIES = sorted(path.stem for path in FOLDER.glob("*.yaml"))
# The first plot under each of these headings.
PLOTS = {
    "numeric": ["Effect of", "compared", "confounding", "distributions", "balance", "Overlap"],
    "binary": ["Effect of"],
    "censored": ["Effect of", "survival"],
    "arms": ["incidence"],
    "simulation": ["rejects", "uniform"],
}
MANUSCRIPT = {"numeric": "md", "binary": "tex", "censored": "md", "arms": "md"}
COORDINATE = r"-?\d+\.\d\d\b"


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    @cache
    def of(name):
        folder, config = tmp_path_factory.mktemp(name), FOLDER / f"{name}.yaml"
        code, flags = 4 if name == "binary" else 0, ["--html", folder / "page.html"]
        if kind := MANUSCRIPT.get(name):
            flags += ["--table", folder / f"table.{kind}"]
        flags += ["--baseline", folder / f"baseline.{kind}"] if name == "numeric" else []
        runs = [["simulate"]] if name == "simulation" else [["test"], ["fit"], ["test", "-d"]]
        parts = []
        for command, *more in runs:
            run = invoke(command, config, *more, *(() if parts else flags), code=code)
            parts.append(f"$ hetu {' '.join([command, *more])}\n{run.stderr}{run.stdout}")
        parts += [path.read_text("utf-8") for path in sorted(folder.glob(f"*.{kind}"))]
        return parts, (folder / "page.html").read_text("utf-8")

    return of


def approved(name, today):
    if os.environ.get("HETU_APPROVE"):
        (FOLDER / name).write_text(today, "utf-8")
    return (FOLDER / name).read_text("utf-8")


def beyond_the_terminal(html):
    """The page's headings, its plots' descriptions, and what stands under them."""
    for section in parse_html(html).all("main")[0].all("section"):
        yield from (f"## {heading}" for heading in section.texts("h2"))
        for each in section.children:
            if each.tag == "figure":
                yield from each.texts("title")
            elif each.tag == "ol" or section.texts("h2") == ["Assumptions"]:
                yield from each.texts("li")
            elif each.tag == "p" and section.all("h2"):
                yield each.text.replace(hetu_cli.__version__, "VERSION")


@pytest.mark.parametrize("name", STUDIES)
def test_the_words(views, name):
    parts, html = views(name)
    today = "\n".join([*parts, *beyond_the_terminal(html), ""])
    assert today == approved(f"{name}.txt", today)


@pytest.mark.parametrize(("name", "plot"), [(name, p) for name in PLOTS for p in PLOTS[name]])
def test_the_plots(views, name, plot):
    drawn = re.search(rf"(?s)<h2>[^<]*{plot}[^<]*</h2>.*?<svg(.*?</svg>)", views(name)[1])[1]
    today = f'<svg xmlns="http://www.w3.org/2000/svg"{drawn}\n'.replace("><", ">\n<")
    both = today, approved(f"{name}_{plot.split()[0].lower()}.svg", today)
    ours, theirs = (re.sub(COORDINATE, "#", each) for each in both)
    assert ours == theirs
    ours, theirs = (list(map(float, re.findall(COORDINATE, each))) for each in both)
    assert ours == pytest.approx(theirs, abs=0.011)  # the last digit may round either way
