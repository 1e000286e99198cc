"""The keys of an analysis config. Their docstrings are the descriptions in the JSON Schema."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from hetu_cli.config.data import Data
from hetu_cli.config.fields import AnyCase, OneOrMore, Section, Text, Texts, problem
from hetu_cli.errors import quoted
from hetu_cli.language.columns import fold
from hetu_cli.scales.registry import SCALES

MAX_STRATA = 100
PresetName = Literal["paper", "robust", "learned"]
ScaleKey: Any = Literal[tuple(scale.key for scale in SCALES if scale.unit != "probability")]


_OneOrSeveral = Annotated[
    Annotated[Text, Tag("<column>")] | Annotated[list[Text], Tag("<columns>")],
    Discriminator(lambda given: "<columns>" if isinstance(given, list) else "<column>"),
]


def _distinct(labels: list[str]) -> list[str]:
    for label, count in Counter(label.casefold() for label in labels).items():
        if count > 1:
            raise problem(f"has {quoted(label)} twice")
    return labels


_Order = Annotated[list[Text], Field(min_length=2), AfterValidator(_distinct)]


class Treatment(Section):
    """A column of 0/1, true/false or yes/no; otherwise say which label is treated."""

    shorthand = "column"
    column: Text
    treated: _OneOrSeveral | None = None
    """The label of the treated arm; or several, each to be compared with the control."""
    control: Text | None = None
    """The label of the control arm. If given, other arms are dropped and counted."""

    @model_validator(mode="after")
    def _has_a_control(self) -> Self:
        if isinstance(self.treated, list) and not (self.treated and self.control):
            raise problem("lists its treated arms, and so needs at least one, and a control")
        if len({(each or "").casefold() for each in self.arms}) < len(self.arms):
            raise problem("lists a treated arm twice")
        return self

    @property
    def arms(self) -> Sequence[str | None]:
        return self.treated if isinstance(self.treated, list) else [self.treated]


class Outcome(Section):
    """A binary outcome from any two labels, ordered answers, or a time to an event."""

    column: Text | None = None
    positive: Text | None = None
    """The label that counts as an event, in column or in event."""
    order: _Order | None = None
    """The column's labels from lowest to highest, which are scored 1, 2, 3."""
    time: Text | None = None
    """A column of follow-up times."""
    event: Text | None = None
    """A column of 0/1, true/false or yes/no: whether follow-up ended in the event."""
    horizon: Annotated[float, Field(gt=0)] | None = None
    """The time up to which the arms are compared; by default, while each has 5 rows at risk."""
    competing: Texts | None = None
    """The codes of event that forestall the positive one. Any other code is censored."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        timed = self.time or self.event or self.horizon or self.competing is not None
        if bool(timed) == bool(self.column) or (timed and not (self.time and self.event)):
            raise problem("takes either a column, or both time and event, with any horizon")
        if self.order and (timed or self.positive):
            raise problem("has an order, which goes with a column alone")
        if self.competing is not None and not self.positive:
            raise problem("has competing events; name the event of interest under positive")
        return self


class Cut(Section):
    """Strata from a column's quantiles, or from conditions."""

    column: Text | None = None
    quantiles: Annotated[int, Field(ge=2)] | None = None
    """How many equal groups to cut the column into, labelled Q1, Q2 and so on."""
    groups: dict[Text, Text] | None = None
    """Label: condition. A row in no group is dropped and counted; a row in two is an error."""
    order: _Order | None = None
    """The column's labels in their order, along which a trend is tested."""
    name: Text | None = None
    """What reports call this subgroup variable; by default, its columns."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.column is None) == (self.groups is None) or (self.quantiles and not self.column):
            raise problem("takes either groups, or a column with optional quantiles")
        if self.order and (self.quantiles or self.groups):
            raise problem("has an order, which goes with a column alone")
        count = self.quantiles or len(self.groups or ())
        if count > MAX_STRATA:
            raise problem(f"asks for {count:,} strata; the limit is {MAX_STRATA}")
        if self.groups == {}:
            raise problem("has no groups; give at least two")
        return self


Strata = Annotated[
    Annotated[Texts, Field(min_length=1), Tag("<columns>")] | Annotated[Cut, Tag("<cut>")],
    Discriminator(lambda given: "<cut>" if isinstance(given, dict | Cut) else "<columns>"),
]


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


class Each(Section):
    """Several subgroup variables, each analysed as if it were alone."""

    each: Annotated[
        list[Strata],
        Field(min_length=1, max_length=MAX_STRATA),
        BeforeValidator(_listed, json_schema_input_type=list[Strata] | Strata),
    ]


class Propensity(Section):
    """A logit in each stratum. The word none gives the unadjusted test."""

    shorthand = "formula"
    formula: Text | None = None
    """An R-style formula. The default, ".", stands for the covariates; auto chooses terms;
    learned adds the predictions of flexible learners to those."""
    by_stratum: dict[Text, Text] = {}
    """Label: the formula for that stratum."""
    overall: Text | None = None
    """A formula: also estimate the effect with all strata pooled."""
    score: Text | None = None
    """A column of scores estimated elsewhere, in place of formulas."""
    fit: Annotated[Literal["likelihood", "balance"], AnyCase] = "likelihood"
    """How the coefficients are found. balance makes every term's weighted means equal."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.score and (self.formula not in (None, ".") or self.by_stratum):
            raise problem("has both a score and a formula; supplied scores replace the model")
        if self.fit != "likelihood" and (self.score or self.is_none):
            raise problem("has fit: balance, but no model to fit; give a formula, or remove fit")
        if self.is_none and self.by_stratum:
            raise problem("is none, yet has by_stratum; use the formula 1 for a constant score")
        return self

    @property
    def is_none(self) -> bool:
        return (self.formula or "").lower() == "none"


