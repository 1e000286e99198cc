"""How single numbers are written, at the edges of each rule."""

import pytest

from hetu_cli.report.tables.subgroups import _effective


@pytest.mark.parametrize(
    ("size", "shown"),
    [
        (7.08, "7.1"),
        (4.97, "4.9"),
        (5 - 1e-12, "5.0"),
        (3.26, "3.3"),
        (9.97, "10"),
        (1234.4, "1,234"),
    ],
)
def test_an_effective_size_is_rounded_but_never_up_to_five(size, shown):
    assert _effective(size, 40) == f"{shown} / 40"
