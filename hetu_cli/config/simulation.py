"""The keys of a simulation config. Their docstrings are the descriptions in the JSON Schema."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from hetu_cli.config.fields import AnyCase, Section, Text, Texts
from hetu_cli.config.schema import MAX_STRATA, Output, Settings


class Population(Section):
    """How one stratum's rows are drawn. Every value is an expression."""

    size: Text
    """The number of rows, before any sampling."""
    covariates: dict[Text, Text] = {}
    """Name: distribution, drawn in order."""
    propensity: Text
    """The true probability of treatment, such as logistic(z)."""
    outcome: Text
    """The outcome without its error, in terms of treat and the covariates."""
    error: Text = "0"
    """The distribution of the error that is added to the outcome."""
    sampling: Text | None = None
    """Each row's probability of being sampled; it may use y. Its inverse is the column weight."""
    missing: dict[Text, Text] = {}
    """Covariate: each row's probability of lacking it, which may use y."""
    censoring: Text | None = None
    """The time at which follow-up ends. y is then the earlier of that and the outcome."""


class Clusters(Section):
    """Rows are dealt evenly into clusters, which the column cluster names."""

    count: Text
    nested: bool = False
    """Whether each cluster lies in one stratum. Otherwise every cluster spans them all."""
    effects: dict[Text, Text] = {}
    """Name: distribution, drawn once for each cluster."""
    survey_strata: Annotated[int, Field(ge=1)] | None = None
    """Deal the clusters into this many survey strata, which the column survey_stratum numbers."""


class SimulatedTest(Settings):
    """A named test, with the settings of an analysis."""

    method: Annotated[
        Literal["u_test", "mean_test", "hazard_ratio_test", "gail_simon", "bound"], AnyCase
    ] = "u_test"
    """Whose p-value counts. bound rejects if a pair's interval at the largest Γ leaves out 0.5."""
    horizon: Annotated[float, Field(gt=0)] | None = None
    """Take y as a censored time, and compare the arms up to this."""


_Values = Annotated[
    Annotated[Texts, Field(min_length=1), Tag("<list>")]
    | Annotated[dict[Text, Text], Field(min_length=1), Tag("<labelled>")],
    Discriminator(lambda given: "<labelled>" if isinstance(given, dict) else "<list>"),
]
_Grid = dict[Text, _Values]


def _as_grids(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


class Simulation(Section):
    """The config of `hetu simulate`."""

    replications: Annotated[int, Field(ge=1, le=1_000_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 0
    warnings: bool = True
    """Whether to count how often each warning is given. That about doubles the time."""
    grid: Annotated[
        list[_Grid],
        Field(min_length=1),
        BeforeValidator(_as_grids, json_schema_input_type=_Grid | list[_Grid]),
    ] = [{}]
    """Parameter: values. Every combination is a cell; a list of grids gives the cells of each."""
    clusters: Clusters | None = None
    strata: Annotated[dict[Text, Population], Field(min_length=2, max_length=MAX_STRATA)]
    tests: Annotated[dict[Text, SimulatedTest], Field(min_length=1)]
    output: Output = Output()
