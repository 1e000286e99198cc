"""All that differs by kind of outcome: how it is read, its arms, its scales and its words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import ConfigError, listed, quoted
from hetu_cli.outcomes.arms import Values, plain_arms
from hetu_cli.scales.registry import SCALES
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import Weights


def _as_given(values: Values, view: View, outcome: Outcome) -> Values:
    return values


@dataclass(frozen=True, kw_only=True)
class OutcomeKind:
    """Its words may name the {outcome}; and for a time, its {time}, {event} and {horizon}."""

    name: str
    continuous: bool = True  # whether the data has few ties
    censored_codes: tuple[str, ...] = ()  # of the event column, as the data has them
    read: Callable[[Values, View, Outcome], Values] = _as_given
    arms: Callable[[Values, Weights, Units | None], list[Arm]] = plain_arms
    # More distributions for scales to read, by name, from the outcome's own.
    derived: Mapping[str, Callable[[Values, list[Arm], Weights], list[Arm]]] = field(
        default_factory=dict
    )
    unshown: tuple[str, ...] = ()  # scales that only the JSON and the CSV files have
    renamed: Mapping[str, str] = field(default_factory=dict)  # its own names for scales
    opposed: tuple[str, ...] = ()  # distributions that run against the outcome, as risk does time

    titles: tuple[str, str]  # of the two tables of effects
    why_not_u: str  # why U and the weighted means can disagree
    raises: str = "raises {outcome}"  # what treatment does, if the main difference is above 0
    lowers: str = "lower the outcome"
    higher: str = ""  # what a higher effect is, if that is not plain
    risk: str = "risk"
    mean_name: str = "mean"
    mean: str = ""  # what the mean is, if that is not plain
    curves: str = ""  # what the page's curves show
    method: str = ""  # for the methods paragraph
    assumption: str = ""
    why_not_adjusted: str = ""  # why no regression can take the covariates' part out

    @property
    def can_adjust(self) -> bool:
        """On a tied outcome, adjusting would turn ties into differences between covariates."""
        return self.continuous and not self.why_not_adjusted

    @property
    def scales(self) -> list[Scale]:
        """Those that people are shown, the main one first."""
        return [
            replace(scale, name=self.renamed.get(scale.key, scale.name))
            for scale in SCALES
            if scale.of in ("tested", *self.derived)
            and scale.unit != "probability"
            and scale.key not in self.unshown
        ]

    def shown_scale(self, wanted: Sequence[str], outcome: str) -> Scale:
        """The first of those `wanted` that it has."""
        own = {scale.key: scale for scale in self.scales}
        own.setdefault("mean_difference", self.scales[0])  # a binary outcome's mean is its risk
        if wanted and not own.keys() & wanted:
            raise ConfigError(
                f"scale has {listed(wanted, quote=False)}, which the {self.name} outcome "
                f"{quoted(outcome)} lacks.\nAdd one that it has, in a list if need be: "
                f"{', '.join(scale.key for scale in self.scales)}."
            )
        return next((own[key] for key in wanted if key in own), self.scales[0])

    def more_arms(self, values: Values, arms: list[Arm], weights: Weights) -> dict[str, list[Arm]]:
        return {name: derive(values, arms, weights) for name, derive in self.derived.items()}
