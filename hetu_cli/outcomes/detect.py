"""What only all strata together can say of an outcome, before any is analysed."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import Floats, Ints, some_of
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.outcomes import check_labels, read_outcome
from hetu_cli.cohort.view import view_of
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.outcomes.binary import BINARY
from hetu_cli.outcomes.censored import CENSORED
from hetu_cli.outcomes.competing import COMPETING
from hetu_cli.outcomes.kind import OutcomeKind
from hetu_cli.outcomes.numeric import NUMERIC
from hetu_cli.stats.ties import find_levels
from hetu_cli.stats.units import Units

MOST_TIES = 0.1  # the chance that two rows tie, up to which an outcome counts as continuous

_SOME = 20_000


def declared_kind(outcome: Outcome) -> OutcomeKind:
    """As far as the config says."""
    return (COMPETING if outcome.competing else CENSORED) if outcome.event else NUMERIC


def kind_of(cohort: Cohort, study: Study, outcome: Outcome) -> OutcomeKind:
    """Some rows settle both questions for most large cohorts; all are read only where in doubt."""
    some = some_of(len(cohort.group), _SOME)
    some = some[cohort.group[some] >= 0]
    values, rows = outcome_values(cohort, study, outcome, some)
    ties = _tie_chance(rows)
    in_doubt = _is_binary(values) or len(some) < 1000 or 0.3 < ties / MOST_TIES < 3
    if (in_doubt or study.config.frequency_weight) and len(cohort.group) > _SOME:
        values, rows = outcome_values(cohort, study, outcome)
        ties = _tie_chance(rows)
    kind = declared_kind(outcome)
    kind = BINARY if kind is NUMERIC and _is_binary(values) else kind
    return replace(kind, continuous=ties <= MOST_TIES)


def check_outcome(cohort: Cohort, study: Study, outcome: Outcome) -> tuple[str, ...]:
    """Gives the codes that are taken as censored beside competing events."""
    if outcome.positive is None and not outcome.event:
        return ()
    name, rows = outcome.event or outcome.column, np.flatnonzero(cohort.group >= 0)
    view = view_of(cohort.table, study, [name], rows, cohort.scaled)
    column = view.column(name)
    if outcome.positive is None and isinstance(column, np.ndarray) and _is_binary(column):
        return ()
    others = check_labels(view, outcome)
    return () if outcome.competing is None else tuple(others)


def outcome_values(
    cohort: Cohort, study: Study, outcome: Outcome, rows: Ints | None = None
) -> tuple[Floats, Floats]:
    """The distinct values in the rows that have a stratum and an arm, and how many have each."""
    rows = np.flatnonzero(cohort.group >= 0) if rows is None else rows
    weight = study.config.sampling_weight
    view = view_of(
        cohort.table, study, filter(None, [*outcome.columns, weight]), rows, cohort.scaled
    )
    values = read_outcome(view, outcome)
    known = ~np.isnan(values) & (view.numbers(weight) > 0 if weight else True)
    values, repeats = values[known], None if view.repeats is None else view.repeats[known]
    if not len(values):
        return values, values
    if _is_binary(values):
        counts = np.bincount(values.astype(np.int8), repeats, 2).astype(float)
        return np.array([0.0, 1.0])[counts > 0], counts[counts > 0]
    levels = find_levels(values, Units(0, len(values)))
    return levels.values, np.bincount(levels.index, repeats).astype(float)


def _is_binary(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _tie_chance(rows: Floats) -> float:
    total = rows.sum()
    return float(rows @ (rows - 1) / (total * (total - 1))) if total > 1 else 1.0
