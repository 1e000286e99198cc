"""Redraw the plots of simulation.md from the reports in a folder. Run by `make figures`."""

import json
import sys
from pathlib import Path

from pydantic import TypeAdapter

from hetu_cli.report.figures import styled
from hetu_cli.report.simulation_plots import qq_figure, rates_figure
from hetu_cli.results.simulation import Cell


def draw(reports, study, plot):
    cells = json.loads((reports / f"{study}.json").read_text())["cells"]
    with styled():
        figure = plot(TypeAdapter(list[Cell]).validate_python(cells))
        figure.savefig(
            Path(__file__).with_name(f"{study}.png"), dpi=110, metadata={"Software": None}
        )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    draw(folder, "power", rates_figure)
    for name in ("level", "misspecification"):
        draw(folder, name, lambda cells: qq_figure(cells, cells))
