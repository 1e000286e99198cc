"""Covariate balance before and after weighting, as R's cobalt computes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hetu_cli.arrays import Floats, Ints, blocks, count_of
from hetu_cli.stats.units import Units
from hetu_cli.weighting.ks import largest_gaps

# Whose SD standardises a difference.
Reference = Literal["pooled", "treated", "control", "weighted"]

IMBALANCE = 0.1


@dataclass(frozen=True)
class Comparison:
    """One covariate in the two arms, under one set of weights."""

    mean_treated: float | None = None
    mean_control: float | None = None
    sd_treated: float | None = None
    sd_control: float | None = None
    smd: float | None = None
    variance_ratio: float | None = None
    ks: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Balance:
    """A covariate, or one level of it, before trimming and weighting and after."""

    covariate: str
    level: str | None
    missing: int
    smd_denominator: float | None
    before: Comparison
    after: Comparison
    worst_smd: float | None = None  # after weighting, over imputed copies; the rest are their means
    variable_label: str | None = None  # where the file has one

    @property
    def name(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}: {self.level}"

    @property
    def shown(self) -> str:
        """Its name in a table or plot."""
        return self.name.replace(self.covariate, self.variable_label or self.covariate, 1)

    @property
    def is_off(self) -> bool:
        """Without an SD there is no standardised difference, but a gap between the arms shows."""
        gap = self.after.ks if self.after.smd is None else abs(self.after.smd)
        return (gap or 0) > IMBALANCE


@dataclass(frozen=True)
class _Moments:
    mean: float
    variance: float | None  # None where one row has all the weight


class BalanceTable:
    """A stratum's weights before and after, both over all its rows: the trimmed weigh nothing."""

    def __init__(self, before: Floats, after: Floats, units: Units, reference: Reference) -> None:
        self.raw, self.reference = (before, after), reference
        self.units, self.arms = units, units.arms
        self.shares = [
            [_Shares(own[arm], units.repeats_in(arm)) for arm in self.arms] for own in self.raw
        ]
        self.together = _Shares(after, units.repeats) if reference == "weighted" else None
        self.signed = np.empty((2, units.size))
        for row, (treated, control) in zip(self.signed, self.shares, strict=True):
            np.concatenate([treated.of, -control.of], out=row)

    def numeric(self, name: str, values: Floats) -> Balance:
        """One row of the table. Rows that lack the covariate are left out of this row only."""
        if np.isnan(values.min()):
            seen = ~np.isnan(values)
            return self._on(seen)._row(
                name, None, values[seen], count_of(~seen, self.units.repeats)
            )
        return self._row(name, None, values, 0)

    def categorical(self, name: str, codes: Ints, labels: dict[int, str]) -> list[Balance]:
        """One row for each of the labelled codes. A code of -1 is missing."""
        seen = codes >= 0
        missing = count_of(~seen, self.units.repeats)
        among, codes = self._on(seen) if missing else self, codes[seen]
        return [
            among._row(name, label, (codes == code).astype(float), missing)
            for code, label in labels.items()
        ] or [among._row(name, None, np.empty(0), missing)]

    def _on(self, rows: np.ndarray) -> "BalanceTable":
        before, after = self.raw
        return BalanceTable(before[rows], after[rows], self.units.keep(rows), self.reference)

    def _row(self, name: str, level: str | None, values: Floats, missing: int) -> Balance:
        if not len(values):
            none = Comparison(reason="no row has this covariate")
            return Balance(name, level, missing, None, none, none)
        low, high = values.min(), values.max()
        binary = all(((part == low) | (part == high)).all() for part in (values[:64], values))
        moments = [
            [share.moments(values[arm], binary) for share, arm in zip(both, self.arms, strict=True)]
            for both in self.shares
        ]
        spreads = moments[0]
        if self.together is not None:
            spreads = [self.together.moments(values, binary)]
        elif self.reference != "pooled":
            spreads = [spreads[self.reference == "control"]]
        denominator = _pooled_sd(spreads)
        if denominator == 0:  # constant in one arm, it can still differ in the other
            denominator = _pooled_sd(moments[0]) or 0.0
        if binary:
            at_top = [values[arm] == high for arm in self.arms]
            gaps = [abs(float(t.of @ at_top[0] - c.of @ at_top[1])) for t, c in self.shares]
        else:
            gaps = largest_gaps(values, self.signed, self.arms[0].stop, high - low)
        before, after = (
            _comparison(arms[0], arms[1], denominator, gap)
            for arms, gap in zip(moments, gaps, strict=True)
        )
        return Balance(name, level, missing, denominator, before, after)


