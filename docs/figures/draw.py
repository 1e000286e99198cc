"""Redraw simulation.md's plots from the reports in a folder, for `make figures`.

They are pictures of the page's plots, and need the Chromium that `make test-browser` installs.
"""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright
from pydantic import TypeAdapter

from hetu_cli.report.plots.simulation import qq_plot, rates_plot
from hetu_cli.results.simulation import Cell


def draw(reports, study, plot):
    cells = json.loads((reports / f"{study}.json").read_text())["cells"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1006, "height": 600})
        page.set_content(plot(TypeAdapter(list[Cell]).validate_python(cells)).svg)
        page.locator("svg").screenshot(path=Path(__file__).with_name(f"{study}.png"))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    draw(folder, "power", rates_plot)
    for name in ("level", "misspecification"):
        draw(folder, name, lambda cells: qq_plot(cells, cells))
