"""One stratum's rows, with the columns that its analysis needs."""

from dataclasses import dataclass, field

from hetu_cli.arrays import Bools
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.survey import SurveyDesign, survey_design
from hetu_cli.cohort.view import View, view_of
from hetu_cli.config.study import Study
from hetu_cli.errors import quoted
from hetu_cli.language.formula import Formula
from hetu_cli.memo import Memo, once
from hetu_cli.stats.units import Units

OVERALL = "overall"


@dataclass(frozen=True)
class StratumRows:
    label: str
    place: str  # how an error names it
    formula: Formula | None
    view: View  # the treated first
    n_treated: int
    survey: SurveyDesign | None
    selected: bool = False  # whether the formula was chosen from the data
    predicted: bool = False  # whether the view has the learners' columns
    imputed: dict[str, tuple[int, int]] = field(default_factory=dict)  # cells filled, by arm
    borrowed: list[str] = field(default_factory=list)  # imputed from both arms, one being too small
    memo: Memo = field(default_factory=dict)  # what its outcomes work out once for all

    def count_by_arm(self, rows: Bools) -> list[int]:
        return Units(self.n_treated, self.view.size, repeats=self.view.repeats).count_by_arm(rows)


def stratum_rows(
    cohort: Cohort, study: Study, index: int | None, memo: Memo | None = None
) -> StratumRows:
    """An `index` of None is all strata pooled."""
    config, models, labels = study.config, study.models, cohort.overview.labels
    label, place, formula = OVERALL, "all strata pooled", models.overall
    if index is not None:
        label, formula = labels[index], models.formulas_for(labels)[index]
        place = f"stratum {quoted(label)}"
    names = [*study.outcome_columns, *config.covariates, *(formula.names if formula else ())]
    names += filter(None, [*config.design_columns, models.score])

    def read() -> tuple[View, int]:
        rows, n_treated = cohort.rows_of(index)
        return view_of(cohort.table, study, dict.fromkeys(names), rows, cohort.scaled), n_treated

    return StratumRows(
        label, place, formula, *once(memo, (index, *names), read), survey_design(cohort, study)
    )
