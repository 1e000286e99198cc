"""Which last rows sum up a table, and which are people."""

import pyarrow as pa
import pytest

from hetu_cli.readers.totals import rows_of_totals

# The sums are 23, 211, 5 and 13, and the means 3.83, 35.17, 0.83 and 2.17.
BODY = ["a,1,10,0,2", "b,2,20,1,2", "c,3,30,1,2", "d,4,40,1,2", "e,5,50,1,2", "f,8,61,1,3"]
SPREAD = [f"{word},1.5,9,," for word in ("SD", "Min", "Max", "Median", "Count", "Std Dev")]


def totals(*lines, mark=".", separator=","):
    rows = [line.split(separator) for line in lines]
    columns = [pa.array(cells) for cells in zip(*rows, strict=True)]
    return rows_of_totals(columns, [[cell for cell in row if cell] for row in rows], mark)


@pytest.mark.parametrize(
    ("last", "count"),
    [
        ([",23, 211 ,1,"], 1),
        ([",23,211,0,0"], 1),
        ([",23,211,1,2"], 0),
        (["g,,211,,"], 0),
        (["g,3.83,35.17,0.83,99"], 0),
        (["Total,,,5,"], 1),
        (["Total,3,211,,"], 0),
        (["Mean,3.83,35.17,,"], 1),
        (["Mean,3.83,,,"], 0),
        (["Mean,3.83,35,,"], 0),
        (["Mean,3.83,211,1,"], 1),
        ([",23,211,5,13", "SD,1.5,9,,"], 2),
        (["SD,1.5,9,,", "Total,23,211,5,13"], 2),
        (["g,7,9,1,2", "Total,30,220,6,15"], 1),
        (["g,7,99,1,2", "Total,23,211,5,13"], 0),
        (["Total,23,211,5,13", "g,7,900,1,2"], 0),
        (["Total,7,9,1,2", "Total,,220,,"], 0),
        (["Total,23,211,5,13", *SPREAD[:5]], 6),
        (["Total,23,211,5,13", *SPREAD], 0),
    ],
    ids=str,
)
def test_most_numbers_of_a_row_must_be_sums_or_means(last, count):
    assert totals(*BODY, *last) == count


def test_the_words_that_name_such_a_row():
    words = (
        "TOTAL|Totals|Totale|Totaal|Totaux|Grand total|Column sum|Overall mean|Summe|Summa|Suma|"
        "Somme|Gesamtsumme|Insgesamt|Итого|Всего|合计|总计|合計|All|Overall|Average|Avg.|Mittelwert|"
        "Moyenne|Media|stdev|Standard deviation|Minimum|Maximum|* Total:|Total (n = 6)"
    ).split("|")
    others = ["Total hip", "Summer", "Small"]
    assert [word for word in words + others if totals(*BODY, f"{word},,211,,")] == words


@pytest.mark.parametrize(("before", "count"), [("u,v,", 1), ("u,v,w,", 0)])
def test_the_word_stands_among_the_first_three_cells(before, count):
    assert totals(*(before + line for line in [*BODY, "Total,,211,,"])) == count


def test_what_could_be_chance_proves_nothing():
    assert totals(*BODY[1:], "Total,22,,,") == 1
    assert totals(*BODY[2:], "Total,20,,,") == 0
    assert totals(*BODY[:5], "Total,,,4,") == 0
    assert totals(*["a,1.5,2.5"] * 6, "Mean,1.5,2.5") == 0


def test_totals_with_a_decimal_comma():
    lines = [*(f"a;{k},5;{k}0,5" for k in range(1, 6)), ";17,5;152,5"]
    assert totals(*lines, mark=",", separator=";") == 1
