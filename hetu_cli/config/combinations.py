"""Options that have no valid meaning together. docs/options.md tabulates what this refuses."""

from collections.abc import Callable, Iterator, Sequence

from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.schema import Settings, Trimming
from hetu_cli.errors import ConfigError

_Refusal = tuple[tuple[str, ...], str, str]  # a key, what is wrong with it, and what to do


def refuse_combinations(settings: Settings, where: Callable[..., str]) -> None:
    """`where` names a key's place in the config."""
    for key, fault, advice in [*_without_a_model(settings), *_of_imputation(settings)]:
        raise ConfigError(f"{where(*key)} {fault}.\n{advice}")


def refuse_for_outcomes(
    settings: Settings, outcomes: Sequence[Outcome], where: Callable[..., str]
) -> None:
    if settings.sensitivity and any(outcome.event for outcome in outcomes):
        raise ConfigError(
            f"{where('sensitivity')} pushes rows' weights by their outcomes, which a censored time "
            "leaves unknown.\nRemove it, or bound a binary outcome that is known for every row."
        )


def why_no_regression(settings: Settings, outcome: Outcome) -> str | None:
    """Why the Gail-Simon test has no valid meaning, if so."""
    if outcome.event:
        return "a linear regression would take censored times for times to the event"
    if settings.cluster or settings.sampling_weight:
        return "its classical standard errors do not hold with clusters or sampling weights"
    if settings.survey_stratum:
        return "its classical standard errors do not hold in a stratified sample"
    if settings.propensity.score:
        return "it adjusts for the propensity formula's terms, and supplied scores have none"
    return None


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
    if imputes and settings.frequency_weight:
        yield (
            ("missing",),
            "is impute, which would give a row's repeats one value where each needs its own draw",
            "Expand the table and remove frequency_weight, or set missing: drop.",
        )
    if given.count and not imputes:
        yield (
            ("imputation", "count"),
            f"counts the copies that missing: impute makes, but missing is {settings.missing}",
            "Set missing: impute.",
        )
