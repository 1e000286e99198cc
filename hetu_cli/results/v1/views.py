"""Results, put into the released forms."""

import math
from dataclasses import fields
from typing import Any

from hetu_cli.results.design import Stratum
from hetu_cli.results.reports import Document, Report
from hetu_cli.results.result import Pair, Result
from hetu_cli.results.v1 import forms
from hetu_cli.scales.registry import SCALES
from hetu_cli.stats.inference import Estimate
from hetu_cli.stats.units import ARMS


def released(report: Document) -> Any:
    """A simulation's report is in its released form already."""
    if not isinstance(report, Report):
        return report
    if report.has_effects:
        return _fill(forms.Report, report, results=list(map(_result, report.results)))
    return _fill(forms.DesignReport, report, results=list(map(_design, report.results)))


def _fill(form: Any, row: Any, **given: Any) -> Any:
    """The keys that are not `given` come from the row. No row gives None."""
    if row is None:
        return None
    for key in (each.name for each in fields(form) if each.name not in given):
        value = getattr(row, forms.RENAMED.get(key, key))
        given[key] = None if isinstance(value, float) and math.isnan(value) else value
    return form(**given)


def stratum_view(stratum: Stratum, form: Any = forms.Stratum) -> Any:
    if not stratum.effects:
        return _fill(forms.StratumDesign, stratum)
    crude = forms.Crude(**_effects(stratum.crude, stratum.crude_events))
    return _fill(form, stratum, crude=crude, **_effects(stratum.effects, stratum.events))


def _effects(rows: dict[str, Estimate], events: list[int]) -> dict[str, Any]:
    arms = {}
    for arm, count in zip(ARMS, events or (None, None), strict=True):
        mean, risk = rows[f"{arm}_mean"], rows.get(f"{arm}_risk")
        arms[arm] = _fill(forms.ArmMean, mean, events=count, risk=risk and risk.estimate)
    scales = {scale.key: _fill(forms.form_of(scale), rows.get(scale.key)) for scale in SCALES}
    return scales | {"arms": forms.ArmMeans(**arms)}


def pair_view(pair: Pair) -> Any:
    return _fill(
        forms.Pair,
        pair.u,
        first=pair.first,
        second=pair.second,
        shift=_fill(forms.Quantile, pair.shift),
        mean_contrast=_fill(forms.Difference, pair.contrast),
        scale_contrast=_fill(forms.Contrast, pair.on_scale),
        sensitivity=pair.sensitivity,
    )


def test_views(result: Result) -> dict[str, Any]:
    """By their keys. One that the result lacks is None."""
    names = {scale.test: scale.key for scale in SCALES if scale.test} | {"gail_simon": "gail_simon"}
    return {
        "global_": _fill(forms.GlobalTest, result.test),
        "unadjusted": _fill(forms.GlobalTest, result.tests.get("crude_u")),
        "trend": _fill(forms.Trend, result.tests.get("trend")),
        **{key: _fill(forms.ChiSquareTest, result.tests.get(own)) for key, own in names.items()},
    }


def _strata(result: Result) -> dict[str, Any]:
    overall = result.overall and stratum_view(result.overall)
    return {"strata": list(map(stratum_view, result.strata)), "overall": overall}


def _design(result: Result) -> Any:
    return _fill(forms.DesignResult, result, **_strata(result))


def _result(result: Result) -> Any:
    tests = test_views(result)
    if crude := tests["unadjusted"]:
        pairs = [
            _fill(forms.PairTest, p.crude_u, first=p.first, second=p.second) for p in result.pairs
        ]
        tests["unadjusted"] = forms.Unadjusted(
            exact=result.crude_exact, global_=crude, pairwise=pairs
        )
    more = {"pairwise": list(map(pair_view, result.pairs)), "outcome_kind": result.kind.name}
    average = result.average and stratum_view(result.average, forms.Average)
    return _fill(forms.Result, result, average=average, **_strata(result), **tests, **more)
