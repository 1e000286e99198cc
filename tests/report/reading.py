"""Run hetu, and read its terminal output, page, plots and CSV files back as a user would."""

import csv
import json
import re
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from tests.studies import invoke, make_frame

NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"


def assert_shows(text, *values, unit=None):
    """The numbers in `text` are `values`, correctly rounded, and to at least this `unit`."""
    printed = [Decimal(number.replace(",", "")) for number in re.findall(NUMBER, text)]
    assert len(printed) == len(values), (text, values)
    for number, value in zip(printed, values, strict=True):
        last_place = 10.0 ** number.as_tuple().exponent
        assert abs(float(number) - value) <= 0.500001 * last_place, (text, values)
        if float(number) != value:
            assert last_place <= (unit or max(0.01, abs(value) / 100)), (text, values)


def assert_shows_p(text, p):
    assert_shows(text, p, unit=min(p / 9, 0.001))


def assert_says(text, sentence, *values, unit=None):
    """`text` has this sentence, with each # standing for the next of `values`."""
    found = re.search(f"({NUMBER})".join(map(re.escape, sentence.split("#"))), text)
    assert found, f"{sentence!r} is not in {text!r}"
    assert_shows(" ".join(found.groups()), *values, unit=unit)


@dataclass
class Table:
    rows: list  # each maps header to cell; an interval's header starts with its estimate's
    note: str

    @classmethod
    def of(cls, headers, rows, note):
        names = [
            f"{headers[place - 1]} {header}" if header.endswith("% CI") else header
            for place, header in enumerate(headers)
        ]
        return cls([dict(zip(names, row, strict=True)) for row in rows], note)


def terminal_tables(text):
    """(title, table) for each table. A cell shares its left or right edge with its header."""

    def cells(line):
        return list(re.finditer(r"\S+(?: \S+)*", line))

    for block in text.split("\n\n"):
        title, *lines = block.splitlines() or [""]
        if len(lines) < 2 or set(lines[1]) != {"─"}:
            continue
        headers, body = cells(lines[0]), [cells(line) for line in lines[2:]]
        rows = [
            [
                next((c[0] for c in row if c.start() == h.start() or c.end() == h.end()), "")
                for h in headers
            ]
            for row in body
            if len(row) > 1
        ]
        note = " ".join(row[0][0] for row in body if len(row) == 1)
        yield title, Table.of([header[0] for header in headers], rows, note)


@dataclass
class Element:
    tag: str
    attributes: dict
    content: list = field(default_factory=list)

    @property
    def children(self):
        return [each for each in self.content if isinstance(each, Element)]

    @property
    def text(self):
        pieces = (each if isinstance(each, str) else each.text for each in self.content)
        return " ".join(" ".join(pieces).split())

    def all(self, tag):
        inside = [each for child in self.children if self.tag != "defs" for each in child.all(tag)]
        return [self] * (self.tag == tag) + inside

    def texts(self, tag):
        return [each.text for each in self.all(tag)]


