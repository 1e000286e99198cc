"""The subgroup table and the forest plot, in each form that they take."""

import io
import re
from itertools import combinations

import docx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import hetu_cli
from hetu_cli.report.plots.lettering import shortened
from tests.report import reading
from tests.report.reading import (
    Table,
    assert_journal_p,
    assert_says,
    assert_shows,
    assert_shows_p,
    markdown_table,
)
from tests.studies import CONFIG, invoke, make_frame

TITLE = "Effect of t on died = Yes, by subgroup"
ENDS = "estimate", "ci_low", "ci_high"
HEADERS = ["Subgroup", "Events/N: Treated", "Events/N: Controls", "Effective size"]
HEADERS += ["Weighted risk, %: Treated", "Weighted risk, %: Controls", "Risk difference (95% CI)"]
HEADERS += [f"p for interaction: {name}" for name in ("U test", "Holm", "Wald")]
views = pytest.mark.parametrize("view", ["terminal", "page"])


@pytest.fixture(scope="module")
def report():
    return hetu_cli.analyze(reading.EACH, reading.registry_frame())


def saved(report, tmp_path, **names):
    report.save(**{view: tmp_path / name for view, name in names.items()})
    return (tmp_path / next(iter(names.values()))).read_bytes()


def assert_events(row, stratum):
    for header, arm in [("Treated", "treated"), ("Controls", "control")]:
        found = stratum["arms"][arm]
        counts = found["events"], stratum[f"n_{arm}"], 100 * found["mean"]
        assert_says(row[header], "#/# (#%)", *counts, unit=0.1)


def in_points(found):
    return [100 * found[end] for end in ENDS]


def latex_table(text):
    text = re.sub(r"\\cmidrule\(lr\)\{.*?\}", "", text).replace("$-$", "-")
    text = text.replace(r"\textless{}", "<").replace(r"\textgreater{}", ">")
    lines = [line.strip().removesuffix(r"\\") for line in text.splitlines() if " & " in line]
    plain = r"\\(textbf|emph|quad |multicolumn\{\d+\}\{.\})|[{}]|\\(?=%)"
    rows = [[cell.strip() for cell in re.sub(plain, "", line).split(" & ")] for line in lines]
    return Table.of(HEADERS, [row for row in rows if row[0] not in ("", "Subgroup")], text)


def word_table(content):
    document = docx.Document(io.BytesIO(content))
    (grid,) = document.tables
    above, headers, *rows = ([cell.text.replace("−", "-") for cell in r.cells] for r in grid.rows)
    assert [f"{a} {b}".strip() for a, b in zip(above, headers, strict=True)] == [
        each.replace(":", "") for each in HEADERS
    ]
    return Table.of(HEADERS, rows, document.paragraphs[-1].text)


@pytest.mark.parametrize("form", ["page", "md", "tex", "docx"])
def test_every_cell_of_the_manuscripts_table(report, tmp_path, form):
    if form == "page":
        table = reading.subgroups().table("page", TITLE)
    else:
        content = saved(report, tmp_path, table=f"table.{form}")
        parse = {"md": markdown_table, "tex": latex_table}.get(form)
        table = parse(content.decode()) if parse else word_table(content)
    rows, results = list(table.rows), report.to_dict()["results"]
    assert list(rows.pop(4).values())[:2] == ["site", "not analysed"]

    def assert_row(label, found):
        row = rows.pop(0)
        assert (list(row), row["Subgroup"][: len(label)]) == (HEADERS, label)
        for header, arm in [("Treated", "treated"), ("Controls", "control")]:
            assert_says(
                row[f"Events/N: {header}"], "#/#", found["arms"][arm]["events"], found[f"n_{arm}"]
            )
            assert_shows(
                row[f"Weighted risk, %: {header}"], 100 * found["arms"][arm]["risk"], unit=0.1
            )
        assert_shows(row["Effective size"], found["ess_treated"], found["ess_control"], unit=1)
        assert_shows(
            row["Risk difference (95% CI)"], *in_points(found["risk_difference"]), unit=0.1
        )

    assert_row("Overall", results[0]["average"])
    for result in results:
        label, *_, u, holm, wald = rows.pop(0).values()
        assert label == result["stratified_by"]
        assert_journal_p(u, result["global"]["p_value"])
        assert_journal_p(holm, result["global"]["p_adjusted"])
        assert_journal_p(wald, result["risk_difference_test"]["p_value"])
        for stratum in result["strata"]:
            assert_row(stratum["label"], stratum)
    assert not rows
    for words in (
        "from x and z",
        "could get either",
        "by sex.",
        "percentage points",
        "for 2 tests",
    ):
        assert words in table.note


