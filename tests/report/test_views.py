"""The terminal, the CSVs, the page and the notebook show what the JSON has."""

import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from rich.console import Console

import hetu_cli
from hetu_cli.report.outputs import Outputs
from hetu_cli.report.render import terminal
from hetu_cli.report.render.console import show_table
from hetu_cli.report.tables.model import table
from hetu_cli.report.text import numbers as formats
from tests.report import reading
from tests.studies import CONFIG, ROOT, invoke, invoke_json, make_frame

HOSTILE = ["[/day]", "<script>alert(1)</script>", "=1+1", "$x^$", "a\x1b[31m\x07b", "北京", "-1"]
NUMBER = r"-?\d[\d,]*\.?\d*(?:e[-+]\d+)?"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text.append(text)


def printed(report, columns, details=True):
    console = Console(file=io.StringIO(), width=columns)
    terminal.show(console, report._report, details)
    return console.file.getvalue()


@pytest.mark.parametrize("name", ["nsw_subgroups", "awkward"])
def test_no_number_is_cut_or_wrapped(study, frame, name):
    awkward = frame.assign(y=frame.y * 1e8, s=frame.s + " stratum with a very long name indeed" * 2)
    awkward.to_csv(study.with_name("data.csv"))
    config = study if name == "awkward" else ROOT / f"configs/{name}.yaml"
    report = hetu_cli.analyze(config)

    whole = set(re.findall(NUMBER, printed(report, 400)))
    for columns in (60, 80, 120):
        text = printed(report, columns)
        assert set(re.findall(NUMBER, text)) == whole
        assert columns < 80 or max(map(len, text.splitlines())) <= columns


@pytest.mark.parametrize("columns", range(60, 90, 3))
def test_a_label_folds_between_its_words(columns):
    console = Console(file=io.StringIO(), width=columns)
    rows = [["normal", "adjusted_trimmed once more", *["0.050 (0.005)"] * 6]]
    show_table(console, table("Rates", ["errors", "Test"], "abcdef", rows))
    text = console.file.getvalue()
    assert text.count("adjusted_trimmed") == text.count("normal") > 1
    assert max(map(len, text.splitlines())) <= columns


def test_twenty_strata_stay_short_until_details_are_asked_for():
    report = hetu_cli.analyze(CONFIG, make_frame(strata=[f"s{k:02}" for k in range(20)]))
    assert len(printed(report, 80, details=False).splitlines()) <= 45
    assert len(repr(report).splitlines()) <= 60  # with the warnings
    assert "Clearest of 190 pairs" in repr(report)
    clearest = reading.clearest_first(report.to_dict()["results"][0])[:3]
    assert re.findall(r"(s\d\d) vs (s\d\d)", repr(report)) == [
        (p["second"], p["first"]) for p in clearest
    ]
    assert len(re.findall(r"(?m)^s\d\d +s\d\d ", printed(report, 120))) == 190


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.p_value(0.0496), "0.0496"),
        (formats.p_value(0.05004), "0.05004"),
        (formats.p_value(0.049996), "0.049996"),
        (formats.p_value(0.05), "0.0500"),
        (formats.p_value(0.1002, alpha=0.1), "0.1002"),
        (formats.p_value(1.04e-4, alpha=1e-4), "1.04e-04"),
        (formats.p_equals(0.0, 0.05), "p < 0.001"),
        (formats.p_equals(0.0, 1e-4), "p < 1e-300"),
        (formats.p_equals(0.996, 0.05), "p > 0.99"),
        (formats.journal_p(0.1949, 0.05), "0.19"),
        (formats.journal_p(0.0541, 0.05), "0.054"),
        (formats.journal_p(0.0862, 0.05), "0.086"),
        (formats.journal_p(0.0123, 0.05), "0.012"),
        (formats.journal_p(0.04996, 0.05), "0.04996"),
        (formats.journal_p(0.103, 0.1), "0.103"),
        (formats.share(0.9996), "99.96%"),
        (formats.share(0.001), "0.1%"),
        (formats.ratio(0.00412), "0.0041"),
        (formats.p_value(3e-9), "3.0e-09"),
        (formats.measured(1234567.891, 2500), "1,234,568"),
        (formats.measured(-0.00001, 0.5), "0.000"),
        (formats.measured(1.23456e-12, 1e-13), "1.235e-12"),
        (formats.probability(0.500123, 0.0002), "0.50012"),
    ],
)
def test_numbers_keep_the_digits_that_matter(text, expected):
    assert text == expected