class _Tree(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.open = [Element("", {})]
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        element = Element(tag, dict(attributes))
        self.open[-1].content.append(element)
        if tag not in ("meta", "link", "br"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, text):
        self.open[-1].content.append(text)


def parse_html(html):
    return _Tree(html).open[0]


def page_tables(page):
    for table in (div for div in page.all("div") if div.all("table") and len(div.all("div")) == 1):
        rows = [row.texts("td") for row in table.all("tr")[1:]]
        yield (
            table.texts("caption")[0],
            Table.of(table.texts("th"), rows, *table.texts("p") or [""]),
        )


def _is_tick(group):
    return (
        len(group.children) > 1
        and bool(group.children[-1].all("text"))
        and "x" in group.all("text")[0].attributes
    )


def _is_axis(group):
    return any(map(_is_tick, group.children))


class Panel:
    """One pair of axes of an SVG plot. Positions along x are read off its own tick labels."""

    def __init__(self, group):
        x_axis, *y_axis = filter(_is_axis, group.children)  # a shared y axis has no labels
        self.drawn = [part for part in group.children if not _is_axis(part)]
        self.text = group.text
        ticks = self._ticks(x_axis)
        values = [float(label.replace("−", "-")) for label in ticks]
        self.scale = np.polyfit([x for x, _ in ticks.values()], values, 1)
        self.heights = {label: y for axis in y_axis for label, (_, y) in self._ticks(axis).items()}

    @staticmethod
    def _ticks(axis):
        return {
            tick.text: [float((tick.all("use") or tick.all("text"))[0].attributes[k]) for k in "xy"]
            for tick in filter(_is_tick, axis.children)
        }

    def _styled(self, tag, style):
        shapes = [shape for group in self.drawn for shape in group.all(tag)]
        return [each.attributes for each in shapes if style in each.attributes.get("style", "")]

    def _placed(self, points):
        x, y = np.array(points, dtype=float).reshape(-1, 2).T
        return np.polyval(self.scale, x), y

    def marks(self, style):
        """The markers' values on x, and their distances from the top."""
        return self._placed([[mark["x"], mark["y"]] for mark in self._styled("use", style)])

    def lines(self, style):
        return [self._placed(re.findall(NUMBER, line["d"])) for line in self._styled("path", style)]

    def label_at(self, y):
        return min(self.heights, key=lambda label: abs(self.heights[label] - y))


def panels(svg):
    groups = svg.all("g")[0].children
    return [Panel(group) for group in groups if any(map(_is_axis, group.children))]


def legend(svg):
    """Each entry's colour."""
    entries, colour = {}, None
    for group in svg.all("g")[0].children[-1].children:
        if group.text:
            entries[group.text] = colour
        else:
            shape = (group.all("use") or group.all("path"))[0]
            colour = re.search(r"#\w{6}", shape.attributes["style"])[0]
    return entries


@dataclass
class Output:
    """Everything that one command wrote."""

    report: dict
    stdout: str
    stderr: str
    page: Element | None
    csv: dict

    @property
    def result(self):
        return self.report["results"][0]

    def prose(self, view):
        return self.page.text if view == "page" else " ".join((self.stderr + self.stdout).split())

    def tables(self, view, title):
        found = page_tables(self.page) if view == "page" else terminal_tables(self.stdout)
        return [table for name, table in found if name == title]

    def table(self, view, title):
        (table,) = self.tables(view, title)
        return table

    def section(self, heading):
        return next(s for s in self.page.all("section") if s.texts("h2") == [heading])


def _blank_svg(figure, file, **options):
    file.write('<svg viewBox="0 0 1 1"></svg>')


def run(command, config, frame=None, page=None, details=True):
    """`page` is None, "drawn", or "words" for blank plots, which take a fraction of the time."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.yaml").write_text(json.dumps(config))
        flags = ["--workers=1", "--json", folder / "report.json", "--tables", folder / "tables"]
        flags += ["--html", folder / "page.html"] if page else []
        if frame is not None:
            frame.to_csv(folder / "data.csv", index=False)
            flags += ["--data", folder / "data.csv", *["--details"] * details]
        blank = patch("matplotlib.figure.Figure.savefig", _blank_svg)
        every_corner = patch("matplotlib.path.Path.should_simplify", False)
        with blank if page == "words" else every_corner:
            shown = invoke(command, folder / "study.yaml", *flags, env={"COLUMNS": "250"})
        return Output(
            json.loads((folder / "report.json").read_text("utf-8")),
            shown.stdout,
            shown.stderr,
            parse_html((folder / "page.html").read_text("utf-8")) if page else None,
            {
                path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
                for path in (folder / "tables").iterdir()
            },
        )


def clinic_frame():
    """Strata of unequal size, whose effects are in no order, and rows lost for every reason."""
    frame, rng = make_frame(rows=170), np.random.default_rng(0)
    size = len(frame)
    frame["y"] += rng.normal(0, 0.1, size) + frame.t * frame.s.map({"a": 0.5, "b": -2, "c": 0.4})
    frame["arm"] = frame.t.map({1: "drug", 0: "placebo"}).where(frame.index % 41 > 0, "other")
    frame["sex"] = rng.choice(["F", "M"], size, p=[0.3, 0.7])
    frame["bmi"] = rng.normal(26 - 2 * frame.t, 3 + frame.t).round(1)
    frame.loc[frame.index % 29 == 1, "y"] = np.nan
    return frame[(frame.s != "b") | (frame.index < 380)]


CLINIC = {
    "outcome": "y",
    "treatment": {"column": "arm", "treated": "drug", "control": "placebo"},
    "stratum": "s",
    "filter": "z < 57",
    "covariates": ["x", "z", "sex", "bmi"],
    "propensity": {"formula": "x + z", "by_stratum": {"b": "x + z + sex"}, "overall": "x"},
    "h": "entropy",
    "trimming": {"overlap": "both", "threshold": 0.2},
    "test": {"alpha": 0.1},
}
_WOMEN = {
    "size": "n",
    "covariates": {"z": "normal(0, 1)"},
    "propensity": "logistic(z - 0.5)",
    "outcome": "treat + z",
    "error": "normal(0, 1)",
}
PLANNING = {
    "replications": 12,
    "seed": 5,
    "grid": {"n": [9, 60], "delta": 1},
    "strata": {"women": _WOMEN, "men": _WOMEN | {"outcome": "(1 + delta) * treat + z"}},
    "tests": {
        "trimmed": {"propensity": "z", "trimming": {"overlap": "both"}, "test": {"alpha": 0.2}},
        "plain": {"propensity": "none", "test": {"alpha": 0.2}},
    },
}


@cache
def clinic(command):
    """`hetu test` or `hetu fit`, run once for all the tests that read it."""
    return run(command, CLINIC, clinic_frame(), page="drawn" if command == "test" else "words")


@cache
def planning():
    return run("simulate", PLANNING, page="drawn")


def with_pooled(result):
    return [*result["strata"], *filter(None, [result["overall"]])]


def clearest_first(result):
    return sorted(result["pairwise"], key=lambda pair: -abs(pair["u"] - 0.5) / pair["se"])
