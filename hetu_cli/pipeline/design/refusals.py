"""Why a stratum cannot be analysed, in the config's words."""

from collections.abc import Sequence

from hetu_cli.arrays import count_of
from hetu_cli.cohort.sample import MissingValues
from hetu_cli.config.models import Models
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import StratumError, counted, listed, quoted
from hetu_cli.language.columns import number_label
from hetu_cli.stats.frame import SamplingFrame
from hetu_cli.stats.units import ARMS, Units
from hetu_cli.weighting.fit import NoFit
from hetu_cli.weighting.weights import Weights


class Unbalanced(StratumError):
    """`fit: balance` has no solution."""


def check_arms(units: Units, place: str, missing: Sequence[MissingValues] = ()) -> None:
    for arm, count in zip(ARMS, units.counts, strict=True):
        if count < 2:
            advice = "Merge it with another stratum, or leave it out with filter."
            dropped = [entry for entry in missing if entry.action == "dropped"]
            if lost := [f"{e.column} ({e.treated + e.control:,})" for e in dropped]:
                advice = (
                    f"Rows were dropped for a missing {listed(lost, quote=False)}. For a "
                    f"covariate, use missing: indicator or a formula without it. {advice}"
                )
            raise StratumError(
                f"{place} has {units.counts[0]:,} treated and {units.counts[1]:,} control rows; at "
                f"least 2 {arm} rows are needed.\n{advice}"
            )


def check_trimmed(before: Units, after: Units, models: Models, place: str) -> None:
    for arm, had, has in zip(ARMS, before.counts, after.counts, strict=True):
        if has < 2:
            threshold = models.rules.threshold
            loosen = f"Lower trimming.threshold (now {threshold})" if threshold else "Trim less"
            raise StratumError(
                f"{place} has {counted(has, f'{arm} row')} left after trimming ({had:,} before); "
                f"at least 2 are needed.\n{loosen}, or use h: overlap, which needs no trimming."
            )


def check_clusters(units: Units, place: str) -> None:
    if units.cluster is None or not units.is_clustered:
        return
    for arm, rows in zip(ARMS, units.arms, strict=True):
        if units.cluster[rows].min() == units.cluster[rows].max():
            raise StratumError(
                f"the {arm} rows of {place} all lie in 1 cluster, so their variation between "
                "clusters is unknown; at least 2 are needed.\nUse a finer cluster column, or "
                "merge strata."
            )


def check_enough_clusters(count: int, df: float | None, frame: SamplingFrame | None) -> None:
    """Two clusters' totals are each other's negative, and so hold a single number."""
    if count >= 3 and (df is None or df >= 1):
        return
    advice = "Use a finer cluster column, or make it a covariate for a result about these alone."
    if count < 3:
        cause = f"there are only {count} clusters, and at least 3 are needed"
    elif frame and frame.df < 1:
        cause = "every survey stratum has a single cluster, which leaves no degree of freedom"
        advice = "Check cluster and survey_stratum, or merge survey strata."
    else:
        cause = (
            f"one cluster holds so much of a stratum that the {count:,} clusters give {df:.2f} "
            "degrees of freedom, and at least 1 is needed"
        )
    raise StratumError(f"no test is possible: {cause}.\n{advice}")


def check_weights(weights: Weights, models: Models, place: str) -> None:
    for arm, rows in zip(ARMS, weights.units.arms, strict=True):
        raw = weights.raw[rows]
        if (
            not (0 <= raw.min() <= raw.max() < 1e150)
            or count_of(raw > 0, weights.units.repeats_in(rows)) < 2
        ):
            raise StratumError(
                f"h: {models.h} gives the {arm} rows of {place} weights that are infinite, "
                "negative or nearly all zero.\nTrim extreme scores with trimming.threshold, or "
                "use h: overlap."
            )


def no_fit(failure: NoFit, names: Sequence[str], units: Units, place: str) -> StratumError:
    """`names` are those of the design's columns."""
    sizes = f"{units.counts[0]:,} treated and {units.counts[1]:,} control rows"
    sizes += f", {counted(failure.rank, 'model column')}"
    if not failure.separated:
        cause = "does not converge"
    elif failure.separated == units.count:
        cause = "has complete separation: it tells treated from controls perfectly"
    else:
        terms = listed([names[index] for index in failure.terms], quote=False)
        cause = (
            f"has separation: it predicts the arm of {counted(failure.separated, 'row')} "
            f"perfectly (through {terms}), and the smaller arm has fewer rows than the model "
            "has columns"
        )
    return StratumError(
        f"the propensity model of {place} {cause} ({sizes}).\nGive it fewer terms in "
        "propensity.by_stratum, merge it with another stratum, or leave it out with filter."
    )


def no_balance(models: Models, place: str) -> StratumError:
    cause = {
        "att": "no weighted average of the controls has the treated rows' means",
        "atc": "no weighted average of the treated has the controls' means",
        "ate": "the terms separate the arms",
    }.get(models.h, "the arms overlap too little")
    return Unbalanced(
        f"propensity.fit: balance has no solution in {place}: {cause}.\nUse h: overlap, give it "
        "fewer terms, or trim with trimming.threshold."
    )


def check_follow_up(outcome: Outcome, ends: dict[str, float | None]) -> None:
    """`ends` has, by stratum, when an arm's follow-up ends short of the horizon."""
    short = {label: end for label, end in ends.items() if end is not None}
    if not short:
        return
    label = min(short, key=short.__getitem__)
    end = number_label(short[label])
    error = StratumError(
        f"follow-up in an arm of stratum {quoted(label)} ends at {outcome.column} = {end} with "
        f"rows still free of the event, so survival up to the horizon, {outcome.horizon:.10g}, is "
        f"unknown.\nThe longest horizon that works is {end}."
    )
    if len(ends) - len(short) > 1:
        error.strata = {
            k: f"an arm's follow-up ends at {number_label(t)}." for k, t in short.items()
        }
    raise error
