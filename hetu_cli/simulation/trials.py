"""A simulation's tests, each as the study that `hetu test` would run on a drawn table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from hetu_cli.config.combinations import refuse_for_outcomes, why_no_regression
from hetu_cli.config.models import parse_models
from hetu_cli.config.outcomes import parse_outcomes
from hetu_cli.config.presets import with_preset
from hetu_cli.config.schema import Analysis, Trimming
from hetu_cli.config.simulation import Simulation
from hetu_cli.config.study import Study
from hetu_cli.config.subgroups import Subgrouping
from hetu_cli.config.yaml_text import Tree
from hetu_cli.errors import ConfigError, quoted, suggestion
from hetu_cli.language.expression import parse_expression
from hetu_cli.simulation.draw import (
    CLUSTER,
    EVENT,
    LAYER,
    OUTCOME,
    STRATUM,
    TREAT,
    TRUE_SCORE,
    WEIGHT,
)


@dataclass(frozen=True)
class Trial:
    """A named test: the study that it makes of a drawn table, and whose p-value counts."""

    study: Study
    method: str


def parse_trial(name: str, config: Simulation, tree: Tree) -> Trial:
    settings = config.tests[name]
    settings, preset = with_preset(settings, can_adjust=settings.method != "gail_simon")
    drawn = {"learned"}.intersection(n for each in config.strata.values() for n in each.covariates)
    columns = () if "formula" in preset.brought else drawn
    models = parse_models(settings, tree, "tests", name, columns=columns)
    rules = {label: f"`{STRATUM}` == {place}" for place, label in enumerate(config.strata)}
    timed = settings.horizon or settings.method == "hazard_ratio_test"
    censored = {"time": OUTCOME, "event": EVENT, "horizon": settings.horizon}
    roles = {"outcome": censored if timed else OUTCOME, "treatment": TREAT}
    given = {key: value for key, value in settings if key in Analysis.model_fields}
    analysis = Analysis.model_validate(given | roles | {"stratum": {"groups": rules}})
    outcomes = parse_outcomes(analysis.outcome, "outcome")
    groups = {label: parse_expression(rule, "strata") for label, rule in rules.items()}
    subgroups = [Subgrouping(STRATUM, groups=groups)]
    study = Study(analysis, None, {}, {}, [], outcomes, subgroups, models, {}, preset=preset)
    trial = Trial(study, settings.method)
    refuse_for_outcomes(settings, outcomes, partial(tree.where, "tests", name))
    _refuse_method(trial, tree.where("tests", name))
    _refuse_columns(study, config, tree, name)
    return trial


def _refuse_method(trial: Trial, where: str) -> None:
    study, config = trial.study, trial.study.config
    unused = {
        "propensity.overall": study.models.overall,
        "imputation.column": config.imputation.column,
        "frequency_weight": config.frequency_weight,
    }
    if key := next((key for key, value in unused.items() if value), None):
        raise ConfigError(f"{where} sets {key}, which no test uses.\nRemove it.")
    if (trial.method == "bound") != bool(config.sensitivity):
        raise ConfigError(
            f"{where} needs both method: bound and sensitivity, or neither.\nChange one."
        )
    if trial.method != "gail_simon":
        return
    if reason := why_no_regression(config, study.outcomes[0]):
        raise ConfigError(f"{where} cannot be a Gail-Simon test: {reason}.\nUse method: mean_test.")
    if config.trimming != Trimming() or config.test.adjust_outcome:
        raise ConfigError(
            f"{where} is a Gail-Simon test, which takes all rows and the outcome as it is.\n"
            "Remove trimming and adjust_outcome from it."
        )


def _refuse_columns(study: Study, config: Simulation, tree: Tree, name: str) -> None:
    settings, clusters = study.config, config.clusters
    if settings.clusters not in ([], [CLUSTER] if clusters else []):
        raise ConfigError(
            f"{tree.where('tests', name, 'cluster')} names no clusters.\n"
            f"Declare clusters at the top of the config, and write cluster: {CLUSTER}."
        )
    shared = [TRUE_SCORE, WEIGHT, *([CLUSTER, *clusters.effects] if clusters else [])]
    shared += [LAYER] if clusters and clusters.survey_strata else []
    formulas = study.models.formulas_for(list(config.strata))
    for population, formula in zip(config.strata.values(), formulas, strict=True):
        known = [*population.covariates, *shared]
        used = [*settings.design_columns, *filter(None, [study.models.score]), *settings.covariates]
        refuse_unknown(used, known, tree.where("tests", name))
        if formula:
            refuse_unknown(formula.mentioned, known, formula.where)


def refuse_unknown(
    names: Sequence[str], known: Sequence[str], where: str, also: Collection[str] = ()
) -> None:
    for name in names:
        if name not in known:
            options = [option for option in [*known, *also] if option != name]
            advice = suggestion(name, options, "names known there") or "Define it in grid."
            raise ConfigError(f"{where} uses {quoted(name)}, which is not defined there.\n{advice}")
