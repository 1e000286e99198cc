"""A config with its expressions parsed: all that can be checked without the data."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from pathlib import Path

from hetu_cli.config.combinations import refuse_for_outcomes
from hetu_cli.config.models import Auto, Models, parse_models
from hetu_cli.config.outcomes import Outcome, parse_outcomes
from hetu_cli.config.presets import Preset, with_preset
from hetu_cli.config.schema import Analysis, Each, Treatment
from hetu_cli.config.subgroups import Subgrouping, parse_subgroups
from hetu_cli.config.yaml_text import Tree
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language.columns import fold
from hetu_cli.language.expression import Expression, parse_expression


@dataclass(frozen=True)
class Study:
    config: Analysis
    data_path: Path | None
    outputs: dict[str, Path]
    derive: dict[str, Expression]
    filters: list[Expression]
    outcomes: list[Outcome]
    subgroups: list[Subgrouping]  # several under `stratum.each`; see `alone`
    models: Models
    uses: dict[str, str]  # each name used after derive, and the first setting that uses it
    entry: int = 0  # which of `stratum.each` this is
    arm: int = 0  # which of the treated arms
    as_one: bool = False  # whether its strata are taken together, for `propensity.overall`
    copy: int = 0  # which imputed copy
    preset: Preset = field(default_factory=Preset)
    # The config says auto or learned, which keeps its meaning if the data has such a column.
    if_columns: "list[Study]" = field(default_factory=list)

    def given(self, columns: Collection[str]) -> "Study":
        """The study that is meant, now that these columns are known to be in the data."""
        possible = (s for s in self.if_columns if all(name in columns for name in s.file_columns))
        return next(possible, self)

    def apart(self) -> "list[Study]":
        """The study of each treated arm by each subgroup variable, alone."""
        return [
            replace(self, subgroups=[subgroups], entry=entry, arm=arm)
            for arm in range(len(self.config.treatment.arms))
            for entry, subgroups in enumerate(self.subgroups)
        ]

    @property
    def treatment(self) -> Treatment:
        """Of this arm alone."""
        given = self.config.treatment
        return given.model_copy(update={"treated": given.arms[self.arm]})

    @property
    def has_arms(self) -> bool:
        return len(self.config.treatment.arms) > 1

    @property
    def strata(self) -> Subgrouping:
        (only,) = self.subgroups
        return only

    @property
    def has_each(self) -> bool:
        return isinstance(self.config.stratum, Each)

    @property
    def conditions(self) -> list[Expression]:
        """Those that define strata."""
        return [condition for each in self.subgroups for condition in each.groups.values()]

    @property
    def outcome_columns(self) -> list[str]:
        return [name for outcome in self.outcomes for name in outcome.columns]

    @cached_property
    def expressions(self) -> list[Expression]:
        factors = [f.expression for formula in self.models.formulas for f in formula.factors]
        return [*self.derive.values(), *self.filters, *self.conditions, *factors]

    @cached_property
    def factor_columns(self) -> set[str]:
        """Columns that a formula treats as categories."""
        factors = [factor for formula in self.models.formulas for factor in formula.factors]
        return {f.expression.column or "" for f in factors if f.kind == "factor"} - {""}

    @cached_property
    def label_columns(self) -> set[str]:
        """Columns whose spelling matters, so that `01` is not `1`."""
        names = {self.config.treatment.column, *self.config.clusters, *self.factor_columns}
        names.add(self.config.survey_stratum or "")
        names |= {name for each in self.subgroups if not each.quantiles for name in each.columns}
        names |= {outcome.labelled or "" for outcome in self.outcomes}
        names |= {name for each in self.expressions for name, _ in each.labels_compared()}
        for name, expression in reversed(self.derive.items()):
            if name in names and expression.column:
                names.add(expression.column)
        return names - {""}

    def steps_for(self, names: Iterable[str]) -> tuple[list[str], list[str]]:
        """The data's columns and the derived ones, in order, that it takes to get `names`."""
        wanted, derived = dict.fromkeys(names), []
        for name, expression in reversed(self.derive.items()):
            if name in wanted:
                del wanted[name]
                wanted |= dict.fromkeys(expression.names)
                derived.append(name)
        return list(wanted), derived[::-1]

    @cached_property
    def file_columns(self) -> dict[str, str]:
        """The columns that the data must have, and a setting that uses each."""
        uses = dict(self.uses)
        for name, expression in reversed(self.derive.items()):
            uses.pop(name, None)
            uses |= dict.fromkeys(expression.names, expression.where)
        return uses


