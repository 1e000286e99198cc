"""Every check of what the rows mean."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hetu_cli.arrays import Ints
from hetu_cli.cohort.meaning import at_risk, design, events, losses, repeats
from hetu_cli.cohort.meaning.evidence import Evidence
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import HetuError
from hetu_cli.language.columns import Column
from hetu_cli.notices import Notice
from hetu_cli.readers.table import Table

_OF_ROWS: list[Callable[[Evidence], Notice | None]] = [
    design.crossed_clusters,
    design.weighted_twice,
    repeats.rows_repeat,
]
_OF_OUTCOME: list[Callable[[Evidence, Outcome], Notice | None]] = [
    events.event_reversed,
    at_risk.late_entry,
    at_risk.unequal_follow_up,
    losses.biased_loss,
]


def misunderstandings(
    table: Table, study: Study, group: Ints, labels: list[str], scaled: dict[str, Column]
) -> list[Notice]:
    """None for a simulated table, or for a later imputed copy: those have no `others`."""
    evidence = Evidence(table, study, group, labels, scaled)
    found: list[Notice] = []
    if table.others is None or not len(evidence.rows):
        return []
    for of_rows in _OF_ROWS:
        with suppress(HetuError):  # which the analysis will raise, if it matters
            found += filter(None, [of_rows(evidence)])
    for outcome in study.outcomes:
        for check in _OF_OUTCOME:
            with suppress(HetuError):
                if given := check(evidence, outcome):
                    found.append(replace(given, outcome=outcome.name))
    return [replace(each, stratified_by=study.strata.name) for each in found]
