"""Write synthetic.parquet: invented patients whose true treatment effects are known."""

from pathlib import Path

import numpy as np
import pandas as pd

EFFECTS = {"coast": 6.0, "north": 2.0, "south": 2.0}
CONFOUNDING = {"coast": 0.4, "north": 1.2, "south": 0.8}  # log odds of the drug per unit severity


def synthetic(rows=3000, seed=2021):
    rng = np.random.default_rng(seed)
    region = pd.Series(rng.choice(list(EFFECTS), rows))
    age = rng.integers(30, 85, rows)
    severity = rng.normal(size=rows).round(2)
    smoker = rng.random(rows) < 0.3
    log_odds = region.map(CONFOUNDING) * severity + 0.02 * (age - 57) + 0.4 * smoker - 0.3
    drug = rng.random(rows) < 1 / (1 + np.exp(-log_odds))
    score = 70 - 4 * severity - 0.15 * age - 2 * smoker + 4 * rng.standard_t(4, rows)
    return pd.DataFrame(
        {
            "region": region,
            "arm": np.where(drug, "drug", "usual care"),
            "age": age,
            "severity": severity,
            "smoker": smoker,
            "score": (score + region.map(EFFECTS) * drug).round(1),
        }
    )


if __name__ == "__main__":
    synthetic().to_parquet(Path(__file__).with_name("synthetic.parquet"), index=False)