def parse_study(config: Analysis, tree: Tree, path: Path | None, outputs: dict[str, Path]) -> Study:
    config, preset = with_preset(config)
    parse = partial(_parse, config, tree, path, outputs, preset)
    study = parse([])
    words = {formula.text for formula in study.models.formulas if isinstance(formula, Auto)}
    words -= {config.propensity.formula} if "formula" in preset.brought else set()
    known = words.intersection(map(fold, [*config.derive, *study.file_columns]))
    doubtful = sorted(words - known)
    readings = (some for count in (2, 1) for some in combinations(doubtful, count))
    others = [parse([*known, *some]) for some in readings]
    return replace(parse(known) if known else study, if_columns=others)


def _parse(
    config: Analysis,
    tree: Tree,
    path: Path | None,
    outputs: dict[str, Path],
    preset: Preset,
    columns: Collection[str],
) -> Study:
    where = tree.where
    outcomes, subgroups = (
        parse_outcomes(config.outcome, where("outcome")),
        parse_subgroups(config, tree),
    )
    filters = [parse_expression(text, where("filter", i)) for i, text in enumerate(config.filter)]
    groups = [condition for each in subgroups for condition in each.groups.values()]
    models = parse_models(config, tree, columns=columns)
    named: dict[str, Iterable[str | None]] = {
        where("outcome"): [name for outcome in outcomes for name in outcome.columns],
        where("treatment"): [config.treatment.column],
        where("stratum"): [name for each in subgroups for name in each.columns],
        where("covariates"): config.covariates,
        where("cluster"): config.clusters,
        where("survey_stratum"): [config.survey_stratum],
        where("sampling_weight"): [config.sampling_weight],
        where("imputation", "column"): [config.imputation.column],
        where("frequency_weight"): [config.frequency_weight],
        where("propensity", "score"): [models.score],
    }
    mentions = [*named.items(), *((f.where, f.mentioned) for f in models.formulas)]
    mentions += [(each.where, each.names) for each in [*filters, *groups]]
    uses: dict[str, str] = {}
    for place, names in mentions:
        uses |= {name: place for name in names if name and name not in uses}
    study = Study(
        config,
        path,
        outputs,
        {key: parse_expression(text, where("derive", key)) for key, text in config.derive.items()},
        filters,
        outcomes,
        subgroups,
        models,
        uses,
        preset=preset,
    )
    refuse_for_outcomes(config, outcomes, where)
    for name, count in Counter(config.covariates).items():
        if count > 1:
            raise ConfigError(f"{where('covariates')} lists {quoted(name)} twice.\nKeep one.")
    for formula in models.formulas:
        if formula.response and fold(formula.response) != fold(config.treatment.column):
            raise ConfigError(
                f"{formula.where} has {quoted(formula.response)} left of ~, but a propensity model "
                f"predicts the treatment, {quoted(config.treatment.column)}.\nRemove that side."
            )
    refuse_circular_roles(study, {})
    return study


def refuse_circular_roles(study: Study, spelling: dict[str, str]) -> None:
    """Neither the outcome nor the treatment may be among the terms, even through derive.

    `spelling` maps the config's names to the data's, once those are known.
    """
    config = study.config

    def identity(name: str) -> tuple[bool, str]:
        return (True, name) if name in study.derive else (False, spelling.get(name, name))

    roles = {identity(name): "outcome" for name in study.outcome_columns}
    if identity(config.treatment.column) in roles:
        raise ConfigError("the outcome and the treatment are the same column.\nChange one of them.")
    roles[identity(config.treatment.column)] = "treatment"
    lists = [(formula.where, formula.names) for formula in study.models.formulas]
    lists += [("covariates", config.covariates)]
    for where, names in lists:
        columns, derived = study.steps_for(names)
        sources = [(False, spelling.get(name, name)) for name in columns]
        for source in [*sources, *((True, name) for name in derived)]:
            if source in roles:
                raise ConfigError(
                    f"{where} uses {quoted(source[1])}, which is the {roles[source]}.\n"
                    "Take it out: covariates and terms must be measured before treatment."
                )
