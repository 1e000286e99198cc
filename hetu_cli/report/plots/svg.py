"""Text, lines and marks as SVG for the inside of a page. Lengths are points from the top left."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

from hetu_cli.report.plots.lettering import line_count
from hetu_cli.report.text.numbers import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shape or dash differs too.
BLUE, ORANGE, GREY, BLACK = "#0072b2", "#d55e00", "#6b7280", "#000000"
COLOURS = [BLUE, ORANGE, "#009e73", BLACK, "#cc79a7", "#e69f00", "#56b4e9"]
SIZE, LEADING = 9.0, 1.2

# Each is a path from its own centre.
_RING = "m-{0} 0a{0} {0} 0 1 0 {1} 0a{0} {0} 0 1 0-{1} 0z"
MARKERS = {
    "circle": _RING.format(2, 4),
    "square": "m-2.2-2.2h4.4v4.4h-4.4z",
    "up": "m0-2.4l2.2 4.4h-4.4z",
    "diamond": "m0-3l3 3-3 3-3-3z",
    "down": "m0 2.4l2.2-4.4h-4.4z",
    "plus": "m-2.6 0h5.2m-2.6-2.6v5.2",
    "cross": "m-2-2l4 4m0-4l-4 4",
    "left": "m-2.4 0l4.4 2.2v-4.4z",
    "right": "m2.4 0l-4.4 2.2v-4.4z",
    "dot": _RING.format(0.8, 1.6),
}

Points = Iterable[tuple[float, float]]


@dataclass(frozen=True)
class Plot:
    svg: str


@dataclass(frozen=True)
class Style:
    colour: str
    width: float = 1.0  # of the line, if there is to be one
    dashes: str = ""
    marker: str = ""
    fill: str = ""  # of the markers, if not the colour; without markers, of the area
    label: str = ""  # in the legend


DOTTED = Style(GREY, dashes="1 1.65")


def picture(width: float, height: float, parts: Iterable[str], description: str) -> Plot:
    """With a text alternative, and with no ids, which two plots on a page might share."""
    said = escape(printable(description))
    return Plot(
        f'<svg viewBox="0 0 {width:.2f} {height:.2f}" role="img" aria-label="{said}" '
        f'font-family="DejaVu Sans, Verdana, sans-serif" text-rendering="geometricPrecision">'
        f"<title>{said}</title>{''.join(parts)}</svg>"
    )


def group(role: str, parts: Iterable[str]) -> str:
    return f'<g class="{role}">{"".join(parts)}</g>'


def text(
    x: float, y: float, words: str, anchor: str = "start", size: float = SIZE, **more: str
) -> str:
    """Its lines are centred on the height `y`. `more` are attributes, with _ for -."""
    first = y + size * (0.35 - LEADING * (line_count(words) - 1) / 2)
    attributes = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in more.items())
    return "".join(
        f'<text x="{x:.2f}" y="{first + k * size * LEADING:.2f}" font-size="{size:.3g}" '
        f'text-anchor="{anchor}"{attributes}>{escape(printable(line))}</text>'
        for k, line in enumerate(words.split("\n"))
        if line
    )


def shape(points: Points, style: Style) -> str:
    """The line through the points or the area inside them, and a marker on each."""
    places, colour, drawn = [f"{x:.2f} {y:.2f}" for x, y in points], style.colour, ""
    area = "" if style.marker else style.fill
    if places[1:] and (style.width or area):
        dashes = f' stroke-dasharray="{style.dashes}"' if style.dashes else ""
        drawn += (
            f'<path d="M{" ".join(places)}{"z" if area else ""}" fill="{area or "none"}" '
            f'stroke="{colour}" stroke-width="{style.width:g}"{dashes}/>'
        )
    if places and style.marker:
        marks = "".join(f"M{place}{MARKERS[style.marker]}" for place in places)
        drawn += (
            f'<path class="marks" d="{marks}" fill="{style.fill or colour}" stroke="{colour}"/>'
        )
    return drawn


def box(left: float, top: float, right: float, bottom: float, colour: str) -> str:
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    return shape(corners, Style(colour, 0, fill=colour))
