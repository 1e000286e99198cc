"""A horizon for a time that was given none."""

from decimal import ROUND_FLOOR, Context, Decimal

import numpy as np

from hetu_cli.arrays import at_ranks, count_of
from hetu_cli.cohort.cohort import Cohort
from hetu_cli.cohort.folds import usable_rows
from hetu_cli.cohort.view import view_of
from hetu_cli.config.outcomes import Outcome
from hetu_cli.config.study import Study
from hetu_cli.errors import quoted
from hetu_cli.outcomes.detect import check_outcome

AT_RISK = 5


def longest_horizon(study: Study, outcome: Outcome, cohort: Cohort) -> tuple[float, str, float]:
    """The last time at which each arm of each stratum has 5 rows at risk; the stratum that sets
    it; and the earliest time of all.

    An arm of fewer rows gives the end of its follow-up, unless its stratum can be set aside.
    """
    check_outcome(cohort, study, outcome)
    rows = usable_rows(cohort, study, outcome, np.flatnonzero(cohort.group >= 0))
    view = view_of(cohort.table, study, [outcome.column], rows, cohort.scaled)
    times, group, ends = view.numbers(outcome.column), cohort.group[rows], [(np.inf, "")]
    fewest = AT_RISK if study.config.thin_strata == "omit" else 2
    for stratum, label in enumerate(cohort.overview.labels):
        arms = [group == 2 * stratum + arm for arm in (0, 1)]
        sizes = [count_of(arm, view.repeats) for arm in arms]
        for arm, size in zip(arms, sizes, strict=True) if min(sizes) >= fewest else ():
            repeats = None if view.repeats is None else view.repeats[arm]
            rank = size - (AT_RISK if size >= AT_RISK else 1)
            place = f"{quoted(label)} of {study.strata.name}"
            ends.append((float(at_ranks(times[arm], [rank], repeats)[0]), place))
    return *min(ends), float(times.min(initial=np.inf))


def rounded_down(time: float) -> float:
    """To two digits."""
    return float(Context(2, ROUND_FLOOR).plus(Decimal(repr(time))))
