"""The forest plot as a matplotlib figure, and as a file. Nothing else imports matplotlib."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import accumulate
from typing import Any

import matplotlib.style
from matplotlib.backend_bases import get_registered_canvas_class
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator, NullLocator

from hetu_cli.report.plots.forest import MARGIN, PANEL, SIZE, SMALL, Forest
from hetu_cli.report.plots.svg import GREY
from hetu_cli.report.tables.model import Table

_MARKERS = {"square": "s", "left": "<", "right": ">"}
_MOST_PIXELS = 30_000  # along one side
# For the scripts that DejaVu lacks, whichever of these is installed.
_FALLBACKS = [
    *["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "PingFang SC"],
    *["Hiragino Sans", "Arial Unicode MS", "Noto Sans Devanagari", "Noto Sans Thai"],
]

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "hetu",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "lines.markersize": 4.5,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this, whatever the user's own matplotlib settings are."""
    installed = {font.name for font in fontManager.ttflist}
    family = {"font.family": ["sans-serif", *(name for name in _FALLBACKS if name in installed)]}
    with matplotlib.style.context(["default", _STYLE | family]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def forest_figure(tables: Sequence[Table]) -> Figure:
    """A plot for each table, one under another."""
    forests = [Forest(table, _width_of, with_notes=True) for table in tables]
    width = max(forest.width for forest in forests)
    figure = Figure(figsize=(width, sum(forest.height for forest in forests)))
    for forest, top in zip(
        forests, accumulate((b.height for b in forests), initial=0.0), strict=False
    ):
        _draw(figure, forest, figure.get_figheight() - top)
    return figure


def prepare(kind: str) -> None:
    """Import what matplotlib would otherwise import as it saves."""
    get_registered_canvas_class(kind)


def forest_file(tables: Sequence[Table], kind: str) -> tuple[bytes, bool]:
    """As svg, pdf or png, with no date or version in it, so that a rerun gives the same bytes.

    Also gives whether the fonts had every character. An SVG leaves that to its viewer.
    """
    unsaid = {"svg": ["Date", "Creator"], "pdf": ["CreationDate", "Creator", "Producer"]}
    metadata, file = dict.fromkeys(unsaid.get(kind, ["Software"])), io.BytesIO()
    # Pillow's usual level takes half as long again, to save a twelfth of the size.
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 1}} if kind == "png" else {}
    with styled():
        figure = forest_figure(tables)
        dpi = min(300, _MOST_PIXELS / max(figure.get_size_inches()))
        with warnings.catch_warnings(record=True, action="always") as given:
            figure.savefig(file, format=kind, dpi=dpi, metadata=metadata, **options)
    lacking = any("missing from" in str(each.message) for each in given)
    return file.getvalue(), kind == "svg" or not lacking


@cache
def _width_of(text: str, size: float, bold: bool) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    widths = (text_to_path.get_text_width_height_descent(s, font, False) for s in text.split("\n"))
    return max(float(width) for width, _, _ in widths)


def _draw(figure: Figure, forest: Forest, base: float) -> None:
    """Down from `base`, which is in inches above the figure's bottom."""
    inches, edges = figure.dpi_scale_trans, forest.edges

    def write(x: float, y: float, text: str, **style: Any) -> None:
        if text:
            figure.text(x, base - y, text, transform=inches, **style)

    write(MARGIN, MARGIN, forest.title, va="top", size=SIZE + 1.5, weight="bold")
    write(MARGIN, forest.foot, forest.note, va="top", size=SMALL, color="#374151")
    for x, y, text, align, weight, slant in forest.words():
        write(x, y, text, va="center", size=SIZE, ha=align, weight=weight, style=slant)
    for y, *ends in forest.rules():
        figure.add_artist(Line2D(ends, [base - y] * 2, color=GREY, linewidth=0.7, transform=inches))
    for left, top, right, bottom, colour in forest.bands():
        band = Rectangle((left, base - bottom), right - left, bottom - top)
        figure.add_artist(band).set(color=colour, linewidth=0, transform=inches, zorder=-1)
    width, height = figure.get_size_inches()
    box = forest.panel_left / width, (base - edges[-1]) / height, PANEL / width
    _panel(figure.add_axes((*box, (edges[-1] - edges[0]) / height)), forest)


def _panel(axes: Any, forest: Forest) -> None:
    panel, is_log = forest.panel(), forest.axis.is_log
    low, high = panel.x.start, panel.x.end
    axes.set(xscale="log" if is_log else "linear", xlim=(low, high), facecolor="none")
    axes.set(ylim=(panel.y.start, panel.y.end), yticks=[])
    for x, y, style in panel.series:
        if style.dashes:
            axes.axvline(x, color=style.colour, linestyle=":", linewidth=style.width)
        elif style.marker:
            marker = _MARKERS[style.marker]
            axes.plot(x, y, marker, color=style.colour, clip_on=style.marker == "square")
        else:
            (axes.fill if style.fill else axes.plot)(
                x, y, color=style.colour, linewidth=style.width
            )
    axes.spines["left"].set_visible(False)
    if panel.x.ticks is not None:
        axes.set_xticks([tick for tick, _ in panel.x.ticks], [text for _, text in panel.x.ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
        if max(-low, high) < 1e6 and high - low > 100:
            axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(labelsize=SMALL)
    axes.set_xlabel(forest.label, size=SMALL, labelpad=2)
