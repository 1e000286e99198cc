"""An outcome's column as numbers."""

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.view import View
from hetu_cli.config.names import written
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import MISSING, Categories, as_categories, fold, is_dates

_MEANINGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def read_outcome(view: View, outcome: Outcome) -> Floats:
    """With a `positive` label, 1 for that and 0 for the other. A time is cut at the horizon."""
    if outcome.horizon is None:
        return read_column(view, outcome, outcome.column)
    return np.minimum(read_column(view, outcome, outcome.column), outcome.horizon)


def read_events(view: View, outcome: Outcome) -> Bools:
    """Whether each row of a censored outcome had its event by the horizon."""
    assert outcome.event and outcome.horizon
    in_time = view.numbers(outcome.column) <= outcome.horizon
    return in_time & (read_column(view, outcome, outcome.event) == 1)


def read_response(view: View, outcome: Outcome) -> Floats:
    """The outcome as learners take it. A time at which a row was censored says more about the
    study than about the row, so a row with no event has the horizon."""
    values = read_outcome(view, outcome)
    return (
        np.where(read_events(view, outcome), values, outcome.horizon) if outcome.horizon else values
    )


def outcome_predictors(view: View, outcome: Outcome) -> list[Floats]:
    """The outcome as a regression takes it."""
    events = [read_events(view, outcome).astype(float)] if outcome.event else []
    return [read_outcome(view, outcome), *events]


def read_column(view: View, outcome: Outcome, name: str) -> Floats:
    """One of the outcome's columns."""
    if name == outcome.labelled and outcome.positive:
        column = as_categories(view.column(name))
        return column.per_row(_as_events(column, outcome.positive))
    values = view.numbers(name)
    if name == outcome.event:
        wrong = (values != 0) & (values != 1) & ~np.isnan(values)
        rule = "must be 0 or 1, true or false, or yes or no"
        refuse_values(view, name, values, wrong, rule, "Name the event's code under positive.")
    elif outcome.event and is_dates(view.column(name)):
        raise DataError(
            f"the outcome's time, {quoted(name)}, is a date and not a length of follow-up.\n"
            f"Derive one, as in days: {written(name)} - START, and use that."
        )
    elif outcome.event:
        refuse_values(view, name, values, values < 0, "are times, and must not be negative")
    return values


def refuse_values(
    view: View, name: str, values: Floats, wrong: Bools, rule: str, advice: str = ""
) -> None:
    if wrong.any():
        first = values[wrong][0 if view.rows is None else view.rows[wrong].argmin()]
        raise DataError(
            f"the values of {quoted(name)} {rule}, but it has {first:g} in {view.where(wrong)}.\n"
            + (advice or "Correct them, or leave those rows out with filter.")
        )


def check_labels(view: View, outcome: Outcome) -> None:
    """A third label, such as "unknown", would silently count as no event."""
    name = outcome.labelled
    if name is None or outcome.positive is None:
        return
    column = as_categories(view.column(name))
    events = _as_events(column, outcome.positive)
    present = [code for code in column.present() if not np.isnan(events[code])]
    labels = [column.labels[code] for code in present]
    if present and not events[present].any():
        raise ConfigError(
            f"outcome.positive is {quoted(outcome.positive)}, which no analysed row has in column "
            f"{quoted(name)}.\n{suggestion(outcome.positive, labels, 'labels')}"
        )
    others = [code for code in present if not events[code]]
    values = column.values[others]
    if len(others) > 1 and (np.isnan(values).any() or np.ptp(values) > 0):  # 0 and 0.0 are one
        raise DataError(
            f"the outcome {quoted(name)} has more than two labels: {listed(labels)}.\n"
            "List one that means missing under data.na_values, or say which are events with "
            f"derive, as in event: {name} == {quoted(outcome.positive)}."
        )


def _as_events(column: Categories, positive: str) -> Floats:
    """Each label as 1, 0 or missing. The positive one is found by its text, else by its value."""
    events = np.array([fold(label) == fold(positive) for label in column.labels], dtype=bool)
    try:
        value = _MEANINGS[fold(positive)] if fold(positive) in _MEANINGS else float(positive)
    except ValueError:
        value = np.nan
    if events.any():
        value = column.values[events][0]
    events |= column.values == value
    return np.where(np.isin(column.labels, MISSING) & ~events, np.nan, events)
