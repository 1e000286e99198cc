"""A report as tidy tables: one row for each test, pair, stratum or term."""

from collections.abc import Iterator
from typing import Any

from hetu_cli.results.doubts import doubts
from hetu_cli.results.json_form import plain
from hetu_cli.results.reports import Document, NotAnalysed, Report
from hetu_cli.results.result import Result, distinct_baselines
from hetu_cli.results.simulation import SimulationReport
from hetu_cli.results.v1.forms import EFFECTS, Average
from hetu_cli.results.v1.views import pair_view, stratum_view, test_views
from hetu_cli.scales.registry import SCALES
from hetu_cli.stats.units import ARMS

Row = dict[str, Any]

_KEYS = "outcome stratum pooled"
_WALD = "se ci_low ci_high p_value reason".split()
# The first release's columns. They stay in front, in this order, whatever is added.
_FIRST = {
    "global": "outcome test method statistic df p_value mc_se reason",
    "pairwise": "outcome first second u se ci_low ci_high p_value p_adjusted reason shift_estimate "
    "shift_ci_low shift_ci_high shift_reason unadjusted_u unadjusted_p_value",
    "strata": f"{_KEYS} n_treated n_control trimmed_treated trimmed_control missing_treated "
    "missing_control ess_treated ess_control max_weight_treated max_weight_control "
    + "".join(f"mann_whitney_{key} " for key in ["u", *_WALD])
    + "".join(f"mean_difference_{key} " for key in ["estimate", *_WALD])
    + "propensity_formula propensity_score propensity_separated_rows propensity_threshold "
    "propensity_score_range_treated_min propensity_score_range_treated_max "
    "propensity_score_range_control_min propensity_score_range_control_max",
    "balance": f"{_KEYS} covariate level missing smd_denominator stage mean_treated mean_control "
    "sd_treated sd_control smd variance_ratio ks reason",
    "coefficients": f"{_KEYS} term estimate se",
}
_WHEN_EMPTY = {
    "baseline": "covariate level smd_before smd_after",
    "balance": f"{_KEYS} covariate level stage smd stratified_by",
    "coefficients": f"{_KEYS} term estimate se stratified_by",
    "sensitivity": "outcome stratified_by first second gamma u_low u_high ci_low ci_high "
    "gamma_estimate gamma_interval",
    "yardstick": "outcome stratified_by covariate gamma stratum",
}
_SUBGROUP_KEYS = ["n_treated", "n_control", "arms", "crude"]
_SUBGROUP_KEYS += [scale.key for scale in SCALES if scale.unit != "probability"]
_SCALE_TESTS = [scale.test for scale in SCALES if scale.test]
# Keys that hold a group of numbers, and so make no column when they are null.
_GROUPS = {*EFFECTS, "mean_contrast", "learned", "sensitivity"}
_RELEASED = "mann_whitney mean_difference median_difference risk_difference risk_ratio odds_ratio"
_LATER = (
    "crude_",
    "share",
    "curves_cross",
    "scale_contrast",
    *(s.key for s in SCALES if s.key not in _RELEASED.split()),
)


def tidy_table(report: Document, name: str) -> tuple[list[str], list[Row]]:
    """The columns in order, and the rows. A row may lack some of them."""
    rows = list(_TABLES[name](report))
    if not rows:
        return _WHEN_EMPTY[name].split(), rows
    found = dict.fromkeys(key for row in rows for key in row)
    first = [key for key in _FIRST.get(name, "").split() if key in found]
    columns = list(dict.fromkeys([*first, *found]))
    return columns if isinstance(report, SimulationReport) else sorted(columns, key=_is_later), rows


def _is_later(column: str) -> bool:
    """Whether it came after the second release, and so stands at the right."""
    return column == "treated" or column.startswith(_LATER)


def _keys(result: Result | NotAnalysed) -> Row:
    return {key: getattr(result, key) for key in ("outcome", "stratified_by", "treated")}


def _flat(values: Row, prefix: str = "") -> Row:
    """Nested keys joined with underscores; lists have tables of their own."""
    row: Row = {}
    for key, value in values.items():
        if isinstance(value, dict):
            row |= _flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list) and key not in _GROUPS:
            row[prefix + key] = value
    return row


def _tests(result: Result) -> Row:
    """A trend means something only where the strata have an order."""
    tests = test_views(result)
    return tests if result.ordered else tests | {"trend": None}


def _global(report: Report) -> Iterator[Row]:
    always = ["global_", "unadjusted", "mean_test", "gail_simon"]
    empty = dict.fromkeys(["method", "statistic", "df", "p_value", "mc_se"])
    for result in report.results:
        tests = _tests(result)
        for key in always:
            name, df = ("u_test", result.df) if key == "global_" else (key, None)
            values = plain(tests[key]) or {"reason": result.undefined[key]}
            yield _keys(result) | {"test": name} | empty | values | {"reference_df": df}
        for key in ["trend", *_SCALE_TESTS]:
            if tests[key] and key not in always and not _is_later(key):  # a file gains no rows
                yield _keys(result) | {"test": key} | plain(tests[key])


def _pairwise(report: Report) -> Iterator[Row]:
    for result in report.results:
        for pair in result.pairs:
            row = _keys(result) | _flat(plain(pair_view(pair)))
            if crude := pair.crude_u:
                row |= {"unadjusted_u": crude.estimate, "unadjusted_p_value": crude.p_value}
            yield row


