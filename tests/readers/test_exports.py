"""What survey tools, databases and spreadsheets put into text files."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from tests.readers.saving import STUDY
from tests.readers.tables import assert_holds, notices, read, unreadable, values
from tests.studies import refusal

FRAME = STUDY[list("ytsxz")]
HEAD, BODY = FRAME.to_csv(index=False).split("\n", 1)
QUESTIONS = '"Mood,\nthis week?",Attended?,Where?,How far?,Age?'
IDENTIFIERS = ",".join(f'"{{""ImportId"":""QID{k}""}}"' for k in range(5))


@pytest.mark.parametrize(
    ("above", "below", "words"),
    [
        ([QUESTIONS, IDENTIFIERS], "", "2 further header rows"),
        (["kg,arm,town,cm,years"], "", '"kg"'),
        (["--,-,-,-,--"], "\n(90 rows affected)\n", "(90 rows affected)"),
        ([], "(90 rows)\r\n\r\n", "(90 rows)"),
        ([], "\n90 rows selected.\n", "90 rows selected."),
    ],
)
def test_lines_that_are_no_data_are_skipped_aloud(saved, above, below, words):
    path = saved("\n".join([HEAD, *above, BODY]) + below)
    assert_holds(table := read(path), FRAME)
    assert table.locate(0) == f"line {2 + len(above) + (QUESTIONS in above)}"
    assert words in notices(path)["lines_skipped"]
    assert not notices(saved(f"{HEAD}\n{BODY}"))


SUMS, MEANS = FRAME.sum(numeric_only=True), FRAME.mean(numeric_only=True).round(2)


def ending_in(rows, kind):
    frame = pd.concat([FRAME.assign(id=range(90)), pd.DataFrame(rows)])[["id", *FRAME]]
    if kind == "xlsx":
        frame.to_excel(content := io.BytesIO(), index=False)
        return content.getvalue()
    return frame.to_csv(index=False, sep=kind, decimal="," if kind == ";" else ".")


@pytest.mark.parametrize("kind", [",", ";", "xlsx"])
@pytest.mark.parametrize(
    "rows",
    [
        [{**SUMS, "s": "Total"}],
        [dict(SUMS)],
        [{"id": "Grand total:", "y": SUMS.y}],
        [{**SUMS, "id": "Summe"}, {**MEANS, "id": "Mittelwert"}],
        [{"id": "SD", "y": 1.5}, {**MEANS, "id": "Average"}],
    ],
    ids=["named", "unnamed", "one sum", "two rows", "no sum"],
)
def test_totals_are_skipped_aloud(saved, rows, kind):
    path = saved(ending_in(rows, kind))
    assert_holds(read(path, *"ytsxz"), FRAME)
    assert re.search(rf"{len(rows)} rows? of totals .* 92\b", notices(path)["lines_skipped"])


@pytest.mark.parametrize(
    "row",
    [
        {"s": "Total", "y": 3.5, "t": 1, "x": 0.2, "z": 40},
        {"s": "a", "y": SUMS.y, "t": 1, "x": 0.2, "z": 4000},
        {"s": "Average", "y": 3.5, "t": 1, "x": MEANS.x, "z": MEANS.z},
    ],
    ids=["a label", "an outlier", "imputed"],
)
def test_a_last_row_that_only_looks_like_totals_is_kept(saved, row):
    assert read(saved(ending_in([row], ",")), *"ytsxz").size == 91


def test_a_count_that_the_rows_do_not_reach(saved):
    unreadable(saved(f"{HEAD}\n{BODY}(91 rows)\n"), "(91 rows)", "90 rows")


@pytest.mark.parametrize(
    "row", ["refused,1,a,refused,30", "n.d.,n.d.,a,n.d.,n.d.", "NA,NA,d,NA,NA"]
)
def test_a_first_row_with_words_is_still_a_row(saved, row):
    assert read(saved(f"{HEAD}\n{row}\n{BODY}")).size == 91


def with_notes(notes, separator):
    lines = FRAME.to_csv(index=False, sep=separator).splitlines()
    notes = {0: "note"} | notes
    return "".join(f"{line}{separator}{notes.get(k, 'seen')}\n" for k, line in enumerate(lines))


@pytest.mark.parametrize(
    ("notes", "separator"),
    [
        ({10: '"', 30: '"'}, "\t"),
        ({10: '"', 11: '"'}, "\t"),
        ({10: '"about', 30: "5'11\""}, "\t"),
        ({89: '"'}, "\t"),
        ({10: '"5\'11\\""', 30: '"6\'1\\""'}, ","),
        ({10: '"a, b, c,\nd, e"'}, ","),
    ],
)
def test_quotes_swallow_no_rows(saved, notes, separator):
    assert_holds(read(saved(with_notes(notes, separator))), FRAME)


def test_ditto_marks_between_commas_are_pointed_at(saved):
    unreadable(saved(with_notes({10: '"', 30: '"'}, ",")), "line 11", "line 31")


def column(saved, cells, **options):
    text = "v\tk\n" + "".join(f"{cell}\t1\n" for cell in cells)
    return read(saved(text), "v", **options).columns["v"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([" $1,200.50 ", " $-   ", " $(45.00)", "-$3.00"], [1200.5, 0, -45, -3]),
        (["CHF 1'200.50", "CHF 12.–", "CHF -3.00"], [1200.5, 12, -3]),
        (["R$ 12.00", "R$ 1200.50"], [12, 1200.5]),
        (["R$ 1.200,50", "-R$ 3,00"], [1200.5, -3]),
        (["1 200,50 kr", "3,00 kr"], [1200.5, 3]),
        (["CAD 1", "CAD 2"], ["CAD 1", "CAD 2"]),
        (["$5.00", "€5.00"], ["$5.00", "€5.00"]),
        (["2.349", "1.5", "237"], [2.349, 1.5, 237]),
        (["2.349", "1.125", "1"], [2.349, 1.125, 1]),
    ],
)
def test_amounts(saved, cells, expected):
    assert values(column(saved, cells)) == expected


@pytest.mark.parametrize("cells", [["2.349", "237"], ["0", "1.200"], [*["237"] * 1500, "2.349"]])
def test_points_that_may_be_thousands_are_asked_about(saved, cells):
    path = saved("v\tk\n" + "".join(f"{cell}\t1\n" for cell in cells))
    unreadable(path, "data.decimal", names="v")
    as_thousands = [float(cell.replace(".", "")) for cell in cells]
    assert values(read(path, decimal=",").columns["v"]) == as_thousands
    assert values(read(path, decimal=".").columns["v"]) == list(map(float, cells))


def test_each_warning_goes_when_its_advice_is_followed(saved):
    def text(frame, **options):
        return frame.to_csv(**{"index": False} | options)

    towns = FRAME.assign(s=np.resize(["EU", "NA", "Genève"], 90))
    assert "data.na_values" in notices(saved(text(towns)))["na_label"]
    assert not notices(saved(text(towns)), {"na_values": {"s": "NA"}})
    assert not notices(saved(text(towns.replace("NA", "Namibia"))))

    legacy = saved(text(towns.replace("NA", "US")).encode("cp1252"))
    assert "data.encoding" in notices(legacy)["encoding_guessed"]
    assert not notices(legacy, {"encoding": "windows-1252"})

    cased = FRAME.assign(s=FRAME.s.mask(FRAME.index == 0, "A"))
    assert "alike" in notices(saved(text(cased)))["labels_merged"]
    assert not notices(saved(text(cased.replace("A", "a"))))

    stopped = FRAME.assign(s=(FRAME.s + "rm").mask(FRAME.index == 0, "arm."))
    assert '"arm" and "arm."' in notices(saved(text(stopped)))["labels_merged"]

    named = text(FRAME.rename(index="p{}".format), index=True, index_label=False)
    assert "Add the name" in notices(saved(named))["row_names"]
    assert not notices(saved(f"id,{named}"))
    counted = text(FRAME.rename(index=lambda k: k + 1), index=True, index_label=False)
    assert not notices(saved(counted))


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"stratum": "region"}, 3),
        ({"stratum": ["s", "region"]}, 3),
        ({"stratum": {"column": "region", "quantiles": 2}}, 3),
        ({"stratum": "far", "derive": {"far": "region > 2"}}, 3),
        ({"stratum": {"groups": {"near": "region <= 2", "far": "region > 2"}}}, 4),
        ({"outcome": "region"}, 4),
        ({"cluster": "region"}, 4),
    ],
)
def test_a_column_without_values_is_named(saved, settings, code):
    path = saved(FRAME.assign(region=None).to_csv(index=False))
    refusal(path, code, '"region" has no values', **settings)
