"""The pipeline: config → table → cohort → each stratum's design and evidence → report."""

from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

from hetu_cli.cohort.cohort import Overview, form_cohort
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.study import Study
from hetu_cli.pipeline.assemble import design_result, full_result
from hetu_cli.pipeline.notices import design_notices, result_notices
from hetu_cli.pipeline.row_weights import weights_table
from hetu_cli.pipeline.runner import Runner
from hetu_cli.pipeline.stratum import Findings, Goal, analyse_stratum
from hetu_cli.results.reports import SCHEMA_VERSION, DataProvenance, DesignReport, Method, Report
from hetu_cli.versions import __version__, library_versions


@dataclass(frozen=True)
class _Designed:
    report: DesignReport
    cohort: Any  # the runner's handle to it
    findings: list[tuple[list[Findings], Findings | None]]  # by outcome: the strata, and pooled


def run_test(study: Study, runner: Runner, frame: Any = None) -> Report:
    designed = _design(study, runner, "test", frame)
    design, findings = designed.report, designed.findings
    del designed  # and with it the table
    results = [
        full_result(result, strata, pooled, study.config, runner)
        for result, (strata, pooled) in zip(design.results, findings, strict=True)
    ]
    warnings = design.warnings + [each for result in results for each in result_notices(result)]
    return Report(SCHEMA_VERSION, warnings, "test", design.provenance, design.method, results)


def run_fit(study: Study, runner: Runner, with_weights: bool) -> tuple[DesignReport, Any]:
    """The design's report, and an Arrow table of every row's weight if that is wanted."""
    designed = _design(study, runner, "weights" if with_weights else "design")
    if not with_weights:
        return designed.report, None
    group, overview = runner.fetch(designed.cohort, attrgetter("group", "overview"))
    strata = dict(zip(study.config.outcome, (each for each, _ in designed.findings), strict=True))
    return designed.report, weights_table(group, overview, strata)


def _design(study: Study, runner: Runner, goal: Goal, frame: Any = None) -> _Designed:
    if study.data_path and runner.is_remote:
        study = replace(study, data_path=study.data_path.absolute())
    cohort = runner.hold("Reading", partial(_read_cohort, study, frame, runner.is_remote))
    overview: Overview = runner.fetch(cohort, attrgetter("overview"))

    jobs: list[Any] = list(enumerate(study.models.formulas_for(overview.labels)))
    jobs += [(None, study.models.overall)] if study.models.overall else []
    by_job = runner.spread("Strata", partial(analyse_stratum, study=study, goal=goal), cohort, jobs)

    count = len(overview.labels)
    if again := _too_coarse(by_job[:count]):
        finer = runner.spread(
            "Finer bins",
            partial(analyse_stratum, study=study, goal=goal, finer=True),
            cohort,
            [jobs[i] for i in again],
        )
        for (index, places), redone in zip(again.items(), finer, strict=True):
            for place in places:
                by_job[index][place] = redone[place]

    results, findings, warnings = [], [], list(overview.notices)
    for outcome, found in zip(study.config.outcome, zip(*by_job, strict=True), strict=True):
        findings.append((list(found[:count]), found[count] if study.models.overall else None))
        results.append(design_result(outcome, overview, *findings[-1]))
        warnings += design_notices(results[-1], found, study.config)
    provenance = DataProvenance(
        __version__,
        library_versions(),
        study.config.filled_in(),
        overview.sha256,
        overview.detected,
        overview.arms,
        overview.cuts,
    )
    report = DesignReport(SCHEMA_VERSION, warnings, "fit", provenance, _method(study), results)
    return _Designed(report, cohort, findings)


def _too_coarse(strata: list[list[Findings]]) -> dict[int, list[int]]:
    """The strata that need finer bins, and for which of the outcomes."""
    again: dict[int, list[int]] = {}
    for outcome, found in enumerate(zip(*strata, strict=True)):
        evidence = [each.evidence for each in found if each.evidence]
        for index, own in enumerate(evidence):
            if own.is_too_coarse_beside(evidence):
                again.setdefault(index, []).append(outcome)
    return again


def _read_cohort(study: Study, frame: Any, defer: bool) -> Any:
    return form_cohort(read_study(study, frame, defer), study)


def _method(study: Study) -> Method:
    config, test = study.config, study.config.test
    return Method(
        study.models.kind,
        study.models.h,
        test.variance,
        test.adjust_outcome,
        test.p_adjust,
        test.alpha,
        config.cluster,
        config.sampling_weight,
    )
