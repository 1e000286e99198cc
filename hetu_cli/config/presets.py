"""`preset`: other defaults for the keys that a config leaves out."""

from dataclasses import dataclass, field
from typing import TypeVar

from hetu_cli.config.schema import Settings

Config = TypeVar("Config", bound=Settings)


@dataclass(frozen=True)
class Preset:
    """What a preset did."""

    brought: frozenset[str] = frozenset()  # the keys that it set
    left_out: dict[str, str] = field(default_factory=dict)  # those with no meaning here, and why


def with_preset(config: Config, can_adjust: bool = True) -> tuple[Config, Preset]:
    """A key that is given wins."""
    if config.preset == "paper":
        return config, Preset()
    model, test, learned = config.propensity, config.test, config.preset == "learned"
    own_h = "h" in config.model_fields_set and config.h.lower() != "overlap"
    wanted = {
        "formula": model.formula is None and bool(config.covariates),
        "fit": "fit" not in model.model_fields_set and learned and own_h,
        "h": "h" not in config.model_fields_set,
        "adjust_outcome": "adjust_outcome" not in test.model_fields_set and can_adjust,
        "variance": "variance" not in test.model_fields_set,
    }
    left_out = {}
    if model.score or model.is_none:
        why = "scores are supplied" if model.score else "propensity is none"
        needs_model = ["formula", "fit", "adjust_outcome", *["h"] * model.is_none]
        left_out = {key: why for key in needs_model if wanted[key]}
    brought = frozenset(key for key in wanted if wanted[key] and key not in left_out)

    def chosen(**values: object) -> dict[str, object]:
        return {key: value for key, value in values.items() if key in brought}

    update = chosen(h="overlap")
    formula = "learned" if learned else "auto"
    update["propensity"] = model.model_copy(update=chosen(formula=formula, fit="balance"))
    update["test"] = test.model_copy(update=chosen(adjust_outcome=True, variance="small_sample"))
    return config.model_copy(update=update), Preset(brought, left_out)
