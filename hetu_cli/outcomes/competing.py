"""A time to an event, which another kind of event can forestall."""

from dataclasses import replace

from hetu_cli.outcomes.censored import CENSORED

COMPETING = replace(
    CENSORED,
    renamed={"mean_difference": "time difference"},
    titles=(
        "Mean time not lost to {event} up to {horizon}",
        "Cumulative incidence of {event} by {horizon}",
    ),
    why_not_u="U compares typical gains in time, while the means also follow their size",
    raises="saves time lost to the event",
    lowers="bring the event on",
    higher="longer time without the event",
    risk="cumulative incidence at {horizon} ({time})",
    mean="A difference above 0 is the {time} that treatment saves from being lost to {event}, up "
    "to {horizon}. A competing event forestalls that event, and so lowers its risk too.",
    method="Each arm's cumulative incidence was estimated by the method of Aalen and Johansen "
    "(1978), assuming that censoring was independent of both kinds of event within stratum and "
    "arm. The mean difference is the time saved from being lost to the event up to the horizon, "
    "and risks are cumulative incidences there. Hazard ratios are cause-specific, from a model of "
    "Cox (1972) with the treatment as its only term and Breslow's handling of ties.",
    mean_name="mean",
    curves="cumulative incidence",
)
