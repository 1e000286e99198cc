"""Options that have no valid meaning together. docs/options.md tabulates what this refuses."""

from collections.abc import Callable, Iterator

from hetu_cli.config.schema import Settings, Trimming
from hetu_cli.errors import ConfigError

_Refusal = tuple[tuple[str, ...], str, str]  # a key, what is wrong with it, and what to do


def refuse_combinations(settings: Settings, where: Callable[..., str]) -> None:
    """`where` names a key's place in the config."""
    for key, fault, advice in [*_without_a_model(settings), *_of_imputation(settings)]:
        raise ConfigError(f"{where(*key)} {fault}.\n{advice}")


def _without_a_model(settings: Settings) -> Iterator[_Refusal]:
    model = settings.propensity
    trims = settings.trimming.model_dump() != Trimming().model_dump()
    if model.is_none and trims:
        yield (
            ("trimming",),
            "trims by propensity score, and propensity is none",
            "Remove trimming, or give a propensity formula.",
        )
    if (model.is_none or model.score) and settings.test.adjust_outcome:
        yield (
            ("test", "adjust_outcome"),
            "takes out the propensity formula's terms, which the fitted weights balance; with "
            f"{'supplied scores' if model.score else 'none'} there are no such terms",
            "Turn it off, or give a propensity formula.",
        )
    if model.is_none and settings.sensitivity:
        yield (
            ("sensitivity",),
            "asks how far the true propensity scores could be from those used, and propensity is "
            "none",
            "Remove it, or give a formula; 1 is a constant score.",
        )


def _of_imputation(settings: Settings) -> Iterator[_Refusal]:
    imputes, given = settings.missing == "impute", settings.imputation
    if given.column and (imputes or given.count):
        yield (
            ("imputation", "column"),
            "says that the file is already imputed, so there is nothing to impute again",
            "Remove it, or remove missing: impute and imputation.count.",
        )
    if given.count and not imputes:
        yield (
            ("imputation", "count"),
            f"counts the copies that missing: impute makes, but missing is {settings.missing}",
            "Set missing: impute.",
        )
