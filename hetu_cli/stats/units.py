"""How a stratum's rows were sampled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetu_cli.arrays import Bools, Floats, Ints, count_of, some_of, sums_by
from hetu_cli.stats.frame import SamplingFrame

ARMS = ("treated", "control")


@dataclass(frozen=True)
class Units:
    """A stratum's rows. The treated come first, so that each arm is a slice of any array."""

    n_treated: int
    size: int
    sampling: Floats | None = None
    cluster: Ints | None = None
    frame: SamplingFrame | None = None  # where there are survey strata
    repeats: Floats | None = None  # frequency weights, which `sampling` includes

    @property
    def n_control(self) -> int:
        return self.size - self.n_treated

    @cached_property
    def counts(self) -> tuple[int, int]:
        """How many each arm has, with every repeat counted."""
        if self.repeats is None:
            return self.n_treated, self.n_control
        return int(self.repeats[self.arms[0]].sum()), int(self.repeats[self.arms[1]].sum())

    @property
    def count(self) -> int:
        return sum(self.counts)

    @property
    def unit_weight(self) -> Floats | float:
        """The sampling weight of one of each row's repeats."""
        return 1.0 if self.sampling is None else self.per_repeat(self.sampling)

    def repeats_in(self, arm: slice) -> Floats | None:
        return None if self.repeats is None else self.repeats[arm]

    def count_by_arm(self, rows: Bools) -> list[int]:
        return [count_of(rows[arm], self.repeats_in(arm)) for arm in self.arms]

    def effective_sizes(self, share: Floats) -> list[float]:
        """1 / Σ a², in each arm."""
        return [float(1 / (share[arm] @ self.per_repeat(share[arm], arm))) for arm in self.arms]

    def per_repeat(self, amounts: Floats, rows: slice = slice(None)) -> Floats:
        """What a row holds, such as its share of an arm, divided among its repeats."""
        return amounts if self.repeats is None else amounts / self.repeats[rows]

    @cached_property
    def arms(self) -> tuple[slice, slice]:
        return slice(0, self.n_treated), slice(self.n_treated, self.size)

    @property
    def treated(self) -> Floats:
        """The treatment as ones and zeros."""
        treated = np.zeros(self.size)
        treated[: self.n_treated] = 1.0
        return treated

    @property
    def sign(self) -> Floats:
        """2T - 1."""
        sign = np.ones(self.size)
        sign[self.n_treated :] = -1.0
        return sign

    @cached_property
    def clusters(self) -> tuple[Ints, Ints]:
        """The distinct clusters, and each row's place among them."""
        assert self.cluster is not None
        return np.unique(self.cluster, return_inverse=True)

    @property
    def is_clustered(self) -> bool:
        return self.cluster is not None and not (self.frame and self.frame.of_rows)

    @property
    def repeats_by_cluster(self) -> Floats | None:
        """Where each row stands for clusters of one, how many each of `clusters` is."""
        if self.repeats is None or self.cluster is None or self.is_clustered:
            return None
        return sums_by(self.clusters[1], self.repeats)

    def keep(self, rows: Bools | None) -> "Units":
        """The rows where `rows` holds; all of them for None."""
        if rows is None:
            return self
        return Units(
            int(np.count_nonzero(rows[: self.n_treated])),
            int(np.count_nonzero(rows)),
            None if self.sampling is None else self.sampling[rows],
            None if self.cluster is None else self.cluster[rows],
            self.frame,
            None if self.repeats is None else self.repeats[rows],
        )

    def some(self, most: int) -> Bools | None:
        """Up to `most` rows, or None for all. Up to half are from the smaller arm, which moves
        only the intercept of a logit."""
        if self.size <= most:
            return None
        smaller = min(self.n_treated, self.n_control, most // 2)
        some = np.zeros(self.size, dtype=bool)
        for arm in self.arms:
            size = arm.stop - arm.start
            count = smaller if size < self.size / 2 else min(size, most - smaller)
            some[arm.start + some_of(size, count)] = True
        return some

    def times_sampling(self, values: Floats) -> Floats:
        return values if self.sampling is None else values * self.sampling
