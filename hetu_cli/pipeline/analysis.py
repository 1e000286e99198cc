"""The pipeline of `hetu test` and `hetu fit`: cohort → design → estimate → infer → report."""

from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING

from hetu_cli.cohort.cohort import Cohort, Overview, form_cohort
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.study import Study
from hetu_cli.notices import gravest_first
from hetu_cli.pipeline.accounts import design_result
from hetu_cli.pipeline.checks.registry import check_analysis, check_result
from hetu_cli.pipeline.effects import Wanted
from hetu_cli.pipeline.estimate import Estimates, estimate
from hetu_cli.pipeline.infer import infer
from hetu_cli.pipeline.record import method_of, provenance_of
from hetu_cli.pipeline.row_weights import weights_table
from hetu_cli.pipeline.runner import Held, Runner
from hetu_cli.results.reports import SCHEMA_VERSION, DesignReport, Report

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyarrow import Table

_TEST: Wanted = {"design", "checks", "u", "unadjusted", "shifts", "estimands", "regression"}


def run_test(study: Study, runner: Runner, frame: "DataFrame | None" = None) -> Report:
    cohort, overview = _read(study, runner, frame)
    estimates = estimate(cohort, study, _TEST, runner)
    design = _design_report(estimates, overview, study)
    results = [infer(*each, study.config) for each in zip(estimates, design.results, strict=True)]
    warnings = design.warnings + [each for result in results for each in check_result(result)]
    return Report(
        SCHEMA_VERSION, gravest_first(warnings), "test", design.provenance, design.method, results
    )


def run_fit(
    study: Study, runner: Runner, with_weights: bool
) -> tuple[DesignReport, "Table | None"]:
    """The design's report, and an Arrow table of every row's weight if that is wanted."""
    cohort, overview = _read(study, runner, None)
    wanted: Wanted = {"design", "weights"} if with_weights else {"design"}
    estimates = estimate(cohort, study, wanted, runner)
    report = _design_report(estimates, overview, study)
    if not with_weights:
        return report, None
    rows = {each.outcome: [s.rows for s in each.strata if s.rows] for each in estimates}
    return report, weights_table(runner.fetch(cohort, attrgetter("group")), overview, rows)


def _read(study: Study, runner: Runner, frame: "DataFrame | None") -> tuple[Held[Cohort], Overview]:
    if study.data_path and runner.is_remote:
        study = replace(study, data_path=study.data_path.absolute())
    cohort = runner.hold("Reading", partial(_cohort, study, frame, runner.is_remote))
    return cohort, runner.fetch(cohort, attrgetter("overview"))


def _cohort(study: Study, frame: "DataFrame | None", defer: bool) -> Cohort:
    return form_cohort(read_study(study, frame, defer), study)


def _design_report(estimates: list[Estimates], overview: Overview, study: Study) -> DesignReport:
    results, warnings = [], list(overview.notices)
    for found in estimates:
        results.append(design_result(found, overview))
        warnings += check_analysis(study, results[-1], found)
    provenance, method = provenance_of(study, overview), method_of(study)
    return DesignReport(SCHEMA_VERSION, gravest_first(warnings), "fit", provenance, method, results)
