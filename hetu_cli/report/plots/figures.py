"""What all plots share: one style, and the way from a matplotlib figure to inline SVG."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from itertools import takewhile
from typing import Any, BinaryIO, TypeVar

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from hetu_cli.report.text.numbers import printable

Item = TypeVar("Item")

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shape or dash differs too.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#6B7280"
COLOURS = [BLUE, ORANGE, "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"]
ARM_STYLES = [(ORANGE, "-"), (BLUE, "--")]  # the treated, and the controls
MARKERS = "os^DvPX*"
WIDTH = 9.0  # inches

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
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "figure.constrained_layout.wspace": 0.06,
    "legend.frameon": False,
    "lines.markersize": 4.5,
}


@dataclass(frozen=True)
class Plot:
    svg: str

    def with_own_ids(self, number: int) -> str:
        """The SVG with ids that no other plot on the page has."""

        def renamed(tag: re.Match[str]) -> str:
            return re.sub(r'( id="|href="#|url\(#)', rf"\1f{number}", tag[0])

        return re.sub(r"<(?!svg)[^>]*>", renamed, self.svg)


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this, whatever the user's own matplotlib settings are."""
    installed = {font.name for font in fontManager.ttflist}
    family = {"font.family": ["sans-serif", *(name for name in _FALLBACKS if name in installed)]}
    with matplotlib.style.context(["default", _STYLE | family]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def panels(count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes, in rows of `columns` that are each `height` inches tall."""
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel().tolist()
    for spare in axes[count:]:
        spare.set_visible(False)
    return figure, axes[:count]


def add_legend(figure: Figure, axes: Sequence[Any]) -> None:
    """Above the panels, where it covers no data."""
    handles = {line.get_label(): line for a in axes for line in [*a.lines, *a.patches]}
    handles = {label.strip(): line for label, line in handles.items() if label[:1] not in "_"}
    columns = min(len(handles), 4)
    figure.set_figheight(figure.get_figheight() + 0.25 * -(-len(handles) // columns))
    figure.legend(handles.values(), handles, loc="outside upper right", ncols=columns)


def short(label: str, most: int = 30) -> str:
    """Shortened in the middle, since labels tend to differ at their ends."""
    label = printable(label)
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-(most // 2 - 1) :]}"


def title(text: str, width: int) -> str:
    """Whole, since two that were shortened could read alike."""
    return textwrap.fill(printable(text), width)


def shortened(labels: Sequence[str], most: int) -> list[str]:
    """Each as `short` has it; but those that would then read alike show where they differ."""
    found = [short(label, most) for label in labels]
    for text in set(found):
        alike = {label for label, own in zip(labels, found, strict=True) if own == text}
        shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*alike, strict=False))
        start = max(len(list(shared)) - 4, 0)
        if len(alike) > 1:
            found = [
                f"…{printable(label)[start : start + most - 5]}… {sorted(alike).index(label) + 1}"
                if label in alike
                else own
                for label, own in zip(labels, found, strict=True)
            ]
    return found


def in_rows(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """Each row of panels is a figure of its own, so that a printed page can break between them."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def finish(figure: Figure, description: str) -> Plot:
    """SVG for the inside of a page, with a text alternative."""
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    svg = buffer.getvalue()
    start = svg.index("<svg")
    view_box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = svg[svg.index(">", start) + 1 :]
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r"<[^>]*>", lambda tag: _compact(tag[0]), re.sub(r">\n\s*<", "><", body))
    text = escape(printable(description))
    return Plot(f'<svg {view_box} role="img" aria-label="{text}"><title>{text}</title>{body}')


def save(figure: Figure, file: BinaryIO, kind: str) -> bool:
    """As svg, pdf or png, with no date or version in it, so that a rerun gives the same bytes.

    Gives whether the fonts had every character. An SVG leaves that to its viewer.
    """
    unsaid = {"svg": ["Date", "Creator"], "pdf": ["CreationDate", "Creator", "Producer"]}
    dpi = min(300, _MOST_PIXELS / max(figure.get_size_inches()))
    buffer = io.BytesIO()  # a PDF is written with seeks, which a pipe cannot do
    metadata = dict.fromkeys(unsaid.get(kind, ["Software"]))
    with warnings.catch_warnings(record=True, action="always") as given:
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    file.write(buffer.getvalue())
    return kind == "svg" or not any("missing from" in str(each.message) for each in given)


def _compact(tag: str) -> str:
    return re.sub(r"(\.\d\d)\d+", r"\1", " ".join(tag.split()))
