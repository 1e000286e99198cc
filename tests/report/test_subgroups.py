"""The subgroup table and the forest plot, in each form that they take."""

import re
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import hetu_cli
from tests.report import reading
from tests.report.reading import Table, assert_says, assert_shows, assert_shows_p
from tests.studies import CONFIG, invoke, make_frame

TITLE = "Effect of t on died = Yes, by subgroup"
ENDS = "estimate", "ci_low", "ci_high"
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


def markdown_table(text):
    header, _, *rows = (
        [re.sub(r"\*\*|&emsp;", "", cell).strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        for line in text.splitlines()
        if line.startswith("|")
    )
    return Table.of(header, rows, text.splitlines()[-1])


def latex_table(text):
    text = re.sub(r"\\shortstack\[r\]\{(.*?)\\\\(.*?)\}", r"\1 \2", text).replace("$-$", "-")
    text = re.sub(r"\\(textbf|quad |multicolumn\{6\}\{p\{.*?\}\})|[{}]|\\(?=%)", "", text)
    header, *rows = (
        [cell.strip() for cell in line.removesuffix(r"\\").split(" & ")]
        for line in text.splitlines()
        if " & " in line
    )
    return Table.of(header, rows, text)


@pytest.mark.parametrize("form", ["page", "md", "tex"])
def test_every_cell_of_the_manuscripts_table(report, tmp_path, form):
    if form == "page":
        table = reading.subgroups().table("page", TITLE)
    else:
        text = saved(report, tmp_path, table=f"table.{form}").decode()
        table = (markdown_table if form == "md" else latex_table)(text)
    rows, document = list(table.rows), report.to_dict()
    failed = rows.pop(3)
    assert failed["Subgroup"] == "site"
    assert failed["Treated"].startswith("Not analysed: there is only one stratum")
    for result in document["results"]:
        row = rows.pop(0)
        assert row["Subgroup"] == result["stratified_by"]
        assert_shows_p(row["p (U test)"], result["global"]["p_value"])
        assert_shows_p(row["Holm p"], result["global"]["p_adjusted"])
        assert_shows_p(row["Risk difference (95% CI)"], result["mean_test"]["p_value"])
        assert_shows_p(row["Risk ratio (95% CI)"], result["risk_ratio_test"]["p_value"])
        for stratum in result["strata"]:
            row = rows.pop(0)
            assert row["Subgroup"] == stratum["label"]
            assert_events(row, stratum)
            difference = in_points(stratum["mean_difference"])
            assert_shows(row["Risk difference (95% CI)"], *difference, unit=0.1)
            assert_shows(row["Risk ratio (95% CI)"], *(stratum["risk_ratio"][end] for end in ENDS))
    assert not rows
    for words in ("events/N (weighted risk)", "percentage points", "Holm p allows for 2 such"):
        assert words in table.note


def test_every_cell_of_the_terminals_table():
    output = reading.subgroups()
    rows = list(output.table("terminal", TITLE).rows)
    assert rows.pop(3)["Subgroup"].startswith("site: not analysed, because there is only one")
    assert rows.pop(3)["Subgroup"] == "least 2."  # the end of the reason
    for result in output.report["results"]:
        heading, test = f"{result['stratified_by']} (p = #, Holm p = #)", result["global"]
        assert_says(rows.pop(0)["Subgroup"], heading, test["p_value"], test["p_adjusted"])
        for stratum in result["strata"]:
            row = rows.pop(0)
            assert row["Subgroup"] == stratum["label"]
            assert_events(row, stratum)
            cells = f"{row['Difference']} {row['Difference 95% CI']}"
            assert_shows(cells, *in_points(stratum["mean_difference"]), unit=0.1)
    assert not rows
    assert "The effect of t on died was not analysed by site." in output.stdout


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


def test_the_forest_draws_risk_differences_in_points_on_their_own_rows(report):
    figure = report.forest_plot()
    (panel,), strata = figure.axes, [s for result in report.results for s in result.strata]
    x, y = panel.lines[1].get_data()
    assert x == pytest.approx([100 * stratum.mean_difference.estimate for stratum in strata])
    bars = [end for bar in panel.collections[0].get_segments() for end in bar[:, 0]]
    found = [stratum.mean_difference for stratum in strata]
    assert bars == pytest.approx([100 * end for m in found for end in (m.ci_low, m.ci_high)])
    heights = {t.get_text(): t.get_transform().transform(t.get_position())[1] for t in figure.texts}
    drawn = panel.transData.transform(list(zip(x, y, strict=True)))[:, 1]
    assert drawn == pytest.approx([heights[stratum.label] for stratum in strata])
    assert "percentage points" in panel.get_xlabel()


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
    assert cells[1:] == [r"50% \& \$x\^2\$ \\input{\#1}\~", r"\[1\]--x", r"a\|b\*c\_\<i\>"]
    latex = saved(report, tmp_path, table="t.tex").decode()
    assert re.findall(r"\\quad (.*?) & ", latex) == [
        r"50\% \& \$x\textasciicircum{}2\$ \textbackslash{}input\{\#1\}\textasciitilde{}",
        "{[}1{]}-{}-x",
        r"a\textbar{}b{*}c\_\textless{}i\textgreater{}",
    ]


def test_a_long_latex_table_is_continued(report, tmp_path, monkeypatch):
    whole = latex_table(saved(report, tmp_path, table="t.tex").decode()).rows
    monkeypatch.setattr("hetu_cli.report.render.manuscript.ROWS_ON_A_PAGE", 5)
    text = saved(report, tmp_path, table="t.tex").decode()
    assert [row for row in latex_table(text).rows if row["Subgroup"] != "Subgroup"] == whole
    counted = (r"\begin{table}", r"\end{table}", "(continued)", "Arms show")
    assert [text.count(each) for each in counted] == [2, 2, 1, 1]


def test_the_config_can_name_the_plot_and_the_table_and_a_flag_wins(study):
    study.write_text(study.read_text() + "output: {plot: out/f.svg, table: out/t.tex}\n")
    invoke("fit", study)
    assert not study.with_name("out").exists()
    assert invoke("test", study, "--table", "-").stdout.startswith("**Effect of t on y, by s**")
    assert [path.name for path in study.with_name("out").iterdir()] == ["f.svg"]


@pytest.mark.parametrize(
    ("flag", "endings"), [("--plot", ".svg, .pdf or .png"), ("--table", ".md or .tex")]
)
def test_an_unknown_format_is_refused_before_the_data_is_read(study, flag, endings):
    flags = "--data", "absent.csv", flag, study.with_name("out.docx")
    assert f"End it in {endings}." in invoke("test", study, *flags, code=2).stderr