def _threshold(given: float | str) -> float | str:
    if isinstance(given, float) and not 0 <= given < 0.5:
        raise problem("must be at least 0 and below 0.5, or optimal")
    return given


class Trimming(Section):
    """Rules applied to the first fit's scores. The model is then refitted on the rows kept."""

    overlap: Annotated[Literal["none", "both", "controls", "treated"], AnyCase] = "none"
    """Drop controls scored below every treated row, treated above every control, or both."""
    threshold: Annotated[float | Literal["optimal"], AnyCase, AfterValidator(_threshold)] = 0.0
    """Keep scores from this to 1 minus this; optimal is the rule of Crump et al. (2009)."""


class Inference(Section):
    """How the test is carried out. The defaults are the paper's method."""

    statistic: Annotated[Literal["sum_squares", "max", "max_z"], AnyCase] = "sum_squares"
    """The global statistic."""
    alpha: Annotated[float, Field(ge=1e-12, lt=1)] = 0.05
    """The level of the tests; intervals cover 1 - alpha."""
    p_adjust: Annotated[Literal["holm", "bonferroni", "bh", "simultaneous", "none"], AnyCase] = (
        "holm"
    )
    """The adjustment of pairwise p-values."""
    variance: Annotated[Literal["asymptotic", "small_sample"], AnyCase] = "asymptotic"
    """small_sample corrects for each row's leverage."""
    adjust_outcome: bool = False
    """First take the propensity terms' part out of the outcome, by robust regression."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Seeds imputation, the learners' folds, and the reference of max, max_z and simultaneous."""
    covariance: bool = True
    """Whether the report holds the pairs' covariance matrix, which is 146 MB with 100 strata."""
    exact: bool = False
    """Merge outcome values only where there are too many to hold, and never to save time."""


class Output(Section):
    """Files to write, relative to the config."""

    json_: Text | None = Field(default=None, alias="json")
    html: Text | None = None
    tables: Text | None = None
    """A folder for tidy CSV files."""


class AnalysisOutput(Output):
    """Files to write, relative to the config."""

    plot: Text | None = None
    """The forest plot: .svg, .pdf or .png."""
    table: Text | None = None
    """The subgroup table: .md, .tex or .docx."""
    baseline: Text | None = None
    """Table 1, in the same formats."""


class Label(Section):
    """Words for a column, and for its levels in the order to show them."""

    shorthand = "name"
    name: Text | None = None
    levels: dict[Text, Text] = {}

    @model_validator(mode="after")
    def _distinct_levels(self) -> Self:
        _distinct(list(self.levels.values()))
        return self

    def place(self, label: str) -> int | None:
        """Among the levels. 1 is 1.0, but 01 is a code of its own."""
        keys = [fold(key).removesuffix(".0") for key in self.levels]
        return keys.index(own) if (own := fold(label).removesuffix(".0")) in keys else None

    def words(self, label: str) -> str:
        return label if (place := self.place(label)) is None else [*self.levels.values()][place]


class Imputation(Section):
    """Multiple imputation: every copy is analysed, and the results are pooled."""

    count: Annotated[int, Field(ge=2, le=999)] | None = None
    """How many copies missing: impute makes; 20 by default."""
    column: Text | None = None
    """The file already holds stacked copies, which this column numbers. Copy 0 is dropped."""


DEFAULT_COPIES = 20
DEFAULT_GAMMAS = [1.0, 1.1, 1.25, 1.5, 2.0, 3.0]


