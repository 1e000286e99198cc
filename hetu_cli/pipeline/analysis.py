"""The pipeline of `hetu test` and `hetu fit`: plan → design → estimate → infer → report."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hetu_cli.config.study import Study
from hetu_cli.notices import gravest_first
from hetu_cli.pipeline.accounts import design_result
from hetu_cli.pipeline.baseline import baseline_of
from hetu_cli.pipeline.checks.registry import check_design, check_result
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.pipeline.estimate.task import FOR_TEST, OF_DESIGN, Wanted
from hetu_cli.pipeline.infer import infer, with_adjusted_p
from hetu_cli.pipeline.jobs import run_jobs
from hetu_cli.pipeline.plan import plan_jobs
from hetu_cli.pipeline.record import method_of, provenance_of
from hetu_cli.pipeline.runner import Runner
from hetu_cli.pipeline.weights_table import weights_table
from hetu_cli.results.reports import SCHEMA_VERSION, NotAnalysed, Report
from hetu_cli.results.result import fullest

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyarrow import Table


def run_test(
    study: Study, runner: Runner, frame: "DataFrame | None" = None, spared: Wanted = frozenset()
) -> Report:
    """A caller can be `spared` pieces that it will not show: every shift, or Table 1."""
    estimates, failed = run_jobs(plan_jobs(study, runner, frame), FOR_TEST - spared)
    design = _design_report(estimates, failed, "baseline" not in spared)
    results = with_adjusted_p(list(map(infer, estimates, design.results)))
    warnings = design.warnings + [
        each for result in results for each in check_result(result, study.has_arms)
    ]
    return replace(design, command="test", warnings=gravest_first(warnings), results=results)


def run_fit(
    study: Study,
    runner: Runner,
    with_weights: bool,
    frame: "DataFrame | None" = None,
    baseline: bool = False,
) -> tuple[Report, "Table | None"]:
    """The design's report, and an Arrow table of every row's weight if that is wanted."""
    asked = {"design": True, "weights": with_weights, "baseline": baseline}
    wanted = {piece for piece in OF_DESIGN if asked[piece]}
    estimates, failed = run_jobs(plan_jobs(study, runner, frame), wanted)
    report = _design_report(estimates, failed, baseline)
    return report, weights_table(estimates) if with_weights else None


def _design_report(found: list[Estimates], failed: list[NotAnalysed], baseline: bool) -> Report:
    results, study = list(map(design_result, found)), found[0].study
    for place in map(results.index, fullest(results)) if baseline else ():
        results[place] = replace(results[place], baseline=baseline_of(found[place]))
    warnings = gravest_first(check_design(results, found, failed))
    provenance, method = provenance_of(study, found[0].overview), method_of(found)
    return Report(
        SCHEMA_VERSION, warnings, "fit", provenance, method, results, failed, study.config
    )
