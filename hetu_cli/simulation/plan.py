"""A simulation config made ready to run. Its faults are found here, before any work."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from hetu_cli.config.loader import Source, load, validate
from hetu_cli.config.simulation import Population, Simulation
from hetu_cli.config.yaml_text import Tree
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language.columns import Numbers
from hetu_cli.language.evaluate import evaluate_numbers
from hetu_cli.language.expression import Expression, Step, parse_expression
from hetu_cli.simulation.distributions import ARITIES, RANDOM
from hetu_cli.simulation.draw import (
    CLUSTER,
    EVENT,
    LAYER,
    OUTCOME,
    STRATUM,
    TREAT,
    TRUE_SCORE,
    WEIGHT,
    Recipe,
    World,
    draw_table,
)
from hetu_cli.simulation.trials import Trial, parse_trial, refuse_unknown

MAX_CELLS = 1_000
MAX_P_VALUES = 20_000_000
MAX_SIZE = 10_000_000

_MADE = (EVENT, STRATUM, TREAT, OUTCOME, TRUE_SCORE, CLUSTER, WEIGHT)
_Parameters = Mapping[str, Expression]


@dataclass(frozen=True)
class Plan:
    config: Simulation
    worlds: list[World]
    trials: dict[str, Trial]
    outputs: dict[str, Path]


def load_plan(source: Source, settings: Sequence[str] = ()) -> Plan:
    loaded = load(source, settings)
    tree = loaded.tree
    if "outcome" in tree.values and "treatment" in tree.values:
        raise ConfigError("this is an analysis config.\nRun it with hetu test.")
    config = validate(Simulation, tree)
    cells = sum(math.prod(map(len, grid.values())) for grid in config.grid)
    if cells > MAX_CELLS or cells * len(config.tests) * config.replications > MAX_P_VALUES:
        raise ConfigError(
            f"the simulation has {cells:,} cells of {config.replications:,} replications; the "
            f"limits are {MAX_CELLS:,} cells and {MAX_P_VALUES:,} p-values.\nSplit it into runs."
        )
    trials = {name: parse_trial(name, config, tree) for name in config.tests}
    worlds = [_world(labels, values, config, tree) for labels, values in _cells(config, tree)]
    for world in worlds:  # a small draw finds what only values can show
        small = [replace(recipe, size=min(recipe.size, 500)) for recipe in world.strata]
        draw_table(replace(world, strata=small), np.random.default_rng(0))
    return Plan(config, worlds, trials, loaded.outputs(config.output))


def _cells(
    config: Simulation, tree: Tree
) -> Iterator[tuple[dict[str, int | float | str], _Parameters]]:
    for number, grid in enumerate(config.grid):
        axes = []
        for name, values in grid.items():
            key = (
                ("grid", name) if isinstance(tree.values["grid"], dict) else ("grid", number, name)
            )
            texts = values if isinstance(values, dict) else {text: text for text in values}
            where = tree.where(*key)
            axes.append(
                [(_label(k), parse_expression(t, where, ARITIES)) for k, t in texts.items()]
            )
        for cell in product(*axes):
            chosen = dict(zip(grid, cell, strict=True))
            labels = {name: label for name, (label, _) in chosen.items()}
            yield labels, {name: expression for name, (_, expression) in chosen.items()}


def _label(text: str) -> int | float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    return text if not math.isfinite(number) else int(number) if number.is_integer() else number


def _world(
    labels: dict[str, int | float | str], parameters: _Parameters, config: Simulation, tree: Tree
) -> World:
    reader = _Reader(parameters, tree)
    count, effects = 0, {}
    layers = config.clusters.survey_strata if config.clusters else None
    made = [LAYER] if layers else []
    if config.clusters:
        fewest = 2 * len(config.strata) if config.clusters.nested else 2
        count = reader.whole(config.clusters.count, fewest, "clusters", "count")
        effects = reader.in_order(config.clusters.effects, made, "clusters", "effects")
    strata = []
    for place, (label, population) in enumerate(config.strata.items()):
        clusters = range(count) if config.clusters else None
        if config.clusters and config.clusters.nested:
            clusters = range(*(edge * count // len(config.strata) for edge in (place, place + 1)))
        strata.append(reader.recipe(population, clusters, [*made, *effects], "strata", label))
    for name in sorted(parameters.keys() - reader.used):
        if any(len(grid.get(name, ())) > 1 for grid in config.grid):
            raise ConfigError(
                f"{parameters[name].where} varies, but no expression uses it, so its cells would "
                "differ by chance alone.\nUse it in strata, or remove it."
            )
    return World(labels, count, effects, strata, layers)


class _Reader:
    """Parses a cell's expressions, with each of the grid's parameters written out in them."""

    def __init__(self, parameters: _Parameters, tree: Tree) -> None:
        self.tree = tree
        self.used = {name for value in parameters.values() for name in value.names}
        constants = {name: value for name, value in parameters.items() if len(value.steps) <= 2}
        self.parameters = {name: _fill(value, constants) for name, value in parameters.items()}
        for name, value in parameters.items():
            self.refuse_taken(name, _MADE, value.where)

    def recipe(
        self, given: Population, clusters: range | None, effects: list[str], *key: str
    ) -> Recipe:
        shared = [*effects, *([CLUSTER] if clusters else [])]
        covariates = self.in_order(given.covariates, shared, *key, "covariates")
        before = [*shared, *covariates]
        after = [*before, TRUE_SCORE, TREAT]
        refuse_unknown(list(given.missing), before, self.tree.where(*key, "missing"))
        return Recipe(
            self.whole(given.size, 4, *key, "size"),
            clusters,
            covariates,
            self.read(given.propensity, before, *key, "propensity"),
            self.read(given.outcome, after, *key, "outcome"),
            self.read(given.error, after, *key, "error"),
            self.read(given.sampling, [*after, OUTCOME], *key, "sampling")
            if given.sampling
            else None,
            {
                name: self.read(text, [*after, OUTCOME], *key, "missing", name)
                for name, text in given.missing.items()
            },
            self.read(given.censoring, after, *key, "censoring") if given.censoring else None,
        )

    def in_order(self, texts: dict[str, str], known: list[str], *key: str) -> dict[str, Expression]:
        parsed: dict[str, Expression] = {}
        for name, text in texts.items():
            self.refuse_taken(name, [*_MADE, *self.parameters, *known], self.tree.where(*key, name))
            parsed[name] = self.read(text, [*known, *parsed], *key, name)
        return parsed

    def read(self, text: str, known: list[str], *key: str) -> Expression:
        expression = parse_expression(text, self.tree.where(*key), ARITIES)
        self.used.update(expression.names)
        expression = _fill(expression, self.parameters)
        refuse_unknown(expression.names, known, expression.where, self.parameters)
        return expression

    def whole(self, text: str, fewest: int, *key: str) -> int:
        expression = self.read(text, [], *key)
        fixed = not expression.calls(*RANDOM, "logistic")
        value = float(evaluate_numbers(expression, Numbers(1, {}))[0]) if fixed else math.nan
        if not (fewest <= value <= MAX_SIZE and abs(value - round(value)) < 1e-6):
            raise ConfigError(
                f"{expression.where} must be a whole number from {fewest} to the limit of "
                f"{MAX_SIZE:,}; it is {f'{value:g}' if fixed else 'random'}.\n"
                "Change it, or wrap it in round()."
            )
        return round(value)

    def refuse_taken(self, name: str, taken: Collection[str], where: str) -> None:
        if name in taken:
            raise ConfigError(f"{where}: the name {quoted(name)} is in use.\nChoose another.")


def _fill(expression: Expression, parameters: _Parameters) -> Expression:
    steps: list[Step] = []
    for step in expression.steps:
        named = step.kind == "name" and step.value in parameters
        steps += parameters[step.value].steps if named else [step]
        if len(steps) > 50_000:
            raise ConfigError(
                f"{expression.where} is too long with the grid filled in.\nShorten it."
            )
    return replace(expression, steps=tuple(steps))
