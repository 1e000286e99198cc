"""An axis: where a value lies along it, and which values are marked."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise, product

import numpy as np
from numpy.typing import ArrayLike

from hetu_cli.arrays import Floats
from hetu_cli.report.plots.lettering import width_of

Ticks = Sequence[tuple[float, str]]

_MOST_TICKS = 7
_OVERHANG = 12  # points by which a label may pass an end


@dataclass(frozen=True)
class Axis:
    start: float  # at the left, or at the bottom
    end: float
    label: str = ""
    ticks: Ticks | None = None  # by default, round numbers
    is_percent: bool = False
    is_rows: bool = False  # whose labels need no tick marks
    scale: Callable[[Floats], Floats] = np.asarray

    def shares(self, values: ArrayLike) -> Floats:
        """From 0 at the start to 1 at the end."""
        start, end = self.scale(np.array([self.start, self.end], dtype=float))
        return (self.scale(np.asarray(values, dtype=float)) - start) / (end - start)

    def marked(self, length: float = 1, size: float = 0) -> Ticks:
        """Its ticks, or the finest round ones whose labels keep apart along this length."""
        if self.ticks is not None:
            return self.ticks
        found: Ticks = []
        for ticks in self._round_ticks():
            places = length * self.shares([value for value, _ in ticks])
            widths = np.array([width_of(label, size) for _, label in ticks])
            beyond = abs(places - length / 2) + (widths - length) / 2
            if (inside := beyond <= _OVERHANG).sum() < 2:
                continue
            found = list(compress(ticks, inside))
            if len(ticks) <= _MOST_TICKS and widths[inside].max() + size <= places[1] - places[0]:
                break
        return found

    def _round_ticks(self) -> Iterator[Ticks]:
        """From the finest to the coarsest."""
        unit, sign = (100, "%") if self.is_percent else (1, "")
        low, high = unit * self.start, unit * self.end
        least = math.floor(math.log10(high - low)) - 1
        for power, digits in product((least, least + 1), (1, 2, 2.5, 5)):
            step = digits * 10.0**power
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            labels = _numerals([count * step for count in counts], power - (digits == 2.5))
            yield [(k * step / unit, label + sign) for k, label in zip(counts, labels, strict=True)]


def _numerals(values: Sequence[float], last: int) -> list[str]:
    """Down to the digit of 10 ** `last`."""
    first = math.floor(math.log10(max([10.0**last, *map(abs, values)])))
    if -5 < first < 6 or (first >= 6 and last < 3):
        shown = [f"{value:z,.{max(-last, 0)}f}" for value in values]
    else:
        digits = (f"{value / 10.0**first:.{first - last}f}" for value in values)
        shown = [f"{each}e{first}" if float(each) else "0" for each in digits]
    return [each.replace("-", "−") for each in shown]


def around(values: Iterable[float | None], label: str) -> Axis:
    """With a margin at each end."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    low, high = min(known), max(known)
    margin = max(0.05 * (high - low), 1e-12 * abs(low)) if high > low else 0.5 + abs(low) * 1e-6
    return Axis(low - margin, high + margin, label)


def rows(labels: Sequence[str], room: int = 0) -> Axis:
    """From the top down, with space for `room` rows if that is more."""
    return Axis(max(len(labels), room) - 0.4, -0.6, ticks=list(enumerate(labels)), is_rows=True)


def log_ticks(low: float, high: float) -> Ticks:
    """The finest set of round ratios whose labels keep apart."""
    span, powers = (
        math.log(high / low),
        range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1),
    )
    choices = [
        [1 + step * k for k in range(-12, 13)]
        for step in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
    ]
    choices = [each for each in choices if each[0] <= low and each[-1] >= high]
    choices += [[0.5, 0.6, 0.8, 1, 1.25, 1.5, 2]] if low > 0.4 and high < 2.5 else []
    for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5]):
        choices.append([step * 10.0**power for power in powers for step in steps])
    choices += [[10.0**power for power in powers if power % every == 0] for every in (1, 2, 4, 8)]
    for ticks in ([round(x, 14) for x in each if low <= x <= high] for each in choices):
        if all(math.log(b / a) > span / 7 for a, b in pairwise(ticks)):
            break
    return [(tick, f"{tick:g}") for tick in ticks]
