"""What the totals and the checks need to know of a stratum's rows, beyond what the report shows."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hetu_cli.arrays import Floats
from hetu_cli.cohort.sample import Screening
from hetu_cli.cohort.stratum import StratumRows
from hetu_cli.config.models import Models
from hetu_cli.config.study import Study
from hetu_cli.language.formula import Formula
from hetu_cli.pipeline.design.weigh import Weighting
from hetu_cli.stats.clusters import Clusters, clusters_of
from hetu_cli.stats.units import Units
from hetu_cli.weighting.diagnostics import Calibration, extreme_share, miscalibration
from hetu_cli.weighting.tilting import NAMED
from hetu_cli.weighting.weights import balancing_weights

HEAVIEST_ROW = 0.10  # of its arm's weight


@dataclass(frozen=True)
class Diagnostics:
    weightless: int  # rows of sampling weight zero
    imputable: int  # rows dropped that lack only a covariate
    borrowed: list[str]  # covariates that an arm was too small to impute from its own rows
    levels: dict[str, list[str]]  # those that each categorical term has here
    clusters: Clusters | None
    mass: float  # Σ v h(e) over the rows kept: its size in the target population
    crude_mass: float  # Σ v, before trimming
    extreme_share: float = 0.0
    miscalibration: Calibration | None = None
    separated_weigh: bool = False  # whether any row whose arm is predicted perfectly has weight
    # Where a row is too heavy: each arm's heaviest under `h: overlap`, so that advice can be sure.
    heaviest_with_overlap: list[float] = field(default_factory=list)
    main_effects: frozenset[str] = frozenset()  # columns that are terms of the model as they are
    of_subgroup: frozenset[str] = frozenset()  # the model's factors that share the strata's columns
    balanced: str = "all"  # as in `Weighting`


def diagnose(
    stratum: StratumRows, screening: Screening, weighting: Weighting, study: Study, details: bool
) -> Diagnostics:
    """Without `details`, only what the totals need."""
    weights, scores, models = weighting.weights, weighting.scores, study.models
    counts = partial(
        Diagnostics,
        sum(stratum.count_by_arm(screening.weightless)),
        sum(stratum.count_by_arm(screening.incomplete & ~screening.beyond_repair)),
        stratum.borrowed,
        scores.design.levels if scores and scores.design else {},
        None if weights.units.cluster is None else clusters_of(weights.units, weights.share),
        _mass(weights.units, weights.log_odds, models) * weighting.sample.sampling_unit,
        _mass(weighting.sample.units, None, models) * weighting.sample.sampling_unit,
    )
    if not details or scores is None or weighting.refitted is None:
        return counts()
    units, heaviest, formula = weights.units, [], weighting.sample.formula
    if max(weights.heaviest) > HEAVIEST_ROW:
        other = balancing_weights(weighting.refitted, units, NAMED["overlap"], None, None)
        heaviest = other.heaviest
    alone = [term[0] for term in formula.terms if len(term) == 1] if formula else []
    return counts(
        extreme_share(weighting.refitted, units, models.h, models.tilt),
        None if scores.fit else miscalibration(scores.log_odds, weighting.sample.units),
        bool(weights.raw[np.isinf(weighting.refitted)].any()),
        heaviest,
        frozenset(filter(None, (factor.expression.column for factor in alone))),
        _of_subgroup(formula, study),
        weighting.balanced,
    )


def _mass(units: Units, log_odds: Floats | None, models: Models) -> float:
    h = 1.0 if log_odds is None else models.tilt(log_odds)[0]
    return float(units.times_sampling(np.broadcast_to(h, units.size)).sum())


def _of_subgroup(formula: Formula | None, study: Study) -> frozenset[str]:
    if formula is None or not study.has_each:
        return frozenset()
    own = set(study.steps_for(study.strata.names)[0])
    sources = {f.name: study.steps_for(f.expression.names)[0] for f in formula.factors}
    return frozenset(name for name, columns in sources.items() if own.intersection(columns))
