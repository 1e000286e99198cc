"""A few analyses, each run once, and copies of them in which some fields are set by hand."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
from pydantic import BaseModel

import hetu_cli
from hetu_cli.notices import notice
from hetu_cli.report.labels import for_people
from hetu_cli.report.tables.model import text_of
from hetu_cli.results.reports import Report
from hetu_cli.stats.inference import Estimate
from tests.studies import CONFIG, make_frame

_EACH = {"stratum": {"each": ["s", "g"]}, "sensitivity": 2}
_STUDIES = {
    "three": {"sensitivity": 2},  # the strata a, b and c
    "two": {"stratum": "g", "sensitivity": 2},  # F and M
    "binary": {"stratum": "g", "outcome": "ill"},
    "censored": {"stratum": "g", "outcome": {"time": "days", "event": "died", "horizon": 30}},
    "outcomes": _EACH | {"outcome": ["y", "w"]},  # y by s, y by g, w by s, w by g
    "arms": _EACH
    | {"treatment": {"column": "arm", "treated": ["low", "high"], "control": "usual"}},
}


@cache
def _analysed(name):
    frame = make_frame(60)
    frame = frame.assign(
        g=np.where(frame.index % 3, "M", "F"),
        w=frame.x - frame.y,
        ill=1 * (frame.y > 1.5),
        days=np.ceil(20 * np.exp(frame.y / 3)),
        died=1 * (frame.index % 5 > 0),
        arm=np.where(frame.t, np.where(frame.index % 2, "low", "high"), "usual"),
    )
    report = hetu_cli.analyze(CONFIG | {"test": {"alpha": 0.1}} | _STUDIES[name], frame)
    return replace(report._report, warnings=[])


def _with(thing, path, value):
    if not path:
        return value(thing) if callable(value) else value
    key, *rest = path
    if isinstance(thing, list):
        return [_with(v, rest, value) if key in ("*", str(k)) else v for k, v in enumerate(thing)]
    if isinstance(thing, dict):
        return thing | {
            k: _with(thing.get(k), rest, value) for k in (thing if key == "*" else [key])
        }
    new = {key: _with(getattr(thing, key), rest, value)}
    return thing.model_copy(update=new) if isinstance(thing, BaseModel) else replace(thing, **new)


def varied(name, *changes):
    """At the 10% level. Each change maps a path to a value, or to a function of the old one.

    "method.h" is the report's, "strata.0.label" every result's, and "1.rows" the second's.
    """
    report = _analysed(name)
    for path, value in (each for change in changes for each in change.items()):
        keys = path.split(".")
        if keys[0] not in {each.name for each in fields(Report)}:
            keys = ["results", *([] if keys[0].isdigit() else ["*"]), *keys]
        report = _with(report, keys, value)
    return report


def shown(name, *changes):
    return for_people(varied(name, *changes))


def around(value, by=10):
    return Estimate(float(value), 1.0, float(value - by), float(value + by))


def serious(code="poor_overlap", **about):
    return replace(notice(code, "serious", "Found.", "Do this."), **about)


def cells(table):
    return [[text_of(cell) for cell in row.cells] for row in table.rows]
