"""`thin_strata: omit`: a cohort without the strata that cannot be analysed."""

from dataclasses import replace

import numpy as np

from hetu_cli.arrays import count_of
from hetu_cli.cohort.cohort import Cohort, Dropped, Omitted
from hetu_cli.memo import once

SET_ASIDE = "in a stratum that cannot be analysed"


def without(causes: dict[str, str], cohort: Cohort) -> Cohort:
    """`causes` says, by label, why each stratum goes."""
    return once(cohort.memo, (without, *causes.items()), lambda: _without(causes, cohort))


def _without(causes: dict[str, str], cohort: Cohort) -> Cohort:
    overview, group = cohort.overview, cohort.group

    def rows(code: int) -> int:
        return count_of(group == code, cohort.table.repeats)

    omitted = [
        Omitted(label, rows(2 * k), rows(2 * k + 1), causes[label])
        for k, label in enumerate(overview.labels)
        if label in causes
    ]
    count = sum(each.n_treated + each.n_control for each in omitted)
    dropped = [*overview.dropped, Dropped(SET_ASIDE, "unassigned", count)]
    kept = np.repeat([label not in causes for label in overview.labels], 2)
    codes = np.where(kept, kept.cumsum() - 1, -len(dropped)).astype(group.dtype)
    labels = [label for label in overview.labels if label not in causes]
    overview = replace(overview, labels=labels, dropped=dropped, omitted=omitted)
    return replace(
        cohort, overview=overview, group=np.where(group < 0, group, codes[group.clip(0)])
    )
