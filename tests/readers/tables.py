"""Reading a file as the analysis would, and no further: quicker than a whole run."""

import numpy as np
import pytest

from hetu_cli.cohort.reading import read_study
from hetu_cli.config.data import Data
from hetu_cli.config.loader import load_analysis
from hetu_cli.errors import HetuError
from hetu_cli.language.columns import Categories
from hetu_cli.readers.registry import read_table
from hetu_cli.readers.table import Request
from tests.studies import CONFIG, error_of


def read(path, *names, labels=(), **options):
    """The named columns, or all."""
    request = Request(dict.fromkeys(names, "test"), set(labels), others=not names)
    return read_table(path, Data(**options), request)


def unreadable(path, *words, code=3, names=("y", "t", "s", "x", "z"), **options):
    with pytest.raises(HetuError) as caught:
        read(path, *names, **options)
    assert caught.value.exit_code == code, caught.value
    assert all(word in str(caught.value) for word in words), caught.value


def complaint(path, *names, **options):
    """The whole message that refuses a file, which is called FILE in it."""
    return str(error_of(read, path, *names, **options)).replace(str(path), "FILE")


def values(column):
    """Numbers, or else labels; None where it is missing."""
    if isinstance(column, Categories) and not column.numeric:
        return [None if code < 0 else column.labels[code] for code in column.codes]
    numbers = column.per_row(column.values) if isinstance(column, Categories) else column
    return [None if np.isnan(number) else number for number in numbers.tolist()]


def in_order(column, declared):
    return [column.labels[code] for code in column.present(declared)]


def assert_holds(table, frame):
    for name in "ytsxz":
        assert values(table.columns[name]) == frame[name].tolist(), name


def notices(data, options=None, **settings):
    """The messages that reading gives, by code."""
    frame = None if hasattr(data, "is_file") else data
    reading = {"data": {"path": data if frame is None else None} | (options or {})}
    study = load_analysis(CONFIG | settings | reading, has_frame=frame is not None)
    return {notice.code: notice.message for notice in read_study(study, frame).notices}
