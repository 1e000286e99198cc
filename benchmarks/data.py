"""The benchmark's data: 10 covariates, and a continuous outcome with heavy tails."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

FOLDER = Path("build/bench")
COVARIATES = [f"x{number}" for number in range(10)]


def simulate(rows, strata):
    rng = np.random.default_rng([rows, strata])
    x = rng.normal(size=(len(COVARIATES), rows))
    s = rng.integers(strata, size=rows)
    t = rng.random(rows) < 1 / (1 + np.exp(0.3 - np.linspace(-0.4, 0.4, len(x)) @ x))
    y = 0.3 * x[5:].sum(axis=0) + t * (1 + 0.01 * (s % 4)) + rng.standard_t(3, rows)
    return {"y": y, "t": t.astype(np.int64), "s": s, **dict(zip(COVARIATES, x, strict=True))}


def files(rows, strata, kind="parquet"):
    """A config with default settings, and its data file, which is written if it is not there."""
    return _written(f"{rows}x{strata}.{kind}", lambda: simulate(rows, strata))


def rich_files(rows):
    """The same with 4 strata, and with what the options need: four more subgroup variables, a
    censored time, and two covariates again with a tenth of their values missing."""

    def columns():
        plain, rng = simulate(rows, 4), np.random.default_rng(rows)
        groups = {f"g{count}": rng.integers(count, size=rows) for count in (2, 3, 4, 5)}
        event, end = np.exp(0.3 * plain["y"].clip(-9, 9)), rng.exponential(8, rows)
        times = {"time": np.minimum(event, end), "event": (event <= end).astype(np.int64)}
        holed = {f"h{k}": np.where(rng.random(rows) < 0.1, np.nan, plain[f"x{k}"]) for k in (8, 9)}
        return plain | groups | times | holed

    return _written(f"{rows}rich.parquet", columns)


def curved_files(rows, count):
    """`count` covariates, of which a few confound through a step, a wave and a product."""
    names = [f"x{number}" for number in range(count)]

    def columns():
        rng = np.random.default_rng([rows, count])
        x, s = rng.normal(size=(count, rows)), rng.integers(4, size=rows)
        x[10::2] = x[10::2] > 0.5  # beyond the first ten, every other one is binary
        shape = (x[0] > 0.5) + np.sin(2 * x[1]) + 0.5 * x[2] * x[3]
        t = rng.random(rows) < 1 / (1 + np.exp(0.5 - 0.5 * shape - 0.3 * x[4]))
        y = shape + 0.3 * x[4:10].sum(axis=0) + t + rng.standard_t(3, rows)
        return {"y": y, "t": t.astype(np.int64), "s": s, **dict(zip(names, x, strict=True))}

    return _written(f"{rows}curved{count}.parquet", columns, names)


def authors_files():
    """6,000 rows, 50 covariates, a binary and a censored outcome, and four subgroup variables."""
    rows, names = 6000, [f"x{number}" for number in range(50)]

    def columns():
        rng = np.random.default_rng(rows)
        x = rng.normal(size=(len(names), rows))
        x[20:] = x[20:] > rng.uniform(0, 1.3, (30, 1))  # most are diagnoses, some of them rare
        risk = 0.3 * x[5:15].sum(axis=0) + 0.4 * x[20:26].sum(axis=0) + 0.2 * x[0] * x[1]
        t = rng.random(rows) < 1 / (1 + np.exp(0.6 - 0.2 * x[:10].sum(axis=0) - 0.2 * x[0] ** 2))
        event, end = rng.exponential(900 * np.exp(0.2 * t - 0.5 * risk)), rng.uniform(0, 2500, rows)
        groups = {f"g{k}": rng.integers(count, size=rows) for k, count in enumerate((2, 2, 3, 4))}
        return {
            "y": (rng.random(rows) < 1 / (1 + np.exp(1.5 + 0.3 * t - risk))).astype(np.int64),
            "days": np.ceil(np.minimum(event, end)),
            "event": (event <= end).astype(np.int64),
            "t": t.astype(np.int64),
            **groups,
            **dict(zip(names, x, strict=True)),
        }

    outcomes = "[y, {time: days, event: event, horizon: 730}]"
    return _written("author.parquet", columns, names, outcomes, "{each: [g0, g1, g2, g3]}")


def _written(name, columns, covariates=COVARIATES, outcome="y", stratum="s"):
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / name
    if not path.exists():
        write = pyarrow.csv.write_csv if path.suffix == ".csv" else pyarrow.parquet.write_table
        draft = FOLDER / "draft"
        write(pa.table(columns()), draft)
        draft.rename(path)
    config = path.with_name(f"{path.name}.yaml")
    config.write_text(
        f"data: {path.name}\noutcome: {outcome}\ntreatment: t\nstratum: {stratum}\n"
        f"covariates: {covariates}\n"
    )
    return config, path
