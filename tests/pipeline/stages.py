"""The pipeline's own reports, before they are released or shown."""

from dataclasses import replace

from hetu_cli.pipeline.analysis import run_fit, run_test
from hetu_cli.pipeline.runner import Runner
from hetu_cli.results.json_form import plain
from hetu_cli.results.v1.views import released
from tests.studies import error_of, study_of


def analysed(frame, **settings):
    return run_test(study_of(**settings), Runner(), frame)


def designed(frame, **settings):
    return run_fit(study_of(**settings), Runner(), False, frame, baseline=True)[0]


def weights_of(frame, **settings):
    return run_fit(study_of(**settings), Runner(), True, frame)[1].to_pandas()


def told(report, code):
    return [each for each in report.warnings if each.code == code]


def refused(call, *given, **settings):
    return str(error_of(call, *given, **settings))


def on_its_own(report, place):
    """One result and its warnings, without what must depend on the other results, such as
    why the rows of another arm are left out."""
    own = report.results[place]
    about = {(own.outcome, own.stratified_by, arm) for arm in (own.treated, None)}
    found = plain(released(replace(report, results=[own])))["results"][0]
    del found["global"]["p_adjusted"], found["dropped"]
    found["warnings"] = [
        (each.stratum, each.severity, each.message)
        for each in report.warnings
        if (each.outcome, each.stratified_by, each.treated) in about
        and (each.stratum or each.code != "rows_dropped")
    ]
    return found
