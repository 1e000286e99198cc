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

import numpy as np
import pandas as pd

import hetu_cli
from hetu_cli.report.render.terminal import as_text
from tests.studies import CONFIG, invoke, make_frame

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


def assert_journal_p(text, p):
    text = text.removesuffix("†")
    if 0.001 <= p <= 0.99:
        assert_shows(text, p, unit=0.01 if p >= 0.1 else 0.001)
    else:
        assert text == ("<0.001" if p < 0.001 else ">0.99")


def assert_says(text, sentence, *values, unit=None):
    """`text` has this sentence, with each # standing for the next of `values`."""
    pattern = f"({NUMBER})".join(map(re.escape, sentence.split("#")))
    found = re.search(pattern.replace(r"p\ =\ (", r"p\ ([=<>]\ "), text)
    assert found, f"{sentence!r} is not in {text!r}"
    for shown, value in zip(found.groups(), values, strict=True):
        if shown[0] in "=<>":
            assert_journal_p(shown.replace(" ", "").removeprefix("="), value)
        else:
            assert_shows(shown, value, unit=unit)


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
        return cls([dict(zip(names, row, strict=len(row) > 2)) for row in rows], note)


def terminal_tables(text):
    """(title, table) for each table. A cell shares its left or right edge with its header.

    A row of one cell, above the last row of several, heads a group.
    """

    def cells(line):
        return list(re.finditer(r"\S+(?: \S+)*", line))

    def under(header, row):
        first = header.start() == 0 and row[0].start() == 2  # indented under a heading
        edges = (
            c[0] for c in row if c.start() == header.start() or 0 <= header.end() - c.end() < 2
        )
        return row[0][0] if first else next(edges, "")

    for block in text.split("\n\n"):
        title, *lines = block.splitlines() or [""]
        if len(lines) < 2 or set(lines[1]) != {"─"}:
            continue
        headers, body = cells(lines[0]), [cells(line) for line in lines[2:]]
        end = 1 + max(place for place, row in enumerate(body) if len(row) > 1)
        rows = [
            [under(h, row) for h in headers] if len(row) > 1 else [row[0][0]] for row in body[:end]
        ]
        note = " ".join(row[0][0] for row in body[end:])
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


def markdown_table(text):
    header, _, *rows = (
        [
            re.sub(r"\*\*|&emsp;|\\(?=[<>]\d)", "", cell).strip()
            for cell in re.split(r"(?<!\\)\|", line)[1:-1]
        ]
        for line in text.splitlines()
        if line.startswith("|")
    )
    return Table.of(header, rows, text.splitlines()[-1])


def parse_html(html):
    return _Tree(html).open[0]


def page_tables(page):
    for table in (div for div in page.all("div") if div.all("table") and len(div.all("div")) == 1):
        rows = (
            [row.texts("td") for row in table.all("tbody")[0].all("tr")] if table.all("tr") else []
        )
        *above, last = [row.all("th") for row in table.all("tr") if row.all("th")] or [[]]
        headers = [cell.text for cell in last]
        for spanners in above:
            tops = [(c.text, int(c.attributes.get("colspan", 1))) for c in spanners]
            tops = [f"{text}:" if text and n > 1 else text for text, n in tops for _ in range(n)]
            headers = [f"{top} {own}".strip() for top, own in zip(tops, headers, strict=True)]
        yield "".join(table.texts("caption")), Table.of(headers, rows, *table.texts("p") or [""])


@dataclass
class Output:
    """Everything that one command wrote."""

    report: dict
    stdout: str
    stderr: str
    page: Element | None
    csv: dict
    html: str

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


def words_of(report):
    """The page of a report from Python."""
    return parse_html(report.to_html())


def said(report):
    """What the terminal says with --details, on one line."""
    return " ".join(as_text(report._report, details=True).split())