def _gammas(given: Any) -> Any:
    switch = {"true": DEFAULT_GAMMAS, "yes": DEFAULT_GAMMAS, "false": [], "no": []}
    return switch.get(str(given).lower(), _listed(given))


_Gamma = Annotated[float, Field(ge=1, le=1e6)]
Gammas = Annotated[
    list[_Gamma],
    Field(max_length=100),
    BeforeValidator(_gammas, json_schema_input_type=list[_Gamma] | _Gamma | bool),
    AfterValidator(lambda values: sorted(set(values))),
]


class Settings(Section):
    """What an analysis and a simulated test have in common."""

    preset: Annotated[PresetName, AnyCase] = "paper"
    """robust: formula auto, h overlap, adjust_outcome and small_sample, unless they are given.
    learned: the same with formula learned, and fit balance unless h is overlap."""
    covariates: Texts = []
    """Columns measured before treatment: the balance table, and what "." stands for."""
    propensity: Propensity = Propensity()
    h: Text = "ate"
    """The target population: ate, att, atc, overlap, matching, entropy, or an expression in e."""
    trimming: Trimming = Trimming()
    cluster: _OneOrSeveral | None = None
    """A column that names each row's cluster, or several to cross. It may span arms and strata."""
    survey_stratum: Text | None = None
    """A column of the sampling design's strata, in which clusters are nested."""
    sampling_weight: Text | None = None
    """A column of survey weights."""
    frequency_weight: Text | None = None
    """A column of whole counts: how many times each row stands."""
    test: Inference = Inference()
    sensitivity: Gammas = []
    """Strengths of hidden confounding, Γ from 1, at which to bound each U. true is a grid."""
    missing: Annotated[Literal["drop", "error", "indicator", "impute"], AnyCase] = "drop"
    """Drop incomplete rows, stop, fill covariates in beside a term for that, or impute them."""
    imputation: Imputation = Imputation()

    @property
    def clusters(self) -> list[str]:
        return [self.cluster] if isinstance(self.cluster, str) else self.cluster or []

    @property
    def design_columns(self) -> list[str]:
        """Those that say how a row was sampled."""
        return [*self.clusters, *filter(None, [self.survey_stratum, self.sampling_weight])]

    @property
    def can_impute(self) -> bool:
        return self.missing != "impute" and not (self.imputation.column or self.frequency_weight)


def _form_of_strata(given: Any) -> str:
    if isinstance(given, Each) or (isinstance(given, dict) and "each" in given):
        return "<each>"
    return "<cut>" if isinstance(given, dict | Cut) else "<columns>"


_Subgroups = Annotated[
    Annotated[Texts, Field(min_length=1), Tag("<columns>")]
    | Annotated[Cut, Tag("<cut>")]
    | Annotated[Each, Tag("<each>")],
    Discriminator(_form_of_strata),
]
_Outcome = Annotated[
    Annotated[Text, Tag("<column>")] | Annotated[Outcome, Tag("<mapping>")],
    Discriminator(lambda given: "<mapping>" if isinstance(given, dict | Outcome) else "<column>"),
]
Outcomes = Annotated[
    list[_Outcome],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=list[_Outcome] | _Outcome),
]


class _Subject(Section):
    data: Data = Data()
    derive: dict[Text, Text] = {}
    """Name: expression. New columns, computed in order."""
    filter: Texts = []
    """Conditions that a row must all meet. A missing value fails a condition."""
    outcome: Outcomes
    """One column or several; each is analysed on its own complete rows."""
    treatment: Treatment
    stratum: _Subgroups
    """A column, columns to cross, a column's quantiles, named groups, or each of several."""
    intended: Texts = []
    """Columns whose meaning a warning doubts, and which you have found to be used rightly."""


class Analysis(Settings, _Subject):
    """The config of `hetu test` and `hetu fit`."""

    thin_strata: Annotated[Literal["error", "omit"], AnyCase] = "error"
    """omit sets aside a stratum that cannot be analysed, and tests the rest."""
    scale: Annotated[list[Annotated[ScaleKey, AnyCase]], OneOrMore] = []
    """The measure that tables and plots show. Each outcome takes the first that it has."""
    labels: dict[Text, Label] = {}
    """Column: words for it, in tables, plots and sentences."""
    output: AnalysisOutput = AnalysisOutput()

    def filled_in(self) -> dict[str, Any]:
        """The config with its defaults, as the report records it."""
        values = self.model_dump(mode="json", by_alias=True)
        if not self.propensity.score and self.covariates:
            values["propensity"]["formula"] = self.propensity.formula or "."
        if self.missing == "impute":
            values["imputation"]["count"] = self.imputation.count or DEFAULT_COPIES
        return values
