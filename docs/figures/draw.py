"""Redraw the README's forest plot, and simulation.md's plots from the reports in a folder.

Run by `make figures`. Without a folder, it draws only the forest plot. The others are pictures of
the page's plots, which need the Chromium and Playwright that `make test-browser` installs.
"""

import json
import shutil
import sys
from pathlib import Path

from pydantic import TypeAdapter

import hetu_cli
from hetu_cli.report.plots.simulation import qq_plot, rates_plot
from hetu_cli.results.simulation import Cell


def draw(reports, study, plot):
    from playwright.sync_api import sync_playwright

    cells = json.loads((reports / f"{study}.json").read_text())["cells"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1006, "height": 600})
        page.set_content(plot(TypeAdapter(list[Cell]).validate_python(cells)).svg)
        page.locator("svg").screenshot(path=Path(__file__).with_name(f"{study}.png"))


def draw_forest():
    here = Path(__file__).parent
    figure = hetu_cli.analyze(here.parents[1] / "configs/nsw_subgroups.yaml").forest_plot()
    figure.savefig(here / "forest.png", dpi=150, metadata={"Software": None})


if __name__ == "__main__":
    draw_forest()
    for folder in map(Path, sys.argv[1:]):
        draw(folder, "power", rates_plot)
        for name in ("level", "misspecification"):
            draw(folder, name, lambda cells: qq_plot(cells, cells))
