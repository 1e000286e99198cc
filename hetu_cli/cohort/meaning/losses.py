"""Rows dropped for a missing value, in a pattern that biases what is left."""

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints
from hetu_cli.cohort.meaning.evidence import Evidence, unlikely_z, z_of_gap
from hetu_cli.cohort.outcomes import read_column
from hetu_cli.config.names import written
from hetu_cli.config.outcomes import Outcome
from hetu_cli.errors import quoted
from hetu_cli.language.columns import is_missing
from hetu_cli.notices import Notice, notice

_GAP = 0.1  # between two shares of rows that are lost


def biased_loss(evidence: Evidence, outcome: Outcome) -> Notice | None:
    study, rows = evidence.study, evidence.some
    needs = [name for formula in study.models.formulas for name in formula.needs]
    covariates = list(dict.fromkeys(needs)) if study.config.missing == "drop" else []
    view = evidence.view([*outcome.columns, *covariates], rows)
    values = {name: read_column(view, outcome, name) for name in outcome.columns}
    gaps = {name: np.isnan(each) for name, each in values.items()}
    gaps |= {name: is_missing(view.column(name)) for name in covariates}
    response, group = values[outcome.event or outcome.column], evidence.group[rows]
    sizes = np.ones(len(rows)) if view.repeats is None else view.repeats
    is_binary = np.isin(response[~np.isnan(response)], (0, 1)).all()
    for name, lost in gaps.items():
        if not lost.any() or evidence.is_intended(name):
            continue
        step = "Set missing: impute." if name in covariates else "Fill in the values."
        pattern = _by_arm(lost, sizes, group, evidence.labels, response, name in covariates)
        if is_binary and (shares := _uneven(lost, sizes, 1, response == 1, response == 0)):
            pattern = f"{shares[0]:.0%} of rows with the event, and {shares[1]:.0%} of the rest"
            if outcome.event and name == outcome.column:
                step = "Fill in the times: a row with no event needs that of its last contact."
        elif name == outcome.event and _only_events(response, values[outcome.column]):
            pattern = "every row that is not an event"
            derived = f"{{ended: not is_missing({written(name)})}}"
            step = f"If blank means censored, set derive: {derived} and make that the event."
        if pattern:
            return notice(
                "biased_loss",
                "serious",
                f"{name} is missing in {pattern}, so dropping them may bias the effects.",
                f"{step} To accept the loss, report it and set intended: [{name}].",
            )
    return None


def _only_events(events: Floats, times: Floats) -> bool:
    blank = np.isnan(events) & ~np.isnan(times)
    return bool(blank.sum() >= max(5, 0.03 * len(events)) and not (events == 0).any())


def _by_arm(
    lost: Bools, sizes: Floats, group: Ints, labels: list[str], response: Floats, is_covariate: bool
) -> str:
    """A covariate's loss in one arm does harm only if the outcomes that it takes are unusual."""
    for place, label in [*enumerate(labels), (None, "")]:
        inside = np.full(len(group), True) if place is None else group // 2 == place
        arms = inside & (group % 2 == 0), inside & (group % 2 == 1)
        if not (shares := _uneven(lost, sizes, len(labels), *arms)):
            continue
        worse = arms[int(shares[1] > shares[0])] & ~np.isnan(response)
        if not is_covariate or abs(z_of_gap(response[worse & lost], response[worse & ~lost])) > 3:
            where = "" if place is None else f" of {quoted(label)}"
            return f"{shares[0]:.0%} of the treated and {shares[1]:.0%} of the controls{where}"
    return ""


def _uneven(lost: Bools, sizes: Floats, strata: int, *parts: Bools) -> list[float] | None:
    """The share lost in each of two parts, if they are far apart and not by chance."""
    counts = np.array([sizes[part].sum() for part in parts])
    if not counts.all():
        return None
    shares = np.array([sizes[part & lost].sum() for part in parts]) / counts
    pooled = shares @ counts / counts.sum()
    # Half a row is taken off, since one lost from a small arm proves nothing.
    error, slack = (pooled * (1 - pooled) * (1 / counts).sum()) ** 0.5, (0.5 / counts).sum()
    return (
        shares.tolist() if np.ptp(shares) >= max(_GAP, unlikely_z(strata) * error + slack) else None
    )
