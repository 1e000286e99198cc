"""The same question put to DoubleML: LightGBM at its defaults, 5 folds, and effects by group."""

import sys

import doubleml
import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor

np.random.seed(0)  # DoubleML draws its folds from the global generator
data = pd.read_parquet(sys.argv[1])
model = doubleml.DoubleMLIRM(
    doubleml.DoubleMLData(data, "y", "t"),
    LGBMRegressor(verbose=-1),
    LGBMClassifier(verbose=-1),
    n_folds=5,
)
print(model.fit().gate(pd.get_dummies(data["s"], prefix="s")).confint())
