"""Redraw the README's forest plot, and simulation.md's plots from the reports in a folder.

Run by `make figures`. Without a folder, it draws only the forest plot.
"""

import json
import sys
from pathlib import Path

from pydantic import TypeAdapter

import hetu_cli
from hetu_cli.report.plots.figures import styled
from hetu_cli.report.plots.simulation import qq_figure, rates_figure
from hetu_cli.results.simulation import Cell


def draw(reports, study, plot):
    cells = json.loads((reports / f"{study}.json").read_text())["cells"]
    with styled():
        figure = plot(TypeAdapter(list[Cell]).validate_python(cells))
        figure.savefig(
            Path(__file__).with_name(f"{study}.png"), dpi=110, metadata={"Software": None}
        )


def draw_forest():
    here = Path(__file__).parent
    figure = hetu_cli.analyze(here.parents[1] / "configs/nsw_subgroups.yaml").forest_plot()
    figure.savefig(here / "forest.png", dpi=150, metadata={"Software": None})


if __name__ == "__main__":
    draw_forest()
    for folder in map(Path, sys.argv[1:]):
        draw(folder, "power", rates_figure)
        for name in ("level", "misspecification"):
            draw(folder, name, lambda cells: qq_figure(cells, cells))
