"""How single numbers and labels are written, at the edges of each rule."""

import math

import pytest

from hetu_cli.errors import listed, quoted, suggestion
from hetu_cli.outcomes.binary import BINARY
from hetu_cli.report.labels import _distinct, _spans
from hetu_cli.report.plots.lettering import short, shortened
from hetu_cli.report.tables.design import smd
from hetu_cli.report.tables.sensitivity import gamma_text
from hetu_cli.report.tables.subgroups import _effective
from hetu_cli.report.text import numbers
from hetu_cli.report.text.measures import Measure, _typical_width, measures_of
from hetu_cli.scales.means import RISK_DIFFERENCE
from hetu_cli.stats.inference import Estimate
from tests.report.varied import varied

CASES = [
    (_effective, (7.08, 4.97, 5 - 1e-12, 9.97, 1234.4), "7.1 / 4.9 / 5.0 / 10 / 1,234"),
    (numbers.printable, ("é\x07\u202e\u2066\xa0ф",), "é\\x07\\u202e\\u2066\xa0ф"),
    (numbers.printable, ("\ud800\uffff\u2028\u2029",), "\\ud800\\uffff\\u2028\\u2029"),
    (numbers.p_value, (0.049996,), "0.049996"),
    (numbers.p_value, (0.050004,), "0.050004"),
    (numbers.journal_p, (1.004e-4, 1e-4), "1.004e-04"),
    (numbers.journal_p, (0.0005, 0.001), "<0.001"),
    (numbers.journal_p, (0.993, 0.995), "0.99"),
    (numbers.measured, (None,), "n/a"),
    (numbers.measured, (1.234e-6, 1e-6), "0.00000123"),
    (numbers.probability, (0.512341, 0.0003), "0.5123"),
    (numbers.interval, ("n/a", "1"), "n/a"),
    (numbers.degrees, (10_001,), "over 10,000"),
    (numbers.degrees, (100.4,), "100"),
    (numbers.p_value, (1e-300,), "<1e-300"),
    (numbers.journal_p, (0.995, 0.05), ">0.99"),
    (numbers.journal_p, (2e-5, 1e-4), "2.0e-05"),
    (numbers.journal_p, (0.02, 1e-4), "0.020"),
    (numbers.fixed, (-1.234e9,), "-1.23e+09"),
    (numbers.measured, (-1.23456e12, 3e9), "-1.23456e+12"),
    (numbers.measured, (-3.21e-9, 2e-8), "-3.21e-09"),
    (numbers.measured, (1.5, 1e-15), "1.500000000e+00"),
    (numbers.measured, (0.0, 1e-9), "0"),
    (numbers.probability, (0.512345, 0.001), "0.5123"),
    (numbers.probability, (0.512341, 0.0001), "0.51234"),
    (numbers.interval, ("1", "n/a"), "n/a"),
    (numbers.share, (0,), "0%"),
    (numbers.share, (0.0004,), "0.04%"),
    (numbers.share, (0.997,), "99.7%"),
    (numbers.share, (1,), "100%"),
    (numbers.ratio, (0.0123,), "0.012"),
    (numbers.enumerated, (["age, years", "sex"],), "age, years; sex"),
    (short, ("abcdefghijkl", 8), "abcd…jkl"),
    (short, ("abcdefgh", 8), "abcdefgh"),
    (shortened, (["a" * 9 + m + "z" * 9 for m in "qp"], 12), ["…aaaaqzz… 2", "…aaaapzz… 1"]),
    (gamma_text, (1.0004,), "1.0004"),
    (gamma_text, (12.6,), "13"),
    (smd, (-0.1004,), "-0.1004"),
    (numbers.degrees, (99.24,), "99.2"),
    (numbers.degrees, (1234.4,), "1,234"),
    (quoted, ("abcdef", 3), '"abc..."'),
    (listed, (list("abcde"), 2), '"a", "b" and 3 more'),
    (suggestion, ("a", [], "columns"), ""),
    (_spans, ([-123.4, 5],), ["up to -123", "over -123 to 5", "over 5"]),
    (_spans, ([1.2341, 1.2349],), ["up to 1.234", "over 1.234 to 1.235", "over 1.235"]),
    (_distinct, ({"a": "b", "b": "b", "c": "d"},), {"a": "b (a)", "b": "b", "c": "d"}),
]


@pytest.mark.parametrize(("form", "given", "shown"), CASES)
def test_what_is_written(form, given, shown):
    assert form(*given) == shown


@pytest.mark.parametrize(
    ("unit", "precision", "values", "shown"),
    [
        ("ratio", 0.05, (1.0123, 0.99, 1.04), "1.012 (0.990 to 1.040)"),
        ("points", 0.01, (0.12345, 0.12, 0.13), "12.3 (12.0 to 13.0)"),
        ("points", 0.004, (0.12341, 0.12, 0.13), "12.34 (12.00 to 13.00)"),
        ("outcome", 2, (61.0, 60.0, 62.0), "61 (60 to 62)"),
        ("outcome", 2, (1.0, 0.5, 2.0), "1.00 (0.50 to 2.00)"),
        ("outcome", 2, (-0.125, -0.125, -0.125), "-0.125 (-0.125 to -0.125)"),
        ("ratio", 0.1, (2.0, 1.0, 3.0), "2.00 (1.00 to 3.00)"),
        ("outcome", 2, (1.0, 0.0, 2.5), "1.00 (0.00 to 2.50)"),
        ("outcome", 2, (501.0, 500.0, 502.0), "501 (500 to 502)"),
        ("outcome", 20, (50.0, 0.0, 100.0), "50.0 (0.0 to 100.0)"),
        ("outcome", 2, (1.0, None, None), "1.00 (n/a)"),
        ("ratio", 2, (math.nan, None, None), "n/a"),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_needs(unit, precision, values, shown):
    measure = Measure("key", "name", None, unit=unit, precision=precision)
    assert measure.in_full(Estimate(values[0], 0.0, *values[1:])) == shown


def test_the_narrowest_interval_still_gets_its_digits():
    found = [Estimate(0, 0, 1, 1 + width) for width in (0, 0.5, 20, 30, 40)]
    assert _typical_width([*found, Estimate(0, 0)]) == 5
    assert (_typical_width(found[2:]), _typical_width(found[:1])) == (30, None)


def test_an_outcome_that_is_binary_in_only_some_variables_rows_is_shown_as_a_number():
    report = varied("outcomes", {"0.kind": BINARY, "0.scale": RISK_DIFFERENCE})
    assert measures_of(report, "y").shown.name == "mean difference"
