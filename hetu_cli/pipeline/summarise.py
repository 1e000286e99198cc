"""All the work on one stratum's rows. It runs in a thread or on a worker, and returns no rows."""

from dataclasses import dataclass, replace

import numpy as np

from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.sample import screen
from hetu_cli.cohort.stratum import stratum_rows
from hetu_cli.pipeline.describe import Description, describe
from hetu_cli.pipeline.design import design_stratum
from hetu_cli.pipeline.effects import Effects, Task, measure_effects
from hetu_cli.pipeline.row_weights import RowWeights, row_weights


@dataclass(frozen=True)
class Summary:
    """One stratum, for one outcome."""

    description: Description
    effects: Effects | None
    rows: RowWeights | None


def summarise_stratum(task: Task, cohort: Cohort, index: int | None) -> list[Summary]:
    """A summary for each outcome. An `index` of None is all strata pooled."""
    if index is None:  # it is compared with nothing
        task = replace(task, wanted=task.wanted - {"unadjusted", "regression", "weights"})
    study, wanted = task.study, task.wanted
    stratum = stratum_rows(cohort, study, index, task.memo)
    summaries, incomplete = [], None
    for outcome in study.outcomes:
        screening = screen(stratum, study, outcome)
        if incomplete is None or not np.array_equal(screening.incomplete, incomplete):
            incomplete, weighting = screening.incomplete, None  # frees the last one's arrays first
            weighting = design_stratum(stratum, study, screening, task.memo)
            description = describe(stratum, screening, weighting, study, "design" in wanted)
        else:
            shown = replace(description.shown, missing_values=screening.missing_values)
            description = replace(description, shown=shown)
        assert weighting is not None
        effects = rows = None
        if wanted - {"design", "weights"}:
            effects = measure_effects(cohort, outcome, weighting, task)
        if "weights" in wanted:
            rows = row_weights(stratum, screening, weighting)
        summaries.append(Summary(description, effects, rows))
    return summaries
