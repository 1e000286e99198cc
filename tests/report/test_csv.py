"""Every cell of the CSV files, compared with the JSON."""

import csv

import pyarrow as pa
import pytest

from hetu_cli.report.outputs import Outputs
from hetu_cli.report.render.csv_files import as_text_cell
from tests.report import reading
from tests.report.reading import simulated, with_pooled
from tests.studies import ROOT


@pytest.fixture(scope="module")
def clinic():
    return reading.clinic("test")


@pytest.fixture(scope="module")
def planning():
    return reading.planning()


@pytest.fixture(scope="module")
def two_outcomes():
    return reading.two_outcomes()


def flat(values, prefix=""):
    """The JSON's keys as the CSV files name them."""
    row = {}
    for key, value in values.items():
        if isinstance(value, dict):
            row |= flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            row[prefix + key] = value
    return row


def assert_csv(rows, expected):
    """Every digit must be there."""
    for row, values in zip(rows, expected, strict=True):
        spelt = {
            key: "" if value is None else str(value).upper() if type(value) is bool else str(value)
            for key, value in values.items()
        }
        assert {key: row[key] if spelt[key] else row.get(key, "") for key in values} == spelt


@pytest.mark.parametrize("study", ["test", "fit", "two outcomes"])
def test_the_csv_files_of_a_design(two_outcomes, study):
    output = two_outcomes if study == "two outcomes" else reading.clinic(study)
    strata, balance, terms = [], [], []
    for result in output.report["results"]:
        for stratum in with_pooled(result):
            keys = {"outcome": result["outcome"], "stratified_by": "s", "stratum": stratum["label"]}
            keys["pooled"] = stratum is result["overall"]
            strata.append(keys | {k: v for k, v in flat(stratum).items() if k != "label"})
            terms += [keys | term for term in stratum["propensity"]["coefficients"]]
            for row in stratum["balance"]:
                both = {key: value for key, value in row.items() if not isinstance(value, dict)}
                balance += [keys | both | {"stage": s} | row[s] for s in ("before", "after")]
    assert_csv(output.csv["strata"], strata)
    assert_csv(output.csv["balance"], balance)
    assert_csv(output.csv["coefficients"], terms)


@pytest.mark.parametrize("study", ["clinic", "two_outcomes"])
def test_the_csv_files_of_the_tests(request, study):
    output, pairs = request.getfixturevalue(study), []
    rows = {(row["outcome"], row["test"]): row for row in output.csv["global"]}
    for result in output.report["results"]:
        tests = {"u_test": result["global"], "unadjusted": result["unadjusted"]["global"]}
        tests |= {name: result[name] for name in ("mean_test", "gail_simon")}
        assert_csv([rows[result["outcome"], name] for name in tests], map(flat, tests.values()))
        for pair, plain in zip(result["pairwise"], result["unadjusted"]["pairwise"], strict=True):
            unadjusted = {"unadjusted_u": plain["u"], "unadjusted_p_value": plain["p_value"]}
            pairs.append({"outcome": result["outcome"]} | flat(pair) | unadjusted)
    assert_csv(output.csv["pairwise"], pairs)


def test_the_csv_files_of_a_simulation(planning):
    rates, trimmed, p_values = [], [], []
    for number, grid, name, test in simulated(planning):
        keys = {"cell": number, "test": name} | flat(grid, "grid_")
        rates.append(keys | flat({k: v for k, v in test.items() if k != "failure_reasons"}))
        trimmed += [keys | mean for mean in test["mean_trimmed"]]
        p_values += [
            keys | {"replication": place, "p_value": p}
            for place, p in enumerate(test["p_values"], 1)
        ]
    assert_csv(planning.csv["rejections"], rates)
    assert_csv(planning.csv["trimmed"], trimmed)
    assert_csv(planning.csv["p_values"], p_values)


def test_the_csv_files_of_the_bounds(clinic):
    bounds = [
        {"first": pair["first"], "second": pair["second"]} | bound | flat(pair["sensitivity"])
        for pair in clinic.result["pairwise"]
        for bound in pair["sensitivity"]["bounds"]
    ]
    assert len(bounds) == 6
    assert_csv(clinic.csv["sensitivity"], bounds)
    assert_csv(clinic.csv["yardstick"], clinic.result["yardstick"])


def test_the_csv_file_of_subgroups():
    output, expected = reading.subgroups(), []
    for result in output.report["results"]:
        tests = {f"{name}_p_value": (result[name] or {}).get("p_value") for name in reading.TESTS}
        tests |= {f"global_{key}": result["global"][key] for key in ("p_value", "p_adjusted")}
        for stratum in result["strata"]:
            keys = {"outcome": result["outcome"], "stratified_by": result["stratified_by"]}
            shown = "n_treated n_control arms mean_difference risk_ratio odds_ratio".split()
            effects = flat({key: stratum[key] for key in shown})
            expected.append(keys | {"stratum": stratum["label"]} | effects | tests)
    (failed,) = output.report["not_analysed"]
    expected.insert(2, {"stratified_by": "site", "stratum": None, "not_analysed": failed["reason"]})
    assert_csv(output.csv["subgroups"], expected)
    added = {(row["stratified_by"], row["test"]): row for row in output.csv["global"]}
    for result in output.report["results"]:
        names = [name for name in reading.TESTS if result[name]]
        assert_csv([added[result["stratified_by"], k] for k in names], [result[k] for k in names])


@pytest.mark.parametrize("name", ["global", "pairwise", "strata", "balance", "coefficients"])
def test_new_columns_come_after_the_released_ones(clinic, name):
    with (ROOT / f"tests/released/nsw/{name}.csv").open() as file:
        released = next(csv.reader(file))
    columns = list(clinic.csv[name][0])
    assert columns[: len(released)] == released
    assert "stratified_by" in columns
    assert not {"risk_ratio", "odds_ratio", "sensitivity"} & set(columns)


def test_a_warning_that_was_never_given_has_a_rate_of_zero(planning):
    codes = {code for *_, test in simulated(planning) for code in test["warning_rates"]}
    rates = [
        {f"warning_rates_{code}": test["warning_rates"].get(code, 0.0) for code in codes}
        for *_, test in simulated(planning)
    ]
    assert any(0 in row.values() for row in rates)
    assert_csv(planning.csv["rejections"], rates)


def test_a_label_is_guarded_only_if_a_spreadsheet_would_run_it():
    risky, safe = ["=a", "+a", "-1+1", "@a", " =a", "-"], ["-1", "+.5", "-1.5E-3", "-2e+3", "a=b"]
    assert list(map(as_text_cell, risky + safe)) == [f"'{each}" for each in risky] + safe


@pytest.mark.parametrize(
    ("name", "label", "start"),
    [
        (
            "w.csv",
            "=a",
            '"stratum","reason","kept"\n"b","c","TRUE"\n,,"FALSE"\n"\'=a","c","TRUE"\n',
        ),
        ("w.csv", "é", '\ufeff"stratum"'),
        *((name, "a", "PAR1") for name in ("w.parquet", "w.PQ")),
    ],
)
def test_weights_are_parquet_by_name_and_a_csv_has_a_mark_only_beyond_ascii(
    tmp_path, name, label, start
):
    columns = {
        "stratum": ["b", None, label],
        "reason": ["c", None, "c"],
        "kept": [True, False, True],
    }
    Outputs({tmp_path / name: "weights"}).write(None, pa.table(columns))
    assert (tmp_path / name).read_bytes().startswith(start.encode())
