"""Numbers as people write them, and which mark in a file is decimal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hetu_cli.readers.arrow import from_texts
from hetu_cli.readers.text.numerals import may_be_thousands, read_numbers, widen_single
from tests.readers.tables import complaint, read, values

NO = np.nan


@pytest.mark.parametrize(
    "meant",
    [
        {"1,234,567.5": 1234567.5, "12,34,567": 1234567, ".5": 0.5, "5.": 5, "+1.5E-2": 0.015},
        {f"1{gap}234.5": 1234.5 for gap in " \xa0\u202f\u2009'’"},
        {"−Inf": -np.inf, "infinity": np.inf, "(1 234.5)": -1234.5, "(-4)": NO, "(4": NO},
        dict.fromkeys(["1,23", "1,2345", "0,123", "1234,567", "1,2,345", "1.2.3", "1e", "-"], NO),
        {"12%": 0.12, "-0.5\xa0%": -0.005, "none": NO},
        {"12%": NO, "12": 12},
        {"$5": 5, "($7)": -7, "$-8": -8, "$ –": 0},
        {"5\xa0€": 5, "(7\u202f€)": -7, "- €": 0, "12.- €": 12},
        {"CAD 100": 100, "CAD 2": 2},
        {"CAD 10": NO, "CAD 2": NO},
    ],
    ids=lambda meant: next(iter(meant)),
)
@pytest.mark.parametrize("mark", ".,")
def test_a_column_with_either_mark(meant, mark):
    texts = [text.translate(str.maketrans(".,", ".," if mark == "." else ",.")) for text in meant]
    assert_allclose(read_numbers(from_texts(texts), mark), list(meant.values()), rtol=1e-14)


def test_currencies():
    units = (
        "$ R$ US$ A$ AU$ C$ CA$ HK$ MX$ NZ$ S$ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ ₫ ₦ ₱ ฿ USD EUR GBP CHF JPY "
        "CNY RMB INR CAD AUD NZD SEK NOK DKK PLN CZK HUF BRL MXN ZAR KRW SGD HKD RUB TRY KES NGN "
        "Fr SFr. Rs Rs. Rp kr kr. zł Kč Ft"
    )
    for unit in units.split():
        found = read_numbers(from_texts([f"{unit} 2.50", f"3 {unit}"]), ".")
        assert found.tolist() == [2.5, 3], unit


@pytest.mark.parametrize(
    ("texts", "may"),
    [
        ("-2.349 -23", True),
        ("123.456 999", True),
        ("2.340 7", True),
        ("2.349 7", False),
        ("2.349 1000", False),
        ("2.349 2.5 237", False),
        ("2.349 .5 237", False),
        ("0.349 237", False),
        ("1234.567 237", False),
        ("2.3456 237", False),
        ("237 12", False),
    ],
)
def test_points_that_may_part_thousands(texts, may):
    assert may_be_thousands(from_texts(texts.split())) is may


@pytest.mark.parametrize(
    ("text", "options", "numbers", "mark"),
    [
        ("v;w\n1.234;0,5\n7;2\n", {}, [1234, 7], ","),
        ("v;w\n1,234;0,5\n7;2\n", {}, [1.234, 7], ","),
        ("v;w\n1,234;0.5\n7;2\n", {}, [1234, 7], "."),
        ("v;w\n1.234;0.5\n237;2\n", {}, [1.234, 237], "."),
        ("v;w\n1,234;0.5\n7;2\n", {"decimal": ","}, [1.234, 7], ","),
        ("v;w\n1;0,5\n7;2\n", {}, [1, 7], ","),
        ("v;w\n1,5;0.5\n7;2\n", {}, [1.5, 7], ","),
        ("v,w\n1.234,a\n2.345,b\n", {}, [1.234, 2.345], "."),
    ],
)
def test_other_columns_show_the_mark(saved, text, options, numbers, mark):
    table = read(saved(text), "v", **options)
    assert values(table.columns["v"]) == pytest.approx(numbers)
    assert table.detected.decimal == mark


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("v;w\n1.234;a\n2.345;b\n", 2),
        ('v,w\n1.234,"0,5"\n2.345,2\n', 2),
        ("v,w\n" + "1.234,a\n" * 1000 + "237,b\n", 2),
        ("v,w\n" + "237,a\nNA,a\n" * 500 + "1.234,b\n", 1002),
        ("v;w\n" + "7;a\n" * 1000 + "1.234;b\n", 1002),
    ],
    ids=["semicolons", "quoted commas", "late whole number", "late point", "late in semicolons"],
)
def test_a_point_that_nothing_explains(saved, text, line):
    expected = f'"1.234" in column "v", line {line}, could be 1.234 or 1234.'
    assert complaint(saved(text), "v").startswith(expected)


def test_a_float32_is_the_short_decimal_that_it_was_typed_as():
    def stored(numbers):
        return np.array(numbers, np.float32).astype(float)

    typed = [0.1, -1234.567, 123456.7, 0.0001234567, 3e-9, 0, np.inf, np.nan]
    assert_allclose(widen_single(stored(typed)), typed, rtol=1e-14)
    crowded = np.arange(976_563, 977_000) / 1e9  # where two decimals may share a float32
    assert_allclose(widen_single(stored(crowded)), crowded, rtol=1e-14)
    longer = stored([1 / 3, 1234567.125, 2**24 + 2, 1e-30])
    assert_array_equal(widen_single(longer), longer)
