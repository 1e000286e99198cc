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
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{rows}x{strata}.{kind}"
    if not path.exists():
        write = pyarrow.csv.write_csv if kind == "csv" else pyarrow.parquet.write_table
        draft = FOLDER / "draft"
        write(pa.table(simulate(rows, strata)), draft)
        draft.rename(path)
    config = path.with_name(f"{path.name}.yaml")
    config.write_text(
        f"data: {path.name}\noutcome: y\ntreatment: t\nstratum: s\ncovariates: {COVARIATES}\n"
    )
    return config, path