@views
def test_the_tables_of_a_binary_outcome(view):
    output = reading.subgroups()
    for result in output.report["results"]:
        by, strata = result["stratified_by"], result["strata"]
        arms = output.table(view, f"Outcome died = Yes in each stratum of {by}")
        ratios = output.table(view, f"Relative effect on died = Yes in each stratum of {by}")
        for row, other, stratum in zip(arms.rows, ratios.rows, strata, strict=True):
            assert_events(row, stratum)
            cells = f"{row['Difference']} {row['Difference 95% CI']}"
            assert_shows(cells, *in_points(stratum["mean_difference"]), unit=0.1)
            for name, key in [("Risk ratio", "risk_ratio"), ("Odds ratio", "odds_ratio")]:
                cells = f"{other[name]} {other[f'{name} 95% CI']}"
                assert_shows(cells, *(stratum[key][end] for end in ENDS))
        pairs = output.table(view, f"Pairs of strata of {by}").rows
        for row, pair in zip(pairs, result["pairwise"], strict=True):
            assert "Shift" not in row
            cells = f"{row['Contrast']} {row['Contrast 95% CI']}"
            assert_shows(cells, *in_points(pair["mean_contrast"]), unit=0.1)
        tests = {r["Test"]: r for r in output.table(view, f"Tests of equal effects by {by}").rows}
        names = ["risk differences", "risk ratios", "odds ratios"]
        for name, key in zip(names, reading.TESTS[:3], strict=True):
            assert_shows_p(tests[f"Equal weighted {name} (Wald)"]["p"], result[key]["p_value"])


@pytest.mark.parametrize(("scale", "factor"), [("risk_difference", 100), ("odds_ratio", 1)])
def test_the_forest_draws_its_scale_with_a_diamond_and_each_mark_on_its_own_row(scale, factor):
    report = hetu_cli.analyze(reading.EACH | {"scale": scale}, reading.registry_frame())
    figure, results = report.forest_plot(), report.to_dict()["results"]
    (panel,), strata = figure.axes, [s for result in results for s in result["strata"]]
    bars, marks = panel.lines[1::2], panel.lines[2::2]
    drawn = [[*mark.get_xdata(), *bar.get_xdata()] for mark, bar in zip(marks, bars, strict=True)]
    assert np.allclose(drawn, [[factor * s[scale][end] for end in ENDS] for s in strata])
    diamond = panel.patches[0].get_xy()[[1, 0, 2], 0]
    assert np.allclose(diamond, [factor * results[0]["average"][scale][end] for end in ENDS])
    texts = {t.get_text().split(" (")[0]: t for t in figure.texts}
    heights = [
        (t := texts[s["label"]]).get_transform().transform(t.get_position())[1] for s in strata
    ]
    assert [panel.transData.transform(m.get_xydata())[0, 1] for m in marks] == pytest.approx(
        heights
    )
    assert (panel.get_xscale(), *panel.lines[0].get_xdata()) == (
        ("log", 1, 1) if factor == 1 else ("linear", 0, 0)
    )
    assert f"above {int(factor == 1)}: treatment raises risk of died" in panel.get_xlabel()
    assert not any("only one stratum" in text for text in texts)


def test_no_text_of_the_forest_overlaps_or_leaves_it():
    labels = ["A very long name for a stratum, which must fold over several lines " * 2, "b"]
    frame = make_frame(strata=labels).assign(y=lambda f: f.y * 1e7, w=lambda f: f.x > 0, one=1)
    settings = {"outcome": ["y", "w"], "covariates": ["z"], "stratum": {"each": ["s", "one"]}}
    figure = hetu_cli.analyze(CONFIG | settings, frame).forest_plot()
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [*figure.texts, *(panel.xaxis.label for panel in figure.axes)]
    figure.draw_without_rendering()
    boxes = [(text.get_text(), text.get_window_extent(renderer)) for text in texts]
    assert len(figure.axes) == 2
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    assert all(figure.bbox.contains(*point) for _, box in boxes for point in box.corners())


