"""Forming a cohort as the analysis would, and no further."""

import numpy as np
import pandas as pd

from hetu_cli.cohort.cohort import form_cohort
from hetu_cli.cohort.reading import read_study
from hetu_cli.config.loader import load_analysis

TRIAL = {"treatment": "t", "stratum": "s", "propensity": "none", "covariates": []}


def cohort_of(frame, outcome="y", **settings):
    study = load_analysis(TRIAL | {"outcome": outcome} | settings, has_frame=True)
    return form_cohort(read_study(study, frame), study), study, study.outcomes[0]


def rows(y, **more):
    place = np.arange(len(y))
    return pd.DataFrame({"y": y, "t": 1 - place % 2, "s": place // 2 % 2, **more})
