"""A time to an event, which may be censored. It is compared up to a horizon."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.cohort.outcomes import read_competing, read_events
from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.outcomes.arms import Values, with_floors
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.stats.censored import FollowUpEnds, censored_arm
from hetu_cli.stats.competing import competing_arm
from hetu_cli.stats.distribution import Arm
from hetu_cli.stats.hazards import hazards_arm
from hetu_cli.stats.rare_events import rare_events, with_floor
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import Units
from hetu_cli.weighting.weights import Weights


def _read(values: Values, view: View, outcome: Outcome) -> Values:
    assert outcome.horizon is not None
    events = read_events(view, outcome)
    followed = view.numbers(outcome.column) >= outcome.horizon
    competing, whole = read_competing(view, outcome) if outcome.competing else None, None
    if outcome.horizon_set_by:
        times = find_levels(view.numbers(outcome.column), Units(0, view.size))
        whole = Values(times, events=read_events(view, replace(outcome, horizon=np.inf)))
    return replace(
        values,
        observed=events | followed,
        events=events,
        competing=competing,
        horizon=outcome.horizon,
        followed=whole,
    )


def _times(values: Values, weights: Weights, untrimmed: Units | None) -> list[Arm]:
    times = values.levels.values
    if values.competing is not None and times[-1] < values.horizon - values.levels.tolerance:
        times = np.append(times, values.horizon)
    return with_floors(_kaplan_meier(times, values.levels.index, values, weights), values, weights)


def _risks(values: Values, _: list[Arm], weights: Weights) -> list[Arm]:
    """1 for an event by the horizon, and 0 for none."""
    assert values.observed is not None and values.events is not None
    times, events = np.append(values.levels.values, np.inf), weights.of_kept(values.events)
    index = np.where(values.observed & ~values.events, len(times) - 1, values.levels.index)
    arms = []
    for which, arm in enumerate(_kaplan_meier(times, index, values, weights)):
        arm = arm.merged(np.array([1.0, 0.0]), np.isinf(arm.distribution.values).astype(np.intp))
        rows = weights.units.arms[which]
        if rare := rare_events(events[rows].astype(np.intp), weights.units.repeats_in(rows)):
            arm = with_floor(arm, weights.effective_sizes[which], rare[0], 1 - rare[0])
        arms.append(arm)
    return arms


def _hazards(values: Values, _: list[Arm], weights: Weights) -> list[Arm]:
    own = values.followed or values
    assert own.events is not None
    index, events = weights.of_kept(own.levels.index), weights.of_kept(own.events)
    totals = [float(weights.raw[rows].sum()) * values.sampling_unit for rows in weights.units.arms]
    return [
        hazards_arm(own.levels.values, index[rows], events[rows], weights.share[rows], total)
        for rows, total in zip(weights.units.arms, totals, strict=True)
    ]


def _kaplan_meier(times: Floats, index: Ints, values: Values, weights: Weights) -> list[Arm]:
    assert values.observed is not None
    index, observed = weights.of_kept(index), weights.of_kept(values.observed)
    competing = None if values.competing is None else weights.of_kept(values.competing)
    arms, ends = [], []
    for rows in weights.units.arms:
        own = times, index[rows], observed[rows]
        try:
            if competing is None:
                arms.append(censored_arm(*own, weights.share[rows]))
            else:
                arms.append(competing_arm(*own, competing[rows], weights.share[rows]))
        except FollowUpEnds as short:
            ends.append(short.time)
    if ends:
        raise FollowUpEnds(min(ends))
    return arms


CENSORED = OutcomeKind(
    name="censored",
    read=_read,
    arms=_times,
    derived={"risk": _risks, "hazards": _hazards},
    unshown=("median_difference",),
    renamed={"mean_difference": "RMST difference"},
    opposed=("risk", "hazards"),
    titles=("Restricted mean survival time (RMST) up to {horizon}", "Risk of {event} by {horizon}"),
    why_not_u="U compares typical gains in time, while the RMST also follows their size",
    raises="lengthens survival",
    lowers="shorten survival",
    higher="longer survival",
    risk="Kaplan-Meier risk at {horizon} ({time})",
    mean_name="RMST",
    curves="survival",
    mean="The restricted mean survival time (RMST) is the mean of {time} without the event, up to "
    "{horizon}; a difference above 0 means longer survival with treatment.",
    method="Each arm's times to the event were described by the estimator of Kaplan and Meier "
    "(1958), assuming that censoring was independent of the time to the event within stratum and "
    "arm. The RMST is the restricted mean survival time, and risks are those at the horizon. "
    "Hazard ratios are from a model of Cox (1972), with the treatment as its only term and "
    "Breslow's handling of ties.",
    assumption="Censoring is independent of the time to the event, within stratum and arm. The "
    "weights do not correct for loss to follow-up that depends on the covariates.",
    why_not_adjusted="a regression would take censored times for times to the event",
)