def _sensitivity(report: Report) -> Iterator[Row]:
    for result in report.results:
        for pair in result.pairs:
            keys = _keys(result) | {"first": pair.first, "second": pair.second}
            found = plain(pair.sensitivity) or {"bounds": []}
            yield from (keys | bound | _flat(found) for bound in found["bounds"])


def _yardstick(report: Report) -> Iterator[Row]:
    for result in report.results:
        yield from (_keys(result) | plain(each) for each in result.yardstick)


def _strata_of(result: Result) -> Iterator[tuple[Row, Row]]:
    for stratum in [*result.strata, *filter(None, [result.overall])]:
        keys = {"stratum": stratum.label, "pooled": stratum is result.overall}
        yield _keys(result) | keys, plain(stratum_view(stratum))


def _each_stratum(report: Report) -> Iterator[tuple[Row, Row]]:
    for result in report.results:
        yield from _strata_of(result)


def _subgroups(report: Report) -> Iterator[Row]:
    """The subgroup table: a row for each stratum, with its variable's tests repeated on each."""
    blocks: list[Result | NotAnalysed] = [*report.results, *report.not_analysed]
    order = [result.outcome for result in report.results]
    ordered = sorted(blocks, key=lambda each: (order.index(each.outcome), each.arm, each.entry))
    rows: list[Row] = []
    for block in ordered:
        if isinstance(block, NotAnalysed):
            rows.append(_keys(block) | {"not_analysed": block.reason})
            continue
        for keys, values in _strata_of(block):
            effects = _flat({key: values[key] for key in _SUBGROUP_KEYS})
            tests = {} if keys["pooled"] else _variables_tests(report, block)
            rows.append(keys | effects | tests | {"not_analysed": None})
    columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    yield from (columns | row for row in rows)


def _variables_tests(report: Report, result: Result) -> Row:
    tests = _tests(result)
    return {
        "global_p_value": result.test.p_value,
        "global_p_adjusted": result.test.p_adjusted,
        **{f"{key}_p_value": tests[key].p_value for key in [*_SCALE_TESTS, "trend"] if tests[key]},
        "doubts": doubts(report, result) or None,
    }


def _strata(report: Report) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        del values["label"]
        model = values.pop("propensity")
        yield keys | _flat(values) | _flat(model or {}, "propensity_")


def _average(report: Report) -> Iterator[Row]:
    for result in report.results:
        assert result.average is not None
        yield _keys(result) | _flat(plain(stratum_view(result.average, Average)))


def _baseline(report: Report) -> Iterator[Row]:
    for result in distinct_baselines(report.results):
        for each in result.baseline:
            row = {k: getattr(each, k) for k in ("covariate", "level", "smd_before", "smd_after")}
            for name, arm in zip(ARMS, each.arms, strict=True):
                count = arm.known if each.level is None else arm.having
                q1, median, q3 = arm.quartiles or (None, None, None)
                own = {"count": count, "missing": arm.missing, "mean": arm.mean, "sd": arm.sd}
                own |= {"median": median, "q1": q1, "q3": q3}
                row |= {f"{key}_{name}": value for key, value in own.items()}
            yield row | _keys(result)


def _balance(report: Report) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        for row in values["balance"]:
            stages = {stage: row.pop(stage) for stage in ("before", "after")}
            for stage, comparison in stages.items():
                yield keys | row | {"stage": stage} | comparison


def _coefficients(report: Report) -> Iterator[Row]:
    for keys, values in _each_stratum(report):
        for row in (values["propensity"] or {}).get("coefficients", []):
            yield keys | row


def _simulated(report: SimulationReport) -> Iterator[tuple[Row, Row]]:
    for number, cell in enumerate(report.cells, 1):
        for name, test in cell.tests.items():
            grid = {f"grid_{key}": value for key, value in cell.parameters.items()}
            yield {"cell": number} | grid | {"test": name}, plain(test)


def _rejections(report: SimulationReport) -> Iterator[Row]:
    tests = list(_simulated(report))
    codes = sorted({code for _, values in tests for code in values["warning_rates"]})
    for keys, values in tests:
        del values["failure_reasons"]
        never = None if values["serious_rate"] is None else 0.0  # unless none was looked for
        rates = dict.fromkeys(codes, never) | values.pop("warning_rates")
        yield keys | _flat(values) | _flat(rates, "warning_rates_")


def _trimmed(report: SimulationReport) -> Iterator[Row]:
    for keys, values in _simulated(report):
        nothing = dict.fromkeys(["stratum", "treated", "control"])
        yield from (keys | mean for mean in values["mean_trimmed"] or [nothing])


def _p_values(report: SimulationReport) -> Iterator[Row]:
    for keys, values in _simulated(report):
        for replication, p in enumerate(values["p_values"], 1):
            yield keys | {"replication": replication, "p_value": p}


_TABLES: dict[str, Any] = {
    "global": _global,
    "pairwise": _pairwise,
    "strata": _strata,
    "subgroups": _subgroups,
    "sensitivity": _sensitivity,
    "yardstick": _yardstick,
    "average": _average,
    "baseline": _baseline,
    "balance": _balance,
    "coefficients": _coefficients,
    "rejections": _rejections,
    "trimmed": _trimmed,
    "p_values": _p_values,
}
