"""An outcome's column as numbers."""

import re

import numpy as np

from hetu_cli.arrays import Bools, Floats
from hetu_cli.cohort.order import is_ordered_factor, named_codes, places_in_order
from hetu_cli.cohort.view import View
from hetu_cli.config.names import written
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import MISSING, Categories, as_categories, is_dates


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


def read_competing(view: View, outcome: Outcome) -> Bools:
    """Whether each row had a competing event before the horizon."""
    assert outcome.event and outcome.horizon and outcome.competing
    column = as_categories(view.column(outcome.event))
    codes = np.concatenate([named_codes(column, label) for label in outcome.competing])
    return np.isin(column.codes, codes) & (view.numbers(outcome.column) < outcome.horizon)


def read_response(view: View, outcome: Outcome) -> Floats:
    """The outcome as learners take it. A time at which a row was censored says more about the
    study than about the row, so a row with no event has the horizon."""
    values = read_outcome(view, outcome)
    return (
        np.where(read_events(view, outcome), values, outcome.horizon) if outcome.horizon else values
    )


def outcome_predictors(view: View, outcome: Outcome) -> list[Floats]:
    """The outcome as a regression takes it."""
    events = [read_events(view, outcome)] if outcome.event else []
    events += [read_competing(view, outcome)] if outcome.competing else []
    return [read_outcome(view, outcome), *(each.astype(float) for each in events)]


def read_column(view: View, outcome: Outcome, name: str) -> Floats:
    """One of the outcome's columns."""
    if name == outcome.labelled and outcome.positive:
        column = as_categories(view.column(name))
        return column.per_row(_as_events(column, outcome.positive))
    if outcome.order or (not outcome.event and is_ordered_factor(view.column(name))):
        column = as_categories(view.column(name))
        places = places_in_order(column, outcome.order or column.labels, name, "outcome")
        return column.per_row(np.where(places < 0, np.nan, places + 1))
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


def check_labels(view: View, outcome: Outcome) -> list[str]:
    """A third label, such as "unknown", would silently count as no event. Gives those that do."""
    name = outcome.event or outcome.column
    column = as_categories(view.column(name))
    named = [label for label in (outcome.positive, *(outcome.competing or ())) if label]
    codes = [named_codes(column, label).tolist() for label in named]
    events = [code for own in codes for code in own]
    present = [c for c in column.present() if c in events or column.labels[c] not in MISSING]
    labels = [column.labels[code] for code in present]
    for place, (label, own) in enumerate(zip(named, codes, strict=True)):
        if present and not set(own) & set(present):
            raise ConfigError(
                f"outcome.{'competing has' if place else 'positive is'} {quoted(label)}, which no "
                f"analysed row has in column {quoted(name)}.\n{suggestion(label, labels, 'labels')}"
            )
    if len(set(events)) < len(events):
        raise ConfigError("outcome.competing repeats a code, or has the positive one.\nRemove it.")
    others = [code for code in present if code not in events]
    values = column.values[others]
    # 0 and 0.0 are one, and so are 0 and "no".
    count = np.isnan(values).sum() + len(np.unique(values[~np.isnan(values)]))
    if outcome.competing is None and count + bool(named) > 2:
        raise DataError(
            f"the outcome {quoted(name)} has more than two labels: {listed(labels)}.\n"
            + _readings(outcome, name, [column.labels[code] for code in others])
        )
    return [column.labels[code] for code in others]


def _readings(outcome: Outcome, name: str, others: list[str]) -> str:
    if outcome.positive and not outcome.event:
        return (
            "List one that means missing under data.na_values, or say which are events with "
            f"derive, as in event: {name} == {quoted(outcome.positive)}."
        )
    silent = re.compile(r"(?i)0$|cens|alive|none|no\b|lost|ongoing")
    censored, *rest = sorted(others, key=lambda label: not silent.match(label))
    positive = outcome.positive or rest.pop(0)
    start = f"  outcome: {{time: {outcome.column}, event: {name}, positive: {positive}, competing:"
    return (
        f"If {listed(rest)} is another event, which forestalls {quoted(positive)}, write\n"
        f"{start} [{', '.join(rest)}]}}\n"
        f"If it only ends follow-up, as {quoted(censored)} does, write\n{start} []}}\n"
        "To count any event, make a column of 0 and 1 with derive."
    )


def _as_events(column: Categories, positive: str) -> Floats:
    """Each label as 1, 0 or missing."""
    events = np.isin(np.arange(len(column.labels)), named_codes(column, positive))
    return np.where(np.isin(column.labels, MISSING) & ~events, np.nan, events)
