"""The analyst's usual script: a logit per stratum, then a weighted regression and a Wald test."""

import sys

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

data = pd.read_parquet(sys.argv[1])
formula = "t ~ " + " + ".join(name for name in data if name.startswith("x"))
for _, stratum in data.groupby("s"):
    data.loc[stratum.index, "e"] = smf.logit(formula, stratum).fit(disp=0).predict()
weights = np.where(data.t == 1, 1 / data.e, 1 / (1 - data.e))
fit = smf.wls("y ~ t * C(s)", data, weights=weights).fit(cov_type="HC0")
interactions = np.eye(len(fit.params))[[":" in name for name in fit.params.index]]
print(fit.wald_test(interactions, scalar=True))
