"""Clusters that take several columns to tell apart, and the survey strata that they lie in."""

from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.arrays import Ints, sums_by
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.view import view_of
from hetu_cli.config.study import Study
from hetu_cli.language.columns import as_categories
from hetu_cli.memo import once
from hetu_cli.stats.frame import SamplingFrame


@dataclass(frozen=True)
class SurveyDesign:
    cluster: Ints  # for every row of the table; -1 where it is unknown
    frame: SamplingFrame | None
    lone: list[str]  # survey strata with a single cluster


def survey_design(cohort: Cohort, study: Study) -> SurveyDesign | None:
    """None where a stratum's own rows say all there is: with no cluster, or a single column."""
    config = study.config
    if not config.survey_stratum and len(config.clusters) < 2:
        return None
    key = config.survey_stratum, *config.clusters
    return once(cohort.memo, key, lambda: _design(cohort, study))


def _design(cohort: Cohort, study: Study) -> SurveyDesign:
    """A survey's clusters are counted in all its rows: those analysed are a subpopulation."""
    config = study.config
    names = [*filter(None, [config.survey_stratum]), *config.clusters]
    rows = None if config.survey_stratum else np.flatnonzero(cohort.group >= 0)
    view = view_of(cohort.table, study, names, rows, cohort.scaled)
    columns = [as_categories(view.column(name)) for name in names]
    exists = [] if view.repeats is None else [view.repeats > 0]
    known = np.flatnonzero(
        np.logical_and.reduce([*exists, *(column.codes >= 0 for column in columns)])
    )
    ids = np.zeros(len(known), dtype=np.int64)
    for column in columns:  # the first varies slowest, so a survey stratum's numbers are a run
        ids = np.unique(ids * len(column.labels) + column.codes[known], return_inverse=True)[1]
    if not config.clusters:  # each row is a cluster
        ids = np.argsort(np.argsort(ids, kind="stable"))
    cluster = np.full(cohort.table.size, -1)
    cluster[known if rows is None else rows[known]] = ids
    if not config.survey_stratum:
        return SurveyDesign(cluster, None, [])
    firsts = known[np.unique(ids, return_index=True)[1]]
    codes, sizes = np.unique(columns[0].codes[firsts], return_counts=True)
    frame = SamplingFrame(sizes.astype(float), sizes.cumsum(), of_rows=not config.clusters)
    if frame.of_rows and view.repeats is not None:
        frame = replace(frame, sizes=sums_by(columns[0].codes[known], view.repeats[known])[codes])
    lone = [columns[0].labels[code] for code in codes[frame.sizes == 1].tolist()]
    return SurveyDesign(cluster, frame, lone)
