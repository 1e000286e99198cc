"""Tiny tables and columns, and what is said about them."""

import numpy as np

from hetu_cli.cohort.reading import read_study
from hetu_cli.config.loader import load_analysis
from hetu_cli.language.columns import Categories
from tests.cohorts import TRIAL, cohort_of, rows
from tests.studies import error_of


def people(size=200, **columns):
    """Row k has outcome k, and is in group k % 4: a's treated, a's controls, then b's."""
    return rows(np.arange(size), s=np.resize(list("aabb"), size)).assign(**columns)


def labelled(labels, values=np.nan, **kind):
    """A row for each label."""
    return Categories(np.arange(len(labels)), labels, np.zeros(len(labels)) + values, **kind)


def read(frame, defer=False, **settings):
    study = load_analysis(TRIAL | {"outcome": "y"} | settings, has_frame=frame is not None)
    return read_study(study, frame, defer), study


def said(frame, **settings):
    return [each.message for each in cohort_of(frame, **settings)[0].overview.notices]


def refused(call, *arguments, **settings):
    """The exit code, then the message."""
    error = error_of(call, *arguments, **settings)
    return f"{error.exit_code} {error}"
