"""Quantiles of Q - P, for two sorted distributions, found without forming those differences."""

from dataclasses import dataclass

import numpy as np

from hetu_cli.arrays import Floats, Ints
from hetu_cli.stats.differences import Ladder, count_at_most

FLAT = 1e-12  # a cumulative weight this close to a level is at that level
_SKETCH = 48  # quantiles of each from which the first guesses are made
_RUN = 24  # neighbouring values that closer guesses take as one


@dataclass(frozen=True)
class _Cut:
    """The differences that are at most `at`."""

    at: float
    counts: Ints  # for each value of P, how many values of Q
    mass: float


class Quantiles:
    """Narrows a bracket, one merge a step, until it holds few enough differences to list."""

    def __init__(
        self, first: Ladder, second: Ladder, tolerance: float, near_enough: float = 0.0
    ) -> None:
        self.first, self.second = first, second
        self.tolerance, self.near_enough = tolerance, near_enough
        levels = (np.arange(_SKETCH) + 0.5) / _SKETCH
        p, q = (d.values[np.searchsorted(d.cumulative, levels) - 1] for d in (first, second))
        self.sketch = np.sort((q[:, None] - p).ravel())
        starts = np.arange(0, len(first.mass), min(max(len(first.mass) // 256, 1), _RUN))
        self.weights = np.add.reduceat(first.mass, starts)
        self.means = np.add.reduceat(first.mass * first.values, starts) / (self.weights + 1e-300)

    def at(self, level: float, middle: bool = True) -> float:
        """Where exactly the level's weight lies below a gap, its `middle`, or else its start."""
        start, end = self._search(level)
        value = (start + end) / 2 if middle else start
        return 0.0 if abs(value) <= self.tolerance else float(value)

    def _search(self, level: float) -> tuple[float, float]:
        p, q = self.first.values, self.second.values
        low = _Cut(np.nextafter(q[0] - p[-1], -np.inf), np.zeros(len(p), dtype=np.intp), 0.0)
        high = _Cut(q[-1] - p[0], np.full(len(p), len(q)), 1.0)
        guesses = self._close_guesses(level) + self._guesses(level)
        few = 2048 + 2 * len(p)
        short, over, side = level, 1 - level, 0
        while high.counts.sum() - low.counts.sum() > few:
            guesses = [guess for guess in guesses if low.at < guess < high.at]
            at = guesses[0] if guesses else low.at + (high.at - low.at) * short / (short + over)
            if not low.at < at < high.at:
                at = (low.at + high.at) / 2
            if not low.at < at < high.at:
                return high.at, high.at
            cut = self._cut(at)
            if abs(cut.mass - level) <= FLAT:
                return self._gap(cut)
            if abs(cut.mass - level) <= self.near_enough:
                return at, at
            # Regula falsi, halving the weight of an end that stays put (the Illinois rule).
            if cut.mass < level:
                low, short, over = cut, level - cut.mass, over / 2 if side < 0 else over
            else:
                high, over, short = cut, cut.mass - level, short / 2 if side > 0 else short
            side = 0 if guesses else 1 if cut.mass > level else -1
        return self._select(low, high, level)

    def _close_guesses(self, level: float) -> list[float]:
        """Away from large ties, secant steps on the runs' means leave a merge or two to do."""
        places = np.clip(level + np.array([-0.02, 0, 0.02]), 0, 1) * (len(self.sketch) - 1)
        low, at, high = self.sketch[places.astype(int)].tolist()
        if min(at - low, high - at) <= 0.2 * (high - low):
            return []
        values, cumulative = self.second.values, self.second.cumulative
        aim = max(0.5 / len(values), self.near_enough) / 8
        run, step, before = (high - low) / 0.04, 0.0, np.inf
        for _ in range(6):
            counts = values.searchsorted(self.means + at, side="right")
            short = level - float(cumulative.take(counts) @ self.weights)
            if abs(short) >= abs(before):
                return []
            if abs(short) <= aim:
                return [at + run * (short + aim * k) for k in (0, -3, 3, -48, 48)]
            run = step / (before - short) if step else run
            step, before = run * short, short
            at += step
        return []

    def _guesses(self, level: float) -> list[float]:
        """The sketch's quantile, from both sides if it is a tie, then ever safer bounds."""
        offsets = np.array([0, -0.2, 0.2, -2, 2]) / _SKETCH
        places = np.clip((level + offsets) * len(self.sketch), 1, len(self.sketch) - 1).astype(int)
        centre, *bounds = self.sketch[places].tolist()
        margin = self.tolerance + 1e-12 * abs(centre) + 1e-300
        if centre - self.sketch[places[0] - 1] <= margin:
            return [centre + margin, centre - max(margin, 1e-9 * (bounds[3] - bounds[2])), *bounds]
        return [centre, *bounds]

    def _cut(self, at: float) -> _Cut:
        counts = count_at_most(self.second.values, self.first.values + at)
        return _Cut(at, counts, float(self.second.cumulative.take(counts) @ self.first.mass))

    def _select(self, low: _Cut, high: _Cut, level: float) -> tuple[float, float]:
        (rows,) = (high.counts != low.counts).nonzero()
        lengths = high.counts[rows] - low.counts[rows]
        columns = np.repeat(high.counts[rows] - lengths.cumsum(), lengths)
        rows, columns = np.repeat(rows, lengths), columns + np.arange(len(columns))
        values = self.second.values[columns] - self.first.values[rows]
        order = np.argsort(values)
        mass = low.mass + np.cumsum((self.second.mass[columns] * self.first.mass[rows])[order])
        ends = np.searchsorted(mass, [level - FLAT, level + FLAT]).clip(max=len(order) - 1)
        return values[order[ends[0]]], values[order[ends[1]]]

    def _gap(self, cut: _Cut) -> tuple[float, float]:
        p, q = self.first, self.second
        rows, columns = p.mass > 0, q.mass > 0
        padded: Floats = np.concatenate([[-np.inf], q.values[columns], [np.inf]])
        counts = np.concatenate([[0], np.cumsum(columns)])[cut.counts[rows]]
        below, above = padded[counts] - p.values[rows], padded[counts + 1] - p.values[rows]
        return below.max(), above.min()
