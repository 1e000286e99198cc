"""All the work on one stratum's rows. It runs in a thread or on a worker, and returns no rows."""

from dataclasses import dataclass, replace
from functools import partial

from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.imputing import imputed
from hetu_cli.cohort.sample import screen
from hetu_cli.cohort.stratum import StratumRows, stratum_rows
from hetu_cli.config.models import Auto, Learned
from hetu_cli.config.outcomes import Outcome
from hetu_cli.memo import once
from hetu_cli.pipeline.design.describe import describe
from hetu_cli.pipeline.design.diagnose import Diagnostics, diagnose
from hetu_cli.pipeline.design.learned import Learnt, with_learned_terms
from hetu_cli.pipeline.design.row_fates import RowFates, row_fates
from hetu_cli.pipeline.design.terms import choose_formula
from hetu_cli.pipeline.design.weigh import design_learned, design_stratum
from hetu_cli.pipeline.estimate.effects import Effects, measure_effects
from hetu_cli.pipeline.estimate.task import OF_DESIGN, Task
from hetu_cli.results.design import Stratum


@dataclass(frozen=True)
class Summary:
    """One stratum, for one outcome."""

    design: Stratum
    diagnostics: Diagnostics
    effects: Effects | None
    rows: RowFates | None


def summarise_stratum(task: Task, cohort: Cohort, index: int | None) -> list[Summary]:
    """A summary for each outcome. An `index` of None is all strata as one."""
    study, wanted = task.study, task.wanted
    given = stratum_rows(cohort, study, index, task.memo)
    summaries, last = [], None
    for outcome in study.outcomes:
        imputes = study.config.missing == "impute"
        stratum = imputed(given, cohort, index, study, outcome) if imputes else given
        stratum = _with_chosen_terms(stratum, outcome, task)
        learns = isinstance(given.formula, Learned)
        if learns and isinstance(by := task.learned[outcome], Learnt):
            stratum = with_learned_terms(stratum, cohort, study, outcome, task.kinds[outcome], by)
        screening = screen(stratum, study, outcome)
        lost = screening.incomplete.tobytes(), screening.beyond_repair.tobytes()
        key = stratum.formula, lost, (imputes or learns) and outcome
        if last != key:
            last, weighting = key, None  # frees the last one's arrays first
            weigh = design_learned if learns else partial(design_stratum, memo=task.memo)
            weighting = weigh(stratum, study, screening)
            design = describe(stratum, screening, weighting, study, "design" in wanted)
            diagnostics = diagnose(stratum, screening, weighting, study, "design" in wanted)
        else:  # outcomes with the same rows and terms share their design
            design = replace(design, missing_values=screening.missing_values)
        assert weighting is not None
        effects = rows = None
        if wanted - OF_DESIGN:
            effects = measure_effects(cohort, outcome, weighting, task, stratum.place)
        if wanted & {"weights", "baseline"}:
            rows = row_fates(stratum, screening, weighting)
        summaries.append(Summary(design, diagnostics, effects, rows))
    return summaries


def _with_chosen_terms(stratum: StratumRows, outcome: Outcome, task: Task) -> StratumRows:
    if not isinstance(stratum.formula, Auto):
        return stratum
    config = task.study.config
    key = stratum.place, stratum.formula, outcome, config.sampling_weight, config.missing
    choose = partial(choose_formula, stratum, task.study, outcome, task.kinds[outcome])
    return replace(stratum, formula=once(task.memo, key, choose), selected=True)