class _Shares:
    """Weights that add up to one, or are all zero."""

    def __init__(self, weights: Floats, repeats: Floats | None) -> None:
        self.total = weights.sum()
        self.of = weights / self.total if self.total else weights
        self.unbiased = 1 - self.of @ (self.of if repeats is None else self.of / repeats)
        self.heaviest = int(self.of.argmax()) if self.total else 0

    def moments(self, values: Floats, binary: bool) -> _Moments | None:
        if not self.total:
            return None
        # Measured from one of the values, a constant has a variance of exactly zero.
        origin = float(values[self.heaviest])
        mean, squares = self._about(origin, values)
        if mean**2 > 100 * squares:  # so far from the mean that the variance has lost digits
            origin += mean
            mean, squares = self._about(origin, values)
        divisor = 1.0 if binary else self.unbiased
        variance = float(squares / divisor) if divisor > 1e-12 else None
        return _Moments(origin + mean, variance)

    def _about(self, origin: float, values: Floats) -> tuple[float, float]:
        """How far the mean lies beyond `origin`, and the variance, in one pass."""
        first = second = 0.0
        for block in blocks(len(values), 2**14):
            shares, distances = self.of[block], values[block] - origin
            first += float(shares @ distances)
            distances *= distances
            second += float(shares @ distances)
        return first, max(second - first**2, 0.0)


def _pooled_sd(spreads: list[_Moments | None]) -> float | None:
    known = [each.variance for each in spreads if each and each.variance is not None]
    return (sum(known) / len(known)) ** 0.5 if len(known) == len(spreads) else None


def _comparison(
    treated: _Moments | None, control: _Moments | None, denominator: float | None, gap: float
) -> Comparison:
    if treated is None or control is None:
        return Comparison(reason="one arm has no weighted row with this covariate")
    sd_treated, sd_control = (
        None if arm.variance is None else arm.variance**0.5 for arm in (treated, control)
    )
    smd = (treated.mean - control.mean) / denominator if denominator else None
    ratio = None
    if treated.variance is not None and control.variance:
        ratio = treated.variance / control.variance
    reason = None
    if smd is None or ratio is None:
        reason = "the covariate does not vary in an arm whose SD is needed"
    return Comparison(
        treated.mean, control.mean, sd_treated, sd_control, smd, ratio, min(gap, 1.0), reason
    )


def over_copies(rows: Sequence[Balance]) -> Balance:
    """One row's mean over imputed copies, and its worst standardised difference."""

    def mean(values: Sequence[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return known[0] + float(np.mean(np.subtract(known, known[0]))) if known else None

    def averaged(stage: Sequence[Comparison]) -> Comparison:
        numbers = {
            key: mean([vars(each)[key] for each in stage])
            for key in vars(stage[0])
            if key != "reason"
        }
        return Comparison(**numbers, reason=stage[0].reason if None in numbers.values() else None)

    return replace(
        rows[0],
        smd_denominator=mean([row.smd_denominator for row in rows]),
        before=averaged([row.before for row in rows]),
        after=averaged([row.after for row in rows]),
        worst_smd=max(
            (r.after.smd for r in rows if r.after.smd is not None), key=abs, default=None
        ),
    )