@pytest.mark.parametrize(
    ("kind", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("PNG", b"\x89PNG")]
)
def test_the_plot_takes_its_format_from_its_name_and_holds_no_date(tmp_path, kind, start):
    report = hetu_cli.analyze(CONFIG, make_frame(strata="ab"))
    content = saved(report, tmp_path, plot=f"forest.{kind}")
    assert content.startswith(start)
    assert not re.search(rb"CreationDate|dc:date|Matplotlib v|/Type3", content)


def test_labels_are_escaped_for_markdown_and_latex(tmp_path):
    labels = ["a|b*c_<i>", r"50% & $x^2$ \input{#1}~", "[1]--x"]
    report = hetu_cli.analyze(CONFIG, make_frame(strata=labels))
    cells = [
        r["Subgroup"] for r in markdown_table(saved(report, tmp_path, table="t.md").decode()).rows
    ]
    assert cells[2:] == [r"\[1\]--x", r"50% \& \$x\^2\$ \\input{\#1}\~", r"a\|b\*c\_\<i\>"]
    latex = saved(report, tmp_path, table="t.tex").decode()
    assert re.findall(r"\\quad (.*?) & ", latex) == [
        "{[}1{]}-{}-x",
        r"50\% \& \$x\textasciicircum{}2\$ \textbackslash{}input\{\#1\}\textasciitilde{}",
        r"a\textbar{}b{*}c\_\textless{}i\textgreater{}",
    ]


def test_a_long_latex_table_is_continued(report, tmp_path, monkeypatch):
    whole = latex_table(saved(report, tmp_path, table="t.tex").decode()).rows
    monkeypatch.setattr("hetu_cli.report.render.latex.LINES_ON_A_PAGE", 12)
    text = saved(report, tmp_path, table="t.tex").decode()
    assert [row for row in latex_table(text).rows if row["Subgroup"] != "Subgroup"] == whole
    counted = (r"\begin{table}", r"\end{table}", "(continued)", "Counts are")
    assert [text.count(each) for each in counted] == [2, 2, 1, 1]


def test_the_config_can_name_the_plot_and_the_table_and_a_flag_wins(study):
    study.write_text(study.read_text() + "output: {plot: out/f.svg, table: out/t.tex}\n")
    invoke("fit", study)
    assert not study.with_name("out").exists()
    assert invoke("test", study, "--table", "-").stdout.startswith("**Effect of t on y, by s**")
    assert [path.name for path in study.with_name("out").iterdir()] == ["f.svg"]


@pytest.mark.parametrize(
    ("flag", "endings"), [("--plot", ".svg, .pdf or .png"), ("--table", ".md, .tex or .docx")]
)
def test_an_unknown_format_is_refused_before_the_data_is_read(study, flag, endings):
    flags = "--data", "absent.csv", flag, study.with_name("out.rtf")
    assert f"End it in {endings}." in invoke("test", study, *flags, code=2).stderr


@pytest.mark.parametrize(
    ("label", "needs", "written"),
    [
        ("β-blocker", "graphicx}.", r"$\beta$-blocker"),
        ("Þór", "fontenc}.", "Þór"),
        ("北京", "script.", "北京"),
    ],
)
def test_latex_says_what_its_labels_need(tmp_path, label, needs, written):
    report = hetu_cli.analyze(CONFIG, make_frame(30, [label, "b"]))
    first, body = saved(report, tmp_path, table="t.tex").decode().split("\n", 1)
    assert first.endswith(needs) and written in body


def test_a_word_file_has_the_same_bytes_at_any_time(report, tmp_path, monkeypatch):
    first = saved(report, tmp_path, table="t.docx")
    monkeypatch.setattr("time.time", lambda: 2e9)
    assert saved(report, tmp_path, table="t.docx") == first


def test_a_plot_says_when_no_font_has_its_labels(tmp_path, recwarn, monkeypatch):
    monkeypatch.setattr("hetu_cli.report.plots.manuscript._MOST_PIXELS", 300)
    saved(hetu_cli.analyze(CONFIG, make_frame(30, "aβ")), tmp_path, plot="f.png")
    assert not [each for each in recwarn if "font" in str(each.message)]
    with pytest.warns(UserWarning, match="no installed font"):
        saved(hetu_cli.analyze(CONFIG, make_frame(30, "a\U00010480")), tmp_path, plot="f.png")


def test_labels_that_are_shortened_stay_distinct():
    labels = [f"Patients admitted with {name} and then followed up" for name in ("gout", "goitre")]
    first, second = shortened(labels, 24)
    assert "gout" in first and "goitre" in second and max(len(first), len(second)) <= 24
