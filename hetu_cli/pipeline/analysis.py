"""The pipeline of `hetu test` and `hetu fit`: plan → design → estimate → infer → report."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hetu_cli.config.study import Study
from hetu_cli.notices import gravest_first
from hetu_cli.pipeline.accounts import design_result
from hetu_cli.pipeline.checks.registry import check_design, check_result
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.task import FOR_TEST
from hetu_cli.pipeline.infer import infer, with_adjusted_p
from hetu_cli.pipeline.jobs import run_jobs
from hetu_cli.pipeline.plan import plan_jobs
from hetu_cli.pipeline.record import method_of, provenance_of
from hetu_cli.pipeline.runner import Runner
from hetu_cli.pipeline.weights_table import weights_table
from hetu_cli.results.reports import SCHEMA_VERSION, NotAnalysed, Report

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyarrow import Table


def run_test(
    study: Study, runner: Runner, frame: "DataFrame | None" = None, every_shift: bool = True
) -> Report:
    """With many strata the shifts take longest, and a summary shows only the clearest pairs'."""
    wanted = FOR_TEST if every_shift else FOR_TEST - {"every shift"}
    estimates, failed = run_jobs(plan_jobs(study, runner, frame), wanted)
    design = _design_report(estimates, failed)
    results = with_adjusted_p(list(map(infer, estimates, design.results)))
    warnings = design.warnings + [each for result in results for each in check_result(result)]
    return replace(design, command="test", warnings=gravest_first(warnings), results=results)


def run_fit(
    study: Study, runner: Runner, with_weights: bool, frame: "DataFrame | None" = None
) -> tuple[Report, "Table | None"]:
    """The design's report, and an Arrow table of every row's weight if that is wanted."""
    jobs = plan_jobs(study, runner, frame)
    estimates, failed = run_jobs(jobs, {"design", "weights"} if with_weights else {"design"})
    return _design_report(estimates, failed), weights_table(
        jobs, estimates
    ) if with_weights else None


def _design_report(found: list[Estimates], failed: list[NotAnalysed]) -> Report:
    results, study = list(map(design_result, found)), found[0].study
    warnings = gravest_first(check_design(results, found, failed))
    provenance, method = provenance_of(study, found[0].overview), method_of(found)
    return Report(
        SCHEMA_VERSION, warnings, "fit", provenance, method, results, failed, study.config
    )
