"""A stratum: its rows, model, weights and balance, and its effects."""

from dataclasses import dataclass, field

import numpy as np
from pydantic.json_schema import SkipJsonSchema

from hetu_cli.cohort.sample import MissingValues
from hetu_cli.outcomes.survival import Curve
from hetu_cli.results.json_form import VIEWS_ONLY
from hetu_cli.stats.inference import Estimate
from hetu_cli.weighting.balance import Balance

HEAVY_TRIMMING = 0.2  # of a target population; beyond it, results stand only for who is left
SMALL_ARM = 30  # an effective size
PERCENTILES = np.linspace(0.005, 0.995, 199)  # at which an arm's distribution is kept for plots


@dataclass(frozen=True)
class Rows:
    """Where every row went. The last five add up to the first."""

    read: int
    filtered: int
    missing: int
    unassigned: int
    trimmed: int
    analysed: int


@dataclass(frozen=True)
class Coefficient:
    """A term's log odds ratio, in the units of the data."""

    term: str
    estimate: float
    se: float


@dataclass(frozen=True)
class Range:
    """The lowest and highest propensity score among an arm's analysed rows."""

    min: float
    max: float


@dataclass(frozen=True)
class ScoreRanges:
    """Score ranges by arm."""

    treated: Range
    control: Range


@dataclass(frozen=True)
class ScoreCounts:
    """One arm's rows in equal steps of the score that trimming looked at."""

    kept: list[int]
    trimmed: list[int]


@dataclass(frozen=True)
class Propensity:
    """A stratum's propensity model after any refit, or the column of scores that replaced it."""

    formula: str | None
    score: str | None
    coefficients: list[Coefficient]
    dropped_terms: list[str]
    separated_terms: list[str]
    separated_rows: int
    threshold: float
    score_range: ScoreRanges
    selected: bool = field(default=False, kw_only=True)  # whether `auto` chose the formula
    left_out: list[str] = field(default_factory=list, kw_only=True)  # covariates with no term
    # The learned terms that it kept; None if it was offered none.
    learned: list[str] | None = field(default=None, kw_only=True)
    histograms: SkipJsonSchema[list[ScoreCounts]] = field(default_factory=list, metadata=VIEWS_ONLY)


@dataclass(frozen=True)
class Stratum:
    """A stratum's design, and then its effects. Sizes are after trimming."""

    label: str
    n_treated: int
    n_control: int
    trimmed_treated: int
    trimmed_control: int
    missing_treated: int
    missing_control: int
    missing_values: list[MissingValues]
    ess_treated: float
    ess_control: float
    max_weight_treated: float
    max_weight_control: float
    propensity: Propensity | None
    balance: list[Balance]
    trimmed_share: float = field(default=0.0, kw_only=True)  # of its target population
    effects: dict[str, Estimate] = field(default_factory=dict)  # by the key of their scale
    crude: dict[str, Estimate] = field(default_factory=dict)  # with no propensity weights
    share: float = 1.0  # in the strata's average
    curves_cross: bool | None = None
    crude_events: list[int] = field(default_factory=list)
    all_events: list[int] = field(default_factory=list)  # in all follow-up, where that is used
    events: list[int] = field(default_factory=list)  # in each arm, unweighted
    survival: list[Curve] = field(default_factory=list)
    percentiles: list[list[float]] = field(default_factory=list)


@dataclass(frozen=True)
class Imputation:
    """Estimates are pooled over `count` copies. Counts and models are the first's."""

    count: int
    filled: dict[str, int]  # cells by column, in one copy
    variance_share: float | None = None  # of the U statistics, that is due to the holes


@dataclass(frozen=True)
class Learning:
    """How the learners of `formula: learned` were fitted, and how they did on rows held out."""

    folds: int
    splits: int  # of the rows into folds
    rows: int  # that they learned from
    r_squared: float | None  # of the outcome; null if that is constant
    auc: float  # of the treatment
    outcome_trees: int
    treatment_trees: int
