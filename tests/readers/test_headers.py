"""Which line is the header, and which lines around the table are no data."""

import pytest

from hetu_cli.config.data import Data
from hetu_cli.readers.text.extras import extra_header_rows
from hetu_cli.readers.text.layout import find_layout, header_index
from tests.readers.tables import read, values


@pytest.mark.parametrize(
    ("head", "wanted", "header"),
    [
        ("Title,2020\na,b,c,d\n1,2,3,4\n5,6,7,8\n", "", "abcd"),
        ("Title, ,\na,b,c\n1,2,3\n", "", "abc"),
        ("Made,by,me\na,b,c,d,e\n" + "1,2,3,4,5\n" * 2, "", "abcde"),
        ("Made,by,me,,,,,\na,b,c,d,,,,\n1,2,3,4,5,6,7,8\n", "", "abcd"),
        ("Title\na,b\n" + "1,2\n" * 3 + "so,it,ends,here\n", "", "ab"),
        ("Title\na,b\n" + "1,2\n" * 2 + "\n" * 9, "", "ab"),
        ("# one,two\na,b\n1,2\n3,4\n", "", "ab"),
        ("-2.5,1e3,x,y\na,b,c,d\n1,2,3,4\n", "", "abcd"),
        ("a;b\n1,5;2,5\n3,5;4\n", "", "ab"),
        ("a b\n1 2\n3 4\n", "", "ab"),
        ("a\nx,y\nz\nw\n", "", "a"),
        ("Title\na,b\nr1,x,y\nr2,z,w\nr3,x,x\n", "", "ab"),
        ("note\n" * 59 + "a,b\n" + "1,2\n" * 70, "", "ab"),
        ("note\n\n" * 59 + "a,b\n1,2\n", "a", "ab"),
        ("sep=~\na~b\n1~2\n", "", "ab"),
        ('"SEP=~",,\na~b\n1~2\n', "", "ab"),
        ("x,y\na,B\n1,2\n", "A", "aB"),
        ("x,y\nA,B\n1,2\n", "a", "AB"),
        ("a x\na b\n1 2\n", "ab", "ab"),
        ("Effect of a on b by c\na,b,d\n1,2,3\n", "abc", "abd"),
        ("a\nb,a\n1\n2,3,4\n", "ab", "ba"),
        ("1,2\n3,4\n", "1", "12"),
        ("a,1,2\nb,3,4\n", "", "a12"),
        ('a,b,"\t",\n1,2,,\n', "a", "ab"),
    ],
    ids=lambda given: given[:30],
)
def test_the_header_of_a_text(head, wanted, header):
    assert find_layout(head, Data(), wanted).header == list(header)


@pytest.mark.parametrize(
    ("rows", "wanted", "index"),
    [
        ("Title, | a,b | 1,2", "", 1),
        ("Title,\t | a,b | 1,2", "", 1),
        ("Made,today,, | a,b,c, | 1,2,3,4", "", 1),
        ("Title,Title,Title | a,b,c", "", 1),
        ("1,2,x,y | a,b,c,d", "", 1),
        ("a | b | c", "", 0),
        (", | 1,2", "", 1),
        ("a,x | A,b | 1,2", "aB", 1),
        ("x,y | " * 59 + "a,b", "a", 59),
        ("x,y | " * 60 + "a,b", "a", 0),
    ],
    ids=lambda given: str(given)[:30],
)
def test_the_header_of_a_sheet(rows, wanted, index):
    assert header_index([row.split(",") for row in rows.split(" | ")], wanted) == index


@pytest.mark.parametrize(
    ("top", "count"),
    [
        ("kg,cm,s,code", 1),
        ("kg,cm,,", 1),
        ("kg,,,code", 0),  # one word may be a stray
        ("kg,NA,refused,code", 0),
        ("kg,cm,s, a ", 0),  # a value that its column has again
        ("kg,cm,$70,code", 0),
        ("kg,cm,2020-01-31,code", 0),
        ("kg,cm,1e-3,code", 0),
        ("kg,cm", 0),
        ("--,,,", 1),
        ("--+-=,-,-,-", 1),
        ("--,,,b", 0),
        ("-,,,", 0),
        ("kg,cm,s,code | --,,,", 1),
        ("1,2,3,a | kg,cm,s,code", 0),
        ("kg,cm,s,code | how,far,when,what | Q1,Q2,Q3,Q4", 3),
        ('Q1,7,Q3, | {"ImportId":"1"},,,', 2),
        ("{'ImportId':'1'},,,", 1),
        ('1,2,3,a | 1,2,3,a | {"ImportId":"1"},,,', 0),
    ],
)
def test_rows_under_the_names(top, count):
    body = [[str(k), str(k + 9), str(k + 20), "a"] for k in range(9)] + [["", "", "", ""]]
    rows = [row.split(",") for row in top.split(" | ")] + body
    assert extra_header_rows(list("xyzg"), rows, Data(na_values={"z": "refused"})) == count


@pytest.mark.parametrize(
    ("below", "count"),
    [("1 2 3", 1), ("1 2", 0), ("1 2 x", 1), ("1 2 3 x y", 0), ("1 NA .", 1), ("1 refused 1", 1)],
)
def test_units_stand_only_above_enough_numbers(below, count):
    rows = [["kg", "cm"], *([cell, cell] for cell in f"8 9 {below}".split())]
    assert extra_header_rows(["x", "y"], rows, Data(na_values="refused")) == count


@pytest.mark.parametrize(
    ("rows", "first", "warned"),
    [
        ("p,1,2 q,3, r,5,6", [1, 3, 5], True),
        ("1,1,2 2,3,4 4,5,6", [1, 3, 5], True),
        ("1,1,2 2,3,4 3,5,6 9,7,8", [1, 3, 5, 7], False),
        ('"p",1,2 q,3,4', [1, 3], False),
        ("1,2, 3,4,\t 5,6", [1, 3, 5], False),
    ],
)
def test_row_names_or_trailing_separators(saved, rows, first, warned):
    table = read(saved("\n".join(["a,b", *rows.split(" "), ""])), "a", "b")
    assert values(table.columns["a"]) == first
    assert [notice.code for notice in table.notices] == ["row_names"] * warned


@pytest.mark.parametrize(
    ("footer", "named"),
    [
        ("(2 row(s) affected)\n\nCompletion time: 2020-01-01\n", "(2 row(s) affected)"),
        ("2 rows in set (0.01 sec)\n", "2 rows in set (0.01 sec)"),
        ("  (2 ROWS),,\n", "(2 ROWS)"),
        (",\n(3 rows)\n", "(3 rows)"),  # a row of nulls counts
    ],
)
def test_a_count_of_rows_below_the_table(saved, footer, named):
    table = read(saved(f"a,b\n1,2\n3,4\n{footer}"), "a", "b")
    assert values(table.columns["b"]) == [2, 4]
    assert table.notices[0].message.startswith(f'Skipped as no data: "{named}" below the table. ')


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_the_note_names_all_that_was_skipped(saved, options):
    rows = "".join(f"1;2;3;p{k};{k},5;4\n" for k in range(1, 7))
    text = f'a;b;c;id;v;w\n;kg;cm;who;s;m\n;p;q;r;t;u\n{rows}"";"";"";"Total";24,0;\n\n(7 rows)\n'
    table = read(saved(text), "v", **options)
    assert values(table.columns["v"]) == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert [notice.message for notice in table.notices] == [
        'Skipped as no data: 2 further header rows under the names ("kg", "cm" and 3 more) and 1 '
        'row of totals or means at the end, from line 10 and "(7 rows)" below the table. To end '
        "this note, delete those lines from the file."
    ]
