"""How far the paper's sampler strays from the exact U on the NSW data, over 30 runs."""

import numpy as np
import pandas as pd

from benchmarks.sampler import sampled_u
from hetu_cli.config.loader import load_analysis
from hetu_cli.pipeline.analysis import run_fit
from hetu_cli.run.local import Threads

study = load_analysis("configs/nsw_cps.yaml")
with Threads() as runner:
    weights = run_fit(study, runner, with_weights=True)[1].to_pandas()
rows = pd.read_csv(study.data_path).join(weights).query("kept")
arms = [
    [
        tuple(rows[(rows.stratum == s) & (rows.treat == t)][["re78", "weight"]].to_numpy().T)
        for t in (1, 0)
    ]
    for s in ("younger", "older")
]
u = [sampled_u(arms, np.random.default_rng(seed))[0][0] for seed in range(30)]
print(f"U from {min(u):.3f} to {max(u):.3f}, mean {np.mean(u):.3f}")