def test_tables_hold_the_reports_numbers(study):
    flags = "--set", "propensity.overall=x", "--tables", study.parent
    found = invoke_json("test", study, *flags)["results"][0]
    tables = {
        name: pd.read_csv(study.with_name(f"{name}.csv"), engine="pyarrow")
        for name in ("global", "pairwise", "strata", "balance", "coefficients")
    }
    strata = [*found["strata"], found["overall"]]
    tests = [
        found["global"],
        found["unadjusted"]["global"],
        found["mean_test"],
        found["gail_simon"],
    ]
    assert list(tables["global"].p_value) == [test["p_value"] for test in tests]
    assert list(tables["pairwise"].shift_ci_low) == [
        p["shift"]["ci_low"] for p in found["pairwise"]
    ]
    assert list(tables["strata"].mann_whitney_se) == [s["mann_whitney"]["se"] for s in strata]
    assert list(tables["strata"].pooled) == [False, False, False, True]
    after = tables["balance"].query("stage == 'after'").smd
    assert list(after) == [row["after"]["smd"] for s in strata for row in s["balance"]]
    assert list(tables["coefficients"].se) == [
        c["se"] for s in strata for c in s["propensity"]["coefficients"]
    ]

    invoke(
        "test",
        study,
        "--set",
        "propensity=none",
        "--set",
        "covariates=[]",
        "--tables",
        study.parent,
    )
    assert pd.read_csv(study.with_name("coefficients.csv")).empty
    assert pd.read_csv(study.with_name("balance.csv")).empty


def test_labels_stay_text_everywhere(study):
    frame = make_frame(strata=HOSTILE)
    frame.assign(z=frame.s.sample(frac=1, random_state=0).to_numpy()).to_csv(
        study.with_name("data.csv")
    )
    page, folder = study.with_name("page.html"), study.parent
    flags = "--html", page, "--tables", folder, "--plot", folder / "forest.svg", "--details"
    run = invoke("test", study, *flags, env={"COLUMNS": "200"})
    invoke("fit", study, "--weights", folder / "weights.csv")
    visible = [label.replace("\x1b", "\\x1b").replace("\x07", "\\x07") for label in HOSTILE]
    assert all(label in run.stdout for label in visible)
    assert "\x1b" not in run.output + page.read_text()
    assert "script" not in [tag for tag, _ in Page(page.read_text()).tags]
    forest = (folder / "forest.svg").read_text()
    assert "script" not in [tag for tag, _ in Page(forest).tags]
    assert set(visible) <= set(Page(forest).text)
    guarded = {"'=1+1" if label == "=1+1" else label for label in visible}
    for name in ("strata", "weights"):
        assert set(pd.read_csv(folder / f"{name}.csv").stratum) == guarded
        assert (folder / f"{name}.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    labels = [stratum["label"] for stratum in invoke_json("test", study)["results"][0]["strata"]]
    assert labels == sorted(HOSTILE)


def test_the_page_is_self_contained_and_its_plot_stands_under_the_answer():
    html = reading.clinic("test").html
    page = Page(html)
    text = " ".join(page.text)
    order = ["level that the effect of arm on y", "Forest plot. Effect of", "Results for y"]
    assert sorted(order, key=text.index) == order
    plots = [attributes for tag, attributes in page.tags if tag == "svg"]
    assert len(plots) == 8
    assert all(len(plot["aria-label"]) > 40 for plot in plots)
    assert "http" not in html.replace("http-equiv", "")
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', html)) <= set(ids)


def test_a_page_can_show_undefined_results(frame):
    apart = frame[frame.s != "c"].assign(y=lambda f: f.y + 1000 * f.t * (f.s == "b"), z=1)
    assert "cannot be tested" in hetu_cli.analyze(CONFIG | reading.TRIAL, apart).to_html()


def test_files_are_plain_text_and_the_page_names_the_workers_libraries(frame, tmp_path):
    found = hetu_cli.analyze(CONFIG, frame)
    provenance = replace(found._report.provenance, worker_libraries={"numpy": ["1.1", "1.2"]})
    views = {tmp_path / view: view for view in ("json", "html", "tidy global")}
    assert Outputs(views).write(replace(found._report, provenance=provenance)) == []
    text, page, rows = (path.read_bytes().decode() for path in views)
    assert text.endswith("}\n") and json.loads(text)["results"] == found.to_dict()["results"]
    assert re.search(r"numpy on workers\W+1\.1, 1\.2", " ".join(Page(page).text))
    assert rows.isascii() and "\r" not in rows
    boxed = Outputs({tmp_path / "f.png": "plot"}, plotter=lambda *_: lambda: (b"", False))
    (remark,) = boxed.write(found._report)
    assert f"every character of the labels in {tmp_path / 'f.png'}, so some are boxes." in remark


def test_a_report_shows_itself_in_a_notebook_or_a_prompt(frame, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    report = hetu_cli.analyze(CONFIG, frame.assign(s="<b>" + frame.s))
    assert all(len(line) <= 80 and line.isprintable() for line in repr(report).splitlines())
    p = formats.journal_p(report.results[0].global_.p_value, 0.05)
    assert f"(p = {p})" in " ".join(repr(report).split())
    fragment = Page(report._repr_html_())
    assert p in [text.removesuffix("†") for text in fragment.text]
    assert not {"b", "style", "html"} & {tag for tag, _ in fragment.tags}
