"""Tables in which a row stands for several: frequency weights, and weights that look like them."""

from dataclasses import replace

import numpy as np

from hetu_cli.cohort.outcomes import refuse_values
from hetu_cli.cohort.view import view_of
from hetu_cli.config.names import written
from hetu_cli.config.study import Study
from hetu_cli.errors import DataError, HetuError, quoted
from hetu_cli.notices import Notice, notice
from hetu_cli.readers.table import Table

_MOST = 1e15  # people in all, up to which float64 counts exactly


def with_repeats(table: Table, study: Study) -> Table:
    name = study.config.frequency_weight
    if name is None:
        return table
    view = view_of(table, study, [name], None, {})
    counts = view.numbers(name)
    wrong = ~((counts >= 0) & (counts == np.rint(counts)) & (counts.cumsum() < _MOST))
    rule = "are counts, and must be whole numbers from 0 that add up to under 1e15"
    advice = "Correct them, or fill them in with derive. For survey weights, use sampling_weight."
    refuse_values(view, name, counts, wrong, rule, advice)
    if not counts.any():
        raise DataError(f"every count in {quoted(name)} is zero.\nCheck frequency_weight.")
    return replace(table, repeats=counts)


def whole_weights(table: Table, study: Study) -> list[Notice]:
    """Counts taken for survey weights give intervals that are far too wide."""
    config = study.config
    name = config.sampling_weight
    if name is None or config.frequency_weight or config.survey_stratum:
        return []
    try:
        weights = view_of(table, study, [name], None, {}).numbers(name)
    except HetuError:  # which the analysis will raise, unless a filter removes the row
        return []
    if (np.abs(weights - np.rint(weights)) > 0).any() or not (weights > 1).any():
        return []
    finding = f"The sampling weights in {name} are all whole numbers. Are they counts of rows?"
    advice = (
        f"If so, set frequency_weight: {name} instead. If they are survey weights, all is well; "
        f"their scale is free, so derive: {{{name}: {written(name)} / 1e9}} removes this note."
    )
    return [notice("whole_weights", "note", finding, advice)]
