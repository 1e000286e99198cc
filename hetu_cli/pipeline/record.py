"""A report's record of what ran, and on what."""

from hetu_cli.cohort.cohort import Overview
from hetu_cli.config.study import Study
from hetu_cli.pipeline.estimate.estimates import Estimates
from hetu_cli.results.reports import DataProvenance, Method
from hetu_cli.versions import __version__, library_versions


def provenance_of(study: Study, overview: Overview) -> DataProvenance:
    return DataProvenance(
        __version__,
        library_versions(),
        study.config.filled_in(),
        overview.sha256,
        overview.detected,
        overview.arms,
        None if study.has_each else overview.cuts,
        variable_labels=overview.titles,
    )


def method_of(found: list[Estimates]) -> Method:
    study = found[0].study
    config, test = study.config, study.config.test
    return Method(
        study.models.kind,
        study.models.h,
        test.variance,
        test.adjust_outcome,
        test.p_adjust,
        test.alpha,
        " and ".join(config.clusters) or None,
        config.sampling_weight,
        fit=config.propensity.fit if study.models.kind == "logit" else None,
        survey_stratum=config.survey_stratum,
        frequency_weight=config.frequency_weight,
        preset=config.preset,
        selects_terms=any(each.study.models.selects for each in found),
    )
