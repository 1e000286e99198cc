"""One replication's data."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import LARGEST, Floats
from hetu_cli.errors import ConfigError, quoted
from hetu_cli.language.columns import Column, Numbers
from hetu_cli.language.evaluate import evaluate_numbers
from hetu_cli.language.expression import Expression
from hetu_cli.readers.table import Deferred, Detected, Table, row_number
from hetu_cli.simulation.distributions import functions

# The columns that a simulation makes itself.
TREAT, OUTCOME, TRUE_SCORE, CLUSTER, WEIGHT = "treat", "y", "true_score", "cluster", "weight"
STRATUM, EVENT = "stratum number", "had the event"
LAYER = "survey_stratum"  # only where the clusters have survey strata


@dataclass(frozen=True)
class Recipe:
    """One stratum in one cell, with the grid's parameters filled in."""

    size: int
    clusters: range | None
    covariates: dict[str, Expression]
    propensity: Expression
    outcome: Expression
    error: Expression
    sampling: Expression | None
    missing: dict[str, Expression]
    censoring: Expression | None


@dataclass(frozen=True)
class World:
    """One cell of the grid."""

    parameters: dict[str, int | float | str]
    clusters: int
    effects: dict[str, Expression]
    strata: list[Recipe]
    layers: int | None = None  # survey strata


def draw_table(world: World, rng: np.random.Generator) -> Table:
    """The strata's rows in turn. A covariate that a stratum does not have is missing there."""
    effects = Numbers(world.clusters, {})
    if world.layers:
        effects.columns[LAYER] = (1 + np.arange(world.clusters) % world.layers).astype(float)
    for name, expression in world.effects.items():
        effects.columns[name] = _values(expression, effects, rng)
    strata = [_draw_stratum(recipe, effects, rng) for recipe in world.strata]
    columns: dict[str, Column | Deferred] = {
        name: np.concatenate(
            [s.columns[name] if name in s.columns else np.full(s.size, np.nan) for s in strata]
        )
        for name in dict.fromkeys(name for stratum in strata for name in stratum.columns)
    }
    sizes = [stratum.size for stratum in strata]
    columns[STRATUM] = np.repeat(np.arange(len(sizes), dtype=float), sizes)
    return Table(sum(sizes), columns, Detected("dataframe"), [], row_number)


def _draw_stratum(recipe: Recipe, effects: Numbers, rng: np.random.Generator) -> Numbers:
    rows = Numbers(recipe.size, {})
    columns = rows.columns
    if recipe.clusters is not None:
        cluster = recipe.clusters.start + np.arange(recipe.size) % len(recipe.clusters)
        columns |= {name: values[cluster] for name, values in effects.columns.items()}
        columns[CLUSTER] = cluster.astype(float)
    for name, expression in recipe.covariates.items():
        columns[name] = _values(expression, rows, rng)
    columns[TRUE_SCORE] = _probabilities(recipe.propensity, rows, rng)
    treated = rng.random(recipe.size) < columns[TRUE_SCORE]
    columns[TREAT] = treated.astype(float)
    columns[OUTCOME] = _values(recipe.outcome, rows, rng) + _values(recipe.error, rows, rng)
    chance = np.ones(recipe.size)
    sampled = np.ones(recipe.size, dtype=bool)
    if recipe.sampling is not None:
        chance = _probabilities(recipe.sampling, rows, rng)
        sampled = rng.random(recipe.size) < chance
    lacks = {
        name: rng.random(recipe.size) < _probabilities(expression, rows, rng)
        for name, expression in recipe.missing.items()
    }
    ends = np.inf if recipe.censoring is None else _values(recipe.censoring, rows, rng)
    columns[EVENT] = (columns[OUTCOME] <= ends).astype(float)
    columns[OUTCOME] = np.minimum(columns[OUTCOME], ends)
    columns |= {name: np.where(holes, np.nan, columns[name]) for name, holes in lacks.items()}
    kept = {name: values[sampled] for name, values in columns.items()}
    return Numbers(int(sampled.sum()), kept | {WEIGHT: 1 / chance[sampled]})


def _values(expression: Expression, scope: Numbers, rng: np.random.Generator) -> Floats:
    values = evaluate_numbers(expression, scope, functions(rng, scope.size, expression))
    if not np.abs(values).max() <= LARGEST:
        raise ConfigError(
            f"{expression.where}: {quoted(expression.text)} gives infinite or undefined values.\n"
            "Change it so that every draw is a number."
        )
    return values


def _probabilities(expression: Expression, scope: Numbers, rng: np.random.Generator) -> Floats:
    values = _values(expression, scope, rng)
    if values.min() < 0 or values.max() > 1:
        raise ConfigError(
            f"{expression.where} must be a probability, but {quoted(expression.text)} gives values "
            "outside 0 to 1.\nWrap log odds in logistic()."
        )
    return values
