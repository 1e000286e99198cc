"""`make accuracy`: how far merged supports move U and its SE, over shapes and sizes of outcome."""

import sys
from itertools import combinations

import numpy as np
import pandas as pd

import hetu_cli
from benchmarks.lattice import Stratum, exact_pair

GRID = 2**20


def _heaped(rng, n):
    y = rng.lognormal(0, 1, n)
    return np.where(rng.random(n) < 0.6, y.round(1), y)


# Each gives values of about unit scale. `t` is the treatment, `x` the covariate, `s` the stratum.
SHAPES = {
    "normal": lambda rng, t, x, s: rng.normal(size=len(t)),
    "uniform": lambda rng, t, x, s: rng.uniform(-2, 2, len(t)),
    "Cauchy": lambda rng, t, x, s: rng.standard_cauchy(len(t)),
    "40% zeros": lambda rng, t, x, s: rng.lognormal(0, 1.5, len(t)) * (rng.random(len(t)) < 0.6),
    "90% zeros": lambda rng, t, x, s: rng.lognormal(0, 1.5, len(t)) * (rng.random(len(t)) < 0.1),
    "heaped": lambda rng, t, x, s: _heaped(rng, len(t)),
    "five clumps": lambda rng, t, x, s: (
        rng.integers(0, 5, len(t)) ** 1.5 + rng.normal(0, 0.03, len(t))
    ),
    "one narrow arm": lambda rng, t, x, s: rng.normal(size=len(t)) * np.where(t, 1, 0.01),
    "one narrow stratum": lambda rng, t, x, s: rng.normal(size=len(t)) * (1 if s else 1e-4) + t / 3,
    "set by the covariate": lambda rng, t, x, s: x + rng.normal(0, 0.01, len(t)),
}
# Rows in each stratum, strata, and the bound on U's error. The first four take a shortcut; the next
# has small strata, merged because there are many.
SIZES = [(400, 10, 0.005), (700, 4, 0.005), (1_500, 4, 0.005), (4_000, 4, 0.005), (1_600, 12, 0.05)]
SIZES += [(rows, 4, 0.05) for rows in (10_000, 100_000, 600_000, 2_500_000)]


def worst_errors(shape, rows, strata, seed):
    """The largest |error in U| / SE and the largest relative error in the SE, over some pairs."""
    rng = np.random.default_rng([seed, rows, list(SHAPES).index(shape)])
    frames, exact = [], []
    for stratum in range(strata):
        x = rng.normal(size=rows)
        t = rng.random(rows) < 1 / (1 + np.exp(-0.6 * x))
        # The first three strata share one distribution, which is where errors add up most.
        y = SHAPES[shape](rng, t, x, stratum) * (1 + 0.6 * t * (stratum == 3))
        y = np.clip(np.rint(y * 5000) + GRID // 2, 0, GRID - 1).astype(np.intp)
        frames.append(pd.DataFrame({"y": y, "t": t, "x": x, "s": stratum}))
        if stratum < 4:
            exact.append(Stratum(y, t, GRID, np.column_stack([np.ones(rows), x])))
    config = {"outcome": "y", "treatment": "t", "stratum": "s", "covariates": "x"}
    result = hetu_cli.analyze(config, pd.concat(frames)).results[0]
    found = {(int(pair.first), int(pair.second)): pair for pair in result.pairwise}
    errors = []
    for p, q in combinations(range(4), 2):
        u, se = exact_pair(exact[p], exact[q])
        errors.append((abs(found[p, q].u - u) / se, abs(found[p, q].se / se - 1)))
    return np.max(errors, axis=0)


def main(seed=0):
    print("Worst of 6 pairs: error in U as a share of its SE / relative error in the SE\n")
    print("| Outcome |", " | ".join(f"{strata} × {rows:,}" for rows, strata, _ in SIZES), "|")
    print("|---" * (len(SIZES) + 1) + "|")
    within = True
    for shape in SHAPES:
        errors = [worst_errors(shape, rows, strata, seed) for rows, strata, _ in SIZES]
        within &= all(
            u <= size[2] and se <= 0.005 for (u, se), size in zip(errors, SIZES, strict=True)
        )
        print(
            f"| {shape} |", " | ".join(f"{u:.2%} / {se:.2%}" for u, se in errors), "|", flush=True
        )
    return not within


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
