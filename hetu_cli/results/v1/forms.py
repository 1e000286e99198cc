"""The keys of the JSON, in their order. Each form is a dataclass, and so also gives the attributes
in Python and the schema. A key is optional there if an earlier release lacked it."""

from dataclasses import field, fields, make_dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic_core.core_schema import any_schema

from hetu_cli.cohort.cohort import Omitted
from hetu_cli.results import design, reports, result
from hetu_cli.results.sensitivity import Sensitivity
from hetu_cli.scales.registry import SCALES
from hetu_cli.scales.scale import Scale
from hetu_cli.stats.inference import LOG, PROBABILITY, Estimate, Test

# Keys whose field in a row has another name.
RENAMED = {"u": "estimate", "mean": "estimate", "log_se": "se"}


def _form(name: str, about: str, *parts: list[Any]) -> Any:
    form = make_dataclass(name, [key for part in parts for key in part], frozen=True, kw_only=True)
    form.__doc__, form.__module__ = about, __name__
    return form


def _of(row: type, keys: str) -> list[Any]:
    """These keys, as the row has them. An estimate's NaN becomes null."""
    own = {each.name: each for each in fields(row)}
    found = []
    for key in keys.split():
        source: Any = own[RENAMED.get(key, key)]
        default = field(default=source.default, default_factory=source.default_factory)
        found.append((key, source.type | None if row is Estimate else source.type, default))
    return found


def _given(**types: Any) -> list[Any]:
    return list(types.items())


def _optional(**types: Any) -> list[Any]:
    return [(key, kind | None, None) for key, kind in types.items()]


def _many(form: Any) -> Any:
    return list[form]


_WALD = "ci_low ci_high p_value reason"
MannWhitney = _form(
    "MannWhitney",
    "P(treated outcome < control outcome), ties halved. Above 0.5, treatment lowers it.",
    _of(Estimate, f"u se {_WALD}"),
)
Difference = _form("Difference", "Treated less controls.", _of(Estimate, f"estimate se {_WALD}"))
Ratio = _form("Ratio", "Treated over controls.", _of(Estimate, f"estimate log_se {_WALD}"))
Quantile = _form("Quantile", "A median.", _of(Estimate, "estimate ci_low ci_high reason"))
Contrast = _form("Contrast", "Of two strata's effects.", _of(Estimate, f"estimate {_WALD}"))
ArmMean = _form(
    "ArmMean",
    "An arm's weighted mean of the outcome as given, its unweighted events, and its risk.",
    _of(Estimate, "mean se"),
    _optional(events=int, risk=float),
)
ArmMeans = _form("ArmMeans", "By arm.", _given(treated=ArmMean, control=ArmMean))

GlobalTest = _form(
    "GlobalTest",
    "The test that every pairwise u is 0.5. mc_se is null unless the p-value was simulated.",
    _of(Test, "method statistic p_value mc_se reason p_adjusted"),
)
ChiSquareTest = _form(
    "ChiSquareTest", "That the strata share one effect.", _of(Test, "statistic df p_value reason")
)
Trend = _form("Trend", "Above 0, effects rise in order.", _of(Test, "statistic p_value reason"))


def form_of(scale: Scale) -> Any:
    if scale.kernel is None:
        return Quantile
    return {PROBABILITY: MannWhitney, LOG: Ratio}.get(scale.link, Difference)


_DESIGN = _of(
    design.Stratum,
    "label n_treated n_control trimmed_treated trimmed_control missing_treated missing_control "
    "missing_values ess_treated ess_control max_weight_treated max_weight_control propensity "
    "balance trimmed_share",
)
_FIRST = {"mann_whitney": MannWhitney, "mean_difference": Difference, "arms": ArmMeans}
EFFECTS = _FIRST | {scale.key: form_of(scale) for scale in SCALES}
StratumDesign = _form("StratumDesign", "A stratum's design. Sizes are after trimming.", _DESIGN)
Crude = _form(
    "Crude", "With no propensity weights, on the rows before trimming.", _optional(**EFFECTS)
)
_BOTH = _optional(**EFFECTS, crude=Crude)
Stratum = _form(
    "Stratum",
    "A stratum's design and its effects.",
    _DESIGN,
    _BOTH,
    _of(design.Stratum, "share curves_cross"),
)
Average = _form(
    "Average",
    "The strata's arms, mixed in their shares of the target population. It has no median.",
    _of(design.Stratum, "n_treated n_control ess_treated ess_control"),
    _BOTH,
)

_PAIR = _given(first=str, second=str) + _of(
    Estimate, "u se ci_low ci_high p_value p_adjusted reason"
)
PairTest = _form("PairTest", "Above 0.5, u says that the second's effect is higher.", _PAIR)
Pair = _form(
    "Pair",
    "A pair's test, and how much higher the second's effect is.",
    _PAIR,
    _optional(shift=Quantile, mean_contrast=Difference, sensitivity=Sensitivity),
    _optional(scale_contrast=Contrast),
)
_GLOBAL = _given(exact=bool, global_=Annotated[GlobalTest, Field(alias="global")])
Unadjusted = _form(
    "Unadjusted",
    "The U test without propensity weights, on the rows before trimming.",
    _GLOBAL,
    _given(pairwise=_many(PairTest)),
)

_ACCOUNTS: list[Any] = [
    *_of(result.Result, "outcome rows dropped clusters"),
    ("stratified_by", str, ""),
    *_of(result.Result, "ordered quantile_cuts imputation learning"),
    ("treated", str, ""),
    ("omitted", list[Omitted], field(default_factory=list)),
]
_ROWS = {"type": ["array", "null"], "items": {"type": "array", "items": {"type": "number"}}}
_MATRIX = Annotated[Any, GetPydanticSchema(lambda *_: any_schema()), WithJsonSchema(_ROWS)]
DesignResult = _form(
    "DesignResult",
    "The design on the rows that have one outcome.",
    _ACCOUNTS,
    _given(strata=_many(StratumDesign), overall=StratumDesign | None),
)
Result = _form(
    "Result",
    "One outcome by one subgroup variable. `undefined` says why a whole section is null.",
    _ACCOUNTS,
    _GLOBAL,
    _given(pairwise=_many(Pair)),
    [("covariance", _MATRIX, field(compare=False))],
    _given(
        strata=_many(Stratum),
        overall=Stratum | None,
        unadjusted=Unadjusted | None,
        mean_test=ChiSquareTest,
        gail_simon=ChiSquareTest | None,
    ),
    _of(result.Result, "undefined df outcome_adjusted"),
    [("outcome_kind", Literal["numeric", "binary", "censored"], "numeric")],
    _of(result.Result, "positive censoring"),
    _optional(trend=Trend),
    _optional(**{s.test: ChiSquareTest for s in SCALES if s.test and s.test != "mean_test"}),
    _of(result.Result, "yardstick"),
    _optional(average=Average),
)


def _report(name: str, command: Any, each: Any) -> Any:
    return _form(
        name,
        "A command's report.",
        _of(reports.Report, "schema_version warnings"),
        _given(command=command),
        _of(reports.Report, "provenance method"),
        _given(results=_many(each)),
        [("not_analysed", list[reports.NotAnalysed], field(default_factory=list))],
    )


Report = _report("Report", Literal["test"], Result)
DesignReport = _report("DesignReport", Literal["fit"], DesignResult)
