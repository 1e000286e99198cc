"""An event column that marks the censored rows."""

import numpy as np

from hetu_cli.cohort.conventions import is_called
from hetu_cli.cohort.meaning.evidence import Evidence
from hetu_cli.cohort.outcomes import read_column
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import quoted
from hetu_cli.language.columns import as_categories, take
from hetu_cli.notices import Notice, notice


def event_reversed(evidence: Evidence, outcome: Outcome) -> Notice | None:
    name = outcome.event
    if not name or evidence.is_intended(name):
        return None
    view = evidence.view(outcome.columns, evidence.some)
    times, events = view.numbers(outcome.column), read_column(view, outcome, name)
    if not (events == 1).any() or not (events == 0).any():
        return None
    firsts = np.array([np.argmax(events == 1), np.argmax(events == 0)])
    column = as_categories(take(view.column(name), firsts))
    counted, other = (column.labels[code] for code in column.codes)
    last = events[(times == np.fmax.reduce(times)) & ~np.isnan(events)]
    if is_called(counted, "censored"):
        sign = "that label means no event"
    elif len(last) >= max(10, 0.05 * len(times)) and last.all():
        sign = "every row with the longest time has it, as when a study ends"
    elif outcome.positive is None and is_called(_source(evidence.study, name), "censored"):
        sign = "the name suggests that it marks censoring"
    else:
        return None
    return notice(
        "event_reversed",
        "serious",
        f"{quoted(counted)} in {name} was taken for the event, but {sign}.",
        f"If it means censored, add positive: {other} to the outcome. "
        f"If it is the event, set intended: [{name}].",
    )


def _source(study: Study, name: str) -> str:
    """The data's column that this is another name for; empty if it is computed."""
    for derived, expression in reversed(study.derive.items()):
        if derived == name:
            name = expression.column or ""
    return name