def analysed(frame, **settings):
    """What the terminal says, and the first result."""
    report = hetu_cli.analyze(CONFIG | settings, frame)
    return said(report), report.to_dict()["results"][0]


def survey(strata="ab"):
    frame, rng = make_frame(strata=strata), np.random.default_rng(0)
    return frame.assign(
        y=frame.y + rng.normal(0, 0.1, len(frame)),
        v=rng.uniform(0.5, 3, len(frame)),
        ward=np.arange(len(frame)) % 45,
        e=1 / (1 + np.exp(-0.7 * frame.x)),
        holed=frame.z.where(frame.index >= 9),
    )


def trial(arms):
    """A randomised study from each stratum's treated and control outcomes."""
    rows = [
        (label, 1 - arm, float(y))
        for label, both in arms.items()
        for arm, values in enumerate(both)
        for y in values
    ]
    return pd.DataFrame(rows, columns=["s", "t", "y"])


def risks(size, **strata):
    """A trial with `size` rows in each arm, and these risks in the treated and the controls."""
    return trial(
        {s: [np.arange(size) < round(size * p) for p in both] for s, both in strata.items()}
    )


TRIAL = {"propensity": "none", "covariates": []}


def run(command, config, frame=None, page=False, details=True, code=0):
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.yaml").write_text(json.dumps(config))
        flags = ["--workers=1", "--json", folder / "report.json", "--tables", folder / "tables"]
        flags += ["--html", folder / "page.html"] if page else []
        if frame is not None:
            frame.to_csv(folder / "data.csv", index=False)
            flags += ["--data", folder / "data.csv", *["--details"] * details]
        shown = invoke(command, folder / "study.yaml", *flags, code=code, env={"COLUMNS": "250"})
        html = (folder / "page.html").read_text("utf-8") if page else ""
        return Output(
            json.loads((folder / "report.json").read_text("utf-8")),
            shown.stdout,
            shown.stderr,
            parse_html(html) if page else None,
            {
                path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
                for path in (folder / "tables").iterdir()
            },
            html,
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
    "sensitivity": [1.2, 2],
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
    "warnings": True,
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
    return run(command, CLINIC, clinic_frame(), page=True)


@cache
def planning():
    return run("simulate", PLANNING, page=True)


TESTS = ["mean_test", "risk_ratio_test", "odds_ratio_test", "trend"]
EACH = CONFIG | {
    "outcome": {"column": "died", "positive": "Yes"},
    "stratum": {"each": ["sex", "site", {"column": "z", "quantiles": 3, "name": "age"}]},
    "h": "overlap",
}


def registry_frame():
    """Deaths. The effect differs by sex, and there is only one site."""
    frame, rng = make_frame(rows=300), np.random.default_rng(1)
    sex = rng.choice(["F", "M"], len(frame))
    died = rng.random(len(frame)) < 0.25 + 0.05 * np.tanh(frame.x) + 0.3 * frame.t * (sex == "M")
    return frame.assign(sex=sex, site="Leeds", died=np.where(died, "Yes", "No"))


@cache
def subgroups():
    return run("test", EACH, registry_frame(), page=True, code=4)


def with_pooled(result):
    return [*result["strata"], *filter(None, [result["overall"]])]


def clearest_first(result):
    return sorted(result["pairwise"], key=lambda pair: -abs(pair["u"] - 0.5) / pair["se"])


def simulated(output):
    """Each cell's number and parameters, with each of its tests."""
    for number, cell in enumerate(output.report["cells"], 1):
        for name, test in cell["tests"].items():
            yield number, cell["parameters"], name, test


def name_of(covariate):
    return ": ".join(filter(None, [covariate["covariate"], covariate["level"]]))


@cache
def two_outcomes():
    frame = make_frame(strata="ab")
    frame["w"] = (frame.x - 3 * frame.y).where(frame.index >= 25)
    return run("test", CONFIG | {"outcome": ["y", "w"]}, frame, page=True)
