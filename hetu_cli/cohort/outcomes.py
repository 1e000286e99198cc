"""An outcome's column as numbers."""

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.view import View
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import ConfigError, DataError, listed, quoted, suggestion
from hetu_cli.language.columns import MISSING, Categories, as_categories, fold

_MEANINGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def read_outcome(view: View, outcome: Outcome) -> Floats:
    """With a `positive` label, 1 for that and 0 for the other."""
    if outcome.positive is None:
        return view.numbers(outcome.column)
    column = as_categories(view.column(outcome.column))
    return column.per_row(_as_events(column, outcome.positive))


def outcome_predictors(view: View, outcome: Outcome) -> list[Floats]:
    """The outcome as a regression takes it."""
    return [read_outcome(view, outcome)]


def check_labels(view: View, outcome: Outcome) -> None:
    """A third label, such as "unknown", would silently count as no event."""
    if outcome.positive is None:
        return
    column = as_categories(view.column(outcome.column))
    events = _as_events(column, outcome.positive)
    present = [code for code in column.present() if not np.isnan(events[code])]
    labels = [column.labels[code] for code in present]
    if present and not events[present].any():
        raise ConfigError(
            f"outcome.positive is {quoted(outcome.positive)}, which no analysed row has in column "
            f"{quoted(outcome.column)}.\n{suggestion(outcome.positive, labels, 'labels')}"
        )
    others = [code for code in present if not events[code]]
    values = column.values[others]
    if len(others) > 1 and (np.isnan(values).any() or np.ptp(values) > 0):  # 0 and 0.0 are one
        raise DataError(
            f"the outcome {quoted(outcome.column)} has more than two labels: {listed(labels)}.\n"
            "List one that means missing under data.na_values, or say which are events with "
            f"derive, as in event: {outcome.column} == {quoted(outcome.positive)}."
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
