"""The functions that a simulation adds to the expression language."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.errors import ConfigError
from hetu_cli.language.expression import FUNCTIONS, Arities, Expression
from hetu_cli.stats.odds import expit

_Draw = Callable[..., Any]


def _whole(values: Floats) -> Any:
    if not np.all(values == np.rint(values)):
        raise ValueError("the number of trials must be whole")
    return np.asarray(values).astype(np.int64)


# Each takes a generator, the number of rows, and the expression's arguments.
_DRAWS: dict[str, tuple[int, _Draw]] = {
    "normal": (2, lambda rng, n, mean, sd: rng.normal(mean, sd, n)),
    "uniform": (2, lambda rng, n, low, high: rng.uniform(low, high, n)),
    "t": (1, lambda rng, n, df: rng.standard_t(df, n)),
    "cauchy": (2, lambda rng, n, centre, scale: centre + scale * rng.standard_cauchy(n)),
    "lognormal": (2, lambda rng, n, mean, sd: rng.lognormal(mean, sd, n)),
    "exponential": (1, lambda rng, n, mean: rng.exponential(mean, n)),
    "gamma": (2, lambda rng, n, shape, scale: rng.gamma(shape, scale, n)),
    "bernoulli": (1, lambda rng, n, p: rng.binomial(1, p, n)),
    "binomial": (2, lambda rng, n, trials, p: rng.binomial(_whole(trials), p, n)),
    "poisson": (1, lambda rng, n, mean: rng.poisson(mean, n)),
}

RANDOM = tuple(_DRAWS)
ARITIES: Arities = {
    **FUNCTIONS,
    "logistic": (1, 1),
    **{name: (count, count) for name, (count, _) in _DRAWS.items()},
}


def functions(rng: np.random.Generator, size: int, expression: Expression) -> dict[str, _Draw]:
    """The added functions that an expression uses, drawing `size` values from `rng`."""
    used = {step.value for step in expression.steps} & _DRAWS.keys()
    draws = {name: partial(_draw, name, rng, size, expression.where) for name in used}
    return {"logistic": lambda log_odds: expit(np.asarray(log_odds, float)), **draws}


def _draw(name: str, rng: np.random.Generator, size: int, where: str, *arguments: Floats) -> Floats:
    try:
        return np.asarray(_DRAWS[name][1](rng, size, *arguments), dtype=float)
    except (ValueError, OverflowError) as error:
        raise ConfigError(
            f"{where}: {name}() cannot be drawn ({error}).\nCheck its arguments."
        ) from None
